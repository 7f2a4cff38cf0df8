"""How far a conclusion holds over a class of priors."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, ndtri

from reportgen.stats._numerics import ROOT_TWO_PI, Array, floats, panels, threshold
from reportgen.stats.bayes._beta import Beta
from reportgen.stats.bayes._distribution import Belief
from reportgen.stats.bayes._mixture import log_between


@dataclass(frozen=True)
class Likelihood:
    """One with a single peak at `estimate`. It is normal unless `log_ratio` gives its log, relative to that peak."""

    estimate: float
    se: float
    log_ratio: Callable[[float], float] | None = None

    def log(self, effect: float) -> float:
        if math.isinf(effect):
            return -math.inf
        return self.log_ratio(effect) if self.log_ratio else -0.5 * ((effect - self.estimate) / self.se) ** 2

    def log_best(self, low: float, high: float) -> float:
        return self.log(min(max(self.estimate, low), high))

    def log_mean(self, low: float, high: float) -> float:
        if high == low:
            return self.log(low)
        if self.log_ratio is None:
            return float(log_mean_normal(floats(self.estimate), self.se, low, high)[0])
        effects, weights = panels(np.linspace(low, high, min(2 + int((high - low) / self.se), 12)))
        return float(np.logaddexp.reduce(np.log(weights / (high - low)) + [self.log(effect) for effect in effects]))

    def mirrored(self) -> Self:
        original = self.log_ratio
        return type(self)(-self.estimate, self.se, (lambda effect: original(-effect)) if original else None)


def log_mean_normal(estimates: Array, se: float, low: float, high: float) -> Array:
    if high == low:
        return -0.5 * ((low - estimates) / se) ** 2
    return log_between((low - estimates) / se, (high - estimates) / se) + math.log(ROOT_TWO_PI * se / (high - low))


def contamination_bounds(
    prior: Belief, estimate: float, se: float, weight: float, low: float, high: float
) -> tuple[float, float]:
    """Bounds on the posterior chance of an effect between two values, if a share `weight` of the prior is arbitrary.

    Each bound puts that share on the one point, outside or inside, that the data like best (Greenhouse and Wasserman).
    """
    log_evidence = float(prior.log_marginal(estimate, se)[0]) + math.log(ROOT_TWO_PI * se)
    return contaminated_chance(prior.update(estimate, se), log_evidence, Likelihood(estimate, se), weight, low, high)


def contaminated_chance(
    posterior: Belief, log_evidence: float, likelihood: Likelihood, weight: float, low: float, high: float
) -> tuple[float, float]:
    """The same for any likelihood. `log_evidence` is the prior's marginal likelihood, relative to the peak."""
    if math.isinf(low) or math.isinf(high):
        chance = posterior.below(high) if math.isinf(low) else posterior.above(low)
    else:
        chance = max(1 - posterior.below(low) - posterior.above(high), 0.0)
    if weight == 0:
        return chance, chance
    kept = math.log1p(-weight) - math.log(weight) + log_evidence
    outside = max(likelihood.log_best(-math.inf, low), likelihood.log_best(high, math.inf))
    return chance * float(expit(kept - outside)), chance + (1 - chance) * float(
        expit(likelihood.log_best(low, high) - kept)
    )


def tipping_sd(estimate: float, se: float, level: float = 0.95) -> float:
    """A normal prior centred on zero and narrower than this keeps zero in its interval. Infinite if every one does."""
    excess = (estimate / se / float(ndtri((1 + level) / 2))) ** 2 - 1
    return se / math.sqrt(excess) if excess > 0 else math.inf


def normal_posteriors(means: Array, sds: Array, estimate: float, se: float) -> tuple[Array, Array]:
    """The posterior means and standard deviations, for a whole grid of normal priors."""
    share = sds**2 / (sds**2 + se**2)
    return means + share * (estimate - means), se * np.sqrt(share) + 0 * means


def tipping_weight(null: float, events: int, n: int, level: float) -> float:
    """The least weight at which a beta prior centred on `null` keeps it in its interval. 0 if every one does."""

    def doubt(log_size: float) -> float:
        posterior = Beta(null * math.exp(log_size), (1 - null) * math.exp(log_size)).update(events, n)
        return min(posterior.below(null), posterior.above(null)) - (1 - level) / 2

    return 0.0 if doubt(-5) > 0 else math.exp(threshold(doubt, -5.0, 0.01))
