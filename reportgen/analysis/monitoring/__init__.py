"""The looks held, set against the stopping rules."""

from reportgen.analysis.monitoring._harm_rule import HarmMonitor, Reading, Split
from reportgen.analysis.monitoring._monitor import CountMonitor, OpenEndedMonitor, ZMonitor

__all__ = ["CountMonitor", "HarmMonitor", "OpenEndedMonitor", "Reading", "Split", "ZMonitor"]
