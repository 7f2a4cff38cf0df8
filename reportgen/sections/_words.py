"""The trial's own vocabulary, and its effects as they are printed."""

import math
from dataclasses import dataclass

from reportgen.blocks import _format as fmt
from reportgen.trial._model import Study
from reportgen.trial._scale import Scale, article


@dataclass(frozen=True)
class Words:
    """Effects passed in are on the internal scale. `precision` is a typical standard error."""

    study: Study
    scale: Scale
    precision: float | None = None

    @property
    def control(self) -> str:
        return self.study.trial.control

    @property
    def treatment(self) -> str:
        return self.study.trial.treatment

    @property
    def measure(self) -> str:
        return self.scale.measure.label

    @property
    def unit(self) -> str:
        return self.scale.measure.unit

    @property
    def one_arm(self) -> bool:
        return self.scale.measure.arms == 1

    @property
    def has_margin(self) -> bool:
        return self.scale.no_effect != 0

    @property
    def non_inferiority(self) -> bool:
        return self.scale.no_effect > 0

    @property
    def null(self) -> str:
        return self.given(self.scale.null_value)

    @property
    def success(self) -> str:
        """An effect beyond the null value, as a clause."""
        if self.one_arm:
            return f"the true rate is {self.better} {self.null}"
        if self.non_inferiority:
            return f"{self.treatment} is non-inferior to {self.control}"
        return f"{self.treatment} is better than {self.control}{' by more than the margin' * self.has_margin}"

    @property
    def failure(self) -> str:
        """An effect on the wrong side of the null value, as a clause."""
        if self.one_arm:
            return f"the true rate is {self.worse} {self.null}"
        if self.has_margin:
            return (
                f"{self.treatment} is worse than {self.control} by more than the margin"
                if self.non_inferiority
                else f"{self.treatment} falls short of the margin"
            )
        return f"{self.treatment} is worse than {self.control}"

    @property
    def success_noun(self) -> str:
        if self.one_arm:
            return f"a rate {self.better} {self.null}"
        return "non-inferiority" if self.non_inferiority else "beating the margin" if self.has_margin else "any benefit"

    @property
    def null_name(self) -> str:
        return "the null rate" if self.one_arm else "the margin" if self.has_margin else "no effect"

    @property
    def efficacy(self) -> str:
        return "non-inferiority" if self.non_inferiority else "efficacy"

    def boundary(self, kind: str) -> str:
        return {"efficacy": self.efficacy, "harm": "inferiority" if self.has_margin else "harm"}.get(kind, kind)

    @property
    def z_direction(self) -> str:
        if self.has_margin:
            return f"z is measured from the margin, and larger values favour {self.treatment}."
        return f"A positive z favours {self.treatment}."

    @property
    def better(self) -> str:
        return "above" if self.scale.sign > 0 else "below"

    @property
    def worse(self) -> str:
        return "below" if self.scale.sign > 0 else "above"

    @property
    def p_heading(self) -> str:
        design = self.study.design
        sides = design.sides or (1 if design.efficacy or design.futility or self.one_arm else 2)
        return "two-sided" if sides == 2 and not self.has_margin else "one-sided"

    def design_p(self, one_sided: float | None) -> float | None:
        """The p-value with as many sides as the design has."""
        return one_sided if one_sided is None or self.p_heading == "one-sided" else 2 * min(one_sided, 1 - one_sided)

    def size(self, count: float) -> str:
        return fmt.counted(count, self.unit)

    def given(self, natural: float) -> str:
        return f"{fmt.as_given(100 * natural)}%" if self.one_arm else fmt.as_given(natural)

    def natural(self, value: float) -> str:
        if self.one_arm:
            return f"{fmt.number(100 * value, 1)}%"
        if self.scale.measure.is_ratio:
            if value in (0, math.inf):
                return "infinity" if value else "0"
            if not 0.001 <= value <= 9999:
                return "<0.001" if value < 1 else ">9,999"
            return fmt.number(value, 3 if value < 0.0995 else 2 if value < 10 else 1 if value < 100 else 0)
        if self.scale.measure.outcome == "binary":
            return fmt.number(value, 4 if (self.precision or 1) < 0.004 else 3)
        return fmt.number(value, fmt.decimals_for(self.precision or 0.1, 2))

    def effect(self, effect: float | None) -> str:
        return fmt.ABSENT if effect is None or math.isnan(effect) else self.natural(self.scale.natural(effect))

    def interval(self, ends: tuple[float, float] | None) -> str:
        if ends is None:
            return fmt.ABSENT
        return " to ".join(map(self.natural, self.scale.natural_range(ends)))

    def effect_and_interval(self, effect: float | None, ends: tuple[float, float] | None) -> str:
        if effect is None:
            return "Not estimable"
        return self.effect(effect) if ends is None else f"{self.effect(effect)} ({self.interval(ends)})"

    def an_effect(self, effect: float) -> str:
        return f"{article(self.measure)} of {self.effect(effect)}"

    def in_plain_words(self, effect: float) -> str:
        """As in: the hazard is 30% lower with X than with Y."""
        measure, value = self.scale.measure, self.scale.natural(effect)
        quantity = measure.label.split()[0]
        subject = {"odds": "the odds are", "risk": "the risk is" if self.scale.sign < 0 else "the chance is"}.get(
            quantity, f"the {quantity} is"
        )
        arms = f"with {self.treatment} than with {self.control}"
        if self.natural(value) == self.natural(measure.no_effect):
            return f"{subject} about the same in the two arms"
        if measure.is_ratio and value >= 2:
            return f"{subject} {fmt.number(value, 1)} times as high with {self.treatment} as with {self.control}"
        gap = abs((float(fmt.number(value, 2)) if measure.is_ratio and value > 0.01 else value) - measure.no_effect)
        if measure.is_ratio:
            amount = fmt.share(gap, 1)
        else:
            amount = (
                f"{fmt.number(100 * gap, 1)} percentage points" if measure.outcome == "binary" else self.natural(gap)
            )
        return f"{subject} {amount} {'higher' if value > measure.no_effect else 'lower'} {arms}"


def a_chance(chance: float) -> str:
    """As in: an 8.1% chance."""
    text = fmt.percent(chance).replace("<", "less than ").replace(">", "more than ")
    return f"{'an' if text.startswith(('8', '11', '18')) else 'a'} {text} chance"


def level_name(level: float) -> str:
    return f"{fmt.as_given(100 * level)}%"
