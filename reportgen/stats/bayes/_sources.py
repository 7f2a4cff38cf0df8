"""Priors from experts' histograms, a stated tail, or earlier trials (Spiegelhalter and others, section 4)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from reportgen.errors import DesignError
from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, NoRootError, panels, rising_root, root_between
from reportgen.stats.bayes._beta import Beta
from reportgen.stats.bayes._mixture import Mixture, mixture
from reportgen.stats.bayes._normal import Normal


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
        heterogeneity: The scale of the prior on the spread between trials, above 0.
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
    check.positive("heterogeneity", heterogeneity)
    check.not_negative("discount", discount)
    if discount >= 1:
        raise ValueError(f"discount must be below 1, but is {discount}")
    variances = errors**2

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
