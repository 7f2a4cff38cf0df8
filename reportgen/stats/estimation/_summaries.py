"""Two arms compared from their summaries."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from reportgen.stats._numerics import Array, floats
from reportgen.stats.estimation._comparison import Arm, Comparison, wald, with_score_test

Contrast = Literal["difference", "ratio", "odds"]

_NOBODY = "an arm has no patient with a known outcome"


def compare_means(control: Arm, treatment: Arm, null: float = 0.0) -> Comparison:
    """The difference in means, with a separate variance for each arm."""
    if control.mean is None or treatment.mean is None or not control.n or not treatment.n:
        return Comparison(obstacle=_NOBODY)
    if control.sd is None or treatment.sd is None:
        return Comparison(obstacle="an arm has only one patient with a known outcome")
    variance = control.sd**2 / control.n + treatment.sd**2 / treatment.n
    return wald(treatment.mean - control.mean, variance, null, "difference in means, with unequal variances")


def compare_rates(control: Arm, treatment: Arm, null: float = 0.0) -> Comparison:
    """The log ratio of events for each unit of exposure, under a Poisson model."""
    if not control.exposure or not treatment.exposure:
        return Comparison(obstacle=_NOBODY)
    estimator = "ratio of event rates, taken as constant in time"
    events0, events1 = control.events or 0, treatment.events or 0
    if events0 and events1:
        estimate = math.log(events1 / treatment.exposure * control.exposure / events0)
        return wald(estimate, 1 / events0 + 1 / events1, null, estimator)
    if not events0 + events1:
        return Comparison(estimator=estimator, obstacle="there are no events yet")
    share = 1 / (1 + control.exposure / (treatment.exposure * math.exp(null)))
    information = (events0 + events1) * share * (1 - share)
    z = (events1 - (events0 + events1) * share) / math.sqrt(information)
    return Comparison(None, None, z, information, estimator, "score test", "one arm has no events", by_score=True)


def compare_proportions(control: Arm, treatment: Arm, contrast: Contrast, null: float = 0.0) -> Comparison:
    """Wald estimate and standard error, with the score test: pooled, or Farrington-Manning at a margin."""
    if not control.n or not treatment.n:
        return Comparison(obstacle=_NOBODY)
    x0, n0, x1, n1 = control.events or 0, control.n, treatment.events or 0, treatment.n
    p0, p1 = x0 / n0, x1 / n1
    estimator = "observed proportions, with a Wald standard error"
    if contrast == "difference":
        fit = wald(p1 - p0, p0 * (1 - p0) / n0 + p1 * (1 - p1) / n1, null, estimator)
    elif not x0 or not x1:
        fit = Comparison(obstacle="one arm has no events" if x0 + x1 else "there are no events yet")
    elif contrast == "ratio":
        fit = wald(math.log(p1 / p0), (1 - p0) / x0 + (1 - p1) / x1, null, estimator)
    elif x0 == n0 or x1 == n1:
        fit = Comparison(obstacle="every patient in one arm had the event")
    else:
        variance = 1 / x0 + 1 / (n0 - x0) + 1 / x1 + 1 / (n1 - x1)
        fit = wald(math.log(p1 / (1 - p1) * (1 - p0) / p0), variance, null, estimator)
    z, information = (float(value[0]) for value in score_test(x0, n0, x1, n1, contrast, null))
    fit = with_score_test(fit, z, information, "Farrington-Manning score test" if null else "pooled score test")
    limit = 1 - 1e-9 if contrast == "difference" else 25.0

    def z_against(effect: float) -> float:
        return float(np.nan_to_num(score_test(x0, n0, x1, n1, contrast, min(max(effect, -limit), limit))[0][0]))

    return replace(fit, z_against=z_against)


def score_test(
    x0: ArrayLike, n0: ArrayLike, x1: ArrayLike, n1: ArrayLike, contrast: Contrast, null: float | Array
) -> tuple[Array, Array]:
    """The score z for treatment (1) against control (0), and its information; NaN where nothing varies."""
    x0, n0, x1, n1 = floats(x0), floats(n0), floats(x1), floats(n1)
    with np.errstate(divide="ignore", invalid="ignore"):
        p0, p1 = _restricted_rates(x0, n0, x1, n1, contrast, null)
        v0, v1 = p0 * (1 - p0), p1 * (1 - p1)
        if contrast == "difference":
            information = 1 / (v0 / n0 + v1 / n1)
            z = (x1 / n1 - x0 / n0 - null) * np.sqrt(information)
        elif contrast == "ratio":
            variance = v1 / n1 + np.exp(2 * null) * v0 / n0
            z, information = (x1 / n1 - np.exp(null) * x0 / n0) / np.sqrt(variance), p1**2 / variance
        else:
            information = 1 / (1 / (n0 * v0) + 1 / (n1 * v1))
            z = (x1 - n1 * p1) / np.sqrt(information)
    return np.where(np.isfinite(z) & (v0 + v1 > 1e-13), z, np.nan), information


def _restricted_rates(
    x0: Array, n0: Array, x1: Array, n1: Array, contrast: Contrast, null: float | Array
) -> tuple[Array, Array]:
    """The rates of greatest likelihood among those with the null contrast."""
    events, total = x0 + x1, n0 + n1
    if not np.any(null):
        return events / total, events / total
    if contrast == "difference":
        # The likelihood equation is a cubic in the control rate, and this is its root within the limits.
        a = ((n1 + 2 * n0) * null - total - events) / total
        b = ((n0 * null - total - 2 * x0) * null + events) / total
        c = x0 * null * (1 - null) / total
        radius = np.sqrt(np.maximum(a * a / 9 - b / 3, 1e-300))
        angle = np.arccos(np.clip(-(a**3 / 27 - a * b / 6 + c / 2) / radius**3, -1, 1))
        p0 = 2 * radius * np.cos((angle + 4 * np.pi) / 3) - a / 3
        p0 = np.clip(p0, np.maximum(0, -null), np.minimum(1, 1 - null))
        return p0, p0 + null
    ratio = np.exp(null)
    if contrast == "ratio":
        b = n1 * ratio + x1 + n0 + x0 * ratio
        p0 = 2 * events / (b + np.sqrt(np.maximum(b * b - 4 * total * ratio * events, 0)))
        return p0, np.minimum(p0 * ratio, 1)
    b = n1 * ratio + n0 - events * (ratio - 1)
    p0 = 2 * events / (b + np.sqrt(b * b + 4 * n0 * (ratio - 1) * events))
    return p0, p0 * ratio / (1 + p0 * (ratio - 1))


def difference_interval(
    x0: ArrayLike, n0: ArrayLike, x1: ArrayLike, n1: ArrayLike, z: float = 1.959963984540054
) -> tuple[Array, Array]:
    """Miettinen-Nurminen limits for the risk on treatment (1) minus that on control (0), for many terms at once."""
    observed, total = floats(x1) / floats(n1) - floats(x0) / floats(n0), floats(n0) + floats(n1)
    critical = z * np.sqrt(total / (total - 1))

    def limit(side: int) -> Array:
        inside, outside = observed, np.full_like(observed, side)
        for _ in range(44):
            middle = (inside + outside) / 2
            rejected = np.abs(score_test(x0, n0, x1, n1, "difference", middle)[0]) > critical
            inside, outside = np.where(rejected, inside, middle), np.where(rejected, middle, outside)
        return inside

    return limit(-1), limit(1)


def interaction_p(fits: Sequence[Comparison]) -> float | None:
    """The Wald test that the effects in independent subgroups are equal."""
    usable = np.array([(fit.estimate, fit.se**-2) for fit in fits if fit.estimate is not None and fit.se])
    if len(usable) < 2:
        return None
    estimates, weights = usable.T
    return float(chdtrc(len(usable) - 1, weights @ (estimates - np.average(estimates, weights=weights)) ** 2))


def describe(values: Array) -> list[float] | None:
    """The mean, the standard deviation and the three quartiles of the known values, if there are two or more."""
    if len(known := values[~np.isnan(values)]) < 2:
        return None
    return [known.mean(), known.std(ddof=1), *np.quantile(known, [0.25, 0.5, 0.75], method="averaged_inverted_cdf")]
