"""Mixtures of normals, truncated normals and lumps (Spiegelhalter and others, appendix A), worked in logs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr

from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, Integers, Mask, floats, log_normal_density, panels
from reportgen.stats.bayes._distribution import Belief, with_breaks
from reportgen.stats.bayes._normal import Normal


def log_between(low: Array, high: Array) -> Array:
    """The log of the standard normal mass between two values, accurate in either tail."""
    flip = low > 0
    near, far = log_ndtr(np.where(flip, -low, high)), log_ndtr(np.where(flip, -high, low))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(high > low, near + np.log(-np.expm1(np.minimum(far - near, 0))), -np.inf)


@dataclass(frozen=True, eq=False)
class Mixture(Belief):
    """Build one with `mixture`, `truncated_normal` or `lump`. A standard deviation of 0 is a lump."""

    _log_weights: Array
    _means: Array
    _sds: Array
    _lower: Array
    _upper: Array
    _parts: Integers

    @cached_property
    def _weights(self) -> Array:
        return np.exp(self._log_weights)

    @property
    def weights(self) -> Array:
        """Of the components that it was made from."""
        return floats(np.bincount(self._parts, self._weights))

    @cached_property
    def _smooth(self) -> Mask:
        return self._sds > 0

    @cached_property
    def _scale(self) -> Array:
        return np.where(self._smooth, self._sds, 1.0)

    @cached_property
    def _limits(self) -> tuple[Array, Array, Array]:
        """Standardised, with the log mass between them."""
        low, high = (self._lower - self._means) / self._scale, (self._upper - self._means) / self._scale
        return low, high, log_between(low, high)

    @property
    def lumps(self) -> dict[float, float]:
        found: dict[float, float] = {}
        for effect, weight in zip(
            self._means[~self._smooth].tolist(), self._weights[~self._smooth].tolist(), strict=True
        ):
            found[effect] = found.get(effect, 0.0) + weight
        return found

    def _tail(self, effect: float, side: int) -> float:
        low, high, whole = self._limits
        cut = np.clip((effect - self._means) / self._scale, low, high)
        part = np.exp((log_between(cut, high) if side > 0 else log_between(low, cut)) - whole)
        return min(float(self._weights @ np.where(self._smooth, part, side * (self._means - effect) > 0)), 1.0)

    def below(self, effect: float) -> float:
        return self._tail(effect, -1)

    def above(self, effect: float) -> float:
        return self._tail(effect, 1)

    @property
    def smooth_components(self) -> list[list[float]]:
        """The mean, standard deviation and limits of each that is not a lump."""
        rows = np.column_stack([self._means, self._sds, self._lower, self._upper])[self._smooth]
        return [row.tolist() for row in rows]

    def log_densities(self, effects: ArrayLike) -> Array:
        """A column for each component, times its weight. A lump has none."""
        at = floats(effects)[:, None]
        logs = self._log_weights + log_normal_density(at, self._means, self._scale) - self._limits[2]
        return np.where(self._smooth & (at >= self._lower) & (at <= self._upper), logs, -np.inf)

    def density(self, effects: ArrayLike) -> Array:
        return np.exp(self.log_densities(effects)).sum(axis=1)

    def _component_nodes(self, index: int, breaks: ArrayLike) -> tuple[Array, Array]:
        mean, sd = self._means[index], self._sds[index]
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
        if np.isfinite(self._lower).any() or np.isfinite(self._upper).any():
            return super().moments()
        mean = float(self._weights @ self._means)
        return mean, math.sqrt(self._weights @ (self._sds**2 + (self._means - mean) ** 2))

    def moments(self) -> tuple[float, float]:
        return self._moments

    def _updated(self, estimates: Array, se: float) -> tuple[Array, Array, Array]:
        """Each component's posterior mean and deviation, and its weight times its marginal likelihood, as a log."""
        share = self._sds**2 / (self._sds**2 + se**2)
        means, sds = self._means + share * (estimates - self._means), se * np.sqrt(share)
        scale = np.where(self._smooth, sds, 1.0)
        kept = log_between((self._lower - means) / scale, (self._upper - means) / scale) - self._limits[2]
        return (
            means,
            sds,
            self._log_weights + log_normal_density(estimates, self._means, np.hypot(self._sds, se)) + kept,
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
        return replace(self.reweighted(logs), _means=means, _sds=sds)

    def reweighted(self, logs: Array) -> "Mixture":
        return replace(self, _log_weights=logs - np.logaddexp.reduce(logs))

    def log_marginal(self, estimates: ArrayLike, se: float) -> Array:
        return np.logaddexp.reduce(self._updated(floats(estimates)[:, None], se)[2], axis=1)

    def _estimate_beyond(self, value: float, se: float, side: int) -> float:
        chances = ndtr(side * (self._means - value) / np.hypot(self._sds, se))
        truncated = np.flatnonzero((np.isfinite(self._lower) | np.isfinite(self._upper)) & math.isfinite(value))
        for index in truncated:
            effects, weights = self._component_nodes(int(index), value + se * np.linspace(-8, 8, 17))
            chances[index] = weights @ ndtr(side * (effects - value) / se)
        return min(float(self._weights @ chances), 1.0)

    def log_bayes_factor(self, effect: float, estimate: float, se: float) -> float:
        """For the lump at this effect against the rest of the prior."""
        return self.log_odds_moved(effect, self._updated(floats(estimate), se)[2])

    def log_odds_moved(self, effect: float, after: Array) -> float:
        """By how much the odds on the lump at this effect grow, if the components' log weights become `after`."""
        is_lump = ~self._smooth & (self._means == effect)
        lump_fit, rest_fit = (
            np.logaddexp.reduce(after[rows]) - np.logaddexp.reduce(self._log_weights[rows])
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
        shifted = part._log_weights + (math.log(weight / total) if weight else -math.inf)
        parts.append((shifted, part._means, part._sds, part._lower, part._upper, np.full(len(shifted), index)))
    return Mixture(*(np.concatenate(column) for column in zip(*parts, strict=True)))
