"""The conduct of a trial, closed or pooled: the flow of its patients, and its progress against the calendar."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

from reportgen.analysis._against_plan import patients_entered, schedule_of
from reportgen.analysis._comparison import Comparison
from reportgen.analysis._completeness import Completeness
from reportgen.analysis._look import Look
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.blind._pooled import PooledLook, PooledTrial
from reportgen.trial import PRIMARY


def _dated_sizes(looks: Sequence[Look | PooledLook]) -> list[tuple[datetime.date, int]]:
    found = []
    for look in looks:
        size = None if isinstance(look, Look) and look.size_is_implied else look.size
        if look.spec.cutoff and size is not None:
            found.append((look.spec.cutoff, round(size)))
    return found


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
    if cohort is None or treated is None:
        return None
    if treated.dosed is not None:
        count = int(treated.dosed.sum()) + (cohort.others_treated or 0)
    elif treated.by_received and not trial.kind.is_coded:
        count = cohort.count
    return Flow(cohort.all_randomised + (cohort.only_screened or 0), cohort.all_randomised, count)


def primary_completeness(trial: TrialAtLook | PooledTrial) -> Completeness | None:
    """None if the look's result was typed, and so owes nothing to the patients' outcomes."""
    return trial.completeness.get(PRIMARY) if trial.first.now.spec.is_from_data else None
