"""Graphs that pass alpha from a rejected hypothesis to others (Bretz and others, 2009; Maurer and Bretz, 2013)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import Self

from scipy.special import ndtr, ndtri

from reportgen.errors import DesignError
from reportgen.stats import _checks as check
from reportgen.stats._numerics import bracketed_root
from reportgen.stats.sequential._amended import AmendedDesign
from reportgen.stats.sequential._design import Design, solve_design
from reportgen.stats.sequential._rules import HaybittlePeto, Spending, StoppingRule, Unified

_LEAST, _MOST = 1e-250, 0.4999
_ROUNDING = 1e-9


def sequential_p_values(
    rule: StoppingRule,
    fractions: Sequence[float],
    z: Sequence[float | None],
    *,
    final: bool = False,
    spent_by: Sequence[float] | None = None,
    amended: AmendedDesign | None = None,
) -> list[float]:
    """For each look held, the least one-sided alpha at which it or an earlier one would have crossed.

    Args:
        rule: Only its timing and efficacy rule are used. That must be one that can be solved at another alpha:
            none, `Spending`, `Unified` or `HaybittlePeto`.
        fractions: The information at each look held, as a fraction of the planned maximum.
        z: The statistic at each look, which is positive for benefit; None at a look with no test.
        final: Whether the last of these looks is the final analysis, which spends all the error left.
        spent_by: The fractions that govern the spending, if they are another endpoint's.
        amended: The design, if the `rule` came by an amendment and the first looks were held under another.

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
    if rule.efficacy is None and amended is None:
        found = [1.0] * len(z)
        if final and z and z[-1] is not None:
            found[-1] = float(ndtr(-z[-1]))
        return found
    design_at = _amended_by_alpha(amended) if amended else _designs_by_alpha(rule)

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
    alone = replace(rule, futility=None, binding=False, sides=1, alpha=rule.one_sided_alpha, beta=0.1)
    if not isinstance(rule.efficacy, Spending):
        return lambda alpha: solve_design(replace(alone, alpha=alpha), information=1.0)
    # A spending function needs nothing of the planned boundaries, so they are not solved afresh.
    unplanned = solve_design(replace(alone, timing=(1.0,)), information=1.0)
    return lambda alpha: replace(unplanned, rule=replace(alone, alpha=alpha))


def _amended_by_alpha(design: Design) -> Callable[[float], Design]:
    own = _designs_by_alpha(design.rule)
    if not isinstance(design, AmendedDesign):
        return own
    before = _amended_by_alpha(design.before) if design.before else lambda _: None
    return lambda alpha: AmendedDesign.of(own(alpha), before(alpha), design.held, design.stretch)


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


@dataclass(frozen=True)
class Verdict:
    """`alpha` is what the hypothesis holds or, if it is rejected, held then. Looks count from 1."""

    alpha: float
    sequential_p: float
    adjusted_p: float
    rejected_at: int | None

    @property
    def rejected(self) -> bool:
        return self.rejected_at is not None


@dataclass(frozen=True)
class Graph:
    """How alpha is shared among hypotheses, and passed on.

    Args:
        weights: Each hypothesis's share of alpha. One that is named only in `passes` starts with none.
        passes: `passes[a][b]` is the share of a's alpha that goes to b when a is rejected.

    Example:
        >>> Graph({"death": 1}, passes={"death": {"relapse": 1}}).hypotheses
        ['death', 'relapse']
    """

    weights: Mapping[str, float]
    passes: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", _shares("the weights", self.weights))
        passes = {}
        for name, row in check.named("passes", self.passes).items():
            passes[name] = _shares(f"the shares that {name} passes", row)
            if passes[name].get(name):
                raise DesignError(f"{name} cannot pass alpha to itself")
        object.__setattr__(self, "passes", passes)

    @classmethod
    def fixed_sequence(cls, hypotheses: Sequence[str]) -> Self:
        """Each is tested only once all before it are rejected.

        Args:
            hypotheses: Their names, in the order of testing.

        Returns:
            The graph.

        Example:
            >>> Graph.fixed_sequence(["death", "relapse"]).weights
            {'death': 1.0, 'relapse': 0.0}
        """
        hypotheses = _distinct(hypotheses)
        weights = dict.fromkeys(hypotheses, 0.0)
        weights[hypotheses[0]] = 1.0
        return cls(weights, {name: {following: 1.0} for name, following in pairwise(hypotheses)})

    @classmethod
    def holm(cls, hypotheses: Sequence[str]) -> Self:
        """Equal shares, and a rejected hypothesis's goes equally to the rest.

        Args:
            hypotheses: Their names.

        Returns:
            The graph.

        Example:
            >>> Graph.holm(["death", "relapse"]).weights
            {'death': 0.5, 'relapse': 0.5}
        """
        hypotheses = _distinct(hypotheses)
        passes = {a: {b: 1 / (len(hypotheses) - 1) for b in hypotheses if b != a} for a in hypotheses}
        return cls(dict.fromkeys(hypotheses, 1 / len(hypotheses)), passes)

    @property
    def hypotheses(self) -> list[str]:
        named = (name for source, row in self.passes.items() for name in (source, *row))
        return list(dict.fromkeys((*self.weights, *named)))

    def without(self, *rejected: str) -> "Graph":
        """The graph that is left when these are rejected, in any order.

        Args:
            rejected: The names of hypotheses in this graph.

        Returns:
            A graph of the others, with the alpha passed on.

        Example:
            >>> Graph.holm(["death", "relapse"]).without("death").weights
            {'relapse': 1.0}
        """
        weights = {name: self.weights.get(name, 0.0) for name in self.hypotheses}
        passes = {name: dict(self.passes.get(name, {})) for name in weights}
        for gone in rejected:
            check.one_of("each of rejected", gone, weights)
            freed, onward = weights.pop(gone), passes.pop(gone)
            for name, row in passes.items():
                weights[name] += freed * onward.get(name, 0.0)
                if through := row.pop(gone, 0.0):
                    row |= {to: row.get(to, 0.0) + through * share for to, share in onward.items() if to != name}
                    # What would come straight back is shared out again; the sum guards against rounding.
                    kept = max(1 - through * onward.get(name, 0.0), sum(row.values()))
                    passes[name] = {to: share / kept for to, share in row.items() if share}
        return Graph(weights, passes)

    def most_weight(self, hypothesis: str) -> float:
        """Its share if every other hypothesis is rejected."""
        return min(self.without(*(name for name in self.hypotheses if name != hypothesis)).weights[hypothesis], 1.0)

    def adjusted_p_values(self, p: Mapping[str, float]) -> dict[str, float]:
        """For each hypothesis, the least familywise alpha at which it is rejected."""
        graph, adjusted, level = self.without(), dict.fromkeys(self.hypotheses, 1.0), 0.0
        while name := graph.easiest(p):
            level = adjusted[name] = min(max(level, p[name] / graph.weights[name]), 1.0)
            graph = graph.without(name)
        return adjusted

    def test(self, looks: Sequence[Mapping[str, float]], alpha: float = 0.025) -> dict[str, Verdict]:
        """Test the hypotheses look by look.

        Args:
            looks: For each look, the one-sided sequential p-values by name. A hypothesis that a look omits keeps its
                last, or else 1.
            alpha: The familywise error, one-sided.

        Returns:
            A verdict for each hypothesis.

        Example:
            >>> verdicts = Graph.holm(["death", "relapse"]).test([{"death": 0.2, "relapse": 0.01}, {"death": 0.02}])
            >>> verdicts["relapse"].rejected_at, verdicts["death"].rejected_at
            (1, 2)
        """
        check.probability("alpha", alpha)
        graph, p, rejected = self.without(), dict.fromkeys(self.hypotheses, 1.0), {}
        for number, found in enumerate(check.listed("looks", looks), 1):
            for hypothesis, value in check.named("each of looks", found).items():
                check.one_of("each name in looks", hypothesis, p)
                check.share(f"the p-value of {hypothesis} in looks", value)
                p[hypothesis] = min(p[hypothesis], value)
            while (name := graph.easiest(p)) and p[name] <= alpha * graph.weights[name]:
                rejected[name], graph = (alpha * graph.weights[name], number), graph.without(name)
        adjusted = self.adjusted_p_values(p)
        verdicts = {}
        for name in p:
            if name in rejected:
                level, look = rejected[name]
                verdicts[name] = Verdict(level, p[name], adjusted[name], look)
            else:
                verdicts[name] = Verdict(alpha * graph.weights[name], p[name], adjusted[name], None)
        return verdicts

    def easiest(self, p: Mapping[str, float]) -> str | None:
        holding = [name for name, weight in self.weights.items() if weight > 0]
        return min(holding, key=lambda name: p[name] / self.weights[name], default=None)


def _shares(name: str, given: Mapping[str, float]) -> dict[str, float]:
    shares = check.named(name, given)
    try:
        total = sum(shares.values())
    except TypeError:
        raise DesignError(f"{name} must be numbers, but are {shares}") from None
    if min(shares.values(), default=0) < 0 or not total <= 1 + _ROUNDING:
        raise DesignError(f"{name} must be 0 or more, and add up to at most 1; they add up to {total:g}")
    return shares


def _distinct(hypotheses: Sequence[str]) -> list[str]:
    names = check.listed("hypotheses", hypotheses)
    if not names or len(set(names)) < len(names):
        raise ValueError(f"hypotheses must be one or more names that all differ, but is {names}")
    return names
