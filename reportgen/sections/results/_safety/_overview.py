"""The section on safety, and its overview, with rates and the previous look."""

from dataclasses import replace

import numpy as np

from reportgen.analysis import Groups
from reportgen.analysis.safety import ReviewAsSeen, SafetyReview, Tally, overview_label
from reportgen.blocks import Block, Finding, Group, Row, Table, detail, omitted
from reportgen.blocks import format as fmt
from reportgen.data import EVENTS, AdverseEvents, Cohort
from reportgen.sections._rows import withheld_tables_sentence
from reportgen.sections._views import AnyView
from reportgen.sections.results._cells import concurrency_note, headings, in_parts
from reportgen.sections.results._safety._adverse_events import (
    deaths_by_cause,
    dot_plot,
    serious_events,
    special_interest,
)
from reportgen.sections.results._safety._measurements import liver_sentence
from reportgen.sections.results._safety._population import (
    COUNTING,
    difference_cell,
    difference_heading,
    direction_note,
    left_out_sentence,
    rate_cells,
    rate_note,
    safety_population,
    share_cells,
    who_and_how_long,
)
from reportgen.sections.results._safety._signals import signals_sentence, signals_table

_MOST_WITH_RATES = 3
_MOST_NAMED = 5
_HEADLINES = {
    "any_event": "Patients with any adverse event",
    "serious": "With a serious one",
    "left_for_event": "Left the study for an adverse event",
    "deaths": "Deaths",
}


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


def _cells(review: SafetyReview | ReviewAsSeen, key: str | int, with_rates: bool) -> list[str]:
    counts = share_cells(review.overview, review.overview.names.index(key))
    if not with_rates:
        return counts
    return [cell for pair in zip(counts, rate_cells(review.rates(key), review.groups), strict=True) for cell in pair]


def _as_cut(before: SafetyReview | ReviewAsSeen) -> SafetyReview:
    return before.today if isinstance(before, ReviewAsSeen) else before


def _earlier_key(key: str | int, review: SafetyReview, before: SafetyReview | ReviewAsSeen) -> str | int | None:
    """A grade goes by its name, since another transfer may have had other grades."""
    if isinstance(key, str) or isinstance(before, ReviewAsSeen) or not (review.events and before.events):
        return key if key in before.overview.names else None
    name, then = review.events.severities[key], before.events.severities
    return then.index(name) if name in then[1:] else None


def _rows(review: SafetyReview, before: SafetyReview | ReviewAsSeen | None) -> list[Row]:
    tally, exposure, rows = review.overview, review.exposure, []
    for row, key in enumerate(tally.names):
        cells = [*_cells(review, key, exposure is not None), *difference_cell(tally, row)]
        rows.append(Row([overview_label(review.cohort, key), *cells], "strong" if before else ""))
        if before and (then := _earlier_key(key, review, before)) is not None:
            cells = _cells(before, then, exposure is not None)
            cut = _as_cut(before)
            if exposure and cut.exposure and cut.exposure.on_treatment != exposure.on_treatment:
                cells[1::2] = rate_cells(None, before.groups)
            if difference_heading(tally):
                cells += difference_cell(before.overview, before.overview.names.index(then)) or [fmt.ABSENT]
            rows.append(Row([f"at look {cut.number}", *cells], "indented"))
    return rows


def _before_note(view: AnyView, before: SafetyReview | ReviewAsSeen | None) -> str:
    if before is None:
        return ""
    sizes, cut = fmt.listed([fmt.number(size) for size in before.groups.sizes]), _as_cut(before)
    when = f", cut off on {fmt.date(cut.cutoff)}," if cut.cutoff else ""
    note = f"The shares at look {cut.number}{when} are of {sizes} patients"
    if isinstance(before, ReviewAsSeen):
        return f"{note}, as its closed report gave them."
    if view.is_cut_again(cut.number):
        return f"{note}, cut from today's data, so they count what was reported late."
    return f"{note}."


def _absent(review: SafetyReview) -> str:
    kinds = {"serious": "which events were serious", "deaths": "who died", "left_for_event": "who left for an event"}
    lacking = [what for key, what in kinds.items() if key not in review.lines]
    return f"This report has no record of {fmt.listed(lacking, 'or')}." if lacking else ""


def _leaving_note(view: AnyView, review: SafetyReview) -> str:
    cohort = review.cohort
    if "left_for_event" not in review.lines:
        return ""
    flagged, notes = cohort.left_for_event is not None, []
    if not flagged:
        notes.append("Leaving for an adverse event is read from the recorded reason for leaving.")
    is_dated = cohort.disposition_date is not None or (flagged and cohort.last_dose is not None)
    if view.cutoff and not view.kind.has_ended and not is_dated:
        notes.append("Leaving has no date, so it is as in the data transfer.")
    return " ".join(notes)


def overview_table(view: AnyView, review: SafetyReview) -> Block:
    tally, groups, before = review.overview, review.groups, view.previous_review
    # Undated events from the same transfer would pass today's counts off as the earlier look's.
    same_transfer = len({look.folder for look in view.whole.looks[-2:]}) == 1 and not isinstance(before, ReviewAsSeen)
    if before and (not any(before.groups.sizes) or (same_transfer and review.events and review.events.onset is None)):
        before = None
    notes = [
        " ".join(filter(None, [COUNTING, rate_note(review.exposure), _before_note(view, before)])),
        direction_note(groups),
        _gaps(review.events),
        _leaving_note(view, review),
        _undated_deaths(view, review.cohort),
        "" if EVENTS in view.withheld_files else _absent(review),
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


def _headlines(review: SafetyReview) -> str:
    tally, parts = review.overview, list[str]()
    for row, key in enumerate(tally.names):
        if key in _HEADLINES:
            parts.append(f"{_HEADLINES[key]}: {_by_arm(tally, row, named=len(review.groups.names) > 1 and not parts)}.")
    return " ".join(filter(None, [*parts, concurrency_note(review.groups)]))


def safety_sentence(view: AnyView, pointer: bool = True) -> str | None:
    """For a summary. `pointer` allows it to refer to the report's tables."""
    review, treated = view.review, view.treated
    if review is None or treated is None or not (review.lines or review.measured):
        return None
    among = (
        f"These counts are of {safety_population(view)}." if treated.dosed is not None or treated.by_received else ""
    )
    # Even one patient in the corner matters, long before the arms could differ.
    liver = liver_sentence(review.liver) if review.liver and review.liver.tallies["both"].counts.any() else ""
    parts = [
        withheld_tables_sentence(view),
        _headlines(review),
        liver,
        among,
        left_out_sentence(review),
        signals_sentence(review, pointer),
    ]
    return " ".join(filter(None, parts))


def _by_arm(tally: Tally, row: int, named: bool) -> str:
    names, counts = tally.groups.names, share_cells(tally, row)
    if len(names) > _MOST_NAMED:
        risks = tally.counts[row, :-1] / np.maximum(tally.groups.sizes[:-1], 1)
        low, high = (f"{counts[place]} with {names[place]}" for place in (risks.argmin(), risks.argmax()))
        return f"from {low} to {high}, against {counts[-1]} with {names[-1]}"
    if named or len(names) > 2:
        counts = [f"{share} with {name}" for share, name in zip(counts, names, strict=True)]
    return f"{fmt.listed(counts[:-1])} against {counts[-1]}" if len(counts) > 1 else counts[0]


def not_supplied_sentence(view: AnyView) -> str:
    """Silence would read as reassurance."""
    if view.withheld_files:
        return withheld_tables_sentence(view)
    if names := [f"“{spec.name}”" for spec in view.whole.endpoints.values() if spec.role == "safety"]:
        return f"Apart from {fmt.listed(names)} among the endpoints, no data on adverse events were supplied."
    return "No data on adverse events were supplied. That is not evidence that there were none."


def _not_supplied(view: AnyView, what: str) -> Block:
    if view.withheld_files:
        return Finding(withheld_tables_sentence(view), alert=True)
    return Group(
        Finding(not_supplied_sentence(view)),
        omitted(what, "No list of adverse events was supplied.", "data.adverse_events"),
    )


def safety(view: AnyView) -> Block:
    """Who was treated and for how long, an overview, the signals, deaths, and serious and common events."""
    review = view.review
    if view.kind.is_pooled and not view.whole.report.open.safety:
        return omitted("Safety", "It is kept for the closed report.", "report.open.safety: true")
    if review is None:
        return _not_supplied(view, "Safety")
    if not review.lines:
        dosing = who_and_how_long(view, review) if review.cohort.dosed is not None else None
        lacking = _not_supplied(view, "Adverse events" if dosing or review.measured else "Safety")
        return Group(dosing, signals_table(view, review), lacking)
    terms = review.terms
    return Group(
        Finding(withheld_tables_sentence(view), alert=True) if view.withheld_files else None,
        Finding(_headlines(review)),
        signals_table(view, review),
        overview_table(view, review),
        who_and_how_long(view, review),
        deaths_by_cause(view, review),
        serious_events(view, review),
        special_interest(view, review),
        dot_plot(terms, safety_population(view)) if terms and terms.names else None,
    )
