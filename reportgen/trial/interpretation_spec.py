"""The `interpretation` block of a trial file."""

from typing import Annotated, Literal

from pydantic import Field

from reportgen.trial._design_spec import Evidence, PriorSpec, Share
from reportgen.trial._schema import Key, Name, Number, Positive, Probability, Section, Size, Text

Level = Annotated[float, Field(ge=0.5, le=0.9999)]


class SimulationSpec(Section):
    """For predicting a time to event from patient data."""

    draws: Annotated[int, Field(ge=100, le=100_000)] | None = None
    seed: Annotated[int, Field(ge=0)] = 1
    pieces: Annotated[int, Field(ge=1, le=20)] = 4


class StatedRange(Section):
    """A range of equivalence as a gain in survival, or as the mean of an elicited prior's experts' ranges."""

    survival_gain: tuple[Number, Number] | None = None
    baseline: Probability | None = None
    prior: Name | None = None


class ExternalSpec(Evidence):
    from_look: Size
    """The first look whose report uses it."""
    source: Text | None = None
    bias_sd: Annotated[float, Field(ge=0, le=1e9)] = 0.0
    """Doubt about its bias, as a standard deviation on the analysis scale."""
    arm: Key | None = None
    """The treatment that it is about. Default: the first."""


class PartitionSpec(Section):
    null_probability: Probability
    """The prior mass on the range of equivalence."""
    reject_below: Probability
    """The posterior probability under which that range is rejected."""
    likelihood: Literal["normal", "cox"] = "normal"
    tail: Annotated[float, Field(gt=0, lt=0.5)] = 0.025
    margin: Positive | None = None
    """For rejecting the alternative: how far outside the range the quantiles lie, on the analysis scale."""
    sizes: Annotated[tuple[Size, ...], Field(max_length=4)] = ()
    effects: Annotated[tuple[Number, ...], Field(max_length=4)] = ()


class ContaminationSpec(Section):
    prior: Name
    weights: Annotated[tuple[Share, ...], Field(min_length=1, max_length=10)]


MOST_STAGES = 10
Price = Annotated[float, Field(gt=0, le=1e15)]


class DecisionSpec(Section):
    prior: Name
    gain_per_unit: Price
    """K: the gain from adopting, for each unit by which the effect beats the null value on the analysis scale."""
    loss: Price
    """L: the loss from adopting a treatment that does not beat the null value."""
    cost_per_patient: Price
    stages: Annotated[int, Field(ge=1, le=MOST_STAGES)]
    compare_group_size: Size | None = None
    """The fixed group, for each arm, to compare with."""
    early_acceptance: bool = False
    """Whether the treatment may be adopted before the last stage."""
    cost_per_stage: Annotated[float, Field(ge=0, le=1e15)] = 0.0
    max_size: Size | None = None
    """A cap on the total size, counted as design.size is."""
    patients_per_event: Annotated[float, Field(gt=0, le=1e6)] | None = None
    """Where size counts events: how many patients are paid for with each. Default 1."""


class AbsoluteSpec(Section):
    control_risk: Number | None = None
    """Taken as known; for a hazard ratio, by the endpoint's horizon. Default: as observed, with its uncertainty."""
    gains: Annotated[tuple[Number, ...], Field(max_length=6)] = ()
    """Differences in risk, in the direction of benefit; a negative one is a harm. Default: 0.02, 0.05 and 0.1."""


class EndpointBeliefs(Section):
    equivalence: tuple[Number, Number] | StatedRange | None = None
    """The range of equivalence, lower value first. Default: the null value at both ends."""
    priors: Annotated[dict[Name, PriorSpec], Field(min_length=1, max_length=20)] | None = None
    """By name. Default: reference, and with a design alternative, sceptical and enthusiastic."""
    thresholds: Annotated[tuple[Number, ...], Field(max_length=6)] = ()
    """Further effects of interest."""
    absolute: AbsoluteSpec = AbsoluteSpec()
    """For reading each posterior as a difference in risk."""
    likelihood: Literal["normal", "exact"] | None = None
    """Default: the normal one, unless an arm has two events or fewer."""
    external: Annotated[dict[Name, ExternalSpec], Field(max_length=20)] = {}
    partition: PartitionSpec | None = None
    contamination: ContaminationSpec | None = None


class InterpretationSpec(EndpointBeliefs):
    level: Level = 0.95
    prediction_level: Level | None = None
    simulation: SimulationSpec = SimulationSpec()
    interval: Literal["equal_tailed", "highest_density"] = "equal_tailed"
    decision: DecisionSpec | None = None
    subgroup_spread: Annotated[float, Field(ge=1e-9, le=1e9)] | None = None
    """The scale of the half-normal prior on the spread between a factor's levels, on the analysis scale."""
    endpoints: dict[Key, EndpointBeliefs] = {}
    """For the further endpoints, which take none of the above priors."""
