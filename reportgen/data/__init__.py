"""Data files to clean, typed tables, cut at a look's date."""

from reportgen.data._adverse_events import is_severe
from reportgen.data._cohort import AdverseEvents, Cohort, Measurements, Patients, Variable, deaths, says_death
from reportgen.data._cut import files_read, patients_at_looks
from reportgen.data._subjects import every_column
from reportgen.data._transfer import handed_over, of_endpoint, read_transfer, reading_once
from reportgen.data._treatment import CONTROL, EXCLUDED, TREATMENT, UNSTATED

__all__ = [
    "CONTROL",
    "EXCLUDED",
    "TREATMENT",
    "UNSTATED",
    "AdverseEvents",
    "Cohort",
    "Measurements",
    "Patients",
    "Variable",
    "deaths",
    "every_column",
    "files_read",
    "handed_over",
    "is_severe",
    "of_endpoint",
    "patients_at_looks",
    "read_transfer",
    "reading_once",
    "says_death",
]
