"""The methods behind a report's Interpretation, in words."""

from collections.abc import Iterator
from dataclasses import replace

from reportgen.analysis import Comparison, PlannedTrial, TrialAtLook
from reportgen.analysis.beliefs import Beliefs, with_beliefs
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._opinions import choice_sentence
from reportgen.sections.interpretation._safety import shrinkage_method
from reportgen.sections.methods import Method
from reportgen.stats.bayes import Belief, RateEffect

_UPDATE = (
    r"With an estimate $x$ whose standard error is $s$, a normal prior with mean $m$ and standard deviation $t$ becomes"
    "\n\n"
    r"$$\theta \mid x \sim N\left(\frac{m s^2 + x t^2}{s^2 + t^2}, \frac{s^2 t^2}{s^2 + t^2}\right)$$"
)


def _further(beliefs: Beliefs) -> Iterator[Method]:
    opinions = [opinion for each in (beliefs, *beliefs.others.values()) for opinion in each.opinions]
    if any(opinion.spec.experts for opinion in opinions):
        yield Method(
            "Experts.",
            "The experts' histograms are pooled, and a normal prior is fitted on the analysis scale.",
            ("Spiegelhalter 1994",),
        )
    if any(opinion.spec.trials for opinion in opinions):
        yield Method(
            "Earlier trials.",
            "A normal random-effects model predicts the effect in a new trial, with the spread between "
            "trials integrated out numerically.",
            ("Spiegelhalter 1994",),
        )
    if beliefs.spec.partition:
        yield Method(
            "Prior partitioning.",
            "Bounds are taken over all priors that spread a given chance evenly on the range of equivalence "
            "and meet given quantiles.",
            ("Sargent 1996",),
        )
    if beliefs.spec.contamination:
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


def interpretation_methods(subject: PlannedTrial, beliefs: Beliefs) -> Iterator[Method]:
    methods = list(_of_one(subject, beliefs))
    if subject.others:
        yield _several(subject, beliefs)
        # What only a further comparison needs. The sensitivity grid is drawn for the first alone.
        said = {"Sensitivity.", "The likelihood.", *(method.lead for method in methods)}
        for each, own in with_beliefs(subject.comparisons, beliefs)[1:]:
            for method in _of_one(each, own):
                if method.lead not in said:
                    said.add(method.lead)
                    methods.append(replace(method, text=f"As for “{comparison_name(each)}”. {method.text}"))
    yield from methods
    yield from _further(beliefs)
    yield from shrinkage_method(subject)


def _several(subject: PlannedTrial, beliefs: Beliefs) -> Method:
    text = (
        "Each comparison of a treatment with control is interpreted separately, on the scale of its own measure and "
        "under its endpoint's priors and range of equivalence. An endpoint that was given no priors has a flat one "
        "and, if it has an alternative of its own, a sceptical and an enthusiastic one made from that. Nothing is "
        "borrowed between endpoints or arms, and no probability is adjusted for multiplicity."
    )
    if not subject.kind.has_ended:
        text += " A chance of success is for one comparison at the alpha stated, and ignores any gained later."
    pairs = with_beliefs(subject.comparisons, beliefs)[1:]
    if exact := [
        f"“{comparison_name(each)}”"
        for each, own in pairs
        if isinstance(each, TrialAtLook | Comparison) and own.basis(each.now).curve
    ]:
        text += f" The likelihood itself, not a normal curve, is used for {fmt.listed(exact)}."
    text += f" The methods below are described for “{comparison_name(subject)}”."
    return Method("Several comparisons.", text)


def _of_one(subject: PlannedTrial, beliefs: Beliefs) -> Iterator[Method]:
    words = words_of(subject)
    scale = f"the {words.analysed_measure}"
    used = (
        [view.opinion for view in beliefs.after(subject.now)]
        if isinstance(subject, TrialAtLook | Comparison)
        else beliefs.opinions
    )
    exact = isinstance(subject, TrialAtLook | Comparison) and beliefs.is_exact(subject.now)
    if any(isinstance(opinion.prior, Belief) for opinion in used):
        likelihood = "the likelihood itself" if exact else "a normal likelihood"
        text = (
            f"Each prior for {scale} is updated with {likelihood}. The calculation is exact or by numerical "
            "integration, with no Markov chain. Posteriors are summarised by their median and "
            f"{beliefs.spec.interval.replace('_', '-')} "
            f"{level_name(beliefs.level)} interval."
        )
        yield Method("Prior to posterior.", text, ("Spiegelhalter 1994",), "" if exact else _UPDATE)
    if isinstance(subject, TrialAtLook | Comparison) and (choice := choice_sentence(subject, beliefs)):
        yield Method("The likelihood.", choice)
    on_rates = any(isinstance(opinion.prior, RateEffect) for opinion in used)
    if subject.plan.scale.measure.splits_events and any(opinion.spec.family == "beta" for opinion in used):
        text = (
            f"A beta prior is for the share of the events with {words.treatment} at equal exposure, whose odds are "
            "the rate ratio. The likelihood allows for the exposures observed."
        )
        yield Method("Beta priors.", text)
    if on_rates:
        each = "" if words.one_arm else ", in each arm independently,"
        text = (
            f"A beta prior for the rate{each} is updated with the binomial likelihood, and summarised by its "
            f"median and {level_name(beliefs.level)} interval."
        )
        if not subject.kind.has_ended:
            text += " Predictive probabilities sum the beta-binomial chances of every final result that would succeed."
        yield Method("Beta priors.", text, ("Saville 2014",))
    if not isinstance(subject, TrialAtLook | Comparison):
        if beliefs.before and subject.plan.size:
            yield Method(
                "Assurance.",
                "Power and the distribution of the trial's size are averaged over each prior by numerical integration.",
                ("Spiegelhalter 1994",),
            )
    elif beliefs.before and (on_rates if exact else beliefs.after(subject.now)):
        yield Method(
            "Prior against data.",
            "The check of prior against data is twice the smaller tail, at the observed result, of the results "
            "that the prior would predict.",
            ("Box 1980",),
        )
    if (
        isinstance(subject, TrialAtLook | Comparison)
        and subject.kind.holds_predictions
        and subject.plan.size
        and beliefs.after(subject.now)
    ):
        yield Method(
            "Predictions.",
            "The data still to come are predicted from each posterior, and taken to follow the same effect "
            "as those so far.",
            ("Spiegelhalter 1994",),
        )
    on_grid = (
        beliefs.normal_likelihood(subject.now)
        if isinstance(subject, TrialAtLook | Comparison)
        else subject.plan.effect_design
    )
    if on_grid and not words.one_arm:
        yield Method(
            "Sensitivity.",
            "The analysis is repeated over a grid of normal priors, by mean and standard deviation.",
            ("Emerson 2007",),
        )
    if known := beliefs.external(subject.look_number):
        yield Method(
            "Outside evidence.",
            f"Outside evidence ({fmt.listed(list(known))}) enters every posterior as a further normal likelihood for "
            "the same effect. The checks of conflict and of sensitivity use this trial's data alone.",
            ("Spiegelhalter 1994",),
        )
