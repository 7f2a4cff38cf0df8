"""Results: what the data say. No function here is ever handed a prior."""

from reportgen.sections.results._baseline import baseline
from reportgen.sections.results._history import monitoring_history, since_last_look
from reportgen.sections.results._primary import primary_endpoint
from reportgen.sections.results._sequential import adjusted_inference, boundaries, conditional_power
from reportgen.sections.results._summary import summary

__all__ = [
    "adjusted_inference",
    "baseline",
    "boundaries",
    "conditional_power",
    "monitoring_history",
    "primary_endpoint",
    "since_last_look",
    "summary",
]
