"""Priors from evidence: experts' histograms, and earlier trials (Spiegelhalter and others, sections 4.2 and 4.3)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reportgen.stats._numerics import Array, floats, panels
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


def histogram_quantile(edges: Array, shares: Array, chance: float) -> float:
    """Linear within a bin; across empty bins, the middle of the gap."""
    cumulative = np.r_[0, shares.cumsum()]
    return float(np.interp([chance - 1e-12, chance + 1e-12], cumulative, edges).mean())


@dataclass(frozen=True)
class MetaAnalysis:
    """The mean effect over trials, the effect in a new one, and the median between-trial standard deviation."""

    mean: Mixture
    new_trial: Mixture
    heterogeneity: float


def meta_analysis(estimates: ArrayLike, ses: ArrayLike, heterogeneity: float, discount: float = 0.0) -> MetaAnalysis:
    """Normal random effects, with a flat prior on the mean and a half-normal of scale `heterogeneity` on the spread.

    Given the spread all is normal, so integrating over it leaves a mixture. `discount` is the share of the
    prediction's precision to give up.
    """
    values, variances = floats(estimates), floats(ses) ** 2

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
