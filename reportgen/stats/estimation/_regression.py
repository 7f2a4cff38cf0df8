"""Stratified and covariate-adjusted comparisons of binary, continuous and count outcomes."""

import math
from typing import Literal

import numpy as np
from scipy.special import expit

from reportgen.stats._numerics import Array, Integers, Mask
from reportgen.stats.estimation._comparison import Comparison, wald, with_score_test
from reportgen.stats.estimation._covariates import independent_columns
from reportgen.stats.estimation._newton import maximise
from reportgen.stats.estimation._summaries import Contrast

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
    """The treatment coefficient of a regression, with its Wald test. Robust errors are the sandwich (HC0)."""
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
        variance *= float(residual @ residual) / (len(outcome) - x.shape[1])
    elif model != "logistic":
        variance = float((((x @ covariance[0]) * residual) ** 2).sum())
    return wald(float(coefficients[0]), variance, null, name)


def mantel_haenszel(event: Mask, treated: Mask, strata: Integers, contrast: Contrast, null: float = 0.0) -> Comparison:
    """Common effect over strata, with the Cochran-Mantel-Haenszel test; against a margin, the Wald test.

    The variances are by Sato (difference), Greenland and Robins (ratio), and Robins, Breslow and Greenland (odds).
    """
    x1, n1, x0, n0 = (np.bincount(strata, mask) for mask in (event & treated, treated, event & ~treated, ~treated))
    both = (n1 > 0) & (n0 > 0)
    x1, n1, x0, n0 = x1[both], n1[both], x0[both], n0[both]
    total, events, weight = n1 + n0, x1 + x0, n1 * n0 / (n1 + n0)
    name = "Mantel-Haenszel estimate over the strata"
    if not both.any():
        return Comparison(estimator=name, obstacle="no stratum has patients from both arms")
    excess = float((x1 - n1 * events / total).sum())
    with np.errstate(divide="ignore", invalid="ignore"):
        if contrast == "difference":
            estimate, slope = excess / weight.sum(), weight.sum()
            p = ((n1**2 * x0 - n0**2 * x1 + n1 * n0 * (n0 - n1) / 2) / total**2).sum()
            variance = (estimate * p + ((x1 * (n0 - x0) + x0 * (n1 - x1)) / (2 * total)).sum()) / slope**2
        elif contrast == "ratio":
            r, s = (x1 * n0 / total).sum(), (x0 * n1 / total).sum()
            estimate, slope = np.log(r / s), (weight * events / total).sum()
            variance = ((n1 * n0 * events - x1 * x0 * total) / total**2).sum() / (r * s)
        else:
            r, s, p = x1 * (n0 - x0) / total, x0 * (n1 - x1) / total, (x1 + n0 - x0) / total
            estimate, slope = np.log(r.sum() / s.sum()), None
            variance = (
                p @ r / r.sum() ** 2 + (p @ s + (1 - p) @ r) / (r.sum() * s.sum()) + (1 - p) @ s / s.sum() ** 2
            ) / 2
    fit = wald(float(estimate), float(variance), null, name)
    spread = float((weight * events * (total - events) / (total * (total - 1))).sum())
    if null or spread <= 0:
        return fit
    information = spread if slope is None else float(slope) ** 2 / spread
    return with_score_test(fit, excess / math.sqrt(spread), information, "Cochran-Mantel-Haenszel test")
