"""Results: what the data say. No function here is ever handed a prior."""

from reportgen.sections.page_one._open import open_summary
from reportgen.sections.page_one._results import summary
from reportgen.sections.results._accrual import accrual, information
from reportgen.sections.results._analyses import other_analyses
from reportgen.sections.results._coding import about_the_coding, coded_boundaries
from reportgen.sections.results._deviations import deviations
from reportgen.sections.results._estimand import estimands
from reportgen.sections.results._history import monitoring_history, since_last_look
from reportgen.sections.results._overview import all_comparisons
from reportgen.sections.results._patients import baseline, follow_up, patient_flow
from reportgen.sections.results._primary import further_curves, primary_endpoint
from reportgen.sections.results._procedure import testing_procedure
from reportgen.sections.results._safety._adverse_events import all_adverse_events
from reportgen.sections.results._safety._measurements import all_measurements, measurements
from reportgen.sections.results._safety._overview import safety
from reportgen.sections.results._sequential import adjusted_inference, boundaries, conditional_power
from reportgen.sections.results._subgroups import subgroups
from reportgen.sections.results._tipping import tipping_points

__all__ = [
    "about_the_coding",
    "accrual",
    "adjusted_inference",
    "all_adverse_events",
    "all_comparisons",
    "all_measurements",
    "baseline",
    "boundaries",
    "coded_boundaries",
    "conditional_power",
    "deviations",
    "estimands",
    "follow_up",
    "further_curves",
    "information",
    "measurements",
    "monitoring_history",
    "open_summary",
    "other_analyses",
    "patient_flow",
    "primary_endpoint",
    "safety",
    "since_last_look",
    "subgroups",
    "summary",
    "testing_procedure",
    "tipping_points",
]
