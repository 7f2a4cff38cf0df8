"""The mixed model for repeated measures: REML with an unstructured covariance, and Satterthwaite's t test.

Patients with the same visits share a covariance matrix, so the data enter only as sums of products for each pattern.
"""

import copy
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import stdtrit

from reportgen.stats._numerics import Array, Integers, Mask, floats
from reportgen.stats.estimation._fit import Arm, Fit, wald, with_t_test
from reportgen.stats.estimation._regression import MOST_COEFFICIENTS, independent_columns
from reportgen.stats.estimation._summaries import compare_means

_NAME = "mixed model for repeated measures"
_SMALL_SAMPLE_TEST = "Kenward-Roger t test, in its linear form, on no more degrees of freedom than"
_MOST_CELLS = 30_000_000


@dataclass(frozen=True)
class VisitFit:
    """`last` compares the arms at the last visit. `means` are control's and treatment's at each, or NaN."""

    last: Fit
    means: Array | None = None
    freedom: float | None = None


class _Point(NamedTuple):
    """The fit under one covariance. Arrays after `covariance`, which is the coefficients', are by pattern."""

    between_visits: Array
    deviance: float
    coefficients: Array
    covariance: Array
    weights: Array
    residual_squares: Array
    residual_products: Array


def _elements(together: Mask) -> Array:
    """A row for each parameter of a covariance. Two visits that no patient has both of have none in the likelihood."""
    first, second = np.nonzero(np.triu(together.any(axis=0)))
    basis = np.zeros((len(first), *together.shape[1:]))
    basis[np.arange(len(first)), first, second] = basis[np.arange(len(first)), second, first] = 1
    return basis.reshape(len(first), -1)


class _Model:
    """Coefficient `a` multiplies the patients' column `columns[a]` at the visits marked in `loadings[a]`.

    Each of the patients' `groups`, which count from 0, has its own covariance between visits.
    """

    def __init__(self, values: Array, design: Array, columns: Integers, loadings: Array, groups: Integers) -> None:
        seen, width = ~np.isnan(values), design.shape[1]
        codes = seen @ (1 << np.arange(seen.shape[1])) + (groups << seen.shape[1])
        _, firsts, self.counts = np.unique(codes, return_index=True, return_counts=True)
        if len(firsts) * len(columns) ** 2 > _MOST_CELLS:
            raise OverflowError
        rows = np.column_stack([design, np.nan_to_num(values)])[np.argsort(codes, kind="stable")]
        sums = np.array([part.T @ part for part in np.split(rows, np.cumsum(self.counts)[:-1])])
        self.together = seen[firsts, :, None] & seen[firsts, None, :]
        self.xx, self.xy = sums[:, columns[:, None], columns], sums[:, columns, width:]
        self.yy, self.loadings = sums[:, width:, width:], loadings
        self.group = groups[firsts]
        edges = np.searchsorted(self.group, np.arange(self.group[-1] + 2)).tolist()
        # Each group's patterns, and the elements of its covariance.
        self.parts = [(slice(*ends), _elements(self.together[slice(*ends)])) for ends in pairwise(edges)]

    def information(self, weights: Array) -> Array:
        return np.asarray((self.xx * (self.loadings @ weights @ self.loadings.T)).sum(axis=0))

    def drop_aliased(self) -> Mask:
        """Keeps each coefficient that the earlier ones do not already account for."""
        rest = self.information(self.together * np.eye(self.loadings.shape[1]))
        kept, floors = np.zeros(len(rest), bool), 1e-9 * np.diag(rest)
        for index, floor in enumerate(floors):
            if rest[index, index] > floor:
                kept[index] = True
                rest = rest - np.outer(rest[index], rest[index] / rest[index, index])
        self.xx, self.xy, self.loadings = self.xx[:, kept][:, :, kept], self.xy[:, kept], self.loadings[kept]
        return kept

    def at(self, between_visits: Array) -> _Point | None:
        """None unless the covariance is positive definite."""
        blocks = np.where(self.together, between_visits[self.group], np.eye(between_visits.shape[1]))
        try:
            roots = np.linalg.cholesky(blocks)
            weights = np.linalg.inv(blocks) * self.together
            information = self.information(weights)
            root, covariance = np.linalg.cholesky(information), floats(np.linalg.inv(information))
        except np.linalg.LinAlgError:
            return None
        coefficients = covariance @ ((self.xy @ weights).sum(axis=0) * self.loadings).sum(axis=1)
        effects = coefficients[:, None] * self.loadings
        products = self.xy - self.xx @ effects
        squares = self.yy - self.xy.transpose(0, 2, 1) @ effects - effects.T @ products
        logs = self.counts @ np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1) + np.log(np.diag(root)).sum()
        deviance = float(2 * logs + (weights * squares).sum())
        return _Point(between_visits, deviance, coefficients, covariance, weights, squares, products)

    def without(self, values: Array, row: Array) -> "_Model":
        """Less one patient of a model with one group. `row` has what each coefficient multiplies."""
        pattern = (np.diagonal(self.together, axis1=1, axis2=2) != np.isnan(values)).all(axis=1).argmax()
        rest, values = copy.copy(self), np.nan_to_num(values)
        rest.counts, rest.xx, rest.xy, rest.yy = (sums.copy() for sums in (self.counts, self.xx, self.xy, self.yy))
        rest.counts[pattern] -= 1
        # A trace of the patient stays, or a coefficient that rests on them alone would be undefined.
        rest.xx[pattern] -= (1 - 1e-8) * np.outer(row, row)
        rest.xy[pattern] -= (1 - 1e-8) * np.outer(row, values)
        rest.yy[pattern] -= (1 - 1e-8) * np.outer(values, values)
        return rest

    def _squares(self, point: _Point) -> tuple[Array, Array, Array]:
        """By pattern, and weighted: the products that are expected, those of the residuals and those of the fit."""
        weights = point.weights
        fitted = weights @ (self.loadings.T @ (self.xx * point.covariance) @ self.loadings) @ weights
        return self.counts[:, None, None] * weights, weights @ point.residual_squares @ weights, fitted

    def gradient(self, point: _Point) -> Array:
        whole, residual, fitted = self._squares(point)
        rest = whole - residual - fitted
        return np.concatenate([basis @ rest[own].sum(axis=0).ravel() for own, basis in self.parts])

    def slopes(self, point: _Point) -> tuple[Array, Array, Array, Array]:
        """The deviance's gradient, its observed and expected Hessians, and the last coefficient's variance's slope."""
        weights, covariance = point.weights, point.covariance
        whole, residual, fitted = self._squares(point)
        falls, scores = self._all_falls(point)
        moves = covariance @ falls
        expected = self._traces(weights, whole - 2 * fitted) + np.tensordot(moves, moves, ([1, 2], [2, 1]))
        observed = 2 * (self._traces(weights, residual) - scores @ covariance @ scores.T) - expected
        return self.gradient(point), observed, expected, falls @ covariance[-1] @ covariance[-1]

    def kenward_roger(self, point: _Point) -> float:
        """What estimating the covariance adds to the last coefficient's variance, in their linear form."""
        weights, last = point.weights, point.covariance[-1]
        products = self.loadings.T @ (self.xx * np.outer(last, last)) @ self.loadings
        moves = self._all_falls(point)[0] @ last
        curvature = self._traces(weights, weights @ products @ weights) - moves @ point.covariance @ moves.T
        # The parameters' covariance is twice the inverse of the deviance's Hessian.
        return float(4 * np.trace(np.linalg.solve(self.slopes(point)[1], curvature)))

    def _traces(self, weights: Array, others: Array) -> Array:
        blocks, visits = [], weights.shape[1]
        for own, basis in self.parts:
            pairs = (weights[own].reshape(-1, visits**2).T @ others[own].reshape(-1, visits**2)).reshape((visits,) * 4)
            blocks.append(basis @ pairs.transpose(0, 2, 1, 3).reshape(visits**2, -1) @ basis.T)
        return np.asarray(block_diag(*blocks))

    def _all_falls(self, point: _Point) -> tuple[Array, Array]:
        falls, scores = zip(*(self._falls(point, own, basis) for own, basis in self.parts), strict=True)
        return np.concatenate(falls), np.concatenate(scores)

    def _falls(self, point: _Point, own: slice, basis: Array) -> tuple[Array, Array]:
        """How the coefficients' information, and their score, fall with each element of one group's covariance."""
        weights, count = point.weights[own], len(point.covariance)
        loaded = self.loadings @ weights
        falls = np.empty((len(basis), count, count))
        for index in range(count):
            sums = (self.xx[own, index, :, None] * loaded).reshape(len(weights), -1).T @ loaded[:, index]
            falls[:, index] = basis @ sums.reshape(count, -1).T
        scores = np.einsum("gai,gaj->ija", point.residual_products[own] @ weights, loaded).reshape(-1, count)
        return falls, basis @ scores

    def fit(self, variances: Array) -> tuple[_Point, float] | None:
        """With the last coefficient's degrees of freedom. Fisher's scoring comes near, and Newton's method finishes."""
        between_visits = np.array([np.diag(variances)] * len(self.parts))
        elements = block_diag(*(basis for _, basis in self.parts))
        point = self.at(between_visits)
        for _ in range(100):
            if point is None:
                return None
            gradient, observed, expected, slope = self.slopes(point)
            step = np.linalg.solve(expected, gradient)
            if abs(gradient @ step) < 1 and np.linalg.eigvalsh(observed)[0] > 0:
                step = np.linalg.solve(observed, gradient)
                if gradient @ step < 1e-13:
                    return point, float(point.covariance[-1, -1] ** 2 / (slope @ np.linalg.solve(observed, slope)))
            change, ceiling = (step @ elements).reshape(between_visits.shape), point.deviance
            for _ in range(30):
                point = self.at(between_visits - change)
                if point and point.deviance <= ceiling + 1e-8 * self.counts.sum():
                    break
                change, point = change / 2, None
            between_visits = between_visits - change
        return None


def _residual_variance(values: Array, design: Array) -> float:
    """Zero for a visit that the model fits exactly, which then tells nothing of the others."""
    seen = ~np.isnan(values)
    if not seen.any():
        return 0.0
    values, design = values[seen], design[seen]
    centred = values - values.mean()
    variance = float(np.mean((centred - design @ np.linalg.lstsq(design, centred)[0]) ** 2))
    return variance if variance > max(1e-12 * centred.var(), 1e-24 * np.mean(values**2)) else 0.0


def _freedom_of_those_seen(values: Array, treated: Mask, *, unequal: bool) -> float:
    """Welch's, or the least that his can be. The model's own are too many when those who do badly leave a small arm."""
    arms = [values[arm & ~np.isnan(values)] for arm in (~treated, treated)]
    if min(map(len, arms)) < 2:
        return math.inf
    if unequal:
        return float(min(map(len, arms)) - 1)
    control, treatment = (Arm(len(arm), mean=float(arm.mean()), sd=float(arm.std(ddof=1))) for arm in arms)
    return compare_means(control, treatment).freedom or math.inf


def _failed(obstacle: str) -> VisitFit:
    return VisitFit(Fit(estimator=_NAME, obstacle=obstacle))


def _covariances(treated: Mask, *, by_arm: bool) -> list[tuple[Integers, str]]:
    """In the order to try: who shares a covariance, and the name of that model."""
    together = np.zeros(len(treated), np.int64)
    if not by_arm:
        return [(together, _NAME)]
    return [
        (treated.astype(np.int64), f"{_NAME}, with a covariance for each arm"),
        (together, f"{_NAME}, with one covariance for both arms, as the patients are too few for one each"),
    ]


def compare_visits(
    values: Array,
    treated: Mask,
    *,
    by_visit: Array | None = None,
    common: Array | None = None,
    null: float = 0.0,
    by_arm: bool = False,
    unequal: bool = False,
) -> VisitFit:
    """`values` has a column for each visit, with NaN where it was missed.

    The arm and the covariates `by_visit` have an effect at each visit; those in `common` have one for all.
    `by_arm` gives each arm its own covariance, if both have the patients to estimate one, and then Kenward and
    Roger's variance, since a small arm's covariance is poorly known. In arms planned to be `unequal`, that test has no
    more degrees of freedom than the smaller has at the last visit.
    """
    seen = np.array([(~np.isnan(values[arm])).any(axis=0) for arm in (~treated, treated)])
    if not seen[:, -1].all():
        return _failed(f"{'an arm has no' if seen[:, -1].any() else 'there is no'} patient with the last visit yet")
    ones = np.ones((len(values), 1))
    varying, shared = (ones[:, :0] if part is None else independent_columns(part, ones) for part in (by_visit, common))
    own = np.column_stack([ones, varying, treated])
    variances = np.array([_residual_variance(column, own) for column in values.T])
    if not variances[-1]:
        return _failed("the outcomes at the last visit are too few, or do not vary within the arms")
    used = variances > 0
    centres, scale, visits = np.nanmean(values[:, used], axis=0), np.sqrt(variances[-1]), int(used.sum())
    # The arm comes last, so that it is the one to go if the covariates account for it.
    arm, design = own.shape[1] - 1, np.column_stack([own, shared])
    columns = np.r_[np.repeat(np.arange(arm), visits), np.arange(arm + 1, design.shape[1]), np.full(visits, arm)]
    loadings = np.vstack([*[np.eye(visits)] * arm, np.ones((shared.shape[1], visits)), np.eye(visits)])
    if shared.shape[1] > MOST_COEFFICIENTS:
        return _failed(f"the model would have more than {MOST_COEFFICIENTS} coefficients")
    for groups, name in _covariances(treated, by_arm=by_arm):  # noqa: B007
        try:
            model = _Model((values[:, used] - centres) / scale, design, columns, loadings, groups)
            if not (kept := model.drop_aliased())[-1]:
                return _failed("there are too few patients to tell the arms from the covariates")
            with np.errstate(all="ignore"):
                found = model.fit(variances[used] / scale**2)
        except OverflowError:
            return _failed("the model has too many coefficients and patterns of missed visits")
        except np.linalg.LinAlgError:
            found = None
        if found:
            break
    if found is None:
        return _failed("the mixed model did not converge, as when few patients have reached the later visits")
    (point, freedom), effects = found, np.zeros(len(kept))
    effects[kept] = scale * point.coefficients
    means = np.full(seen.shape, np.nan)
    means[:, used] = centres + effects[:visits] + np.outer([0, 1], effects[-visits:])
    variance, test = point.covariance[-1, -1], "Satterthwaite t test"
    if groups.any():
        limit = "the smaller arm's patients at the last visit, less one"
        limit = limit if unequal else "Welch's test of the last visit has"
        variance, test = variance + model.kenward_roger(point), f"{_SMALL_SAMPLE_TEST} {limit}"
        freedom = min(freedom, _freedom_of_those_seen(values[:, -1], treated, unequal=unequal))
    last = with_t_test(wald(float(effects[-1]), float(scale**2 * variance), null, name), freedom, null, test)
    return VisitFit(last, np.where(seen, means, np.nan), freedom)


def observed_means(values: Array) -> tuple[Array, Array, Array]:
    """At each visit: the number seen, their mean, and half the width of its 95% interval."""
    counts = (~np.isnan(values)).sum(axis=0)
    with np.errstate(all="ignore"):
        means = np.nansum(values, axis=0) / counts
        errors = np.sqrt(np.nansum((values - means) ** 2, axis=0) / (counts * (counts - 1)))
    return counts, means, stdtrit(counts - 1, 0.975) * errors
