"""The charter's boundaries for two coded arms, with each taken in turn as the treatment. The key is never seen."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from reportgen._kinds import CODED
from reportgen.analysis._comparison import Comparison
from reportgen.analysis._planned import PlannedComparison
from reportgen.analysis._procedure import with_spending_times
from reportgen.data import CONTROL, Patients
from reportgen.outcomes import Measure
from reportgen.trial import LookSpec, Plan, is_safety_review

Specs = tuple[LookSpec, ...]


class EitherWay(NamedTuple):
    """A look against the rule for harm. `bound` holds if the arm that does worse is the treatment."""

    bound: float | None
    crossed_by: str | None  # the letter of the arm that does worse, if by enough


class Limits(NamedTuple):
    """One endpoint's, at each look. An `efficacy` boundary holds if the arm that does better is the treatment."""

    efficacy: tuple[float | None, ...] = ()
    harm: tuple[EitherWay, ...] = ()

    def at(self, index: int) -> tuple[float | None, float | None]:
        efficacy = self.efficacy[index] if index < len(self.efficacy) else None
        return efficacy, self.harm[index].bound if index < len(self.harm) else None


def exchanged(spec: LookSpec, measure: Measure) -> LookSpec:
    def mirrored(value: float) -> float:
        return measure.with_arms_exchanged(value)

    changes: dict[str, object] = {"control": spec.treatment, "treatment": spec.control}
    if spec.estimate is not None:
        changes["estimate"] = mirrored(spec.estimate)
    if spec.ci:
        changes["ci"] = mirrored(spec.ci[1]), mirrored(spec.ci[0])
    return spec.model_copy(update=changes)


def limits_either_way(
    plans: Sequence[Plan], specs: Sequence[Specs], everyone: Sequence[Patients | None]
) -> list[Limits]:
    """`specs` has each plan's looks. They and `everyone` have arm A in the treatment's place.

    Both ways are needed, since the information against a margin, and a boundary on counts, differ between them.
    The plans are at the alpha that each starts with: any that was passed on would show the direction of a result.
    """
    if not any(plan.spec.efficacy or plan.spec.harm for plan in plans):
        return [Limits() for _ in plans]
    other_specs = [
        tuple(exchanged(spec, plan.scale.measure) for spec in looks) for plan, looks in zip(plans, specs, strict=True)
    ]
    other_patients = [replace(cut, treated=cut.codes == CONTROL) if cut else None for cut in everyone]
    pairs = zip(_monitored(plans, specs, everyone), _monitored(plans, other_specs, other_patients), strict=True)
    return [Limits(_efficacy(if_a, if_b), _harm(if_a, if_b)) for if_a, if_b in pairs]


def _monitored(plans: Sequence[Plan], specs: Sequence[Specs], everyone: Sequence[Patients | None]) -> list[Comparison]:
    each = []
    for plan, looks in zip(plans, specs, strict=True):
        plan = replace(plan, study=plan.study.model_copy(update={"looks": looks}))
        each.append(Comparison.alone(CODED, plan, everyone))
    return with_spending_times(each)


def _efficacy(if_a: Comparison, if_b: Comparison) -> tuple[float | None, ...]:
    plan = if_a.plan
    has_no_alpha = PlannedComparison(CODED, plan).awaits_alpha
    if if_a.now.is_review:
        return ()
    # The weighted statistic would tell the new size, and the usual one has no boundary.
    is_weighted = any(each.is_by_arm for each in plan.study.amendments)
    if has_no_alpha or is_weighted or plan.counts or plan.scale.no_effect or not plan.spec.efficacy:
        return ()
    if (for_a := if_a.monitoring) is None or (for_b := if_b.monitoring) is None:
        return ()
    return tuple(
        for_a.bound(a, "efficacy") if (a.z or 0) >= 0 else for_b.bound(b, "efficacy")
        for a, b in zip(if_a.looks, if_b.looks, strict=True)
    )


def _harm(if_a: Comparison, if_b: Comparison) -> tuple[EitherWay, ...]:
    if if_a.harm is None or if_b.harm is None:
        return ()
    if (
        is_safety_review(if_a.whole)
        and if_a.plan.spec.harm
        and if_a.plan.spec.harm.spends
        and if_a.timing.times_for_harm
    ):
        return ()  # it spends by an endpoint that the patients of a safety review no longer have
    found = []
    for look_a, look_b in zip(if_a.looks, if_b.looks, strict=True):
        a, b = if_a.harm.at(look_a), if_b.harm.at(look_b)
        if a is None or b is None:
            found.append(EitherWay(None, None))
            continue
        bound = a.bound if (a.z or 0) <= 0 else b.bound
        crossed_by = None
        if a.crossed:
            crossed_by = "A"
        elif b.crossed:
            crossed_by = "B"
        found.append(EitherWay(None if bound is None else -bound, crossed_by))
    return tuple(found)
