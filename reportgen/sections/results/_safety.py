"""Adverse events and deaths."""

import numpy as np

from reportgen.analysis._groups import Groups
from reportgen.analysis._safety import Tally, overview, tally_events
from reportgen.blocks import Block, Figure, Finding, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row, omitted
from reportgen.blocks._plot import (
    CONTROL,
    FAINT,
    GREY,
    INK,
    WIDTH,
    arm_pens,
    canvas,
    legend_height,
    shortened,
    text_width,
)
from reportgen.data._cohort import AdverseEvents, Cohort
from reportgen.sections._axes import bare_left, number_axis, padded, swatch
from reportgen.sections._views import AnyView
from reportgen.sections.results._cells import concurrency_note, headings, in_parts
from reportgen.sections.results._safety_cells import (
    COUNTING,
    difference_cell,
    difference_heading,
    direction_note,
    share_cells,
)

_COMMONEST, _MOST_NAMED = 20, 5


def _overview_label(cohort: Cohort, key: str | int) -> str:
    if isinstance(key, int) and cohort.adverse_events:
        name, *worse = cohort.adverse_events.severities[key:]
        return f"Any event rated {f'grade {name}' if name.isdigit() else name.lower()}{' or worse' if worse else ''}"
    if key == "deaths":
        return "Died, by their disposition" if cohort.death_date is None and cohort.died is None else "Died"
    return "Any adverse event" if key == "any_event" else f"Any {key} adverse event"


def safety_sentence(view: AnyView) -> str | None:
    cohort, groups = view.cohort, view.groups
    if cohort is None or not (tally := overview(cohort, groups)).names:
        return None
    nouns = {"any_event": "Patients with any adverse event", "serious": "With a serious one", "deaths": "Deaths"}
    parts: list[str] = []
    for row, key in enumerate(tally.names):
        if key in nouns:
            parts.append(f"{nouns[key]}: {_by_arm(tally, row, named=len(groups.names) > 1 and not parts)}.")
    text = " ".join(filter(None, [*parts, concurrency_note(groups)]))
    events = cohort.adverse_events
    terms = () if events is None else tally_events(events, events.term.tolist(), groups).pairs
    if not (pairs := [pair for pair in terms if pair.limits is not None]):
        return text
    signals = []
    for pair in pairs:
        for column, name in enumerate(pair.groups.names):
            found = [pair.names[row] for row in pair.commoner_with(column)]
            shown = found if len(found) <= 3 else [*found[:3], f"{len(found) - 3} more"]
            than = f" than with {pair.groups.names[1 - column]}" if len(groups.names) > 2 else ""
            if shown:
                signals.append(f"Commoner with {name}{than}, by a nominal 95% interval: {fmt.listed(shown)}.")
    between = f"{groups.names[-1]} and any other arm" if len(groups.names) > 2 else "the arms"
    return f"{text} {' '.join(signals) or f'No single event clearly differs between {between}.'}"


def _by_arm(tally: Tally, row: int, named: bool) -> str:
    names, counts = tally.groups.names, share_cells(tally, row)
    if len(names) > _MOST_NAMED:
        risks = tally.counts[row, :-1] / np.maximum(tally.groups.sizes[:-1], 1)
        low, high = (f"{counts[place]} with {names[place]}" for place in (risks.argmin(), risks.argmax()))
        return f"from {low} to {high}, against {counts[-1]} with {names[-1]}"
    if named or len(names) > 2:
        counts = [f"{share} with {name}" for share, name in zip(counts, names, strict=True)]
    return f"{fmt.listed(counts[:-1])} against {counts[-1]}" if len(counts) > 1 else counts[0]


def _dot_plot(terms: Tally) -> Figure:
    groups, rows = terms.groups, terms.commonest()[:_COMMONEST]
    two = terms.limits is not None
    rows = sorted(rows, key=lambda row: -round(float(terms.differences[row]), 9)) if two else rows
    labels, places = [shortened(terms.names[row], 34) for row in rows], np.arange(len(rows))
    left, top, height = (
        text_width(labels) + 0.15,
        legend_height(groups.names) if two or groups.is_several else 0.05,
        0.185 * len(rows) + 0.05,
    )
    width = (WIDTH - left - 0.4) / 2 if two else WIDTH - left - 0.2
    pens = arm_pens(len(groups.names))
    with canvas(top + height + 0.5) as page:
        panels = [page.axes(left + (width + 0.25) * column, top, width, height) for column in range(1 + two)]
        risks = 100 * terms.counts[rows] / np.maximum(groups.sizes, 1)
        number_axis(panels[0], "x", (-0.03 * risks.max(), 1.08 * risks.max()), "Patients affected (%)", most=5)
        marks = [{**pen.point, "markerfacecolor": "none"} if pen is CONTROL else pen.point for pen in pens]
        for column, mark in enumerate(marks):
            panels[0].plot(risks[:, column], places, **mark, markersize=6 if pens[column] is CONTROL else 5)
        if terms.limits is not None:
            limits = 100 * terms.limits[rows]
            panels[1].axvline(0, color=GREY, linewidth=0.7)
            panels[1].hlines(places, *limits.T, color=INK, linewidth=1)
            panels[1].plot(
                100 * terms.differences[rows], places, color=INK, marker="D", linestyle="none", markersize=3.5
            )
            number_axis(panels[1], "x", padded([0.0, *limits.ravel()]), "Risk difference, points", most=6)
        if two or groups.is_several:
            page.legend([(swatch(**mark), name) for mark, name in zip(marks, groups.names, strict=True)])
        for axes in panels:
            axes.hlines(places, *axes.get_xlim(), color=FAINT, linewidth=0.4, zorder=0)
            axes.set_ylim(len(rows) - 0.5, -0.5)
            bare_left(axes)
        for place, label in enumerate(labels):
            page.text(0.02, top + height * (place + 0.5) / len(rows), label, size=8)
        svg = page.svg()
    caption = f"The {len(rows)} commonest adverse events" if len(terms.names) > len(rows) else "The adverse events"
    if two:
        caption += ", by their risk difference with its 95% interval. To the right of zero, an event is commoner with "
        caption += groups.names[0]
    elif groups.is_several:
        caption = f"{caption}, by arm. {concurrency_note(groups)}".rstrip(". ")
    alt = " ".join(
        f"{label}: {' and '.join(share_cells(terms, row))}." for label, row in zip(labels, rows, strict=True)
    )
    return Figure(f"{caption}.", alt, svg, "events-figure")


def _serious_table(events: AdverseEvents, groups: Groups) -> Block | None:
    rows = []
    for heading, chosen in (
        ("Fatal", events.fatal),
        ("Serious", None if events.serious is None else events.serious == 1),
    ):
        if chosen is not None and chosen.any():
            terms = tally_events(events.take(chosen), events.term[chosen].tolist(), groups)
            rows.append(Row([heading], "heading"))
            rows += [Row([terms.names[row], *share_cells(terms, row)], "indented") for row in terms.commonest()]
    if not rows:
        return None if events.serious is None else Note("No serious adverse event has been reported.")
    table = Table(
        "Patients with fatal or serious adverse events, by term.",
        ["Term", *headings(groups)],
        rows,
        [COUNTING],
        key="serious-table",
    )
    return in_parts(table, groups)


def _gaps(events: AdverseEvents | None) -> str:
    if events is None:
        return ""
    lacking = {
        "no onset date": None if events.onset is None else np.isnat(events.onset),
        "only part of an onset date": events.partly_dated,
        "no severity": None if events.severity is None else events.severity < 0,
        "seriousness not stated": None if events.serious is None else events.serious < 0,
    }
    parts = [
        f"{fmt.counted(rows.sum(), 'events')} with {what}"
        for what, rows in lacking.items()
        if rows is not None and rows.any()
    ]
    undated = " Events have no onset dates, so they are as in the data transfer." if events.onset is None else ""
    return f"The counts include {fmt.listed(parts)}.{undated}" if parts else undated


def _undated_deaths(view: AnyView, cohort: Cohort) -> str:
    events = cohort.adverse_events
    dead = np.zeros(cohort.count, bool) if cohort.died is None else cohort.died.copy()
    if events is not None and events.fatal is not None:
        dead[events.patient[events.fatal]] = True
    if cohort.death_date is not None:
        dead &= np.isnat(cohort.death_date)
    if view.kind == "final" or not view.cutoff or not dead.any():
        return ""
    return "A death or a fatal event with no date of death is counted, though it may have come after the cut-off."


def _differences_table(cohort: Cohort, tally: Tally) -> Table | None:
    pairs, rows = [pair for pair in tally.against_control if pair.limits is not None], []
    for row, key in enumerate(tally.names):
        rows.append(Row([_overview_label(cohort, key)], "heading"))
        rows += [
            Row([pair.groups.names[0], *share_cells(pair, row), *difference_cell(pair, row)], "indented")
            for pair in pairs
        ]
    control = tally.groups.names[-1]
    notes = [direction_note(Groups(("the row's arm", control)))]
    if tally.groups.partly_concurrent:
        notes.append("Each treatment's controls are those randomised while it was open.")
    columns = ["", "That arm", control, "Difference, points (95% interval)"]
    caption = f"Safety: each arm against {control}."
    return Table(caption, columns, rows, notes, key="safety-differences-table") if pairs else None


def safety(view: AnyView) -> Block:
    """An overview, deaths and serious events, and the commonest events with their risk differences."""
    cohort, groups, sentence = view.cohort, view.groups, safety_sentence(view)
    if view.kind == "open" and not view.study.report.open.safety:
        return omitted("Safety", "It is switched off for the open report.")
    if cohort is None or sentence is None:
        return omitted("Safety", "It needs data.adverse_events.")
    tally, events = overview(cohort, groups), cohort.adverse_events
    values: dict[str, object] = {key: tally.values(row) for row, key in enumerate(tally.names) if isinstance(key, str)}
    rows = [
        [_overview_label(cohort, key), *share_cells(tally, row), *difference_cell(tally, row)]
        for row, key in enumerate(tally.names)
    ]
    table = Table(
        "An overview of safety: patients affected.",
        ["", *headings(groups), *difference_heading(tally)],
        rows,
        [COUNTING, direction_note(groups), _gaps(events), _undated_deaths(view, cohort)],
        key="safety-table",
    )
    tables = Group(in_parts(table, groups), _differences_table(cohort, tally))
    if events is None:
        return Group(Finding(sentence), tables, values={"results": {"safety": values}})
    terms = tally_events(events, events.term.tolist(), groups)
    values["terms"] = {terms.names[row]: terms.values(row) for row in terms.commonest()}
    return Group(
        Finding(sentence),
        tables,
        _dot_plot(terms) if terms.names else None,
        _serious_table(events, groups),
        values={"results": {"safety": values}},
    )
