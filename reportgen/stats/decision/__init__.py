"""Whether to start, when to stop, and how large the next group should be (Cressie and Biele, 1992)."""

from reportgen.stats.decision._policy import Policy, Prices, optimal_policy, solve_policy

__all__ = ["Policy", "Prices", "optimal_policy", "solve_policy"]
