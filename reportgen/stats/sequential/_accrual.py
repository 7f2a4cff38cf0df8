"""Stopping accrual for expected success (Saville and others): the final test follows when those enrolled finish."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reportgen.stats._numerics import Array, threshold
from reportgen.stats.sequential._boundaries import Boundaries, Survivors, finite_limits
from reportgen.stats.sequential._design import Design
from reportgen.stats.sequential._rules import _Prior, estimate_needed


@dataclass(frozen=True)
class AccrualStop:
    """At one look, accrual stops from this `z` up. The final test is then at the fraction `enrolled`."""

    z: float
    enrolled: float
    critical: float


def accrual_stop(design: Design, look: int, enrolled: float, prior: _Prior, probability: float) -> AccrualStop:
    """At an interim look, counted from 0. The final test is the design's own, brought forward."""
    held = design.boundaries.fractions[: look + 1].tolist()
    critical = float(design.at_looks([*held, enrolled], final=True).efficacy[-1])
    se = 1 / math.sqrt(held[-1] * design.information)

    def excess(z: float) -> float:
        needed = estimate_needed(z, held[-1] / enrolled, enrolled * design.information, critical)
        return prior.update(z * se, se).estimate_above(*needed) - probability

    return AccrualStop(threshold(excess, 0.0, 1.0) if math.isfinite(critical) else math.inf, enrolled, critical)


def with_accrual_stops(
    boundaries: Boundaries, stops: Sequence[AccrualStop | None], drift: float
) -> tuple[float, float, Array]:
    """The chance of success; the chance that the rule stops accrual; and that accrual ends at each look.

    `stops` has an entry for each interim look. A boundary that is crossed comes before the rule.
    """
    times, lows, highs = (each.tolist() for each in (boundaries.fractions, boundaries.lower_z, boundaries.efficacy))
    paths, drifts = Survivors.at_start(), (min(drift, 0.0), max(drift, 0.0))
    success, stopped, ends = 0.0, 0.0, []
    for look, stop in enumerate(stops):
        time, low, high = times[look], lows[look], highs[look]
        edge = min(max(stop.z, low), high) if stop else high
        success += paths.beyond(time, high, drift, 1)
        if stop and edge < high:
            stopped += paths.beyond(time, edge, drift, 1) - paths.beyond(time, high, drift, 1)
            followed = paths.advance(time, *finite_limits(time, edge, high, drifts), stop.enrolled)
            success += followed.beyond(stop.enrolled, stop.critical, drift, 1)
        ends.append(paths.beyond(time, edge, drift, 1) + paths.beyond(time, low, drift, -1))
        paths = paths.advance(time, *finite_limits(time, low, edge, drifts), times[look + 1])
    success += paths.beyond(times[-1], highs[-1], drift, 1)
    return min(success, 1.0), min(stopped, 1.0), np.array([*ends, max(1 - sum(ends), 0.0)])
