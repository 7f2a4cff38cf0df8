"""Words on the information still to come, which conditional power and the Interpretation's predictions share."""

from reportgen.analysis import Comparison, PowerAsSeen, Unknown, information_of
from reportgen.blocks import format as fmt
from reportgen.sections._views import words_of

_UNKNOWN: dict[Unknown, str] = {
    "no_size": "it has no planned size",
    "no_follow_up": "that depends on how far each patient has been followed, which a supplied estimate does not tell",
    "no_patients_planned": (
        "patients are still entering and their planned number is not stated; an event in a new patient tells more "
        "than another in the same patient"
    ),
}


def why_unknown(each: Comparison) -> str:
    """Empty if the information to come is known."""
    reason = information_of(each).unknown
    return f"The information still to come is not known, since {_UNKNOWN[reason]}." if reason else ""


def same_patients_note(each: Comparison) -> str:
    if not information_of(each).follows_the_same_patients:
        return ""
    return (
        "No planned number of patients is stated, so the events to come are taken to be those of the patients now in "
        "the trial. New patients would tell more."
    )


def power_as_seen_sentence(each: Comparison, found: PowerAsSeen) -> str:
    words, values = words_of(each), (found.seen, found.planned)
    seen, planned = (fmt.percent(v) if found.assumption == "control_rate" else fmt.significant(v, 2) for v in values)
    what = {
        "sd": "The spread so far amounts to a standard deviation of",
        "control_rate": "The control rate so far is",
        "dispersion": "The spread of the counts so far points to a final dispersion of",
    }[found.assumption]
    text = (
        f"{what} {seen}, where {planned} was planned. If that holds, a trial of {words.size(each.plan.size or 0)} has "
        f"a power of {fmt.percent(found.power)} for the design's alternative, not {fmt.percent(found.planned_power)}."
    )
    if found.size_needed and found.power < found.planned_power:
        text += f" The planned power would need about {words.size(found.size_needed)}."
    return text
