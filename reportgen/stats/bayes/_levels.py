"""The levels of a factor, drawn together: normal about a common mean with a flat prior, and a half-normal spread."""

import math

import numpy as np
from scipy.special import log_softmax

from reportgen.stats._numerics import Array, panels
from reportgen.stats.bayes._distribution import Normal
from reportgen.stats.bayes._exact import LikelihoodCurve
from reportgen.stats.bayes._mixture import Mixture

_LEAST_GAIN = 1e-4  # in precision, as a share of what was known


def given_each_spread(estimates: Array, ses: Array, scale: float) -> tuple[Array, Array, Array]:
    """The log weight of each spread on a grid, and each level's posterior mean and standard deviation given it.

    The last axis of `estimates` is the levels, and any before it are trials. A level with no data has an infinite se.
    """
    known = np.isfinite(ses)
    # Levels that are far apart carry the spread beyond the reach of its prior.
    widest = 8 * scale + 3 * math.sqrt(scale * np.ptp(estimates[..., known]) * math.sqrt(len(ses)))
    spreads, widths = panels(np.r_[0, np.geomspace(min(scale, ses.min()) / 4, widest, 16)])
    estimates, variances = estimates[..., None, :], spreads[:, None] ** 2
    precisions = 1 / (ses**2 + variances)
    total = precisions.sum(axis=-1, keepdims=True)
    common = (precisions * estimates).sum(axis=-1, keepdims=True) / total
    misfit = (precisions * (estimates - common) ** 2).sum(axis=-1)
    deviance = misfit + np.log(total[:, 0]) - np.log(precisions[:, known]).sum(axis=-1) + (spreads / scale) ** 2
    kept = variances * precisions  # the share of its own estimate that a level keeps
    sds = np.sqrt((1 - kept) * variances + (1 - kept) ** 2 / total)
    return log_softmax(np.log(widths) - deviance / 2, axis=-1), common + kept * (estimates - common), sds


def shrink_levels(likelihoods: list[Normal | None], scale: float) -> list[Mixture]:
    """Each level's posterior. None is a level whose data say nothing; at least one must say something."""
    estimates = np.array([each.mean if each else 0.0 for each in likelihoods])
    ses = np.array([each.sd if each else math.inf for each in likelihoods])
    logs, means, sds = given_each_spread(estimates, ses, scale)
    unlimited, parts = np.full(len(logs), math.inf), np.zeros(len(logs), dtype=np.int64)
    return [Mixture(logs, mean, sd, -unlimited, unlimited, parts) for mean, sd in zip(means.T, sds.T, strict=True)]


def normal_stand_in(curve: LikelihoodCurve, near: Normal) -> Normal:
    """The normal likelihood that gives the belief `near` the mean and variance that the curve gives it.

    Unlike an estimate and its standard error, it exists when an arm has no events.
    """
    effects, weights = near.nodes(np.r_[curve.edges, curve.peak])
    logs = curve.log(effects)
    weights = weights * np.exp(logs - logs.max())
    mean = float(np.average(effects, weights=weights))
    variance = float(np.average((effects - mean) ** 2, weights=weights))
    gain = max(near.sd**2 / variance - 1, _LEAST_GAIN)
    return Normal(mean + (mean - near.mean) / gain, near.sd / math.sqrt(gain))
