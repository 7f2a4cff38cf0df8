// The look of the PDF. The template that includes this defines `cover`, `colours` and `fonts`.
#let ink = rgb("#1d2733")
#let grey = rgb("#59636f")
#let faint = rgb("#d5dae0")
#let current-part = state("part", "plain")
#let horizontalrule = line(length: 100%, stroke: 0.5pt + faint)

#set text(font: fonts, size: 9.6pt, fill: ink, hyphenate: false, features: (liga: 0))
#set par(leading: 0.62em, spacing: 0.95em)
#set page(margin: (x: 21mm, top: 25mm, bottom: 21mm), header-ascent: 22%)
#set math.equation(alt: "An equation, which the text beside it explains")
#set table(stroke: (x, y) => (bottom: 0.4pt + faint))
#show link: set text(fill: colours.results)
#show raw: set text(font: "DejaVu Sans Mono", size: 7.6pt)
#set figure(numbering: none)
#show figure: set block(breakable: true)
// A very long word may break anywhere, and so never runs off its column.
#show regex("[^\s]{26,}"): word => word.text.clusters().map(box).join()

#let running-head() = {
  set text(size: 7.8pt, fill: grey)
  if cover.banner != "" {
    block(width: 100%, fill: colours.banner, inset: (y: 3.4pt), below: 5pt)[
      #align(center, text(fill: white, weight: "bold", cover.banner))
    ]
  }
  let name = cover.title.clusters()
  grid(
    columns: (1fr, auto),
    column-gutter: 1.5em,
    if name.len() > 66 { name.slice(0, 64).join() + "…" } else { cover.title }, cover.running,
  )
}

#let running-foot() = context {
  set text(size: 7.8pt, fill: grey)
  cover.at("trial", default: "")
  h(1fr)
  [Page #counter(page).display() of #counter(page).final().first()]
}

#let edge-band(part) = if part == "interpretation" {
  place(left, rect(width: 8mm, height: 100%, fill: colours.interpretation.lighten(84%)))
  place(left + horizon, dx: 2.6mm, rotate(-90deg, reflow: true, text(
    size: 8pt,
    weight: "bold",
    fill: colours.interpretation,
    "Interpretation: depends on prior beliefs",
  )))
}

#let title-block(logo) = {
  if logo != none { block(below: 8pt, align(left, box(logo))) }
  block(below: 8pt, text(size: 10.5pt, weight: "bold", fill: colours.results, cover.label))
  show title: set text(size: if cover.title.len() > 110 { 14pt } else { 17.5pt }, weight: "bold")
  show title: set par(leading: 0.42em)
  show title: set block(above: 8pt, below: 11pt)
  title(cover.title)
}

#show heading: it => block(
  sticky: true,
  above: (22pt, 17pt, 12pt).at(calc.min(it.level, 3) - 1),
  below: 8pt,
  width: 100%,
  inset: (bottom: if it.level == 1 { 6pt } else { 0pt }),
  stroke: if it.level == 1 { (bottom: 1pt + colours.at(current-part.get())) },
  text(size: (15.5pt, 11.5pt, 9.8pt).at(calc.min(it.level, 3) - 1), fill: colours.at(current-part.get()), it.body),
)

#let section(level, number, title, part) = heading(level: level, if number == "" { title } else { number + "\u{2002}" + title })

#let contents() = {
  pagebreak(weak: true)
  block(below: 9pt, text(size: 11.5pt, weight: "bold", fill: colours.results, "Contents"))
  set text(size: 8.2pt)
  set par(leading: 0.4em)
  set outline.entry(fill: repeat(text(fill: faint, "."), gap: 2pt))
  show link: set text(fill: ink)
  show outline.entry: set block(above: 4.2pt)
  show outline.entry.where(level: 1): set text(weight: "bold")
  show outline.entry.where(level: 1): set block(above: 7pt, sticky: true)
  let entries = outline(title: none, depth: 2, indent: 0pt)
  layout(page => {
    let height = measure(entries, width: (page.width - 28pt) / 3).height
    block(height: calc.min(height / 3 + 22pt, page.height - 40pt), columns(3, gutter: 14pt, entries))
  })
}

#let note(lead, body) = par({
  if lead != "" { strong(lead) + " " }
  body
})

#let finding(lead, body, part, sticky) = block(
  width: 100%,
  breakable: false,
  sticky: sticky,
  fill: colours.at(part).lighten(94%),
  stroke: (left: 2.2pt + colours.at(part)),
  inset: (left: 9pt, right: 8pt, y: 7pt),
  note(lead, body),
)

#let panel(title, part, body) = block(
  width: 100%,
  above: 10pt,
  stroke: (top: 2.4pt + colours.at(part), rest: 0.5pt + colours.at(part).lighten(55%)),
  fill: if part == "interpretation" { colours.at(part).lighten(96%) },
  inset: (x: 10pt, y: 9pt),
  {
    set par(spacing: 0.95em, leading: 0.56em)
    block(sticky: true, below: 9pt, text(size: 11pt, weight: "bold", fill: colours.at(part), title))
    body
  },
)

#let tiles(entries, part) = block(below: 11pt, grid(
  columns: entries.map(entry => 1fr),
  column-gutter: 10pt,
  row-gutter: 5pt,
  // A row for each part, so that a label which wraps leaves the figures in line.
  ..entries.map(((what, ..)) => grid.cell(align: bottom, text(size: 8pt, fill: grey, what))),
  ..entries.map(((_, value, _)) => text(size: if value.clusters().len() > 17 { 11pt } else { 15pt }, weight: "bold", fill: colours.at(part), value)),
  ..entries.map(((.., detail)) => text(size: 8pt, detail)),
))

#let bars(data) = block(layout(room => {
  set text(size: 8.2pt)
  set par(leading: 0.4em)
  let numbers = data.names.enumerate().map(((index, name)) => {
    let texts = (..name.split().map(strong), ..data.rows.map(row => row.cells.at(index)))
    calc.min(calc.max(..texts.map(words => measure(words).width)), 62pt) + 8pt
  })
  // The names take what they need of the room that the numbers leave, but never so much that the bars vanish.
  let longest = calc.max(measure(strong("Prior")).width, ..data.rows.map(row => measure(row.label).width))
  table(
    columns: (calc.min(longest + 1pt, 0.75 * (room.width - numbers.sum())), 1fr, ..numbers),
    align: (x, y) => if x == 0 { left } else { right } + if y == 0 { bottom } else { horizon },
    stroke: none,
    inset: (x, y) => (left: if x == 0 { 0pt } else { 7pt }, right: 0pt, y: if data.rows.len() > 9 { 1.1pt } else if data.rows.len() > 7 { 1.8pt } else { 2.8pt }),
    table.header(strong("Prior"), [], ..data.names.zip(data.colours).map(((name, colour)) => {
      block(stroke: (bottom: 2.4pt + rgb(colour)), inset: (bottom: 3.5pt), strong(name))
    })),
    ..data.rows.map(row => (
      row.label,
      grid(
        columns: row.shares.map(share => share * 1fr),
        rows: if data.rows.len() > 9 { 6pt } else { 8pt },
        fill: (x, y) => rgb(data.colours.at(x)),
        ..row.shares.map(share => []),
      ),
      ..row.cells,
    )).flatten(),
  )
}))

#let facts(pairs) = {
  set text(size: 8.9pt)
  set par(leading: 0.5em)
  block(breakable: pairs.len() > 6, grid(
    columns: (35mm, 1fr),
    column-gutter: 8pt,
    row-gutter: 6pt,
    ..pairs.map(((name, value)) => (text(fill: grey, name), value)).flatten(),
  ))
}

#let caption-text(label, caption, part) = {
  set text(size: 8.7pt)
  set par(leading: 0.5em)
  align(left, text(weight: "bold", fill: colours.at(part), label + ".") + [#metadata(label)<caption>] + " " + caption)
}

#let report-figure(picture, label, caption, part) = {
  let gap = if label == "" { 7pt } else { 13pt }
  block(breakable: false, width: 100%, above: gap, below: gap, figure(
    picture,
    numbering: none,
    gap: 5pt,
    caption: if label != "" { block(width: 100%, caption-text(label, caption, part)) },
  ))
}

// Floats belong to the block that holds them. So each figure is set here if it fits, and otherwise heads the next
// page while `body` fills this one; and none can leave the block.
#let floating(figures, body) = block(width: 100%, above: 13pt, below: 13pt, {
  for picture in figures { place(top, float: true, clearance: 15pt, picture) }
  body
})

// The tables in prose are a user's data frames and Markdown.
#let prose(body) = {
  set table(inset: (x: 4pt, y: 3.6pt))
  show table: it => {
    set text(size: if type(it.columns) == array and it.columns.len() > 8 { 7.8pt } else { 8.4pt })
    set align(left)
    it
  }
  show table.cell.where(y: 0): set text(weight: "bold")
  show figure.where(kind: table): set block(spacing: 13pt)
  body
}

#let report-table(data, part) = {
  let count = data.columns.len()
  let rule = 0.7pt + colours.at(part)
  // Text that follows a column of numbers needs room to part from it.
  let gap(index) = if index > 0 and data.columns.slice(index - 1, index + 1).map(column => column.align) == ("right", "left") { 10pt } else { 4pt }
  let row-cells(row) = if row.style == "heading" {
    let cell = table.cell(colspan: count, align: left, fill: colours.at(part).lighten(94%), strong(row.cells.first()))
    (table.header(level: 2, cell),)
  } else {
    row.cells.enumerate().slice(if row.depth == 0 { 1 } else { 0 }).map(((index, cell)) => table.cell(
      rowspan: if index == 0 { row.depth } else { 1 },
      breakable: false,
      inset: (left: if index == 0 and row.style == "indented" { 13pt } else { gap(index) }, right: 4pt, y: 3.6pt),
      if row.style == "strong" or index in row.at("marked", default: ()) { strong(cell) } else { cell },
    ))
  }
  let key = text(size: 7.7pt, fill: grey, data.notes.join(" "))
  block(breakable: data.long, width: 100%, above: 13pt, below: 13pt, {
    if data.label != "" { block(sticky: true, below: 6pt, caption-text(data.label, data.caption, part)) }
    set text(size: if count > 8 { 7.8pt } else { 8.4pt })
    set par(leading: 0.45em)
    // The key to a table that may run over pages is read first, and so is never alone on a page.
    if data.notes.len() > 0 and data.long { block(sticky: true, above: 6pt, below: 6pt, key) }
    table(
      columns: data.widths.map(width => width * 1fr),
      align: data.columns.map(column => if column.align == "left" { left } else { right }),
      inset: (x, y) => (left: gap(x), right: 4pt, y: 3.6pt),
      table.header(
        table.hline(stroke: rule),
        ..data.spans.map(span => table.cell(
          colspan: span.count,
          align: center + bottom,
          stroke: (bottom: if span.label == "" { none } else { 0.4pt + grey }),
          strong(span.label),
        )),
        ..data.columns.map(column => table.cell(
          align: bottom + if column.align == "left" { left } else { right },
          strong(column.label),
        )),
        table.hline(stroke: rule),
      ),
      ..data.rows.map(row-cells).flatten(),
      table.hline(stroke: rule),
    )
    if data.notes.len() > 0 and not data.long { block(above: 5pt, key) }
  })
}
