"""The looks held, set against the stopping rules."""

from reportgen.analysis.monitoring._harm_rule import HarmMonitor, Reading, Split
from reportgen.analysis.monitoring._monitor import Adjusted, CountMonitor, Monitor, OpenEndedMonitor, ZMonitor

__all__ = ["Adjusted", "CountMonitor", "HarmMonitor", "Monitor", "OpenEndedMonitor", "Reading", "Split", "ZMonitor"]
