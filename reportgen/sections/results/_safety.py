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
    POOLED,
    TREATMENT,
    WIDTH,
    canvas,
    legend_height,
    shortened,
    text_width,
)
from reportgen.data._cohort import AdverseEvents, Cohort
from reportgen.sections._axes import bare_left, number_axis, padded, swatch
from reportgen.sections._views import AnyView
from reportgen.sections.results._cells import headings, shares

_COMMONEST = 20
_COUNTING = "Each patient is counted once in a row, out of all those enrolled."


def _direction(groups: Groups) -> str:
    if len(groups.names) < 2:
        return ""
    return (
        f"A difference is {groups.names[0]} minus {groups.names[1]}, in percentage points, with a "
        "Miettinen-Nurminen interval that is not adjusted for the number of events."
    )


def _shares(tally: Tally, row: int) -> list[str]:
    return shares(tally.counts[row], tally.groups)


def _difference(tally: Tally, row: int) -> list[str]:
    """The cell for the risk difference, if there are two arms."""
    if tally.limits is None:
        return []
    middle, low, high = (fmt.number(100 * value, 1) for value in (tally.differences[row], *tally.limits[row]))
    return [f"{middle} ({low} to {high})"]


def _difference_heading(tally: Tally) -> list[str]:
    return [] if tally.limits is None else ["Difference, points (95% interval)"]


def _overview_label(cohort: Cohort, key: str | int) -> str:
    if isinstance(key, int) and cohort.adverse_events:
        name, *worse = cohort.adverse_events.severities[key:]
        return f"Any event rated {f'grade {name}' if name.isdigit() else name.lower()}{' or worse' if worse else ''}"
    if key == "deaths":
        return "Died, by their disposition" if cohort.death_date is None and cohort.died is None else "Died"
    return "Any adverse event" if key == "any_event" else f"Any {key} adverse event"


def safety_sentence(view: AnyView) -> str | None:
    cohort, groups = view.now.cohort, view.groups
    if cohort is None or not (tally := overview(cohort, groups)).names:
        return None
    nouns = {"any_event": "Patients with any adverse event", "serious": "With a serious one", "deaths": "Deaths"}
    parts: list[str] = []
    for row, key in enumerate(tally.names):
        named = len(groups.names) == 2 and not parts
        counts = [
            f"{share} with {name}" if named else share
            for share, name in zip(_shares(tally, row), groups.names, strict=True)
        ]
        if key in nouns:
            parts.append(f"{nouns[key]}: {' against '.join(counts)}.")
    text = " ".join(parts)
    events = cohort.adverse_events
    if events is None or (terms := tally_events(events, events.term.tolist(), groups)).limits is None:
        return text
    signals = []
    for column, name in enumerate(groups.names):
        found = [terms.names[row] for row in terms.commoner_with(column)]
        shown = found if len(found) <= 3 else [*found[:3], f"{len(found) - 3} more"]
        if shown:
            signals.append(f"Commoner with {name}, by a nominal 95% interval: {fmt.listed(shown)}.")
    return f"{text} {' '.join(signals) or 'No single event clearly differs between the arms.'}"


def _dot_plot(terms: Tally) -> Figure:
    groups, rows = terms.groups, terms.commonest()[:_COMMONEST]
    two = terms.limits is not None
    rows = sorted(rows, key=lambda row: -round(float(terms.differences[row]), 9)) if two else rows
    labels, places = [shortened(terms.names[row], 34) for row in rows], np.arange(len(rows))
    left, top, height = (
        text_width(labels) + 0.15,
        legend_height(groups.names) if two else 0.05,
        0.185 * len(rows) + 0.05,
    )
    width = (WIDTH - left - 0.4) / 2 if two else WIDTH - left - 0.2
    styles = [TREATMENT, CONTROL] if len(groups.names) == 2 else [POOLED]
    with canvas(top + height + 0.5) as page:
        panels = [page.axes(left + (width + 0.25) * column, top, width, height) for column in range(1 + two)]
        risks = 100 * terms.counts[rows] / np.maximum(groups.sizes, 1)
        number_axis(panels[0], "x", (-0.03 * risks.max(), 1.08 * risks.max()), "Patients affected (%)", most=5)
        marks = [styles[0].point, {**CONTROL.point, "markerfacecolor": "none"}][: len(styles)]
        for column, mark in enumerate(marks):
            panels[0].plot(risks[:, column], places, **mark, markersize=5 + column)
        if terms.limits is not None:
            limits = 100 * terms.limits[rows]
            panels[1].axvline(0, color=GREY, linewidth=0.7)
            panels[1].hlines(places, *limits.T, color=INK, linewidth=1)
            panels[1].plot(
                100 * terms.differences[rows], places, color=INK, marker="D", linestyle="none", markersize=3.5
            )
            number_axis(panels[1], "x", padded([0.0, *limits.ravel()]), "Risk difference, points", most=6)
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
    alt = " ".join(f"{label}: {' and '.join(_shares(terms, row))}." for label, row in zip(labels, rows, strict=True))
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
            rows += [Row([terms.names[row], *_shares(terms, row)], "indented") for row in terms.commonest()]
    if not rows:
        return None if events.serious is None else Note("No serious adverse event has been reported.")
    return Table(
        "Patients with fatal or serious adverse events, by term.",
        ["Term", *headings(groups)],
        rows,
        [_COUNTING],
        key="serious-table",
    )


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


def safety(view: AnyView) -> Block:
    """An overview, deaths and serious events, and the commonest events with their risk differences."""
    cohort, groups, sentence = view.now.cohort, view.groups, safety_sentence(view)
    if view.kind == "open" and not view.study.report.open.safety:
        return omitted("Safety", "It is switched off for the open report.")
    if cohort is None or sentence is None:
        return omitted("Safety", "It needs data.adverse_events.")
    tally, events = overview(cohort, groups), cohort.adverse_events
    values: dict[str, object] = {key: tally.values(row) for row, key in enumerate(tally.names) if isinstance(key, str)}
    rows = [
        [_overview_label(cohort, key), *_shares(tally, row), *_difference(tally, row)]
        for row, key in enumerate(tally.names)
    ]
    table = Table(
        "An overview of safety: patients affected.",
        ["", *headings(groups), *_difference_heading(tally)],
        rows,
        [_COUNTING, _direction(groups), _gaps(events), _undated_deaths(view, cohort)],
        key="safety-table",
    )
    if events is None:
        return Group(Finding(sentence), table, values={"results": {"safety": values}})
    terms = tally_events(events, events.term.tolist(), groups)
    values["terms"] = {terms.names[row]: terms.values(row) for row in terms.commonest()}
    return Group(
        Finding(sentence),
        table,
        _dot_plot(terms) if terms.names else None,
        _serious_table(events, groups),
        values={"results": {"safety": values}},
    )


def _full_row(tally: Tally, row: int, name: str, ungraded: bool) -> list[str]:
    cells = [name]
    for column, share in enumerate(_shares(tally, row)):
        cells.append(share)
        if tally.worst is not None:
            counts = tally.worst[row, column].tolist()
            cells.append("/".join(map(str, counts[1:] + counts[:1] if ungraded else counts[1:])) if any(counts) else "")
    return cells + _difference(tally, row)


def all_adverse_events(view: AnyView) -> Block:
    """For the appendix: every term, by body system and worst severity."""
    cohort, groups = view.now.cohort, view.groups
    if cohort is None or (events := cohort.adverse_events) is None or not len(events.patient):
        return Group()
    in_system = [""] * len(events.patient) if events.system is None else events.system.tolist()
    systems = tally_events(events, in_system, groups)
    terms = tally_events(events, list(zip(in_system, events.term.tolist(), strict=True)), groups)
    ungraded = events.severity is not None and bool((events.severity < 0).any())
    members: dict[str, list[int]] = {}
    for row in terms.commonest():
        members.setdefault(terms.names[row][0], []).append(row)
    rows = []
    for system in systems.commonest():
        if name := systems.names[system]:
            rows.append(Row([name], "heading"))
        rows.append(Row(_full_row(systems, system, "Any event", ungraded), "strong"))
        rows += [Row(_full_row(terms, row, terms.names[row][1], ungraded)) for row in members[name]]
    per_arm = ["Patients"] if terms.worst is None else ["Patients", "By worst severity"]
    grades = "/".join((*events.severities, "not graded") if ungraded else events.severities).lower()
    return Table(
        "Every adverse event, by body system, term and severity.",
        ["Term", *per_arm * len(groups.names), *_difference_heading(terms)],
        rows,
        [_COUNTING, f"Severities are given as {grades}." if terms.worst is not None else "", _direction(groups)],
        spans=[
            ("", 1),
            *((heading, len(per_arm)) for heading in headings(groups)),
            *[("", 1)] * len(_difference_heading(terms)),
        ],
        key="events-table",
    )
