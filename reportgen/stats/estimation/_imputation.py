"""Conditional mean imputation, analysis of covariance at the last visit, and the jackknife (Wolbers and others 2022).

Nothing is refitted from the data: a patient is left out by taking their products from the sums that hold them.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from reportgen.stats._numerics import Z_95, Array, Mask, floats
from reportgen.stats.estimation._fit import Fit, wald
from reportgen.stats.estimation._regression import MOST_COEFFICIENTS, independent_columns
from reportgen.stats.estimation._repeated import _Model, _Point, _residual_variance

Assumption = Literal["at_random", "jump_to_reference", "copy_reference", "copy_increments"]

_NAME = "analysis of covariance after conditional mean imputation"
_TEST = "Wald test with the jackknife's standard error"
_FEWEST_SEEN = 5
# Of the squared step to the covariance without a patient, the share that may be left for the last, unchecked step.
_CLOSE_ENOUGH = 1e-3


@dataclass(frozen=True)
class Imputed:
    """Each array has the figure without each patient in turn, and last of all with everyone.

    `per_shift` is how far the estimate moves when 1 is added to the treatment's imputed values.
    `control_mean` is at the covariates of both arms together.
    """

    estimates: Array
    per_shift: Array
    control_mean: float

    def _covariance(self) -> Array:
        left_out = np.array([self.estimates[:-1], self.per_shift[:-1]])
        return np.asarray(np.cov(left_out, bias=True) * (left_out.shape[1] - 1))

    def means(self, shift: float) -> tuple[float, float]:
        """Control's, and the treatment's difference from it."""
        return self.control_mean, float(self.estimates[-1] + shift * self.per_shift[-1])

    def fit(self, null: float = 0.0, shift: float = 0.0) -> Fit:
        weights = np.array([1, shift])
        estimate = self.means(shift)[1]
        return replace(wald(estimate, float(weights @ self._covariance() @ weights), null, _NAME), test=_TEST)

    def tipping_shift(self, null: float, sign: int, z: float = Z_95) -> float | None:
        """The least shift at which the statistic is `z` in the direction of `sign`; None if there is none."""
        gap, slope, spread = self.estimates[-1] - null, self.per_shift[-1], z**2 * self._covariance()
        roots = np.roots([slope**2 - spread[1, 1], 2 * (gap * slope - spread[0, 1]), gap**2 - spread[0, 0]])
        shifts = [float(root) for root in roots[np.isreal(roots)].real if sign * (gap + root * slope) > 0]
        return min(shifts, key=abs, default=None)


class _Fits(NamedTuple):
    """Without each patient, and last with everyone: each column's effect at each visit, and the visits' covariance."""

    effects: Array
    covariances: Array


def _refitted(model: _Model, start: Array, step: Array, variances: Array) -> tuple[_Point, Array] | None:
    """Newton's steps with the whole trial's Hessian or, for a patient who sways it too much, a fit from the start."""
    between, elements, first = start, model.parts[0][1], None
    for _ in range(12):
        if (point := model.at(between)) is None:
            break
        gradient = model.gradient(point)
        move = step @ gradient
        if first is not None and gradient @ move <= _CLOSE_ENOUGH * first + 1e-14:
            return point, between[0]
        first = gradient @ move if first is None else first
        between = between - (move @ elements).reshape(between.shape)
    found = model.fit(variances)
    return found and (found[0], found[0].between_visits[0])


@lru_cache(maxsize=2)
def _jackknife(value_bytes: bytes, design_bytes: bytes, count: int, common: int) -> _Fits | None:
    """Kept, since every assumption imputes from the same fits. The last `common` columns have one effect for all."""
    values, design = (np.frombuffer(each).reshape(count, -1) for each in (value_bytes, design_bytes))
    visits, own, seen = values.shape[1], design.shape[1] - common, ~np.isnan(values).all(axis=1)
    columns = np.r_[np.repeat(np.arange(own), visits), np.arange(own, own + common)]
    loadings = np.vstack([*[np.eye(visits)] * own, np.ones((common, visits))])
    model = _Model(values[seen], design[seen], columns, loadings, np.zeros(seen.sum(), np.int64))
    columns = columns[model.drop_aliased()]
    variances = np.array([_residual_variance(column, design[:, :own]) for column in values.T])
    if (found := model.fit(variances)) is None or not model.together.any(axis=0).all():
        return None
    whole, placed = found[0], np.eye(design.shape[1])[:, columns]
    step = floats(np.linalg.inv(model.slopes(whole)[1]))
    coefficients = np.tile(whole.coefficients, (count + 1, 1))
    covariances = np.tile(whole.between_visits, (count + 1, 1, 1))
    for patient in np.flatnonzero(seen):
        rest = model.without(values[patient], design[patient, columns])
        if (refit := _refitted(rest, whole.between_visits, step, variances)) is None:
            return None
        coefficients[patient], covariances[patient] = refit[0].coefficients, refit[1]
    return _Fits(placed @ (coefficients[:, :, None] * model.loadings), covariances)


def _assumed(arm: Array, held: int, assumption: Assumption) -> Array:
    """The treatment's effect at each visit, for a patient whose last value is at visit number `held`, from 1."""
    assumed = arm.copy()
    if assumption == "copy_reference":
        assumed[:] = 0
    elif assumption == "jump_to_reference":
        assumed[:, held:] = 0
    elif assumption == "copy_increments":
        assumed[:, held:] = arm[:, held - 1, None] if held else 0
    return assumed


def _weights(fits: _Fits, seen: Mask, assumption: Assumption) -> Array:
    """Under each fit, the last value's mean as a sum over a patient's columns and then their values that were seen."""
    effects, between = fits.effects.copy(), fits.covariances
    effects[:, 1] = _assumed(effects[:, 1], int(np.flatnonzero(seen).max(initial=-1)) + 1, assumption)
    on_values = np.linalg.solve(between[:, seen][:, :, seen], between[:, seen, -1:])
    on_columns = effects[:, :, -1:] - effects[:, :, seen] @ on_values
    return floats(np.concatenate([on_columns, on_values], axis=1)[:, :, 0])


def _analysed(values: Array, design: Array, due: Mask, fits: _Fits, assumption: Assumption) -> Imputed:
    """The arm is the second column of the `design`."""
    seen = ~np.isnan(values)
    missing, known = due & ~seen[:, -1], np.where(due, np.nan_to_num(values[:, -1]), 0)
    terms = np.column_stack([design[:, :2], independent_columns(design[:, 2:] * due[:, None], design[:, :2])])
    terms = terms * due[:, None]
    # Under each fit: the terms' products with the completed values, and the left-out patient's own completed value.
    totals, own = np.tile(terms.T @ known, (len(values) + 1, 1)), known.copy()
    for pattern in np.unique(seen[missing], axis=0):
        members = np.flatnonzero(missing & (seen == pattern).all(axis=1))
        rows = np.column_stack([design[members], values[members][:, pattern]])
        weights = _weights(fits, pattern, assumption)
        totals += weights @ (rows.T @ terms[members])
        own[members] = (weights[members] * rows).sum(axis=1)
    inverse = np.linalg.pinv(terms.T @ terms, hermitian=True)
    pulls = terms @ inverse
    spare = 1 - (pulls * terms).sum(axis=1)

    def arm_effects(totals: Array, own: Array) -> Array:
        coefficients = totals @ inverse
        residuals = own - (coefficients[:-1] * terms).sum(axis=1)
        # A patient who alone has some level of a covariate has no say in the arm's effect.
        moves = np.divide(pulls[:, 1] * residuals, spare, out=np.zeros(len(own)), where=spare > 1e-9)
        return np.asarray(coefficients[:, 1] - np.r_[moves, 0])

    shifted = missing * design[:, 1]
    estimates = arm_effects(totals, own)
    per_shift = arm_effects(np.tile(terms.T @ shifted, (len(totals), 1)), shifted)
    return Imputed(estimates, per_shift, float((totals[-1, 0] - estimates[-1] * terms[:, 1].sum()) / due.sum()))


def impute_visits(
    values: Array,
    treated: Mask,
    assumption: Assumption,
    *,
    by_visit: Array | None = None,
    common: Array | None = None,
    pending: Mask | None = None,
) -> Imputed | str:
    """Or why it cannot be done. The arguments are those of `compare_visits`, and control is the reference.

    A patient whose last visit is `pending` informs the mixed model, but is neither imputed nor analysed.
    """
    due = np.ones(len(values), bool) if pending is None else ~pending
    if min((~np.isnan(values[arm, -1])).sum() for arm in (~treated, treated)) < _FEWEST_SEEN:
        return f"too few outcomes were observed to impute the rest, which needs {_FEWEST_SEEN} in each arm"
    arms = np.column_stack([np.ones(len(values)), treated])
    varying, shared = (arms[:, :0] if x is None else independent_columns(x, arms[:, :1]) for x in (by_visit, common))
    if shared.shape[1] > MOST_COEFFICIENTS:
        return f"the model would have more than {MOST_COEFFICIENTS} coefficients"
    design = np.column_stack([arms, varying, shared])
    if np.linalg.matrix_rank(design[due]) == np.linalg.matrix_rank(np.delete(design[due], 1, axis=1)):
        return "there are too few patients to tell the arms from the covariates"
    variances = np.array([_residual_variance(column, np.column_stack([arms, varying])) for column in values.T])
    if not variances[-1]:
        return "the outcomes that were observed do not vary within the arms"
    values, scale = values[:, variances > 0], math.sqrt(variances[-1])
    centres = np.nanmean(values, axis=0)
    values = (values - centres) / scale
    try:
        with np.errstate(all="ignore"):
            fits = _jackknife(values.tobytes(), design.tobytes(), len(values), shared.shape[1])
        found = fits and _analysed(values, design, due, fits, assumption)
    except OverflowError:
        return "the model has too many coefficients and patterns of missed visits"
    except np.linalg.LinAlgError:
        found = None
    if not found:
        return "too few outcomes were observed to fit the model that imputes the rest, with each patient left out"
    return Imputed(scale * found.estimates, found.per_shift, float(centres[-1] + scale * found.control_mean))
