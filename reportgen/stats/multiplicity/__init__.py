"""Several hypotheses under one familywise error, over group sequential looks. Every alpha and p is one-sided."""

from reportgen.stats.multiplicity._graph import Graph, Verdict
from reportgen.stats.multiplicity._sequential_p import sequential_p_values

__all__ = ["Graph", "Verdict", "sequential_p_values"]
