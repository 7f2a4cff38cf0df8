"""The sections of a portfolio's report."""

from reportgen.sections.portfolio._interpretation import (
    chances,
    convinced,
    disagreements,
    interpretation_summary,
    priors,
)
from reportgen.sections.portfolio._methods import methods, provenance
from reportgen.sections.portfolio._results import cover, estimates, left_out, results_summary, trial_by_trial

__all__ = [
    "chances",
    "convinced",
    "cover",
    "disagreements",
    "estimates",
    "interpretation_summary",
    "left_out",
    "methods",
    "priors",
    "provenance",
    "results_summary",
    "trial_by_trial",
]
