"""Binary outcomes and counts, compared within strata."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, gammaln

from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, Integers, Mask, floats
from reportgen.stats.estimation._comparison import Comparison, Score, with_score_test
from reportgen.stats.estimation._summaries import LIMITS, Contrast, check_contrast, of_proportions, score_parts


def mantel_haenszel(
    event: ArrayLike, treated: ArrayLike, strata: ArrayLike, contrast: Contrast, null: float = 0.0
) -> Comparison:
    """Common effect over strata, with the score test; against no effect, that is Cochran, Mantel and Haenszel's.

    The variances are by Sato (difference), Greenland and Robins (ratio), and Robins, Breslow and Greenland (odds).

    Args:
        event: 1 or True for each patient who had the event, and 0 or False for the others.
        treated: 1 or True for treatment, and 0 or False for control.
        strata: A label for each patient.
        contrast: "difference" or "ratio" of the risks, or "odds" for the odds ratio.
        null: The effect that `z` tests against, on the scale of the estimate.

    Returns:
        Treatment against control; a ratio is given as its log.
        What these data cannot give is None, and `obstacle` says why.

    Example:
        >>> event, treated = [1, 1, 1, 0, 1, 0, 0, 0], [0, 0, 1, 1, 0, 0, 1, 1]
        >>> mantel_haenszel(event, treated, ["north"] * 4 + ["south"] * 4, "difference").estimate
        -0.5
    """
    event, treated, strata = check.flags("event", event), check.flags("treated", treated), check.codes("strata", strata)
    check.same_length(event=event, treated=treated, strata=strata)
    check_contrast(contrast, null)
    x1, n1, x0, n0 = (
        floats(np.bincount(strata, mask)) for mask in (event & treated, treated, event & ~treated, ~treated)
    )
    both = (n1 > 0) & (n0 > 0)
    x1, n1, x0, n0 = x1[both], n1[both], x0[both], n0[both]
    total, events, weight = n1 + n0, x1 + x0, n1 * n0 / (n1 + n0)
    name = "Mantel-Haenszel estimate over the strata"
    if not both.any():
        return Comparison(estimator=name, obstacle="no stratum has patients from both arms")
    estimate, variance = _common_effect(x0, n0, x1, n1, contrast)

    def weighted(effect: float) -> tuple[float, float]:
        """Miettinen and Nurminen's score, with the weights of the estimate."""
        excess, variances, slope = score_parts(x0, n0, x1, n1, contrast, effect)
        return _standardised(weight @ excess, weight**2 @ (variances * total / (total - 1)), weight @ slope)

    cells = floats([x1.sum(), (n1 - x1).sum(), x0.sum(), (n0 - x0).sum()])
    fit = of_proportions(estimate, variance, cells, name)
    score = _conditional_score(x1, n1, n0, events) if contrast == "odds" else weighted
    test = "stratified score test" if null else "Cochran-Mantel-Haenszel test"
    return with_score_test(fit, score, null, test, limit=LIMITS[contrast], empty_cell=not cells.all())


def _common_effect(x0: Array, n0: Array, x1: Array, n1: Array, contrast: Contrast) -> tuple[float, float]:
    """The estimate and its variance, from each stratum's events and patients on control (0) and treatment (1)."""
    total, events, weight = n1 + n0, x1 + x0, n1 * n0 / (n1 + n0)
    with np.errstate(divide="ignore", invalid="ignore"):
        if contrast == "difference":
            estimate = ((x1 * n0 - x0 * n1) / total).sum() / weight.sum()
            p = ((n1**2 * x0 - n0**2 * x1 + n1 * n0 * (n0 - n1) / 2) / total**2).sum()
            variance = (estimate * p + ((x1 * (n0 - x0) + x0 * (n1 - x1)) / (2 * total)).sum()) / weight.sum() ** 2
        elif contrast == "ratio":
            r, s = (x1 * n0 / total).sum(), (x0 * n1 / total).sum()
            estimate, variance = np.log(r / s), ((n1 * n0 * events - x1 * x0 * total) / total**2).sum() / (r * s)
        else:
            r, s, p = x1 * (n0 - x0) / total, x0 * (n1 - x1) / total, (x1 + n0 - x0) / total
            estimate = np.log(r.sum() / s.sum())
            variance = (
                p @ r / r.sum() ** 2 + (p @ s + (1 - p) @ r) / (r.sum() * s.sum()) + (1 - p) @ s / s.sum() ** 2
            ) / 2
    return float(estimate), float(variance)


def _standardised(excess: float | Array, variance: float | Array, slope: float | Array) -> tuple[float, float]:
    return (float(excess) / math.sqrt(variance), float(slope**2 / variance)) if variance > 0 else (math.nan, 0.0)


def _conditional_score(x1: Array, n1: Array, n0: Array, events: Array) -> Score:
    """Given each stratum's events, those on treatment are hypergeometric. That holds however small the strata."""
    least = np.maximum(events - n0, 0)
    lengths = (np.minimum(events, n1) - least + 1).astype(np.int64)
    starts, stratum = np.cumsum(lengths) - lengths, np.repeat(np.arange(len(lengths)), lengths)
    x = least[stratum] + np.arange(len(stratum)) - starts[stratum]
    ways = -sum(gammaln(cell + 1) for cell in (x, n1[stratum] - x, events[stratum] - x, (n0 - events)[stratum] + x))
    gaps = x1[stratum] - x

    def score(effect: float) -> tuple[float, float]:
        logs = ways + effect * x
        chances = np.exp(logs - np.maximum.reduceat(logs, starts)[stratum])
        chances /= np.add.reduceat(chances, starts)[stratum]
        excess = np.add.reduceat(chances * gaps, starts)
        variance = float(chances @ (gaps - excess[stratum]) ** 2)
        return _standardised(excess.sum(), variance, variance)

    return score


def count_score(count: Array, exposure: Array, treated: Mask, strata: Integers | None) -> Score:
    """The split of each stratum's events, with its binomial variance scaled by how much patients' counts vary.

    The plain sandwich has no power against any ratio when an arm has no events. So it is used for the dispersion
    alone: as a multiple of what it would be if each patient's count were Poisson.
    """
    strata = np.zeros(len(count), np.int64) if strata is None else strata
    exposure1, exposure0 = (np.bincount(strata, exposure * arm)[strata] for arm in (treated, ~treated))
    events = np.bincount(strata, count)[strata]
    with np.errstate(divide="ignore"):
        sign, offset = np.where(treated, 1, -1), np.log(exposure1) - np.log(exposure0)
    share_of_arm = exposure / np.where(treated, exposure1, exposure0)

    def score(effect: float) -> tuple[float, float]:
        own, other = expit(sign * (effect + offset)), expit(-sign * (effect + offset))
        if not (poisson := other**2 @ count):
            return math.nan, 0.0
        residuals = count - events * own * share_of_arm
        # Fitting the stratum's rate leaves each residual only this share of its variance.
        left = other + own * (1 - share_of_arm)
        sandwich = (other * residuals) ** 2 @ (1 / np.where(left > 0, left, 1))
        binomial = (own * other) @ count
        return _standardised((sign * other) @ count, binomial * sandwich / poisson, binomial)

    return score
