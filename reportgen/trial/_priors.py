"""From a prior as written to a belief on the internal scale."""

import math
from dataclasses import dataclass

from reportgen.errors import DesignError
from reportgen.stats import bayes
from reportgen.stats._numerics import NoRootError, rising_root
from reportgen.trial._design_spec import DesignSpec
from reportgen.trial._measures import Binary
from reportgen.trial._prior_spec import PriorSpec
from reportgen.trial._scale import Scale


@dataclass(frozen=True)
class PriorMaker:
    """`size` is the design's, which a handicap is a share of."""

    scale: Scale
    design: DesignSpec
    size: float | None

    def distribution(self, spec: PriorSpec) -> bayes.Distribution:
        return self.rate_belief(spec) if spec.family == "beta" or self.scale.measure.arms == 1 else self.belief(spec)

    def rate_belief(self, spec: PriorSpec) -> bayes.RateEffect:
        measure, rate = self.scale.measure, self._beta(spec)
        if isinstance(measure, Binary):
            return bayes.RateEffect(rate, rate, measure.contrast, self.scale.sign, self.scale.analysis_null)
        return bayes.RateEffect(rate, None, "difference", self.scale.sign, self.scale.null_value)

    def _beta(self, spec: PriorSpec) -> bayes.Beta:
        if spec.family in ("beta", "reference"):
            return bayes.Beta(spec.a or 1.0, spec.b or 1.0)
        ends = self.scale.null_value, self.design.alternative or 0.0
        mean, other = ends if spec.family == "sceptical" else ends[::-1]

        def weighing(size: float) -> bayes.Beta:
            return bayes.Beta(mean * size, (1 - mean) * size)

        def excess(log_size: float) -> float:
            prior = weighing(math.exp(log_size))
            return (spec.tail or 0.05) - (prior.above(other) if other > mean else prior.below(other))

        if isinstance(spec.handicap, float):
            return weighing(spec.handicap * (self.size or 0))
        # From the strong side: a very weak beta also has a thin tail, since its mass runs to 0 and 1.
        try:
            return weighing(
                math.exp(rising_root(excess, math.log(3 * mean * (1 - mean) / (other - mean) ** 2), 0.25, doublings=5))
            )
        except NoRootError:
            raise DesignError(
                f"no beta prior with mean {mean:g} has that tail beyond {other:g}; give a beta prior's a and b"
            ) from None

    def belief(self, spec: PriorSpec) -> bayes.Belief:
        """For a normal likelihood. A pair of betas stands in by its mean and variance."""
        if spec.family == "beta":
            return bayes.Normal(*self.rate_belief(spec).moments())
        if spec.family == "reference":
            return bayes.Reference()
        if spec.family == "normal":
            assert spec.centre is not None
            return bayes.Normal(self.scale.internal(spec.centre), spec.sd or self._sd_for(spec.size))
        alternative = math.nan if self.design.alternative is None else self.scale.internal(self.design.alternative)
        if isinstance(spec.handicap, float):
            assert self.size is not None
            sd = self._sd_for(spec.handicap * self.size)
        else:
            sd = bayes.sceptical(alternative, spec.tail or 0.05).sd
        return bayes.Normal(alternative if spec.family == "enthusiastic" else 0.0, sd)

    def _sd_for(self, size: float | None) -> float:
        variance = self.scale.measure.prior_variance(self.design)
        assert variance is not None
        assert size is not None
        return math.sqrt(variance / size)


def default_priors(design: DesignSpec) -> dict[str, PriorSpec]:
    priors = {"reference": PriorSpec(family="reference")}
    if design.alternative is not None:
        priors |= {"sceptical": PriorSpec(family="sceptical"), "enthusiastic": PriorSpec(family="enthusiastic")}
    return priors
