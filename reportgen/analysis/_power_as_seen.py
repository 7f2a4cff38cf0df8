"""What a spread or a control rate that is not as planned does to the power. It is by arm, so for closed reports."""

import math
from dataclasses import dataclass
from typing import Literal

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._information import Information

_WORTH_SAYING = 0.05

Assumption = Literal["sd", "control_rate", "dispersion"]


@dataclass(frozen=True)
class PowerAsSeen:
    """The power of the whole trial at the design's alternative, which takes no account of the effect seen so far.

    `size_needed` would give the information that was planned; None where more of the same may never do so.
    """

    assumption: Assumption
    planned: float
    seen: float
    planned_power: float
    power: float
    size_needed: int | None


def information_of(comparison: Comparison) -> Information:
    """At its latest look. A monitor has worked that out already, unless the look is an overrun."""
    monitor = comparison.outlook
    if monitor and monitor.last is comparison.now:
        return monitor.information
    return Information(comparison.plan, comparison.now, comparison.timing.patients)


def power_as_seen(comparison: Comparison) -> PowerAsSeen | None:
    """None unless the comparison goes on, and the power is at least five points from that planned."""
    if comparison.has_ended or not comparison.kind.holds_predictions or not comparison.can_be_tested:
        return None
    plan, design, information = comparison.plan, comparison.plan.effect_design, information_of(comparison)
    if design is None or plan.alternative is None or not plan.size or (found := _as_seen(information)) is None:
        return None
    assumption, planned, seen, variance_ratio = found
    drift = float(design.drifts_at(plan.alternative)[0])
    planned_power, power = (design.boundaries.power_at(drift / math.sqrt(ratio)) for ratio in (1, variance_ratio))
    if abs(power - planned_power) < _WORTH_SAYING:
        return None
    needed = None if assumption == "dispersion" else math.ceil(plan.size * variance_ratio)
    return PowerAsSeen(assumption, planned, seen, planned_power, power, needed)


def _as_seen(information: Information) -> tuple[Assumption, float, float, float] | None:
    """The assumption, its value as planned and as seen, and the final variance over that planned."""
    plan, look = information.plan, information.look
    spec, measure = plan.spec, plan.scale.measure
    assert plan.unit_variance and plan.size
    if measure.planning_key == "control_rate" and spec.control_rate:
        seen = look.absolute.control if look.absolute else None
        if seen is None or not 0 < seen < 1 or not 0 < measure.treatment_rate(seen, spec.alternative or 0.0) < 1:
            return None
        variance = measure.unit_variance(spec.model_copy(update={"control_rate": seen}))
        return ("control_rate", spec.control_rate, seen, variance / plan.unit_variance) if variance else None
    if not information.at_end or not look.known_size:
        return None
    ratio = plan.size / plan.unit_variance / information.at_end
    if measure.planning_key == "sd" and spec.sd:
        return "sd", spec.sd, spec.sd * math.sqrt(ratio), ratio
    if measure.events_recur and look.sample:
        return "dispersion", spec.dispersion or 1.0, (spec.dispersion or 1.0) * ratio, ratio
    return None
