"""The likelihood itself for counts of events and for a binary outcome, with their strata and covariates."""

import numpy as np

from reportgen.outcomes._observations import Sample
from reportgen.stats import Array, Integers
from reportgen.stats.estimation import (
    MOST_COEFFICIENTS,
    MOST_CONDITIONAL_COEFFICIENTS,
    Arm,
    ConditionalLikelihood,
    Contrast,
    ExactLikelihood,
    LogOfEffects,
    independent_columns,
    indicators,
    overdispersion,
    profile_likelihood,
    proportions_likelihood,
    regression_likelihood,
    split_likelihood,
    varying_within,
)


def _strata(sample: Sample) -> Integers:
    return np.zeros(len(sample.value), np.int64) if sample.strata is None else sample.strata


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


def _covariates_left_out(sample: Sample) -> tuple[str, ...]:
    return () if sample.covariates is None else ("covariates",)


def _conditional(sample: Sample) -> ExactLikelihood:
    """An odds ratio's, with no parameter for each stratum."""
    strata = _strata(sample)
    events, sizes = np.bincount(strata, sample.value)[strata], np.bincount(strata)[strata]
    mixed = sample.take((events > 0) & (events < sizes))
    if not len(mixed.value):
        return ExactLikelihood("conditional", np.zeros_like)
    design, left_out = mixed.treated[:, None].astype(float), _covariates_left_out(sample)
    if mixed.covariates is not None:
        covariates = varying_within(mixed.covariates, mixed.strata)
        if covariates.shape[1] < MOST_CONDITIONAL_COEFFICIENTS:
            design, left_out = np.column_stack([design, covariates]), ()
    model = ConditionalLikelihood(mixed.value == 1, design, _strata(mixed))
    return ExactLikelihood("conditional", profile_likelihood(model, design.shape[1]), unadjusted_for=left_out)


def of_events(control: Arm, treatment: Arm, sample: Sample | None) -> ExactLikelihood | None:
    if not control.exposure or not treatment.exposure:
        return None
    if sample is None:
        log = split_likelihood(control.events or 0, control.exposure, treatment.events or 0, treatment.exposure)
        return ExactLikelihood("split", log)
    dispersion = overdispersion(sample.value, sample.time, sample.treated)
    if adjusted := _by_regression(sample, of_counts=True):
        return ExactLikelihood("profile", adjusted, dispersion)
    log = split_likelihood(*_by_stratum(sample, sample.time))
    return ExactLikelihood("split", log, dispersion, _covariates_left_out(sample))


def of_proportions(control: Arm, treatment: Arm, sample: Sample | None, contrast: Contrast) -> ExactLikelihood | None:
    if not control.n or not treatment.n:
        return None
    crude = proportions_likelihood(control.events or 0, control.n, treatment.events or 0, treatment.n, contrast)
    if sample is None:
        return ExactLikelihood("profile", crude)
    if sample.has_small_strata:
        if contrast == "odds":
            return _conditional(sample)
        # A rate for each small stratum would bias the profile.
        return ExactLikelihood("profile", crude, unadjusted_for=("strata", *_covariates_left_out(sample)))
    if contrast == "odds" and (adjusted := _by_regression(sample, of_counts=False)):
        return ExactLikelihood("profile", adjusted)
    # The models that adjust a ratio or a difference of risks have no likelihood. Neither measure needs adjusting:
    # unlike an odds ratio, it is the same effect without.
    x0, n0, x1, n1 = _by_stratum(sample, np.ones(len(sample.value)))
    both = (n0 > 0) & (n1 > 0)
    log = proportions_likelihood(x0[both], n0[both], x1[both], n1[both], contrast)
    return ExactLikelihood("profile", log, unadjusted_for=_covariates_left_out(sample))
