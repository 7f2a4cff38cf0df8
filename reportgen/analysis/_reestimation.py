"""The charter's rule for raising the size: what it does to the design, and what it says at its look."""

import math
from dataclasses import dataclass

from reportgen.analysis._comparison import Comparison
from reportgen.analysis.monitoring import ZMonitor
from reportgen.stats import floats
from reportgen.stats.sequential import PromisingZone, Zone
from reportgen.trial import Plan


@dataclass(frozen=True)
class WithReestimation:
    """At one true effect. The `plain` figures are those of the plan without the rule."""

    chance_promising: float
    power: float
    expected_size: float
    plain_power: float
    plain_expected_size: float


@dataclass(frozen=True)
class Reestimate:
    """Conditional power is at the trend: with the planned size, and `restored` with the new `size`."""

    rule: PromisingZone
    zone: Zone
    size: int
    conditional_power: float
    restored: float


def _zone(plan: Plan, fraction: float, critical: float) -> PromisingZone | None:
    if (spec := plan.spec.reestimation) is None or plan.size is None or not 0 < fraction < 1 or math.isinf(critical):
        return None
    return PromisingZone(spec.promising, spec.power, plan.size, spec.max_size, fraction, critical)


def planned_zone(plan: Plan) -> PromisingZone | None:
    if plan.spec.reestimation is None or plan.design is None:
        return None
    return _zone(plan, plan.spec.timing[-2], float(plan.design.boundaries.efficacy[-1]))


def with_reestimation(plan: Plan, effect: float | None) -> WithReestimation | None:
    """None without the rule, the effect or a planning variance."""
    if (zone := planned_zone(plan)) is None or (design := plan.effect_design) is None or effect is None:
        return None
    plain = design.crossing(effect)
    power, size = float(plain.power[0]), float(plain.expected_fraction[0]) * (plan.exact_size or 0)
    chance, more_power, more_size = zone.gains(design.boundaries, float(design.drifts_at(effect)[0]))
    return WithReestimation(chance, power + more_power, size + more_size, power, size)


def reestimate(each: Comparison) -> Reestimate | None:
    """Only in the closed report of the last interim test."""
    plan, monitor = each.plan, each.monitoring
    if plan.spec.reestimation is None or not isinstance(monitor, ZMonitor) or plan.first_by_arm:
        return None
    is_due = len(monitor.looks) == len(plan.spec.timing) - 1 and monitor.last is each.now and each.is_current
    if not (is_due and each.kind.holds_predictions and monitor.has_future) or each.is_withheld or each.now.z is None:
        return None
    critical = monitor.design.at_looks([*monitor.fractions, 1.0], final=True).efficacy[-1]
    if (rule := _zone(plan, monitor.fractions[-1], float(critical))) is None:
        return None
    z = floats(each.now.z)
    size, trend = int(rule.sizes(z)[0]), z / math.sqrt(rule.fraction)
    planned, restored = (float(rule.conditional_power(z, at_end, trend)[0]) for at_end in (rule.planned, size))
    return Reestimate(rule, rule.zone(each.now.z), size, planned, restored)
