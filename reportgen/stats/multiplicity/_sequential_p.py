"""The least alpha at which a hypothesis would have crossed its boundary by each look."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from scipy.special import ndtr, ndtri

from reportgen.errors import DesignError
from reportgen.stats._numerics import root_between
from reportgen.stats.sequential import Boundaries, HaybittlePeto, Spending, StoppingRule, Unified, solve_design

_LEAST, _MOST = 1e-250, 0.4999


def sequential_p_values(
    rule: StoppingRule,
    fractions: Sequence[float],
    z: Sequence[float | None],
    *,
    final: bool = False,
    spent_by: Sequence[float] | None = None,
) -> list[float]:
    """One for each look held, and never rising. It is 1 where no alpha below a half would do.

    Only the timing and the efficacy rule are used, and the rule must be one that can be solved at another alpha:
    none, `Spending`, `Unified` or `HaybittlePeto`. The other arguments are as in `Design.at_looks`.
    """
    if not isinstance(rule.efficacy, Spending | Unified | HaybittlePeto | None):
        raise DesignError("this efficacy rule does not depend on alpha, so alpha cannot be passed to it")
    if rule.efficacy is None:
        last = float(ndtr(-z[-1])) if final and z[-1] is not None else 1.0
        return [*(1.0 for _ in z[:-1]), last]

    def boundaries(alpha: float) -> Boundaries:
        alone = replace(rule, futility=None, binding=False, alpha=alpha, sides=1, beta=0.1)
        return solve_design(alone, information=1.0).at_looks(fractions, final=final, spent_by=spent_by)

    return least_alphas(boundaries, z)


def least_alphas(boundaries: Callable[[float], Boundaries], z: Sequence[float | None]) -> list[float]:
    found, least = [], 1.0
    for look, observed in enumerate(z):
        if observed is not None and observed > 0:
            least = min(least, _least_alpha(boundaries, look, observed, min(least, _MOST)))
        found.append(least)
    return found


def _least_alpha(boundaries: Callable[[float], Boundaries], look: int, z: float, most: float) -> float:
    def excess(level: float) -> float:
        try:
            return z - min(float(boundaries(float(ndtr(level))).efficacy[look]), 1e3)
        except DesignError:  # its interim looks alone would spend more than this
            return -1e3

    # No boundary is below the nominal critical value, so alpha is at least the nominal p.
    low, high = max(-z, float(ndtri(_LEAST))), float(ndtri(most))
    if low > high or excess(high) < 0:
        return 1.0
    return float(ndtr(low if excess(low) >= 0 else root_between(excess, low, high, 1e-9)))
