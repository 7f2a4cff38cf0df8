"""When the next look and the end should fall due, from pooled data alone."""

import datetime
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from reportgen.analysis._trial import TrialAtLook
from reportgen.data._cohort import Cohort
from reportgen.outcomes._observations import DAYS_IN
from reportgen.stats._numerics import Array
from reportgen.stats.predictive._accrual import DAYS_AHEAD, events_expected, outcomes_expected, recent_rate
from reportgen.stats.sequential._design import looks_ahead
from reportgen.trial._model import Question

if TYPE_CHECKING:
    from reportgen.analysis._pooled import PooledTrial

# Someone not heard of for longer than this is not counted on for an event.
LAPSED_DAYS = 183

Basis = Literal["events_in_enrolled", "events_with_accrual", "lagged_outcomes", "recent_rate", "average_rate"]
Forecast = tuple[Array, Basis]


@dataclass(frozen=True)
class Projection:
    """The size and the date of the next interim look, if there is one, and then of the final analysis."""

    milestones: list[tuple[int, datetime.date | None]]
    basis: Basis
    question: Question


def randomisation_days(cohort: Cohort) -> Array:
    """The known dates in order, as ordinals."""
    if cohort.randomised is None:
        return np.zeros(0)
    known = cohort.randomised[~np.isnat(cohort.randomised)]
    return np.sort(known.astype(float)) + datetime.date(1970, 1, 1).toordinal()


def _from_patients(trial: "TrialAtLook | PooledTrial", everyone: Cohort | None, today: int) -> Forecast | None:
    cohort, spec = trial.now.cohort, trial.study._outcome
    if not (cohort and spec and len(days := randomisation_days(cohort))):
        return None
    if spec._lag is not None and not trial.plan.scale.measure.size_counts_events:
        return outcomes_expected(days, today, spec._lag), "lagged_outcomes"
    if (observed := cohort.outcomes) is None or observed.potential is None or observed.time is None:
        return None
    if observed.recurs:  # an event takes no one out of those at risk
        return None
    known, unit = observed.known, DAYS_IN[spec.unit]
    if not observed.value[known].any() or not observed.time[known].any():
        return None
    events = observed.value[known].sum()
    ended = events + (0 if observed.competing is None else observed.competing[known].sum())
    hazard = ended / (unit * observed.time[known].sum())
    at_risk = (observed.event_free & (observed.days_unheard(spec.unit) <= LAPSED_DAYS)).sum()
    planned, rate = trial._planned_patients, recent_rate(days, today)
    everyone = everyone or cohort
    to_enter = max(planned - everyone.count, 0) if planned and rate else 0
    if to_enter:  # of whom this comparison gets the share that it has had of late
        to_enter = round(to_enter * rate / recent_rate(randomisation_days(everyone), today))
    expected = events / ended * events_expected(hazard, at_risk, to_enter, rate)
    return expected, "events_with_accrual" if to_enter else "events_in_enrolled"


def _straight_line(trial: "TrialAtLook | PooledTrial", today: int) -> Forecast | None:
    cohort, plan = trial.now.cohort, trial.plan.spec.accrual or trial._calendar
    starts = [(plan.start.toordinal(), 0.0)] if plan and plan.start else []
    if cohort and len(days := randomisation_days(cohort)):
        starts.append((int(days[0]), 0.0))
    for look in trial.looks[:-1]:
        if look.spec.cutoff and look.size is not None:
            starts.append((look.spec.cutoff.toordinal(), look.size))
    if not starts or starts[-1][0] >= today:
        return None
    rate = ((trial.now.size or 0) - starts[-1][1]) / (today - starts[-1][0])
    return rate * DAYS_AHEAD, "recent_rate" if starts[-1][1] else "average_rate"


def projected_dates(whole: "TrialAtLook | PooledTrial") -> Projection | None:
    """For the first comparison that is still going on."""
    if not isinstance(whole, TrialAtLook):
        return whole.projection
    trial = next((each for each in whole.comparisons if each.is_current and not each.now.spec.final), whole)
    return projection_to(trial.plan.size if trial.is_current else None, trial, whole.cohort)


def projection_to(
    planned: int | None, trial: "TrialAtLook | PooledTrial", everyone: Cohort | None
) -> Projection | None:
    size, cutoff = trial.now.size, trial.cutoff
    if size is None or planned is None or cutoff is None or size >= planned:
        return None
    if trial.plan.scale.measure.waits_for_follow_up:
        return None
    today = cutoff.toordinal()
    if (forecast := _from_patients(trial, everyone, today) or _straight_line(trial, today)) is None:
        return None

    def reached(target: int) -> datetime.date | None:
        enough = np.flatnonzero(size + forecast[0] >= target)
        return cutoff + datetime.timedelta(days=int(enough[0])) if len(enough) else None

    ahead = looks_ahead(trial.plan.spec.timing, size / planned)[:1]
    targets = [*(math.ceil(fraction * planned - 1e-9) for fraction in ahead), planned]
    return Projection([(target, reached(target)) for target in targets], forecast[1], trial.question)
