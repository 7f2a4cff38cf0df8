"""Two arms compared from their summaries: as a whole, within strata, or by an exact conditional test."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, expit, gammaln, ndtri, softmax

from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, Integers, Mask, floats
from reportgen.stats.bayes._beta import log_choose
from reportgen.stats.estimation._fit import Arm, Fit, Score, wald, with_inverted_test, with_score_test, with_t_test

Contrast = Literal["difference", "ratio", "odds"]

# The most extreme effects at which the restricted rates can still be told from 0 and 1.
LIMITS = {"difference": 1 - 1e-9, "ratio": 20.0, "odds": 20.0}

_NOBODY = "an arm has no patient with a known outcome"
# The chances of a result as high and as low, at an effect.
Tails = Callable[[float], tuple[float, float]]
_FARTHEST = 25.0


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


def compare_means(control: Arm, treatment: Arm, null: float = 0.0) -> Fit:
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
        return Fit(obstacle=_NOBODY)
    if control.sd is None or treatment.sd is None or min(control.n, treatment.n) < 2:
        return Fit(obstacle="an arm has only one patient with a known outcome")
    v0, v1 = control.sd**2 / control.n, treatment.sd**2 / treatment.n
    fit = wald(treatment.mean - control.mean, v0 + v1, null, "difference in means, with unequal variances")
    share = v0 / (v0 + v1) if fit.se else 0.0
    freedom = 1 / (share**2 / (control.n - 1) + (1 - share) ** 2 / (treatment.n - 1))
    return with_t_test(fit, freedom, null, "Welch t test")


def compare_rates(control: Arm, treatment: Arm, null: float = 0.0) -> Fit:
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
        return Fit(obstacle=_NOBODY)
    estimator = "ratio of event rates, taken as constant in time"
    events0, events1 = _events("control", control), _events("treatment", treatment)
    offset = math.log(treatment.exposure / control.exposure)
    if not events0 + events1:
        return Fit(estimator=estimator, obstacle="there are no events yet")
    if events0 and events1:
        fit = wald(math.log(events1 / events0) - offset, 1 / events0 + 1 / events1, null, estimator)
    else:
        fit = Fit(estimator=estimator, obstacle="one arm has no events")

    def score(effect: float) -> tuple[float, float]:
        share1, share0 = float(expit(effect + offset)), float(expit(-effect - offset))
        information = (events0 + events1) * share1 * share0
        return (events1 * share0 - events0 * share1) / math.sqrt(information), information

    return with_score_test(fit, score, null, "score test of the split of events")


def compare_proportions(control: Arm, treatment: Arm, contrast: Contrast, null: float = 0.0) -> Fit:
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
        return Fit(obstacle=_NOBODY)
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


def of_proportions(estimate: float, variance: float, cells: Array, estimator: str) -> Fit:
    """`cells` count those with and without the event on treatment, and then on control."""
    if math.isfinite(estimate) and variance > 1e-15:
        return Fit(estimate, math.sqrt(variance), estimator=estimator)
    if math.isfinite(estimate):
        return Fit(estimate + 0.0, estimator=estimator, obstacle="the outcomes do not vary within the arms")
    if not cells[::2].all():
        return Fit(obstacle="one arm has no events" if cells[::2].any() else "there are no events yet")
    if not cells.all():
        return Fit(obstacle="every patient in one arm had the event")
    return Fit(estimator=estimator, obstacle="within the strata, the outcomes never differ in one direction")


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
        p0, p1 = restricted_rates(x0, n0, x1, n1, contrast, null)
        v0, v1 = p0 * (1 - p0), p1 * (1 - p1)
        if contrast == "difference":
            excess, variance, slope = x1 / n1 - x0 / n0 - null, v0 / n0 + v1 / n1, np.ones_like(p0)
        elif contrast == "ratio":
            excess, variance, slope = x1 / n1 - np.exp(null) * x0 / n0, v1 / n1 + np.exp(2 * null) * v0 / n0, p1
        else:
            variance = 1 / (1 / (n0 * v0) + 1 / (n1 * v1))
            excess, slope = x1 - n1 * p1, variance
    return excess, np.where(v0 + v1 > 1e-13, variance, 0.0), slope


def restricted_rates(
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


def mantel_haenszel(
    event: ArrayLike, treated: ArrayLike, strata: ArrayLike, contrast: Contrast, null: float = 0.0
) -> Fit:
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
        return Fit(estimator=name, obstacle="no stratum has patients from both arms")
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


def z_of_tails(high: Array | float, low: Array | float) -> Array:
    """The normal quantile of the smaller one-sided p-value, and 0 where both are a half or more."""
    return floats(ndtri(np.clip(low, 1e-300, 0.5)) - ndtri(np.clip(high, 1e-300, 0.5)))


def _tested(fit: Fit, tails: Tails, null: float, test: str) -> Fit:
    def z_against(effect: float) -> float:
        return float(z_of_tails(*tails(min(max(effect, -_FARTHEST), _FARTHEST)))[0])

    exact = replace(fit, z=z_against(null), z_against=z_against, tails=tails(null), test=test, by_score=True)
    return with_inverted_test(exact, null)


def with_split_test(fit: Fit, control: Arm, treatment: Arm, null: float) -> Fit:
    """Given their total, the treatment's events are binomial. The interval is Clopper and Pearson's."""
    if fit.z is None or not (control.exposure and treatment.exposure):
        return fit
    events0, events1, offset = control.events or 0, treatment.events or 0, treatment.exposure / control.exposure

    def tails(effect: float) -> tuple[float, float]:
        odds = effect + math.log(offset)
        return (
            float(betainc(events1, events0 + 1, expit(odds))) if events1 else 1.0,
            float(betainc(events0, events1 + 1, expit(-odds))) if events0 else 1.0,
        )

    return _tested(fit, tails, null, "exact binomial test of the split of events")


def _log_odds_ratio(effect: float, contrast: Contrast, events: int, n0: int, n1: int) -> float:
    """Of the table that has this effect and these margins (Thomas and Gart, 1977)."""
    if contrast == "odds" or not effect:
        return effect
    rate0 = events / (n0 + n1 * math.exp(effect)) if contrast == "ratio" else (events - n1 * effect) / (n0 + n1)
    rate1 = rate0 * math.exp(effect) if contrast == "ratio" else rate0 + effect
    if not (0 < rate0 < 1 and 0 < rate1 < 1):
        return math.copysign(100.0, effect)
    return math.log(rate1 * (1 - rate0) / (rate0 * (1 - rate1)))


def with_fisher_test(fit: Fit, control: Arm, treatment: Arm, contrast: Contrast) -> Fit:
    """Against no effect. The interval is the exact conditional one of the odds ratio, on the contrast's scale."""
    if fit.z is None or not (control.n and treatment.n):
        return fit
    n0, n1, seen = control.n, treatment.n, treatment.events or 0
    events = seen + (control.events or 0)
    counts = np.arange(max(events - n0, 0), min(events, n1) + 1)
    ways = log_choose(n1, counts) + log_choose(n0, events - counts)

    def tails(effect: float) -> tuple[float, float]:
        chances = softmax(ways + (counts - seen) * _log_odds_ratio(effect, contrast, events, n0, n1))
        return min(float(chances[counts >= seen].sum()), 1.0), min(float(chances[counts <= seen].sum()), 1.0)

    tested = _tested(fit, tails, 0.0, "exact conditional test (Fisher's)")
    # The tables that are no likelier than the one seen, with R's allowance for rounding.
    as_rare = ways <= ways[seen - counts[0]] + 1e-7
    tested = replace(tested, fisher_p=min(float(softmax(ways)[as_rare].sum()), 1.0))
    if contrast == "odds" or tested.interval is None:
        return tested
    # Where the odds ratio has no limit, the margins would set a false one: the score interval's end stands in.
    scored = with_inverted_test(fit, 0.0).interval or tested.interval
    ends = [min(tested.interval[0], scored[0]), max(tested.interval[1], scored[1])]
    for end, side in ((0, 1), (1, -1)):
        if side * tested.interval[end] > 0 >= side * ends[end]:
            ends[end] = tested.interval[end]
    return replace(tested, interval=(ends[0], ends[1]))


def fisher_z(control: Integers, n0: int, treatment: Integers, n1: int) -> Array:
    """For pairs of counts, which are broadcast together."""
    control, treatment = np.broadcast_arrays(control, treatment)
    totals, counts = (control + treatment).ravel(), treatment.ravel()
    ways0, ways1 = log_choose(n0, np.arange(n0 + 1)), log_choose(n1, np.arange(n1 + 1))
    z, order = np.zeros(len(totals)), np.argsort(totals, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(totals[order])) + 1) if len(totals) else ():
        total = int(totals[rows[0]])
        possible = np.arange(max(total - n0, 0), min(total, n1) + 1)
        chances, at = softmax(ways1[possible] + ways0[total - possible]), counts[rows] - possible[0]
        z[rows] = z_of_tails(chances[::-1].cumsum()[::-1][at], chances.cumsum()[at])
    return z.reshape(control.shape)
