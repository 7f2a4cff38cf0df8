"""Predictive probabilities of success (Saville, Connor, Ayers and Alvarez, 2014), and exact binary designs."""

from reportgen.stats.predictive._counts import CountBoundaries, binomial, clopper_pearson, successes_needed
from reportgen.stats.predictive._enumeration import chance_of_success, predict_with_auxiliary
from reportgen.stats.predictive._survival import FollowUp, simulate_final_scores

__all__ = [
    "CountBoundaries",
    "FollowUp",
    "binomial",
    "chance_of_success",
    "clopper_pearson",
    "predict_with_auxiliary",
    "simulate_final_scores",
    "successes_needed",
]
