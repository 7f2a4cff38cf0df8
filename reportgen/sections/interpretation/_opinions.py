"""What the Interpretation's sections say alike: which comparison, as at which look, and on which likelihood."""

from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from typing import ParamSpec, TypeVar

from reportgen.analysis import Comparison, Look, PlannedComparison, PlannedTrial
from reportgen.analysis.beliefs import FEW_EVENTS, Beliefs, Opinion, with_beliefs
from reportgen.blocks import Block, Group, omitted
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import Pen, series
from reportgen.sections._comparisons import comparison_name, under_its_name
from reportgen.sections._views import words_of
from reportgen.stats.bayes import RateEffect
from reportgen.stats.estimation import ExactLikelihood
from reportgen.trial import graph_of, under_dunnett

Given = ParamSpec("Given")
Compared = TypeVar("Compared", bound=PlannedComparison)
_LIKELIHOODS = {
    "split": "the binomial likelihood of the split of events between the arms",
    "partial": "Cox's partial likelihood",
    "profile": "the profile likelihood",
    "t": "Student's t, with the test's degrees of freedom",
    "conditional": "the conditional likelihood, given each stratum's number of events",
}
_LEAST_DISPERSION = 1.005  # any less would be printed as 1.00


def pen(opinion: Opinion) -> Pen:
    return series(opinion.place)


def sentences(*parts: str | None) -> str:
    """One paragraph, of those that there are."""
    return " ".join(part for part in parts if part)


def quoted_labels(opinions: Iterable[Opinion], joiner: str = "and") -> str:
    return fmt.listed([f"“{opinion.label}”" for opinion in opinions], joiner)


def names_its_comparison(section: Callable[Given, Block]) -> Callable[Given, Block]:
    """For a section on the first comparison: where there are several, start each caption with its name."""

    @wraps(section)
    def named(*given: Given.args, **by_name: Given.kwargs) -> Block:
        block = section(*given, **by_name)
        trial = next(each for each in (*given, *by_name.values()) if isinstance(each, PlannedTrial))
        if trial.has_several:
            return block.with_caption_prefix(f"{comparison_name(trial.first)}.")
        return block

    return named


def of_each(comparisons: Sequence[Compared], beliefs: Beliefs, section: Callable[[Compared, Beliefs], Block]) -> Block:
    """A section for every comparison that gives it anything. Where there are several, each is under its name."""
    if len(comparisons) == 1:
        return section(comparisons[0], beliefs)
    given = (each for each in comparisons if not each.is_withheld)
    return Group(*(under_its_name(each, section(each, own)) for each, own in with_beliefs(given, beliefs)))


def earlier_look(comparison: PlannedComparison) -> int | None:
    """The look that its figures are from, if that is not the report's."""
    if isinstance(comparison, Comparison) and comparison.now.analysed and not comparison.is_current:
        return comparison.now.number
    return None


def name_with_look(comparison: PlannedComparison) -> str:
    if number := earlier_look(comparison):
        return f"{comparison_name(comparison)} (at look {number})"
    return comparison_name(comparison)


def as_at(comparison: PlannedComparison) -> str | None:
    """Why a comparison's figures are not those of a look that is still under way."""
    if not isinstance(comparison, Comparison) or not comparison.now.analysed:
        return None
    look = comparison.now
    if look.spec.dropped:
        return f"The arm was dropped after look {look.number}, and the figures are from that look."
    if comparison.is_current and comparison.kind.has_ended:
        return None
    if look.spec.final:
        return f"Its final analysis was at look {look.number}."
    if not comparison.is_current:
        return f"It was not analysed at this look; the figures are from look {look.number}."
    return None


def already_met_at(comparison: PlannedComparison) -> int | None:
    """The look at which the charter's testing procedure passed it, which no later result can undo."""
    if isinstance(comparison, Comparison) and comparison.verdict:
        return comparison.standing.shown_at
    return None


def _at_alpha(comparison: PlannedComparison) -> str:
    plan, whole = comparison.plan, comparison.whole
    if comparison.question in under_dunnett(whole):
        return "at Dunnett's boundary, which shares alpha among the arms"
    if plan.spec.efficacy and plan.spec.efficacy.probability is not None:
        return "by its design's own rule, which rests on a probability"
    sides = "two" if plan.sides == 2 else "one"
    alpha = f"at a {sides}-sided alpha of {fmt.as_given(float(f'{plan.alpha:.3g}'))}"
    graph = graph_of(whole)
    if whole.design.multiplicity and not (graph and str(comparison.question) in graph.hypotheses):
        return f"{alpha}, outside the charter's testing procedure"
    if comparison.awaits_alpha:
        return f"{alpha}, which it gets only if others are rejected first"
    return alpha


def standard_of_success(comparison: PlannedComparison) -> str:
    text = f"Success is judged {_at_alpha(comparison)}."
    if number := already_met_at(comparison):
        text += f" The charter's test was already met at look {number}."
    return text


def alpha_sentence(trial: PlannedTrial) -> str:
    """To follow a sentence on the first comparison's chance of success."""
    return f" {standard_of_success(trial.first)}" if trial.has_several else ""


def no_alpha_sentence(comparison: Comparison) -> str | None:
    if comparison.kind.holds_predictions and comparison.awaits_alpha and not comparison.has_ended:
        return "It is not tested until another hypothesis succeeds, so no chance of success is given yet."
    return None


def every_posterior(comparison: PlannedComparison, beliefs: Beliefs) -> str:
    """Those that outside evidence enters, which are the first comparison's alone."""
    if beliefs.others:
        return f"every posterior for “{comparison_name(comparison)}” (and for no other comparison)"
    return "every posterior"


def likelihood_name(exact: ExactLikelihood) -> str:
    return _LIKELIHOODS[exact.kind]


def _why_not_normal(comparison: Comparison, beliefs: Beliefs) -> str:
    reason = beliefs.basis(comparison.now).reason
    if reason == "small_sample":
        return "the spread is estimated from few patients"
    if reason == "few_events":
        if comparison.now.cuts:
            return "wherever the scale is cut, an arm has two patients or fewer on one side"
        if min(arm.events for arm in comparison.now.arms if arm.events is not None) > FEW_EVENTS:
            return "all but two or fewer of an arm's patients had the event"
        return "an arm has two events or fewer"
    if reason == "no_estimate":
        return f"the {words_of(comparison).measure} has no estimate with a standard error"
    return "the design's test is exact" if beliefs.spec.likelihood is None else "the exact likelihood was asked for"


def _not_adjusted(exact: ExactLikelihood) -> str | None:
    if not exact.unadjusted_for:
        return None
    return f"It is not adjusted for the {fmt.listed(list(exact.unadjusted_for))}."


def _exact_in_full(exact: ExactLikelihood, why: str) -> str:
    text = (
        f"Because {why}, the posteriors rest on the likelihood itself, not on a normal curve fitted to it. "
        f"That is {likelihood_name(exact)}."
    )
    if exact.dispersion >= _LEAST_DISPERSION:
        text += (
            f" Patients' counts vary {fmt.number(exact.dispersion, 2)} times as much as chance alone would "
            "make them, so its log is divided by that."
        )
    return sentences(text, _not_adjusted(exact))


def choice_sentence(comparison: Comparison, beliefs: Beliefs) -> str | None:
    """Which likelihood is used and why, for any look but one that has the normal one as a matter of course."""
    look, basis = comparison.now, beliefs.basis(comparison.now)
    if basis.exact and basis.curve:
        return _exact_in_full(basis.exact, _why_not_normal(comparison, beliefs))
    if basis.reason is None or beliefs.normal_likelihood(look) is None:
        return None
    rough = f"It is only a rough guide here, because {_why_not_normal(comparison, beliefs)}."
    if beliefs.spec.likelihood == "normal":
        return f"The normal likelihood is used, as was asked. {rough}"
    lacking = "This look is given as an estimate, so it"
    if look.spec.estimate is None:
        lacking = f"The {words_of(comparison).measure}"
    if basis.reason == "asked":
        return f"{lacking} has only the normal likelihood. That is used, though the exact one was asked for."
    return f"{lacking} has only the normal likelihood. {rough}"


def choice_in_brief(comparison: Comparison, beliefs: Beliefs) -> str | None:
    """For the body; the methods have the rest."""
    basis = beliefs.basis(comparison.now)
    if not (basis.exact and basis.curve):
        return choice_sentence(comparison, beliefs)
    why = _why_not_normal(comparison, beliefs)
    text = f"Because {why}, the posteriors rest on the likelihood itself, not on a normal curve."
    return sentences(text, _not_adjusted(basis.exact))


def covariates_sentence(comparison: Comparison, beliefs: Beliefs) -> str | None:
    """Why an opinion may be convinced where the test is not passed, or the reverse."""
    exact = beliefs.basis(comparison.now).exact
    if not comparison.now.has_two_analyses or (exact and "covariates" in exact.unadjusted_for):
        return None
    if all(isinstance(view.belief, RateEffect) for view in beliefs.after(comparison.now)):
        return None
    return "Unlike the test, this rests on the analysis with covariates."


def change_sentence(looks: Sequence[Look], beliefs: Beliefs) -> str:
    """For a table whose looks do not all rest on one kind of likelihood."""
    exact = [look.name.lower() for look in looks if beliefs.basis(look).curve]
    if not exact or not any(map(beliefs.normal_likelihood, looks)):
        return ""
    return f"The likelihood itself is used at {fmt.listed(exact)}, and the normal one otherwise."


def flat_prior_sentence(comparison: Comparison, beliefs: Beliefs) -> str | None:
    """Why a flat prior has no posterior, if that is so."""
    curve, words = beliefs.basis(comparison.now).curve, words_of(comparison)
    updated = [view.opinion for view in beliefs.after(comparison.now)]
    flat = [opinion for opinion in beliefs.opinions if not opinion.prior.proper and opinion not in updated]
    if curve is None or not flat:
        return None
    arm = words.treatment if curve.open_side > 0 else words.control
    return (
        f"No figures can be given for the flat prior {quoted_labels(flat)}. These data set no limit on how far the "
        f"{words.measure} might favour {arm}, and a flat prior sets none either, so it has no proper posterior."
    )


def left_out(what: str, comparison: Comparison, beliefs: Beliefs) -> Block | None:
    """The entry for something that this look lacks only because it does not use the normal likelihood."""
    if beliefs.basis(comparison.now).curve is None:
        return None
    why = _why_not_normal(comparison, beliefs)
    return omitted(what, f"This needs the normal likelihood, which is not used because {why}.")
