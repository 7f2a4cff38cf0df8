"""How a prior is written in a trial file."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from reportgen.trial._fields import Name, Number, Positive, Probability, Section, Size, Text, without_blanks

Share = Annotated[float, Field(ge=0, lt=1)]
StatedScale = Literal["effect", "survival_gain"]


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
        "reference", "normal", "sceptical", "enthusiastic", "beta", "lump", "mixture", "elicited", "earlier_trials"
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
    heterogeneity: Positive | None = None
    """The scale of the half-normal prior on the standard deviation between trials. Default for a ratio: 0.5."""
    discount: Share = 0.0
    """The share of the earlier trials' weight to give up."""
    robust: Share = 0.0
    """The weight of an added vague component."""

    @property
    def _on_rates(self) -> bool:
        return self.family == "beta" or any(part._on_rates for part in self.components or ())
