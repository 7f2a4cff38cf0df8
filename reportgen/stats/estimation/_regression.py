"""Stratified and covariate-adjusted comparisons of binary, continuous and count outcomes, by Newton's method.

The first coefficient is the treatment effect. A covariate is numbers with NaN for missing, or labels. Conditional
logistic regression is not misled by having a parameter for each of many small strata.
"""

import math
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, Integers, Labels, Mask
from reportgen.stats.estimation._fit import Fit, wald, with_t_test
from reportgen.stats.estimation._sandwich import sandwich_test
from reportgen.stats.estimation._summaries import Contrast

LogLikelihood = Callable[[Array], tuple[float, Array, Array]]
MOST_COEFFICIENTS = 400
MOST_CONDITIONAL_COEFFICIENTS = 50
Model = Literal["linear", "robust_linear", "logistic", "robust_poisson"]

_NAMES = {
    "linear": "linear model (analysis of covariance)",
    "robust_linear": "linear model for the risk, with a robust standard error",
    "logistic": "logistic model",
    "robust_poisson": "Poisson model, with a robust standard error",
}


def maximise(log_likelihood: LogLikelihood, count: int) -> tuple[Array, Array] | None:
    """The coefficients and their covariance, or None if the first has no finite, unique estimate.

    Another coefficient may drift off, as that of a covariate level with no events does, without harm to the first.
    """
    coefficients = np.zeros(count)
    with np.errstate(all="ignore"):
        value, score, information = log_likelihood(coefficients)
        if not np.isfinite(information).all() or np.linalg.matrix_rank(information) < count:
            return None
        for _ in range(60):
            try:
                covariance = np.linalg.inv(information)
            except np.linalg.LinAlgError:
                return None
            step = covariance @ score
            if score @ step < 1e-10:
                # Under separation the likelihood flattens while the steps stay long.
                settled = abs(step[0]) < 1e-3 and 0 < covariance[0, 0] < 1e6
                if settled and np.abs(step).max() < 1e-3:
                    coefficients = coefficients + step
                    covariance = np.linalg.inv(log_likelihood(coefficients)[2])
                return (coefficients, covariance.astype(float)) if settled else None
            for _ in range(40):
                trial = log_likelihood(coefficients + step)
                if np.isfinite(trial[0]) and trial[0] >= value - 1e-12 * abs(value):
                    break
                step /= 2
            else:
                return None
            coefficients = coefficients + step
            value, score, information = trial
    return None


def _level_codes(column: Array | Labels) -> Integers:
    return np.unique(column.astype(str), return_inverse=True)[1]


def indicators(codes: Integers) -> Array:
    return (codes[:, None] == np.unique(codes)[1 : MOST_COEFFICIENTS + 2]).astype(float)


def stratum_codes(columns: Sequence[Array | Labels]) -> Integers:
    codes = np.column_stack([_level_codes(column) for column in columns])
    return np.unique(codes, axis=0, return_inverse=True)[1].ravel()


def covariate_matrix(columns: Sequence[Array | Labels]) -> Array:
    """A missing baseline value gets an indicator, which keeps the patient in and is unbiased under randomisation."""
    parts = []
    for column in columns:
        if column.dtype == object:
            parts.append(indicators(_level_codes(column)))
        else:
            parts.append(np.column_stack([np.nan_to_num(column), np.isnan(column)]))
    return np.column_stack(parts)


def independent_columns(columns: Array, fixed: Array) -> Array:
    """The columns, standardised, without any that repeat earlier ones or those in `fixed`."""
    spread = columns.std(axis=0) if len(columns) else np.zeros(columns.shape[1])
    varying = columns[:, spread > 1e-12 * np.abs(columns).max(axis=0, initial=0)]
    if not varying.size:
        return varying
    scaled = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    basis, kept = np.linalg.qr(fixed)[0], []
    for index, column in enumerate(scaled.T):
        rest = column - basis @ (basis.T @ column)
        if (length := np.linalg.norm(rest)) > 1e-7 * math.sqrt(len(rest)):
            basis = np.column_stack([basis, rest / length])
            kept.append(index)
    return scaled[:, kept]


def varying_within(columns: Array, strata: Integers | None) -> Array:
    """What is constant within every stratum drops out of a likelihood that conditions on them."""
    ones = np.ones((len(columns), 1))
    columns = independent_columns(columns, ones)
    if strata is None or not columns.size:
        return columns
    sizes = np.maximum(np.bincount(strata), 1)
    rest = columns - np.column_stack([(np.bincount(strata, column) / sizes)[strata] for column in columns.T])
    return independent_columns(np.where(np.abs(rest) < 1e-9, 0.0, rest), ones)


class ConditionalLikelihood:
    """The chance that the events fell on these patients, given how many each stratum has."""

    def __init__(self, event: Mask, design: Array, strata: Integers) -> None:
        sizes, events = np.bincount(strata), np.bincount(strata, event).astype(np.int64)
        # Choosing those without the event is the same problem with the signs reversed, and is shorter.
        flipped = (2 * events > sizes)[strata]
        design, chosen = np.where(flipped[:, None], -design, design), np.minimum(events, sizes - events)
        self._observed = design[event != flipped].sum(axis=0)
        order = np.argsort(strata, kind="stable")
        starts, self._batches = np.cumsum(sizes) - sizes, []
        # Strata of about one size are worked on together.
        batches = np.where(chosen > 0, np.ceil(np.log2(np.maximum(sizes, 1))), -1)
        for members in (np.flatnonzero(batches == batch) for batch in np.unique(batches[batches >= 0])):
            places = np.arange(sizes[members].max())
            rows = order[np.minimum(starts[members, None] + places, len(order) - 1)]
            self._batches.append((design[rows], places < sizes[members, None], chosen[members]))

    def __call__(self, coefficients: Array) -> tuple[float, Array, Array]:
        """The log likelihood, the score and the information."""
        value, score = float(self._observed @ coefficients), self._observed.copy()
        information = np.zeros((len(coefficients),) * 2)
        for x, present, chosen in self._batches:
            logs, means, covariances = _over_subsets(x, np.where(present, x @ coefficients, -np.inf), int(chosen.max()))
            own = np.arange(len(chosen)), chosen
            value -= float(logs[own].sum())
            score -= means[own].sum(axis=0)
            information += covariances[own].sum(axis=0)
        return value, score, information


def _over_subsets(x: Array, linear: Array, most: int) -> tuple[Array, Array, Array]:
    """For each stratum and size of subset: the log of the subsets' total odds, and the moments of their sums of x."""
    count, patients, width = x.shape
    logs = np.tile(np.r_[0.0, np.full(most, -np.inf)], (count, 1))
    means, covariances = np.zeros((count, most + 1, width)), np.zeros((count, most + 1, width, width))
    with np.errstate(invalid="ignore"):
        for patient in range(patients):
            including = logs[:, :-1] + linear[:, patient, None]
            logs[:, 1:] = np.logaddexp(logs[:, 1:], including)
            share = np.nan_to_num(np.exp(including - logs[:, 1:]))[..., None]
            gap = means[:, :-1] + x[:, patient, None] - means[:, 1:]
            between = ((1 - share) * gap)[..., None] * gap[..., None, :]
            covariances[:, 1:] += share[..., None] * (covariances[:, :-1] - covariances[:, 1:] + between)
            means[:, 1:] += share * gap
    return logs, means, covariances


def conditional_logistic(event: Mask, treated: Mask, strata: Integers, covariates: Array, null: float) -> Fit:
    name, share = (
        "conditional logistic model",
        (np.bincount(strata, event) / np.maximum(np.bincount(strata), 1))[strata],
    )
    rows = (share > 0) & (share < 1)
    design = np.column_stack([treated[rows], varying_within(covariates[rows], strata[rows])]).astype(float)
    if design.shape[1] > MOST_CONDITIONAL_COEFFICIENTS:
        return Fit(obstacle=f"the model would have more than {MOST_CONDITIONAL_COEFFICIENTS} coefficients")
    found = maximise(ConditionalLikelihood(event[rows], design, strata[rows]), design.shape[1]) if rows.any() else None
    if found is None:
        return Fit(estimator=name, obstacle="the model has no finite estimate for these data")
    return wald(float(found[0][0]), float(found[1][0, 0]), null, name)


def compare_by_model(
    outcome: ArrayLike,
    treated: ArrayLike,
    model: Model,
    *,
    covariates: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    null: float = 0.0,
    hc2: bool = False,
    long_tails: bool = False,
) -> Fit:
    """The treatment coefficient of a regression, with its Wald or t test. Robust errors are the sandwich (HC0).

    Args:
        outcome: Each patient's measurement, count, or 1 or 0 for an event.
        treated: 1 or True for treatment, and 0 or False for control.
        model: "linear", "robust_linear", "logistic" or "robust_poisson".
        covariates: Numbers with a row for each patient. A column that repeats others is left out.
        exposure: Each patient's time at risk, above 0, for the Poisson model.
        null: The effect that `z` tests against, on the scale of the estimate.
        hc2: Whether any model but the logistic takes the HC2 sandwich, with a t test on Satterthwaite's degrees of
            freedom. That allows for small arms that differ in spread.
        long_tails: Whether those degrees of freedom allow for the kurtosis of overdispersed counts.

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
        return Fit(estimator=name, obstacle="there are too few patients to tell the arms from the covariates")
    if model == "logistic":
        found = _fit_logistic(outcome, x)
    elif model == "robust_poisson":
        found = _fit_poisson(outcome, x, exposure)
    else:
        found = _fit_linear(outcome, x)
    if found is None:
        return Fit(estimator=name, obstacle="the model has no finite estimate for these data")

    estimate, variance = float(found.coefficients[0]), float(found.covariance[0, 0])
    if hc2 and model != "logistic":
        roots = np.sqrt(np.maximum(outcome - found.residuals, 1e-12) if model == "robust_poisson" else np.ones(len(x)))
        counts = None if exposure is None else outcome
        weighted, residuals = x * roots[:, None], found.residuals / roots
        return sandwich_test(estimate, weighted, residuals, treated, null, name, counts, long_tails=long_tails)
    if model == "linear":
        freedom = len(outcome) - x.shape[1]
        fit = wald(estimate, variance * float(found.residuals @ found.residuals) / freedom, null, name)
        return with_t_test(fit, freedom, null, "t test")
    if model != "logistic":
        variance = float((((x @ found.covariance[0]) * found.residuals) ** 2).sum())
    return wald(estimate, variance, null, name)


def standardised_risks(event: Array, treated: Mask, covariates: Array, contrast: Contrast, null: float) -> Fit:
    """A logistic model's risks, averaged over all the patients under each arm, and then compared.

    The variance is Ye and others' (2023), from each patient's influence, so the model need not be right. A residual
    is divided by one minus its leverage, without which a small trial's test would exceed its level.
    """
    name, x = "logistic model, standardised over the patients analysed", _design_matrix(treated, covariates)
    if len(event) <= x.shape[1] or (found := _fit_logistic(event, x)) is None:
        return Fit(estimator=name, obstacle="the model has no finite estimate for these data")
    fitted = event - found.residuals
    leverage = fitted * (1 - fitted) * ((x @ found.covariance) * x).sum(axis=1)
    residuals = found.residuals / np.maximum(1 - leverage, 0.01)
    on_control = x[:, 1:] @ found.coefficients[1:]
    estimate, influence = 0.0, np.zeros(len(event))
    for sign, arm, linear in ((-1, ~treated, on_control), (1, treated, on_control + found.coefficients[0])):
        risks = expit(linear)
        risk = float(risks.mean())
        value, slope = {
            "difference": (risk, 1.0),
            "ratio": (math.log(risk), 1 / risk),
            "odds": (math.log(risk / (1 - risk)), 1 / (risk * (1 - risk))),
        }[contrast]
        estimate += sign * value
        influence += sign * slope * (arm * residuals / arm.mean() + risks - risk)
    return wald(estimate, float(influence @ influence) / len(event) ** 2, null, name)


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
