"""What the rows and signals of a safety review are called, on a page and in results.json."""

from collections.abc import Callable

from reportgen._terms import sentence_case
from reportgen.analysis.safety._adverse_events import Gravity, Signal
from reportgen.analysis.safety._review import SafetyReview
from reportgen.data import Cohort

LIVER_LINES = {
    "transaminase_3x": "ALT or AST at least 3 times the upper limit",
    "bilirubin_2x": "Bilirubin at least twice the upper limit",
    "both": "Transaminase and bilirubin both raised, which suggests liver injury",
}
_OVERVIEW_LINES = {
    "any_event": "Any adverse event",
    "related": "Any event judged related to treatment",
    "causality_unknown": "Any event whose causality was not assessed",
    "serious": "Any serious adverse event",
    "fatal": "Any fatal adverse event",
    "ended_treatment": "Any event that ended treatment",
    "left_for_event": "Left the study for an adverse event",
}


def overview_label(cohort: Cohort, key: str | int) -> str:
    if isinstance(key, int) and cohort.adverse_events:
        name, *worse = cohort.adverse_events.severities[key:]
        rating = f"grade {name}" if name.isdigit() else name.lower()
        return f"Any event rated {rating} or worse" if worse else f"Any event rated {rating}"
    if key == "deaths":
        return "Died, by their disposition" if cohort.death_date is None and cohort.died is None else "Died"
    return _OVERVIEW_LINES[str(key)]


def signal_label(review: SafetyReview, signal: Signal, printed: Callable[[str], str] = sentence_case) -> str:
    """Its name on a page. results.json keeps a term as the data spell it, with `str` for `printed`."""
    name = str(signal.name)
    if signal.kind == "overview":
        return overview_label(review.cohort, signal.name)
    if signal.kind == "liver":
        return LIVER_LINES[name]
    if signal.kind in ("newly_above", "newly_below"):
        return f"{printed(name)} {signal.kind.replace('_', ' ')} the range"
    if signal.kind == "serious_term":
        return f"{printed(name)}, {'fatal' if signal.gravity == Gravity.DEATH else 'serious'}"
    if signal.kind == "group":
        return f"{name[:1].upper()}{name[1:]} events, as a group"
    return printed(name)
