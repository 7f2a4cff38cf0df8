"""What the comparisons take from each other: the time that each spends by, and its alpha under the procedure."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._information import Timing, fractions_for_boundaries, planned_patients
from reportgen.analysis._look import Look
from reportgen.analysis._shared_controls import least_overlaps
from reportgen.analysis.monitoring._monitor import p_values_of_final_test
from reportgen.errors import InputError
from reportgen.stats.multiplicity import DunnettDesign, Verdict
from reportgen.trial import (
    Question,
    Study,
    family_alpha,
    graph_of,
    is_safety_review,
    lender_of,
    plan_at,
    planned_size,
    under_dunnett,
    with_borrowed_scale,
)


def under_the_procedure(study: Study, comparisons: Sequence[Comparison]) -> list[Comparison]:
    """With the information that each spends by, the alpha that it holds and the verdict on it."""
    found = {each.question: each for each in with_spending_times(comparisons)}
    if is_safety_review(study):  # the alpha that a hypothesis holds would tell of efficacy
        return list(found.values())
    if rivals := under_dunnett(study):
        found |= {each.question: each for each in _by_dunnett(study, [found[question] for question in rivals])}
    elif graph := graph_of(study):
        at_looks: list[dict[str, float]] = [{} for _ in study.looks]
        tested = {str(question): each for question, each in found.items() if str(question) in graph.hypotheses}
        for name, each in tested.items():
            for look, p in zip(each.tested_looks, _sequential_p_values(each), strict=True):
                at_looks[look.number - 1][name] = p
        for name, verdict in graph.test(at_looks, family_alpha(study)).items():
            found[tested[name].question] = _holding(tested[name], verdict)
    return list(found.values())


def _holding(comparison: Comparison, verdict: Verdict) -> Comparison:
    comparison, rule = replace(comparison, verdict=verdict, first_plan=comparison.plan), comparison.plan.spec.efficacy
    if not verdict.alpha:
        return replace(comparison, can_be_tested=False)
    try:
        plan = plan_at(comparison.plan, verdict.alpha)
    except InputError:
        # Haybittle-Peto's interim looks alone would spend more than it holds. Its sequential p takes the same view.
        if rule and rule.adjust_final and not verdict.rejected:
            return replace(comparison, can_be_tested=False)
        raise
    if plan.spends_all_alpha and not (comparison.plan.spends_all_alpha or verdict.rejected):
        return replace(comparison, can_be_tested=False)
    return replace(comparison, plan=plan)


def _share_by(number: int, comparison: Comparison) -> float:
    """The share of its planned size that a comparison had at a look of the whole trial."""
    shares = comparison.progress
    latest = max((held for held in shares if held <= number), default=None)
    return 0.0 if latest is None else shares[latest]


def _shares_at(looks: Sequence[Look], pace_setter: Comparison) -> list[float]:
    shares = [_share_by(look.number, pace_setter) for look in looks]
    if looks and looks[-1].spec.final:
        shares[-1] = max(shares[-1], 1.0)
    return shares


def with_spending_times(comparisons: Sequence[Comparison]) -> list[Comparison]:
    """Each that spends its alpha by another endpoint's progress is given that progress."""
    found = {each.question: each for each in comparisons}
    return [_spending(each, found) for each in comparisons]


def _spending(comparison: Comparison, found: dict[Question, Comparison]) -> Comparison:
    lender, looks = lender_of(comparison.study.whole, comparison.question.endpoint), comparison.tested_looks
    if lender is None:
        return comparison
    pace_setter = found[Question(lender, comparison.question.arm)]
    spending_times, for_harm = _shares_at(looks, pace_setter), _shares_at(comparison.looks_for_harm, pace_setter)
    if not looks:
        return replace(comparison, timing=Timing(times_for_harm=for_harm))
    plan, sizes = comparison.plan, [look.held_at or 0 for look in looks]
    patients = None
    if not plan.size and not plan.scale.measure.size_counts_events:
        patients = planned_size(plan, [each.plan for each in found.values()]) or planned_patients(plan)
    timing = Timing(fractions_for_boundaries(sizes, spending_times[-1], plan.size), spending_times, patients, for_harm)
    if timing.fractions and not plan.size:
        plan = with_borrowed_scale(plan, math.ceil(sizes[-1] / spending_times[-1]))
    return replace(comparison, plan=plan, timing=timing)


def _sequential_p_values(comparison: Comparison) -> list[float]:
    monitor = comparison.monitoring
    if monitor and comparison.stands_as_written:
        # The whole alpha passes, so all that matters is whether the rule has been met by each look.
        met = accumulate((monitor.crossed(look) == "efficacy" for look in monitor.looks), max)
        return [family_alpha(comparison.whole) if is_met else 1.0 for is_met in met]
    if monitor:
        return monitor.sequential_p_values()
    return p_values_of_final_test(comparison.tested_looks)


def _by_dunnett(study: Study, arms: Sequence[Comparison]) -> list[Comparison]:
    """All the arms that are open at a look meet one boundary, set by the least of their information."""
    tests = [number for number, look in enumerate(study.looks, 1) if not look.review]
    least = [_least_share(number, arms) for number in tests]
    never_falling = list(accumulate(least, max))
    overlaps = least_overlaps(arms, len(study.looks))
    overlaps = [overlaps[number - 1] for number in tests]
    return [_under_dunnett(arm, tests, never_falling, overlaps) for arm in arms]


def _least_share(number: int, arms: Sequence[Comparison]) -> float:
    shares = [
        look.held_at / arm.plan.size
        for arm in arms
        for look in arm.tested_looks
        if look.number == number and look.held_at and arm.plan.size
    ]
    return min(shares, default=0.0)


def _under_dunnett(arm: Comparison, tests: list[int], shares: Sequence[float], overlaps: Sequence[float]) -> Comparison:
    """`shares` has the information that sets the boundary at each of the trial's `tests`, which are looks' numbers."""
    looks, design = arm.tested_looks, arm.plan.design
    assert isinstance(design, DunnettDesign)
    numbers = [tests.index(look.number) + 1 for look in looks]
    missed = set(range(1, max(numbers, default=0))) - set(numbers)
    design = design.having_missed({number: shares[number - 1] for number in missed})
    design = design.sharing(overlaps[: max(numbers, default=0)])
    fractions = [shares[number - 1] for number in numbers]
    sequential_p = adjusted_p = 1.0
    if looks:
        is_final = looks[-1].spec.final
        if is_final and not fractions[-1]:
            fractions[-1] = 1.0
        sequential_p, adjusted_p = design.p_values(fractions, [look.claiming_z for look in looks], final=is_final)
    arm = replace(arm, plan=replace(arm.plan, design=design), timing=Timing(fractions))
    crossed = [look.number for look in looks if arm.monitoring and arm.monitoring.crossed(look) == "efficacy"]
    return replace(arm, verdict=Verdict(design.alpha_for_one, sequential_p, adjusted_p, min(crossed, default=None)))
