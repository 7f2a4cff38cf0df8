"""Curves of survival, whole or up to a horizon; the log-rank test; the Cox model and its proportional hazards.

A patient is at risk at t if their time is >= t. A curve's height at a horizon, and its area, have Greenwood's variance.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from reportgen.stats import _checks as check
from reportgen.stats._numerics import Z_95, Array, Integers, Mask, floats
from reportgen.stats.estimation._few_events import FEW_EVENTS
from reportgen.stats.estimation._fit import Fit, wald, with_estimate, with_score_test
from reportgen.stats.estimation._regression import maximise
from reportgen.stats.estimation._risk_sets import risk_sets, with_test_of_hazards
from reportgen.stats.estimation._summaries import LIMITS, score_parts

# Greenwood's variance is too small by about one part in the size of an arm within a stratum.
_LEAST_STRATUM = 20
# With fewer in an arm that have had the event, or have not, Wald's test of the heights rejects far too often.
_FEW = 20
_AREA_FLOOR = (
    "The floor is the pooled variance: that of both arms' curve together, scaled to the size of each. Against a "
    "margin it moves with each arm's share of the time lost, as Farrington and Manning's does with a risk."
)
_HEIGHT_FLOOR = "The floor is Farrington and Manning's variance, on the numbers of patients that the curves are worth."


@dataclass(frozen=True)
class SurvivalCurve:
    """The estimate just after each event time, with 95% log-log limits."""

    times: Array
    survival: Array
    lower: Array
    upper: Array
    last_time: float

    @property
    def median(self) -> float | None:
        """Where the curve sits at exactly a half, the middle of that step."""
        reached = np.flatnonzero(self.survival <= 0.5 + 1e-12)
        if not len(reached):
            return None
        first = reached[0]
        if self.survival[first] < 0.5 - 1e-12:
            return float(self.times[first])
        return float(self.times[first] + np.append(self.times, self.last_time)[first + 1]) / 2


def at_risk(time: Array, moments: Array) -> Array:
    return (len(time) - np.searchsorted(np.sort(time), moments, side="left")).astype(float)


def kaplan_meier(time: ArrayLike, event: ArrayLike) -> SurvivalCurve:
    """Kaplan and Meier's estimate of the share who have not had the event.

    Args:
        time: Each patient's time to the event or to censoring, 0 or more.
        event: 1 or True for an event, and 0 or False for censoring.

    Returns:
        The curve at each time of an event, with its 95% limits and its `median`.

    Example:
        >>> curve = kaplan_meier([2, 3, 5, 8], [1, 0, 1, 1])
        >>> curve.survival.tolist(), curve.median
        ([0.75, 0.375, 0.0], 5.0)
    """
    time, event = check.amounts("time", time), check.flags("event", event)
    check.same_length(time=time, event=event)
    times, failures = np.unique(time[event], return_counts=True)
    risk = at_risk(time, times)
    survival = np.cumprod(1 - failures / risk, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = np.exp(Z_95 * np.sqrt(np.cumsum(failures / (risk * (risk - failures)))) / -np.log(survival))
        return SurvivalCurve(times, survival, survival**spread, survival ** (1 / spread), float(time.max(initial=0.0)))


def aalen_johansen(time: Array, event: Mask, competing: Mask) -> SurvivalCurve:
    """One minus the cumulative incidence of the event. With no competing event, this is Kaplan-Meier's curve."""
    times, moment, ended = np.unique(time[event | competing], return_inverse=True, return_counts=True)
    failures, risk = np.bincount(moment, event[event | competing], len(times)), at_risk(time, times)
    before = np.cumprod(np.r_[1, 1 - ended / risk])[:-1]
    incidence = np.cumsum(before * failures / risk)
    # The delta method's sum over earlier times, with its square opened so that each term is a running sum.
    overall, shared = ended / (risk * np.maximum(risk - ended, 1)), before * failures / risk**2
    variance = (
        incidence**2 * np.cumsum(overall)
        - 2 * incidence * np.cumsum(incidence * overall + shared)
        + np.cumsum(incidence**2 * overall + 2 * incidence * shared + before * shared * (risk - failures) / risk)
    )
    steps = failures > 0
    spared = np.where(incidence[steps] < 1 - 1e-12, 1 - incidence[steps], 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = np.exp(Z_95 * np.sqrt(np.maximum(variance[steps], 0)) / (spared * -np.log(spared)))
        return SurvivalCurve(times[steps], spared, spared**spread, spared ** (1 / spread), float(time.max(initial=0.0)))


def _groups(strata: Integers | None, count: int) -> list[Mask]:
    return [np.ones(count, bool)] if strata is None else [strata == level for level in np.unique(strata)]


class PartialLikelihood:
    """Cox's partial likelihood, with Efron's handling of ties."""

    def __init__(self, time: Array, event: Mask, covariates: Array, strata: Integers | None = None) -> None:
        self._strata = []
        for group in _groups(strata, len(time)):
            order = np.flatnonzero(group)[np.argsort(time[group], kind="stable")]
            failed = np.flatnonzero(event[order])
            if len(failed):
                _, first, tie, count = np.unique(
                    time[order][failed], return_index=True, return_inverse=True, return_counts=True
                )
                discount = (np.arange(len(failed)) - first[tie]) / count[tie]
                start = np.searchsorted(time[order], time[order][failed], side="left")
                centred = covariates[order] - covariates[order].mean(axis=0)
                self._strata.append((centred, failed, start, first, tie, discount, order[failed]))

    def __call__(self, coefficients: Array, weights: Array | None = None) -> tuple[float, Array, Array]:
        """The log likelihood, the score and the information. In the last two, each patient's event has its weight."""
        value, score, information = 0.0, np.zeros(len(coefficients)), np.zeros((len(coefficients),) * 2)
        for x, failed, start, first, tie, discount, patients in self._strata:
            weight = np.ones(len(failed)) if weights is None else weights[patients]
            linear = x @ coefficients
            linear -= linear.max()
            risk = np.exp(linear)
            weighted = np.column_stack([risk, risk[:, None] * x])
            in_risk_set = np.cumsum(weighted[::-1], axis=0)[::-1][start]
            sums = in_risk_set - discount[:, None] * np.add.reduceat(weighted[failed], first)[tie]
            means = sums[:, 1:] / sums[:, :1]
            # Each patient's share of the cumulative hazard spares a matrix for every risk set.
            hazard = np.cumsum(np.bincount(start, weight / sums[:, 0], len(x)))
            hazard[failed] -= np.add.reduceat(weight * discount / sums[:, 0], first)[tie]
            value += float(linear[failed].sum() - np.log(sums[:, 0]).sum())
            score += weight @ (x[failed] - means)
            information += (x * (risk * hazard)[:, None]).T @ x - (weight * means.T) @ means
        return value, score, information


def compare_survival(
    time: ArrayLike,
    event: ArrayLike,
    treated: ArrayLike,
    *,
    strata: ArrayLike | None = None,
    covariates: ArrayLike | None = None,
    null: float = 0.0,
    robust: bool = False,
) -> Fit:
    """The Cox log hazard ratio, with the log-rank test; against a margin, the treated at risk are weighted by it.

    With heavy ties, the statistic against any ratio but 1 is the score of the complementary log-log model.

    Args:
        time: Each patient's time to the event or to censoring, 0 or more.
        event: 1 or True for an event, and 0 or False for censoring.
        treated: 1 or True for treatment, and 0 or False for control.
        strata: A label for each patient, to stratify both the model and the test.
        covariates: Numbers with a row for each patient. They adjust the estimate, and not the test.
        null: The effect that `z` tests against, on the scale of the estimate.
        robust: Take the test's tail from the exact distribution, if either arm expects under 100 events.

    Returns:
        The log hazard ratio of treatment over control as `estimate`, with `se` and the `z` of the test.
        What these data cannot give is None, and `obstacle` says why.

    Example:
        >>> fit = compare_survival([1, 2, 4, 6, 3, 5, 7, 8], [1, 1, 1, 1, 1, 1, 1, 0], [0, 0, 0, 0, 1, 1, 1, 1])
        >>> print(f"{np.exp(fit.estimate):.2f} {fit.z:.2f}")
        0.29 -1.50
    """
    time, event, treated = check.amounts("time", time), check.flags("event", event), check.flags("treated", treated)
    if strata is not None:
        strata = check.codes("strata", strata)
    if covariates is not None:
        covariates = check.columns("covariates", covariates)
    check.same_length(time=time, event=event, treated=treated, strata=strata, covariates=covariates)
    check.finite("null", null)
    stratified = "" if strata is None else "stratified "
    estimator = f"{stratified}Cox model"

    def cox(design: Array) -> Fit:
        if not (event & treated).any() or not (event & ~treated).any():
            obstacle = "one arm has no events" if event.any() else "there are no events yet"
            return Fit(estimator=estimator, obstacle=obstacle)
        if (found := maximise(PartialLikelihood(time, event, design, strata), design.shape[1])) is None:
            return Fit(estimator=estimator, obstacle="the Cox model has no finite estimate for these data")
        return wald(float(found[0][0]), float(found[1][0, 0]), null, estimator)

    sets = risk_sets(time, event, treated, strata)
    fit = with_test_of_hazards(cox(treated[:, None].astype(float)), sets, null, stratified + "{}", robust=robust)
    if covariates is None:
        return fit
    return with_estimate(fit, cox(np.column_stack([treated, covariates])))


@dataclass(frozen=True)
class Proportionality:
    """A score test on one degree of freedom. `rises` says which way the hazard ratio moves with time."""

    chi_square: float
    p: float
    rises: bool

    @property
    def fails(self) -> bool:
        return self.p < 0.05


def proportionality(time: Array, event: Mask, design: Array, strata: Integers | None) -> Proportionality | None:
    """Grambsch and Therneau's test of the first column, as R's cox.zph has it; None if the data cannot give one.

    It is the score test for a further term: that column times the share who have had the event so far.
    """
    return drift_test(PartialLikelihood(time, event, design, strata), design.shape[1], time, event)


def drift_test(
    model: Callable[..., tuple[float, Array, Array]], count: int, time: Array, event: Mask
) -> Proportionality | None:
    """The same for any partial likelihood of `count` coefficients that can weight each event by a clock."""
    if len(np.unique(time[event])) < 2 or (found := maximise(model, count)) is None:
        return None
    curve = kaplan_meier(time, event)
    clock = 1 - np.r_[1.0, curve.survival][np.searchsorted(curve.times, time)]
    clock -= clock[event].mean()
    _, score, shared = model(found[0], clock)
    own = model(found[0], clock**2)[2][0, 0]
    variance = own - shared[0] @ found[1] @ shared[0]
    if not variance > 1e-9 * max(own, 1e-6):
        return None
    chi_square = float(score[0] ** 2 / variance)
    return Proportionality(chi_square, float(chdtrc(1, chi_square)), bool(score[0] > 0))


class Reading(NamedTuple):
    value: float
    variance: float


def read_curve(time: Array, event: Mask, horizon: float, *, area: bool, others_reach: bool = False) -> Reading | None:
    """None if the curve stops short of the horizon.

    One that falls to zero needs to go no further, unless that may only be for want of follow-up: some were censored,
    and no `others_reach` the horizon.
    """
    if not len(time):
        return None
    if (last := time.max()) < horizon and not event[(time == last) | (not others_reach)].all():
        return None
    times, failures = np.unique(time[event & (time <= horizon)], return_counts=True)
    risk = len(time) - np.searchsorted(np.sort(time), times).astype(float)
    heights = np.r_[1.0, np.cumprod(1 - failures / risk)]
    greenwood = np.divide(failures, risk * (risk - failures), out=np.zeros(len(times)), where=risk > failures)
    if not area:
        return Reading(float(heights[-1]), float(heights[-1] ** 2 * greenwood.sum()))
    still_to_come = np.cumsum((heights * np.diff(np.r_[0.0, times, horizon]))[::-1])[::-1]
    return Reading(float(still_to_come[0]), float(still_to_come[1:] ** 2 @ greenwood))


def pseudo_values(time: Array, event: Mask, horizon: float, *, area: bool) -> Array:
    """What each patient adds to the curve's reading, by the infinitesimal jackknife. Their mean is that reading.

    With no censoring, one is the patient's own time up to the horizon, or 1 if free of the event there.
    """
    counted = event & (time <= horizon)
    times, failures = np.unique(time[counted], return_counts=True)
    risk = len(time) - np.searchsorted(np.sort(time), times).astype(float)
    heights = np.r_[1.0, np.cumprod(1 - failures / risk)]
    # The reading, and then the part of it that each time's drop scales.
    at_stake = np.full(len(heights), heights[-1])
    if area:
        at_stake = np.cumsum((heights * np.diff(np.r_[0.0, times, horizon]))[::-1])[::-1]
    steps = np.divide(at_stake[1:], risk - failures, out=np.zeros(len(times)), where=risk > failures)
    passed = np.searchsorted(times, time, side="right")
    influence = np.r_[0.0, np.cumsum(steps * failures / risk)][passed] - counted * np.r_[0.0, steps][passed]
    return floats(at_stake[0] + len(time) * influence)


def read_arms(time: Array, event: Mask, treated: Mask, horizon: float, *, area: bool) -> list[Reading | None]:
    """Control's, and then the treatment's."""
    reached = bool((time >= horizon).any())
    return [read_curve(time[arm], event[arm], horizon, area=area, others_reach=reached) for arm in (~treated, treated)]


def compare_at_horizon(
    time: Array,
    event: Mask,
    treated: Mask,
    horizon: float,
    *,
    area: bool,
    strata: Integers | None = None,
    null: float = 0.0,
    robust: bool = False,
) -> Fit:
    """With Wald's test, unless a height rests on few patients.

    Under `robust` the test takes the larger of Wald's variance and that under the null hypothesis, since a small arm
    that chances to have few events also shows a small variance. Against no effect, the latter is the pooled variance.

    Strata have Mantel and Haenszel's weights, so one with a single arm has none.
    """
    estimator = "Kaplan-Meier curves" if strata is None else "Kaplan-Meier curves within strata"

    def refused(obstacle: str) -> Fit:
        return Fit(estimator=estimator, obstacle=obstacle)

    groups = _rows_by_stratum(strata, len(time))
    reached, parts, binomials = bool((time >= horizon).any()), [], []
    span = horizon if area else 1.0
    for rows in groups:
        rows0, rows1 = rows[~treated[rows]], rows[treated[rows]]
        if not len(rows0) or not len(rows1):
            continue
        control = read_curve(time[rows0], event[rows0], horizon, area=area, others_reach=reached)
        treatment = read_curve(time[rows1], event[rows1], horizon, area=area, others_reach=reached)
        if control is None or treatment is None:
            return refused(_why_unread(time, event, treated, horizon, area=area))
        weight = len(rows0) * len(rows1) / len(rows)
        parts.append((weight, treatment.value - control.value, control.variance + treatment.variance, len(rows)))
        sizes = _effective_size(control, time[rows0], horizon), _effective_size(treatment, time[rows1], horizon)
        if area and (robust or null):
            worth = _worth_of_a_patient(time[rows], event[rows], horizon)
            sizes = worth * len(rows0), worth * len(rows1)
        binomials.append((control.value / span, treatment.value / span, *sizes))
    if not parts:
        return refused("no stratum has patients in both arms")
    weights, gaps, variances, sizes = np.array(parts).T
    if len(groups) > 1 and sizes.mean() < _LEAST_STRATUM:
        return refused(f"the strata have fewer than {_LEAST_STRATUM} patients on average, too few for a curve in each")
    if not (event & (time <= horizon)).any():
        return refused("there are no events by the horizon")
    weights = weights / weights.sum()
    fit = wald(float(weights @ gaps), float(weights**2 @ variances), null, estimator)
    free0, free1, n0, n1 = np.array(binomials).T
    fewest = min(share @ n for free, n in ((free0, n0), (free1, n1)) for share in (free, 1 - free))
    is_sparse = not area and fewest < _FEW
    has_floor = robust and (area or fewest < FEW_EVENTS)
    if area and null:
        # A margin sets the arms' variances apart as unequal numbers do.
        has_floor = fewest < (FEW_EVENTS if robust else _FEW)
    if not (is_sparse or has_floor):
        return fit
    floor = float(weights**2 @ variances) if has_floor else 0.0

    def score(effect: float) -> tuple[float, float]:
        excess, spreads, _ = score_parts(free0 * n0, n0, free1 * n1, n1, "difference", effect / span)
        variance = max(float(weights**2 @ spreads) * span**2, floor)
        return (float(weights @ excess) * span / variance**0.5, 1 / variance) if variance > 0 else (np.nan, 0.0)

    test = "score test, on the numbers of patients that the curves are worth"
    fit = replace(fit, estimate=float(weights @ gaps), obstacle="")
    if has_floor:
        test, recipe = "z test with a floor to its variance", _AREA_FLOOR if area else _HEIGHT_FLOOR
        fit = replace(fit, recipe=recipe, textbook=None if fit.z is None else (fit.test, fit.z))
    return with_score_test(fit, score, null, test, limit=span * LIMITS["difference"], empty_cell=is_sparse)


def _worth_of_a_patient(time: Array, event: Mask, horizon: float) -> float:
    """In binomial trials, for the share of the horizon that is spent free of the event. From both arms together."""
    both = read_curve(time, event, horizon, area=True, others_reach=True)
    if both is None or not both.variance:
        return 1.0
    return both.value * (horizon - both.value) / both.variance / len(time)


def _rows_by_stratum(strata: Integers | None, patients: int) -> list[Integers]:
    if strata is None:
        return [np.arange(patients)]
    order = np.argsort(strata, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(strata[order])) + 1)


def _why_unread(time: Array, event: Mask, treated: Mask, horizon: float, *, area: bool) -> str:
    if not (time >= horizon).any():
        return "no patient has yet been followed to the horizon"
    if None in read_arms(time, event, treated, horizon, area=area):
        return "no patient in one arm has yet been followed to the horizon"
    return "no patient in part of a stratum has yet been followed to the horizon"


def _effective_size(height: Reading, time: Array, horizon: float) -> float:
    """The patients whose binomial variance would be Greenwood's; with no event, those followed to the horizon."""
    if height.variance > 0:
        return height.value * (1 - height.value) / height.variance
    return float((time >= horizon).sum() if height.value else len(time))
