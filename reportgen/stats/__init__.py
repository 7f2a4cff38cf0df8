"""Pure numerics. An effect here is a real number: zero is the null, and larger is better."""

from reportgen.stats import _checks as check
from reportgen.stats._calendar import LAST_MONTH, EventModel, Intake
from reportgen.stats._numerics import Z_95, Array, Dates, Integers, Labels, Mask, floats, panels, rising_root
from reportgen.stats._screening import expected_by_chance, looks_like_code, repeats_arm, set_apart, split_z

__all__ = [
    "LAST_MONTH",
    "Z_95",
    "Array",
    "Dates",
    "EventModel",
    "Intake",
    "Integers",
    "Labels",
    "Mask",
    "check",
    "expected_by_chance",
    "floats",
    "looks_like_code",
    "panels",
    "repeats_arm",
    "rising_root",
    "set_apart",
    "split_z",
]
