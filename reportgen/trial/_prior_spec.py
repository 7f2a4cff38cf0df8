"""How a prior is written in a trial file."""

from typing import Literal

from reportgen.trial._fields import Number, Positive, Probability, Section, Text


class PriorSpec(Section):
    family: Literal["reference", "normal", "sceptical", "enthusiastic", "beta"]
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
    """The sceptic's chance of an effect beyond the alternative. Default 0.05."""
    handicap: Positive | Literal["calibrate"] | None = None
    """The prior's weight as a share of the design's size."""
    a: Positive | None = None
    b: Positive | None = None
