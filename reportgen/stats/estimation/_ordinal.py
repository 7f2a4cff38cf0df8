"""Two arms on an ordered scale: the proportional odds model, the odds ratio at each cut, and planning.

Levels count from 0, and a positive effect makes the later ones more likely.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import chdtrc

from reportgen.stats._numerics import Array, Integers, Mask
from reportgen.stats.estimation._fit import Fit, wald, with_score_test
from reportgen.stats.estimation._regression import MOST_COEFFICIENTS, independent_columns, indicators, maximise

ESTIMATOR = "proportional odds model"
# Beyond this log odds ratio, rounding swamps the information.
LIMIT = 16.0
_LONGEST_STEP = 4.0
_NO_OVERLAP = "no patient in one arm did better than any in the other"
_ALL_ALIKE = "no two patients who can be compared have different outcomes"
_MOST_STRATA, _ENOUGH_STRATA, _TINY_STRATUM = 100, 15, 10


def _dense(level: Array | Integers) -> Integers:
    """A level that nobody has tells nothing, and the cuts on either side of it are one."""
    return np.unique(level, return_inverse=True)[1]


class _Rows:
    """The coefficients are those of `x`, whose first column is the arm, and then the cuts."""

    def __init__(self, level: Integers, x: Array) -> None:
        cuts = np.arange(level.max())
        self.upper, self.lower = (np.column_stack([-x, (level[:, None] - side) == cuts]) for side in (0, 1))
        self.width = self.upper - self.lower
        self._top, self._bottom = np.where(level == level.max(), np.inf, 0), np.where(level == 0, -np.inf, 0)

    def at(self, coefficients: Array, weight: Array) -> tuple[float, Array, Array, Array]:
        """The log likelihood, its slope, the observed information, and the log of each row's chance."""
        upper, lower = self.upper @ coefficients + self._top, self.lower @ coefficients + self._bottom
        # The chance of a level is a product of three terms, none of which loses digits in a tail.
        below, above, gap = np.logaddexp(0, -upper), np.logaddexp(0, lower), upper - lower
        logs = np.log(-np.expm1(-gap)) - below - above
        over, under, narrow = -np.expm1(-below), -np.expm1(-above), 1 / np.expm1(gap)
        slope = (weight * (over + narrow)) @ self.upper - (weight * (under + narrow)) @ self.lower
        information = (self.upper.T * (weight * over * (1 - over))) @ self.upper
        information += (self.lower.T * (weight * under * (1 - under))) @ self.lower
        information += (self.width.T * (weight * narrow * (1 + narrow))) @ self.width
        return float(weight @ logs), slope, information, logs

    def start(self, totals: Array) -> Array:
        """No effects, and the cuts of all the patients together."""
        below = np.cumsum(totals)[:-1]
        return np.r_[np.zeros(self.upper.shape[1] - len(below)), np.log(below / (totals.sum() - below))]

    def estimate(self, weight: Array, totals: Array, null: float) -> Fit:
        start = self.start(totals)
        found = maximise(lambda change: self.at(start + change, weight)[:3], len(start))
        if found is None:
            return Fit(estimator=ESTIMATOR, obstacle="the model has no finite estimate for these data")
        return wald(float(found[0][0]), float(found[1][0, 0]), null, ESTIMATOR)


def fit_patients(level: Array, treated: Mask, covariates: Array, null: float = 0.0) -> Fit:
    """By maximum likelihood, with the observed information and Wald's test."""
    x = np.column_stack([treated, independent_columns(covariates, np.ones((len(level), 1)))])
    if x.shape[1] > MOST_COEFFICIENTS:
        return Fit(obstacle=f"the model would have more than {MOST_COEFFICIENTS} coefficients")
    codes = _dense(level)
    return _Rows(codes, x).estimate(np.ones(len(level)), np.bincount(codes).astype(float), null)


def tabulated(level: Array, treated: Mask, strata: Integers | None, levels: int) -> Array:
    """Patients by stratum, by arm with control first, and by level."""
    stratum = np.zeros(len(level), np.int64) if strata is None else strata
    cells = (2 * stratum + treated) * levels + level.astype(np.int64)
    return np.bincount(cells, minlength=(stratum.max(initial=0) + 1) * 2 * levels).reshape(-1, 2, levels).astype(float)


@dataclass(frozen=True, eq=False)
class TableModel:
    """The model of `tabulated` counts, in which each stratum shifts all the cuts alike."""

    counts: Array
    _profiles: dict[float, tuple[float, float, float]] = field(default_factory=dict)

    @classmethod
    def of(cls, counts: Array) -> Self | None:
        """None if no stratum can compare the arms. One that is all at an end of the scale is fitted at infinity."""
        while (counts := counts[:, :, counts.any(axis=(0, 1))]).shape[2] > 1:
            used = counts.sum(axis=1) > 0
            telling = used[:, 1:].any(axis=1) & used[:, :-1].any(axis=1)
            if telling.all():
                return cls(counts) if ((counts.sum(axis=2).min(axis=1) > 0) & (used.sum(axis=1) > 1)).any() else None
            counts = counts[telling]
        return None

    @cached_property
    def _rows(self) -> _Rows:
        stratum, arm, level = np.indices(self.counts.shape).reshape(3, -1)
        return _Rows(level, np.column_stack([arm, indicators(stratum)]))

    def estimate(self, null: float = 0.0) -> Fit:
        return self._rows.estimate(self.counts.ravel(), self.counts.sum(axis=(0, 1)), null)

    def score(self, effect: float) -> tuple[float, float]:
        """With the expected information. Against no effect, and with no strata, it is Wilcoxon's test with ties."""
        _, slope, information = self._profile(effect)
        return slope / math.sqrt(information) if information > 0 else math.nan, information

    def log_likelihood(self, effects: Array) -> Array:
        """The profile, which is as good as straight beyond the limit."""
        inside = np.clip(effects, -LIMIT, LIMIT)
        values, slopes, _ = np.array([self._profile(effect) for effect in inside.tolist()]).reshape(-1, 3).T
        return values + np.where(np.abs(slopes) > 0.1, slopes, 0) * (effects - inside)

    def _profile(self, effect: float) -> tuple[float, float, float]:
        if effect not in self._profiles:
            with np.errstate(all="ignore"):
                coefficients, (value, slope, _, logs) = self._restricted(effect)
                expected = np.exp(logs) * np.repeat(self.counts.sum(axis=2), self.counts.shape[2])
                information = self._rows.at(coefficients, expected)[2]
            shared = _solve(information[1:, 1:], information[0, 1:])
            left = information[0, 0] - shared @ information[0, 1:]
            self._profiles[effect] = value, float(slope[0] - shared @ slope[1:]), float(left)
        return self._profiles[effect]

    def _restricted(self, effect: float) -> tuple[Array, tuple[float, Array, Array, Array]]:
        """The best fit with this effect. Steps are kept short, since far from the data the likelihood is straight."""
        rows, weight, counts = self._rows, self.counts.ravel(), self.counts
        coefficients = rows.start(counts.sum(axis=(0, 1)))
        coefficients[0] = effect
        coefficients[len(counts) :] += effect * counts[:, 1].sum() / counts.sum()
        now = rows.at(coefficients, weight)
        for _ in range(100):
            step = _solve(now[2][1:, 1:], now[1][1:])
            if now[1][1:] @ step < 1e-14:
                break
            step = np.r_[0, step * min(1, _LONGEST_STEP / np.abs(step).max())]
            for _ in range(40):
                if (then := rows.at(coefficients + step, weight))[0] >= now[0] - 1e-13 * (1 + abs(now[0])):
                    break
                step /= 2
            else:
                break
            coefficients, now = coefficients + step, then
        return coefficients, now


def _solve(information: Array, slope: Array) -> Array:
    """The ridge holds a stratum that would drift off."""
    return np.linalg.solve(information + np.diag(1e-14 + 1e-14 * information.diagonal()), slope).astype(float)


def later_than(counts: Array) -> Array:
    """Those beyond each cut between two levels."""
    return np.cumsum(counts[..., :0:-1], axis=-1)[..., ::-1]


def has_tiny_strata(counts: Array) -> bool:
    """A term for each would inflate the estimate, or take too long."""
    strata = len(counts)
    return strata > _MOST_STRATA or (strata >= _ENOUGH_STRATA and counts.sum() < _TINY_STRATUM * strata)


def compare_levels(counts: Array, null: float = 0.0) -> Fit:
    """`counts` are by stratum, by arm with control first, and by level."""
    if not counts.sum(axis=(0, 2)).all():
        return Fit(obstacle="an arm has no patient with a known outcome")
    later = later_than(counts)
    earlier = counts.sum(axis=2, keepdims=True) - later
    # For each stratum, the pairs of patients that a cut parts with the treated one above it, and below it.
    above, below = (later[:, 1] * earlier[:, 0]).sum(axis=1), (later[:, 0] * earlier[:, 1]).sum(axis=1)
    if not (above + below).any() or (model := TableModel.of(counts)) is None:
        return Fit(estimator=ESTIMATOR, obstacle=_ALL_ALIKE)
    if has_tiny_strata(counts):
        sizes = np.maximum(counts.sum(axis=(1, 2)), 1)
        return _mantel_haenszel(above / sizes, below / sizes, null)
    fit = model.estimate(null)
    if fit.estimate is None and len(counts) == 1:
        fit = replace(fit, obstacle=_NO_OVERLAP)
    return with_score_test(fit, model.score, null, "proportional odds score test", limit=LIMIT)


def _mantel_haenszel(above: Array, below: Array, null: float) -> Fit:
    """Summed over the strata and the cuts, with a variance from the spread between strata."""
    estimator = "Mantel-Haenszel estimator over all the cuts, since the strata are too small or many for a model"

    def score(effect: float) -> tuple[float, float]:
        gain, loss = above * math.exp(-effect / 2), below * math.exp(effect / 2)
        variance = float(((gain - loss) ** 2).sum())
        if not variance:
            return math.nan, 0.0
        return float((gain - loss).sum()) / math.sqrt(variance), float((gain + loss).sum() / 2) ** 2 / variance

    fit = Fit(estimator=estimator, obstacle="within the strata, the outcomes never differ in one direction")
    if above.any() and below.any():
        estimate = math.log(above.sum() / below.sum())
        fit = wald(estimate, float(((above / above.sum() - below / below.sum()) ** 2).sum()), null, estimator)
    return with_score_test(fit, score, null, "robust score test", limit=LIMIT)


def uneven_cuts_p(counts: Array) -> float | None:
    """Wald's test that every cut has one odds ratio, over the cuts with five patients a side in each of two arms."""
    later, sizes = later_than(counts), counts.sum(axis=1, keepdims=True)
    usable = ((later >= 5) & (sizes - later >= 5)).all(axis=0) & counts[:, 1:].any(axis=0)
    if usable.sum() < 2:
        return None
    later = later[:, usable]
    logits = np.log(later / (sizes - later))
    first, last = (pick.outer(*[np.arange(later.shape[1])] * 2) for pick in (np.minimum, np.maximum))
    covariance = (sizes[:, :, None] / (later[:, first] * (sizes - later)[:, last])).sum(axis=0)
    gaps = np.diff(logits[1] - logits[0])
    spread = np.diff(np.diff(covariance, axis=0), axis=1)
    return float(chdtrc(len(gaps), gaps @ np.linalg.solve(spread, gaps)))


def shifted(shares: Array, odds_ratio: float) -> Array:
    """The shares of an arm that has this many times the odds of a later level."""
    later = np.minimum(later_than(shares / shares.sum()), 1)
    return -np.diff(np.r_[1, odds_ratio * later / (1 + (odds_ratio - 1) * later), 0])


def rank_z(control: Array, treatment: Array) -> Array:
    """The score test of no effect, for many trials at once: a row of counts for each."""
    totals = control + treatment
    size = totals.sum(axis=1, keepdims=True)
    ranks = (2 * np.cumsum(totals, axis=1) - totals - size) / size
    variance = control.sum(axis=1) * treatment.sum(axis=1) * (totals * ranks**2).sum(axis=1) / size[:, 0] ** 2
    return (treatment * ranks).sum(axis=1) / np.sqrt(np.maximum(variance, 1e-300))
