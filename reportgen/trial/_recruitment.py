"""The patients to randomise to each arm, when each look should fall, and how many will have entered by then."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace

from reportgen.errors import InputError
from reportgen.outcomes import DAYS_IN
from reportgen.stats import floats
from reportgen.trial._adherence import assumed_rates
from reportgen.trial._calendar import Calendar, date_at, solve_calendar, whole_patients
from reportgen.trial._model import PRIMARY, Study
from reportgen.trial._narrowing import role_of
from reportgen.trial._plan import Plan


@dataclass(frozen=True)
class ExpectedLook:
    """`month` is from the start of accrual. Of the patients `recruited` over all arms, some are still `awaiting`."""

    size: float
    month: float
    date: datetime.date | None
    recruited: int
    awaiting: int


@dataclass(frozen=True)
class Recruitment:
    """`least` is the fewest patients that could give the size, before each arm is rounded up.

    `by_arm` is empty if nothing turns the events into patients, and `looks` if nothing gives their dates.
    The expected patients are all those recruited when the trial ends: under the null, and under the alternative.
    """

    by_arm: dict[str, int]
    least: int
    looks: tuple[ExpectedLook, ...] = ()
    expected_null: float | None = None
    expected_alternative: float | None = None

    @property
    def total(self) -> int:
        return sum(self.by_arm.values())

    @property
    def months(self) -> float | None:
        return self.looks[-1].month if self.looks else None


def days_to_outcome(plan: Plan) -> float | None:
    """From randomisation, if the file says."""
    if (days := plan.spec.assessed_after) is not None:
        return days
    if (outcome := plan.study.outcome_spec) is None:
        return None
    horizon = plan.scale.measure.horizon
    return horizon * DAYS_IN[outcome.unit] if horizon else outcome.planned_lag


def accrual_a_month(study: Study) -> float | None:
    if (accrual := study.design.accrual) is None:
        return None
    return accrual.patients * DAYS_IN["months"] / (accrual.end - accrual.start).days


def recruitment_of(plans: Sequence[Plan]) -> Recruitment:
    """From every comparison's first plan. Of several primary endpoints, the one that needs most patients decides."""
    first, whole = plans[0], plans[0].study.whole
    calendar = solve_calendar(plans)
    needs = [_patients(plan, calendar) for plan in plans if _sets_the_size(plan)]
    if (own := _patients(first, calendar)) is None:
        return Recruitment({}, _one_event_each(first))
    most = max(patients for patients in [own, *needs] if patients)
    by_arm = {arm: whole_patients(most * share) for arm, share in _shares(first).items()}
    found = Recruitment(by_arm, _one_event_each(first) if calendar else whole_patients(most))
    if calendar:
        return _with_looks(found, first, *_by_events(first, calendar))
    if (rate := accrual_a_month(whole)) is None or first.scale.measure.size_counts_events:
        return found
    looks = _by_patients(first, found.total * own / most, found.total, rate)
    return _with_looks(found, first, looks, [look.recruited for look in looks])


def candidate_recruitment(plan: Plan) -> Recruitment:
    """At the trial's own rate of accrual, or under its calendar if that can give the candidate's events."""
    try:
        return recruitment_of([plan])
    except InputError:
        return Recruitment({}, _one_event_each(plan))


def _sets_the_size(plan: Plan) -> bool:
    whole, endpoint = plan.study.whole, plan.study.question.endpoint
    return role_of(whole, endpoint) == "primary" and (endpoint == PRIMARY or not whole.endpoints[endpoint].population)


def _one_event_each(plan: Plan) -> int:
    return 0 if plan.scale.measure.events_recur else plan.size or 0


def _shares(plan: Plan) -> dict[str, float]:
    """Of all the patients, by each arm's key."""
    arms, ratio = plan.study.whole.treatment_arms, plan.spec.allocation
    if plan.scale.measure.arms == 1:
        return dict.fromkeys(arms, 1.0)
    control = 1 / (1 + ratio * len(arms))
    return {"control": control} | dict.fromkeys(arms, ratio * control)


def _patients(plan: Plan, calendar: Calendar | None) -> float | None:
    """To randomise over all the arms, so that this comparison reaches its size."""
    if plan.size is None:
        return None
    if calendar and plan.study.question.endpoint == PRIMARY:
        return calendar.intake.patients
    whole, ratio, analysed = plan.study.whole, plan.spec.allocation, float(plan.size)
    if plan.scale.measure.size_counts_events:
        if (rates := assumed_rates(plan.spec, plan.scale.measure)) is None:
            return None
        analysed *= (1 + ratio) / (rates[0] + ratio * rates[1])
    in_all_arms = analysed * (1 + ratio * len(whole.treatment_arms)) / (1 + ratio)
    return in_all_arms / (1 - whole.design.loss)


def _by_patients(plan: Plan, needed: float, total: int, rate: float) -> list[ExpectedLook]:
    """A look falls when the outcome is due of the last patient that it needs. Accrual goes on meanwhile."""
    accrual, wait = plan.study.whole.design.accrual, (days_to_outcome(plan) or 0) / DAYS_IN["months"]
    assert accrual and plan.size
    looks = []
    for fraction in plan.spec.timing:
        due = fraction * needed
        month, recruited = due / rate + wait, whole_patients(min(due + rate * wait, total))
        awaiting = max(recruited - whole_patients(due), 0)
        looks.append(ExpectedLook(fraction * plan.size, month, date_at(accrual.start, month), recruited, awaiting))
    return looks


def _by_events(plan: Plan, calendar: Calendar) -> tuple[list[ExpectedLook], list[int]]:
    """The looks under the alternative, and the patients recruited by each under the null."""
    intake, looks, at_null = calendar.intake, [], []
    for fraction in plan.spec.timing:
        events = fraction * calendar.events
        month, month_at_null = calendar.month_of(events), calendar.at_null.month_of(intake, events)
        date = calendar.start and date_at(calendar.start, month)
        followed = round(calendar.all_arms.followed_at(intake, month))
        looks.append(ExpectedLook(events, month, date, whole_patients(intake.by(month)), followed))
        at_null.append(whole_patients(intake.patients if month_at_null is None else intake.by(month_at_null)))
    return looks, at_null


def _with_looks(found: Recruitment, plan: Plan, looks: list[ExpectedLook], at_null: list[int]) -> Recruitment:
    found = replace(found, looks=tuple(looks))
    if len(plan.study.whole.treatment_arms) > 1 or not (plan.design or plan.counts):
        return found  # one comparison's stopping would not end accrual
    alternative = plan.alternative if plan.unit_variance else None
    null, other = plan.crossing([0.0, alternative or 0.0]).stopping
    expected = None if alternative is None else float(other @ floats([look.recruited for look in looks]))
    return replace(found, expected_null=float(null @ floats(at_null)), expected_alternative=expected)
