"""Mixtures of normals, truncated normals and lumps, worked in logs; and priors from experts or earlier trials.

See Spiegelhalter, Freedman and Parmar (1994), section 4 and appendix A.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri

from reportgen.errors import DesignError
from reportgen.stats import _checks as check
from reportgen.stats._numerics import (
    Array,
    Integers,
    Mask,
    NoRootError,
    floats,
    log_normal_density,
    panels,
    rising_root,
    root_between,
)
from reportgen.stats.bayes._beta import Beta
from reportgen.stats.bayes._distribution import Belief, Normal, with_breaks


def log_between(low: Array, high: Array) -> Array:
    """The log of the standard normal mass between two values, accurate in either tail."""
    flip = low > 0
    near, far = log_ndtr(np.where(flip, -low, high)), log_ndtr(np.where(flip, -high, low))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(high > low, near + np.log(-np.expm1(np.minimum(far - near, 0))), -np.inf)


@dataclass(frozen=True, eq=False)
class Mixture(Belief):
    """Build one with `mixture`, `truncated_normal` or `lump`. A standard deviation of 0 is a lump."""

    log_weights: Array
    means: Array
    sds: Array
    lower_limits: Array
    upper_limits: Array
    _parts: Integers

    @cached_property
    def _weights(self) -> Array:
        return np.exp(self.log_weights)

    @property
    def weights(self) -> Array:
        """Of the components that it was made from."""
        return floats(np.bincount(self._parts, self._weights))

    @cached_property
    def is_smooth(self) -> Mask:
        return self.sds > 0

    @cached_property
    def _scale(self) -> Array:
        return np.where(self.is_smooth, self.sds, 1.0)

    @cached_property
    def _limits(self) -> tuple[Array, Array, Array]:
        """Standardised, with the log mass between them."""
        low, high = (self.lower_limits - self.means) / self._scale, (self.upper_limits - self.means) / self._scale
        return low, high, log_between(low, high)

    @property
    def lumps(self) -> dict[float, float]:
        found: dict[float, float] = {}
        for effect, weight in zip(
            self.means[~self.is_smooth].tolist(), self._weights[~self.is_smooth].tolist(), strict=True
        ):
            found[effect] = found.get(effect, 0.0) + weight
        return found

    def tail(self, effect: float, side: int) -> float:
        low, high, whole = self._limits
        cut = np.clip((effect - self.means) / self._scale, low, high)
        part = np.exp((log_between(cut, high) if side > 0 else log_between(low, cut)) - whole)
        return min(float(self._weights @ np.where(self.is_smooth, part, side * (self.means - effect) > 0)), 1.0)

    def below(self, effect: float) -> float:
        return self.tail(effect, -1)

    def above(self, effect: float) -> float:
        return self.tail(effect, 1)

    @property
    def smooth_components(self) -> list[list[float]]:
        """The mean, standard deviation and limits of each that is not a lump."""
        rows = np.column_stack([self.means, self.sds, self.lower_limits, self.upper_limits])[self.is_smooth]
        return [row.tolist() for row in rows]

    def log_densities(self, effects: ArrayLike) -> Array:
        """A column for each component, times its weight. A lump has none."""
        at = floats(effects)[:, None]
        logs = self.log_weights + log_normal_density(at, self.means, self._scale) - self._limits[2]
        return np.where(self.is_smooth & (at >= self.lower_limits) & (at <= self.upper_limits), logs, -np.inf)

    def density(self, effects: ArrayLike) -> Array:
        return np.exp(self.log_densities(effects)).sum(axis=1)

    def _component_nodes(self, index: int, breaks: ArrayLike) -> tuple[Array, Array]:
        mean, sd = self.means[index], self.sds[index]
        if sd == 0:
            return np.array([mean]), np.ones(1)
        low, high, whole = (float(limit[index]) for limit in self._limits)
        reach = math.hypot(min(max(0.0, low), high), 8.0)
        effects, weights = panels(with_breaks(mean + sd * np.linspace(max(low, -reach), min(high, reach), 13), breaks))
        return effects, weights * np.exp(log_normal_density(effects, mean, sd) - whole)

    def nodes(self, breaks: ArrayLike = ()) -> tuple[Array, Array]:
        parts = [
            (*self._component_nodes(index, breaks), weight)
            for index, weight in enumerate(self._weights)
            if weight > 1e-15
        ]
        return np.concatenate([effects for effects, *_ in parts]), np.concatenate(
            [masses * weight for _, masses, weight in parts]
        )

    @cached_property
    def _moments(self) -> tuple[float, float]:
        if np.isfinite(self.lower_limits).any() or np.isfinite(self.upper_limits).any():
            return super().moments()
        mean = float(self._weights @ self.means)
        return mean, math.sqrt(self._weights @ (self.sds**2 + (self.means - mean) ** 2))

    def moments(self) -> tuple[float, float]:
        return self._moments

    def _updated(self, estimates: Array, se: float) -> tuple[Array, Array, Array]:
        """Each component's posterior mean and deviation, and its weight times its marginal likelihood, as a log."""
        share = self.sds**2 / (self.sds**2 + se**2)
        means, sds = self.means + share * (estimates - self.means), se * np.sqrt(share)
        scale = np.where(self.is_smooth, sds, 1.0)
        kept = log_between((self.lower_limits - means) / scale, (self.upper_limits - means) / scale) - self._limits[2]
        return (
            means,
            sds,
            self.log_weights + log_normal_density(estimates, self.means, np.hypot(self.sds, se)) + kept,
        )

    def update(self, estimate: float, se: float) -> "Mixture":
        """Take in an estimate with a normal likelihood.

        Args:
            estimate: The estimate of the effect.
            se: Its standard error, above 0.

        Returns:
            The posterior, whose `weights` have moved towards the components that fit.

        Example:
            >>> prior = mixture([(0.5, lump(0)), (0.5, Normal(0, 1))])
            >>> prior.update(estimate=0, se=1).weights.round(3).tolist()
            [0.586, 0.414]
        """
        check.finite("estimate", estimate)
        check.positive("se", se)
        means, sds, logs = self._updated(floats(estimate), se)
        return replace(self.reweighted(logs), means=means, sds=sds)

    def reweighted(self, logs: Array) -> "Mixture":
        return replace(self, log_weights=logs - np.logaddexp.reduce(logs))

    def log_marginal(self, estimates: ArrayLike, se: float) -> Array:
        return np.logaddexp.reduce(self._updated(floats(estimates)[:, None], se)[2], axis=1)

    def _estimate_beyond(self, value: float, se: float, side: int) -> float:
        chances = ndtr(side * (self.means - value) / np.hypot(self.sds, se))
        truncated = np.flatnonzero(
            (np.isfinite(self.lower_limits) | np.isfinite(self.upper_limits)) & math.isfinite(value)
        )
        for index in truncated:
            effects, weights = self._component_nodes(int(index), value + se * np.linspace(-8, 8, 17))
            chances[index] = weights @ ndtr(side * (effects - value) / se)
        return min(float(self._weights @ chances), 1.0)

    def log_bayes_factor(self, effect: float, estimate: float, se: float) -> float:
        """For the lump at this effect against the rest of the prior."""
        return self.log_odds_moved(effect, self._updated(floats(estimate), se)[2])

    def log_odds_moved(self, effect: float, after: Array) -> float:
        """By how much the odds on the lump at this effect grow, if the components' log weights become `after`."""
        is_lump = ~self.is_smooth & (self.means == effect)
        lump_fit, rest_fit = (
            np.logaddexp.reduce(after[rows]) - np.logaddexp.reduce(self.log_weights[rows])
            for rows in (is_lump, ~is_lump)
        )
        return float(lump_fit - rest_fit)


def _single(mean: float, sd: float, lower: float = -math.inf, upper: float = math.inf) -> Mixture:
    return Mixture(np.zeros(1), floats(mean), floats(sd), floats(lower), floats(upper), np.zeros(1, np.int64))


def lump(effect: float) -> Mixture:
    """Certainty of one effect.

    Args:
        effect: Where all of the belief lies.

    Returns:
        A prior, most often for a `mixture`.

    Example:
        >>> lump(0).lumps
        {0.0: 1.0}
    """
    check.finite("effect", effect)
    return _single(effect, 0.0)


def truncated_normal(mean: float, sd: float, lower: float = -math.inf, upper: float = math.inf) -> Mixture:
    """A normal prior, cut to a range of effects.

    Args:
        mean: The centre of the normal before it is cut.
        sd: Its standard deviation, above 0.
        lower: The least effect that is possible.
        upper: The greatest.

    Returns:
        The prior.

    Example:
        >>> round(truncated_normal(0, 1, lower=0).quantile(0.5), 3)
        0.674
    """
    check.finite("mean", mean)
    check.positive("sd", sd)
    check.number("lower", lower)
    check.number("upper", upper)
    if lower >= upper:
        raise ValueError(f"lower must be below upper, but they are {lower} and {upper}")
    return _single(mean, sd, lower, upper)


def mixture(components: Sequence[tuple[float, Belief]]) -> Mixture:
    """A weighted blend of priors.

    Args:
        components: Pairs of a weight and a normal prior, a truncated normal, a lump or another mixture.
            A weight may be 0. They are scaled to add up to 1.

    Returns:
        The prior.

    Example:
        >>> round(mixture([(0.25, lump(0)), (0.75, Normal(0, 1))]).above(0), 3)
        0.375
    """
    pairs = [check.listed("each of components", pair) for pair in check.listed("components", components)]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError("each of components must be a pair of a weight and a prior")
    total = sum(check.each("the weights of components", [weight for weight, _ in pairs], check.not_negative))
    if total == 0:
        raise ValueError("components must have a weight above 0, but has none")
    parts = []
    for index, (weight, belief) in enumerate(pairs):
        part = _single(belief.mean, belief.sd) if isinstance(belief, Normal) else belief
        if not isinstance(part, Mixture):
            raise ValueError(f"components must be normal, truncated, lumps or mixtures, but one is {belief!r}")
        shifted = part.log_weights + (math.log(weight / total) if weight else -math.inf)
        parts.append(
            (shifted, part.means, part.sds, part.lower_limits, part.upper_limits, np.full(len(shifted), index))
        )
    return Mixture(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def typical_trial(no_effect: float, se: float) -> Mixture:
    """The effects of Cochrane's trials, in units of their standard errors (van Zwet, Schwab and Senn, 2021)."""
    parts = ((0.32, 0.61), (0.31, 1.42), (0.30, 2.16), (0.07, 5.64))
    return mixture([(weight, Normal(no_effect, spread * se)) for weight, spread in parts])


def pool_opinions(histograms: ArrayLike, *, logarithmic: bool = False) -> Array:
    """The pooled share in each bin, from a row for each expert: their arithmetic or their geometric mean."""
    shares = np.array(histograms, dtype=float)
    shares /= shares.sum(axis=1, keepdims=True)
    pooled = (shares ** (1 / len(shares))).prod(axis=0) if logarithmic else shares.mean(axis=0)
    if not pooled.any():
        raise ValueError(
            "no bin has weight from every expert, so logarithmic pooling leaves nothing; pool arithmetically"
        )
    return pooled / pooled.sum()


def fit_histogram(edges: Array, shares: Array, to_effect: Callable[[float], float]) -> tuple[Normal, bool]:
    """A normal through the median and the chance of no benefit; and False if it had to use the quartiles instead."""
    cumulative = np.r_[0, shares.cumsum()]
    # Linear within a bin; across empty bins, the middle of the gap.
    first, median, third = (
        to_effect(float(np.interp([chance - 1e-12, chance + 1e-12], cumulative, edges).mean()))
        for chance in (0.25, 0.5, 0.75)
    )
    if to_effect(edges[0]) * to_effect(edges[-1]) < 0:
        tail = float(np.interp(root_between(to_effect, edges[0], edges[-1]), edges, cumulative))
        if 1e-6 < tail < 1 - 1e-6 and abs(tail - 0.5) > 1e-6:
            return Normal(median, abs(median / float(ndtri(tail)))), True
    return Normal(median, abs(third - first) / (2 * float(ndtri(0.75)))), False


def beta_with_weight(mean: float, patients: float) -> Beta:
    return Beta(mean * patients, (1 - mean) * patients)


def beta_with_tail(mean: float, beyond: float, tail: float) -> Beta:
    def excess(log_size: float) -> float:
        prior = beta_with_weight(mean, math.exp(log_size))
        return tail - (prior.above(beyond) if beyond > mean else prior.below(beyond))

    # From the strong side: a very weak beta also has a thin tail, since its mass runs to 0 and 1.
    start = math.log(3 * mean * (1 - mean) / (beyond - mean) ** 2)
    try:
        return beta_with_weight(mean, math.exp(rising_root(excess, start, 0.25, doublings=5)))
    except NoRootError:
        cause = f"no beta prior with mean {mean:g} has that tail beyond {beyond:g}; give a beta prior's a and b"
        raise DesignError(cause) from None


@dataclass(frozen=True)
class MetaAnalysis:
    """The mean effect over trials, the effect in a new one, and the median between-trial standard deviation."""

    mean: Mixture
    new_trial: Mixture
    heterogeneity: float


def meta_analysis(estimates: ArrayLike, ses: ArrayLike, heterogeneity: float, discount: float = 0.0) -> MetaAnalysis:
    """Normal random effects, with a flat prior on the mean and a half-normal prior on the spread.

    Given the spread all is normal, so integrating over it leaves a mixture.

    Args:
        estimates: The effect in each earlier trial.
        ses: Their standard errors.
        heterogeneity: The scale of the prior on the spread between trials. At 0, all trials share one effect.
        discount: The share of the prediction's precision to give up, from 0 to below 1.

    Returns:
        The beliefs about the `mean` effect and about the effect in a `new_trial`.

    Example:
        >>> found = meta_analysis([0.1, 0.3], [0.2, 0.2], heterogeneity=0.25)
        >>> round(found.new_trial.quantile(0.5), 2)
        0.2
    """
    values, errors = check.finite_numbers("estimates", estimates), check.positive_numbers("ses", ses)
    check.same_length(estimates=values, ses=errors)
    if not len(values):
        raise ValueError("estimates must have at least one trial, but is empty")
    check.not_negative("heterogeneity", heterogeneity)
    check.not_negative("discount", discount)
    if discount >= 1:
        raise ValueError(f"discount must be below 1, but is {discount}")
    variances = errors**2
    if heterogeneity == 0:
        common, sd = float(np.average(values, weights=1 / variances)), float((1 / variances).sum() ** -0.5)
        return MetaAnalysis(_single(common, sd), _single(common, sd / math.sqrt(1 - discount)), 0.0)

    def given(taus: Array) -> tuple[Array, Array, Array]:
        precision = 1 / (variances + taus[:, None] ** 2)
        total = precision.sum(axis=1)
        mean = precision @ values / total
        misfit = (precision * (values - mean[:, None]) ** 2).sum(axis=1)
        logs = 0.5 * (np.log(precision).sum(axis=1) - np.log(total) - misfit - (taus / heterogeneity) ** 2)
        return mean, 1 / total, np.exp(logs - logs.max())

    # A first pass finds where the posterior of the spread lies, so that the nodes go there.
    grid = np.r_[
        0, np.geomspace(1e-3 * min(heterogeneity, variances.min() ** 0.5), 8 * heterogeneity + np.ptp(values), 800)
    ]
    mass = np.r_[0, np.cumsum(given(grid[1:])[2] * np.diff(grid))]
    edges = np.interp([1e-9, 0.002, 0.1, 0.5, 0.85, 0.98, 0.9995, 1 - 1e-9], mass / mass[-1], grid)
    taus, weights = panels(edges, 6)
    means, spreads, density = given(taus)
    weights = weights * density
    centre, stretch = weights @ means / weights.sum(), (1 - discount) ** -0.5

    def mixed(centres: Array, sds: Array) -> Mixture:
        return mixture([(weight, Normal(mean, sd)) for weight, mean, sd in zip(weights, centres, sds, strict=True)])

    new_trial = mixed(centre + stretch * (means - centre), stretch * np.sqrt(spreads + taus**2))
    return MetaAnalysis(mixed(means, np.sqrt(spreads)), new_trial, float(edges[3]))
