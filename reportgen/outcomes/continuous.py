"""A measurement on each patient."""

from typing import ClassVar

from reportgen.outcomes._measure import DATED, Assumptions, Keys, Measure, by_model
from reportgen.outcomes._observations import Sample
from reportgen.stats import Array
from reportgen.stats.estimation import Arm, Fit, compare_means
from reportgen.stats.sequential import Boundaries, Power, welch_power


class Continuous(Measure):
    has_units = True
    planning_key = "sd"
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

    def _summary(self, values: Array, times: Array | None) -> Arm:
        sd = float(values.std(ddof=1)) if len(values) > 1 else None
        return Arm(len(values), mean=float(values.mean()) if len(values) else None, sd=sd)

    def _fit(self, sample: Sample, null: float) -> Fit:
        if sample.strata is None and sample.covariates is None:
            return super()._fit(sample, null)
        return by_model(sample, "linear", null, hc2=self.robust)
