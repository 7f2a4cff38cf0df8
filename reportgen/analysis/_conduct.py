"""The conduct of a trial, closed or pooled: the flow of its patients, and its progress against the calendar."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._completeness import Completeness
from reportgen.analysis._flow import screening_of
from reportgen.analysis._information import randomisation_days
from reportgen.analysis._look import Look
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.blind._pooled import PooledLook, PooledTrial
from reportgen.outcomes import DAYS_IN
from reportgen.stats import Intake
from reportgen.trial import PRIMARY, Calendar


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


def _dated_sizes(looks: Sequence[Look | PooledLook]) -> list[tuple[datetime.date, int]]:
    found = []
    for look in looks:
        size = None if isinstance(look, Look) and look.size_is_implied else look.size
        if look.spec.cutoff and size is not None:
            found.append((look.spec.cutoff, round(size)))
    return found


def events_at_looks(trial: TrialAtLook | PooledTrial) -> list[tuple[datetime.date, int]]:
    """The first comparison's, at each dated look. The pooled view has none if outcomes are kept from it."""
    return _dated_sizes(trial.first.looks)


def has_all_events(trial: TrialAtLook | PooledTrial) -> bool:
    """Otherwise its events are those of one comparison among several."""
    return trial.kind.is_pooled or len(trial.whole.treatment_arms) == 1


def events_now(trial: TrialAtLook | PooledTrial) -> list[tuple[Comparison | None, int]]:
    """The primary endpoint's at the cut-off: of all the arms, under None, or else of each comparison."""
    dated: list[tuple[Comparison | None, list[tuple[datetime.date, int]]]] = []
    if has_all_events(trial):
        dated = [(None, _dated_sizes(trial.first.looks))]
    elif isinstance(trial, TrialAtLook) and not trial.kind.is_coded:  # whose pairs of letters were not planned
        dated = [(each, _dated_sizes(each.looks)) for each in trial.comparisons if each.question.endpoint == PRIMARY]
    return [(each, count) for each, looks in dated for day, count in looks[-1:] if day == trial.cutoff]


@dataclass(frozen=True)
class Progress:
    """Patients and events so far, beside those that the calendar expected by the cut-off."""

    month: float
    patients: int | None
    patients_expected: float
    events: list[tuple[Comparison | None, int]]
    events_expected: float


def progress_of(trial: TrialAtLook | PooledTrial) -> Progress | None:
    """None without a calendar, its dates, or anything to set against it."""
    if trial.calendar is None or trial.cutoff is None or (schedule := schedule_of(trial)) is None:
        return None
    patients, events = patients_entered(trial), events_now(trial)
    if patients is None and not events:
        return None
    month = schedule.month(trial.cutoff)
    events_expected = schedule.events_by(month, all_arms=has_all_events(trial))
    return Progress(month, patients, schedule.patients_by(trial.cutoff), events, events_expected)


@dataclass(frozen=True)
class Flow:
    """Over all the arms. `treated` is None if the trial file does not say who was."""

    screened: int
    randomised: int
    treated: int | None


def flow_of(trial: TrialAtLook | PooledTrial) -> Flow | None:
    cohort, treated, count = trial.cohort, trial.treated, None
    if (screening := screening_of(trial)) is None:
        return None
    if cohort is None or treated is None:
        return Flow(screening.screened, screening.randomised, None) if screening.is_typed else None
    if treated.dosed is not None:
        count = int(treated.dosed.sum()) + (cohort.others_treated or 0)
    elif treated.by_received and not trial.kind.is_coded:
        count = cohort.count
    return Flow(screening.screened, screening.randomised, count)


def primary_completeness(trial: TrialAtLook | PooledTrial) -> Completeness | None:
    """None if the look's result was typed, and so owes nothing to the patients' outcomes.

    By arm, also None if the look skips it: the patients still to follow are those without an event.
    """
    if isinstance(trial, TrialAtLook):
        primary = [each for each in trial.comparisons if each.question.endpoint == PRIMARY]
        if not any(each.is_current or each.has_ended for each in primary):
            return None
    return trial.completeness.get(PRIMARY) if trial.first.now.spec.is_from_data else None
