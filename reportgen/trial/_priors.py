"""From a prior as written to a belief on the internal scale."""

import math
from dataclasses import dataclass

from reportgen.stats import bayes
from reportgen.trial._design_spec import DesignSpec
from reportgen.trial._prior_spec import PriorSpec
from reportgen.trial._scale import Scale


@dataclass(frozen=True)
class PriorMaker:
    """`size` is the design's, which a handicap is a share of."""

    scale: Scale
    design: DesignSpec
    size: float | None

    def belief(self, spec: PriorSpec) -> bayes.Belief:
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
