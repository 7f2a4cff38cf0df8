"""From a prior as written to a belief on the internal scale.

People may state an effect as a gain in survival, as a histogram, or as another study's result.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_expit

from reportgen.errors import DesignError
from reportgen.stats import Z_95, Array, bayes, floats
from reportgen.stats.bayes import (
    ExactPosterior,
    LikelihoodCurve,
    Normal,
    beta_with_tail,
    beta_with_weight,
    fit_histogram,
    pool_opinions,
)
from reportgen.trial._design_spec import DesignSpec, Evidence, PriorSpec
from reportgen.trial._scale import Scale


@dataclass(frozen=True)
class Stated:
    """With a `baseline`, values are absolute gains over that survival; without, natural effects."""

    scale: Scale
    baseline: float | None = None

    def objection(self, value: float) -> str | None:
        if self.baseline is None:
            return self.scale.objection(value)
        if not 0 < self.baseline + value < 1:
            return (
                f"a gain of {value:g} on a baseline of {self.baseline:g} means a survival of "
                f"{self.baseline + value:.0%}; expected between 0% and 100%"
            )
        return None

    def internal(self, value: float) -> float:
        if self.baseline is not None:
            value = self.scale.measure.from_survival(self.baseline, self.baseline + value, self.scale.sign)
        return self.scale.internal(value)

    def internal_range(self, ends: tuple[float, float]) -> tuple[float, float]:
        first, second = sorted(map(self.internal, ends))
        return first, second


@dataclass(frozen=True)
class Elicitation:
    """`through_null` is false when the pool has no usable chance of no benefit, and the fit uses its quartiles."""

    stated: Stated
    edges: Array
    pooled: Array
    fit: Normal
    through_null: bool


def elicit(spec: PriorSpec, scale: Scale) -> Elicitation:
    assert spec.edges is not None and spec.experts is not None
    stated, edges = Stated(scale, spec.baseline), floats(spec.edges)
    histograms = [expert.percentages for expert in spec.experts.values()]
    try:
        pooled = pool_opinions(histograms, logarithmic=spec.pooling == "logarithmic")
    except ValueError as error:
        raise DesignError(str(error)) from None
    return Elicitation(stated, edges, pooled, *fit_histogram(edges, pooled, stated.internal))


def experts_range(spec: PriorSpec) -> tuple[float, float] | None:
    """The mean of the experts' own ranges of equivalence, as they stated them."""
    ranges = [expert.equivalence for expert in (spec.experts or {}).values() if expert.equivalence]
    if not ranges:
        return None
    return sum(low for low, _ in ranges) / len(ranges), sum(high for _, high in ranges) / len(ranges)


def evidence_likelihood(evidence: Evidence, scale: Scale, design: DesignSpec) -> Normal:
    if evidence.ci:
        low, high = scale.internal_range(evidence.ci)
        se = (high - low) / (2 * Z_95)
    else:
        se = evidence.se or math.sqrt((scale.measure.prior_variance(design) or 0) / (evidence.size or 1))
    return Normal(scale.internal(evidence.estimate), se)


@dataclass(frozen=True)
class PriorMaker:
    """`size` is the design's, which a handicap is a share of."""

    scale: Scale
    design: DesignSpec
    size: float | None

    def distribution(self, spec: PriorSpec) -> bayes.Distribution:
        if self.scale.measure.splits_events:
            return self.belief(spec)
        return self.rate_belief(spec) if spec.is_on_rates or self.scale.measure.arms == 1 else self.belief(spec)

    def rate_belief(self, spec: PriorSpec) -> bayes.RateEffect:
        rate = self._beta(spec)
        if rates := self.scale.measure.rates:
            return bayes.RateEffect(rate, rate, rates.contrast, self.scale.sign, self.scale.analysis_null)
        return bayes.RateEffect(rate, None, "difference", self.scale.sign, self.scale.null_value)

    def _beta(self, spec: PriorSpec) -> bayes.Beta:
        if spec.components:
            parts = [(part.weight or 0.0, self._beta(part)) for part in spec.components]
            columns = zip(*((part.a, part.b, weight * part.weights) for weight, part in parts), strict=True)
            return bayes.Beta(*map(np.concatenate, columns))
        if spec.family in ("beta", "reference"):
            return bayes.Beta(spec.a or 1.0, spec.b or 1.0)
        ends = self.scale.null_value, self.design.alternative or 0.0
        mean, other = ends if spec.family == "sceptical" else ends[::-1]
        if isinstance(spec.handicap, float):
            return beta_with_weight(mean, spec.handicap * (self.size or 0))
        return beta_with_tail(mean, other, spec.tail or 0.05)

    def belief(self, spec: PriorSpec) -> bayes.Belief:
        """For a normal likelihood. A pair of betas stands in by its mean and variance."""
        if spec.a and spec.b and self.scale.measure.splits_events:
            return self._on_share(spec.a, spec.b)
        if spec.is_on_rates:
            return bayes.Normal(*self.rate_belief(spec).moments())
        if spec.family == "reference":
            return bayes.Reference()
        if spec.components:
            return bayes.mixture([(part.weight or 0.0, self.belief(part)) for part in spec.components])
        if spec.experts:
            return elicit(spec, self.scale).fit
        if spec.trials:
            return self._from_earlier_trials(spec)
        if spec.centre is not None:
            return self._around(spec, spec.centre)
        alternative = math.nan if self.design.alternative is None else self.scale.internal(self.design.alternative)
        if isinstance(spec.handicap, float):
            assert self.size is not None
            sd = self._sd_for(spec.handicap * self.size)
        else:
            sd = bayes.sceptical(alternative, spec.tail or 0.05).sd
        return bayes.Normal({"enthusiastic": alternative, "pessimistic": -alternative}.get(spec.family, 0.0), sd)

    def _on_share(self, a: float, b: float) -> bayes.Belief:
        """At equal exposure, the log odds of the treatment's share of the events is the log rate ratio."""

        def log_density(effects: Array) -> Array:
            ratios = self.scale.sign * effects + self.scale.analysis_null
            return np.asarray(a * log_expit(ratios) + b * log_expit(-ratios))

        return ExactPosterior(None, LikelihoodCurve.of(log_density, self.scale.no_effect))

    def _around(self, spec: PriorSpec, value: float) -> bayes.Belief:
        stated = Stated(self.scale, spec.baseline)
        centre = stated.internal(value)
        if spec.family == "lump":
            return bayes.lump(centre)
        if spec.beyond is not None:
            sd = bayes.sceptical(abs(stated.internal(spec.beyond) - centre), spec.tail or 0.05).sd
        else:
            sd = spec.sd or self._sd_for(spec.size)
        if spec.lower is None and spec.upper is None:
            return bayes.Normal(centre, sd)
        rising = 1 if spec.baseline else self.scale.sign
        ends = [
            side * rising * math.inf if end is None else stated.internal(end)
            for side, end in ((-1, spec.lower), (1, spec.upper))
        ]
        return bayes.truncated_normal(centre, sd, min(ends), max(ends))

    def heterogeneity(self, spec: PriorSpec) -> float:
        return 0.5 if spec.heterogeneity is None else spec.heterogeneity

    def meta_analysis(self, spec: PriorSpec) -> bayes.MetaAnalysis:
        trials = [evidence_likelihood(trial, self.scale, self.design) for trial in (spec.trials or {}).values()]
        return bayes.meta_analysis(
            [trial.mean for trial in trials], [trial.sd for trial in trials], self.heterogeneity(spec), spec.discount
        )

    def _from_earlier_trials(self, spec: PriorSpec) -> bayes.Belief:
        predicted = self.meta_analysis(spec).new_trial
        if not spec.robust:
            return predicted
        # The vague part has the weight of one event or patient.
        variance = self.scale.measure.prior_variance(self.design)
        vague = bayes.Normal(0.0, math.sqrt(variance) if variance else 10 * predicted.moments()[1])
        return bayes.mixture([(1 - spec.robust, predicted), (spec.robust, vague)])

    def _sd_for(self, size: float | None) -> float:
        variance = self.scale.measure.prior_variance(self.design)
        assert variance is not None
        assert size is not None
        return math.sqrt(variance / size)


def risk_link(scale: Scale) -> bayes.RiskLink | None:
    """How the effect turns one arm's risk into the other's; None if it does not."""
    measure = scale.measure
    if measure.rates:
        return measure.rates.contrast
    if not measure.takes_survival_gain:
        return None
    return "hazard" if measure.is_ratio else "difference"


def default_priors(design: DesignSpec) -> dict[str, PriorSpec]:
    priors = {"reference": PriorSpec(family="reference")}
    if design.alternative is not None:
        priors |= {"sceptical": PriorSpec(family="sceptical"), "enthusiastic": PriorSpec(family="enthusiastic")}
    return priors
