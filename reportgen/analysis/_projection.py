"""When the next look and the end should fall due, from pooled data alone."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from reportgen.analysis._information import LAPSED_DAYS, randomisation_days
from reportgen.analysis._planned import PlannedTrial
from reportgen.data import Cohort
from reportgen.outcomes import DAYS_IN
from reportgen.stats import Array
from reportgen.stats.predictive import DAYS_AHEAD, events_expected, outcomes_expected, recent_rate
from reportgen.stats.sequential import looks_ahead
from reportgen.trial import LookSpec, Plan, Question

Basis = Literal["events_in_enrolled", "events_with_accrual", "lagged_outcomes", "recent_rate", "average_rate"]
Forecast = tuple[Array, Basis]


@dataclass(frozen=True)
class Projection:
    """The size and the date of the next interim look, if there is one, and then of the final analysis."""

    milestones: list[tuple[int, datetime.date | None]]
    basis: Basis
    question: Question

    @property
    def named_milestones(self) -> list[tuple[str, int, datetime.date | None]]:
        names = ("Next look", "Final analysis")[-len(self.milestones) :]
        return [(name, size, day) for name, (size, day) in zip(names, self.milestones, strict=True)]


class SizedLook(Protocol):
    """A look by arm, or pooled."""

    @property
    def spec(self) -> LookSpec: ...
    @property
    def size(self) -> float | None: ...
    @property
    def cohort(self) -> Cohort | None: ...


def _from_patients(
    plan: Plan, cohort: Cohort | None, everyone: Cohort | None, planned: int | None, today: int
) -> Forecast | None:
    """`cohort` is the comparison's; `everyone`, and the patients `planned`, are the whole trial's."""
    spec = plan.study.outcome_spec
    if not (cohort and spec and len(days := randomisation_days(cohort))):
        return None
    if spec.planned_lag is not None and not plan.scale.measure.size_counts_events:
        return outcomes_expected(days, today, spec.planned_lag), "lagged_outcomes"
    if (observed := cohort.outcomes) is None or observed.potential is None or observed.time is None:
        return None
    if observed.recurs:  # an event takes no one out of those at risk
        return None
    if spec.censor_at:  # the forecast would follow each patient without end
        return None
    known, unit = observed.known, DAYS_IN[spec.unit]
    if not observed.value[known].any() or not observed.time[known].any():
        return None
    events = observed.value[known].sum()
    ended = events + (0 if observed.competing is None else observed.competing[known].sum())
    hazard = ended / (unit * observed.time[known].sum())
    at_risk = (observed.event_free & (observed.days_unheard(spec.unit) <= LAPSED_DAYS)).sum()
    rate = recent_rate(days, today)
    everyone = everyone or cohort
    to_enter = max(planned - everyone.count, 0) if planned and rate else 0
    if to_enter:  # of whom this comparison gets the share that it has had of late
        to_enter = round(to_enter * rate / recent_rate(randomisation_days(everyone), today))
    expected = events / ended * events_expected(hazard, at_risk, to_enter, rate)
    return expected, "events_with_accrual" if to_enter else "events_in_enrolled"


def _straight_line(looks: Sequence[SizedLook], trial: PlannedTrial, today: int) -> Forecast | None:
    cohort, accrual = looks[-1].cohort, trial.whole.design.accrual or trial.calendar
    starts = [(accrual.start.toordinal(), 0.0)] if accrual and accrual.start else []
    if cohort and len(days := randomisation_days(cohort)):
        starts.append((int(days[0]), 0.0))
    for look in looks[:-1]:
        if look.spec.cutoff and look.size is not None:
            starts.append((look.spec.cutoff.toordinal(), look.size))
    if not starts or starts[-1][0] >= today:
        return None
    rate = ((looks[-1].size or 0) - starts[-1][1]) / (today - starts[-1][0])
    return rate * DAYS_AHEAD, "recent_rate" if starts[-1][1] else "average_rate"


def projection_of(
    plan: Plan, looks: Sequence[SizedLook], trial: PlannedTrial, everyone: Cohort | None
) -> Projection | None:
    """Towards the planned size of one of the trial's comparisons."""
    size, planned, cutoff = looks[-1].size, plan.size, trial.cutoff
    if size is None or planned is None or cutoff is None or size >= planned:
        return None
    if plan.scale.measure.waits_for_follow_up:
        return None
    today = cutoff.toordinal()
    forecast = _from_patients(plan, looks[-1].cohort, everyone, trial.planned_patients, today)
    if (forecast := forecast or _straight_line(looks, trial, today)) is None:
        return None

    def reached(target: int) -> datetime.date | None:
        enough = np.flatnonzero(size + forecast[0] >= target)
        return cutoff + datetime.timedelta(days=int(enough[0])) if len(enough) else None

    ahead = looks_ahead(plan.spec.timing, size / planned)[:1]
    targets = [*(math.ceil(fraction * planned - 1e-9) for fraction in ahead), planned]
    return Projection([(target, reached(target)) for target in targets], forecast[1], plan.study.question)
