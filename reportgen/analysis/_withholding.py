"""Which verdicts the open queries could change: at first hand, and through the procedure."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

from scipy.special import ndtri

from reportgen._query import Query, Reach
from reportgen.analysis._comparison import Comparison
from reportgen.analysis._standing import Standing
from reportgen.trial import PRIMARY, Question, family_alpha, graph_of, lender_of, lineage, under_dunnett

# One event moves a log-rank z by 1 / sqrt(events) in equal arms. This leaves room for unequal ones.
_PULL_OF_AN_EVENT = 3.0


@dataclass(frozen=True, repr=False)
class WithheldComparison(Comparison):
    """It keeps its numbers, but its standing says nothing of them."""

    @cached_property
    def standing(self) -> Standing:
        return super().standing.withheld()


def _withheld(each: Comparison, doubts: tuple[Query, ...]) -> Comparison:
    held = {field.name: getattr(each, field.name) for field in fields(each)}
    return replace(WithheldComparison(**held), doubts=doubts)


def with_doubts(comparisons: Sequence[Comparison], queries: Sequence[Query]) -> list[Comparison]:
    """Each with the open queries that could change its verdict."""
    if not queries:  # as before the first look, when there is no standing to ask about
        return list(comparisons)
    looks = comparisons[0].whole.looks
    answered = looks[-1].answered if looks else {}
    tested = [each for each in comparisons if each.standing.look]
    reached = {query: _reached(query, tested) for query in queries if not query.is_settled_by(answered)}
    doubted = set[Question]().union(*reached.values())
    # Doubts are taken together, since a hypothesis may need the alpha of two.
    dependent = _by_alpha_passed(doubted, comparisons) & {each.question for each in tested}
    in_procedure = {each.question for each in comparisons if each.verdict}

    def doubts(question: Question) -> tuple[Query, ...]:
        sources = {question} | (in_procedure if question in dependent - doubted else set())
        return tuple(query for query, questions in reached.items() if questions & sources)

    return [_withheld(each, found) if (found := doubts(each.question)) else each for each in comparisons]


def _reached(query: Query, comparisons: Sequence[Comparison]) -> set[Question]:
    found = set[Question]()
    for reach in query.withholds:
        for each in comparisons:
            if _is_about(reach, each) and _could_change(reach, each):
                found.add(each.question)
                if reach.of_size or reach.arm is None:
                    found.update(_paced_by(each, comparisons))
    return found


def _is_about(reach: Reach, each: Comparison) -> bool:
    if reach.arm is not None:
        return (reach.endpoint, reach.arm) == each.question
    if not any(look.spec.is_from_data for look in each.looks):
        return False
    if reach.column is not None:
        return reach.column.casefold() in map(str.casefold, _subjects_columns(each))
    return reach.endpoint is None or reach.endpoint in lineage(each.whole, each.question.endpoint)


def _subjects_columns(each: Comparison) -> Iterator[str]:
    """Those of the subjects' file that its analysis reads."""
    whole, outcome = each.whole, each.study.outcome_spec
    if whole.data is None or outcome is None:
        return
    yield from (*outcome.strata, *outcome.adjust_for)
    for key in lineage(whole, each.question.endpoint):
        yield from () if key == PRIMARY else whole.endpoints[key].population
    is_dated = any(look.cutoff for look in each.looks) or outcome.end or outcome.event_date
    if is_dated and whole.data.subjects.randomised:
        yield whole.data.subjects.randomised
    if outcome.file is None:
        own = outcome.time, outcome.value, outcome.baseline, outcome.count, outcome.exposure
        yield from filter(
            None, (*own, outcome.start, outcome.end, outcome.last_seen, outcome.date, *outcome.event_date)
        )


def _could_change(reach: Reach, each: Comparison) -> bool:
    standing = each.standing
    if reach.overstates:
        return standing.claim == "shown" or standing.boundary is not None or standing.worse
    slack = reach.rounding if reach.patients is None else _pull_of(reach.patients, each)
    return slack is None or _is_near_a_line(each, slack)


def _pull_of(patients: int, each: Comparison) -> float | None:
    """The most that so many patients' events could move z, where that is known."""
    events = sum(arm.events or 0 for arm in each.now.arms)
    return _PULL_OF_AN_EVENT * patients / math.sqrt(events) if events and each.now.scale.measure.is_timed else None


def _is_near_a_line(each: Comparison, slack: float) -> bool:
    """Whether its standing could differ with a z so far from its own. Where that is not plain, it could."""
    look, monitor, standing = each.now, each.monitoring, each.standing
    if look.z is None or look is not standing.look or each.verdict or each.harm or each.plan.counts or look.weighted:
        return True
    lines: list[float | None] = []
    if standing.is_covered and look.spec.final:
        lines.append(-float(ndtri(each.plan.alpha / each.plan.sides)))
    if monitor and standing.is_named:
        lines += [monitor.z_bound(look, "efficacy"), monitor.z_bound(look, "futility"), monitor.z_bound(look, "harm")]
    gaps = [look.z - line for line in lines if line is not None]
    if look.z_against_no_effect is not None:
        gaps.append(look.z_against_no_effect - float(ndtri(family_alpha(each.whole))))  # from being worse
    return any(abs(gap) <= slack for gap in gaps)


def _paced_by(pace_setter: Comparison, comparisons: Sequence[Comparison]) -> Iterator[Question]:
    """Those whose boundaries are set by its information."""
    whole, (endpoint, arm) = pace_setter.whole, pace_setter.question
    rivals = under_dunnett(whole)
    for each in comparisons:
        follows = each.question.arm == arm and lender_of(whole, each.question.endpoint) == endpoint
        shares_boundary = each.question in rivals and pace_setter.question in rivals
        had_interim = any(not look.spec.final for look in each.tested_looks)
        if (follows or shares_boundary) and had_interim and each.standing.is_monitored:
            yield each.question


def _by_alpha_passed(doubted: set[Question], comparisons: Sequence[Comparison]) -> set[Question]:
    """Those that stand differently if every doubted hypothesis is rejected at once, and if none ever is."""
    whole = comparisons[0].whole
    if not doubted or (graph := graph_of(whole)) is None:
        return set()
    tested = {str(each.question): each for each in comparisons if each.verdict}
    p_values = {name: each.verdict.sequential_p for name, each in tested.items() if each.verdict}
    names = [name for name, each in tested.items() if each.question in doubted]
    best, worst = (graph.test([p_values | dict.fromkeys(names, p)], family_alpha(whole)) for p in (0.0, 1.0))
    return {
        each.question
        for name, each in tested.items()
        if (best[name].rejected, bool(best[name].alpha)) != (worst[name].rejected, bool(worst[name].alpha))
    }
