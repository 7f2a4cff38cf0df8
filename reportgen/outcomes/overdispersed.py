"""Counts that vary between patients more than Poisson's, by the negative binomial model."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from reportgen.outcomes._measure import DATED
from reportgen.outcomes._observations import Observations, Sample
from reportgen.outcomes.counts import ModelledCounts
from reportgen.stats import Array, Mask
from reportgen.stats.estimation import (
    MOST_COEFFICIENTS,
    Absolute,
    Arm,
    ExactLikelihood,
    Fit,
    NegativeBinomialFit,
    compare_negative_binomial,
    fit_negative_binomial,
    independent_columns,
    indicators,
    variance_over_mean,
)


class OverdispersedCounts(ModelledCounts):
    column_keys = ("count",), ("exposure", "unit", *DATED)

    def analysable(self, observed: Observations) -> Mask:
        return observed.known if observed.time is None else super().analysable(observed)

    def absolute(self, control: Arm, treatment: Arm, sample: Sample | None, unit: str) -> Absolute | None:
        return super().absolute(_exposed(control, sample), _exposed(treatment, sample), sample, unit)

    def log_likelihood(self, control: Arm, treatment: Arm, sample: Sample | None) -> ExactLikelihood | None:
        if sample and isinstance(fit := _modelled(sample), NegativeBinomialFit):
            return ExactLikelihood("profile", fit.profile)
        return super().log_likelihood(_exposed(control, sample), _exposed(treatment, sample), sample)

    def _fit(self, sample: Sample, null: float) -> Fit:
        if not sample.value.any():
            return Fit(estimator="negative binomial model", obstacle="there are no events yet")
        if isinstance(fit := _modelled(sample), NegativeBinomialFit):
            return compare_negative_binomial(fit, null, robust=self.robust, long_tails=self.allows_for_skew)
        robust = super()._fit(sample, null)
        return replace(robust, estimator=f"{robust.estimator}, in place of the negative binomial model, as {fit}")


def _exposed(arm: Arm, sample: Sample | None) -> Arm:
    """With no exposure given, each patient has one unit of it."""
    return replace(arm, exposure=arm.n) if sample and arm.exposure is None else arm


def _modelled(sample: Sample) -> NegativeBinomialFit | str:
    """The fit, or why there is none."""
    if sample.has_tiny_strata:
        return "the strata are too small to estimate the spread of the counts"
    strata = np.zeros(len(sample.value), np.int64) if sample.strata is None else sample.strata
    # A stratum with no events is fitted perfectly at any effect.
    sample = replace(sample, strata=strata).take(np.bincount(strata, sample.value)[strata] > 0)
    assert sample.strata is not None
    others = np.column_stack([np.ones(len(sample.value)), indicators(sample.strata)])
    if sample.covariates is not None and len(others):
        others = np.column_stack([others, independent_columns(sample.covariates, others)])
    if others.shape[1] > MOST_COEFFICIENTS:
        return f"that would have more than {MOST_COEFFICIENTS} coefficients"
    terms = others.shape[1] + 1
    if len(others) <= terms or np.linalg.matrix_rank(np.column_stack([sample.treated, others])) < terms:
        return "there are too few patients to tell the arms from the other terms"
    return fit_negative_binomial(sample.value, sample.time, sample.treated, others) or "that did not converge"


@dataclass(frozen=True)
class Spread:
    """Of one arm's counts. `quartiles` has the median first."""

    patients: int
    with_any: int
    mean: float
    quartiles: tuple[float, ...]
    most: int
    dispersion: float | None


def spread_of(arm: Sample) -> Spread | None:
    if not len(counts := arm.value):
        return None
    quartiles = tuple(np.quantile(counts, [0.5, 0.25, 0.75], method="averaged_inverted_cdf").tolist())
    dispersion = variance_over_mean(counts, arm.time)
    return Spread(len(counts), int((counts > 0).sum()), float(counts.mean()), quartiles, int(counts.max()), dispersion)


def count_bands(most: float) -> list[tuple[int, int]]:
    """The least and the most of each group of counts, up to this one: singly if they are few, or else widening."""
    if most <= 12:
        return [(count, count) for count in range(int(most) + 1)]
    steps = [1]
    if most < 100:
        steps = [1, 2, 3, 5]
    elif most < 500:
        steps = [1, 2, 5]
    starts = [0, *(step * 10**power for power in range(len(str(int(most))) + 1) for step in steps)]
    return [(low, high - 1) for low, high in pairwise(starts) if low <= most]


def in_bands(counts: Array, bands: list[tuple[int, int]]) -> Array:
    return np.array([((counts >= low) & (counts <= high)).sum() for low, high in bands], float)
