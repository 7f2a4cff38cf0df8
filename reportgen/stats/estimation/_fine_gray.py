"""Fine and Gray's model of the subdistribution hazard, in O(n log n).

A patient with a competing event stays at risk, weighted by the chance of still being followed: G(t-) / G(T-). That is a
function of the time times one of the patient, so each sum over a risk set is two running sums.
"""

import math

import numpy as np

from reportgen.stats._numerics import Array, Integers, Mask
from reportgen.stats.estimation._comparison import Comparison, wald, with_estimate, with_score_test
from reportgen.stats.estimation._newton import maximise


def _from(values: Array) -> Array:
    """The sum of each row and those after it."""
    return np.cumsum(values[::-1], axis=0)[::-1]


def _before(values: Array) -> Array:
    """The sum of the rows before each."""
    return np.concatenate([np.zeros_like(values[:1]), np.cumsum(values[:-1], axis=0)])


class _Group:
    """Patients in order of time. `first` and `last` are the places of the ends of each one's tie."""

    def __init__(self, rows: Integers, time: Array) -> None:
        self.rows, times = rows, time[rows]
        self.first, self.last = np.searchsorted(times, times, "left"), np.searchsorted(times, times, "right") - 1


def _groups(time: Array, codes: Integers | None) -> list[_Group]:
    if codes is None:
        return [_Group(np.argsort(time, kind="stable"), time)]
    order = np.lexsort((time, codes))
    return [_Group(rows, time) for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)]


class Subdistribution:
    """The weighted risk sets. Each stratum has its own curve of censoring, unless `pool_censoring`."""

    def __init__(
        self, time: Array, event: Mask, competing: Mask, strata: Integers | None = None, *, pool_censoring: bool = False
    ) -> None:
        self.stratified = strata is not None
        self._event, self._censored = event, ~event & ~competing
        strata_rows = _groups(time, strata)
        self._strata = [group for group in strata_rows if event[group.rows].any()]
        self._censoring = _groups(time, None) if pool_censoring else strata_rows
        self._followed = np.ones(len(time))
        for group in self._censoring:
            count = len(group.rows)
            lost = np.bincount(group.first, self._censored[group.rows], count) / (count - np.arange(count))
            self._followed[group.rows] = np.cumprod(np.r_[1, 1 - lost[:-1]])[group.first]
        self._stays = competing / self._followed

    def _at_risk(self, group: _Group, values: Array) -> Array:
        """The weighted sums of `values` at each patient's time."""
        rows = group.rows
        kept = _before(self._stays[rows, None] * values)[group.first]
        return _from(values)[group.first] + self._followed[rows, None] * kept

    def _exposed(self, group: _Group, steps: Array) -> Array:
        """For each patient, the weighted sum of the `steps` taken while they were at risk."""
        later = _before((self._followed[group.rows, None] * steps)[::-1])[::-1]
        return np.cumsum(steps, axis=0)[group.last] + self._stays[group.rows, None] * later[group.last]

    def _terms(self, group: _Group, design: Array, coefficients: Array) -> tuple[Array, Array, Array, Array]:
        """By patient: the covariates, the relative hazard, the mean covariates at risk, and the baseline's step."""
        x = design[group.rows] - design[group.rows].mean(axis=0)
        linear = x @ coefficients
        risk = np.exp(linear - linear.max())[:, None]
        sums = self._at_risk(group, np.hstack([risk, risk * x]))
        total = np.maximum(sums[:, :1], 1e-300)
        return x, risk, sums[:, 1:] / total, self._event[group.rows, None] / total

    def likelihood(self, design: Array, coefficients: Array, clock: Array | None = None) -> tuple[float, Array, Array]:
        """The log partial likelihood, the score and the information, with Breslow's handling of ties.

        `clock` has a weight for each patient's time, by which the last two count an event at that time.
        """
        value, score, information = 0.0, np.zeros(len(coefficients)), np.zeros((len(coefficients),) * 2)
        for group in self._strata:
            x, risk, means, steps = self._terms(group, design, coefficients)
            failed = self._event[group.rows]
            value += float(np.log((risk * steps)[failed]).sum())
            counts = 1.0 if clock is None else clock[group.rows, None]
            score += (counts * (x - means))[failed].sum(axis=0)
            information += (x * risk * self._exposed(group, counts * steps)).T @ x
            information -= (counts * means)[failed].T @ means[failed]
        return value, score, information

    def influence(self, design: Array, coefficients: Array) -> Array:
        """Each patient's part in the score: directly, and through the curve of censoring."""
        parts, falls = np.zeros(design.shape), np.zeros(design.shape)
        for group in self._strata:
            rows = group.rows
            x, risk, means, steps = self._terms(group, design, coefficients)
            expected = x * self._exposed(group, steps) - self._exposed(group, means * steps)
            parts[rows] = self._event[rows, None] * (x - means) - risk * expected
            # What the score owes to weights that span a moment: earlier competing events, against later events.
            kept, ahead = self._stays[rows, None] * risk, self._followed[rows, None] * steps
            spanning = _before(kept * x) * _from(ahead) - _before(kept) * _from(ahead * means)
            falls[rows] = -np.diff(spanning, axis=0, append=0)
        for group in self._censoring:
            remaining = (len(group.rows) - group.first)[:, None]
            jumps = self._censored[group.rows, None] * _from(falls[group.rows])[group.first] / remaining
            parts[group.rows] += jumps - np.cumsum(jumps / remaining, axis=0)[group.last]
        return parts

    def by_arm(self, treated: Mask) -> Array:
        """A row for each time of an event in each stratum: at risk on control and on treatment, then their events."""
        tables = [np.zeros((0, 4))]
        for group in self._strata:
            arms = np.column_stack([~treated[group.rows], treated[group.rows]]).astype(float)
            events = [np.bincount(group.first, arm * self._event[group.rows], len(arm)) for arm in arms.T]
            tables.append(np.column_stack([self._at_risk(group, arms), *events])[events[0] + events[1] > 0])
        return np.concatenate(tables)


def compare_subdistributions(
    model: Subdistribution, treated: Mask, *, covariates: Array | None = None, null: float = 0.0
) -> Comparison:
    """The log ratio with Fine and Gray's sandwich variance, tested by the log-rank test on the weighted risk sets."""
    prefix = "stratified " if model.stratified else ""
    estimator = f"{prefix}Fine-Gray model"
    risk0, risk1, events0, events1 = model.by_arm(treated).T
    events, risk = events0 + events1, risk0 + risk1
    weight = events * np.where(events > 1, (risk - events) / np.maximum(risk - 1, 1), 1)

    def score(log_ratio: float) -> tuple[float, float]:
        weighted = risk1 * math.exp(log_ratio)
        share1, share0 = weighted / (weighted + risk0), risk0 / (weighted + risk0)
        excess, variance = float(events1 @ share0 - events0 @ share1), float(weight @ (share1 * share0))
        return excess / math.sqrt(variance) if variance > 0 else math.nan, variance

    def fitted(design: Array) -> Comparison:
        if not events0.any() or not events1.any():
            obstacle = "one arm has no events" if events.any() else "there are no events yet"
            return Comparison(estimator=estimator, obstacle=obstacle)
        if (found := maximise(lambda at: model.likelihood(design, at), design.shape[1])) is None:
            return Comparison(estimator=estimator, obstacle="the Fine-Gray model has no finite estimate for these data")
        pulls = model.influence(design, found[0]) @ found[1][0]
        return wald(float(found[0][0]), float(pulls @ pulls), null, estimator)

    test = f"{prefix}log-rank test of the subdistribution hazard"
    fit = with_score_test(fitted(treated[:, None].astype(float)), score, null, test)
    return fit if covariates is None else with_estimate(fit, fitted(np.column_stack([treated, covariates])))
