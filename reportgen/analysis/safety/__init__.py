"""Safety stands beside the comparisons: who is counted, their adverse events and their measurements."""

from reportgen.analysis.safety._adverse_events import (
    Entry,
    Gravity,
    Signal,
    Signals,
    Tally,
    listed_deaths,
    listed_events,
    tally_events,
    with_changes,
)
from reportgen.analysis.safety._as_seen import ReviewAsSeen
from reportgen.analysis.safety._labels import LIVER_LINES, overview_label, signal_label
from reportgen.analysis.safety._measurements import (
    BILIRUBIN_TIMES,
    FEWEST,
    SIDES,
    TRANSAMINASE_TIMES,
    Course,
    Liver,
    Measured,
    Parameter,
)
from reportgen.analysis.safety._population import held_back_safety, treated_of
from reportgen.analysis.safety._review import Exposure, SafetyReview, quartiles, time_on_treatment

__all__ = [
    "BILIRUBIN_TIMES",
    "FEWEST",
    "LIVER_LINES",
    "SIDES",
    "TRANSAMINASE_TIMES",
    "Course",
    "Entry",
    "Exposure",
    "Gravity",
    "Liver",
    "Measured",
    "Parameter",
    "ReviewAsSeen",
    "SafetyReview",
    "Signal",
    "Signals",
    "Tally",
    "held_back_safety",
    "listed_deaths",
    "listed_events",
    "overview_label",
    "quartiles",
    "signal_label",
    "tally_events",
    "time_on_treatment",
    "treated_of",
    "with_changes",
]
