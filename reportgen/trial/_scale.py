"""Between the user's scale and the internal one, where zero is the null value and larger is better."""

from dataclasses import dataclass, replace

from reportgen.outcomes import MEASURES, MODELS, Measure
from reportgen.trial._model import DEFINING_KEYS, Study


@dataclass(frozen=True)
class Scale:
    measure: Measure
    sign: int
    null_value: float

    @staticmethod
    def of(study: Study) -> "Scale":
        endpoint, model, null = (
            study.endpoint,
            study.outcome_spec and study.outcome_spec.chosen_model,
            study.design.null_value,
        )
        measure = MODELS.get((endpoint.measure, model or ""), MEASURES[endpoint.measure])
        if given := {key: getattr(endpoint, key) for key in DEFINING_KEYS if getattr(endpoint, key)}:
            measure = replace(measure, **given)
        if study.design.test == "exact" and measure.has_exact_test:
            measure = replace(measure, is_exact=True)
        return Scale(
            measure, 1 if study.endpoint.benefit == "higher" else -1, measure.no_effect if null is None else null
        )

    @property
    def analysis_null(self) -> float:
        return self.measure.to_analysis(self.null_value)

    @property
    def no_effect(self) -> float:
        """Where equal arms lie: above zero in a non-inferiority trial."""
        return self.internal(self.measure.no_effect) if self.measure.arms == 2 else 0.0

    def from_analysis(self, value: float) -> float:
        return self.sign * (value - self.analysis_null) + 0.0

    def internal(self, natural: float) -> float:
        return self.from_analysis(self.measure.to_analysis(natural))

    def natural(self, effect: float) -> float:
        low, high = self.measure.limits
        return min(max(self.measure.to_natural(self.sign * effect + self.analysis_null), low), high) + 0.0

    def internal_range(self, ends: tuple[float, float]) -> tuple[float, float]:
        first, second = sorted(map(self.internal, ends))
        return first, second

    def natural_range(self, ends: tuple[float, float]) -> tuple[float, float]:
        first, second = sorted(map(self.natural, ends))
        return first, second

    def objection(self, natural: float) -> str | None:
        """Why this cannot be a value of the measure, if it cannot."""
        low, high = self.measure.limits
        if low < natural < high:
            return None
        expected = (
            "above 0, not its log" if self.measure.is_ratio else f"between {low:g} and {high:g}, not a percentage"
        )
        return f"expected {article(self.measure.label)} {expected}; found {natural:g}"


def article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"
