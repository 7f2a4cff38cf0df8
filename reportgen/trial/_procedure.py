"""The charter's testing procedure, and each comparison's plan under it."""

from dataclasses import replace

from scipy.special import ndtri

from reportgen.errors import InputError, Problem, _raise_any
from reportgen.stats.multiplicity import Graph
from reportgen.stats.sequential import HaybittlePeto
from reportgen.trial._calendar import Calendar, solve_calendar
from reportgen.trial._model import PRIMARY, Question, Study
from reportgen.trial._narrowing import narrowed, questions, role_of
from reportgen.trial._plan import Plan, solve_plan


def hypothesis(study: Study, name: str) -> Question | None:
    """With one treatment, the endpoint's key is enough."""
    endpoint, slash, arm = (part.strip() for part in name.partition("/"))
    if not slash and len(study._treatments) == 1:
        arm = next(iter(study._treatments))
    return question if (question := Question(endpoint, arm)) in questions(study) else None


def is_named_for_testing(study: Study, question: Question) -> bool:
    """It is primary, has a rule of its own, or is needed for stopping. A rule that it inherits does not count."""
    if role_of(study, question.endpoint) == "primary":
        return True
    if study.endpoints[question.endpoint].design._given() & {"efficacy", "futility"}:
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
        return [Question(PRIMARY, arm) for arm in study._treatments]
    return []


def family_alpha(study: Study) -> float:
    """One-sided: a two-sided design passes half of its alpha round."""
    return (study.design.alpha or 0.025) / (study.design.sides or 1)


def first_plans(study: Study) -> list[Plan]:
    """One for each comparison. Raises `InputError` with the problems of all."""
    plans, problems = [], list[Problem]()
    for question in questions(study):
        try:
            plans.append(first_plan(study, question))
        except InputError as error:
            problems += error.problems
    _raise_any(problems)
    solve_calendar(plans)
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
    return solve_calendar([first_plan(study, Question(PRIMARY, arm)) for arm in study._treatments])


def plan_at(plan: Plan, alpha: float) -> Plan:
    """The same plan at another one-sided alpha."""
    if abs(alpha * plan.sides / plan.alpha - 1) < 1e-12:
        return plan
    study = _at_alpha(plan.study, alpha)
    if plan.projected_size:
        return _projected(study, plan.projected_size)
    return solve_plan(_with_size(study, plan.size))


def projected_to(plan: Plan, size: int) -> Plan:
    """With the boundaries that it would have at a size that it is expected to reach. It still has no planned size."""
    return _projected(plan.study, size)


def _projected(study: Study, size: int) -> Plan:
    solved = solve_plan(_with_size(study, size))
    return replace(solved, study=study, spec=study.design, exact_size=None, projected_size=size)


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
