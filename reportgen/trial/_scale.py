"""Between the user's scale and the internal one, where zero is the null value and larger is better."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from reportgen.outcomes import MEASURES, MODELS, Measure
from reportgen.trial._model import DEFINING_KEYS, Study


@dataclass(frozen=True)
class Scale:
    """Turns effects between the measure's own scale and the internal one. `sign` is 1 if higher is better."""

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
        robust = _is_robust(study, measure)
        is_uneven = study.design.allocation != 1 or (measure.rates is not None and _margin_skews(study, measure))
        measure = replace(measure, robust=robust, allows_for_skew=robust and is_uneven)
        measure = replace(measure, dispersion=study.design.dispersion or 1.0)
        if (outcome := study.outcome_spec) and outcome.impute:
            measure = replace(measure, impute=outcome.impute, shift=outcome.shift or 0.0)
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
        """An effect on the scale of the endpoint's measure, such as a hazard ratio.

        Args:
            effect: On the internal scale, such as `analysis.now.estimate`.

        Returns:
            The value of the measure, kept within its limits.

        Raises:
            ValueError: If it is not a number. A look that has no estimate gives None for it.

        Example:
            >>> scale = reportgen.analyse("params/cgd.yaml").plan.scale
            >>> scale.natural(0)
            1.0
        """
        if not hasattr(effect, "__float__"):
            raise ValueError(f"effect must be a number, but is {effect!r}{_why_none(effect, 'estimate')}")
        low, high = self.measure.limits
        return min(max(self.measure.to_natural(self.sign * effect + self.analysis_null), low), high) + 0.0

    def internal_range(self, ends: tuple[float, float]) -> tuple[float, float]:
        first, second = sorted(map(self.internal, ends))
        return first, second

    def natural_range(self, ends: tuple[float, float]) -> tuple[float, float]:
        """An interval on the scale of the endpoint's measure.

        Args:
            ends: Two effects on the internal scale, such as `analysis.now.interval`.

        Returns:
            The two values of the measure, with the lower first.

        Raises:
            ValueError: If they are not two numbers. A look that has no interval gives None for it.

        Example:
            >>> analysis = reportgen.analyse("params/cgd.yaml")
            >>> low, high = analysis.plan.scale.natural_range(analysis.now.interval)
            >>> 0 < low < high < 1
            True
        """
        if not isinstance(ends, Collection) or len(ends) != 2:
            raise ValueError(f"ends must be two numbers, but is {ends!r}{_why_none(ends, 'interval')}")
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


def _why_none(value: object, name: str) -> str:
    return f"; the data may give no {name}, as with no events" if value is None else ""


def _is_robust(study: Study, measure: Measure) -> bool:
    """As the file says, or else wherever the textbook test would miss its level."""
    outcome = study.outcome_spec
    if outcome and outcome.robust is not None:
        return outcome.robust
    if study.design.robust is not None:
        return study.design.robust
    if outcome and outcome.test == "model" and measure.has_small_sample_wald:
        return True
    return study.design.allocation != 1 or measure.robust_in_equal_arms or _margin_skews(study, measure)


def _margin_skews(study: Study, measure: Measure) -> bool:
    """At a margin of twofold for the worse, events split as they would in arms of 2:1."""
    is_of_events = measure.has_efficacy or (measure.is_ratio and measure.rates is not None)
    if not is_of_events or (null := study.design.null_value) is None:
        return False
    return null <= 0.5 if study.endpoint.benefit == "higher" else null >= 2
