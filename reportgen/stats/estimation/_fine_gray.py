"""Fine and Gray's model of the subdistribution hazard, in O(n log n).

A patient with a competing event stays at risk, weighted by the chance of still being followed: G(t-) / G(T-). That is a
function of the time times one of the patient, so each sum over a risk set is two running sums. Where each arm has its
own G, there is a row of such sums for each.
"""

import math
from functools import partial

import numpy as np

from reportgen.stats._numerics import Array, Integers, Mask
from reportgen.stats.estimation._fit import Fit, wald, with_estimate
from reportgen.stats.estimation._regression import maximise
from reportgen.stats.estimation._risk_sets import RiskSets, with_test_of_hazards

# Beyond these odds that an event is in one arm, the statistic is skewed enough to need an exact tail.
_UNEQUAL = 1.4


def _from(values: Array) -> Array:
    """The sum of each column and those after it."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def _before(values: Array) -> Array:
    """The sum of the columns before each."""
    sums = np.zeros(values.shape)
    np.cumsum(values[..., :-1], axis=-1, out=sums[..., 1:])
    return sums


def _in_order(time: Array, codes: Integers | None) -> list[Integers]:
    """Each stratum's patients, by time."""
    if codes is None:
        return [np.argsort(time)]
    order = np.lexsort((time, codes))
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


class _Stratum:
    """Its patients in order of time, as columns. Sums are taken once for each distinct time, or moment."""

    def __init__(self, rows: Integers, time: Array, event: Mask, stays: Array, followed: Array) -> None:
        """`stays` and `followed` have a row for each curve of censoring."""
        self.rows, self.event, self.stays = rows, event[rows], stays.take(rows, 1)
        self.times, self.starts, self.moment = np.unique(time[rows], return_index=True, return_inverse=True)
        self.followed, self.events = followed.take(rows[self.starts], 1), self.by_moment(self.event.astype(float))

    def by_moment(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts, axis=-1)

    def kept(self, values: Array) -> Array:
        """The sum over earlier competing events, which is still to be multiplied by `followed`."""
        return _before(self.by_moment(self.stays * values))

    def at_risk(self, values: Array) -> Array:
        return _from(self.by_moment(values)) + (self.followed * self.kept(values)).sum(axis=0)

    def exposed(self, steps: Array) -> Array:
        """For each patient, the weighted sum of the `steps` taken while they were at risk."""
        later = _before((self.followed * steps)[..., ::-1])[..., ::-1]
        return np.asarray(np.cumsum(steps)[self.moment] + (self.stays * later.take(self.moment, -1)).sum(axis=0))

    def terms(self, design: Array, coefficients: Array) -> tuple[Array, Array, Array, Array]:
        """By patient, the covariates and the relative hazard; by moment, the mean covariates and hazard at risk."""
        x = design.T.take(self.rows, 1)
        x -= x.mean(axis=1, keepdims=True)
        linear = coefficients @ x
        risk = np.exp(linear - linear.max())
        total = np.maximum(self.at_risk(risk), 1e-300)
        return x, risk, np.array([self.at_risk(risk * row) for row in x]) / total, total


class Subdistribution:
    """The weighted risk sets.

    Each stratum has its own curve of censoring, unless `pool_censoring`; and each arm too, if `arms` is given.
    """

    def __init__(
        self,
        time: Array,
        event: Mask,
        competing: Mask,
        strata: Integers | None = None,
        *,
        pool_censoring: bool = False,
        arms: Mask | None = None,
    ) -> None:
        self.stratified, self.censors_by_arm = strata is not None, arms is not None
        self._unstratified = partial(Subdistribution, time, event, competing, arms=arms)
        self._members = np.ones((1, len(time))) if arms is None else np.array([~arms, arms], dtype=float)
        self.event, self._censored = event, ~event & ~competing
        groups, followed = _in_order(time, strata), np.ones(self._members.shape)
        self._censoring = []
        for rows in _in_order(time, None) if pool_censoring else groups:
            _, starts, moment = np.unique(time[rows], return_index=True, return_inverse=True)
            members = self._members.take(rows, 1)
            remaining = np.maximum(_from(members).take(starts, 1), 1)
            lost = np.add.reduceat(members * self._censored[rows], starts, axis=1)
            curves = np.cumprod(np.c_[np.ones(len(members)), 1 - lost / remaining], axis=1)
            followed[:, rows] = curves.take(moment, 1)
            self._censoring.append((rows, starts, moment, remaining, lost))
        stays = self._members * competing / np.maximum(followed, 1e-300)
        self._strata = [_Stratum(rows, time, event, stays, followed) for rows in groups if event[rows].any()]

    def likelihood(self, design: Array, coefficients: Array, clock: Array | None = None) -> tuple[float, Array, Array]:
        """The log partial likelihood, the score and the information, with Breslow's handling of ties.

        `clock` has a weight for each patient's time, by which the last two count an event at that time.
        """
        value, score, information = 0.0, np.zeros(len(coefficients)), np.zeros((len(coefficients),) * 2)
        for each in self._strata:
            x, risk, means, total = each.terms(design, coefficients)
            failures = np.where(each.event, 1.0 if clock is None else clock[each.rows], 0.0)
            events = each.by_moment(failures)
            value += float(np.log(risk[each.event]).sum() - each.events @ np.log(total))
            score += x @ failures - means @ events
            information += (x * (risk * each.exposed(events / total))) @ x.T - (means * events) @ means.T
        return value, score, information

    def influence(self, design: Array, coefficients: Array, contrast: Array) -> Array:
        """Each patient's part in a contrast of the score: directly, and through the curve of censoring."""
        parts, falls = np.zeros(len(design)), np.zeros(self._members.shape)
        for each in self._strata:
            x, risk, means, total = each.terms(design, coefficients)
            x, means, steps = contrast @ x, contrast @ means, each.events / total
            expected = x * each.exposed(steps) - each.exposed(means * steps)
            parts[each.rows] = each.event * (x - means[each.moment]) - risk * expected
            # What the score owes to weights that span a moment: earlier competing events, against later events.
            ahead = each.followed * steps
            spanning = each.kept(risk * x) * _from(ahead) - each.kept(risk) * _from(ahead * means)
            falls[:, each.rows[each.starts]] = -np.diff(spanning, append=0)
        for rows, starts, moment, remaining, lost in self._censoring:
            jumps = _from(falls.take(rows, 1)).take(starts, 1) / remaining
            owed = np.cumsum(jumps * lost / remaining, axis=1).take(moment, 1)
            parts[rows] += (self._members.take(rows, 1) * (self._censored[rows] * jumps.take(moment, 1) - owed)).sum(0)
        return parts

    def risk_sets(self, treated: Mask) -> RiskSets:
        tables = [np.zeros((7, 0))]
        for each in self._strata:
            arms = np.array([~treated[each.rows], treated[each.rows]], dtype=float)
            patients = np.outer(arms.sum(axis=1), np.ones(len(each.times)))
            table = np.vstack([each.times, *map(each.at_risk, arms), each.by_moment(arms * each.event), patients])
            tables.append(table[:, each.events > 0])
        unstratified = (lambda: self._unstratified().risk_sets(treated)) if self.stratified else None
        return RiskSets.of(np.hstack(tables), unstratified)


def compare_subdistributions(
    model: Subdistribution, treated: Mask, *, covariates: Array | None = None, null: float = 0.0
) -> Fit:
    """The log ratio with Fine and Gray's sandwich variance, tested by the log-rank test on the weighted risk sets."""
    prefix = "stratified " if model.stratified else ""
    estimator = f"{prefix}Fine-Gray model"
    if model.censors_by_arm:
        estimator += ", with a curve of censoring for each arm"

    def fitted(design: Array) -> Fit:
        if not model.event[treated].any() or not model.event[~treated].any():
            obstacle = "one arm has no events" if model.event.any() else "there are no events yet"
            return Fit(estimator=estimator, obstacle=obstacle)
        if (found := maximise(lambda at: model.likelihood(design, at), design.shape[1])) is None:
            return Fit(estimator=estimator, obstacle="the Fine-Gray model has no finite estimate for these data")
        pulls = model.influence(design, found[0], found[1][0])
        return wald(float(found[0][0]), float(pulls @ pulls), null, estimator)

    sets, name = model.risk_sets(treated), prefix + "{} of the subdistribution hazard"
    log_odds = math.log(max(treated.sum(), 1) / max((~treated).sum(), 1)) + null
    robust = model.censors_by_arm and abs(log_odds) > math.log(_UNEQUAL)
    fit = with_test_of_hazards(fitted(treated[:, None].astype(float)), sets, null, name, robust=robust)
    return fit if covariates is None else with_estimate(fit, fitted(np.column_stack([treated, covariates])))
