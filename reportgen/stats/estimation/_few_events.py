"""Exact tails for the treatment's number of events, whose skew in unequal arms makes a normal tail too thin."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from scipy.special import expit

from reportgen.stats._numerics import Array, Integers, Mask, threshold
from reportgen.stats.estimation._fit import Arm, Fit, Score, with_inverted_test
from reportgen.stats.estimation._summaries import with_split_test, z_of_tails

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
