"""The `design` block of a trial file, and how a prior is written there or elsewhere."""

import math
import re
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from reportgen.trial._schema import (
    Count,
    Date,
    Name,
    Names,
    Number,
    Positive,
    Probability,
    Section,
    Size,
    Text,
    as_list,
    without_blanks,
)
from reportgen.trial._yaml import MAX_LOOKS

Share = Annotated[float, Field(ge=0, lt=1)]
StatedScale = Literal["effect", "survival_gain"]
Timing = Annotated[tuple[Annotated[float, Field(gt=0, le=1)], ...], Field(min_length=1, max_length=MAX_LOOKS)]
Sizes = Annotated[tuple[Size, ...], Field(min_length=1, max_length=MAX_LOOKS)]
MOST_HYPOTHESES, MOST_SCENARIOS = 60, 200
ScenarioKey = Literal["control_rate", "sd", "alternative", "power"]
SCENARIO_KEYS: tuple[str, ...] = get_args(ScenarioKey)
CriticalValue = Annotated[float, Field(ge=-40, le=40)]
Months = Annotated[float, Field(ge=0, le=600)]
SomeMonths = Annotated[float, Field(ge=0.01, le=600)]


class Evidence(Section):
    """Another study's result, given as a look's estimate is."""

    estimate: Number
    se: Positive | None = None
    ci: tuple[Number, Number] | None = None
    size: Size | None = None


class Expert(Section):
    """A list alone stands for `percentages`."""

    model_config = {"json_schema_extra": lambda schema: schema.update(type=["object", "array"])}

    percentages: tuple[Annotated[float, Field(ge=0, le=100)], ...]
    equivalence: tuple[Number, Number] | None = None

    @model_validator(mode="before")
    @classmethod
    def _blank_is_absent(cls, data: Any) -> Any:
        return {"percentages": data} if isinstance(data, list) else without_blanks(cls, data)


class PriorSpec(Section):
    family: Literal[
        "reference",
        "normal",
        "sceptical",
        "enthusiastic",
        "pessimistic",
        "typical_trial",
        "beta",
        "lump",
        "mixture",
        "elicited",
        "earlier_trials",
    ]
    source: Text | None = None
    """Where this opinion came from."""
    prespecified: bool | None = None
    """Whether it was written down before the data were seen."""
    centre: Number | None = None
    """On the natural scale."""
    sd: Positive | None = None
    """On the analysis scale, which is the log for a ratio."""
    size: Positive | None = None
    """The prior's weight, in equivalent events or patients."""
    tail: Probability | None = None
    """The chance of an effect past `beyond`; for the sceptic, past the alternative (default 0.05)."""
    beyond: Number | None = None
    lower: Number | None = None
    upper: Number | None = None
    handicap: Positive | Literal["calibrate"] | None = None
    """The prior's weight as a share of the design's size."""
    a: Positive | None = None
    b: Positive | None = None
    components: Annotated[tuple["PriorSpec", ...], Field(min_length=1, max_length=100)] | None = None
    weight: Annotated[float, Field(ge=0, le=1)] | None = None
    """Of a mixture's component."""
    scale: StatedScale = "effect"
    baseline: Probability | None = None
    """The control arm's survival, for `survival_gain`."""
    edges: Annotated[tuple[Number, ...], Field(min_length=3, max_length=41)] | None = None
    experts: Annotated[dict[Name, Expert], Field(min_length=1, max_length=100)] | None = None
    pooling: Literal["arithmetic", "logarithmic"] = "arithmetic"
    trials: Annotated[dict[Name, Evidence], Field(min_length=1, max_length=50)] | None = None
    heterogeneity: Annotated[Number, Field(ge=0)] | None = None
    """The scale of the half-normal prior on the standard deviation between trials. Default for a ratio: 0.5."""
    discount: Share = 0.0
    """The share of the earlier trials' weight to give up."""
    robust: Share = 0.0
    """The weight of an added vague component."""

    @property
    def is_set_from_design(self) -> bool:
        return self.family in ("sceptical", "enthusiastic", "pessimistic")

    @property
    def is_stock(self) -> bool:
        """Whether its family defines it, with no effect of its own."""
        return self.is_set_from_design or self.family in ("reference", "typical_trial")

    @property
    def needs_alternative(self) -> bool:
        if self.family in ("enthusiastic", "pessimistic") or (self.family == "sceptical" and self.handicap is None):
            return True
        return any(part.needs_alternative for part in self.components or ())

    @property
    def is_on_rates(self) -> bool:
        return self.family == "beta" or any(part.is_on_rates for part in self.components or ())


def _fraction(value: Any) -> Any:
    """So that thirds can add up to 1."""
    if isinstance(value, str) and (parts := re.fullmatch(r"(\d{1,9}) ?/ ?([1-9]\d{0,8})", value.strip())):
        return int(parts[1]) / int(parts[2])
    return value


def _ratio(value: Any) -> Any:
    if not isinstance(value, str) or ":" not in value:
        return value
    try:
        treatment, control = map(float, value.split(":"))
        return treatment / control
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"expected treatment to control, such as 2 or 2:1, not {value!r}") from None


Weight = Annotated[float, Field(ge=0, le=1), BeforeValidator(_fraction), WithJsonSchema({"type": ["number", "string"]})]
Allocation = Annotated[
    float, Field(ge=0.01, le=100), BeforeValidator(_ratio), WithJsonSchema({"type": ["number", "string"]})
]


def _no_one_default(schema: dict[str, Any]) -> None:
    """For a key whose default depends on the rule."""
    schema.pop("default", None)


class RuleSpec(Section):
    rule: Literal[
        "spending",
        "unified",
        "haybittle_peto",
        "fixed",
        "posterior",
        "predictive",
        "conditional_power",
        "repeated_test",
    ]
    at: Annotated[tuple[Size | Literal["final"], ...], BeforeValidator(as_list)] | None = None
    """The looks where the rule applies. Default: all."""
    function: Literal["obrien_fleming", "pocock", "power", "hwang_shih_decani"] | None = None
    parameter: Annotated[float, Field(ge=-40, le=40)] | None = None
    """The exponent of the power function, or gamma of Hwang-Shih-DeCani."""
    shape: Annotated[float, Field(ge=0, le=3)] | None = None
    """1 is O'Brien-Fleming and 0.5 is Pocock."""
    z: CriticalValue | tuple[CriticalValue, ...] | None = None
    """Positive for benefit."""
    events: Annotated[tuple[Count, ...], Field(min_length=1)] | None = None
    """For one arm: the count that just stops at each look."""
    adjust_final: bool = Field(default=False, json_schema_extra=_no_one_default)
    """Haybittle-Peto: raise the final critical value so that alpha is kept exactly. Default: true."""
    probability: Probability | Annotated[tuple[Probability, ...], Field(min_length=1)] | None = None
    """One for all, or one for each look where the rule applies."""
    prior: PriorSpec | None = None
    beyond: Number | None = None
    """For a posterior rule: the effect to beat. Default: the null value."""
    effect: Number | Literal["null", "alternative", "trend"] = Field(
        default="alternative", json_schema_extra=_no_one_default
    )
    """The effect that conditional power assumes. Default: null for efficacy, and alternative for futility."""

    @model_validator(mode="after")
    def _defaults_hold_the_level(self) -> Self:
        if self.rule == "haybittle_peto" and "adjust_final" not in self.given_keys():
            object.__setattr__(self, "adjust_final", True)
        is_for_efficacy = not isinstance(self, FutilitySpec)
        if self.rule == "conditional_power" and is_for_efficacy and "effect" not in self.given_keys():
            object.__setattr__(self, "effect", "null")
        return self

    @property
    def adjusts_by_default(self) -> bool:
        """Haybittle-Peto, where the file does not say how the final test is made."""
        return self.adjust_final and "adjust_final" not in self.given_keys()

    @model_validator(mode="before")
    @classmethod
    def _blank_is_absent(cls, data: Any) -> Any:
        # YAML reads a bare `null` as nothing, but here it names the null hypothesis.
        if isinstance(data, dict) and data.get("effect", "") is None:
            data = {**data, "effect": "null"}
        return without_blanks(cls, data)

    @property
    def probabilities(self) -> tuple[float, ...]:
        return self.probability if isinstance(self.probability, tuple) else (self.probability or 0.0,)

    @property
    def follows_alpha(self) -> bool:
        """Whether its boundaries can be solved at any alpha."""
        return self.rule in ("spending", "unified", "haybittle_peto")

    @property
    def goes_by_number(self) -> bool:
        """Whether a look's number, and not only its size, sets its boundary."""
        return bool(self.at) or self.rule == "fixed" or len(set(self.probabilities)) > 1

    @property
    def one_probability(self) -> float | None:
        """None if it differs between looks."""
        return self.probabilities[0] or None if len(set(self.probabilities)) == 1 else None


class FutilitySpec(RuleSpec):
    binding: bool = False
    beta: Probability | None = None
    """The error that the rule spends. Default: 1 - power."""


class HarmSpec(Section):
    """A rule for harm, against no effect and with an error of its own."""

    rule: Literal["spending", "unified", "haybittle_peto", "fixed", "case_split"]
    alpha: Annotated[float, Field(ge=1e-12, lt=0.5)] | None = None
    """One-sided. Default 0.025."""
    at: Annotated[tuple[Size | Literal["final"], ...], BeforeValidator(as_list)] | None = None
    function: Literal["obrien_fleming", "pocock", "power", "hwang_shih_decani"] | None = None
    parameter: Annotated[float, Field(ge=-40, le=40)] | None = None
    shape: Annotated[float, Field(ge=0, le=3)] | None = None
    z: CriticalValue | tuple[CriticalValue, ...] | None = None
    """Always on the side of harm, so the minus sign may be left off."""
    adjust_final: bool = False
    probability: Annotated[float, Field(gt=0, lt=0.5)] | None = None
    """For case_split: the one-sided binomial p at or below which the rule is met."""

    @property
    def mirrored_rule(self) -> RuleSpec | None:
        """The efficacy rule of which this is the reflection. A split of cases has none."""
        if self.rule == "case_split":
            return None
        values = {name: getattr(self, name) for name in self.given_keys() - {"alpha"}}
        if self.z is not None:
            values["z"] = tuple(map(abs, self.z)) if isinstance(self.z, tuple) else abs(self.z)
        if self.rule == "haybittle_peto":
            values["adjust_final"] = self.adjust_final
        return RuleSpec(**values)

    @property
    def spends(self) -> bool:
        return self.rule in ("spending", "unified")


class _PlannedLooks(Section):
    sizes: Sizes | None = None
    """The planned looks as counts, in place of `timing` and `size`."""

    @model_validator(mode="after")
    def _sizes_give_timing(self) -> Self:
        if (sizes := self.sizes) is None:
            return self
        if any(later <= earlier for earlier, later in pairwise(sizes)):
            raise ValueError("expected 'sizes' to rise: each is the total so far, and the last is the final analysis")
        for key, value in {"timing": tuple(size / sizes[-1] for size in sizes), "size": sizes[-1]}.items():
            if key in self.given_keys() and getattr(self, key) != value:
                raise ValueError(f"'sizes' gives the looks and the size, so leave out '{key}'")
            object.__setattr__(self, key, value)
            self.model_fields_set.add(key)
        return self


class Candidate(_PlannedLooks):
    """Another design, to compare with the trial's own."""

    timing: Timing | None = None
    efficacy: RuleSpec | None = None
    futility: FutilitySpec | None = None
    size: Size | None = None
    alternative: Number | None = None
    power: Probability | None = None
    control_rate: Probability | None = None
    sd: Positive | None = None
    allocation: Allocation | None = None


class Adherence(Section):
    """The share of each arm who will take their own treatment. The rest fare as the other arm does."""

    control: Annotated[float, Field(ge=0, le=1)] = 1.0
    treatment: Annotated[float, Field(ge=0, le=1)] = 1.0

    @model_validator(mode="after")
    def _leaves_an_effect(self) -> Self:
        if self.control + self.treatment <= 1 + 1e-9:
            raise ValueError(
                "this adherence removes the effect, since the treatment would be taken no more in its own arm than "
                "in the control arm; expected the two shares to add up to more than 1"
            )
        return self

    @property
    def is_full(self) -> bool:
        return self.control == self.treatment == 1


def _leaves_someone(loss: float) -> float:
    if not 0 <= loss <= 0.99:
        raise ValueError(
            f"expected a share from 0 to 0.99, such as 0.1 for 10%, so that some are left to analyse; found {loss:g}"
        )
    return loss


def _few_enough(grid: dict[ScenarioKey, tuple[float, ...]]) -> dict[ScenarioKey, tuple[float, ...]]:
    if (count := math.prod(map(len, grid.values()))) > MOST_SCENARIOS:
        raise ValueError(f"these lists make {count:,} scenarios, and the limit is {MOST_SCENARIOS}; shorten them")
    return grid


ScenarioValues = Annotated[tuple[Number, ...], Field(min_length=1), BeforeValidator(as_list)]


class AccrualPlan(Section):
    """Even accrual of this many patients between two dates."""

    patients: Size
    start: Date
    end: Date


class Dropout(Section):
    """The share who would be lost by this many months from entry, if none had the event."""

    share: Annotated[float, Field(ge=0, lt=1)]
    by_month: SomeMonths


class AccrualRate(Section):
    from_month: Months
    per_month: Annotated[float, Field(ge=0, le=10_000_000)]


class CalendarSpec(Section):
    """A survival design in patients and months. Patients are counted over all the arms."""

    control_median: Annotated[float, Field(ge=0.01, le=100_000)]
    """In months."""
    dropout: Dropout | None = None
    accrual_months: SomeMonths | None = None
    follow_up_months: Months | None = None
    """After the last patient enters."""
    patients: Size | None = None
    accrual_rates: Annotated[tuple[AccrualRate, ...], Field(min_length=1, max_length=120)] | None = None
    start: Date | None = None
    """Of accrual."""


class Multiplicity(Section):
    """A hypothesis is an endpoint's key or, with several treatments, endpoint/arm."""

    procedure: Literal["fixed_sequence", "holm", "graph", "dunnett", "none"]
    """With `none`, the charter tests each comparison at the full alpha."""
    hypotheses: Annotated[Names, Field(max_length=MOST_HYPOTHESES)] = ()
    weights: Annotated[dict[Name, Weight], Field(max_length=MOST_HYPOTHESES)] = {}
    """Each hypothesis's share of alpha at the start."""
    passes: Annotated[dict[Name, dict[Name, Weight]], Field(max_length=MOST_HYPOTHESES)] = {}
    """Where a rejected hypothesis's alpha goes, as shares."""

    @model_validator(mode="after")
    def _none_takes_nothing(self) -> Self:
        if self.procedure == "none" and (self.hypotheses or self.weights or self.passes):
            raise ValueError("with procedure: none there are no 'hypotheses', 'weights' or 'passes'")
        return self


class TestSpec(_PlannedLooks):
    """How one hypothesis is tested."""

    alpha: Probability | None = None
    """The total type I error. Give it with `sides`; with neither, one-sided 0.025."""
    sides: Annotated[int, Field(ge=1, le=2)] | None = None
    null_value: Number | None = None
    """Default: no effect. Otherwise a non-inferiority margin or a historical rate."""
    alternative: Number | None = None
    power: Probability | None = None
    """Default 0.9."""
    size: Size | None = None
    """Events for hazard and rate ratios, otherwise patients in both arms. Without it, solved from the power."""
    control_rate: Probability | None = None
    control_shares: Annotated[tuple[Weight, ...], Field(min_length=2, max_length=30)] | None = None
    """For planning an ordinal outcome: the control arm's share at each level."""
    sd: Positive | None = None
    """Between patients."""
    dispersion: Annotated[float, Field(ge=1, le=10_000)] | None = None
    """For planning counts: their variance over their mean. Default 1."""
    allocation: Allocation = 1.0
    """Treatment to control: 2 or 2:1."""
    timing: Timing = (1.0,)
    """The planned information fractions, ending in 1."""
    test: Literal["exact"] | None = None
    """Fisher's test; or, for a rate ratio, the binomial test of the split of events."""
    robust: bool | None = None
    """As `data.outcome.robust`, which a trial of typed summaries cannot give. `false` keeps the textbook test."""
    information: Literal["size", "statistical"] | None = None
    """Whether a look's fraction is its share of the planned size, or of the planned precision."""
    efficacy: RuleSpec | None = None
    futility: FutilitySpec | None = None
    harm: HarmSpec | None = None


class EndpointDesign(TestSpec):
    spend_with: Name | None = None
    """An endpoint whose information fraction this one spends by."""


class ReestimationSpec(Section):
    """A rule that raises the size when an interim result is promising."""

    at: Size
    """The last interim test."""
    promising: tuple[Probability, Probability]
    """The conditional powers, at the trend, between which the size is raised."""
    power: Probability
    """The conditional power to restore."""
    max_size: Size


class StopAccrualSpec(Section):
    """A rule that stops accrual when those enrolled are expected to pass the final test."""

    probability: Probability
    """The chance of success with those enrolled at which accrual stops."""
    prior: PriorSpec


class DesignSpec(TestSpec):
    reestimation: ReestimationSpec | None = None
    stop_accrual: StopAccrualSpec | None = None
    candidates: Annotated[dict[Name, Candidate], Field(max_length=7)] = {}
    loss: Annotated[float, AfterValidator(_leaves_someone)] = 0.0
    """The share of patients whose outcome will be missing."""
    adherence: Adherence | None = None
    control_events: Positive | None = None
    """For a size in events: those expected for each control patient over the whole follow-up."""
    assessed_after: Annotated[Count, Field(le=40_000)] | None = None
    """For the timeline: the days from randomisation until the outcome is known. Default: as in `data.outcome`."""
    scenarios: Annotated[dict[ScenarioKey, ScenarioValues], AfterValidator(_few_enough)] = {}
    """Other values of the assumptions. Every combination is solved."""
    accrual: AccrualPlan | None = None
    calendar: CalendarSpec | None = None
    multiplicity: Multiplicity | None = None
    stop_needs: Names = ()
    """The hypotheses that must all cross at one look before the charter suggests stopping."""

    @model_validator(mode="after")
    def _none_is_no_procedure(self) -> Self:
        """It is analysed as if the key were absent, but is remembered as given."""
        if self.multiplicity and self.multiplicity.procedure == "none":
            object.__setattr__(self, "multiplicity", None)
        return self

    @property
    def passes_whole_alpha(self) -> bool:
        """Each hypothesis has all the alpha or none, so its rule can stand as written."""
        return self.multiplicity is not None and self.multiplicity.procedure == "fixed_sequence"

    @property
    def is_open_ended(self) -> bool:
        """One z at any number of looks, with no maximum size."""
        as_written = self.efficacy is not None and self.efficacy.rule in ("fixed", "haybittle_peto")
        return as_written and self.size is None and self.alternative is None and len(self.timing) == 1

    @property
    def z_for_all(self) -> float:
        z = self.efficacy.z if self.efficacy else None
        return z[0] if isinstance(z, tuple) else z or 3.0

    @property
    def adjusts_final(self) -> bool:
        return self.efficacy is not None and self.efficacy.adjust_final
