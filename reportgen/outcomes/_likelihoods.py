"""The likelihood itself for counts of events and for a binary outcome, with their strata and covariates."""

import numpy as np

from reportgen.outcomes._observations import Sample
from reportgen.stats._numerics import Array
from reportgen.stats.estimation import Arm
from reportgen.stats.estimation._covariates import MOST_COEFFICIENTS, independent_columns, indicators
from reportgen.stats.estimation._likelihood import (
    ExactLikelihood,
    LogOfEffects,
    overdispersion,
    profile_likelihood,
    proportions_likelihood,
    regression_likelihood,
    split_likelihood,
)
from reportgen.stats.estimation._summaries import Contrast


def _strata(sample: Sample) -> np.ndarray:
    return np.zeros(len(sample.value), int) if sample.strata is None else sample.strata


def _by_stratum(sample: Sample, size: Array) -> list[Array]:
    """Events and size on control, and then on treatment."""
    arms = ~sample.treated, sample.treated
    return [np.bincount(_strata(sample), column * arm).astype(float) for arm in arms for column in (sample.value, size)]


def _by_regression(sample: Sample, *, of_counts: bool) -> LogOfEffects | None:
    """With a term for each stratum and covariate. None if there are too many, or no events."""
    strata = _strata(sample)
    # A stratum with no events is fitted perfectly at any effect.
    sample = sample.take(np.bincount(strata, sample.value)[strata] > 0)
    if not len(sample.value) or sample.covariates is None:
        return None
    fixed = np.column_stack([np.ones(len(sample.value)), indicators(_strata(sample))])
    design = np.column_stack([sample.treated, fixed, independent_columns(sample.covariates, fixed)])
    if design.shape[1] > MOST_COEFFICIENTS:
        return None
    model = regression_likelihood(sample.value, design, sample.time if of_counts else None)
    return profile_likelihood(model, design.shape[1])


def of_events(control: Arm, treatment: Arm, sample: Sample | None) -> ExactLikelihood | None:
    if not control.exposure or not treatment.exposure:
        return None
    if sample is None:
        log = split_likelihood(control.events or 0, control.exposure, treatment.events or 0, treatment.exposure)
        return ExactLikelihood("split", log)
    dispersion = overdispersion(sample.value, sample.time, sample.treated)
    if adjusted := _by_regression(sample, of_counts=True):
        return ExactLikelihood("profile", adjusted, dispersion)
    left_out = () if sample.covariates is None else ("covariates",)
    return ExactLikelihood("split", split_likelihood(*_by_stratum(sample, sample.time)), dispersion, left_out)


def of_proportions(control: Arm, treatment: Arm, sample: Sample | None, contrast: Contrast) -> ExactLikelihood | None:
    if not control.n or not treatment.n:
        return None
    crude = proportions_likelihood(control.events or 0, control.n, treatment.events or 0, treatment.n, contrast)
    if sample is None:
        return ExactLikelihood("profile", crude)
    if contrast == "odds" and (adjusted := _by_regression(sample, of_counts=False)):
        return ExactLikelihood("profile", adjusted)
    # The models that adjust a ratio or a difference of risks have no likelihood. Neither measure needs adjusting:
    # unlike an odds ratio, it is the same effect without.
    left_out = () if sample.covariates is None else ("covariates",)
    x0, n0, x1, n1 = _by_stratum(sample, np.ones(len(sample.value)))
    both = (n0 > 0) & (n1 > 0)
    log = proportions_likelihood(x0[both], n0[both], x1[both], n1[both], contrast)
    return ExactLikelihood("profile", log, unadjusted_for=left_out)
