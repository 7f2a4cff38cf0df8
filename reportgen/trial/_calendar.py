"""A survival design in patients and months."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from reportgen.errors import InputError
from reportgen.outcomes import DAYS_IN
from reportgen.stats import LAST_MONTH, EventModel, Intake, rising_root
from reportgen.trial._adherence import mixed
from reportgen.trial._design_spec import CalendarSpec
from reportgen.trial._model import PRIMARY, Study
from reportgen.trial._plan import Plan
from reportgen.trial._scale import Scale
from reportgen.trial._schema import Fault, Faults

_AT = ("design", "calendar")
_WAYS = ("accrual_months", "follow_up_months"), ("patients", "accrual_rates")
_MOST_PATIENTS = 10_000_000


def whole_patients(patients: float) -> int:
    return math.ceil(patients - 1e-6)


def date_at(start: datetime.date, month: float) -> datetime.date:
    return datetime.date.fromordinal(
        min(start.toordinal() + round(month * DAYS_IN["months"]), datetime.date.max.toordinal())
    )


@dataclass(frozen=True)
class Calendar:
    """Patients are counted over all the arms. `events` are those of one comparison: the largest, if they differ.

    The models are of one comparison at the alternative and at the null value, and of all arms at the alternative.
    """

    intake: Intake
    events: int
    comparison: EventModel
    at_null: EventModel
    all_arms: EventModel
    start: datetime.date | None

    @property
    def patients(self) -> int:
        return whole_patients(self.intake.patients)

    @property
    def patients_compared(self) -> int:
        """On one treatment and on control."""
        return whole_patients(self.intake.patients * sum(share for share, _ in self.comparison.arms))

    @property
    def end(self) -> float:
        return self.month_of(self.events)

    def month_of(self, events: float) -> float:
        month = self.comparison.month_of(self.intake, min(events, self.events))
        assert month is not None
        return month


def check_calendar(study: Study) -> Faults:
    design, measure = study.design, Scale.of(study).measure
    if (spec := design.calendar) is None:
        return
    if not (measure.can_be_simulated and measure.size_counts_events) or measure.events_recur:
        cause = "a calendar is for the hazard ratio of a first event, by Cox's model; use design.accrual instead"
        yield Fault(_AT, cause)
    elif design.alternative is None:
        yield Fault(_AT, "give design.alternative, which sets the hazard on treatment", absence=True)
    given = tuple(key for way in _WAYS for key in way if key in spec.given_keys())
    if given not in _WAYS:
        cause = "give either 'accrual_months' with 'follow_up_months', or 'patients' with 'accrual_rates'"
        if given:
            cause += f"; found {', '.join(map(repr, given))}"
        yield Fault(_AT, cause, absence=True)
    if design.loss:
        yield Fault(("design", "loss"), "a calendar allows for loss by its own 'dropout'; give it there, and not here")
    if design.control_events:
        yield Fault(("design", "control_events"), "a calendar works out the events itself; leave this out")
    yield from _check_accrual_rates(spec)
    yield from _check_start(study, spec)


def _check_accrual_rates(spec: CalendarSpec) -> Faults:
    if rates := spec.accrual_rates:
        if rates[0].from_month != 0 or any(b.from_month <= a.from_month for a, b in pairwise(rates)):
            yield Fault((*_AT, "accrual_rates"), "expected each 'from_month' to be later than the last, starting at 0")
        if rates[-1].per_month < 1e-6:
            yield Fault((*_AT, "accrual_rates"), "the last rate lasts until accrual is complete, so it must be above 0")


def _check_start(study: Study, spec: CalendarSpec) -> Faults:
    accrual = study.design.accrual
    if spec.start and accrual and spec.start != accrual.start:
        yield Fault((*_AT, "start"), "this differs from design.accrual.start; give one of them")
    if spec.start and any(look.cutoff and look.cutoff < spec.start for look in study.looks):
        yield Fault((*_AT, "start"), "accrual starts after a look's cutoff; correct one of these dates")
    if any(arm.opened for arm in study.whole.treatment_arms.values()):
        cause = (
            "a calendar takes every arm to be open from the start; with an 'opened' date, use design.accrual instead"
        )
        yield Fault(_AT, cause)


def solve_calendar(plans: Sequence[Plan]) -> Calendar | None:
    """From the first plans of the primary endpoint. Raises `InputError` if the events cannot be reached."""
    study = plans[0].study.whole
    design, treatments = plans[0].spec, len(study.treatment_arms)
    if (spec := study.design.calendar) is None:
        return None
    events = max(plan.size or 0 for plan in plans if plan.study.question.endpoint == PRIMARY)
    if not events or design.alternative is None:
        raise InputError(study.problem_at(_AT, "a calendar needs a planned number of events; give design.size"))
    hazard, control = math.log(2) / spec.control_median, 1 / (1 + treatments * design.allocation)
    if plans[0].is_diluted and (stated := plans[0].stated).adherence:
        hazard *= mixed(stated.adherence, 1.0, stated.alternative)[0]
    dropout = -math.log1p(-spec.dropout.share) / spec.dropout.by_month if spec.dropout else 0.0

    def model(ratio: float, arms: int = 1) -> EventModel:
        return EventModel(((control, hazard), (arms * design.allocation * control, ratio * hazard)), dropout)

    comparison = model(design.alternative)
    intake = _intake(spec, comparison, events)
    if cause := _obstacle(spec, comparison, intake, events):
        raise InputError(study.problem_at(_AT, cause))
    start = spec.start or (study.design.accrual.start if study.design.accrual else None)
    at_null, all_arms = model(plans[0].scale.null_value), model(design.alternative, treatments)
    return Calendar(intake, events, comparison, at_null, all_arms, start)


def _rates(spec: CalendarSpec) -> list[tuple[float, float]]:
    return [(rate.from_month, rate.per_month) for rate in spec.accrual_rates or ()]


def _intake(spec: CalendarSpec, model: EventModel, events: int) -> Intake:
    if spec.patients:
        return Intake.at_rates(spec.patients, _rates(spec))
    assert spec.accrual_months is not None and spec.follow_up_months is not None
    patients = model.patients_for(events, spec.accrual_months, spec.follow_up_months)
    # A hair more, lest rounding put the last event out of reach once every patient has had theirs.
    return Intake.even(patients * (1 + 1e-13), spec.accrual_months)


def _obstacle(spec: CalendarSpec, model: EventModel, intake: Intake, events: int) -> str | None:
    needed, most = f"the {events:,} events that the design needs", intake.patients * model.ever
    if intake.patients > _MOST_PATIENTS or events > _MOST_PATIENTS * model.ever:
        return (
            f"{needed} would take over {_MOST_PATIENTS:,} patients; follow them for longer or assume less dropout, "
            "and check that 'control_median' is in months"
        )
    if intake.months > LAST_MONTH:
        return "at these rates accrual would last over a hundred years; raise 'per_month'"
    if spec.patients and most <= events:

        def surplus(patients: float) -> float:
            more = Intake.at_rates(patients, _rates(spec))
            return model.events_by(more, more.months + 12) - events

        enough = whole_patients(rising_root(surplus, spec.patients, events, 1e-6))
        return (
            f"{spec.patients:,} patients are too few for {needed}: however long they are followed, no more than "
            f"{math.floor(most):,} are expected. Raise 'patients' to at least {math.floor(events / model.ever) + 1:,}; "
            f"with {enough:,}, the events come within 12 months of the last patient's entry"
        )
    if model.month_of(intake, events) is None:
        return (
            f"{needed} would take over a hundred years; raise 'patients', and check that 'control_median' is in months"
        )
    return None
