"""The treatment coefficient's variance, and its test, where the arms may differ in spread and be small."""

from dataclasses import replace

import numpy as np

from reportgen.stats._numerics import Z_95, Array, Mask, floats
from reportgen.stats.estimation._fit import Fit, wald, with_inverted_test, with_t_test

_TEST = "t test with a sandwich (HC2) variance, and Satterthwaite's degrees of freedom from each arm's part of it"


def sandwich_test(
    estimate: float,
    design: Array,
    residuals: Array,
    treated: Mask,
    null: float,
    name: str,
    counts: Array | None = None,
    *,
    long_tails: bool = False,
) -> Fit:
    """With the arm as the only term of a linear model, this is Welch's test.

    For a generalised linear model, the rows of `design` are multiplied by the roots of the working weights, and the
    `residuals` are Pearson's. `counts` are the outcomes, if they are counts of events.
    """
    basis, triangle = np.linalg.qr(design)
    influence = basis @ np.linalg.inv(triangle)[0]
    left = 1 - (basis**2).sum(axis=1)
    is_fitted_exactly = left < 1e-9
    if (influence[is_fitted_exactly] ** 2).sum() > 1e-9 * (influence @ influence):
        return Fit(estimator=name, test=_TEST, obstacle="an arm has too few patients to show its spread")
    weights = np.where(is_fitted_exactly, 0.0, influence**2 / np.maximum(left, 1e-9))
    arms = ~treated, treated
    parts = np.array([weights[arm] @ residuals[arm] ** 2 for arm in arms])
    fit = wald(estimate, float(parts.sum()), null, name)
    if fit.se is None:
        return fit
    freedoms = np.array([_freedom(weights[arm], left[arm], basis[arm]) for arm in arms])
    if counts is None:
        return with_t_test(fit, _satterthwaite(parts, freedoms), null, _TEST)
    return t_of_counts(fit, parts, freedoms, counts, treated, null, long_tails=long_tails)


def t_of_counts(
    fit: Fit, parts: Array, freedoms: Array, counts: Array, treated: Mask, null: float, *, long_tails: bool
) -> Fit:
    """For a log ratio whose variance is the sum of control's and treatment's `parts`, on those degrees of freedom.

    Overdispersed counts have `long_tails`, so their variance is less well known than that of normal outcomes.
    """
    events, patients, test = floats(np.bincount(treated, counts)), np.bincount(treated), _TEST
    if long_tails:
        # A negative binomial's excess kurtosis is about six times its spread.
        spreads = np.maximum(patients * (parts - 1 / events), 0)
        freedoms, test = freedoms / (1 + 3 * spreads), f"{test} and the counts' kurtosis"
    fit = with_t_test(fit, _satterthwaite(parts, freedoms), null, test)
    return _allowing_for_skew(fit, _skew_term(parts, events), null)


def _satterthwaite(parts: Array, freedoms: Array) -> float:
    return float(parts.sum() ** 2 / (parts**2 / freedoms).sum())


def no_bolder_than(fit: Fit, studentised: Fit, null: float) -> Fit:
    """A score test of counts pools the arms' dispersions. It is held to a t test that does not, where there is one."""
    pooled, by_arm = fit.z_against, studentised.z_against
    if fit.z is None or pooled is None or by_arm is None:
        return fit

    def z_against(effect: float) -> float:
        return float(np.median([pooled(effect), by_arm(effect), 0.0]))

    recipe = f"Since the arms may differ in dispersion, z is the nearer to zero of two. One is from the {fit.test}."
    both = replace(
        fit,
        z=z_against(null),
        z_against=z_against,
        test=f"{fit.test}, held to a sandwich t test",
        recipe=f"{fit.recipe} {recipe} The other is from the {studentised.test}.".strip(),
        textbook=fit.textbook or (fit.test, fit.z),
    )
    return with_inverted_test(both, null)


def _freedom(weights: Array, left: Array, basis: Array) -> float:
    """Bell and McCaffrey's, for one arm's weighted sum of squared residuals."""
    squares = weights**2 @ (2 * left - 1) + (((basis.T * weights) @ basis) ** 2).sum()
    return float((weights @ left) ** 2 / squares)


def _skew_term(parts: Array, events: Array) -> float:
    """What Cornish and Fisher's expansion adds to a studentised log ratio of negative binomial means, at 1.96."""
    control, treatment = parts**2 / parts.sum() ** 1.5
    third_moments = (2 * parts**2 - parts / events) / parts.sum() ** 1.5
    skewness = third_moments[1] - third_moments[0]
    return float(skewness * (2 * Z_95**2 + 1) / 6 - (treatment - control) * Z_95**2 / 2)


def _allowing_for_skew(fit: Fit, term: float, null: float) -> Fit:
    """A small arm that has missed its few patients with many events looks both low and precise.

    The interval is lengthened on that side. It is never shortened on the other, where the term is too rough to rely on.
    """
    estimate, symmetric = fit.estimate, fit.z_against
    assert estimate is not None and symmetric is not None and fit.interval is not None

    def stretch(effect: float) -> float:
        return 1 + abs(term) / Z_95 if (estimate - effect) * term < 0 else 1.0

    def z_against(effect: float) -> float:
        return symmetric(estimate + (effect - estimate) / stretch(effect))

    low, high = (estimate + (end - estimate) * stretch(end) for end in fit.interval)
    test = f"{fit.test}; on the side to which the counts are skewed, t is reduced by its Cornish-Fisher term"
    return replace(fit, z=z_against(null), z_against=z_against, interval=(low, high), test=test)
