"""Data files to clean, typed tables, cut at a look's date."""

from reportgen.data._adverse_events import is_severe
from reportgen.data._cohort import (
    AdverseEvents,
    Cohort,
    Measurements,
    Patients,
    Variable,
    deaths,
    hints_at_death,
    says_death,
)
from reportgen.data._cut import files_read, patients_at_looks
from reportgen.data._rows import (
    DEVIATIONS,
    EVENTS,
    OUTCOME,
    REASONS,
    RECURRENCES,
    SUBJECTS,
    FileRows,
    file_words,
    measurements_file,
    mostly_lost,
)
from reportgen.data._subjects import every_column
from reportgen.data._transfer import handed_over, of_endpoint, read_transfer, reading_once
from reportgen.data._treatment import CONTROL, EXCLUDED, TREATMENT, UNSTATED
from reportgen.data._trial_table import read_trial_table

__all__ = [
    "CONTROL",
    "DEVIATIONS",
    "EVENTS",
    "EXCLUDED",
    "OUTCOME",
    "REASONS",
    "RECURRENCES",
    "SUBJECTS",
    "TREATMENT",
    "UNSTATED",
    "AdverseEvents",
    "Cohort",
    "FileRows",
    "Measurements",
    "Patients",
    "Variable",
    "deaths",
    "every_column",
    "file_words",
    "files_read",
    "handed_over",
    "hints_at_death",
    "is_severe",
    "measurements_file",
    "mostly_lost",
    "of_endpoint",
    "patients_at_looks",
    "read_transfer",
    "read_trial_table",
    "reading_once",
    "says_death",
]
