"""A measurement on each patient."""

from typing import ClassVar, cast, get_args

from reportgen.outcomes._measure import DATED, Assumptions, Keys, Measure, by_model
from reportgen.outcomes._observations import Sample
from reportgen.stats import Array
from reportgen.stats.estimation import (
    Absolute,
    Arm,
    Assumption,
    Fit,
    Imputed,
    compare_means,
    covariate_matrix,
    impute_visits,
)
from reportgen.stats.sequential import Boundaries, Power, welch_power


class Continuous(Measure):
    has_units = True
    planning_key = "sd"
    imputations = get_args(Assumption)
    summary_keys = ("mean", "sd", "n"), ("pending",)
    column_keys: ClassVar[Keys] = ("value",), DATED

    def arm_variances(self, design: Assumptions) -> tuple[float, float] | None:
        return None if design.sd is None else (design.sd**2, design.sd**2)

    def test_power(self, design: Assumptions, size: int, boundaries: Boundaries) -> Power | None:
        if design.alternative is None or design.sd is None:
            return None
        effect = abs(design.alternative - self._null(design)) / design.sd
        return welch_power(boundaries, size, design.allocation, effect)

    def compare(self, control: Arm, treatment: Arm, null: float) -> Fit:
        return compare_means(control, treatment, null)

    def imputed(self, sample: Sample) -> Imputed | str:
        return impute_visits(
            sample.value[:, None] if sample.series is None else sample.series,
            sample.treated,
            cast(Assumption, self.impute),
            by_visit=None if sample.baseline is None else covariate_matrix([sample.baseline]),
            common=sample.model_columns,
            pending=sample.pending,
        )

    def absolute(self, control: Arm, treatment: Arm, sample: Sample | None, unit: str) -> Absolute | None:
        if not (self.impute and sample):
            return super().absolute(control, treatment, sample, unit)
        if isinstance(found := self.imputed(sample), str):
            return None
        mean, difference = found.means(self.shift)
        return Absolute("mean", mean, mean + difference, difference, None)

    def _fit_imputed(self, sample: Sample, null: float) -> Fit:
        found = self.imputed(sample)
        return Fit(obstacle=found) if isinstance(found, str) else found.fit(null, self.shift)

    def _summary(self, values: Array, times: Array | None) -> Arm:
        sd = float(values.std(ddof=1)) if len(values) > 1 else None
        return Arm(len(values), mean=float(values.mean()) if len(values) else None, sd=sd)

    def _fit(self, sample: Sample, null: float) -> Fit:
        if self.impute:
            return self._fit_imputed(sample, null)
        if sample.strata is None and sample.covariates is None:
            return super()._fit(sample, null)
        return by_model(sample, "linear", null, hc2=self.robust)
