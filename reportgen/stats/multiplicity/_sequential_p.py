"""The least alpha at which a hypothesis would have crossed its boundary by each look."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from scipy.special import ndtr, ndtri

from reportgen.errors import DesignError
from reportgen.stats import _checks as check
from reportgen.stats._numerics import bracketed_root
from reportgen.stats.sequential import Design, HaybittlePeto, Spending, StoppingRule, Unified, solve_design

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

    Args:
        rule: Only its timing and efficacy rule are used. That must be one that can be solved at another alpha:
            none, `Spending`, `Unified` or `HaybittlePeto`.
        fractions: The information at each look held, as a fraction of the planned maximum.
        z: The statistic at each look, which is positive for benefit; None at a look with no test.
        final: Whether the last of these looks is the final analysis, which spends all the error left.
        spent_by: The fractions that govern the spending, if they are another endpoint's.

    Returns:
        A p-value for each look. It is 1 where no alpha below a half would do.

    Example:
        >>> rule = StoppingRule([0.5, 1], Spending())
        >>> [round(p, 3) for p in sequential_p_values(rule, fractions=[0.5], z=[2.9626])]
        [0.025]
    """
    check_follows_alpha(rule)
    fractions, z = checked_looks(fractions, z)
    if spent_by is not None:
        spent_by = check.each("spent_by", spent_by, check.not_negative)
        check.same_length(fractions=fractions, spent_by=spent_by)
    if rule.efficacy is None:
        found = [1.0] * len(z)
        if final and z and z[-1] is not None:
            found[-1] = float(ndtr(-z[-1]))
        return found
    design_at = _designs_by_alpha(rule)

    def beyond(look: int, observed: float, alpha: float) -> float:
        try:
            design = design_at(alpha)
        except DesignError:  # its interim looks alone would spend more than this
            return -1e3
        held = look + 1
        spent_so_far = None if spent_by is None else spent_by[:held]
        bounds = design.at_looks(fractions[:held], final=final and held == len(z), spent_by=spent_so_far)
        return observed - float(bounds.efficacy[look])

    found, least = [], 1.0
    for look, observed in enumerate(z):
        if observed is not None:
            # No boundary is below the nominal critical value, so alpha is at least the nominal p.
            least = min(least, least_alpha(partial(beyond, look, observed), float(ndtr(-observed)), least))
        found.append(least)
    return found


def _designs_by_alpha(rule: StoppingRule) -> Callable[[float], Design]:
    """From a one-sided alpha to the design that has only this rule's efficacy boundary."""
    alone = replace(rule, futility=None, binding=False, sides=1, alpha=rule._one_sided, beta=0.1)
    if not isinstance(rule.efficacy, Spending):
        return lambda alpha: solve_design(replace(alone, alpha=alpha), information=1.0)
    # A spending function needs nothing of the planned boundaries, so they are not solved afresh.
    unplanned = solve_design(replace(alone, timing=(1.0,)), information=1.0)
    return lambda alpha: replace(unplanned, rule=replace(alone, alpha=alpha))


def checked_looks(
    fractions: Sequence[float], z: Sequence[float | None]
) -> tuple[Sequence[float], Sequence[float | None]]:
    fractions, z = check.each("fractions", fractions, check.not_negative), check.listed("z", z)
    if len(fractions) != len(z):
        raise DesignError(f"give one z for each fraction; fractions has {len(fractions)}, and z has {len(z)}")
    check.each("z", [value for value in z if value is not None], check.number)
    return fractions, z


def check_follows_alpha(rule: StoppingRule) -> None:
    check.instance("rule", rule, StoppingRule)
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
