"""Kaplan-Meier's curve up to a horizon: its height there, or the area under it, with Greenwood's variance."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reportgen.stats._numerics import Array, Integers, Mask
from reportgen.stats.estimation._comparison import Comparison, wald, with_score_test
from reportgen.stats.estimation._summaries import LIMITS, score_parts

# Greenwood's variance is too small by about one part in the size of an arm within a stratum.
_LEAST_STRATUM = 20
# With fewer in an arm that have had the event, or have not, Wald's test of the heights rejects far too often.
_FEW = 20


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
) -> Comparison:
    """With Wald's test, unless a height rests on few patients.

    Strata have Mantel and Haenszel's weights, so one with a single arm has none.
    """
    estimator = "Kaplan-Meier curves" if strata is None else "Kaplan-Meier curves within strata"

    def refused(obstacle: str) -> Comparison:
        return Comparison(estimator=estimator, obstacle=obstacle)

    groups = _rows_by_stratum(strata, len(time))
    reached, parts, binomials = bool((time >= horizon).any()), [], []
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
        worth = _worth(control, time[rows0], horizon), _worth(treatment, time[rows1], horizon)
        binomials.append((control.value, treatment.value, *worth))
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
    if area or min(share @ n for free, n in ((free0, n0), (free1, n1)) for share in (free, 1 - free)) >= _FEW:
        return fit

    def score(effect: float) -> tuple[float, float]:
        excess, spreads, _ = score_parts(free0 * n0, n0, free1 * n1, n1, "difference", effect)
        variance = float(weights**2 @ spreads)
        return (float(weights @ excess) / variance**0.5, 1 / variance) if variance > 0 else (np.nan, 0.0)

    fit = replace(fit, estimate=float(weights @ gaps), obstacle="")
    test = "score test, on the numbers of patients that the curves are worth"
    return with_score_test(fit, score, null, test, limit=LIMITS["difference"], empty_cell=True)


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


def _worth(height: Reading, time: Array, horizon: float) -> float:
    """The patients whose binomial variance would be Greenwood's; with no event, those followed to the horizon."""
    if height.variance > 0:
        return height.value * (1 - height.value) / height.variance
    return float((time >= horizon).sum() if height.value else len(time))
