"""Deaths, serious events, events of special interest and the commonest; and every event, for the appendix."""

import math
from dataclasses import replace

import numpy as np

from reportgen._terms import sentence_case
from reportgen.analysis import Groups
from reportgen.analysis.safety import SafetyReview, Tally, tally_events
from reportgen.blocks import Block, Figure, Group, Note, Row, Table, needs
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import CONTROL, INK, WIDTH, Pen, arm_pens, canvas, legend_height, shortened
from reportgen.data import AdverseEvents
from reportgen.sections._axes import number_axis, swatch
from reportgen.sections._forest import Axis, Forest, ForestRow, Mark, Panel
from reportgen.sections._views import AnyView
from reportgen.sections.results._cells import concurrency_note, headings, in_parts, shares
from reportgen.sections.results._safety._population import (
    COUNTING,
    difference_cell,
    difference_heading,
    direction_note,
    left_out_table,
    median_and_quartiles,
    rate_cells,
    rate_note,
    safety_population,
    share_cells,
)

_COMMONEST, _MOST_PANELS, _MOST_STEPS = 20, 6, 300
_DIFFERENCE = Pen(INK, "-", "D")
_MOST_SIDE_BY_SIDE = 4


def _arm_marks(count: int) -> list[Mark]:
    """Control's is open and larger, so that a treatment with the same risk shows through it."""
    return [Mark(pen=pen, face="none", size=6) if pen is CONTROL else Mark(pen=pen, size=5) for pen in arm_pens(count)]


def _dots(terms: Tally, rows: list[int], labels: list[str]) -> str:
    groups, arms = terms.groups, _arm_marks(len(terms.groups.names))
    axes, drawn = [Axis("Patients affected (%)", from_zero=True)], []
    if terms.limits is not None:
        axes.append(Axis("Risk difference, points"))
    for row, label in zip(rows, labels, strict=True):
        risks = 100 * terms.counts[row] / np.maximum(groups.sizes, 1)
        marks = [replace(arm, estimate=risk) for arm, risk in zip(arms, risks.tolist(), strict=True)]
        if terms.limits is not None:
            low, high = 100 * terms.limits[row]
            marks.append(Mark(100 * terms.differences[row], (low, high), _DIFFERENCE, size=3.5, axis=1))
        drawn.append(ForestRow(label, marks))
    legend = list(zip(arms, groups.names, strict=True)) if len(arms) > 1 else []
    return Forest([Panel(axes, drawn)], legend=legend, step=0.185, guides=True).svg()


def dot_plot(terms: Tally, population: str) -> Figure:
    groups, rows = terms.groups, terms.commonest()[:_COMMONEST]
    two = terms.limits is not None
    if two:
        rows.sort(key=lambda row: -round(float(terms.differences[row]), 9))
    labels = [shortened(sentence_case(terms.names[row]), 34) for row in rows]
    caption = f"The {len(rows)} commonest adverse events" if len(terms.names) > len(rows) else "The adverse events"
    caption += f" among {population}"
    if two:
        caption += ", in order of their risk difference with its 95% interval. To the right of zero, an event is "
        caption += f"commoner with {groups.names[0]}"
    elif groups.is_several:
        caption = f"{caption}. {concurrency_note(groups)}".rstrip(". ")
    alt = " ".join(
        f"{label}: {' and '.join(share_cells(terms, row))}." for label, row in zip(labels, rows, strict=True)
    )
    return Figure(f"{caption}.", alt, _dots(terms, rows, labels), "events-figure")


def _day_one(review: SafetyReview) -> str:
    return "randomisation" if review.cohort.first_dose is None else "the first dose"


def onset_figure(review: SafetyReview, population: str) -> Figure | None:
    special, groups = review.special, review.groups
    seen = {name: review.curves(name) for row, name in enumerate(special.names) if special.counts[row].any()}
    drawable = [(name, curves) for name, curves in seen.items() if curves and any(len(each.times) for each in curves)]
    if not (panels := drawable[:_MOST_PANELS]):
        return None
    across, pens, top = min(len(panels), 2), arm_pens(len(groups.names)), legend_height(groups.names)
    width, start = WIDTH / across, _day_one(review)
    with canvas(top + 2.15 * math.ceil(len(panels) / across)) as page:
        for place, (name, curves) in enumerate(panels):
            left, depth = width * (place % across), top + 2.15 * (place // across)
            page.text(left + 0.6, depth + 0.1, shortened(fmt.capitalised(name), 42), weight="bold", size=8)
            axes, highest = page.axes(left + 0.6, depth + 0.25, width - 0.8, 1.4), 0.0
            for curve, pen in zip(curves, pens, strict=True):
                steps = np.linspace(0, len(curve.times) - 1, min(len(curve.times), _MOST_STEPS)).round().astype(int)
                risks = np.r_[0, 100 * (1 - curve.survival[steps])]
                days = np.r_[0, curve.times[steps], curve.last_time]
                axes.plot(days, np.r_[risks, risks[-1]], drawstyle="steps-post", **pen.line)
                highest = max(highest, risks[-1])
            number_axis(axes, "x", (0, max(curve.last_time for curve in curves)), f"Days since {start}", most=6)
            number_axis(axes, "y", (-0.02 * highest, min(1.1 * highest, 101)), "Affected (%)", most=5)
        page.legend([(swatch(**pen.line), name) for pen, name in zip(pens, groups.names, strict=True)])
        svg = page.svg()
    caption = (
        f"Time to the first event of special interest, among {population}: Kaplan-Meier estimates of the share "
        f"affected. The right-hand end of a curve rests on few patients. {concurrency_note(groups)}"
    ).rstrip()
    if len(drawable) > len(panels):
        caption += f" The first {len(panels)} groups with events are drawn."
    alt = " ".join(f"{name}: {' and '.join(share_cells(special, special.names.index(name)))}." for name, _ in panels)
    return Figure(caption, alt, svg, "special-interest-figure")


def _disagreement(review: SafetyReview) -> str:
    if review.unmatched_deaths is None:
        return ""
    no_event, no_death = (int(members.sum()) for members in review.unmatched_deaths)
    parts = [
        f"{fmt.counted(no_event, 'patients')} died with no fatal adverse event recorded" if no_event else "",
        f"{fmt.counted(no_death, 'patients')} had a fatal adverse event but no record of death" if no_death else "",
    ]
    seen = ", and ".join(filter(None, parts))
    return f"The deaths and the fatal events do not match: {seen}." if seen else ""


def deaths_by_cause(view: AnyView, review: SafetyReview) -> Block | None:
    groups, died, causes = review.groups, review.lines.get("deaths"), review.causes
    if died is None:
        return None
    differ = _disagreement(review)
    if not (causes and causes.names):
        unknown = "Causes of death were not supplied." if (died & review.counted).any() else ""
        return Note(f"{differ} {unknown}".strip(), "Deaths.") if differ or unknown else None
    rows = [Row(["All deaths", *shares(groups.counts(died), groups)], "strong")]
    for row in sorted(causes.commonest(), key=lambda row: not causes.names[row]):
        rows.append(
            Row([sentence_case(causes.names[row]) or "No cause recorded", *share_cells(causes, row)], "indented")
        )
    labels = ("Died with no fatal event recorded", "A fatal event, but no record of death")
    for label, members in zip(labels, review.unmatched_deaths or (), strict=False):
        if members.any():
            rows.append(Row([label, *shares(groups.counts(members), groups)]))
    caption = f"Deaths by cause, among {safety_population(view)}."
    table = Table(caption, ["Cause", *headings(groups)], rows, key="deaths-table")
    return Group(Note(differ, "Deaths.") if differ else None, in_parts(table, groups))


def serious_events(view: AnyView, review: SafetyReview) -> Block | None:
    terms, fatal, groups = review.serious_terms, review.fatal_terms, review.groups
    if terms is None or review.events is None:
        return None
    known = review.events.serious is not None
    if not terms.names:
        return Note(f"No serious adverse event has been reported among {safety_population(view)}.") if known else None
    deadly, rows = dict(zip(fatal.names, fatal.counts.tolist(), strict=True)) if fatal else {}, []
    for row in sorted(terms.commonest(), key=lambda row: terms.names[row] not in deadly):
        deaths = deadly.get(terms.names[row], [0] * len(groups.names))
        cells = [
            f"{cell}, {count:,} fatal" if count else cell
            for cell, count in zip(share_cells(terms, row), deaths, strict=True)
        ]
        rows.append([sentence_case(terms.names[row]), *cells])
    notes = [COUNTING]
    if review.events.fatal is None:
        notes.append("This report does not say which events were fatal.")
    elif known and (unmarked := review.events.fatal & (review.events.serious != 1)).any():
        notes.append(
            f"This table includes {fmt.counted(unmarked.sum(), 'fatal events')} not recorded as serious, "
            "unlike the overview's row of serious events."
        )
    caption = f"{'Serious' if known else 'Fatal'} adverse events by term, among {safety_population(view)}."
    return in_parts(Table(caption, ["Term", *headings(groups)], rows, notes, key="serious-table"), groups)


def _special_rows(review: SafetyReview, row: int) -> list[Row]:
    """Of one group of events."""
    tally, groups = review.special, review.groups
    name = tally.names[row]
    lines = [["Patients", *share_cells(tally, row)]]
    if len(groups.names) > 1:
        differences = [(difference_cell(pair, row) or [fmt.ABSENT])[0] for pair in tally.pairs]
        lines.append([f"Difference from {groups.names[-1]}, points (95% interval)", *differences, ""])
    if tally.counts[row].any():
        if rates := review.special_rates(name):
            lines.append(["Rate per 100 patient-years", *rate_cells(rates, groups)])
        if (first := review.first_days(name)) is not None:
            cells = [median_and_quartiles(first[members]) for members in groups.masks]
            lines.append(["Day of the first event, median (quartiles)", *cells])
            if any(undated := groups.counts(review.undated(name))):
                lines.append(["With no date, so not in the times", *map(fmt.number, undated)])
    return [Row([fmt.capitalised(name)], "heading"), *(Row(line, "indented") for line in lines)]


def special_interest(view: AnyView, review: SafetyReview) -> Block | None:
    names, groups, population = review.special.names, review.groups, safety_population(view)
    if not names:
        return None
    times = "The times of these events are not known."
    if review.first_days(names[0]) is not None:
        times = f"Days are among those affected, with {_day_one(review)} on day 1."
    table = Table(
        f"Events of special interest among {population}.",
        ["", *headings(groups)],
        [line for row in range(len(names)) for line in _special_rows(review, row)],
        [f"{COUNTING} {rate_note(review.exposure)}".strip(), times],
        key="special-interest-table",
    )
    return Group(in_parts(table, groups), onset_figure(review, population))


def _full_row(tally: Tally, row: int, name: str, ungraded: bool) -> list[str]:
    cells = [name]
    for column, share in enumerate(share_cells(tally, row)):
        cells.append(share)
        if tally.worst is not None:
            not_graded, *counts = tally.worst[row, column].tolist()
            if ungraded:
                counts.append(not_graded)
            cells.append("/".join(map(str, counts)) if any(counts) else "")
    return cells + difference_cell(tally, row)


@needs("adverse events, under data.adverse_events")
def all_adverse_events(view: AnyView) -> Block:
    """For the appendix: every term, by body system and worst severity."""
    cohort, groups = view.review.cohort if view.review else None, view.safety_groups
    if cohort is None or (events := cohort.adverse_events) is None or not len(events.patient):
        return Group()
    among = f", among {safety_population(view)}"
    pairs = [(groups, "")]
    if len(groups.names) > _MOST_SIDE_BY_SIDE or groups.partly_concurrent:
        pairs = [(pair, _about(pair, groups)) for pair in groups.pairs]
    tables = [_events_table(events, pair, among + about, place) for place, (pair, about) in enumerate(pairs)]
    return Group(*(table for table in tables if table.rows), left_out_table(view))


def _about(pair: Groups, groups: Groups) -> str:
    concurrent = ", as randomised while it was open" if pair.sizes[1] < groups.sizes[-1] else ""
    return f": {pair.names[0]} against {pair.names[1]}{concurrent}"


def _events_table(events: AdverseEvents, groups: Groups, about: str, place: int = 0) -> Table:
    events = events.take(np.any(groups.masks, axis=0)[events.patient])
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
            rows.append(Row([sentence_case(name)], "heading"))
        rows.append(Row(_full_row(systems, system, "Any event", ungraded), "strong"))
        rows += [Row(_full_row(terms, row, sentence_case(terms.names[row][1]), ungraded)) for row in members[name]]
    per_arm = ["Patients"] if terms.worst is None else ["Patients", "By worst severity"]
    grades = "/".join((*events.severities, "not graded") if ungraded else events.severities).lower()
    return Table(
        f"Every adverse event, by body system, term and severity{about}.",
        ["Term", *per_arm * len(groups.names), *difference_heading(terms)],
        rows,
        [COUNTING, f"Severities are given as {grades}." if terms.worst is not None else "", direction_note(groups)],
        spans=[
            ("", 1),
            *((heading, len(per_arm)) for heading in headings(groups)),
            *[("", 1)] * len(difference_heading(terms)),
        ],
        key=f"events-table-{place + 1}" if place else "events-table",
        searchable=True,
    )
