"""The charter's testing procedure, each comparison's plan under it, and the size over all arms.

A solved size is solved afresh at every run, so a trial that has begun is reminded to write it down.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from scipy.special import ndtri

from reportgen.errors import InputError, Problem, raise_any
from reportgen.stats.multiplicity import DunnettDesign, Graph
from reportgen.stats.sequential import Design, HaybittlePeto
from reportgen.trial._amendments import in_force
from reportgen.trial._calendar import Calendar, solve_calendar
from reportgen.trial._model import PRIMARY, Question, Study
from reportgen.trial._narrowing import giver_of, narrowed, questions, role_of
from reportgen.trial._plan import Plan, solve_plan

# Boundaries on the z scale are the same at any size.
_ANY_SIZE = 1000


def hypothesis(study: Study, name: str) -> Question | None:
    """With one treatment, the endpoint's key is enough."""
    endpoint, slash, arm = (part.strip() for part in name.partition("/"))
    if not slash and len(study.treatment_arms) == 1:
        arm = next(iter(study.treatment_arms))
    return question if (question := Question(endpoint, arm)) in questions(study) else None


def is_named_for_testing(study: Study, question: Question) -> bool:
    """It is primary, has a rule of its own, or is needed for stopping. A rule that it inherits does not count."""
    if role_of(study, question.endpoint) == "primary":
        return True
    if study.endpoints[question.endpoint].design.given_keys() & {"efficacy", "futility"}:
        return True
    return question in [hypothesis(study, name) for name in study.design.stop_needs]


def graph_of(study: Study) -> Graph | None:
    """Its hypotheses are named endpoint/arm."""
    spec = study.design.multiplicity
    if spec is None or spec.procedure == "dunnett":
        return None

    def full(name: str) -> str:
        return str(hypothesis(study, name))

    if spec.procedure == "graph":
        passes = {full(name): {full(to): share for to, share in row.items()} for name, row in spec.passes.items()}
        return Graph({full(name): weight for name, weight in spec.weights.items()}, passes)
    return (Graph.holm if spec.procedure == "holm" else Graph.fixed_sequence)([full(name) for name in spec.hypotheses])


def under_dunnett(study: Study) -> list[Question]:
    if study.design.multiplicity and study.design.multiplicity.procedure == "dunnett":
        return [Question(PRIMARY, arm) for arm in study.treatment_arms]
    return []


def family_alpha(study: Study) -> float:
    """One-sided: a two-sided design passes half of its alpha round."""
    return (study.design.alpha or 0.025) / (study.design.sides or 1)


def first_plans(study: Study) -> list[Plan]:
    """One for each comparison, in force at its last look. Raises `InputError` with the problems of all."""
    plans, problems = [], list[Problem]()
    for question in questions(study):
        try:
            plans.append(in_force(first_plan(study, question)))
        except InputError as error:
            problems += error.problems
    raise_any(problems)
    solve_calendar([plan.at_outset for plan in plans])
    return plans


def first_plan(study: Study, question: Question) -> Plan:
    """At the alpha that the hypothesis starts with or, if that is none, at the most that it could get."""
    narrow, graph = narrowed(study, question), graph_of(study)
    if graph and (name := str(question)) in graph.hypotheses:
        narrow = _at_alpha(narrow, family_alpha(study) * (graph.weights.get(name) or graph.most_weight(name)))
    return solve_plan(narrow)


def calendar_of(study: Study) -> Calendar | None:
    """The whole trial's patients and months, if the design gives the means to solve them."""
    if study.design.calendar is None:
        return None
    return solve_calendar([first_plan(study, Question(PRIMARY, arm)) for arm in study.treatment_arms])


def plan_at(plan: Plan, alpha: float) -> Plan:
    """The same plan at another one-sided alpha."""
    if abs(alpha * plan.sides / plan.alpha - 1) < 1e-12:
        return plan

    def solve(each: Plan) -> Plan:
        study = _at_alpha(each.study, alpha)
        if each.borrowed_scale:
            return _on_scale(study, each.borrowed_scale)
        return solve_plan(_with_size(study, each.size))

    return _throughout(plan, solve)


def with_borrowed_scale(plan: Plan, size: int) -> Plan:
    """With boundaries whose fractions are of this size. It still has no planned size, and predicts nothing from it."""
    return _throughout(plan, lambda each: _on_scale(each.study, size))


def _throughout(plan: Plan, solve: Callable[[Plan], Plan]) -> Plan:
    """The plan, and each that was in force before it, solved again."""
    if plan.before is None:
        return solve(plan)
    before = _throughout(plan.before, solve)
    alone = replace(plan, study=plan.study.model_copy(update={"design": plan.spec}))
    return replace(solve(alone), study=before.study, before=before, amendment=plan.amendment)


def _on_scale(study: Study, size: int) -> Plan:
    solved = solve_plan(_with_size(study, size))
    return replace(solved, study=study, spec=study.design, exact_size=None, borrowed_scale=size)


def _with_size(study: Study, size: int | None) -> Study:
    return study.model_copy(update={"design": study.design.model_copy(update={"size": size})})


def _at_alpha(study: Study, alpha: float) -> Study:
    sides = study.design.sides or 1
    changes: dict[str, object] = {"alpha": alpha * sides, "sides": sides}
    rule, nominal = study.design.efficacy, -float(ndtri(alpha))
    # A share of alpha may be so small that the interim z would be easier to reach than the final one.
    if rule and rule.rule == "haybittle_peto" and nominal > (rule.z if isinstance(rule.z, float) else HaybittlePeto.z):
        changes["efficacy"] = rule.model_copy(update={"z": nominal})
    return study.model_copy(update={"design": study.design.model_copy(update=changes)})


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
    whole, name = plan.study.whole, str(plan.study.question)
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
    primary = [plan for plan in plans if plan.study.question.endpoint == PRIMARY]
    sizes, ratio = [plan.size or 0 for plan in primary], primary[0].spec.allocation
    if not all(sizes):
        return None
    return math.ceil((max(sizes) + ratio * sum(sizes)) / (1 + ratio) - 1e-9)


def size_reminder(plan: Plan) -> str | None:
    """For a trial that has held a look."""
    plan = plan.at_outset
    if plan.spec.size is not None or plan.size is None:
        return None
    unit, endpoint = plan.scale.measure.unit, plan.study.question.endpoint
    key = "design.size" if endpoint == PRIMARY else f"endpoints.{endpoint}.design.size"
    text = (
        f"A look has been held, but {key} is not recorded; it is now solved as {plan.size:,} {unit}. "
        f"Record the charter's figure as {key}, so that no change of method can move the boundaries."
    )
    if len(plan.study.whole.treatment_arms) > 1:
        text += " It is the size of one comparison: a treatment and its controls."
    return text


def size_reminders(plans: Sequence[Plan]) -> list[str]:
    """One for each endpoint that has had a look. Its arms share the key, so that of the largest size is given."""
    by_endpoint: dict[str, list[Plan]] = {}
    for plan in plans:
        if plan.study.looks:
            by_endpoint.setdefault(plan.study.question.endpoint, []).append(plan)
    largest = (max(arms, key=lambda plan: plan.size or 0) for arms in by_endpoint.values())
    return [text for plan in largest if (text := size_reminder(plan))]


def look_size_key(study: Study, look: int, key: str = "size") -> str:
    """Where the trial file records the size that one comparison had at a look."""
    whole, (endpoint, arm) = study.whole, study.question
    endpoint = giver_of(whole, whole.looks[look - 1], endpoint)
    place = f"looks[{look}]" if endpoint == PRIMARY else f"looks[{look}].endpoints.{endpoint}"
    return f"{place}.treatments.{arm}.{key}" if whole.trial.treatments else f"{place}.{key}"


def size_reminder_for(study: Study) -> str | None:
    sized = [
        spec.design.size is not None or (spec.design.alternative is None and not spec.same_as)
        for spec in study.endpoints.values()
    ]
    if not study.looks or (study.design.size is not None and all(sized)):
        return None
    try:
        return " ".join(size_reminders(first_plans(study))) or None
    except InputError:
        return None  # a design that cannot be solved is reported where the trial is vetted
