"""A binary outcome's effect in all the patients together, made more precise by their strata and covariates."""

from dataclasses import replace

import numpy as np

from reportgen.outcomes._observations import Sample
from reportgen.outcomes.binary import Binary
from reportgen.stats.estimation import (
    MOST_COEFFICIENTS,
    Arm,
    ExactLikelihood,
    Fit,
    indicators,
    standardised_risks,
    with_estimate,
)


class Standardised(Binary):
    def log_likelihood(self, control: Arm, treatment: Arm, sample: Sample | None) -> ExactLikelihood | None:
        """The binomial likelihood would be of the effect within a stratum, or at given covariates."""
        return None if sample and sample.terms else super().log_likelihood(control, treatment, sample)

    def _fit_by_wald(self, sample: Sample, null: float) -> Fit:
        return self._fit(sample, null) if sample.terms else super()._fit_by_wald(sample, null)

    def _fit(self, sample: Sample, null: float) -> Fit:
        if not sample.terms:
            return super()._fit(sample, null)
        parts = [] if sample.strata is None else [indicators(sample.strata)]
        terms = np.column_stack(parts if sample.covariates is None else [*parts, sample.covariates])
        model = Fit(obstacle="there are too many strata or covariates for a logistic model")
        if not sample.has_tiny_strata and terms.shape[1] <= MOST_COEFFICIENTS:
            model = standardised_risks(sample.value, sample.treated, terms, self.contrast, null)
        if model.z is not None:
            return model
        # An arm with no events must still be able to cross a boundary.
        simple = super()._fit(replace(sample, covariates=None), null)
        return simple if sample.covariates is None else with_estimate(simple, model)
