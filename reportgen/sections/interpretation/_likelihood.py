"""Which likelihood the Interpretation rests on, and what follows from that, in words."""

from reportgen.analysis._look import Look
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._basis import FEW_EVENTS
from reportgen.analysis.beliefs._community import Beliefs
from reportgen.blocks import Block
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import omitted
from reportgen.sections._views import words_of
from reportgen.stats.estimation._likelihood import ExactLikelihood

_NAMES = {
    "split": "the binomial likelihood of the split of events between the arms",
    "partial": "Cox's partial likelihood",
    "profile": "the profile likelihood",
    "conditional": "the conditional likelihood, given each stratum's number of events",
}


def likelihood_name(exact: ExactLikelihood) -> str:
    return _NAMES[exact.kind]


def _why(analysis: TrialAtLook, beliefs: Beliefs) -> str:
    reason = beliefs.basis(analysis.now).reason
    if reason == "few_events":
        if min(arm.events or 0 for arm in analysis.now.arms if arm.events is not None) > FEW_EVENTS:
            return "all but two or fewer of an arm's patients had the event"
        return "an arm has two events or fewer"
    if reason == "no_estimate":
        return f"the {words_of(analysis).measure} has no estimate with a standard error"
    return "the design's test is exact" if beliefs.spec.likelihood is None else "the exact likelihood was asked for"


def choice_sentence(analysis: TrialAtLook, beliefs: Beliefs) -> str | None:
    """For any look but one that has the normal likelihood as a matter of course."""
    look, basis = analysis.now, beliefs.basis(analysis.now)
    if basis.exact and basis.curve:
        text = (
            f"Because {_why(analysis, beliefs)}, the posteriors rest on the likelihood itself, not on a normal curve "
            f"fitted to it. That is {likelihood_name(basis.exact)}."
        )
        if basis.exact.dispersion >= 1.005:
            text += (
                f" Patients' counts vary {fmt.number(basis.exact.dispersion, 2)} times as much as chance alone would "
                "make them, so its log is divided by that."
            )
        if basis.exact.unadjusted_for:
            text += f" It is not adjusted for the {fmt.listed(list(basis.exact.unadjusted_for))}."
        return text
    if basis.reason is None or beliefs.normal_likelihood(look) is None:
        return None
    rough = f"It is only a rough guide here, because {_why(analysis, beliefs)}."
    if beliefs.spec.likelihood == "normal":
        return f"The normal likelihood is used, as was asked. {rough}"
    lacking = "This look is given as an estimate, so it"
    if look.spec.estimate is None:
        lacking = f"The {words_of(analysis).measure}"
    if basis.reason == "asked":
        return f"{lacking} has only the normal likelihood. That is used, though the exact one was asked for."
    return f"{lacking} has only the normal likelihood. {rough}"


def curve_in_brief(analysis: TrialAtLook, beliefs: Beliefs) -> str:
    """For the body; the methods have the rest."""
    exact = beliefs.basis(analysis.now).exact
    text = f"Because {_why(analysis, beliefs)}, the posteriors rest on the likelihood itself, not on a normal curve."
    if exact and exact.unadjusted_for:
        text += f" It is not adjusted for the {fmt.listed(list(exact.unadjusted_for))}."
    return text


def change_sentence(looks: list[Look], beliefs: Beliefs) -> str:
    """For a table whose looks do not all rest on one kind of likelihood."""
    exact = [look.name.lower() for look in looks if beliefs.basis(look).curve]
    if not exact or not any(map(beliefs.normal_likelihood, looks)):
        return ""
    return f"The likelihood itself is used at {fmt.listed(exact)}, and the normal one otherwise."


def flat_prior_sentence(analysis: TrialAtLook, beliefs: Beliefs) -> str | None:
    """Why a flat prior has no posterior, if that is so."""
    look, words = analysis.now, words_of(analysis)
    curve, updated = beliefs.basis(look).curve, [view.opinion.name for view in beliefs.after(look)]
    flat = [
        f"“{opinion.label}”" for opinion in beliefs.opinions if not opinion.prior.proper and opinion.name not in updated
    ]
    if curve is None or not flat:
        return None
    arm = words.treatment if curve.open_side > 0 else words.control
    return (
        f"No figures can be given for the flat prior {fmt.listed(flat)}. These data set no limit on how far the "
        f"{words.measure} might favour {arm}, and a flat prior sets none either, so it has no proper posterior."
    )


def left_out(what: str, analysis: TrialAtLook, beliefs: Beliefs) -> Block | None:
    """The entry for something that this look lacks only because it does not use the normal likelihood."""
    if beliefs.basis(analysis.now).curve is None:
        return None
    return omitted(what, f"This needs the normal likelihood, which is not used because {_why(analysis, beliefs)}.")
