"""The methods behind a report's Interpretation, in words."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from reportgen.analysis import Comparison, PlannedComparison, PlannedTrial, TrialAtLook
from reportgen.analysis.beliefs import (
    Beliefs,
    Opinion,
    benefit_and_harm,
    in_patients,
    subgroups_in_proportion,
    with_beliefs,
)
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._opinions import choice_sentence, every_posterior
from reportgen.sections.methods import Method
from reportgen.stats.bayes import APART, APART_SD, SYSTEM_SD, WITHIN_SD, Belief, RateEffect

_UPDATE = (
    r"With an estimate $x$ whose standard error is $s$, a normal prior with mean $m$ and standard deviation $t$ becomes"
    "\n\n"
    r"$$\theta \mid x \sim N\left(\frac{m s^2 + x t^2}{s^2 + t^2}, \frac{s^2 t^2}{s^2 + t^2}\right)$$"
)
_SENSITIVITY = Method(
    "Sensitivity.",
    "The analysis is repeated over a grid of normal priors, by mean and standard deviation.",
    ("Emerson 2007",),
)
_LIKELIHOOD = "The likelihood."


def interpretation_methods(trial: PlannedTrial, beliefs: Beliefs) -> Iterator[Method]:
    methods = list(_of_one(trial.first, beliefs))
    if trial.has_several:
        yield _several(trial, beliefs)
    yield from methods
    yield from _only_for_further(trial, beliefs, methods)
    yield from _when_asked_for(beliefs)
    yield from _shrinkage(trial)
    if isinstance(trial, TrialAtLook) and benefit_and_harm(beliefs, trial):
        yield Method(
            "Benefit and harm together.",
            "Each arm's risk of each outcome has Jeffreys's prior. A risk from a curve counts as many patients as "
            "would give its precision with no censoring. The two differences in risk are joined by a normal copula, "
            "whose correlation comes from each patient's part in both, and is taken as none from summaries.",
        )


def _several(trial: PlannedTrial, beliefs: Beliefs) -> Method:
    text = (
        "Each comparison of a treatment with control is interpreted separately, on the scale of its own measure and "
        "under its endpoint's priors and range of equivalence. An endpoint that was given no priors has a flat one "
        "and, if it has an alternative of its own, a sceptical and an enthusiastic one made from that. Nothing is "
        "borrowed between endpoints or arms, and no probability is adjusted for multiplicity."
    )
    if not trial.kind.has_ended:
        text += " A chance of success is for one comparison at the alpha stated, and ignores any gained later."
    exact = [
        f"“{comparison_name(each)}”"
        for each, own in with_beliefs(trial.comparisons[1:], beliefs)
        if isinstance(each, Comparison) and own.basis(each.now).curve
    ]
    if exact:
        text += f" The likelihood itself, not a normal curve, is used for {fmt.listed(exact)}."
    text += f" The methods below are described for “{comparison_name(trial.first)}”."
    return Method("Several comparisons.", text)


def _only_for_further(trial: PlannedTrial, beliefs: Beliefs, given: Sequence[Method]) -> Iterator[Method]:
    """What the first comparison did not need. The grid is drawn for it alone, and `_several` has the likelihoods."""
    said = {_SENSITIVITY.lead, _LIKELIHOOD, *(method.lead for method in given)}
    for each, own in with_beliefs(trial.comparisons[1:], beliefs):
        for method in _of_one(each, own):
            if method.lead not in said:
                said.add(method.lead)
                yield replace(method, text=f"As for “{comparison_name(each)}”. {method.text}")


def _of_one(comparison: PlannedComparison, beliefs: Beliefs) -> Iterator[Method]:
    if isinstance(comparison, Comparison):
        return _at_a_look(comparison, beliefs)
    return _before_the_trial(comparison, beliefs)


def _before_the_trial(comparison: PlannedComparison, beliefs: Beliefs) -> Iterator[Method]:
    if any(isinstance(opinion.prior, Belief) for opinion in beliefs.opinions):
        yield _updating(comparison, beliefs, is_exact=False)
    yield from _beta_priors(comparison, beliefs, beliefs.opinions)
    if beliefs.before and comparison.plan.size:
        yield Method(
            "Assurance.",
            "Power and the distribution of the trial's size are averaged over each prior by numerical integration.",
            ("Spiegelhalter 1994",),
        )
    if comparison.plan.effect_design and not words_of(comparison).one_arm:
        yield _SENSITIVITY
    yield from _outside_evidence(comparison, beliefs, comparison.look_number)


def _at_a_look(comparison: Comparison, beliefs: Beliefs) -> Iterator[Method]:
    look = comparison.now
    used, is_exact = [view.opinion for view in beliefs.after(look)], beliefs.is_exact(look)
    if any(isinstance(opinion.prior, Belief) for opinion in used):
        yield _updating(comparison, beliefs, is_exact=is_exact)
    if choice := choice_sentence(comparison, beliefs):
        yield Method(_LIKELIHOOD, choice)
    yield from _beta_priors(comparison, beliefs, used)
    if (found := in_patients(beliefs, comparison)) and found.link != "difference":
        text = (
            "The control risk is integrated out jointly with the effect: given the effect, the higher arm's risk has "
            "Jeffreys's prior and both arms' binomial likelihood. Beta priors give both risks directly."
        )
        if found.is_typed:
            text = "Each posterior's quantiles are carried through the stated control risk, and no risk may pass 100%."
        yield Method("Differences in risk.", f"{text} Their intervals have equal tails.")
    # Without the normal likelihood, only a prior on the rates can be checked.
    checked = [opinion for opinion in used if not is_exact or isinstance(opinion.prior, RateEffect)]
    if beliefs.before and checked:
        yield Method(
            "Prior against data.",
            "The check of prior against data is twice the smaller tail, at the observed result, of the results "
            "that the prior would predict.",
            ("Box 1980",),
        )
    if used and comparison.kind.holds_predictions and comparison.plan.size:
        yield Method(
            "Predictions.",
            "The data still to come are predicted from each posterior, and taken to follow the same effect "
            "as those so far.",
            ("Spiegelhalter 1994",),
        )
    if beliefs.normal_likelihood(look) and not words_of(comparison).one_arm:
        yield _SENSITIVITY
    yield from _outside_evidence(comparison, beliefs, look.number)
    if shrunken := subgroups_in_proportion(beliefs, comparison):
        yield Method(
            "Subgroups in proportion.",
            f"For each factor separately, the {words_of(comparison).analysed_measure} in its levels is normal about a "
            "common mean with a flat prior. The standard deviation between levels is half-normal with scale "
            f"{shrunken.spread:.3g}, and is integrated out numerically. A level with few events enters by the normal "
            "curve that best stands in for its exact likelihood. No other prior or outside evidence enters.",
        )


def _updating(comparison: PlannedComparison, beliefs: Beliefs, *, is_exact: bool) -> Method:
    likelihood = "the likelihood itself" if is_exact else "a normal likelihood"
    text = (
        f"Each prior for the {words_of(comparison).analysed_measure} is updated with {likelihood}. The calculation is "
        "exact or by numerical integration, with no Markov chain. Posteriors are summarised by their median and "
        f"{beliefs.spec.interval.replace('_', '-')} {level_name(beliefs.level)} interval."
    )
    return Method("Prior to posterior.", text, ("Spiegelhalter 1994",), "" if is_exact else _UPDATE)


def _beta_priors(comparison: PlannedComparison, beliefs: Beliefs, used: Sequence[Opinion]) -> Iterator[Method]:
    words = words_of(comparison)
    if words.scale.measure.splits_events and any(opinion.spec.family == "beta" for opinion in used):
        text = (
            f"A beta prior is for the share of the events with {words.treatment} at equal exposure, whose odds are "
            "the rate ratio. The likelihood allows for the exposures observed."
        )
        yield Method("Beta priors.", text)
    if any(isinstance(opinion.prior, RateEffect) for opinion in used):
        each = "" if words.one_arm else ", in each arm independently,"
        text = (
            f"A beta prior for the rate{each} is updated with the binomial likelihood, and summarised by its "
            f"median and {level_name(beliefs.level)} interval."
        )
        if not comparison.kind.has_ended:
            text += " Predictive probabilities sum the beta-binomial chances of every final result that would succeed."
        yield Method("Beta priors.", text, ("Saville 2014",))


def _outside_evidence(comparison: PlannedComparison, beliefs: Beliefs, look_number: int) -> Iterator[Method]:
    if known := beliefs.external(look_number):
        yield Method(
            "Outside evidence.",
            f"Outside evidence ({fmt.listed(list(known))}) enters {every_posterior(comparison, beliefs)} as a further "
            "normal likelihood for the same effect. The checks of conflict and of sensitivity use this trial's data "
            "alone.",
            ("Spiegelhalter 1994",),
        )


def _when_asked_for(beliefs: Beliefs) -> Iterator[Method]:
    every = (beliefs, *beliefs.others.values())
    opinions = [opinion for each in every for opinion in each.opinions]
    if any(opinion.spec.experts for opinion in opinions):
        yield Method(
            "Experts.",
            "The experts' histograms are pooled, and a normal prior is fitted on the analysis scale.",
            ("Spiegelhalter 1994",),
        )
    if any(opinion.spec.family == "typical_trial" for opinion in opinions):
        yield Method(
            "A typical trial.",
            "This prior mixes four normals centred on no effect, as van Zwet, Schwab and Senn (2021) fitted to the "
            "Cochrane database. It is scaled by the trial's final standard error or, until then, the planned one.",
        )
    if any(opinion.spec.heterogeneity == 0 for opinion in opinions):
        yield Method("A common effect.", "Earlier trials taken to share one effect are pooled by their precision.")
    if any(opinion.spec.trials and opinion.spec.heterogeneity != 0 for opinion in opinions):
        yield Method(
            "Earlier trials.",
            "A normal random-effects model predicts the effect in a new trial, with the spread between "
            "trials integrated out numerically.",
            ("Spiegelhalter 1994",),
        )
    if any(each.spec.partition for each in every):
        yield Method(
            "Prior partitioning.",
            "Bounds are taken over all priors that spread a given chance evenly on the range of equivalence "
            "and meet given quantiles.",
            ("Sargent 1996",),
        )
    if any(each.spec.contamination for each in every):
        yield Method(
            "Contamination.",
            "Bounds are taken over all mixtures of one prior with an arbitrary other.",
            ("Greenhouse 1995",),
        )
    if beliefs.spec.decision:
        yield Method(
            "Decision analysis.",
            "The expected net gain is maximised by backward induction over the posterior mean and the size so far, "
            "choosing at each stage whether to stop and how large the next group should be.",
            ("Berry 1988", "Cressie 1992"),
        )


def _shrinkage(trial: PlannedTrial) -> Iterator[Method]:
    if not isinstance(trial, TrialAtLook) or trial.cohort is None or words_of(trial.first).one_arm:
        return
    events = trial.cohort.adverse_events
    if events is not None and len(events.patient):
        yield Method(
            "Adverse events in proportion.",
            "Each term's log odds ratio has the exact conditional likelihood. A body system is quiet, with no effect "
            "on any term, or affected, with a uniform prior on the share of systems affected. In an affected system, a "
            f"quarter, a half, three quarters or all of the terms are normal with standard deviation {WITHIN_SD:g} "
            f"about a mean that is normal with mean 0 and standard deviation {SYSTEM_SD:g}. Any term has a fixed "
            f"{APART:.0%} chance of standing apart, with mean 0 and standard deviation {APART_SD:g}; that is also the "
            "prior for a term taken alone. Terms are treated as independent, and each treatment is fitted separately, "
            "by numerical integration. The odds ratio shown is the exponential of the posterior mean.",
        )
