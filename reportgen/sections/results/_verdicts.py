"""A comparison's `Standing` in words. Nothing is decided here."""

from reportgen.analysis import Comparison
from reportgen.blocks import format as fmt
from reportgen.sections._graph_figure import alpha_text
from reportgen.sections._views import words_of
from reportgen.sections._withheld import WITHHELD
from reportgen.sections.results._reviews import review_sentence

_AIMS = {"benefit": "Benefit", "non_inferiority": "Non-inferiority", "beyond_margin": "Benefit beyond the margin"}
_HARM_RULES = {
    "crossed": "harm boundary crossed",
    "crossed_earlier": "harm boundary crossed earlier",
    "not_crossed": "harm boundary not crossed",
    "not_applied": "rule for harm not applied",
}


def aim(each: Comparison) -> str:
    """What its test is meant to show, to open a sentence."""
    return _AIMS[each.standing.aim]


def is_worded_as_crossing(each: Comparison) -> bool:
    """Outside a procedure, a test that is passed before the final analysis is called a boundary crossed."""
    standing = each.standing
    return standing.claim == "shown" and standing.shown_at is None and not standing.is_final


def worse_than(each: Comparison) -> str:
    """What `standing.worse` is measured from: never a margin."""
    words = words_of(each)
    return words.null_name if words.one_arm else "control"


def status(each: Comparison) -> str:
    """A few words for a table."""
    standing = each.standing
    if each.is_kept_blind:
        return "Not shown in a safety review"
    if each.now.is_unknown:
        return "Result not known"
    if standing.look is None:
        return "Not analysed" if each.kind.has_ended else "Not analysed yet"
    if each.is_withheld:
        return WITHHELD
    if each.kind.is_coded:
        return "Nominal"
    claim, adverse = _claim(each), _adverse_boundary(each)
    harm = _HARM_RULES[standing.harm_rule] if standing.harm_rule else None
    worse = None
    if standing.worse and not (adverse or standing.is_harmful):
        worse = f"nominally worse than {worse_than(each)}"
    if standing.is_named and not (standing.is_covered or adverse) and harm:
        claim = "nominal only"
    is_quiet = not (claim or adverse or worse)
    if is_quiet and (harm is None or (standing.is_monitored and standing.harm_rule == "not_crossed")):
        return _nothing_to_report(each)
    parts = [harm, claim, adverse] if standing.meets_harm_rule else [claim, adverse, harm, worse]
    return fmt.capitalised("; ".join(dict.fromkeys(part for part in parts if part)))


def _claim(each: Comparison) -> str | None:
    """None where there is no test to speak of, or a word on its boundaries says more."""
    standing, what = each.standing, aim(each).lower()
    if is_worded_as_crossing(each):
        return f"{words_of(each).efficacy} boundary crossed{_before_the_review(each)}"
    if standing.claim == "shown":
        return f"{what} shown{_when_shown(each)}"
    if standing.claim == "not_tested":
        return f"not tested: it holds {'no' if each.awaits_alpha else 'too little'} alpha"
    if standing.claim == "not_shown" and (each.verdict or standing.is_final):
        return f"{what} not shown"
    if standing.claim == "open" and each.now.is_review:
        return "reviewed, with no test"
    if standing.claim == "open" and each.verdict:
        return f"{what} not shown so far"
    return None


def _before_the_review(each: Comparison) -> str:
    latest = each.standing.latest
    return f" at look {latest.number}" if latest and each.now.is_review else ""


def _when_shown(each: Comparison) -> str:
    look, shown_at = each.standing.look, each.standing.shown_at
    if look is None or shown_at is None:
        return ""
    if look.number != shown_at:
        return f" on the data of look {look.number}"
    return "" if shown_at == each.look_number else f" at look {shown_at}"


def _adverse_boundary(each: Comparison) -> str | None:
    crossed = each.standing.crossed
    if crossed is None or crossed == "efficacy":
        return None
    return f"{words_of(each).boundary(crossed)} boundary crossed{_before_the_review(each)}"


def _nothing_to_report(each: Comparison) -> str:
    if not each.standing.is_covered:
        return "Nominal only"
    if each.standing.is_monitored:
        return "No boundary crossed"
    return "Stopping rule not applied" if each.plan.has_rule else "No boundary was set"


def awaiting_alpha(each: Comparison) -> str:
    """Why a hypothesis of the procedure is not tested."""
    when = "was never" if each.kind.has_ended else "is not yet"
    if each.verdict and each.verdict.alpha:
        held = alpha_text(each.verdict.alpha)
        return (
            f"This hypothesis holds an alpha of {held}, less than its interim looks would spend, so it {when} tested."
        )
    return f"This hypothesis holds no alpha until another is rejected, so it {when} tested."


def under_the_procedure(each: Comparison) -> tuple[str, str] | None:
    """A lead and a sentence, where the comparison's latest boundary would not tell the whole truth."""
    standing, words = each.standing, words_of(each)
    if standing.look is None or each.kind.is_coded:
        return None
    if each.now.is_unknown:
        return "The result of this look is not known.", "The test was held, and the error that it spent is allowed for."
    if each.now.is_review and standing.is_covered and standing.shown_at is None:
        return review_sentence(each)
    if not (standing.is_covered or standing.crossed):
        return "Nominal only.", "The charter's testing does not cover this comparison, so it supports no claim."
    if standing.claim == "not_tested" and not standing.crossed:
        return "Not tested.", f"{awaiting_alpha(each)} Its figures are nominal."
    if each.verdict is None:
        return None
    held = f"a one-sided alpha of {alpha_text(each.verdict.alpha)}"
    is_of_the_past = each.now.is_review or standing.look is not standing.latest
    if standing.claim == "shown" and (is_of_the_past or standing.crossed != "efficacy"):
        data = f"the data of look {standing.look.number}" if each.look_number > 1 else "the data"
        text = f"At {held}, {data} show that {words.success}."
        if standing.crossed:
            text += f" At its latest analysis the {words.boundary(standing.crossed)} boundary is crossed."
        return f"{aim(each)} is shown.", text
    if standing.crosses_in_vain or (standing.claim == "not_shown" and each.monitoring is None):
        return f"{aim(each)} is not shown.", f"At {held}, the trial does not show that {words.success}."
    return None


def no_boundary(each: Comparison) -> str:
    """The subject of a sentence on the rule for efficacy and futility, which follows any on harm."""
    return "No other boundary" if each.standing.meets_harm_rule else "No boundary"
