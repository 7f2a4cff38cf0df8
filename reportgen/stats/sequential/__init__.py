"""Group sequential designs on the normal likelihood."""

from reportgen.stats.sequential._accrual import AccrualStop, accrual_stop, with_accrual_stops
from reportgen.stats.sequential._amended import AmendedDesign, weighted_inference, weighted_stages
from reportgen.stats.sequential._boundaries import (
    Boundaries,
    Crossed,
    Crossing,
    Power,
    split_power,
    trials_to_simulate,
    welch_power,
)
from reportgen.stats.sequential._design import Design, calibrate_handicap, looks_ahead, solve_design
from reportgen.stats.sequential._promising import PromisingZone, Zone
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
    chance_met_by,
    estimate_needed,
    least_split,
    split_p,
)
from reportgen.stats.sequential._solve import (
    AdjustedInference,
    adjusted_inference,
    conditional_power,
    repeated_interval,
)

__all__ = [
    "AccrualStop",
    "AdjustedInference",
    "AmendedDesign",
    "Boundaries",
    "ConditionalPower",
    "Crossed",
    "Crossing",
    "Design",
    "Fixed",
    "HaybittlePeto",
    "PosteriorProbability",
    "Power",
    "PredictiveProbability",
    "PromisingZone",
    "Rule",
    "Spending",
    "StoppingRule",
    "Unified",
    "Zone",
    "accrual_stop",
    "adjusted_inference",
    "calibrate_handicap",
    "chance_met_by",
    "conditional_power",
    "estimate_needed",
    "least_split",
    "looks_ahead",
    "repeated_interval",
    "solve_design",
    "split_p",
    "split_power",
    "trials_to_simulate",
    "weighted_inference",
    "weighted_stages",
    "welch_power",
    "with_accrual_stops",
]
