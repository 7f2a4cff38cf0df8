"""Comparisons that can be described together, and what to call them."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from reportgen.analysis._planned import PlannedComparison, PlannedTrial
from reportgen.blocks import _format as fmt
from reportgen.sections._views import words_of

Said = TypeVar("Said", bound=Hashable)


def is_several(subject: PlannedTrial) -> bool:
    return bool(subject.whole.endpoints) or len(subject.whole._treatments) > 1


def grouped(
    comparisons: Iterable[PlannedComparison], said: Callable[[PlannedTrial], Iterable[Said]]
) -> dict[Said, list[PlannedComparison]]:
    """Each thing that is said, with the comparisons that it is said of."""
    groups: dict[Said, list[PlannedComparison]] = {}
    for each in comparisons:
        for thing in said(each):
            groups.setdefault(thing, []).append(each)
    return groups


def by_endpoint(comparisons: Iterable[PlannedComparison]) -> list[list[PlannedComparison]]:
    return list(grouped(comparisons, lambda each: [each.question.endpoint]).values())


def group_name(group: Sequence[PlannedComparison], quotes: bool = False) -> str:
    """The endpoints, each with its arms unless it has them all."""
    names = []
    for arms in by_endpoint(group):
        name = arms[0].study.endpoint.name
        name = f"“{name}”" if quotes else name
        if len(arms) < len(arms[0].whole._treatments):
            treatments = fmt.listed([words_of(each).treatment for each in arms])
            name += f" with {treatments}" if quotes else f": {treatments}"
        names.append(name)
    return fmt.listed(names)


def standing_for(group: Sequence[PlannedComparison]) -> PlannedTrial:
    """One of several arms that have the same plan, worded so as to be any of them."""
    first = group[0]
    if len(group) == 1:
        return first
    identity = first.study.trial.model_copy(update={"treatment": "the treatment"})
    return PlannedComparison(first.kind, replace(first.plan, study=first.study.model_copy(update={"trial": identity})))


def primary_groups(subject: PlannedTrial) -> list[list[PlannedComparison]]:
    """The primary comparisons; those of one endpoint that have the same plan are together."""
    primary = (each for each in subject.as_planned if each.role == "primary")
    return list(grouped(primary, lambda each: [(each.question.endpoint, each.plan.alpha)]).values())
