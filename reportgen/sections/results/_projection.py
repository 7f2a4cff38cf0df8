"""When the next look and the end should fall due, from pooled data alone."""

import datetime
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reportgen.data._cohort import DAYS_IN, Cohort
from reportgen.sections.results._population import AnyView
from reportgen.stats._numerics import Array
from reportgen.stats.sequential._design import looks_ahead

# Someone not heard of for longer than this is not counted on for an event.
LAPSED_DAYS = 183
_RECENT_DAYS = 183
_HORIZON = np.arange(25 * 365.0)

Forecast = tuple[Array, str]


@dataclass(frozen=True)
class Projection:
    milestones: list[tuple[str, int, datetime.date | None]]
    basis: str


def randomisation_days(cohort: Cohort) -> Array:
    """The known dates in order, as ordinals."""
    if cohort.randomised is None:
        return np.zeros(0)
    return (
        np.sort(cohort.randomised[~np.isnat(cohort.randomised)].astype(float)) + datetime.date(1970, 1, 1).toordinal()
    )


def recent_rate(days: Array, today: int) -> float:
    span = min(_RECENT_DAYS, today - days[0] + 1)
    return float((days > today - span).sum() / span)


def _events_to_come(view: AnyView, today: int) -> Forecast | None:
    cohort, data = view.now.cohort, view.study.data
    outcomes = cohort.outcomes if cohort else None
    if not (cohort and outcomes and data and data.outcome) or outcomes.potential is None or outcomes.time is None:
        return None
    known, unit = outcomes.known, DAYS_IN[data.outcome.unit]
    if not outcomes.value[known].any() or not outcomes.time[known].any():
        return None
    hazard = outcomes.value[known].sum() / (unit * outcomes.time[known].sum())
    at_risk = (known & (outcomes.value == 0) & ((outcomes.potential - outcomes.time) * unit <= LAPSED_DAYS)).sum()
    events, basis = -at_risk * np.expm1(-hazard * _HORIZON), "that no more patients enter"
    plan, rate = view.plan.spec.accrual, recent_rate(randomisation_days(cohort), today)
    if plan and plan.patients > cohort.count and rate:
        recruiting = np.minimum(_HORIZON, (plan.patients - cohort.count) / rate)
        events += rate * (
            recruiting + np.exp(-hazard * (_HORIZON - recruiting)) * np.expm1(-hazard * recruiting) / hazard
        )
        basis = "that accrual goes on to its target at the rate of the last six months"
    return (
        events,
        f"This assumes that the pooled event rate stays as it has been, that nobody more is lost, and {basis}.",
    )


def _outcomes_to_come(view: AnyView, today: int) -> Forecast | None:
    cohort, data = view.now.cohort, view.study.data
    if view.words.unit != "patients" or not (cohort and data and data.outcome) or data.outcome.assessed_after is None:
        return None
    days, lag = randomisation_days(cohort), data.outcome.assessed_after
    if not len(days):
        return None
    waiting = np.searchsorted(days[days + lag > today] + lag - today, _HORIZON, side="right")
    basis = (
        "This assumes that accrual goes on at the rate of the last six months, and that each outcome is known "
        f"after {lag} days."
    )
    return waiting + recent_rate(days, today) * np.maximum(_HORIZON - lag, 0), basis


def _straight_line(view: AnyView, today: int) -> Forecast | None:
    cohort, plan = view.now.cohort, view.plan.spec.accrual
    starts = [(plan.start.toordinal(), 0.0)] if plan else []
    starts += [(int(days[0]), 0.0)] if cohort and len(days := randomisation_days(cohort)) else []
    starts += [
        (look.spec.cutoff.toordinal(), look.size)
        for look in view.looks[:-1]
        if look.spec.cutoff and look.size is not None
    ]
    if not starts or starts[-1][0] >= today:
        return None
    rate = ((view.now.size or 0) - starts[-1][1]) / (today - starts[-1][0])
    return (
        rate * _HORIZON,
        f"This assumes that {view.words.unit} go on accruing at their {'recent' if starts[-1][1] else 'average'} rate.",
    )


def projected_dates(view: AnyView) -> Projection | None:
    size, planned, cutoff = view.now.size, view.plan.size, view.cutoff
    if size is None or planned is None or cutoff is None or size >= planned:
        return None
    models: list[Callable[[AnyView, int], Forecast | None]] = [_events_to_come, _outcomes_to_come, _straight_line]
    if (forecast := next(filter(None, (model(view, cutoff.toordinal()) for model in models)), None)) is None:
        return None
    targets = [
        ("Next look", math.ceil(fraction * planned - 1e-9))
        for fraction in looks_ahead(view.plan.spec.timing, size / planned)[:1]
    ]

    def reached(target: int) -> datetime.date | None:
        enough = np.flatnonzero(size + forecast[0] >= target)
        return cutoff + datetime.timedelta(days=int(enough[0])) if len(enough) else None

    return Projection(
        [(name, target, reached(target)) for name, target in (*targets, ("Final analysis", planned))], forecast[1]
    )
