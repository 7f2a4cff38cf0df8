"""Predictive probabilities of success (Saville, Connor, Ayers and Alvarez, 2014), and exact binary designs."""

from reportgen.stats.predictive._binary import BetaRule, BinaryPlan, chance_of_success, predict_with_auxiliary
from reportgen.stats.predictive._counts import (
    LARGEST_ARM,
    CountBoundaries,
    CountPlan,
    CountRule,
    SplitRate,
    at_least,
    clopper_pearson,
    of_successes,
    predictive_chance,
    successes_needed,
)
from reportgen.stats.predictive._follow_up import horizon_variances, share_with_frailty
from reportgen.stats.predictive._survival import (
    DAYS_AHEAD,
    FollowUp,
    events_expected,
    outcomes_expected,
    recent_rate,
    simulate_final_scores,
)

__all__ = [
    "DAYS_AHEAD",
    "LARGEST_ARM",
    "BetaRule",
    "BinaryPlan",
    "CountBoundaries",
    "CountPlan",
    "CountRule",
    "FollowUp",
    "SplitRate",
    "at_least",
    "chance_of_success",
    "clopper_pearson",
    "events_expected",
    "horizon_variances",
    "of_successes",
    "outcomes_expected",
    "predict_with_auxiliary",
    "predictive_chance",
    "recent_rate",
    "share_with_frailty",
    "simulate_final_scores",
    "successes_needed",
]
