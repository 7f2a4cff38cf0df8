"""Each subgroup's effect, drawn towards the others of its factor."""

import math
from dataclasses import dataclass

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._look import Look
from reportgen.analysis._subgroups import Level
from reportgen.analysis.beliefs._community import Beliefs, basis_of
from reportgen.analysis.beliefs._once import once
from reportgen.stats.bayes import Normal, normal_stand_in, shrink_levels

_SPREAD_OF_LOG_RATIOS = 0.25


@dataclass(frozen=True, repr=False)
class Shrunken:
    """One level of a factor, with an equal-tailed interval."""

    title: str  # of the factor
    raw: Level
    median: float
    interval: tuple[float, float]
    p_benefit: float

    @property
    def moved(self) -> float:
        return 0.0 if self.raw.estimate is None else abs(self.median - self.raw.estimate)


@dataclass(frozen=True, repr=False)
class InProportion:
    """`spread` is the scale of the half-normal prior on the spread between a factor's levels."""

    spread: float
    factors: dict[str, list[Shrunken]]

    @property
    def moved_most(self) -> Shrunken | None:
        """None if no level has both an estimate and another level to be drawn to."""
        levels = [each for levels in self.factors.values() for each in levels if each.moved > 1e-9 * self.spread]
        return max(levels, key=lambda each: each.moved, default=None)


@once
def subgroups_in_proportion(beliefs: Beliefs, comparison: Comparison) -> InProportion | None:
    """None without subgroups, or without an overall estimate, when the common mean would have no posterior."""
    look = comparison.now
    if comparison.role != "primary" or look.estimate is None or not look.se:
        return None
    spread = beliefs.spec.subgroup_spread or _usual_spread(beliefs, look.se)
    near = Normal(look.estimate, math.hypot(look.se, spread))
    factors = {}
    for factor, found in comparison.subgroups.items():
        levels = found.levels if found else []
        likelihoods = [_likelihood(level.look, near) for level in levels]
        if found and any(likelihoods):
            factors[factor] = [
                Shrunken(found.title, level, belief.quantile(0.5), belief.interval(beliefs.level), belief.above(0.0))
                for level, belief in zip(levels, shrink_levels(likelihoods, spread), strict=True)
            ]
    return InProportion(spread, factors) if factors else None


def _usual_spread(beliefs: Beliefs, overall_se: float) -> float:
    scale, alternative = beliefs.plan.scale, beliefs.plan.alternative
    if alternative is not None:
        # Under a margin of non-inferiority the alternative may be no effect, so it is measured from the margin.
        return max(alternative, alternative - scale.no_effect) / 2
    return _SPREAD_OF_LOG_RATIOS if scale.measure.is_ratio else overall_se


def _likelihood(level: Look, near: Normal) -> Normal | None:
    if any(arm.n == 0 for arm in level.arms):
        return None
    basis = basis_of(level, None)
    if basis.exact:
        return normal_stand_in(basis.curve, near) if basis.curve else None
    if level.estimate is not None and level.se:
        return Normal(level.estimate, level.se)
    return None
