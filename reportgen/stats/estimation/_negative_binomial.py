"""Negative binomial regression. A count with mean m has variance m + spread * m², so no spread is Poisson."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import digamma

from reportgen.stats._numerics import Array, Mask, floats, threshold
from reportgen.stats.estimation._comparison import Comparison, wald, with_score_test
from reportgen.stats.estimation._likelihood import LogOfEffects, _best_of_the_rest, profile_likelihood
from reportgen.stats.estimation._newton import LogLikelihood, maximise

_FURTHEST = 25.0
_MOST_ROUNDS = 100


def _likelihood(count: Array, design: Array, offset: Array, spread: float) -> LogLikelihood:
    def log_likelihood(coefficients: Array) -> tuple[float, Array, Array]:
        linear = design @ coefficients + offset
        mean = np.exp(linear)
        excess = 1 + spread * mean
        cumulant = (count + 1 / spread) @ np.log1p(spread * mean) if spread else mean.sum()
        weight = mean * (1 + spread * count) / excess**2
        return float(count @ linear - cumulant), design.T @ ((count - mean) / excess), (design.T * weight) @ design

    return log_likelihood


def _best_spread(count: Array, mean: Array) -> float:
    """By maximum likelihood at these means. It is 0 where the counts vary no more than Poisson's."""
    moment = float(((count - mean) ** 2 - count).sum() / (mean @ mean))
    # Any less adds under one part in 10,000 to the variance, and is lost in rounding.
    least = 1e-4 / max(float(mean.mean()), 1.0)
    if moment <= least:
        return 0.0
    values, copies = np.unique(count, return_counts=True)

    def slope_in_shape(log_spread: float) -> float:
        shape = 1 / max(math.exp(min(log_spread, _FURTHEST)), least)
        rest = (mean - count) / (shape + mean) - np.log1p(mean / shape)
        return float(copies @ (digamma(values + shape) - digamma(shape)) + rest.sum())

    return math.exp(min(threshold(slope_in_shape, math.log(moment), 0.5, doublings=8), _FURTHEST))


@dataclass(frozen=True)
class NegativeBinomialFit:
    """`peak` is the best log rate ratio, or a far one with no `variance` if an arm has no events.

    `profile` holds the spread at its estimate.
    """

    peak: float
    variance: float | None
    spread: float
    profile: LogOfEffects


def fit_negative_binomial(count: Array, exposure: Array, treated: Mask, others: Array) -> NegativeBinomialFit | None:
    """None if it does not converge. `others` includes the constant.

    The coefficients and the spread are fitted in turn, and the variance is from the expected information.
    """
    design = np.column_stack([treated, others]).astype(float)
    offset = np.log(exposure * count.sum() / exposure.sum())
    is_finite = bool(count[treated].any() and count[~treated].any())
    far, spread = _FURTHEST if count[treated].any() else -_FURTHEST, 0.0
    for _ in range(_MOST_ROUNDS):
        model = _likelihood(count, design, offset, spread)
        if not is_finite:
            start = np.r_[-max(far, 0), np.zeros(others.shape[1] - 1)]
            with np.errstate(all="ignore"):
                coefficients = np.r_[far, _best_of_the_rest(model, far, start)[1]]
        elif found := maximise(model, design.shape[1]):
            coefficients = found[0]
        else:
            return None
        mean = np.exp(design @ coefficients + offset)
        before, spread = spread, _best_spread(count, mean)
        if abs(spread - before) <= 1e-7 * (spread + 1 / mean.max()):
            break
    else:
        return None
    variance = None
    if is_finite:
        variance = float(np.linalg.inv((design.T * (mean / (1 + spread * mean))) @ design)[0, 0])
    # Centred on its arm's mean, the treatment's term leaves the others near their best at any effect.
    design[:, 0] -= count[treated].sum() / count.sum()
    profile = profile_likelihood(_likelihood(count, design, offset, spread), design.shape[1])
    return NegativeBinomialFit(float(coefficients[0]), variance, spread, profile)


def compare_negative_binomial(fit: NegativeBinomialFit, null: float) -> Comparison:
    """With the signed root of the likelihood ratio, which unlike Wald's z does not weaken as an effect grows."""
    name = "negative binomial model"
    if not fit.spread:
        name += ", which here is Poisson's, since the counts vary no more than that allows"
    result = Comparison(estimator=name, obstacle="one arm has no events")
    if fit.variance is not None:
        result = wald(fit.peak, fit.variance, null, name)

    def signed_root(effect: float) -> float:
        if result.se and abs(fit.peak - effect) < 1e-3 * result.se:  # the fall in likelihood is lost in rounding
            return (fit.peak - effect) / result.se
        top, here = fit.profile(floats([fit.peak, effect]))
        return math.copysign(math.sqrt(2 * max(top - here, 0.0)), fit.peak - effect)

    information = result.information
    if information is None:
        below, at, above = fit.profile(null + floats([-0.01, 0, 0.01]))
        information = max(float(2 * at - below - above) / 0.01**2, 1e-12)
    known = information
    return with_score_test(result, lambda effect: (signed_root(effect), known), null, "likelihood-ratio test")
