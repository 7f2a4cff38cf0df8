"""Estimates and tests that compare treatment with control."""

from reportgen.stats.estimation._comparison import Arm, Comparison
from reportgen.stats.estimation._regression import compare_by_model
from reportgen.stats.estimation._stratified import mantel_haenszel
from reportgen.stats.estimation._summaries import compare_means, compare_proportions, compare_rates, difference_interval
from reportgen.stats.estimation._survival import SurvivalCurve, compare_survival, kaplan_meier, log_rank

__all__ = [
    "Arm",
    "Comparison",
    "SurvivalCurve",
    "compare_by_model",
    "compare_means",
    "compare_proportions",
    "compare_rates",
    "compare_survival",
    "difference_interval",
    "kaplan_meier",
    "log_rank",
    "mantel_haenszel",
]
