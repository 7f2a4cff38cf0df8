"""Stratified and covariate-adjusted comparisons of binary, continuous and count outcomes."""

import math
from typing import Literal

import numpy as np
from scipy.special import expit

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
    outcome: Array,
    treated: Mask,
    model: Model,
    *,
    covariates: Array | None = None,
    exposure: Array | None = None,
    null: float = 0.0,
) -> Comparison:
    """The treatment coefficient of a regression, with its Wald or t test. Robust errors are the sandwich (HC0)."""
    name, ones = _NAMES[model], np.ones((len(outcome), 1))
    others = ones[:, :0] if covariates is None else independent_columns(covariates, ones)
    x = np.column_stack([treated, ones, others]).astype(float)
    if len(outcome) <= x.shape[1] or np.linalg.matrix_rank(x) < x.shape[1]:
        return Comparison(estimator=name, obstacle="there are too few patients to tell the arms from the covariates")
    if model in ("linear", "robust_linear"):
        covariance = np.linalg.inv(x.T @ x)
        coefficients = covariance @ (x.T @ outcome)
        residual = outcome - x @ coefficients
        residual[np.abs(residual) < 1e-11 * np.abs(outcome).max()] = 0
    else:
        offset = np.zeros(len(outcome)) if exposure is None else np.log(exposure)
        if model == "robust_poisson" and outcome.any():
            offset = offset + math.log(outcome.sum() / np.exp(offset).sum())

        def fitted(coefficients: Array) -> tuple[Array, Array, Array]:
            linear = x @ coefficients + offset
            mean = expit(linear) if model == "logistic" else np.exp(linear)
            return linear, mean, np.logaddexp(0, linear) if model == "logistic" else mean

        def log_likelihood(coefficients: Array) -> tuple[float, Array, Array]:
            linear, mean, cumulant = fitted(coefficients)
            weight = mean * (1 - mean) if model == "logistic" else mean
            return float(outcome @ linear - cumulant.sum()), x.T @ (outcome - mean), (x * weight[:, None]).T @ x

        if (found := maximise(log_likelihood, x.shape[1])) is None:
            return Comparison(estimator=name, obstacle="the model has no finite estimate for these data")
        coefficients, covariance = found
        residual = outcome - fitted(coefficients)[1]
    variance = float(covariance[0, 0])
    if model == "linear":
        freedom = len(outcome) - x.shape[1]
        fit = wald(float(coefficients[0]), variance * float(residual @ residual) / freedom, null, name)
        return with_t_test(fit, freedom, null, "t test")
    if model != "logistic":
        variance = float((((x @ covariance[0]) * residual) ** 2).sum())
    return wald(float(coefficients[0]), variance, null, name)
