"""How many patients a survival trial needs, and when each look should fall."""

import numpy as np

from reportgen.analysis import PlannedTrial
from reportgen.blocks import Block, Figure, Finding, Group, Note, Table, facts
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import GREY, POOLED, Pen, canvas
from reportgen.sections._axes import number_axis, swatch
from reportgen.sections._comparisons import subheading
from reportgen.sections._views import words_of
from reportgen.sections.design._assumed import planned_alternative
from reportgen.sections.design._recruitment import expected_patients_sentence
from reportgen.sections.design._rules import look_name
from reportgen.trial import PRIMARY, Calendar, date_at, whole_patients

EVENTS = Pen("#7a3fa0", (0, (1.2, 1.3)), "D")
_MOST_NAMED, _MOST_LABELLED = 3, 8


def _months(months: float) -> str:
    return fmt.counted(1, "months") if round(months, 1) == 1 else f"{_month(months)} months"


def _month(month: float) -> str:
    return fmt.number(month, 1).removesuffix(".0")


def _when(calendar: Calendar, month: float) -> str:
    return f"month {_month(month)}" + (f" ({fmt.month(date_at(calendar.start, month))})" if calendar.start else "")


def _looks(trial: PlannedTrial, calendar: Calendar) -> list[tuple[float, float]]:
    """The events and the month of each."""
    sizes = [fraction * calendar.events for fraction in trial.whole.design.timing]
    return [(size, calendar.month_of(size)) for size in sizes]


def _assumed_effect(trial: PlannedTrial) -> str:
    return f"the true {words_of(trial.first).measure} is {planned_alternative(trial.first)}"


def calendar_sentence(trial: PlannedTrial) -> str | None:
    if (calendar := trial.calendar) is None:
        return None
    *interims, end = (month for _, month in _looks(trial, calendar))
    text = f"The plan is for {fmt.counted(calendar.patients, 'patients')}"
    if (treatments := len(trial.whole.treatment_arms)) > 1:
        text += f" over all {treatments + 1} arms ({calendar.patients_compared:,} in each comparison)"
    whose = f" of “{trial.whole.endpoint.name}”" if trial.whole.endpoints else ""
    text += (
        f", entering over {_months(calendar.intake.months)}. If {_assumed_effect(trial)}, the final analysis{whose} "
        f"is expected at {_when(calendar, end)}"
    )
    if len(interims) > _MOST_NAMED:
        text += f", and the first of {len(interims)} interim looks at {_when(calendar, interims[0])}"
    elif interims:
        times = fmt.listed([_when(calendar, month) for month in interims])
        looks = "look" if len(interims) == 1 else "looks"
        text += f", and the interim {looks} at {times}"
    if (entered := whole_patients(calendar.intake.by(end))) < calendar.patients:
        text += f". The events are reached before accrual ends, when {entered:,} patients have entered"
    return text + "."


def other_accrual(trial: PlannedTrial, calendar: Calendar) -> str | None:
    plan = trial.whole.design.accrual
    if plan is None:
        return None
    gap = (plan.end - date_at(plan.start, calendar.intake.months)).days
    if abs(gap) <= 31 and plan.patients == calendar.patients:
        return None
    return (
        f"Accrual is held against a separate target, of {plan.patients:,} patients by {fmt.date(plan.end)}. "
        f"The planned events and their dates rest on {calendar.patients:,} patients "
        f"over {_months(calendar.intake.months)}."
    )


def calendar_facts(trial: PlannedTrial, calendar: Calendar) -> list[tuple[str, str]]:
    design, intake = trial.whole.design, calendar.intake
    spec = design.calendar
    assert spec is not None and design.alternative is not None
    condition = "it is taken" if trial.first.plan.is_diluted else _assumed_effect(trial)
    medians = (
        f"{_months(spec.control_median)} on {words_of(trial.first).control}, and so "
        f"{_months(spec.control_median / design.alternative)} on treatment if {condition}"
    )
    lost = "None is allowed for"
    if spec.dropout:
        lost = f"{fmt.as_given(100 * spec.dropout.share)}% by {_months(spec.dropout.by_month)} from entry, in every arm"
    if (outcome := trial.whole.outcome_spec) and outcome.competing:
        lost += ". The competing event has no allowance of its own, so the events may come later than shown"
    pieces = intake.pieces(intake.months)
    rates = [f"{fmt.as_given(float(f'{rate:.3g}'))} a month" for _, _, rate in pieces]
    if len(pieces) > 1:
        rates = [f"{rate} from month {_month(start)}" for rate, (start, _, _) in zip(rates, pieces, strict=True)]
    pairs = [
        ("Median time to the event", medians),
        ("Dropout", lost),
        ("Accrual", f"{fmt.listed(rates)}, until {_when(calendar, intake.months)}"),
    ]
    if calendar.end > intake.months:
        pairs.append(("Follow-up", f"{_months(calendar.end - intake.months)} after the last patient enters"))
    if calendar.start:
        pairs.append(("Start of accrual", fmt.date(calendar.start)))
    return pairs


def _table(trial: PlannedTrial, calendar: Calendar) -> Table:
    words, looks, several = words_of(trial.first), _looks(trial, calendar), len(trial.whole.treatment_arms) > 1
    rows = []
    for index, (events, month) in enumerate(looks):
        at_null = calendar.at_null.month_of(calendar.intake, events)
        rows.append(
            [
                look_name(index, len(looks)),
                fmt.number(events),
                fmt.number(whole_patients(calendar.intake.by(month))),
                fmt.number(calendar.all_arms.followed_at(calendar.intake, month)),
                fmt.number(month, 1),
                *([fmt.month(date_at(calendar.start, month))] if calendar.start else []),
                "Not reached" if at_null is None else fmt.number(at_null, 1),
            ]
        )
    notes = (
        "Months are counted from the start of accrual. A look is held when its events are reached, whatever the date."
    )
    if several:
        notes += (
            " Events are those of one comparison, a treatment and its controls; patients are those of all the arms."
        )
    if len({each.plan.size for each in trial.comparisons if each.question.endpoint == PRIMARY}) > 1:
        notes += " The comparison that needs most events is shown."
    return Table(
        f"When each analysis is expected, if {_assumed_effect(trial)}.",
        [
            "Analysis",
            "Events",
            "Patients entered",
            "Awaiting an event",
            "Month",
            *(["Date"] if calendar.start else []),
            f"Month if the ratio is {words.null}",
        ],
        rows,
        [notes],
        key="calendar-table",
    )


def _figure(trial: PlannedTrial, calendar: Calendar, alt: str) -> Figure:
    intake, looks, several = calendar.intake, _looks(trial, calendar), len(trial.whole.treatment_arms) > 1
    last = 1.08 * max(calendar.end, intake.months)
    months = np.linspace(0, last, 100).tolist()
    at_null = {"color": GREY, "linestyle": (0, (4, 2)), "linewidth": 1}
    with canvas(2.6) as page:
        axes = page.plot(top=0.3)
        axes.plot(*zip(*intake.corners, (last, intake.patients), strict=True), **POOLED.line)
        for model, style in ((calendar.at_null, at_null), (calendar.comparison, EVENTS.line)):
            axes.plot(months, [model.events_by(intake, month) for month in months], **style)
        axes.plot([month for _, month in looks], [events for events, _ in looks], **EVENTS.point)
        for index, (events, month) in enumerate(looks if len(looks) <= _MOST_LABELLED else ()):
            axes.annotate(look_name(index, len(looks)), (month, events), (3, -11), textcoords="offset points", size=8)
        number_axis(axes, "x", (0, last), "Months from the start of accrual", most=9)
        number_axis(axes, "y", (0, 1.05 * calendar.patients), "Patients or events", whole=True)
        axes.grid(axis="y")
        page.legend(
            [
                (swatch(**POOLED.line), "Patients"),
                (swatch(**EVENTS.line, marker=EVENTS.marker), "Events, and the analyses"),
                (swatch(**at_null), f"Events if the {words_of(trial.first).measure} is {words_of(trial.first).null}"),
            ]
        )
        svg = page.svg()
    caption = f"The patients and events expected over time, if {_assumed_effect(trial)}."
    if several:
        caption += " Patients are those of all the arms, and events those of one comparison."
    return Figure(caption, alt, svg, "calendar-figure")


def calendar_section(trial: PlannedTrial) -> Block | None:
    if trial.kind.is_coded or (calendar := trial.calendar) is None:
        return None
    sentence = calendar_sentence(trial) or ""
    expected = None if trial.kind.has_looks else expected_patients_sentence(trial)
    return Group(
        subheading("Patients and time"),
        Finding(sentence),
        facts(calendar_facts(trial, calendar)),
        Note(other) if (other := other_accrual(trial, calendar)) else None,
        _table(trial, calendar),
        Note(expected) if expected else None,
        _figure(trial, calendar, sentence) if not trial.kind.has_looks else None,
    )
