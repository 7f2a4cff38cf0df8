"""Small-sample tails for the treatment's number of events, whose skew in unequal arms makes a normal tail too thin."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from reportgen.stats._numerics import Array, Integers, Mask, floats, threshold
from reportgen.stats.estimation._fit import Arm, Fit, Score, with_inverted_test
from reportgen.stats.estimation._summaries import (
    LIMITS,
    Contrast,
    restricted_rates,
    score_test,
    with_split_test,
    z_of_tails,
)

FEW_EVENTS = 100
_FARTHEST = 25.0
_WHY = f"It is used because an arm expects under {FEW_EVENTS} events."


def expects_few(events: float, on_treatment: float) -> bool:
    """Whether either arm expects few of the `events` under the null hypothesis."""
    return min(on_treatment, events - on_treatment) < FEW_EVENTS


class EventSplit:
    """The distribution of the treatment's events, summed over independent sets whose totals are given.

    An effect only tilts it, so it is convolved once: at a log odds `near` the estimate, where its digits matter.
    """

    def __init__(self, sets: Iterable[Array], seen: float, near: float) -> None:
        """Each set has the chances of 0, 1, 2 and so on at that log odds."""
        chances = np.ones(1)
        for each in sets:
            chances = np.convolve(chances, each)
        counts = np.flatnonzero(chances)
        self._logs, self._excess, self._near = np.log(chances[counts]), counts - seen, near

    def _chances(self, log_odds: float) -> Array:
        logs = self._logs + (min(max(log_odds, -_FARTHEST), _FARTHEST) - self._near) * self._excess
        chances = np.exp(logs - logs.max())
        return np.asarray(chances / chances.sum())

    def z(self, log_odds: float) -> float:
        chances = self._chances(log_odds)
        return float(z_of_tails(chances @ (self._excess >= 0), chances @ (self._excess <= 0))[0])

    def log_odds_with(self, excess: float) -> float:
        """At which the events seen are so many more than expected."""
        return threshold(lambda at: float(self._chances(at) @ self._excess) + excess, self._near, 0.5, doublings=7)


def rough_log_ratio(events: Array, seen: float, offsets: Array) -> float:
    """Observed over expected, on treatment against control. `offsets` are the log odds of being the treatment's."""
    expected = float(events @ expit(offsets))
    return math.log((seen + 0.5) / (expected + 0.5) * (events.sum() - expected + 0.5) / (events.sum() - seen + 0.5))


def binomial_split(events: Array, seen: float, offsets: Array) -> EventSplit:
    """Each set's `events` fall to the treatment independently."""
    near = rough_log_ratio(events, seen, offsets)
    odds = np.repeat(offsets + near, events.astype(np.int64))
    return EventSplit(expit(np.column_stack([-odds, odds])), seen, near)


def with_small_sample_test(fit: Fit, z_against: Callable[[float], float], null: float, test: str, recipe: str) -> Fit:
    """The same estimate and information. The usual test is kept beside it, for a reader who would check it."""
    assert fit.z is not None
    tested = replace(
        fit, z=z_against(null), z_against=z_against, test=test, recipe=f"{_WHY} {recipe}", textbook=(fit.test, fit.z)
    )
    return with_inverted_test(tested, null)


def with_few_totals(fit: Fit, control: Arm, treatment: Arm, null: float) -> Fit:
    """The exact binomial test, if either arm expects few events."""
    if fit.z is None or not (control.exposure and treatment.exposure):
        return fit
    events = (control.events or 0) + (treatment.events or 0)
    if not expects_few(events, events * float(expit(null + math.log(treatment.exposure / control.exposure)))):
        return fit
    return replace(with_split_test(fit, control, treatment, null), recipe=_WHY, textbook=(fit.test, fit.z))


def with_few_counts(fit: Fit, score: Score, events: Array, seen: float, offsets: Array, null: float) -> Fit:
    """For a robust score test of events that recur, if either arm expects few. The sets are as in `binomial_split`."""
    if fit.z is None or not expects_few(events.sum(), float(events @ expit(offsets + null))):
        return fit
    split = binomial_split(events, seen, offsets)

    def z_against(effect: float) -> float:
        effect = min(max(effect, -14.0), 14.0)
        binomial = float(events @ (expit(offsets + effect) * expit(-offsets - effect)))
        information = score(effect)[1]
        return split.z(effect) * math.sqrt(min(information / binomial, 1.0) if information else 1.0)

    recipe = (
        "Each event falls to an arm in proportion to its share of those at risk, weighted by the ratio tested. The "
        "normal quantile of the exact one-sided tail is divided by the root of the robust score test's variance over "
        "the binomial one, if that is over 1."
    )
    return with_small_sample_test(fit, z_against, null, "exact test of the split of events", recipe)


def _expects_few_of(x0: Array, n0: Array, x1: Array, n1: Array, contrast: Contrast, null: float) -> Mask:
    """Events, or patients without one. The last axis is of strata."""
    with np.errstate(all="ignore"):
        p0, p1 = restricted_rates(x0, n0, x1, n1, contrast, null)
    cells = np.broadcast_arrays(n0 * p0, n0 * (1 - p0), n1 * p1, n1 * (1 - p1))
    return np.asarray(np.sum(cells, axis=-1).min(axis=0) < FEW_EVENTS)


def _less_skew(z: Array, x0: Array, n0: Array, x1: Array, n1: Array, contrast: Contrast, effect: float) -> Array:
    """Gart and Nam's correction to a score z, where it brings z nearer to zero. The last axis is of strata."""
    with np.errstate(all="ignore"):
        p0, p1 = restricted_rates(x0, n0, x1, n1, contrast, effect)
        v0, v1 = n0 * p0 * (1 - p0), n1 * p1 * (1 - p1)
        # What one more event in each arm moves the score by.
        step0, step1 = n1 / (n0 + n1), n0 / (n0 + n1)
        if contrast == "ratio":
            step0 = step0 * math.exp(effect)
        elif contrast == "odds":
            step0, step1 = v1 / (v0 + v1), v0 / (v0 + v1)
        variance = np.nansum(step1**2 * v1 + step0**2 * v0, axis=-1)
        third_moment = np.nansum(step1**3 * v1 * (1 - 2 * p1) - step0**3 * v0 * (1 - 2 * p0), axis=-1)
        term = third_moment / variance**1.5 / 6
        corrected = 2 * (z + term) / (1 + np.sqrt(1 + 4 * term * (z + term)))
        return np.where((z * term > 0) & (np.abs(z) > 1) & np.isfinite(corrected), corrected, z)


def few_risks_z(x0: ArrayLike, n0: int, x1: ArrayLike, n1: int, contrast: Contrast, null: float) -> Array:
    """The z of `with_few_risks`, for pairs of counts, which are broadcast together."""
    z = score_test(x0, n0, x1, n1, contrast, null)[0]
    tables = floats(x0)[..., None], floats(n0), floats(x1)[..., None], floats(n1)
    return np.where(_expects_few_of(*tables, contrast, null), _less_skew(z, *tables, contrast, null), z)


def with_few_risks(fit: Fit, x0: Array, n0: Array, x1: Array, n1: Array, contrast: Contrast, null: float) -> Fit:
    """For a score test of risks, from each stratum's events and patients on control (0) and treatment (1)."""
    both, plain, limit = (n0 > 0) & (n1 > 0), fit.z_against, LIMITS[contrast]
    tables = x0[both], n0[both], x1[both], n1[both]
    if fit.z is None or plain is None or not _expects_few_of(*tables, contrast, null):
        return fit

    def z_against(effect: float) -> float:
        return float(_less_skew(floats(plain(effect)), *tables, contrast, min(max(effect, -limit), limit))[0])

    recipe = (
        f"An arm expects under {FEW_EVENTS} patients with the event, or without it, so the score is skewed. With "
        "skewness g and score statistic s, z solves z + g(z² − 1)/6 = s, if that brings it nearer to zero on the side "
        "of the longer tail."
    )
    test = f"{fit.test}, with Gart and Nam's correction for skewness"
    return replace(with_small_sample_test(fit, z_against, null, test, ""), recipe=recipe)


def split_by_stratum(
    count: Array, exposure: Array, treated: Mask, strata: Integers | None
) -> tuple[Array, float, Array]:
    """The sets of `binomial_split`: the strata that have both arms."""
    strata = np.zeros(len(count), np.int64) if strata is None else strata
    exposure1, exposure0, events, seen = (
        np.bincount(strata, values) for values in (exposure * treated, exposure * ~treated, count, count * treated)
    )
    both = (exposure1 > 0) & (exposure0 > 0)
    return events[both].astype(float), float(seen[both].sum()), np.log(exposure1[both] / exposure0[both])
