"""Tests of a hazard ratio from its risk sets: the log-rank, and what stands in for it with heavy ties or few events."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaln

from reportgen.stats._numerics import Array, Integers, Mask, threshold
from reportgen.stats.estimation._few_events import (
    EventSplit,
    expects_few,
    rough_log_ratio,
    with_small_sample_test,
)
from reportgen.stats.estimation._fit import Fit, wald, with_score_test

_FARTHEST = 25.0
_FARTHEST_WITH_TIES = 10.0
# Ties are heavy if they would move z by a twentieth for each unit of the log hazard ratio.
_HEAVY_TIES = 0.1
# In standard errors: how far ties may pull a partial likelihood's estimate before it is given up.
_MOST_BIAS = 0.2
# Risk sets that average fewer patients cannot each give a hazard.
_SMALL_SET = 30

_EXACT = (
    "The treatment's events are referred to the sum of the risk sets' hypergeometric distributions, weighted by the "
    "ratio tested. The normal quantile of that one-sided tail is divided by the root of the permutation variance over "
    "the log-rank variance, if that is over 1."
)
_GROUPED = (
    "Many events share their times, so this is Rao's test in a binomial model of each risk set, with a term for each "
    "time in each stratum and the margin as an offset (Prentice and Gloeckler's model)."
)
_CONDITIONAL = (
    "Many events share their times, so the treatment's events in each risk set are taken as hypergeometric, at the "
    "odds ratio which the margin gives at that time when the model is fitted without strata."
)


@dataclass(frozen=True)
class RiskSets:
    """At each time of an event in each stratum, on control (0) and treatment (1).

    `patients0` and `patients1` are all those of the stratum. `unstratified` gives the sets without the strata.
    """

    time: Array
    risk0: Array
    risk1: Array
    events0: Array
    events1: Array
    patients0: Array
    patients1: Array
    unstratified: Callable[[], "RiskSets"] | None

    @staticmethod
    def of(table: Array, unstratified: Callable[[], "RiskSets"] | None) -> "RiskSets":
        """From a row for each field. It keeps the sets that have both arms at risk, and someone with no event."""
        tells = (table[1] > 0) & (table[2] > 0) & (table[3] + table[4] < table[1] + table[2] - 1e-9)
        time, risk0, risk1, events0, events1, patients0, patients1 = table[:, tells]
        return RiskSets(time, risk0, risk1, events0, events1, patients0, patients1, unstratified)

    @cached_property
    def events(self) -> Array:
        return self.events0 + self.events1

    @cached_property
    def risk(self) -> Array:
        return self.risk0 + self.risk1

    @cached_property
    def _weight(self) -> Array:
        return self.events * np.where(self.events > 1, (self.risk - self.events) / np.maximum(self.risk - 1, 1), 1)

    @cached_property
    def _offsets(self) -> Array:
        return np.log(self.risk1 / self.risk0)

    def expected(self, log_ratio: float) -> float:
        """The treatment's events."""
        return float(self.events @ expit(self._offsets + log_ratio))

    def log_rank(self, log_ratio: float) -> "_Terms":
        """Observed minus expected events on treatment, with the treated weighted by the ratio."""
        weighted = self.risk1 * math.exp(log_ratio)
        share1, share0 = weighted / (weighted + self.risk0), self.risk0 / (weighted + self.risk0)
        variance = float(self._weight @ (share1 * share0))
        return _Terms(float(self.events1 @ share0 - self.events0 @ share1), variance, variance)

    @cached_property
    def are_small(self) -> bool:
        return self.unstratified is not None and bool(self.risk.sum() < _SMALL_SET * len(self.risk))

    @cached_property
    def _for_hazards(self) -> tuple[Array, Array]:
        """The numbers at risk and the events, with a row for each arm, that tell each set's underlying hazard."""
        sets = self.unstratified() if self.unstratified and self.are_small else self
        at = slice(None) if sets is self else np.searchsorted(sets.time, self.time).clip(max=len(sets.time) - 1)
        return np.array([sets.risk0[at], sets.risk1[at]]), np.array([sets.events0[at], sets.events1[at]])

    @cached_property
    def has_heavy_ties(self) -> bool:
        if not len(self.time):
            return False
        risk, events = (rows.sum(axis=0) for rows in self._for_hazards)
        tied_share = np.average((events - 1) / np.maximum(risk - 1, 1), weights=self.events)
        return bool(tied_share * math.sqrt(self.log_rank(0.0).variance) > _HEAVY_TIES)

    def grouped(self, log_ratio: float) -> "_Terms":
        """The score of the complementary log-log model, with a term for each set, and its expected information."""
        if self.are_small:
            return self.conditional(log_ratio)
        risk, events = self._for_hazards
        hazards = _best_hazards(risk, events, log_ratio)
        scores, weights = events * _kept(hazards) - (risk - events) * hazards, risk * hazards * _kept(hazards)
        # The two arms' scores are equal and opposite. That of the arm with less weight has lost fewer digits.
        excess = float(np.where(weights[1] < weights[0], scores[1], -scores[0]).sum())
        information = float((weights.prod(axis=0) / np.maximum(weights.sum(axis=0), 1e-300)).sum())
        return _Terms(excess, information, information)

    @cached_property
    def _ways(self) -> tuple[Integers, Integers, Array, Array]:
        """For each possible count on treatment: its set, the sets' starts, the count, and the log of its ways."""
        least = np.maximum(np.floor(self.events - self.risk0 + 1e-9), 0)
        lengths = (np.minimum(self.events, np.ceil(self.risk1 - 1e-9)) - least + 1).astype(np.int64)
        starts, own = np.cumsum(lengths) - lengths, np.repeat(np.arange(len(lengths)), lengths)
        counts = least[own] + np.arange(len(own)) - starts[own]
        others = self.events[own] - counts
        cells = counts, self.risk1[own] - counts, others, self.risk0[own] - others
        return own, starts, counts, -np.sum(gammaln(np.array(cells) + 1), axis=0)

    def _chances(self, log_odds: Array) -> Array:
        """Of each of those counts, given its set's events: the non-central hypergeometric distribution."""
        own, starts, counts, ways = self._ways
        logs = ways + log_odds[own] * counts
        chances = np.exp(logs - np.maximum.reduceat(logs, starts)[own])
        return np.asarray(chances / np.add.reduceat(chances, starts)[own])

    def conditional(self, log_ratio: float) -> "_Terms":
        """Given each set's events, at the odds ratio that this hazard ratio means there. At 1 it is the log-rank."""
        hazards = _best_hazards(*self._for_hazards, log_ratio)
        odds, rises = hazards + np.log(-np.expm1(-hazards)), hazards + _kept(hazards)
        own, starts, counts, _ = self._ways
        chances, gaps = self._chances(odds[1] - odds[0]), self.events1[own] - counts
        excess = np.add.reduceat(chances * gaps, starts)
        variances = np.add.reduceat(chances * (gaps - excess[own]) ** 2, starts)
        return _Terms(float(excess.sum()), float(variances.sum()), float(variances @ rises.mean(axis=0)))

    def widening(self, log_ratio: float) -> float:
        """The permutation variance over the log-rank's, or 1. Away from no effect, the allocation is weighted too."""
        odds, patients = np.log(self.patients1 / self.patients0) + log_ratio, self.patients0 + self.patients1
        squares = self.events * (1 - self.events / self.risk) * patients / (patients - 1)
        return max(float(squares @ (expit(odds) * expit(-odds))) / self.log_rank(log_ratio).variance, 1.0)

    def split(self) -> EventSplit:
        _, starts, counts, _ = self._ways
        near = rough_log_ratio(self.events, float(self.events1.sum()), self._offsets)
        sets = np.split(self._chances(np.full(len(starts), near)), starts[1:])
        return EventSplit(sets, float(self.events1.sum() - counts[starts].sum()), near)


class _Terms(NamedTuple):
    """A score, its variance, and how fast it falls with the log ratio."""

    excess: float
    variance: float
    slope: float

    def standardised(self) -> tuple[float, float]:
        if not self.variance > 0:
            return math.nan, 0.0
        return self.excess / math.sqrt(self.variance), self.slope * (self.slope / self.variance)


def _kept(hazards: Array) -> Array:
    """h / (exp(h) - 1), which falls from 1 and is convex."""
    return np.asarray(hazards * np.exp(-hazards) / -np.expm1(-hazards))


def _best_hazards(risk: Array, events: Array, log_ratio: float) -> Array:
    """Each arm's hazard summed over each interval, by maximum likelihood at this ratio. The rows are the arms."""
    ratios, spared = np.array([[1.0], [math.exp(log_ratio)]]), risk - events
    # The score is convex and falling in the hazard, so from below the root Newton's steps never overshoot.
    hazards = ratios * events.sum(axis=0) / (ratios * (risk - events / 2)).sum(axis=0)
    for _ in range(100):
        kept = _kept(hazards)
        falls = events * kept * (kept + hazards - 1) + spared * hazards
        step = (events * kept - spared * hazards).sum(axis=0) / falls.sum(axis=0)
        hazards = hazards * (1 + step)
        if np.abs(step).max() < 1e-7:
            break
    return np.asarray(hazards)


def risk_sets(time: Array, event: Mask, treated: Mask, strata: Integers | None) -> RiskSets:
    span = len(time) + 1
    times, keys = np.unique(time, return_inverse=True)
    if strata is not None:
        keys = keys + span * np.unique(strata, return_inverse=True)[1]
    moments, moment = np.unique(keys[event], return_inverse=True)
    starts, table = moments // span * span, np.empty((7, len(moments)))
    table[0] = times[moments % span]
    for row, arm in ((1, ~treated), (2, treated)):
        first, here, last = np.searchsorted(np.sort(keys[arm]), [starts, moments, starts + span])
        table[row::2] = last - here, np.bincount(moment, arm[event], len(moments)), last - first
    return RiskSets.of(table, None if strata is None else partial(risk_sets, time, event, treated, None))


def with_test_of_hazards(fit: Fit, sets: RiskSets, null: float, name: str, *, robust: bool) -> Fit:
    """`name` has a place for that of the test. `robust` takes an exact tail if either arm expects few events."""
    terms, test = sets.log_rank, "log-rank test"
    if sets.has_heavy_ties:
        fit, terms = _unbiased_by_ties(fit, sets, name), sets.grouped if null else sets.conditional
        if null:
            test = f"{'conditional ' if sets.are_small else ''}complementary log-log score test"
            fit = replace(fit, recipe=_CONDITIONAL if sets.are_small else _GROUPED)
    limit = _FARTHEST_WITH_TIES if sets.has_heavy_ties else _FARTHEST

    def score(effect: float) -> tuple[float, float]:
        return terms(effect).standardised()

    if not (robust and len(sets.time) and expects_few(sets.events.sum(), sets.expected(null))):
        return with_score_test(fit, score, null, name.format(test), limit=limit)
    split = sets.split()

    def z_against(effect: float) -> float:
        log_odds = effect = min(max(effect, -limit), limit)
        if sets.has_heavy_ties and effect:
            # Among tied events the odds ratio lies further from 1 than the hazard ratio does.
            log_odds = split.log_odds_with(sets.conditional(effect).excess)
        return split.z(log_odds) / math.sqrt(sets.widening(effect))

    z, information = score(null)
    usual = replace(fit, z=z, information=information, test=name.format(test), by_score=True)
    return with_small_sample_test(usual, z_against, null, name.format("exact conditional log-rank test"), _EXACT)


def _unbiased_by_ties(fit: Fit, sets: RiskSets, name: str) -> Fit:
    """The complementary log-log model's estimate, where ties have pulled the partial likelihood's towards no effect."""
    if fit.estimate is None or fit.se is None:
        return fit

    def score(effect: float) -> tuple[float, float]:
        return sets.grouped(min(max(effect, -_FARTHEST_WITH_TIES), _FARTHEST_WITH_TIES)).standardised()

    if not abs(score(fit.estimate)[0]) > _MOST_BIAS:
        return fit
    estimate = threshold(lambda effect: -float(np.nan_to_num(score(effect)[0])), fit.estimate, fit.se)
    if not (abs(estimate) < _FARTHEST_WITH_TIES and (information := score(estimate)[1])):
        return fit
    return wald(estimate, 1 / information, 0.0, name.format("complementary log-log model"))
