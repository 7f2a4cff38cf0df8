"""Priors, posteriors and predictions."""

from reportgen.stats.bayes._beta import Beta, RateEffect
from reportgen.stats.bayes._distribution import Belief, Distribution
from reportgen.stats.bayes._equivalence import Chances, Equivalence
from reportgen.stats.bayes._mixture import Mixture, lump, mixture, truncated_normal
from reportgen.stats.bayes._normal import Normal, Reference, sceptical
from reportgen.stats.bayes._partition import Partition, partition_prospects
from reportgen.stats.bayes._robustness import Likelihood, contamination_bounds, tipping_sd
from reportgen.stats.bayes._sources import MetaAnalysis, meta_analysis, pool_opinions

__all__ = [
    "Belief",
    "Beta",
    "Chances",
    "Distribution",
    "Equivalence",
    "Likelihood",
    "MetaAnalysis",
    "Mixture",
    "Normal",
    "Partition",
    "RateEffect",
    "Reference",
    "contamination_bounds",
    "lump",
    "meta_analysis",
    "mixture",
    "partition_prospects",
    "pool_opinions",
    "sceptical",
    "tipping_sd",
    "truncated_normal",
]
