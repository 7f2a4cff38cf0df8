"""Group sequential designs on the normal likelihood."""

from reportgen.stats.sequential._boundaries import Boundaries, Crossing
from reportgen.stats.sequential._design import Design, calibrate_handicap, solve_design
from reportgen.stats.sequential._inference import (
    AdjustedInference,
    adjusted_inference,
    conditional_power,
    repeated_interval,
)
from reportgen.stats.sequential._rules import (
    ConditionalPower,
    Fixed,
    HaybittlePeto,
    PosteriorProbability,
    PredictiveProbability,
    Rule,
    Spending,
    StoppingRule,
    Unified,
)

__all__ = [
    "AdjustedInference",
    "Boundaries",
    "ConditionalPower",
    "Crossing",
    "Design",
    "Fixed",
    "HaybittlePeto",
    "PosteriorProbability",
    "PredictiveProbability",
    "Rule",
    "Spending",
    "StoppingRule",
    "Unified",
    "adjusted_inference",
    "calibrate_handicap",
    "conditional_power",
    "repeated_interval",
    "solve_design",
]
