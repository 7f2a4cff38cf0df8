"""Exact conditional tests of two arms: the binomial split of events, and Fisher's."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import betainc, expit, ndtri, softmax

from reportgen.stats._numerics import Array, Integers, floats
from reportgen.stats.bayes._beta import log_choose
from reportgen.stats.estimation._comparison import Arm, Comparison, with_inverted_test
from reportgen.stats.estimation._summaries import Contrast

# The chances of a result as high and as low, at an effect.
Tails = Callable[[float], tuple[float, float]]
_FARTHEST = 25.0


def z_of_tails(high: Array | float, low: Array | float) -> Array:
    """The normal quantile of the smaller one-sided p-value, and 0 where both are a half or more."""
    return floats(ndtri(np.clip(low, 1e-300, 0.5)) - ndtri(np.clip(high, 1e-300, 0.5)))


def _tested(fit: Comparison, tails: Tails, null: float, test: str) -> Comparison:
    def z_against(effect: float) -> float:
        return float(z_of_tails(*tails(min(max(effect, -_FARTHEST), _FARTHEST)))[0])

    exact = replace(fit, z=z_against(null), z_against=z_against, tails=tails(null), test=test, by_score=True)
    return with_inverted_test(exact, null)


def with_split_test(fit: Comparison, control: Arm, treatment: Arm, null: float) -> Comparison:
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


def with_fisher_test(fit: Comparison, control: Arm, treatment: Arm, contrast: Contrast) -> Comparison:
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
