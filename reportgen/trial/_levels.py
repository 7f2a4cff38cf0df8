"""What the plan gives each hypothesis, at its first alpha and at the most; and the size over all arms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from reportgen.stats.multiplicity._dunnett import DunnettDesign
from reportgen.stats.sequential import Design
from reportgen.trial._model import PRIMARY
from reportgen.trial._plan import Plan, solve_plan
from reportgen.trial._procedure import family_alpha, graph_of, plan_at

# Boundaries on the z scale are the same at any size.
_ANY_SIZE = 1000


@dataclass(frozen=True)
class Level:
    """One comparison at one one-sided `alpha`."""

    alpha: float
    plan: Plan

    @property
    def power(self) -> float | None:
        return self.plan.attained[1]

    @cached_property
    def design(self) -> Design | None:
        """With no planned size it has the efficacy boundaries alone, on the z scale, if those do not need one."""
        plan, rule = self.plan, self.plan.spec.efficacy
        if plan.open_ended:
            return plan.open_ended
        if plan.design or plan.counts or plan.scale.measure.arms == 1 or (rule and rule.probability is not None):
            return plan.design
        spec = plan.spec.model_copy(update={"size": _ANY_SIZE, "futility": None, "alternative": None, "test": None})
        return solve_plan(plan.study.model_copy(update={"design": spec})).design


def levels(plan: Plan) -> tuple[Level | None, Level]:
    """From a comparison's first plan. The first is None if the hypothesis starts with no alpha."""
    whole, name = plan.study._whole, str(plan.study._question)
    if (graph := graph_of(whole)) is None or name not in graph.hypotheses:
        shared = isinstance(plan.design, DunnettDesign) and plan.design.alpha_for_one
        only = Level(shared or (plan.attained[0] or plan.alpha) / plan.sides, plan)
        return only, only
    first, most = (family_alpha(whole) * weight for weight in (graph.weights.get(name, 0.0), graph.most_weight(name)))
    if math.isclose(first, most):
        only = Level(first, plan)
        return only, only
    return Level(first, plan) if first else None, Level(most, plan_at(plan, most))


def whole_size(plans: Sequence[Plan]) -> int | None:
    """Of the primary endpoint, over all the arms, if they share every control; events are split as under no effect."""
    primary = [plan for plan in plans if plan.study._question.endpoint == PRIMARY]
    sizes, ratio = [plan.size or 0 for plan in primary], primary[0].spec.allocation
    if not all(sizes):
        return None
    return math.ceil((max(sizes) + ratio * sum(sizes)) / (1 + ratio) - 1e-9)
