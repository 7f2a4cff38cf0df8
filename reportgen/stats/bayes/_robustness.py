"""How far a conclusion holds over a class of priors, and prior partitioning (Sargent and Carlin, 1996).

A prior puts `null_probability` evenly on the range of equivalence, which may be a point, and the rest outside it.
The range is rejected when its posterior probability is at most `reject_below`. Of the mass outside, the inferior
share lies below the range. `quantiles` keeps that mass further out, as for a point null within a range.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from reportgen.stats._numerics import ROOT_TWO_PI, Array, floats, normal_density, panels, root_between, threshold
from reportgen.stats.bayes._beta import Beta
from reportgen.stats.bayes._distribution import Belief, Equivalence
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


@dataclass(frozen=True)
class Partition:
    likelihood: Likelihood
    null: Equivalence
    null_probability: float
    reject_below: float
    quantiles: Equivalence | None = None

    @property
    def _log_null(self) -> float:
        return self.likelihood.log_mean(self.null.lower, self.null.upper)

    @property
    def _log_sides(self) -> tuple[float, float]:
        """The best that mass on the inferior side, and on the superior side, can do."""
        ends = self.quantiles or self.null
        lower, upper = min(ends.lower, self.null.lower), max(ends.upper, self.null.upper)
        return self.likelihood.log_best(-math.inf, lower), self.likelihood.log_best(upper, math.inf)

    @property
    def _log_needed(self) -> float:
        """The c of equation 2."""
        return float(logit(self.null_probability) - logit(self.reject_below)) + self._log_null

    def bounds(self, low: float, high: float, below: float, above: float) -> tuple[float, float]:
        """The infimum and supremum of the marginal likelihood outside the range (equations 7 and 8).

        The priors have mass `below` at or under `low`, and `above` over `high`. The supremum puts each mass as
        near the estimate as it may go; that makes a minimum of the maximum printed in equation 8.
        """
        best, null, middle = self.likelihood.log_best, self.null, 1 - below - above
        gaps = [
            (start, end) for start, end in ((low, min(null.lower, high)), (max(null.upper, low), high)) if start < end
        ]
        if middle > 1e-12 and not gaps:
            raise ValueError("the quantiles leave no room outside the range for the mass between them")
        lower_part = (
            best(-math.inf, min(low, null.lower))
            if low <= null.upper
            else max(best(-math.inf, null.lower), best(null.upper, low))
        )
        upper_part = (
            best(max(high, null.upper), math.inf)
            if high >= null.lower
            else max(best(high, null.lower), best(null.upper, math.inf))
        )
        least = min((self.likelihood.log(end) for gap in gaps for end in gap), default=-math.inf)
        most = max((best(*gap) for gap in gaps), default=-math.inf)
        supremum = below * math.exp(lower_part) + above * math.exp(upper_part) + middle * math.exp(most)
        return middle * math.exp(least), supremum

    def greatest_null_probability(self, inferior_shares: Array) -> Array:
        """For each share, the most prior mass on the range that some prior can still overcome (figure 1)."""
        inferior, superior = self._log_sides
        with np.errstate(divide="ignore"):
            best = np.logaddexp(np.log(inferior_shares) + inferior, np.log1p(-inferior_shares) + superior)
        return expit(best - self._log_null + logit(self.reject_below))

    @property
    def null_probability_limits(self) -> tuple[float, float]:
        """Below the first, some prior rejects for every share; above the second, no prior does."""
        first, second = sorted(self.greatest_null_probability(np.array([0.0, 1.0])).tolist())
        return first, second

    @property
    def point_null_limits(self) -> tuple[float, float]:
        """The same for a point null at zero, with the rest of the mass outside the range."""
        return replace(self, null=Equivalence(), quantiles=self.null).null_probability_limits

    @property
    def inferior_shares(self) -> tuple[float, float] | None:
        """The shares for which some prior rejects the range (section 3.1)."""
        low, high = _shares(*(floats(side - self._log_needed) for side in self._log_sides))
        return (float(low[0]), float(high[0])) if max(self._log_sides) >= self._log_needed else None

    def least_share_to_conclude(self, side: int) -> float | None:
        """The one-sided form: the least share on a side (1 is superior) that lets some prior reject everything else."""
        shortfall = self._log_needed - self._log_sides[side > 0]
        return math.exp(shortfall) if shortfall <= 0 else None

    def least_quantile(self, tail: float) -> tuple[float, float] | None:
        """How far towards the estimate a prior's extreme quantile must reach for it to reject (section 3.2).

        The two values are for the other quantile at the range's far end and at infinity. None if no reach is enough.
        """
        if self.likelihood.estimate < self.null.lower:
            null = Equivalence(-self.null.upper, -self.null.lower)
            mirror = Partition(self.likelihood.mirrored(), null, self.null_probability, self.reject_below)
            if (found := mirror.least_quantile(tail)) is None:
                return None
            return -found[0], -found[1]
        near, peak = self.null.upper + 1e-9 * self.likelihood.se, self.likelihood.estimate
        needed = math.exp(self._log_needed)

        def reach(far: float) -> float:
            def excess(high: float) -> float:
                return self.bounds(far, high, tail, tail)[1] - needed

            if excess(near) >= 0:
                return near
            if peak > near and excess(peak) >= 0:
                return root_between(excess, near, peak)
            return math.nan

        ends = reach(self.null.lower), reach(-math.inf)
        return None if peak <= near or math.isnan(ends[0]) else ends

    def tails_to_reject_alternative(self, margin: float) -> float:
        """The least mass beyond `margin` outside the range that lets some prior accept it (equation 6).

        At 0 the bound says nothing: a prior can always hide its mass where the data are not.
        """
        low, high = self.null.lower - margin, self.null.upper + margin
        worst = min(self.likelihood.log(end) for end in (low, high))
        allowed = float(logit(self.null_probability) + logit(self.reject_below)) + self._log_null
        return -math.expm1(min(allowed - worst, 0.0)) + 0.0


def _shares(inferior: Array, superior: Array) -> tuple[Array, Array]:
    """Where share * exp(inferior) + (1 - share) * exp(superior) is at least 1. Empty runs have no length."""
    first, second = np.exp(np.minimum(inferior, 700)), np.exp(np.minimum(superior, 700))
    with np.errstate(divide="ignore", invalid="ignore"):
        tie = np.clip(np.nan_to_num((1 - second) / (first - second)), 0, 1)
    return np.where(second >= 1, 0.0, tie), np.where(first >= 1, 1.0, tie)


def partition_prospects(
    effect: float, se: float, null: Equivalence, null_probability: float, reject_below: float
) -> tuple[float, float]:
    """Table 1, by integration: the chance that some share can reject, and the mean length of those that can."""
    z = np.linspace(-8, 8, 6401)
    estimates = effect + se * z
    needed = logit(null_probability) - logit(reject_below) + log_mean_normal(estimates, se, null.lower, null.upper)
    inferior, superior = (
        -0.5 * (np.maximum(gap, 0) / se) ** 2 - needed for gap in (estimates - null.lower, null.upper - estimates)
    )
    low, high = _shares(inferior, superior)
    margin = np.maximum(inferior, superior)
    # The share of each step over which the margin is positive, taking it as linear there.
    inside = np.clip(np.maximum(margin[1:], margin[:-1]) / np.maximum(np.abs(np.diff(margin)), 1e-300), 0, 1)
    return float(inside @ np.diff(ndtr(z))), float((high - low) @ normal_density(z) * (z[1] - z[0]))
