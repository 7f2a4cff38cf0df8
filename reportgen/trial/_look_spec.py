"""The `looks` block of a trial file."""

from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from reportgen.trial._schema import Count, Date, Key, Name, Names, Number, Positive, Section, Text
from reportgen.trial._variant_spec import MOST_VARIANTS, RequestSpec

# Known before any result is, and so on the cover of every report.
MEETING = ("meeting", "prepared_by", "protocol")
# What a look records so that its boundaries stay put. Neither is a result.
HELD_AT = frozenset(("size", "information"))


class AuxiliaryLevel(Section):
    """The patients with one result of an early measurement."""

    n: Count = 0
    events: Count = 0
    pending: Count = 0


class ArmSpec(Section):
    n: Count | None = None
    """Patients with a known outcome."""
    events: Count | None = None
    pending: Count = 0
    mean: Number | None = None
    sd: Positive | None = None
    exposure: Positive | None = None
    """Total time at risk."""
    counts: Annotated[tuple[Count, ...], Field(min_length=2, max_length=30)] | None = None
    """Patients at each of the endpoint's `levels`."""
    auxiliary: dict[Name, AuxiliaryLevel] = {}

    @model_validator(mode="after")
    def _counts_give_n(self) -> Self:
        if self.counts and self.n is None:
            object.__setattr__(self, "n", sum(self.counts))
        return self


class EstimateSpec(Section):
    estimate: Number | None = None
    se: Positive | None = None
    """On the analysis scale, which is the log for a ratio."""
    ci: tuple[Number, Number] | None = None
    """On the natural scale."""
    level: Annotated[float, Field(ge=0.5, le=0.99999)] = 0.95
    """Of `ci`."""
    p: Annotated[Number, Field(ge=1e-300, le=1)] | None = None
    """The published two-sided p-value, against the null value or the margin. The test then uses it."""
    size: Count | None = None
    information: Annotated[Number, Field(ge=0)] | None = None
    """The information that the look was held at, where the design spends by precision."""
    control: ArmSpec | None = None


class TreatmentResult(ArmSpec, EstimateSpec):
    """One of several treatments: its summary, or its estimate against control. `control` is its concurrent controls."""


class ResultSpec(EstimateSpec):
    treatment: ArmSpec | None = None
    treatments: dict[Key, TreatmentResult] = {}

    @property
    def nominal_ci(self) -> tuple[float, float] | None:
        """The interval, if it can be printed as it was given."""
        return self.ci if self.level == 0.95 else None

    @property
    def is_from_data(self) -> bool:
        by_arm = any(result.given_keys() - HELD_AT for result in self.treatments.values())
        return self.estimate is None and self.control is None and self.treatment is None and not by_arm


class EndpointResult(ResultSpec):
    final: bool = False
    """This is the endpoint's last analysis."""
    skip: bool = False
    """It is not analysed at this look, though its data are there."""


class FlowSpec(Section):
    screened: Count
    excluded: Annotated[dict[Name, Count], Field(max_length=12)] = {}
    """Those who were screened and not randomised, by reason. Each is counted once."""

    @model_validator(mode="after")
    def _excluded_were_screened(self) -> Self:
        if sum(self.excluded.values()) > self.screened:
            raise ValueError("more are excluded than were screened; count each under one reason")
        return self


class LookSpec(ResultSpec):
    cutoff: Date | None = None
    folder: Text | None = None
    """Holds this look's own data transfer."""
    review: Literal["full", "safety"] | None = None
    """A meeting with no test. `full` shows efficacy, as nominal; `safety` shows nothing of it by arm."""
    result: Literal["unknown"] | None = None
    """With `size`: the test was held and spent its error, but its result is not to hand."""
    decision: Literal["continue", "modify", "pause", "stop"] | None = None
    """What the committee decided afterwards. Only `stop` ends the trial."""
    recommendation: Annotated[Text, Field(max_length=600)] | None = None
    """What the committee said afterwards, in its own words. The next closed report quotes it."""
    meeting: Date | None = None
    """The day on which the committee meets."""
    prepared_by: Name | None = None
    """Who prepared this look's reports. It holds for later looks too, until one gives another."""
    protocol: Annotated[Name, Field(max_length=40)] | None = None
    """The protocol's version. It holds for later looks too, until one gives another."""
    final: bool = False
    answered: dict[Name, Text] = {}
    """By a query's key, the reason why this look's input is right."""
    endpoints: dict[Key, EndpointResult] = {}
    subgroups: Annotated[dict[Name, dict[Name, ResultSpec]], Field(max_length=50)] = {}
    """By factor and then by level, the primary endpoint's result, given as the look gives its own."""
    flow: FlowSpec | None = None
    """Counts from the screening log, up to this look."""
    dropped: Names = ()
    """The arms that the committee closed after this look."""
    # In no dump, and so in no fingerprint: a request leaves the look's own reports as they were.
    requests: Annotated[dict[Key, RequestSpec], Field(max_length=MOST_VARIANTS, exclude=True)] = {}
    """Further analyses that the committee asked for, each under a key of your own."""

    # In one comparison's study, which may lack some looks: this one's number in the whole trial.
    _number: int | None = PrivateAttr(default=None)

    @property
    def is_from_data(self) -> bool:
        return self.result is None and super().is_from_data

    @property
    def number(self) -> int | None:
        return self._number

    def numbered(self, number: int) -> Self:
        look = self.model_copy()
        look._number = number
        return look
