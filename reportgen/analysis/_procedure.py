"""What the comparisons take from each other: the time that each spends by, and its alpha under the procedure."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._look import Look
from reportgen.analysis.monitoring._monitor import Timing, ZMonitor
from reportgen.errors import InputError
from reportgen.stats.multiplicity import DunnettDesign, Verdict, sequential_p_values
from reportgen.trial import Question, Study, family_alpha, graph_of, lender_of, plan_at, projected_to, under_dunnett


def under_the_procedure(study: Study, comparisons: Sequence[Comparison]) -> list[Comparison]:
    """With the information that each spends by, the alpha that it holds and the verdict on it."""
    found = {each.question: each for each in with_spending_times(comparisons)}
    if rivals := under_dunnett(study):
        found |= {each.question: each for each in _by_dunnett(study, [found[question] for question in rivals])}
    elif graph := graph_of(study):
        at_looks: list[dict[str, float]] = [{} for _ in study.looks]
        tested = {str(question): each for question, each in found.items() if str(question) in graph.hypotheses}
        for name, each in tested.items():
            for look, p in zip(each.tested_looks, _sequential_ps(each), strict=True):
                at_looks[look.number - 1][name] = p
        for name, verdict in graph.test(at_looks, family_alpha(study)).items():
            found[tested[name].question] = _holding(tested[name], verdict)
    return list(found.values())


def _holding(comparison: Comparison, verdict: Verdict) -> Comparison:
    comparison, rule = replace(comparison, verdict=verdict, first_plan=comparison.plan), comparison.plan.spec.efficacy
    if not verdict.alpha:
        return replace(comparison, can_be_tested=False)
    try:
        return replace(comparison, plan=plan_at(comparison.plan, verdict.alpha))
    except InputError:
        # Haybittle-Peto's interim looks alone would spend more than it holds. Its sequential p takes the same view.
        if rule and rule.adjust_final and not verdict.rejected:
            return replace(comparison, can_be_tested=False)
        raise


def _share_by(number: int, comparison: Comparison) -> float:
    """The share of its planned size that a comparison had at a look of the whole trial."""
    held = [look for look in comparison.tested_looks if look.number <= number]
    if held and held[-1].spec.final:
        return 1.0
    size = comparison.plan.size or comparison.plan.spec.size
    return (held[-1].held_at or 0) / size if held and size else 0.0


def with_spending_times(comparisons: Sequence[Comparison]) -> list[Comparison]:
    """Each that spends its alpha by another endpoint's progress is given that progress."""
    found = {each.question: each for each in comparisons}
    return [_spending(each, found) for each in comparisons]


def _spending(comparison: Comparison, found: dict[Question, Comparison]) -> Comparison:
    lender, looks = lender_of(comparison.study.whole, comparison.question.endpoint), comparison.tested_looks
    if lender is None or not looks:
        return comparison
    spent_by = [_share_by(look.number, found[Question(lender, comparison.question.arm)]) for look in looks]
    if looks[-1].spec.final:
        spent_by[-1] = max(spent_by[-1], 1.0)
    plan, sizes = comparison.plan, [look.held_at or 0 for look in looks]
    fractions = None
    if sizes[-1] and spent_by[-1]:
        # It is expected to end with what it has now, over the share of the other endpoint that is done.
        fractions = [size * spent_by[-1] / sizes[-1] for size in sizes]
        if not plan.size:
            plan = projected_to(plan, math.ceil(sizes[-1] / spent_by[-1]))
    elif sizes[-1] and plan.size:  # the other endpoint has had no look yet, so there is nothing to spend
        fractions = [size / plan.size for size in sizes]
    return replace(comparison, plan=plan, timing=Timing(fractions, spent_by))


def _claiming_z(looks: Sequence[Look]) -> list[float | None]:
    return [look.z if look.can_claim else None for look in looks]


def _sequential_ps(comparison: Comparison) -> list[float]:
    looks = comparison.tested_looks
    if isinstance(monitor := comparison.monitoring, ZMonitor):
        z = _claiming_z(looks)
        return sequential_p_values(
            monitor.design.rule, monitor.fractions, z, final=looks[-1].spec.final, spent_by=monitor.spent_by
        )
    return [look.p_one_sided if look.spec.final and look.p_one_sided is not None else 1.0 for look in looks]


def _by_dunnett(study: Study, arms: Sequence[Comparison]) -> list[Comparison]:
    """All the arms that are open at a look meet one boundary, set by the least of their information."""
    least = []
    for number in range(1, len(study.looks) + 1):
        shares = [
            (look.held_at or 0) / (arm.plan.size or math.inf)
            for arm in arms
            for look in arm.tested_looks
            if look.number == number
        ]
        least.append(min(filter(None, shares), default=0.0))
    least = list(accumulate(least, max))
    found = []
    for arm in arms:
        looks, design = arm.tested_looks, arm.plan.design
        assert isinstance(design, DunnettDesign)
        missed = set(range(1, looks[-1].number if looks else 0)) - {look.number for look in looks}
        design = design.having_missed({number: least[number - 1] for number in missed})
        fractions, z = [least[look.number - 1] for look in looks], _claiming_z(looks)
        sequential_p = adjusted_p = 1.0
        if looks:
            fractions[-1] = fractions[-1] or float(looks[-1].spec.final)
            sequential_p, adjusted_p = design.p_values(fractions, z, final=looks[-1].spec.final)
        arm = replace(arm, plan=replace(arm.plan, design=design), timing=Timing(fractions))
        crossed = [look.number for look in looks if arm.monitoring and arm.monitoring.crossed(look) == "efficacy"]
        found.append(
            replace(arm, verdict=Verdict(design.alpha_for_one, sequential_p, adjusted_p, min(crossed, default=None)))
        )
    return found
