"""Estimates and tests that compare treatment with control.

An argument with a value for each patient may be a list, an array or a pandas Series. They are matched by position.
"""

from reportgen.stats.estimation._comparison import Arm, Comparison
from reportgen.stats.estimation._regression import compare_by_model
from reportgen.stats.estimation._stratified import mantel_haenszel
from reportgen.stats.estimation._summaries import compare_means, compare_proportions, compare_rates, difference_interval
from reportgen.stats.estimation._survival import SurvivalCurve, compare_survival, kaplan_meier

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
    "mantel_haenszel",
]
