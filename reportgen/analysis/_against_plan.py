"""Accrual and events against what was planned for the cut-off."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reportgen.analysis._look import Look
from reportgen.analysis._projection import randomisation_days
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.blind._pooled import PooledLook, PooledTrial
from reportgen.outcomes import DAYS_IN
from reportgen.stats import Intake
from reportgen.trial import Calendar


@dataclass(frozen=True)
class Schedule:
    """The planned accrual, on dates. With no start in the plan, it runs from the first patient's entry."""

    start: datetime.date
    intake: Intake
    calendar: Calendar | None

    def month(self, day: datetime.date) -> float:
        return (day - self.start).days / DAYS_IN["months"]

    def ordinal(self, month: float) -> float:
        return round(self.start.toordinal() + month * DAYS_IN["months"], 6)

    def patients_by(self, day: datetime.date) -> float:
        if self.calendar and self.intake is self.calendar.intake and self.month(day) >= self.intake.months:
            return self.calendar.patients
        return self.intake.by(self.month(day))

    def events_by(self, month: float, *, all_arms: bool) -> float:
        assert self.calendar is not None
        model = self.calendar.all_arms if all_arms else self.calendar.comparison
        return model.events_by(self.calendar.intake, month)


def schedule_of(trial: TrialAtLook | PooledTrial) -> Schedule | None:
    calendar = trial.calendar
    if plan := trial.whole.design.accrual:
        months = (plan.end - plan.start).days / DAYS_IN["months"]
        return Schedule(plan.start, Intake.even(plan.patients, months), calendar)
    if calendar is None:
        return None
    days = randomisation_days(trial.cohort) if trial.cohort else np.zeros(0)
    start = calendar.start or (datetime.date.fromordinal(int(days[0])) if len(days) else None)
    return Schedule(start, calendar.intake, calendar) if start else None


def patients_entered(trial: TrialAtLook | PooledTrial) -> int | None:
    """Over all the arms, where the data or the typed summaries tell."""
    if trial.cohort:
        return trial.cohort.all_randomised
    if isinstance(trial, PooledTrial):
        arms = [trial.first.now.total] if trial.first.now.total else []
    else:
        arms = list(trial.first.now.arms) if len(trial.whole.treatment_arms) == 1 else []
    if not arms or any(arm.n is None for arm in arms):
        return None
    return sum((arm.n or 0) + arm.pending for arm in arms)


def events_at_looks(trial: TrialAtLook | PooledTrial) -> list[tuple[datetime.date, int]]:
    """Those counted at each dated look. The pooled view has none if outcomes are kept from it."""
    looks: Sequence[Look | PooledLook] = trial.first.looks
    if isinstance(trial, TrialAtLook):
        looks = [look for look in trial.first.looks if not look.size_is_implied]
    return [(look.spec.cutoff, round(look.size)) for look in looks if look.spec.cutoff and look.size is not None]
