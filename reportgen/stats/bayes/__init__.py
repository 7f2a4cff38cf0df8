"""Priors, posteriors and predictions."""

from reportgen.stats.bayes._beta import Beta, RateEffect
from reportgen.stats.bayes._distribution import Belief, Distribution
from reportgen.stats.bayes._equivalence import Chances, Equivalence
from reportgen.stats.bayes._normal import Normal, Reference, enthusiastic, sceptical

__all__ = [
    "Belief",
    "Beta",
    "Chances",
    "Distribution",
    "Equivalence",
    "Normal",
    "RateEffect",
    "Reference",
    "enthusiastic",
    "sceptical",
]
