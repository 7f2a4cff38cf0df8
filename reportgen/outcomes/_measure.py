"""One small object for each effect measure. Nothing else branches on a measure's name."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from reportgen.stats.bayes._beta import linked
from reportgen.stats.estimation import Arm, Comparison, compare_means, compare_proportions, compare_rates
from reportgen.stats.estimation._summaries import Contrast
from reportgen.trial._design_spec import DesignSpec

OutcomeKind = Literal["time", "binary", "continuous", "count"]


@dataclass(frozen=True)
class Measure:
    label: str
    outcome: OutcomeKind
    is_ratio: bool

    unit: ClassVar[str] = "patients"
    summary_keys: ClassVar[tuple[str, ...]] = ()
    planning_key: ClassVar[str] = ""
    arms: ClassVar[int] = 2

    @property
    def no_effect(self) -> float:
        return 1.0 if self.is_ratio else 0.0

    @property
    def limits(self) -> tuple[float, float]:
        return (0.0, math.inf) if self.is_ratio else (-math.inf, math.inf)

    def to_analysis(self, natural: float) -> float:
        return math.log(natural) if self.is_ratio else natural

    def to_natural(self, value: float) -> float:
        return (math.exp(value) if value < 700 else math.inf) if self.is_ratio else value

    def from_survival(self, control: float, treatment: float, sign: int) -> float:
        """The effect that takes the share of patients doing well from one value to another."""
        raise NotImplementedError

    def size(self, control: Arm, treatment: Arm) -> int | None:
        counts = [arm.events if self.unit == "events" else arm.n for arm in (control, treatment)]
        return None if None in counts else sum(count or 0 for count in counts)

    def arm_variances(self, design: DesignSpec) -> tuple[float, float] | None:
        """What one unit of size in each arm (control, treatment) adds to the variance, as planned."""
        raise NotImplementedError

    def unit_variance(self, design: DesignSpec) -> float | None:
        """The planned variance of the estimate, times the size."""
        variances = self.arm_variances(design)
        return (
            None if variances is None else (1 + design.allocation) * (variances[0] + variances[1] / design.allocation)
        )

    def prior_variance(self, design: DesignSpec) -> float | None:
        """A prior's variance times its size."""
        return self.unit_variance(design)

    def compare(self, control: Arm, treatment: Arm, null: float) -> Comparison:
        raise NotImplementedError


class EventRatio(Measure):
    unit = "events"
    summary_keys = ("events", "exposure")

    def arm_variances(self, design: DesignSpec) -> tuple[float, float]:
        return 1.0, 1.0

    def from_survival(self, control: float, treatment: float, sign: int) -> float:
        return math.log(treatment) / math.log(control) if sign < 0 else math.log1p(-treatment) / math.log1p(-control)

    def prior_variance(self, design: DesignSpec) -> float:
        return 4.0

    def compare(self, control: Arm, treatment: Arm, null: float) -> Comparison:
        return compare_rates(control, treatment, null)


@dataclass(frozen=True)
class Binary(Measure):
    contrast: Contrast

    summary_keys = ("events", "n")
    planning_key = "control_rate"

    @property
    def limits(self) -> tuple[float, float]:
        return (0.0, math.inf) if self.is_ratio else (-1.0, 1.0)

    def treatment_rate(self, control_rate: float, effect: float) -> float:
        if self.contrast == "odds":
            return control_rate * effect / (1 + control_rate * (effect - 1))
        return control_rate * effect if self.is_ratio else control_rate + effect

    def arm_variances(self, design: DesignSpec) -> tuple[float, float] | None:
        if design.control_rate is None:
            return None
        effect = self.no_effect if design.alternative is None else design.alternative
        return self._variance(design.control_rate), self._variance(self.treatment_rate(design.control_rate, effect))

    def from_survival(self, control: float, treatment: float, sign: int) -> float:
        rates = linked(np.array([control, treatment] if sign > 0 else [1 - control, 1 - treatment]), self.contrast)
        return self.to_natural(float(rates[1] - rates[0]))

    def _variance(self, rate: float) -> float:
        if self.contrast == "odds":
            return 1 / (rate * (1 - rate))
        return (1 - rate) / rate if self.is_ratio else rate * (1 - rate)

    def compare(self, control: Arm, treatment: Arm, null: float) -> Comparison:
        return compare_proportions(control, treatment, self.contrast, null)


class MeanDifference(Measure):
    summary_keys = ("mean", "sd", "n")
    planning_key = "sd"

    def arm_variances(self, design: DesignSpec) -> tuple[float, float] | None:
        return None if design.sd is None else (design.sd**2, design.sd**2)

    def compare(self, control: Arm, treatment: Arm, null: float) -> Comparison:
        return compare_means(control, treatment, null)


class Proportion(Measure):
    """One arm against a historical rate."""

    summary_keys = ("events", "n")
    arms = 1

    @property
    def limits(self) -> tuple[float, float]:
        return 0.0, 1.0

    def size(self, control: Arm, treatment: Arm) -> int | None:
        return treatment.n

    def unit_variance(self, design: DesignSpec) -> float | None:
        return None if design.null_value is None else design.null_value * (1 - design.null_value)

    def compare(self, control: Arm, treatment: Arm, null: float) -> Comparison:
        if not treatment.n:
            return Comparison(obstacle="no patient has a known outcome yet")
        rate, information = (treatment.events or 0) / treatment.n, treatment.n / (null * (1 - null))
        se = math.sqrt(rate * (1 - rate) / treatment.n)
        return Comparison(
            rate,
            se,
            (rate - null) * math.sqrt(information),
            information,
            "observed proportion, with a Clopper-Pearson interval",
            "exact binomial test",
        )


MEASURES: dict[str, Measure] = {
    "hazard_ratio": EventRatio("hazard ratio", "time", True),
    "rate_ratio": EventRatio("rate ratio", "count", True),
    "odds_ratio": Binary("odds ratio", "binary", True, "odds"),
    "risk_ratio": Binary("risk ratio", "binary", True, "ratio"),
    "risk_difference": Binary("risk difference", "binary", False, "difference"),
    "proportion": Proportion("rate", "binary", False),
    "mean_difference": MeanDifference("mean difference", "continuous", False),
}
