"""What if the assumptions are wrong: the size needed, and the power at the size chosen."""

from collections.abc import Sequence

from reportgen.analysis import PlannedTrial
from reportgen.blocks import Block, Figure, Finding, Group, Note, Row, Table, detail, needs
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import GREY, canvas, legend_height, series
from reportgen.sections._axes import chance_axis, number_axis, padded, swatch
from reportgen.sections._comparisons import comparison_name, subheading
from reportgen.sections._views import words_of
from reportgen.sections._words import Words, efficacy_of
from reportgen.sections.design._assumed import per_cent, who_adheres
from reportgen.trial import Scenario, Scenarios, article

_MOST_ROWS_IN_BODY, _MOST_LINES = 16, 6


def assumption_name(words: Words, key: str) -> str:
    names = {"control_rate": "control rate", "sd": "standard deviation", "power": "power sought"}
    return names.get(key, words.measure)


def assumption_value(words: Words, key: str, value: float) -> str:
    if key == "alternative":
        return words.given(value)
    return fmt.as_given(value) if key == "sd" else per_cent(value)


def _what_matters(words: Words, found: Scenarios) -> str | None:
    changes = [
        (assumption_name(words, key), assumption_value(words, key, value), fmt.percent(row.power))
        for row in found.one_at_a_time
        for key, value in row.values.items()
    ]
    if not changes:
        return None
    (name, value, power), *others = changes
    if not others:
        return f"The power rests on the {name}: at {value}, about a fifth nearer the null value, it would be {power}."
    rest = fmt.listed([f"{power} with a {name} of {value}" for name, value, power in others])
    return (
        f"The {name} matters most. With each assumption in turn out by about a fifth, the power would fall to "
        f"{power} with {article(name)} of {value}, and to {rest}."
    )


def _table(trial: PlannedTrial, words: Words, found: Scenarios) -> Table:
    plan, keys, rows = found.plan, list(found.grid), []
    has_problems = any(row.problem for row in found.rows)
    for row in found.rows:
        cells = [assumption_value(words, key, value) for key, value in row.values.items()]
        cells += [fmt.number(row.size), fmt.percent(row.power)]
        if has_problems:
            cells.append(f"Not possible: {row.problem}" if row.problem else "")
        rows.append(Row(cells, "strong" if found.is_planned(row.values) else ""))
    columns = [fmt.capitalised(assumption_name(words, key)) for key in keys]
    columns += [f"{fmt.capitalised(words.unit)} needed", f"Power with {fmt.number(plan.size)}"]
    notes = []
    if "power" not in keys:
        notes.append(f"The size needed is for a power of {per_cent(plan.stated.power or 0.9)}, with the same rule.")
    if trial.whole.design.loss:
        notes.append(f"Sizes are of the {words.unit} analysed, before the allowance for missing outcomes.")
    if who_adheres(trial.first):
        notes.append("The assumptions are for patients who take their treatment; each row allows for those who do not.")
    if any(found.is_planned(row.values) for row in found.rows):
        notes.append("The plan is in bold.")
    return Table(
        "The size needed, and the power at the chosen size, under other assumptions.",
        [*columns, "Note"] if has_problems else columns,
        rows,
        [" ".join(notes)],
        text_columns=(0, len(columns)),
        key="scenarios-table",
    )


def _position(words: Words, key: str, value: float) -> float:
    if key == "alternative":
        return efficacy_of(value) if words.as_efficacy else value
    return value if key == "sd" else 100 * value


def _lines(words: Words, rows: Sequence[Scenario], across: str) -> dict[str, list[Scenario]]:
    """One for each combination of the other assumptions."""
    lines: dict[str, list[Scenario]] = {}
    for row in sorted(rows, key=lambda row: row.values[across]):
        others = [
            f"{assumption_name(words, key)} {assumption_value(words, key, value)}"
            for key, value in row.values.items()
            if key != across
        ]
        lines.setdefault(fmt.capitalised(", ".join(others)), []).append(row)
    return lines


def _figure(words: Words, found: Scenarios) -> Figure | None:
    solved = [row for row in found.rows if row.size]
    counts = {key: len({row.values[key] for row in solved}) for key in found.grid}
    across = max(counts, key=lambda key: (counts[key], key == "alternative"))
    if counts[across] < 2:
        return None
    every = _lines(words, solved, across)
    kept = {round(step * (len(every) - 1) / (_MOST_LINES - 1)) for step in range(_MOST_LINES)}
    lines = {name: rows for at, (name, rows) in enumerate(every.items()) if at in kept}
    top = 0.12 + (legend_height(list(lines)) if len(lines) > 1 else 0)
    label = fmt.capitalised(assumption_name(words, across))
    if across in ("control_rate", "power") or (across == "alternative" and words.as_efficacy):
        label += " (%)"
    with canvas(top + 2.1) as page:
        sizes, powers = page.axes(0.7, top, 2.48, 1.6), page.axes(3.9, top, 2.58, 1.6)
        for index, rows in enumerate(lines.values()):
            pen, places = series(index), [_position(words, across, row.values[across]) for row in rows]
            sizes.plot(places, [row.size or 0 for row in rows], marker=pen.marker, **pen.line)
            powers.plot(places, [row.power or 0 for row in rows], marker=pen.marker, **pen.line)
        for axes, level in ((sizes, found.plan.size), (powers, found.plan.attained[1])):
            axes.axhline(level or 0, color=GREY, linewidth=0.7, zorder=1)
            number_axis(axes, "x", padded([_position(words, across, row.values[across]) for row in solved]), label)
        largest = max(found.plan.size or 0, *(row.size or 0 for rows in lines.values() for row in rows))
        number_axis(sizes, "y", (0, 1.08 * largest), f"{fmt.capitalised(words.unit)} needed", whole=True)
        sizes.yaxis.set_label_coords(-0.23, 0.5)
        chance_axis(powers, "Power at the chosen size")
        if len(lines) > 1:
            page.legend([(swatch(marker=series(at).marker, **series(at).line), name) for at, name in enumerate(lines)])
        svg = page.svg()
    alt = f"The size needed and the power at the chosen size, against the {assumption_name(words, across)}."
    caption = f"{alt} The grey lines are the plan."
    if len(lines) < len(every):
        caption += f" These are {len(lines)} of the {len(every)} combinations of the other assumptions."
    return Figure(caption, alt, svg, "scenarios-figure")


def _range_sentence(words: Words, found: Scenarios) -> str:
    sizes, powers = [row.size for row in found.rows if row.size], [row.power or 0 for row in found.rows if row.size]
    sentences = []
    if len(sizes) > 1:
        sentences.append(
            f"Over {len(sizes)} scenarios, the size needed runs from {min(sizes):,} to {words.size(max(sizes))}, and "
            f"the power at the chosen size from {fmt.percent(min(powers))} to {fmt.percent(max(powers))}."
        )
    if failed := len(found.rows) - len(sizes):
        sentences.append(f"{fmt.counted(failed, 'scenarios')} could not be solved; the table says why.")
    return " ".join(sentences)


@needs("an alternative, and the variance that the size was planned with")
def scenarios(subject: PlannedTrial) -> Block:
    """The size needed, and the power at the chosen size, if the first comparison's assumptions are wrong."""
    if (found := subject.scenarios) is None:
        return Group()
    words = words_of(subject.first)
    matters, span, table = _what_matters(words, found), _range_sentence(words, found), _table(subject, words, found)
    is_long = len(found.rows) > _MOST_ROWS_IN_BODY
    return Group(
        subheading(comparison_name(subject.first)) if subject.has_several else None,
        Finding(matters) if matters else None,
        Note(span, see="scenarios-table" if is_long else None) if span else None,
        detail(table) if is_long else table,
        _figure(words, found),
    )
