"""For the accrual section: patients and events beside those that the calendar expected by the cut-off."""

import datetime
from typing import TYPE_CHECKING

import numpy as np

from reportgen.analysis._against_plan import Schedule, events_at_looks, patients_entered, schedule_of
from reportgen.blocks import Block, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import omitted
from reportgen.sections._axes import swatch
from reportgen.sections._views import AnyView, words_of
from reportgen.sections.design._calendar import EVENTS, other_accrual
from reportgen.trial._model import PRIMARY

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


def _has_all_events(view: AnyView) -> bool:
    """Otherwise its events are those of one comparison among several."""
    return view.kind.is_pooled or len(view.whole._treatments) == 1


def _events_now(view: AnyView) -> list[tuple[str, int]]:
    """The name and the count of each row of events."""
    named: dict[str, AnyView] = {}
    if _has_all_events(view):
        named["Events" if len(view.whole._treatments) == 1 else "Events, in all the arms"] = view
    elif not view.kind.is_coded:  # whose pairs of letters are not the planned comparisons
        for each in view.comparisons:
            if each.question.endpoint == PRIMARY:
                named[f"Events, on {words_of(each).treatment} and {words_of(each).control}"] = each
    latest = [(name, *look) for name, each in named.items() for look in events_at_looks(each)[-1:]]
    return [(name, count) for name, day, count in latest if day == view.cutoff]


def events_sentence(view: AnyView) -> str | None:
    schedule, rows = schedule_of(view), _events_now(view)
    if not (schedule and schedule.calendar and view.cutoff and rows and _has_all_events(view)):
        return None
    count, expected = rows[0][1], schedule.events_by(schedule.month(view.cutoff), all_arms=True)
    return (
        f"There {'has' if count == 1 else 'have'} been {fmt.counted(count, 'events')}; the plan expected "
        f"{fmt.number(expected)} by now."
    )


def against_calendar(view: AnyView) -> Block | None:
    if (calendar := view._calendar) is None:
        return None
    if (schedule := schedule_of(view)) is None or (cutoff := view.cutoff) is None:
        why = "The date on which accrual began, or that of the cut-off, was not supplied."
        return omitted("Progress against the calendar", why, "design.calendar.start and each look's cutoff")
    month, patients = schedule.month(cutoff), schedule.patients_by(cutoff)
    events, counted = schedule.events_by(month, all_arms=_has_all_events(view)), _events_now(view)
    found = [("Patients", count, patients)] if (count := patients_entered(view)) is not None else []
    found += [(name, count, events) for name, count in counted]
    if not found:
        return None
    began = "the planned start" if calendar.start else "the first patient's entry"
    notes = [f"Months are counted from {began}, on {fmt.date(schedule.start)}.", other_accrual(view, calendar)]
    if counted:
        notes.append(
            "The planned events rest on the design's accrual, dropout, control median and effect. Any of these may be "
            "why the count differs, so it does not show whether treatment works."
        )
    table = Table(
        f"Progress against the calendar, at month {fmt.number(month, 1)}.",
        ["", "So far", "Planned by now", "Share of that"],
        [[name, fmt.number(count), fmt.number(due), fmt.share(count, round(due))] for name, count, due in found],
        [" ".join(filter(None, notes))],
        key="calendar-progress-table",
    )
    values = {"month": month, "patients_expected": patients} | ({"events_expected": events} if counted else {})
    return Group(table, values={"results": {"accrual": values}})


def drawn_events(view: AnyView, schedule: Schedule | None) -> list[tuple[datetime.date, int]]:
    return events_at_looks(view) if schedule and schedule.calendar and _has_all_events(view) else []


def draw_events(axes: "Axes", view: AnyView, schedule: Schedule, last: int) -> "list[tuple[Artist, str]]":
    """Returns the entries for the legend."""
    months = np.linspace(0, schedule.month(datetime.date.fromordinal(last)), 80).tolist()
    expected = [schedule.events_by(month, all_arms=True) for month in months]
    axes.plot([schedule.ordinal(month) for month in months], expected, **EVENTS.line)
    seen = drawn_events(view, schedule)
    axes.plot([day.toordinal() for day, _ in seen], [count for _, count in seen], **EVENTS.point)
    return [(swatch(**EVENTS.point), "Events at each look"), (swatch(**EVENTS.line), "Planned events")]
