"""Adverse events and deaths."""

import numpy as np

from reportgen.analysis._review import SafetyReview
from reportgen.analysis._safety import Tally
from reportgen.blocks import Block, Finding, Group
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import omitted
from reportgen.sections._views import AnyView
from reportgen.sections.results._cells import concurrency_note
from reportgen.sections.results._measurements import liver_sentence
from reportgen.sections.results._safety_cells import safety_population, share_cells
from reportgen.sections.results._safety_figures import dot_plot
from reportgen.sections.results._safety_grave import deaths_by_cause, serious_events, special_interest
from reportgen.sections.results._safety_overview import overview_table
from reportgen.sections.results._safety_signals import signals_sentence, signals_table
from reportgen.sections.results._safety_treated import left_out_sentence, who_and_how_long

_MOST_NAMED = 5
_HEADLINES = {
    "any_event": "Patients with any adverse event",
    "serious": "With a serious one",
    "left_for_event": "Left the study for an adverse event",
    "deaths": "Deaths",
}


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
    parts = [_headlines(review), liver, among, left_out_sentence(review), signals_sentence(review, pointer)]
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
    if names := [f"“{spec.name}”" for spec in view.whole.endpoints.values() if spec.role == "safety"]:
        return f"Apart from {fmt.listed(names)} among the endpoints, no data on adverse events were supplied."
    return "No data on adverse events were supplied. That is not evidence that there were none."


def _not_supplied(view: AnyView, what: str) -> Block:
    return Group(
        Finding(not_supplied_sentence(view)),
        omitted(what, "No list of adverse events was supplied.", "data.adverse_events"),
    )


def safety(view: AnyView) -> Block:
    """Who was treated and for how long, an overview, the signals, deaths, and serious and common events."""
    review = view.review
    if view.kind.is_pooled and not view.study.report.open.safety:
        return omitted("Safety", "It is kept for the closed report.", "report.open.safety: true")
    if review is None:
        return _not_supplied(view, "Safety")
    if not review.lines:
        dosing = who_and_how_long(view, review) if review.cohort.dosed is not None else None
        lacking = _not_supplied(view, "Adverse events" if dosing or review.measured else "Safety")
        return Group(dosing, signals_table(view, review), lacking)
    tally, terms = review.overview, review.terms
    values: dict[str, object] = {key: tally.values(row) for row, key in enumerate(tally.names) if isinstance(key, str)}
    if terms:
        values["terms"] = {terms.names[row]: terms.values(row) for row in terms.commonest()}
    return Group(
        Group(Finding(_headlines(review)), values={"results": {"safety": values}}),
        signals_table(view, review),
        overview_table(view, review),
        who_and_how_long(view, review),
        deaths_by_cause(view, review),
        serious_events(view, review),
        special_interest(view, review),
        dot_plot(terms, safety_population(view)) if terms and terms.names else None,
    )
