"""The trial's own vocabulary, and its effects as they are printed."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from reportgen.analysis import Look
from reportgen.blocks import Block, Figure
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import Pen, treatment_pen
from reportgen.outcomes import DAYS_IN, Measure, Sample
from reportgen.stats.estimation import Absolute, Arm
from reportgen.trial import PRIMARY, Plan, Scale, Study, article

_NUMBERS = "one two three four five six seven eight nine ten".split()


@dataclass(frozen=True)
class Stated:
    """`effect` as it is printed: times `factor`, in `unit`. Those with one `axis` can be drawn together.

    `counts` says what the figures are of, where the endpoint's name alone could suggest the opposite.
    """

    effect: Absolute
    noun: str
    unit: str
    axis: str
    factor: float
    decimals: int
    level: Callable[[float], str]
    when: str = ""
    counts: str = ""

    def label(self, name: str) -> str:
        counts = "" if self.counts == name.lower() else self.counts
        return ", ".join(filter(None, (name, f"{counts} {self.when}".strip())))

    @property
    def levels(self) -> list[str]:
        """With treatment, and with control."""
        return [
            fmt.ABSENT if value is None else self.level(value) for value in (self.effect.treatment, self.effect.control)
        ]

    def _signed(self, gap: float) -> str:
        text = fmt.number(self.factor * gap, self.decimals)
        return f"+{text}" if gap > 0 and text.strip("0.") else text

    @property
    def interval(self) -> str:
        return " to ".join(map(self._signed, self.effect.interval or ()))

    @property
    def difference(self) -> str:
        return self._signed(self.effect.difference)


class Approximation(NamedTuple):
    """The formula behind a planned size and its power."""

    name: str
    assumed: str
    source: str


@dataclass(frozen=True)
class Words:
    """Each type of `outcome` has a subclass. Effects are on the internal scale; `precision` is a standard error."""

    study: Study
    scale: Scale
    precision: float | None = None
    # By each treatment's key, its latest look at this endpoint.
    latest_by_arm: Mapping[str, Look] = field(default_factory=dict, compare=False, repr=False)

    outcome: ClassVar[type[Measure]]
    tally_heading: ClassVar[str] = "Events/patients"
    events_heading: ClassVar[str] = "Patients with the event"
    # Before a count, where the endpoint may be named for the opposite of its event, as survival is.
    before_count: ClassVar[str] = ""
    without_event: ClassVar[str] = "without the event"
    # Of the patients that the size counts, and of those left out of the analysis.
    counted_as: ClassVar[str] = "analysed"
    left_out: ClassVar[str] = "no known outcome"
    # The test whose power a design report works out, where the measure can.
    own_test: ClassVar[str] = "the test itself"
    # What the analysis of patients does besides, and its source.
    conventions: ClassVar[tuple[str, str] | None] = None

    @property
    def quantity(self) -> str:
        """What an effect changes, with its verb."""
        raise NotImplementedError

    @property
    def share_noun(self) -> str:
        """What the share of an arm's patients with the event is called."""
        return "risk" if self.scale.sign < 0 else "chance"

    @property
    def exact_interval(self) -> str:
        """A sentence on how an exact test's interval is found, if not by inverting the test."""
        return ""

    @property
    def control(self) -> str:
        return self.study.trial.control

    @property
    def treatment(self) -> str:
        return self.study.trial.treatment

    @property
    def pen(self) -> Pen:
        """The treatment's own, which it keeps in every figure."""
        return treatment_pen(list(self.study.whole.treatment_arms).index(self.study.question.arm))

    @property
    def as_efficacy(self) -> bool:
        """Whether a ratio is printed as the share of events prevented."""
        return self.study.endpoint.as_efficacy

    @property
    def measure(self) -> str:
        return "vaccine efficacy" if self.as_efficacy else self.scale.measure.label

    @property
    def analysed_measure(self) -> str:
        """What normal priors and standard errors are about."""
        return f"log {self.scale.measure.label}" if self.scale.measure.is_ratio else self.measure

    @property
    def of_the_log(self) -> str:
        """To follow a standard deviation."""
        if self.as_efficacy:
            return f" of the {self.analysed_measure}"
        return " of the log" if self.scale.measure.is_ratio else ""

    @property
    def sign(self) -> int:
        """1 if a higher printed value is better."""
        return 1 if self.as_efficacy else self.scale.sign

    @property
    def better_values(self) -> str:
        return "higher" if self.sign > 0 else "lower"

    @property
    def measure_in_full(self) -> str:
        """With any time that is part of its meaning."""
        return self.measure

    @property
    def unit(self) -> str:
        return self.scale.measure.unit

    @property
    def time_unit(self) -> str:
        return self.study.outcome_spec.unit if self.study.outcome_spec else ""

    @property
    def horizon_name(self) -> str:
        """Empty if there is no horizon. As 1,825 or 1,826 days, it is five years."""
        if not (count := self.scale.measure.horizon):
            return ""
        if not (unit := self.time_unit):
            return f"{fmt.as_given(count)} units of time"
        days = count * DAYS_IN[unit]
        months = round(days / DAYS_IN["months"])
        if months >= 6 and months % 3 == 0 and (abs(days - months * DAYS_IN["months"]) < 1 or days % 365 == 0):
            count, unit = (months, "months") if months % 12 else (months // 12, "years")
        number = _NUMBERS[int(count) - 1] if count in range(1, 11) else fmt.as_given(count)
        return f"{number} {unit.removesuffix('s') if count == 1 else unit}"

    @property
    def control_rate_name(self) -> str:
        return "Rate in the control arm"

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
        if self.non_inferiority:
            return f"{self.treatment} is non-inferior to {self.control}"
        if self.has_margin:
            return f"{self.treatment} is better than {self.control} by more than the margin"
        return f"{self.treatment} is better than {self.control}"

    @property
    def failure(self) -> str:
        """An effect on the wrong side of the null value, as a clause."""
        if self.non_inferiority:
            return f"{self.treatment} is worse than {self.control} by more than the margin"
        if self.has_margin:
            return f"{self.treatment} falls short of the margin"
        return f"{self.treatment} is worse than {self.control}"

    @property
    def success_noun(self) -> str:
        if self.non_inferiority:
            return "non-inferiority"
        return "beating the margin" if self.has_margin else "any benefit"

    @property
    def null_name(self) -> str:
        return "the margin" if self.has_margin else "no effect"

    @property
    def efficacy(self) -> str:
        return "non-inferiority" if self.non_inferiority else "efficacy"

    def boundary(self, kind: str) -> str:
        harm = "inferiority" if self.has_margin and not self.study.design.harm else "harm"
        return {"efficacy": self.efficacy, "harm": harm}.get(kind, kind)

    @property
    def direction(self) -> str:
        return f"{self.better_values} values are better"

    @property
    def z_direction(self) -> str:
        if self.has_margin:
            return f"z is measured from the margin, and larger values favour {self.treatment}."
        return f"A positive z favours {self.treatment}."

    @property
    def better(self) -> str:
        return "above" if self.sign > 0 else "below"

    @property
    def worse(self) -> str:
        return "below" if self.sign > 0 else "above"

    @property
    def _is_two_sided(self) -> bool:
        design = self.study.design
        sides = design.sides or (1 if design.efficacy or design.futility or self.one_arm else 2)
        return sides == 2 and not self.has_margin

    @property
    def p_heading(self) -> str:
        return "two-sided" if self._is_two_sided else "one-sided"

    def design_p(self, one_sided: float | None) -> float | None:
        """The p-value with as many sides as the design has."""
        if one_sided is None or not self._is_two_sided:
            return one_sided
        return 2 * min(one_sided, 1 - one_sided)

    def nominal_p(self, look: Look) -> float | None:
        """A look's own, with as many sides as the design has."""
        return look.printed_p if self._is_two_sided else look.p_one_sided

    def size(self, count: float) -> str:
        return fmt.counted(count, self.unit)

    def counted(self, count: float) -> str:
        """As `size`, saying which patients these are if others are analysed too."""
        return self.size(count) if self.counted_as == Words.counted_as else f"{self.size(count)} {self.counted_as}"

    def given(self, natural: float) -> str:
        return f"{fmt.as_given(efficacy_of(natural))}%" if self.as_efficacy else fmt.as_given(natural)

    def by_level(self, shares: Sequence[float]) -> str:
        pairs = zip(shares, self.scale.measure.levels, strict=True)
        return fmt.listed([f"{fmt.as_given(100 * share)}% at “{level}”" for share, level in pairs])

    @property
    def decimals(self) -> int:
        """Of a difference."""
        return fmt.decimals_for(self.precision or 0.1, 2)

    def difference(self, gap: float) -> str:
        return self.natural(gap)

    def natural(self, value: float) -> str:
        if self.as_efficacy:
            return _efficacy_text(value)
        if self.scale.measure.is_ratio:
            return _ratio_text(value)
        return fmt.number(value, self.decimals)

    def effect(self, effect: float | None) -> str:
        return fmt.ABSENT if effect is None or math.isnan(effect) else self.natural(self.scale.natural(effect))

    def interval(self, ends: tuple[float, float] | None) -> str:
        if ends is None:
            return fmt.ABSENT
        return " to ".join(map(self.effect, sorted(ends, reverse=self.sign < 0)))

    def effect_and_interval(self, effect: float | None, ends: tuple[float, float] | None) -> str:
        if effect is None and (ends is None or is_unbounded(ends)):
            return "Not estimable"
        middle = "Not estimable" if effect is None else self.effect(effect)
        return middle if ends is None else f"{middle} ({self.interval(ends)})"

    def an_effect(self, effect: float) -> str:
        return f"{article(self.measure)} of {self.effect(effect)}"

    def in_plain_words(self, effect: float) -> str:
        """As in: the hazard is 30% lower with X than with Y."""
        measure, value, subject = self.scale.measure, self.scale.natural(effect), self.quantity
        if self.natural(value) == self.natural(measure.no_effect):
            return f"{subject} about the same in the two arms"
        if not measure.is_ratio:
            amount = self.difference(abs(value))
        elif value < 2:
            # From the ratio as it is printed, so that the two agree.
            printed = float(fmt.number(value, 2)) if value > 0.01 else value
            amount = fmt.share(abs(printed - 1), 1)
        else:
            return f"{subject} {fmt.number(value, 1)} times as high with {self.treatment} as with {self.control}"
        way = "higher" if value > measure.no_effect else "lower"
        return f"{subject} {amount} {way} with {self.treatment} than with {self.control}"

    def arm_outcome(self, arm: Arm) -> str | None:
        """As in: 12 of 40 patients (30%)."""
        if arm.events is None:
            return None
        if arm.n is None:
            return fmt.counted(arm.events, "events")
        share = f" ({fmt.share(arm.events, arm.n)})" if arm.n else ""
        return f"{arm.events:,} of {fmt.counted(arm.n, 'patients')}{share}"

    def arm_in_brief(self, arm: Arm) -> str:
        """For a table, as in: 12/40."""
        if arm.events is None:
            return fmt.ABSENT if arm.n is None else fmt.counted(arm.n, "patients")
        if arm.n is None:
            return fmt.counted(arm.events, "events")
        return f"{arm.events:,}/{arm.n:,}"

    def events_cell(self, arm: Arm) -> str | None:
        """Under `events_heading`."""
        return None if arm.events is None else fmt.count_share(arm.events, arm.n or 0)

    def patients_compared(self, look: Look) -> str:
        """As in: 12 of 40 patients against 5 of 40. Empty if the outcome is not such a count, or it was not given."""
        if not look.counts:
            return ""
        treated, control = (f"{events:,} of {patients:,}" for events, patients in look.counts)
        return f"{treated} patients against {control}"

    def approximation(self) -> Approximation:
        assumed = self.taken_as_normal("a variance that is known and as planned")
        return Approximation("The normal approximation", assumed, "Jennison 2000")

    def taken_as_normal(self, variance: str) -> str:
        scale = " on the log scale" if self.scale.measure.is_ratio else ""
        return f"The estimate of the {self.scale.measure.label} is taken as normal{scale}, with {variance}."

    def planned_facts(self) -> list[tuple[str, str]]:
        """What a design must say of this outcome besides its measure."""
        return [("Horizon", self.horizon_name)] if self.horizon_name else []

    def absolute_of(self, effect: Absolute) -> str:
        """The part of the outcome that an absolute effect counts, if not the whole of it."""
        return ""

    def summary_rows(self, arms: Sequence[Arm]) -> list[list[str]]:
        """Further rows for a table of these summaries, which may be pooled."""
        return []

    def caution(self, look: Look) -> str:
        """For page one, where the data go against the measure's assumption: a clause that says how."""
        return ""

    def assumption(self, look: Look) -> Block | None:
        """What lets a reader judge the assumption behind the measure."""
        return None

    def patient_rows(self, look: Look) -> list[list[str]]:
        """Further rows for the table by arm, where the look has patients."""
        return []

    def sample_rows(self, samples: list[Sample]) -> list[list[str]]:
        """Rows that need the patients but not their arms, and so suit the open report too."""
        return []

    def beside_the_effect(self, look: Look) -> str:
        """A sentence without which the effect could mislead."""
        return ""

    def figure_key(self, name: str) -> str:
        """Each endpoint has its own."""
        endpoint = self.study.question.endpoint
        return name if endpoint == PRIMARY else f"{name}-{endpoint}"

    def absolute_caveat(self, look: Look) -> str:
        """A clause to follow each arm's figure, where the estimate allows for more than those do."""
        return ""

    def restated(self, said: Stated) -> Stated:
        """The effect in absolute terms, for an outcome whose own words or units differ from the usual ones."""
        return said

    def patient_figure(self, look: Look) -> Figure | None:
        """A better picture than the estimate alone, where the look has patients.

        One picture has all the arms, so only one of an endpoint's comparisons gives it.
        """
        return None


def _ratio_text(ratio: float) -> str:
    if ratio == 0:
        return "0"
    if ratio == math.inf:
        return "infinity"
    if not 0.001 <= ratio <= 9999:
        return "<0.001" if ratio < 1 else ">9,999"
    for below, decimals in ((0.0995, 3), (10, 2), (100, 1)):
        if ratio < below:
            return fmt.number(ratio, decimals)
    return fmt.number(ratio, 0)


def is_unbounded(ends: tuple[float, float]) -> bool:
    """An interval that rules nothing out is not worth printing."""
    return all(map(math.isinf, ends))


def _efficacy_text(ratio: float) -> str:
    if ratio == 0:
        return "100%"
    if ratio == math.inf:
        return "minus infinity"
    if not 0.001 <= ratio <= 100:
        return ">99.9%" if ratio < 1 else "<−9,900%"
    return f"{fmt.number(efficacy_of(ratio), 1 if ratio < 2 else 0)}%"


def efficacy_of(ratio: float) -> float:
    """In per cent."""
    return round(100 * (1 - ratio), 9)


def in_patients(arm: Arm) -> str:
    """To follow an arm's outcome, if its patients are known."""
    return f" in {fmt.counted(arm.n, 'patients')}" if arm.n else ""


def a_chance(chance: float) -> str:
    """As in: an 8.1% chance."""
    text = fmt.percent(chance).replace("<", "less than ").replace(">", "more than ")
    return f"{'an' if text.startswith(('8', '11', '18')) else 'a'} {text} chance"


def level_name(level: float) -> str:
    return f"{fmt.as_given(100 * level)}%"


def what_is_spent_by(plan: Plan) -> str:
    return "the planned precision, whatever the size by then" if plan.by_precision else "the information"


def share_of_plan(plan: Plan) -> str:
    return "Share of planned precision" if plan.by_precision else "Share of plan"
