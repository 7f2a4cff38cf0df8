"""Effects as people state them: as a gain in survival, as a histogram, or as another study's result."""

import math
from dataclasses import dataclass

from reportgen.errors import DesignError
from reportgen.stats._numerics import Z_95, Array, floats
from reportgen.stats.bayes import Normal, pool_opinions
from reportgen.stats.bayes._sources import fit_histogram
from reportgen.trial._design_spec import DesignSpec
from reportgen.trial._prior_spec import Evidence, PriorSpec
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
