"""Several hypotheses under one familywise error, over group sequential looks. Every p-value is one-sided."""

from reportgen.stats.multiplicity._dunnett import DunnettDesign, dunnett_design
from reportgen.stats.multiplicity._graph import Graph, Verdict, sequential_p_values

__all__ = ["DunnettDesign", "Graph", "Verdict", "dunnett_design", "sequential_p_values"]
