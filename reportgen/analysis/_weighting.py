"""The looks held against the amendments: their sizes, and the weighted statistic after one made by arm."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from reportgen.analysis._look import Look, Weighted
from reportgen.errors import InputError, Problem
from reportgen.stats.sequential import looks_ahead, weighted_stages
from reportgen.trial import Plan


def _problem(plan: Plan, key: str, cause: str) -> Problem:
    whole = plan.study.whole
    return whole.problem_at(("amendments", whole.amendments.index(plan.amendment), key), cause)


def problems_of_amendments(plan: Plan, looks: Sequence[Look]) -> Iterator[Problem]:
    while plan.before and plan.amendment:
        seen = [look.held_at or 0 for look in looks if look.number <= plan.amendment.after_look]
        if plan.size and plan.size != plan.before.size and plan.size < max(seen, default=0):
            yield _problem(plan, "design", "the amended size is below what had already been observed")
        plan = plan.before


def with_weights(plan: Plan, looks: Sequence[Look]) -> tuple[Look, ...]:
    """Each test after an amendment by arm takes the next fraction of the earlier plan, whatever its own size."""
    if (amended := plan.first_by_arm) is None:
        return tuple(looks)
    earlier, amendment = amended.before, amended.amendment
    assert earlier and amendment
    tests = [look for look in looks if look.is_tested and look.number >= amendment.after_look]
    if not tests or tests[0].number != amendment.after_look or tests[0].z is None or not tests[0].progress:
        cause = "the weighted test needs the statistic that was seen, so this must name a test with a result"
        raise InputError(_problem(amended, "after_look", cause))
    fractions = [plan.share_held(tests[0].number, tests[0].held_at)]
    if fractions[0] >= 1:
        raise InputError(_problem(amended, "after_look", "the planned size had been reached, so no weight is left"))
    ahead, weighted = looks_ahead(earlier.spec.timing, fractions[0]), {}
    for count, look in enumerate(tests[1:], 2):
        if obstacle := _obstacle(look, tests[count - 2], is_planned=bool(ahead)):
            raise InputError(plan.study.problem_at(("looks", look.index), f"after an amendment by arm, {obstacle}"))
        fractions.append(1.0 if look.spec.final else ahead.pop(0))
        weighted[look] = _weighted(tests[:count], fractions)
    return tuple(replace(look, weighted=weighted[look]) if look in weighted else look for look in looks)


def _obstacle(look: Look, before: Look, *, is_planned: bool) -> str | None:
    if not (is_planned or look.spec.final):
        return "only the planned tests have a weight; mark this look as a 'review', or as 'final: true'"
    if look.z is None or (look.progress or 0) <= (before.progress or 0):
        return "each test needs a statistic, and more information than the one before"
    return None


def _weighted(tests: Sequence[Look], fractions: Sequence[float]) -> Weighted:
    sizes = [look.progress or 0.0 for look in tests]

    def combined(values: Sequence[float]) -> float:
        return weighted_stages(values, sizes, fractions)[-1]

    return Weighted(
        z=combined([look.z or 0.0 for look in tests]),
        fraction=fractions[-1],
        per_effect=combined([math.sqrt(look.information or 0.0) for look in tests]),
        per_usual_z=combined([0.0] * (len(tests) - 1) + [1.0]),
    )
