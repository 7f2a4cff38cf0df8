"""The overview of safety, with rates and the previous look."""

from dataclasses import replace

import numpy as np

from reportgen.analysis._groups import Groups
from reportgen.analysis._review import SafetyReview
from reportgen.blocks import Block, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row, detail
from reportgen.data._cohort import AdverseEvents, Cohort
from reportgen.sections._views import AnyView
from reportgen.sections.results._cells import headings, in_parts
from reportgen.sections.results._safety_cells import (
    COUNTING,
    difference_cell,
    difference_heading,
    direction_note,
    overview_label,
    rate_cells,
    rate_note,
    safety_population,
    share_cells,
)

_MOST_WITH_RATES = 3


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
    if view.kind.has_ended or not view.cutoff or not dead.any():
        return ""
    return "A death or a fatal event with no date of death is counted, though it may have come after the cut-off."


def _cells(review: SafetyReview, key: str | int, with_rates: bool) -> list[str]:
    counts = share_cells(review.overview, review.overview.names.index(key))
    if not with_rates:
        return counts
    return [cell for pair in zip(counts, rate_cells(review.rates(key), review.groups), strict=True) for cell in pair]


def _earlier_key(key: str | int, review: SafetyReview, before: SafetyReview) -> str | int | None:
    """A grade goes by its name, since another transfer may have had other grades."""
    if isinstance(key, str) or not (review.events and before.events):
        return key if key in before.lines else None
    name, then = review.events.severities[key], before.events.severities
    return then.index(name) if name in then[1:] else None


def _rows(review: SafetyReview, before: SafetyReview | None) -> list[Row]:
    tally, exposure, rows = review.overview, review.exposure, []
    for row, key in enumerate(tally.names):
        cells = [*_cells(review, key, exposure is not None), *difference_cell(tally, row)]
        rows.append(Row([overview_label(review.cohort, key), *cells], "strong" if before else ""))
        if before and (then := _earlier_key(key, review, before)) is not None:
            cells = _cells(before, then, exposure is not None)
            if exposure and before.exposure and before.exposure.on_treatment != exposure.on_treatment:
                cells[1::2] = rate_cells(None, before.groups)
            earlier = difference_cell(before.overview, before.overview.names.index(then)) or [fmt.ABSENT]
            rows.append(
                Row([f"at look {before.number}", *cells, *earlier[: len(difference_heading(tally))]], "indented")
            )
    return rows


def _before_note(before: SafetyReview | None) -> str:
    if before is None:
        return ""
    sizes = fmt.listed([fmt.number(size) for size in before.groups.sizes])
    when = f", cut off on {fmt.date(before.cutoff)}," if before.cutoff else ""
    return f"The shares at look {before.number}{when} are of {sizes} patients."


def _absent(review: SafetyReview) -> str:
    kinds = {"serious": "which events were serious", "deaths": "who died", "left_for_event": "who left for an event"}
    lacking = [what for key, what in kinds.items() if key not in review.lines]
    return f"This report has no record of {fmt.listed(lacking, 'or')}." if lacking else ""


def _leaving_note(view: AnyView, review: SafetyReview) -> str:
    cohort = review.cohort
    if "left_for_event" not in review.lines:
        return ""
    flagged = cohort.left_for_event is not None
    note = "" if flagged else "Leaving for an adverse event is read from the recorded reason for leaving. "
    if (
        not view.kind.has_ended
        and view.cutoff
        and cohort.disposition_date is None
        and not (flagged and cohort.last_dose is not None)
    ):
        note += "Leaving has no date, so it is as in the data transfer."
    return note.strip()


def overview_table(view: AnyView, review: SafetyReview) -> Block:
    tally, groups, before = review.overview, review.groups, view.previous_review
    # Undated events from the same transfer would pass today's counts off as the earlier look's.
    same_transfer = len({look.folder for look in view.whole.looks[-2:]}) == 1
    if before and (not before.counted.any() or (same_transfer and review.events and review.events.onset is None)):
        before = None
    notes = [
        f"{COUNTING} {rate_note(review.exposure)} {_before_note(before)}".replace("  ", " ").strip(),
        direction_note(groups),
        _gaps(review.events),
        _leaving_note(view, review),
        _undated_deaths(view, review.cohort),
        _absent(review),
    ]
    difference = difference_heading(tally)
    table = Table(
        f"An overview of safety among {safety_population(view)}.",
        ["", *headings(groups), *difference],
        _rows(review, before),
        notes,
        key="safety-table",
    )
    if review.exposure is None:
        return Group(in_parts(table, groups), detail(_differences_table(view, review)))
    table = replace(
        table,
        columns=["", *["Patients", "Rate"] * len(groups.names), *difference],
        spans=[("", 1), *((heading, 2) for heading in headings(groups)), *[("", 1)] * len(difference)],
    )
    return Group(in_parts(table, groups, _MOST_WITH_RATES, each=2), detail(_differences_table(view, review)))


def _differences_table(view: AnyView, review: SafetyReview) -> Table | None:
    tally, control = review.overview, review.groups.names[-1]
    if not (pairs := [pair for pair in tally.against_control if pair.limits is not None]):
        return None
    labels, rows = [overview_label(review.cohort, key) for key in tally.names], []
    notes = [direction_note(Groups(("the named arm", control)))]
    if len(pairs) <= _MOST_WITH_RATES and not tally.groups.partly_concurrent:
        columns = ["Difference, points (95% interval)", *(pair.groups.names[0] for pair in pairs)]
        rows = [Row([label, *(difference_cell(pair, row)[0] for pair in pairs)]) for row, label in enumerate(labels)]
    else:
        columns = ["", "That arm", control, "Difference, points (95% interval)"]
        for row, label in enumerate(labels):
            rows.append(Row([label], "heading"))
            rows += [
                Row([pair.groups.names[0], *share_cells(pair, row), *difference_cell(pair, row)], "indented")
                for pair in pairs
            ]
    if tally.groups.partly_concurrent:
        notes.append("Each treatment's controls are those randomised while it was open.")
    caption = f"Safety: each arm against {control}, among {safety_population(view)}."
    return Table(caption, columns, rows, notes, key="safety-differences-table")
