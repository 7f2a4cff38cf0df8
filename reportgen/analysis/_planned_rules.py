"""What a plan's rules would do: the rule for harm at each look or case, and a rule in counts at each cut-off."""

import math
from dataclasses import dataclass

from reportgen.stats.predictive import CountPlan
from reportgen.stats.sequential import chance_met_by, least_split, scales, split_p
from reportgen.trial import Plan, harm_effects, harm_z, planned_share

EVERY_CASE_UP_TO = 20
_FURTHER_CASES, _MOST_CASES = (25, 30, 40, 50, 75, 100), 5000
_CUT_OFFS = (0.0, 0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4)


@dataclass(frozen=True)
class PlannedHarmLook:
    """`z` is against no effect, and `effect` is on the natural scale. `false_alarm` is cumulative."""

    size: float | None
    fraction: float
    z: float | None
    effect: float | None
    false_alarm: float


@dataclass(frozen=True)
class PlannedSplit:
    """Of so many `cases`, those `needed` in the watched arm; and the chances that the rule has been met by then."""

    cases: int
    needed: int | None
    p: float | None
    false_alarm: float
    met_if_doubled: float


@dataclass(frozen=True)
class FutilityCutOff:
    """A design in counts, had its futility rule this `probability`. Zero stands for no rule."""

    probability: float
    alpha: float
    power: float
    expected_size_null: float
    expected_size_alternative: float


def planned_harm_looks(plan: Plan, size: int | None) -> list[PlannedHarmLook]:
    """Empty unless the rule for harm is on the z scale."""
    if plan.harm_design is None:
        return []
    effects = harm_effects(plan, size)
    spent = scales.cumulative_alpha(plan.harm_design, plan.harm_design.boundaries)
    looks = []
    for index, (fraction, z) in enumerate(zip(plan.spec.timing, harm_z(plan).tolist(), strict=True)):
        bound = effect = None
        if math.isfinite(z):
            bound, effect = z, None if effects is None else plan.scale.natural(effects[index])
        looks.append(PlannedHarmLook(size and fraction * size, fraction, bound, effect, spent[index]))
    return looks


def planned_splits(plan: Plan) -> list[PlannedSplit]:
    """Empty unless the rule for harm is on the split of cases."""
    if plan.harm_design or plan.spec.harm is None or not (probability := plan.spec.harm.probability):
        return []
    share, totals = planned_share(plan), _case_totals(plan)
    false_alarms = chance_met_by(totals[-1], share, probability, share).tolist()
    if_doubled = chance_met_by(totals[-1], share, probability, share * 2 / (1 + share)).tolist()
    splits = []
    for total in totals:
        needed = least_split(total, share, probability)
        p = needed and split_p(needed, total, share)
        splits.append(PlannedSplit(total, needed, p, false_alarms[total - 1], if_doubled[total - 1]))
    return splits


def _case_totals(plan: Plan) -> list[int]:
    """The numbers of cases worth giving, as far as any that are planned."""
    totals = [*range(1, EVERY_CASE_UP_TO + 1), *_FURTHER_CASES]
    if plan.scale.measure.size_counts_events and (size := plan.size or plan.spec.size):
        return [*(total for total in totals if total < size), min(size, _MOST_CASES)]
    return totals


def futility_cut_offs(plan: Plan) -> list[FutilityCutOff]:
    """The usual cut-offs and the design's own. Empty unless it is in counts, with an alternative and a look."""
    counts, rule = plan.counts, plan.spec.futility
    if counts is None or counts.alternative is None or len(counts.sizes) == 1:
        return []
    own = rule.one_probability if rule else None
    found = []
    for probability in sorted({*_CUT_OFFS, own or 0.0}):
        crossing = counts.at_cut_off(probability)
        alpha, power = crossing.power.tolist()
        at_null, at_alternative = (crossing.expected_fraction * counts.size).tolist()
        found.append(FutilityCutOff(probability, alpha, power, at_null, at_alternative))
    return found


def planned_events(counts: CountPlan, index: int, kind: str) -> int | None:
    """The least extreme number of events that stops the trial for this reason at a planned look, if any does."""
    count, size = getattr(counts.planned, kind)[index], counts.sizes[index]
    return counts.flipped(count, size) if 0 <= count <= size else None
