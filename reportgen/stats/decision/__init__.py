"""Whether to start, when to stop, and how large the next group should be (Cressie and Biele, 1992)."""

from reportgen.stats.decision._policy import Outcomes, Policy, solve_policy
from reportgen.stats.decision._prices import Prices

__all__ = ["Outcomes", "Policy", "Prices", "solve_policy"]
