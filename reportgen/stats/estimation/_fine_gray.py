"""Fine and Gray's model of the subdistribution hazard, in O(n log n).

A patient with a competing event stays at risk, weighted by the chance of still being followed: G(t-) / G(T-). That is a
function of the time times one of the patient, so each sum over a risk set is two running sums.
"""

import math

import numpy as np

from reportgen.stats._numerics import Array, Integers, Mask
from reportgen.stats.estimation._fit import Fit, wald, with_estimate, with_score_test
from reportgen.stats.estimation._regression import maximise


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

    def __init__(self, rows: Integers, time: Array, event: Mask, competing: Mask, followed: Array) -> None:
        self.rows, self.event, self.stays = rows, event[rows], competing[rows] / followed[rows]
        _, self.starts, self.moment = np.unique(time[rows], return_index=True, return_inverse=True)
        self.followed, self.events = followed[rows[self.starts]], self.by_moment(self.event.astype(float))

    def by_moment(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts, axis=-1)

    def kept(self, values: Array) -> Array:
        """The sum over earlier competing events, which is still to be multiplied by `followed`."""
        return _before(self.by_moment(self.stays * values))

    def at_risk(self, values: Array) -> Array:
        return _from(self.by_moment(values)) + self.followed * self.kept(values)

    def exposed(self, steps: Array) -> Array:
        """For each patient, the weighted sum of the `steps` taken while they were at risk."""
        later = _before((self.followed * steps)[..., ::-1])[..., ::-1]
        return np.cumsum(steps, axis=-1).take(self.moment, -1) + self.stays * later.take(self.moment, -1)

    def terms(self, design: Array, coefficients: Array) -> tuple[Array, Array, Array, Array]:
        """By patient, the covariates and the relative hazard; by moment, the mean covariates and hazard at risk."""
        x = design.T.take(self.rows, 1)
        x -= x.mean(axis=1, keepdims=True)
        linear = coefficients @ x
        risk = np.exp(linear - linear.max())
        total = np.maximum(self.at_risk(risk), 1e-300)
        return x, risk, np.array([self.at_risk(risk * row) for row in x]) / total, total


class Subdistribution:
    """The weighted risk sets. Each stratum has its own curve of censoring, unless `pool_censoring`."""

    def __init__(
        self, time: Array, event: Mask, competing: Mask, strata: Integers | None = None, *, pool_censoring: bool = False
    ) -> None:
        self.stratified, self._censored = strata is not None, ~event & ~competing
        groups, followed = _in_order(time, strata), np.ones(len(time))
        self._censoring = []
        for rows in _in_order(time, None) if pool_censoring else groups:
            _, starts, moment = np.unique(time[rows], return_index=True, return_inverse=True)
            remaining, lost = len(rows) - starts, np.bincount(moment, self._censored[rows])
            followed[rows] = np.cumprod(np.r_[1, 1 - lost / remaining])[moment]
            self._censoring.append((rows, starts, moment, remaining, lost))
        self._strata = [_Stratum(rows, time, event, competing, followed) for rows in groups if event[rows].any()]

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
        parts, falls = np.zeros(len(design)), np.zeros(len(design))
        for each in self._strata:
            x, risk, means, total = each.terms(design, coefficients)
            x, means, steps = contrast @ x, contrast @ means, each.events / total
            expected = x * each.exposed(steps) - each.exposed(means * steps)
            parts[each.rows] = each.event * (x - means[each.moment]) - risk * expected
            # What the score owes to weights that span a moment: earlier competing events, against later events.
            ahead = each.followed * steps
            spanning = each.kept(risk * x) * _from(ahead) - each.kept(risk) * _from(ahead * means)
            falls[each.rows[each.starts]] = -np.diff(spanning, append=0)
        for rows, starts, moment, remaining, lost in self._censoring:
            jumps = _from(falls[rows])[starts] / remaining
            parts[rows] += self._censored[rows] * jumps[moment] - np.cumsum(jumps * lost / remaining)[moment]
        return parts

    def by_arm(self, treated: Mask) -> Array:
        """At each time of an event in each stratum: at risk on control and on treatment, and then their events."""
        tables = [np.zeros((4, 0))]
        for each in self._strata:
            arms = np.array([~treated[each.rows], treated[each.rows]], dtype=float)
            tables.append(np.vstack([each.at_risk(arms), each.by_moment(arms * each.event)])[:, each.events > 0])
        return np.hstack(tables)


def compare_subdistributions(
    model: Subdistribution, treated: Mask, *, covariates: Array | None = None, null: float = 0.0
) -> Fit:
    """The log ratio with Fine and Gray's sandwich variance, tested by the log-rank test on the weighted risk sets."""
    prefix = "stratified " if model.stratified else ""
    estimator = f"{prefix}Fine-Gray model"
    risk0, risk1, events0, events1 = model.by_arm(treated)
    events, risk = events0 + events1, risk0 + risk1
    weight = events * np.where(events > 1, (risk - events) / np.maximum(risk - 1, 1), 1)

    def score(log_ratio: float) -> tuple[float, float]:
        weighted = risk1 * math.exp(log_ratio)
        share1, share0 = weighted / (weighted + risk0), risk0 / (weighted + risk0)
        excess, variance = float(events1 @ share0 - events0 @ share1), float(weight @ (share1 * share0))
        return excess / math.sqrt(variance) if variance > 0 else math.nan, variance

    def fitted(design: Array) -> Fit:
        if not events0.any() or not events1.any():
            obstacle = "one arm has no events" if events.any() else "there are no events yet"
            return Fit(estimator=estimator, obstacle=obstacle)
        if (found := maximise(lambda at: model.likelihood(design, at), design.shape[1])) is None:
            return Fit(estimator=estimator, obstacle="the Fine-Gray model has no finite estimate for these data")
        pulls = model.influence(design, found[0], found[1][0])
        return wald(float(found[0][0]), float(pulls @ pulls), null, estimator)

    test = f"{prefix}log-rank test of the subdistribution hazard"
    fit = with_score_test(fitted(treated[:, None].astype(float)), score, null, test)
    return fit if covariates is None else with_estimate(fit, fitted(np.column_stack([treated, covariates])))
