"""The looks held, set against the stopping rules."""

from reportgen.analysis.monitoring._harm_rule import HarmMonitor, Reading, Split
from reportgen.analysis.monitoring._monitor import Adjusted, Monitor
from reportgen.analysis.monitoring._on_counts import CountMonitor
from reportgen.analysis.monitoring._on_z import OpenEndedMonitor, ZMonitor
from reportgen.analysis.monitoring._weighted import WeightedMonitor

__all__ = [
    "Adjusted",
    "CountMonitor",
    "HarmMonitor",
    "Monitor",
    "OpenEndedMonitor",
    "Reading",
    "Split",
    "WeightedMonitor",
    "ZMonitor",
]
