// Page one of a report with results: tighter than the body, and scaled a little to fill the page.
#let brief-note(lead, body) = block(above: 6.5pt, below: 6.5pt, note(lead, body))

#let brief-finding(lead, body, colour) = block(
  width: 100%,
  above: 6pt,
  below: 6pt,
  fill: colour.lighten(94%),
  stroke: (left: 2.2pt + colour),
  inset: (left: 7pt, right: 5pt, y: 4.5pt),
  note(lead, body),
)

#let brief-tiles(entries) = block(above: 6pt, below: 6pt, layout(room => grid(
  columns: entries.map(entry => 1fr),
  column-gutter: 6pt,
  ..entries.map(((what, value, detail)) => {
    let (label, figure) = (text(size: 7.8pt, fill: grey, what), text(size: 12.5pt, weight: "bold", fill: colours.results, value))
    block(below: 4pt, label)
    if room.width > 400pt [#figure #h(2pt) #text(size: 7.8pt, detail)] else {
      block(below: 4pt, figure)
      text(size: 7.8pt, detail)
    }
  }),
)))

#let brief-facts(pairs) = block(above: 6pt, grid(
  columns: (auto, 1fr),
  column-gutter: 9pt,
  row-gutter: 5.5pt,
  ..pairs.map(((name, value)) => (text(fill: grey, name), value)).flatten(),
))

#let run-in-facts(pairs) = block(above: 6pt, below: 6pt, {
  set text(size: 8.2pt)
  set par(leading: 0.5em)
  pairs.map(((name, value)) => text(fill: grey, name.replace(" ", "\u{a0}")) + "\u{a0}" + value).join(h(1.1em, weak: true) + sym.zws)
})

#let brief-table(data) = block(above: 7pt, below: 7pt, {
  set text(size: 7.9pt)
  set par(leading: 0.4em)
  let sides = data.columns.map(column => if column.align == "left" { left } else { right })
  let last = sides.len() - 1
  table(
    columns: data.widths.map(width => width * 1fr),
    align: sides,
    inset: (x, y) => (left: if x == 0 { 0pt } else if x == last { 10pt } else { 3pt }, right: 0pt, y: 2.4pt),
    table.header(..data.columns.zip(sides).map(((column, side)) => table.cell(align: side + bottom, text(fill: grey, column.label)))),
    ..data.rows.map(row => row.cells.map(cell => if row.style == "strong" { strong(cell) } else { cell })).flatten(),
  )
  if data.notes.len() > 0 { block(above: 4pt, text(size: 7.6pt, fill: grey, data.notes.join(" "))) }
})

#let brief-panel(title, colour, body, aside: none, beside: none) = block(width: 100%, above: 10pt, {
  [#block(height: 0pt, spacing: 0pt)<slack>]
  set text(size: 8.7pt)
  set par(leading: 0.48em)
  block(sticky: true, above: 0pt, below: 6pt, grid(
    columns: (auto, 1fr),
    column-gutter: 6pt,
    align: horizon,
    text(size: 10pt, weight: "bold", fill: colour, title), line(length: 100%, stroke: 0.7pt + colour),
  ))
  if aside != none { block(below: 4pt, grid(columns: (1fr, auto), column-gutter: 10pt, beside, aside)) }
  body
})

// Below the smallest scale the print is too small, so the page runs on instead.
#let fitted(body) = context {
  let room = page.height - page.margin.bottom - here().position().y - 14pt
  layout(region => {
    let at(factor, slack: 0pt) = block(width: region.width / factor, {
      set text(size: 8.7pt)
      show <slack>: block(height: slack, spacing: 0pt)
      body
    })
    let height(factor) = measure(at(factor)).height * factor
    let (low, high, factor) = (0.72, 1.17, none)
    for _ in range(4) {
      let middle = (low + high) / 2
      if height(middle) <= room { (low, factor) = (middle, middle) } else { high = middle }
    }
    if factor == none and height(0.7) <= room { factor = 0.7 }
    if factor == none { body } else {
      let spaced = at(factor, slack: calc.min((room - height(factor)) / factor / 6, 12pt))
      let tall = measure(spaced).height
      block(height: tall * factor, place(top + left, scale(factor * 100%, origin: top + left, box(height: tall, spaced))))
    }
  })
}

#let page-of(label) = context {
  let found = query(<caption>).find(mark => mark.value == label)
  if found != none [, on #link(found.location())[page~#found.location().page()]]
}
