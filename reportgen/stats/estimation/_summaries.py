"""Two arms compared from their summaries."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, floats
from reportgen.stats.estimation._comparison import Arm, Comparison, wald, with_score_test, with_t_test

Contrast = Literal["difference", "ratio", "odds"]

# The most extreme effects at which the restricted rates can still be told from 0 and 1.
LIMITS = {"difference": 1 - 1e-9, "ratio": 20.0, "odds": 20.0}

_NOBODY = "an arm has no patient with a known outcome"


def _check_arms(control: Arm, treatment: Arm, parts: tuple[str, ...]) -> None:
    for name, arm in (("control", control), ("treatment", treatment)):
        check.instance(name, arm, Arm)
        for part in parts:
            if (value := getattr(arm, part)) is not None:
                check.not_negative(f"{name}.{part}", value)


def _events(name: str, arm: Arm) -> int:
    if arm.events is None:
        raise ValueError(f"{name}.events must be given, even if it is 0")
    return arm.events


def check_contrast(contrast: Contrast, null: float) -> None:
    check.one_of("contrast", contrast, LIMITS)
    check.finite("null", null)
    if contrast == "difference":
        check.between("null", null, -1, 1)


def compare_means(control: Arm, treatment: Arm, null: float = 0.0) -> Comparison:
    """The difference in means, with a separate variance for each arm, and Welch's t test.

    Args:
        control: Its `n`, `mean` and `sd`.
        treatment: The same.
        null: The effect that `z` tests against, on the scale of the estimate.

    Returns:
        Treatment minus control, with its t interval. `z` is the normal quantile of the p-value.
        What these data cannot give is None, and `obstacle` says why.

    Example:
        >>> fit = compare_means(Arm(n=50, mean=10, sd=4), Arm(n=50, mean=12, sd=3))
        >>> print(f"{fit.estimate:.1f} {fit.se:.3f}")
        2.0 0.707
    """
    _check_arms(control, treatment, ("n", "sd"))
    for name, arm in (("control", control), ("treatment", treatment)):
        if arm.mean is not None:
            check.finite(f"{name}.mean", arm.mean)
    check.finite("null", null)
    if control.mean is None or treatment.mean is None or not control.n or not treatment.n:
        return Comparison(obstacle=_NOBODY)
    if control.sd is None or treatment.sd is None or min(control.n, treatment.n) < 2:
        return Comparison(obstacle="an arm has only one patient with a known outcome")
    v0, v1 = control.sd**2 / control.n, treatment.sd**2 / treatment.n
    fit = wald(treatment.mean - control.mean, v0 + v1, null, "difference in means, with unequal variances")
    share = v0 / (v0 + v1) if fit.se else 0.0
    freedom = 1 / (share**2 / (control.n - 1) + (1 - share) ** 2 / (treatment.n - 1))
    return with_t_test(fit, freedom, null, "Welch t test")


def compare_rates(control: Arm, treatment: Arm, null: float = 0.0) -> Comparison:
    """The log ratio of events for each unit of exposure, with the score test of their binomial split.

    Args:
        control: Its `events` and `exposure`.
        treatment: The same.
        null: The effect that `z` tests against, on the scale of the estimate.

    Returns:
        The log of the rate on treatment over that on control.
        What these data cannot give is None, and `obstacle` says why.

    Example:
        >>> fit = compare_rates(Arm(events=40, exposure=100), Arm(events=20, exposure=100))
        >>> print(f"{math.exp(fit.estimate):.2f} {fit.z:.2f}")
        0.50 -2.58
    """
    _check_arms(control, treatment, ("events", "exposure"))
    check.finite("null", null)
    if not control.exposure or not treatment.exposure:
        return Comparison(obstacle=_NOBODY)
    estimator = "ratio of event rates, taken as constant in time"
    events0, events1 = _events("control", control), _events("treatment", treatment)
    offset = math.log(treatment.exposure / control.exposure)
    if not events0 + events1:
        return Comparison(estimator=estimator, obstacle="there are no events yet")
    if events0 and events1:
        fit = wald(math.log(events1 / events0) - offset, 1 / events0 + 1 / events1, null, estimator)
    else:
        fit = Comparison(estimator=estimator, obstacle="one arm has no events")

    def score(effect: float) -> tuple[float, float]:
        share1, share0 = float(expit(effect + offset)), float(expit(-effect - offset))
        information = (events0 + events1) * share1 * share0
        return (events1 * share0 - events0 * share1) / math.sqrt(information), information

    return with_score_test(fit, score, null, "score test of the split of events")


def compare_proportions(control: Arm, treatment: Arm, contrast: Contrast, null: float = 0.0) -> Comparison:
    """Wald estimate and standard error, with the score test: pooled, or Farrington-Manning at a margin.

    Args:
        control: Its `n` and `events`.
        treatment: The same.
        contrast: "difference" or "ratio" of the risks, or "odds" for the odds ratio.
        null: The effect that `z` tests against, on the scale of the estimate.

    Returns:
        Treatment against control; a ratio is given as its log.
        What these data cannot give is None, and `obstacle` says why.

    Example:
        >>> fit = compare_proportions(Arm(n=100, events=30), Arm(n=100, events=15), "ratio")
        >>> print(f"{math.exp(fit.estimate):.2f} {fit.z:.2f}")
        0.50 -2.54
    """
    _check_arms(control, treatment, ("n", "events"))
    check_contrast(contrast, null)
    if not control.n or not treatment.n:
        return Comparison(obstacle=_NOBODY)
    x0, n0, x1, n1 = _events("control", control), control.n, _events("treatment", treatment), treatment.n
    check.events_among("control.events", x0, n0)
    check.events_among("treatment.events", x1, n1)
    p0, p1 = x0 / n0, x1 / n1
    with np.errstate(divide="ignore", invalid="ignore"):
        cells = floats([x1, n1 - x1, x0, n0 - x0])
        if contrast == "difference":
            estimate, variance = p1 - p0, p0 * (1 - p0) / n0 + p1 * (1 - p1) / n1
        elif contrast == "ratio":
            estimate, variance = np.log(p1) - np.log(p0), (1 - p0) / cells[2] + (1 - p1) / cells[0]
        else:
            estimate, variance = float(np.log(cells) @ [1, -1, -1, 1]), (1 / cells).sum()

    def score(effect: float) -> tuple[float, float]:
        z, information = score_test(x0, n0, x1, n1, contrast, effect)
        return float(z[0]), float(information[0])

    fit = of_proportions(float(estimate), float(variance), cells, "observed proportions, with a Wald standard error")
    test = "Farrington-Manning score test" if null else "pooled score test"
    return with_score_test(fit, score, null, test, limit=LIMITS[contrast], empty_cell=not cells.all())


def of_proportions(estimate: float, variance: float, cells: Array, estimator: str) -> Comparison:
    """`cells` count those with and without the event on treatment, and then on control."""
    if math.isfinite(estimate) and variance > 1e-15:
        return Comparison(estimate, math.sqrt(variance), estimator=estimator)
    if math.isfinite(estimate):
        return Comparison(estimate + 0.0, estimator=estimator, obstacle="the outcomes do not vary within the arms")
    if not cells[::2].all():
        return Comparison(obstacle="one arm has no events" if cells[::2].any() else "there are no events yet")
    if not cells.all():
        return Comparison(obstacle="every patient in one arm had the event")
    return Comparison(estimator=estimator, obstacle="within the strata, the outcomes never differ in one direction")


def score_test(
    x0: ArrayLike, n0: ArrayLike, x1: ArrayLike, n1: ArrayLike, contrast: Contrast, null: float | Array
) -> tuple[Array, Array]:
    """The score z for treatment (1) against control (0), and its information; NaN where nothing varies."""
    excess, variance, slope = score_parts(floats(x0), floats(n0), floats(x1), floats(n1), contrast, null)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(variance > 0, excess / np.sqrt(variance), np.nan), slope**2 / variance


def score_parts(
    x0: Array, n0: Array, x1: Array, n1: Array, contrast: Contrast, null: float | Array
) -> tuple[Array, Array, Array]:
    """How far the data are from the null contrast, the variance of that, and how fast it grows with the effect."""
    with np.errstate(divide="ignore", invalid="ignore"):
        p0, p1 = _restricted_rates(x0, n0, x1, n1, contrast, null)
        v0, v1 = p0 * (1 - p0), p1 * (1 - p1)
        if contrast == "difference":
            excess, variance, slope = x1 / n1 - x0 / n0 - null, v0 / n0 + v1 / n1, np.ones_like(p0)
        elif contrast == "ratio":
            excess, variance, slope = x1 / n1 - np.exp(null) * x0 / n0, v1 / n1 + np.exp(2 * null) * v0 / n0, p1
        else:
            variance = 1 / (1 / (n0 * v0) + 1 / (n1 * v1))
            excess, slope = x1 - n1 * p1, variance
    return excess, np.where(v0 + v1 > 1e-13, variance, 0.0), slope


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
    # Each rate has its own root, since a rate near 1 is too coarse to give the other through its odds.
    return _rate_at_odds(events, n0, n1, ratio), _rate_at_odds(events, n1, n0, 1 / ratio)


def _rate_at_odds(events: Array, own: Array, others: Array, ratio: float | Array) -> Array:
    """The rate in an arm of `own` patients that expects `events` in all, if the others have `ratio` times its odds."""
    a, b = own * (ratio - 1), (others - events) * ratio + own + events
    root = np.sqrt(np.maximum(b * b + 4 * a * events, 0))
    return np.minimum(np.where(b > 0, 2 * events / (b + root), (root - b) / (2 * a)), 1)


def difference_interval(
    x0: ArrayLike, n0: ArrayLike, x1: ArrayLike, n1: ArrayLike, z: float = 1.959963984540054
) -> tuple[Array, Array]:
    """Miettinen-Nurminen limits for the risk on treatment (1) minus that on control (0), for many terms at once.

    Args:
        x0: The patients on control who had the event: one count, or one for each term.
        n0: The patients on control.
        x1: The patients on treatment who had the event.
        n1: The patients on treatment.
        z: The critical value; by default, that of a 95% interval.

    Returns:
        The lower limits and the upper limits, with one of each for each term.

    Example:
        >>> low, high = difference_interval(48, 80, 56, 70)
        >>> print(low.round(4), high.round(4))
        [0.0528] [0.3382]
    """
    x0, n0 = check.counts("x0", x0), check.counts("n0", n0, least=1)
    x1, n1 = check.counts("x1", x1), check.counts("n1", n1, least=1)
    x0, n0, x1, n1 = check.broadcast(x0=x0, n0=n0, x1=x1, n1=n1)
    check.everywhere("x0", x0, x0 <= n0, "at most n0")
    check.everywhere("x1", x1, x1 <= n1, "at most n1")
    check.positive("z", z)
    observed, total = x1 / n1 - x0 / n0, n0 + n1
    critical = z * np.sqrt(total / (total - 1))

    # Both limits are bisected together.
    inside, outside = np.stack([observed, observed]), np.stack([np.full_like(observed, side) for side in (-1, 1)])
    for _ in range(44):
        middle = (inside + outside) / 2
        rejected = np.abs(score_test(x0, n0, x1, n1, "difference", middle)[0]) > critical
        inside, outside = np.where(rejected, inside, middle), np.where(rejected, middle, outside)
    return inside[0], inside[1]


def describe(values: Array) -> list[float] | None:
    """The mean, the standard deviation and the three quartiles of the known values, if there are two or more."""
    if len(known := values[~np.isnan(values)]) < 2:
        return None
    return [known.mean(), known.std(ddof=1), *np.quantile(known, [0.25, 0.5, 0.75], method="averaged_inverted_cdf")]
