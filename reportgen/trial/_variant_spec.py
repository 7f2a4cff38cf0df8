"""An entry of `analyses`, and a committee's request."""

from typing import Annotated

from pydantic import Field

from reportgen.trial._data_spec import OutcomeSpec
from reportgen.trial._filter import Filter
from reportgen.trial._schema import Key, Name, Positive, Section, Text

MOST_VARIANTS = 40


class VariantSpec(Section):
    """One endpoint's comparisons, fitted again with something changed."""

    name: Name | None = None
    """Default: its key."""
    endpoint: Key = "primary"
    prespecified: bool | None = None
    """Whether it was planned before any result was seen. Without it, a report says that this is not stated."""
    population: Filter = {}
    """Only those of the endpoint's patients with these values."""
    measure: Name | None = None
    horizon: Positive | None = None
    """For a measure that needs one. Default: the endpoint's."""
    outcome: OutcomeSpec | None = None
    """Only the keys that differ from the endpoint's outcome."""
    tipping: bool = False
    """Search over the missing outcomes for those that would change the conclusion."""


class RequestSpec(VariantSpec):
    question: Annotated[Text, Field(max_length=1000)]
    """What the committee asked."""
