"""What the Interpretation's pieces share: how an opinion is drawn and stored, and its comparison and likelihood."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec

from reportgen.analysis import Comparison, Look, PlannedComparison, PlannedTrial, TrialAtLook
from reportgen.analysis.beliefs import FEW_EVENTS, Beliefs, Opinion, View
from reportgen.blocks import Block, Custom, Group, Json, omitted
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import Pen, series
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.stats.estimation import ExactLikelihood
from reportgen.trial import graph_of, under_dunnett

Given = ParamSpec("Given")
_NAMES = {
    "split": "the binomial likelihood of the split of events between the arms",
    "partial": "Cox's partial likelihood",
    "profile": "the profile likelihood",
    "conditional": "the conditional likelihood, given each stratum's number of events",
}


def pen(opinion: Opinion) -> Pen:
    return series(opinion.place)


def as_values(**values: Any) -> dict[str, Any]:
    return {"interpretation": values}


def by_prior(values: Mapping[View, Mapping[str, Any]]) -> dict[str, Any]:
    return as_values(priors={view.opinion.name: found for view, found in values.items()})


def only_values(*blocks: Block) -> Block:
    """What these blocks give to results.json, with nothing for the page."""
    return Group(*(Custom(**item) for item in Group(*blocks).items() if item["kind"] in ("values", "verbatim")))


def unknown(beliefs: Beliefs, *keys: str) -> Group:
    """Null under each prior, until a later block gives a value."""
    return Group(values=as_values(priors={opinion.name: dict.fromkeys(keys) for opinion in beliefs.opinions}))


def names_its_comparison(section: Callable[Given, Block]) -> Callable[Given, Block]:
    """Start each caption with the comparison, so that it stands alone."""

    @wraps(section)
    def named(*given: Given.args, **by_name: Given.kwargs) -> Block:
        block = section(*given, **by_name)
        subject = next(
            each for each in (*given, *by_name.values()) if isinstance(each, PlannedTrial | PlannedComparison)
        )
        return captioned(block, comparison_name(subject)) if subject.others else block

    return named


def captioned(block: Block, name: str) -> Block:
    def with_name(item: Json) -> Json:
        caption = item.get("caption")
        return item | {"caption": f"{name}. {caption}"} if caption else item

    return Group(*(Custom(**with_name(item)) for item in block.items()))


def as_at(subject: PlannedTrial) -> str | None:
    """Why a comparison's figures are not those of a look that is still under way."""
    if not isinstance(subject, TrialAtLook | Comparison) or not subject.now.analysed:
        return None
    look = subject.now
    if look.spec.dropped:
        return f"The arm was dropped after look {look.number}, and the figures are from that look."
    if look.spec.final and (not subject.kind.has_ended or not subject.is_current):
        return f"Its final analysis was at look {look.number}."
    return None if subject.is_current else f"It was not analysed at this look; the figures are from look {look.number}."


def _at_alpha(subject: PlannedTrial) -> str:
    if subject.question in under_dunnett(subject.whole):
        return "at Dunnett's boundary, which shares alpha among the arms"
    plan = subject.plan
    if plan.spec.efficacy and plan.spec.efficacy.probability is not None:
        return "by its design's own rule, which rests on a probability"
    alpha = f"at a {'two' if plan.sides == 2 else 'one'}-sided alpha of {fmt.as_given(float(f'{plan.alpha:.3g}'))}"
    graph = graph_of(subject.whole)
    if subject.whole.design.multiplicity and not (graph and str(subject.question) in graph.hypotheses):
        return f"{alpha}, outside the charter's testing procedure"
    return f"{alpha}, which it gets only if others are rejected first" if subject.awaits_alpha else alpha


def standard_of_success(subject: PlannedTrial) -> str:
    text = f"Success is judged {_at_alpha(subject)}."
    if isinstance(subject, TrialAtLook | Comparison) and subject.verdict and subject.verdict.rejected:
        text += f" The charter's test was already met at look {subject.verdict.rejected_at}."
    return text


def alpha_sentence(subject: PlannedTrial) -> str:
    """To follow a sentence on the chance of success."""
    return f" {standard_of_success(subject)}" if subject.others else ""


def no_alpha_sentence(analysis: TrialAtLook) -> str | None:
    if not analysis.kind.holds_predictions or not analysis.awaits_alpha or analysis.has_ended:
        return None
    return "It is not tested until another hypothesis succeeds, so no chance of success is given yet."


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
