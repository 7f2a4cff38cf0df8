"""Stratified and covariate-adjusted comparisons of binary, continuous and count outcomes."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, Mask
from reportgen.stats.estimation._comparison import Comparison, wald, with_t_test
from reportgen.stats.estimation._covariates import independent_columns
from reportgen.stats.estimation._newton import maximise

Model = Literal["linear", "robust_linear", "logistic", "robust_poisson"]

_NAMES = {
    "linear": "linear model (analysis of covariance)",
    "robust_linear": "linear model for the risk, with a robust standard error",
    "logistic": "logistic model",
    "robust_poisson": "Poisson model, with a robust standard error",
}


def compare_by_model(
    outcome: ArrayLike,
    treated: ArrayLike,
    model: Model,
    *,
    covariates: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    null: float = 0.0,
) -> Comparison:
    """The treatment coefficient of a regression, with its Wald or t test. Robust errors are the sandwich (HC0).

    Args:
        outcome: Each patient's measurement, count, or 1 or 0 for an event.
        treated: 1 or True for treatment, and 0 or False for control.
        model: "linear", "robust_linear", "logistic" or "robust_poisson".
        covariates: Numbers with a row for each patient. A column that repeats others is left out.
        exposure: Each patient's time at risk, above 0, for the Poisson model.
        null: The effect that `z` tests against, on the scale of the estimate.

    Returns:
        A difference, a log odds ratio or a log rate ratio, as the model has it.
        What these data cannot give is None, and `obstacle` says why.

    Example:
        >>> fit = compare_by_model([1, 2, 3, 4, 6, 8], [0, 0, 0, 1, 1, 1], "linear", covariates=[1, 2, 3, 1, 2, 3])
        >>> print(f"{fit.estimate:.1f} {fit.se:.3f}")
        4.0 0.471
    """
    check.one_of("model", model, _NAMES)
    outcome, treated = _checked_outcome(outcome, model), check.flags("treated", treated)
    if covariates is not None:
        covariates = check.columns("covariates", covariates)
    if exposure is not None:
        if model != "robust_poisson":
            raise ValueError(f"exposure is for the robust_poisson model, but the model is {model}")
        exposure = check.positive_numbers("exposure", exposure)
    check.same_length(outcome=outcome, treated=treated, covariates=covariates, exposure=exposure)
    check.finite("null", null)

    name, x = _NAMES[model], _design_matrix(treated, covariates)
    if len(outcome) <= x.shape[1] or np.linalg.matrix_rank(x) < x.shape[1]:
        return Comparison(estimator=name, obstacle="there are too few patients to tell the arms from the covariates")
    if model == "logistic":
        found = _fit_logistic(outcome, x)
    elif model == "robust_poisson":
        found = _fit_poisson(outcome, x, exposure)
    else:
        found = _fit_linear(outcome, x)
    if found is None:
        return Comparison(estimator=name, obstacle="the model has no finite estimate for these data")

    estimate, variance = float(found.coefficients[0]), float(found.covariance[0, 0])
    if model == "linear":
        freedom = len(outcome) - x.shape[1]
        fit = wald(estimate, variance * float(found.residuals @ found.residuals) / freedom, null, name)
        return with_t_test(fit, freedom, null, "t test")
    if model != "logistic":
        variance = float((((x @ found.covariance[0]) * found.residuals) ** 2).sum())
    return wald(estimate, variance, null, name)


def _checked_outcome(outcome: ArrayLike, model: Model) -> Array:
    if model == "logistic":
        return check.flags("outcome", outcome).astype(float)
    if model == "robust_poisson":
        return check.amounts("outcome", outcome)
    return check.finite_numbers("outcome", outcome)


def _design_matrix(treated: Mask, covariates: Array | None) -> Array:
    ones = np.ones((len(treated), 1))
    if covariates is None:
        return np.column_stack([treated, ones])
    return np.column_stack([treated, ones, independent_columns(covariates, ones)])


class _Fitted(NamedTuple):
    coefficients: Array
    covariance: Array
    residuals: Array


def _fit_linear(outcome: Array, x: Array) -> _Fitted:
    """The covariance is for a residual variance of 1."""
    covariance = np.linalg.inv(x.T @ x).astype(float)
    coefficients = covariance @ (x.T @ outcome)
    residuals = outcome - x @ coefficients
    residuals[np.abs(residuals) < 1e-11 * np.abs(outcome).max()] = 0
    return _Fitted(coefficients, covariance, residuals)


def _fit_logistic(outcome: Array, x: Array) -> _Fitted | None:
    def log_likelihood(coefficients: Array) -> tuple[float, Array, Array]:
        linear = x @ coefficients
        mean = expit(linear)
        value = float(outcome @ linear - np.logaddexp(0, linear).sum())
        return value, x.T @ (outcome - mean), (x * (mean * (1 - mean))[:, None]).T @ x

    if (found := maximise(log_likelihood, x.shape[1])) is None:
        return None
    coefficients, covariance = found
    return _Fitted(coefficients, covariance, outcome - expit(x @ coefficients))


def _fit_poisson(outcome: Array, x: Array, exposure: Array | None) -> _Fitted | None:
    offset = np.zeros(len(outcome)) if exposure is None else np.log(exposure)
    if outcome.any():
        # The search then starts from the overall rate.
        offset = offset + math.log(outcome.sum() / np.exp(offset).sum())

    def log_likelihood(coefficients: Array) -> tuple[float, Array, Array]:
        linear = x @ coefficients + offset
        mean = np.exp(linear)
        return float(outcome @ linear - mean.sum()), x.T @ (outcome - mean), (x * mean[:, None]).T @ x

    if (found := maximise(log_likelihood, x.shape[1])) is None:
        return None
    coefficients, covariance = found
    return _Fitted(coefficients, covariance, outcome - np.exp(x @ coefficients + offset))
