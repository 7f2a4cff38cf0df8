"""A design under other assumptions: the size that each would need, and the power left at the size chosen."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

from reportgen.errors import InputError
from reportgen.trial._check_design import check_design
from reportgen.trial._design_spec import DesignSpec
from reportgen.trial._plan import Plan, solve_design_block

# Without scenarios in the file, each assumption is tried this much smaller and larger.
STEP = 0.2
_NO_RULES = {"efficacy": None, "futility": None, "timing": (1.0,)}


@dataclass(frozen=True)
class Scenario:
    """`power` is at the chosen size. One that cannot be solved has a `problem`, and no size."""

    values: dict[str, float]
    size: int | None = None
    power: float | None = None
    problem: str | None = None


@dataclass(frozen=True)
class Scenarios:
    """Of one plan, which has a size and a power."""

    plan: Plan
    _found: dict[tuple[tuple[str, float], ...], Scenario] = field(default_factory=dict, compare=False)
    _inflations: dict[float, float] = field(default_factory=dict, compare=False)

    @staticmethod
    def of(plan: Plan) -> "Scenarios | None":
        return Scenarios(plan) if plan.size and plan.unit_variance and plan.attained[1] is not None else None

    @property
    def grid(self) -> Mapping[str, Sequence[float]]:
        return {str(key): values for key, values in self.plan.stated.scenarios.items()} or self._about_the_plan

    @cached_property
    def rows(self) -> list[Scenario]:
        """Every combination, with the first key varying slowest."""
        return [self._solved(dict(zip(self.grid, values, strict=True))) for values in product(*self.grid.values())]

    def is_planned(self, values: Mapping[str, float]) -> bool:
        planned = dict(self.plan.stated) | {"power": self.plan.stated.power or 0.9}
        return all(value == planned[key] for key, value in values.items())

    @cached_property
    def one_at_a_time(self) -> list[Scenario]:
        """Each assumption a step the wrong way, with the others as planned. The one that costs most power is first.

        Empty if the weaker effect cannot be solved, since that may be the one.
        """
        worst = {}
        for key, (low, _, high) in self._about_the_plan.items():
            rows = [self._solved({key: value}) for value in ((low,) if key == "alternative" else (low, high))]
            if lower := [row for row in rows if row.power and row.power < (self.plan.attained[1] or 0)]:
                worst[key] = min(lower, key=lambda row: row.power or 0)
        return sorted(worst.values(), key=lambda row: row.power or 0) if "alternative" in worst else []

    @cached_property
    def _about_the_plan(self) -> dict[str, tuple[float, float, float]]:
        stated, scale, grid = self.plan.stated, self.plan.scale, {}
        if rate := stated.control_rate:
            step = STEP * min(rate, 1 - rate)
            grid["control_rate"] = _about(rate, rate - step, rate + step)
        if sd := stated.sd:
            grid["sd"] = _about(sd, (1 - STEP) * sd, (1 + STEP) * sd)
        assert stated.alternative is not None
        effect = scale.internal(stated.alternative)
        weaker, stronger = (scale.natural(effect * factor) for factor in (1 - STEP, 1 + STEP))
        return grid | {"alternative": _about(stated.alternative, weaker, stronger)}

    def _solved(self, values: dict[str, float]) -> Scenario:
        changed = tuple((key, value) for key, value in values.items() if not self.is_planned({key: value}))
        if changed not in self._found:
            self._found[changed] = self._solved_afresh(dict(changed))
        return replace(self._found[changed], values=values)

    def _solved_afresh(self, values: dict[str, float]) -> Scenario:
        if not values and self.plan.spec.size is None:
            return Scenario(values, self.plan.size, self._power(self.plan))
        unsized: dict[str, object] = {"size": None, "sizes": None, "candidates": {}, "scenarios": {}, "harm": None}
        if self.plan.stated.harm:  # it leaves the size alone, but makes the test one-sided
            unsized |= {"alpha": self.plan.alpha, "sides": 1}
        spec = self.plan.stated.model_copy(update=unsized | {"reestimation": None} | values)
        if problem := self._objection(spec):
            return Scenario(values, problem=problem)
        try:
            needed, inflation = self._needed(spec)
        except InputError as error:
            return Scenario(values, problem=error.problems[0].cause)
        assert needed.exact_size is not None
        return Scenario(values, math.ceil(needed.exact_size * inflation - 1e-9), self._power(needed))

    def _objection(self, spec: DesignSpec) -> str | None:
        if spec.control_rate is not None and not 0 < spec.control_rate < 1:
            return "a rate must be between 0 and 1"
        if spec.sd is not None and spec.sd <= 0:
            return "a standard deviation must be above 0"
        if spec.power is not None and not self.plan.alpha < spec.power < 1:
            return "a power must be between alpha and 1"
        scale, effect = self.plan.scale, spec.alternative or 0.0
        if scale.objection(effect):
            return f"the {scale.measure.label} cannot have this value"
        if scale.internal(effect) <= 0:
            return "this effect is no better than the null value"
        if spec.control_rate and not 0 < (rate := scale.measure.treatment_rate(spec.control_rate, effect)) < 1:
            return f"the rate on treatment would be {100 * rate:.4g}%"
        if next(iter(check_design(spec, scale)), None):
            return "the stopping rule is written for the planned size and assumptions"
        return None

    def _plan_for(self, spec: DesignSpec) -> Plan:
        return solve_design_block(self.plan.study, spec, ("design", "scenarios"))

    def _needed(self, spec: DesignSpec) -> tuple[Plan, float]:
        """A plan, and the factor on its size. A rule on the z scale has one factor for each power, found once."""
        if self.plan.counts or any(rule and rule.probability for rule in (spec.efficacy, spec.futility)):
            return self._plan_for(spec), 1.0
        fixed, power = self._plan_for(spec.model_copy(update=_NO_RULES)), spec.power or 0.9
        if power not in self._inflations:
            self._inflations[power] = (self._plan_for(spec).exact_size or 0) / (fixed.exact_size or 1)
        return fixed, self._inflations[power]

    def _power(self, truth: Plan) -> float:
        """Of the trial as chosen, with its own boundaries, if this plan's assumptions are the true ones."""
        chosen = self.plan
        assert chosen.size and truth.alternative is not None and truth.unit_variance
        if chosen.counts:
            return float(chosen.crossing(truth.alternative).power[0])
        assert chosen.design and truth.design
        information, boundaries = chosen.size / truth.unit_variance, chosen.design.boundaries
        if not chosen.has_two_variances:
            return min(boundaries.power_at(truth.alternative * math.sqrt(information)), 1.0)
        return replace(truth.design, rule=chosen.design.rule, boundaries=boundaries, information=information).power or 0


def _about(planned: float, one: float, other: float) -> tuple[float, float, float]:
    """With the outer two rounded to two figures of their distance from the planned value."""
    decimals = 1 - math.floor(math.log10(abs(one - planned) or 1))
    return round(one, decimals), planned, round(other, decimals)
