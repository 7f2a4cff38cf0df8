"""The least alpha at which a hypothesis would have crossed its boundary by each look."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from scipy.special import ndtr, ndtri

from reportgen.errors import DesignError
from reportgen.stats._numerics import bracketed_root
from reportgen.stats.sequential import HaybittlePeto, Spending, StoppingRule, Unified, solve_design

_LEAST, _MOST = 1e-250, 0.4999


def sequential_p_values(
    rule: StoppingRule,
    fractions: Sequence[float],
    z: Sequence[float | None],
    *,
    final: bool = False,
    spent_by: Sequence[float] | None = None,
) -> list[float]:
    """For each look held, the least one-sided alpha at which it or an earlier one would have crossed.

    `z` is positive for benefit, and None at a look with no test. The answer is 1 where no alpha below a half would do.
    Only the timing and the efficacy rule are used, and the rule must be one that can be solved at another alpha:
    none, `Spending`, `Unified` or `HaybittlePeto`. The other arguments are as in `Design.at_looks`.
    """
    check_follows_alpha(rule)
    if len(fractions) != len(z):
        raise DesignError("give one z for each fraction")
    if rule.efficacy is None:
        last = len(z) - 1 if final else None
        return [float(ndtr(-value)) if look == last and value is not None else 1.0 for look, value in enumerate(z)]
    alone = replace(rule, futility=None, binding=False, sides=1, alpha=rule._one_sided, beta=0.1)
    # A spending function needs nothing of the planned boundaries, so they are not solved afresh.
    spending = isinstance(rule.efficacy, Spending) and solve_design(replace(alone, timing=(1.0,)), information=1.0)

    def beyond(look: int, observed: float, alpha: float) -> float:
        at_alpha, held = replace(alone, alpha=alpha), look + 1
        try:
            design = replace(spending, rule=at_alpha) if spending else solve_design(at_alpha, information=1.0)
        except DesignError:  # its interim looks alone would spend more than this
            return -1e3
        bounds = design.at_looks(
            fractions[:held], final=final and held == len(z), spent_by=None if spent_by is None else spent_by[:held]
        )
        return observed - float(bounds.efficacy[look])

    found, least = [], 1.0
    for look, observed in enumerate(z):
        if observed is not None:
            # No boundary is below the nominal critical value, so alpha is at least the nominal p.
            least = min(least, least_alpha(partial(beyond, look, observed), float(ndtr(-observed)), least))
        found.append(least)
    return found


def check_follows_alpha(rule: StoppingRule) -> None:
    if not isinstance(rule.efficacy, Spending | Unified | HaybittlePeto | None):
        raise DesignError("this efficacy rule does not depend on alpha, so alpha cannot be passed to it")


def least_alpha(beyond: Callable[[float], float], least: float, most: float = 1.0, tolerance: float = 1e-9) -> float:
    """Where the distance beyond the boundary, which rises with alpha, reaches 0; or 1 if it does not by `most`."""

    def excess(level: float) -> float:
        return min(max(beyond(float(ndtr(level))), -1e3), 1e3)

    low, high = float(ndtri(max(least, _LEAST))), float(ndtri(min(most, _MOST)))
    if low > high or (at_high := excess(high)) < 0:
        return 1.0
    if (at_low := excess(low)) >= -tolerance:
        return float(ndtr(low))
    return float(ndtr(bracketed_root(excess, low, high, at_low, at_high, tolerance)))
