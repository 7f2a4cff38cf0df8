"""The `interpretation` block of a trial file."""

from typing import Annotated

from pydantic import Field

from reportgen.trial._fields import Name, Number, Section
from reportgen.trial._prior_spec import PriorSpec

Level = Annotated[float, Field(ge=0.5, le=0.9999)]


class SimulationSpec(Section):
    """For predicting a time to event from patient data."""

    draws: Annotated[int, Field(ge=100, le=100_000)] | None = None
    seed: Annotated[int, Field(ge=0)] = 1
    pieces: Annotated[int, Field(ge=1, le=20)] = 4


class InterpretationSpec(Section):
    equivalence: tuple[Number, Number] | None = None
    """The range of equivalence, lower value first. Default: the null value at both ends."""
    priors: Annotated[dict[Name, PriorSpec], Field(min_length=1, max_length=12)] | None = None
    """By name. Default: reference, and with a design alternative, sceptical and enthusiastic."""
    thresholds: Annotated[tuple[Number, ...], Field(max_length=6)] = ()
    """Further effects of interest."""
    level: Level = 0.95
    prediction_level: Level | None = None
    simulation: SimulationSpec = SimulationSpec()
