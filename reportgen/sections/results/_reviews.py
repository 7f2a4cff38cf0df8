"""What a page says of a meeting with no test."""

from reportgen.analysis import Comparison, TrialAtLook
from reportgen.blocks import Finding
from reportgen.blocks import format as fmt
from reportgen.sections._views import words_of

NO_TEST = "This is a review, with no test."
NOMINAL = "It spends no error, and no rule for efficacy or futility applies. The figures for efficacy are nominal."


def review_sentence(each: Comparison) -> tuple[str, str]:
    """A lead and a sentence, with any boundary that an earlier test crossed."""
    text = "It spends no error, and no rule for efficacy or futility applies. Its figures are nominal."
    crossed = [
        f"the {words_of(each).boundary(kind)} boundary at look {look.number}" for look, kind in each.standing.crossings
    ]
    lead = f"Look {each.now.number} was a review, with no test." if each.kind.has_ended else NO_TEST
    return lead, f"{text} Earlier, the trial crossed {fmt.listed(crossed[-3:])}." if crossed else text


def review_finding(analysis: TrialAtLook) -> Finding:
    """For the whole trial."""
    if not analysis.is_safety_review:
        return Finding(NOMINAL, NO_TEST)
    text = "It gives conduct and safety by arm. It is made without the outcomes for efficacy, and spends no error."
    if names := [f"“{name}”" for name in analysis.shown_as_safety]:
        tells = "Some of what is counted for safety also counts towards"
        text += f" {tells} {fmt.listed(names)}. It is shown as safety, with no test of efficacy."
    return Finding(text, "This is a safety review, with no test of efficacy.")
