"""Accrual against plan and by site, and how much information has come in."""

import datetime
from bisect import bisect
from typing import TYPE_CHECKING

import numpy as np

from reportgen.analysis import (
    Groups,
    PooledTrial,
    Projection,
    Schedule,
    categories_of,
    events_at_looks,
    patients_entered,
    randomisation_days,
    schedule_of,
)
from reportgen.blocks import Block, Figure, Finding, Group, Note, Row, Table, detail, omitted
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import GREY, POOLED, arm_pens, canvas, legend_height
from reportgen.data import Cohort
from reportgen.sections._axes import number_axis, swatch
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import AnyView, words_of
from reportgen.sections.design._calendar import EVENTS, other_accrual
from reportgen.sections.results._cells import in_parts
from reportgen.sections.results._patients import completeness_of
from reportgen.sections.results._primary import outcome_rows
from reportgen.stats import Array, Mask
from reportgen.trial import PRIMARY, date_at

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


_MOST_SITES, _LARGEST_SITES, _SITE_BANDS = 40, 15, (5, 20, 50, 100)


def _has_all_events(view: AnyView) -> bool:
    """Otherwise its events are those of one comparison among several."""
    return view.kind.is_pooled or len(view.whole.treatment_arms) == 1


def _events_now(view: AnyView) -> list[tuple[str, int]]:
    """The name and the count of each row of events."""
    named: dict[str, AnyView] = {}
    if _has_all_events(view):
        named["Events" if len(view.whole.treatment_arms) == 1 else "Events, in all the arms"] = view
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
    if (calendar := view.calendar) is None:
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


def accrual_sentence(view: AnyView) -> str | None:
    cohort, planned, schedule = view.cohort, view.planned_patients, schedule_of(view)
    if cohort is None:
        return None
    sites = "" if cohort.site is None else f" at {fmt.counted(len(set(cohort.site) - {''}), 'sites')}"
    verb = "enrolled" if words_of(view).one_arm else "randomised"
    text = f"{fmt.counted(cohort.count, 'patients')} {'has' if cohort.count == 1 else 'have'} been {verb}{sites}"
    if cohort.all_randomised > cohort.count:
        text = (
            f"In all, {cohort.all_randomised:,} patients have been {verb}. This report covers the {cohort.count:,} in "
            f"the {'population analysed' if cohort.filtered else 'arms compared here'}{sites and f',{sites}'}"
        )
    if planned is None:
        return text + "."
    text += f", of {planned:,} planned"
    if schedule and view.cutoff and 0 < schedule.month(view.cutoff) < schedule.intake.months:
        text += f"; the plan expected {fmt.number(schedule.patients_by(view.cutoff))} by now"
    return " ".join(filter(None, (text + ".", events_sentence(view))))


def _month_ticks(first: int, last: int) -> list[datetime.date]:
    start, end = datetime.date.fromordinal(first), datetime.date.fromordinal(last)
    months = range(start.year * 12 + start.month - (start.day == 1), end.year * 12 + end.month)
    step = next((step for step in (1, 2, 3, 6, 12, 24, 60) if len(months) <= 8 * step), 600)
    return [datetime.date(month // 12, month % 12 + 1, 1) for month in months if month % step == 0]


def _calendar_axis(axes: "Axes", first: int, last: int) -> None:
    ticks = _month_ticks(first, last) or [datetime.date.fromordinal(first)]
    axes.set_xticks(
        [tick.toordinal() for tick in ticks],
        [fmt.month(tick) if tick.day == 1 else fmt.short_date(tick) for tick in ticks],
    )
    axes.set_xlim(first - 1, last + 1)


def _steps(days: Array, cutoff: int) -> tuple[Array, Array]:
    distinct, counts = np.unique(days, return_counts=True)
    return np.r_[distinct[0], distinct, cutoff], np.r_[0, counts.cumsum(), len(days)]


def _figure(view: AnyView, days: Array, alt: str) -> Figure:
    plan, cutoff = schedule_of(view), view.cutoff.toordinal() if view.cutoff else int(days[-1])
    first = int(min(days[0], plan.start.toordinal() if plan else days[0]))
    last = max(cutoff, round(plan.ordinal(plan.intake.months)) if plan else 0)
    has_events = bool(drawn_events(view, plan))
    if plan and plan.calendar and has_events:
        last = max(last, round(plan.ordinal(plan.calendar.end)))
    with canvas(2.25) as page:
        axes = page.plot(top=0.3 if plan else 0.1, bottom=0.3, right=0.35)
        axes.plot(*_steps(days, cutoff), drawstyle="steps-post", **POOLED.line)
        if plan:
            months, patients = zip(*plan.intake.corners, strict=True)
            axes.plot(list(map(plan.ordinal, months)), patients, color=GREY, linestyle=(0, (4, 2)))
            names = ("Patients", "Planned patients") if has_events else ("Actual", "Planned")
            entries = zip((swatch(**POOLED.line), swatch(color=GREY, linestyle=(0, (4, 2)))), names, strict=True)
            page.legend([*entries, *(draw_events(axes, view, plan, last) if has_events else ())])
        _calendar_axis(axes, first, last)
        most = max(len(days), view.planned_patients or 0)
        number_axis(axes, "y", (0, 1.05 * most), "Patients or events" if has_events else "Patients", whole=True)
        axes.grid(axis="y")
        svg = page.svg()
    undated = (view.cohort.count if view.cohort else 0) - len(days)
    lacking = f" It leaves out {fmt.counted(undated, 'patients')} with no date." if undated else ""
    caption = f"Cumulative accrual{' and events' * has_events}{', against the plan' if plan else ''}.{lacking}"
    return Figure(caption, alt, svg, "accrual-figure")


def _figure_by_arm(view: AnyView, cohort: Cohort, groups: Groups) -> Figure | None:
    """Arms that recruit together would only repeat the figure of them all."""
    arms, has_dropped = view.whole.treatment_arms.values(), any(look.dropped for look in view.whole.looks)
    if not groups.is_several or not (has_dropped or any(arm.opened or arm.closed for arm in arms)):
        return None
    everyone, pens = randomisation_days(cohort), arm_pens(len(groups.names))
    first, last = int(everyone[0]), view.cutoff.toordinal() if view.cutoff else int(everyone[-1])
    top = legend_height(groups.names)
    with canvas(top + 2.1) as page:
        axes = page.plot(top=top, bottom=0.3, right=0.35)
        for members, pen in zip(groups.masks, pens, strict=True):
            if len(days := randomisation_days(cohort.among(members))):
                axes.plot(*_steps(days, last), drawstyle="steps-post", **pen.line)
        _calendar_axis(axes, first, last)
        number_axis(axes, "y", (0, 1.05 * max(groups.sizes)), "Patients", whole=True)
        axes.grid(axis="y")
        page.legend([(swatch(**pen.line), name) for name, pen in zip(groups.names, pens, strict=True)])
        svg = page.svg()
    alt = " ".join(f"{name}: {size:,}." for name, size in zip(groups.names, groups.sizes, strict=True))
    return Figure("Cumulative accrual to each arm.", alt, svg, "accrual-by-arm-figure")


def _largest_and_rest(sites: list[tuple[str, Mask]]) -> list[tuple[str, Mask]]:
    ordered = sorted(sites, key=lambda site: -site[1].sum())
    bands: dict[int, list[Mask]] = {}
    for _, members in ordered[_LARGEST_SITES:]:
        bands.setdefault(bisect(_SITE_BANDS, members.sum()), []).append(members)
    rest = []
    for masks in bands.values():
        sizes = " to ".join(dict.fromkeys(f"{members.sum():,}" for members in (masks[-1], masks[0])))
        rest.append((f"{fmt.counted(len(masks), 'other sites')}, with {sizes} each", np.any(masks, axis=0)))
    return [*ordered[:_LARGEST_SITES], *rest]


def _site_table(view: AnyView, cohort: Cohort, groups: Groups) -> Block | None:
    if cohort.site is None:
        return None
    sites, caption, values = categories_of(cohort.site), "Patients at each site.", {}
    # A trial of one comparison has room for every site.
    if len(sites) > _MOST_SITES and len(view.comparisons) > 1:
        values = {"results": {"accrual": {"sites": {name: int(members.sum()) for name, members in sites}}}}
        caption = f"Patients at the {_LARGEST_SITES} largest of the {len(sites):,} sites, and at the others by size."
        sites = _largest_and_rest(sites)
    if "" in cohort.site:
        sites.append(("Not recorded", cohort.site == ""))
    outcomes, wide = completeness_of(view).get(PRIMARY), groups.with_total()

    def cells(members: np.ndarray) -> list[str]:
        missing = [fmt.number((members & outcomes.missing).sum())] if outcomes else []
        return [*map(fmt.number, wide.counts(members)), fmt.share(int(members.sum()), cohort.count), *missing]

    rows = [Row([name, *cells(members)]) for name, members in sites]
    rows.append(Row(["All sites", *cells(np.ones(cohort.count, bool))], "strong"))
    columns = ["Site", *wide.names, "Share of the trial", *(["Outcome missing"] if outcomes else [])]
    notes = [f"The outcome is {view.whole.endpoint.name}."] if outcomes and view.whole.endpoints else []
    return Group(in_parts(Table(caption, columns, rows, notes, key="sites-table"), groups), values=values)


def milestones(found: Projection) -> list[tuple[str, int, datetime.date | None]]:
    names = ("Next look", "Final analysis")[-len(found.milestones) :]
    return [(name, *milestone) for name, milestone in zip(names, found.milestones, strict=True)]


def _assumption(view: AnyView, found: Projection) -> str:
    events = "the pooled event rate stays as it has been, that nobody more is lost, and that"
    recently = "at the rate of the last six months"
    lag = view.study.outcome_spec and view.study.outcome_spec.planned_lag
    return {
        "events_in_enrolled": f"{events} no more patients enter",
        "events_with_accrual": f"{events} accrual goes on to its target {recently}",
        "lagged_outcomes": f"accrual goes on {recently}, and that each outcome is known after {lag} days",
        "recent_rate": f"{words_of(view).unit} go on accruing at their recent rate",
        "average_rate": f"{words_of(view).unit} go on accruing at their average rate",
    }[found.basis]


def _projection_table(view: AnyView) -> tuple[Block | None, dict[str, object]]:
    if view.kind.has_ended:
        return None, {}
    if view.kind.is_pooled and len(view.whole.treatment_arms) > 1:
        return omitted("Projected dates", "They rest on the size of one comparison, which is not pooled."), {}
    if (found := view.projection) is None:
        why = "There is no planned size still to reach, or no dates to go by."
        if view.plan.scale.measure.waits_for_follow_up:
            why = "The analyses depend on follow-up to the horizon, and not on the number of patients."
        return omitted("Projected dates", why), {}
    due, named = milestones(found), len(view.comparisons) > 1
    columns = ["Analysis", "Due at", "Projected date"]
    schedule = schedule_of(view) if found.question.endpoint == PRIMARY else None
    view = next(each for each in view.comparisons if each.question == found.question)
    rows = [[name, words_of(view).size(size), fmt.month(day) if day else "Not at this rate"] for name, size, day in due]
    if schedule and schedule.calendar:
        columns.append("Planned date")
        for row, (_, size, _) in zip(rows, due, strict=True):
            row.append(fmt.month(date_at(schedule.start, schedule.calendar.month_of(size))))
    table = Table(
        f"When the coming analyses should fall due{f', going by {comparison_name(view)}' if named else ''}.",
        columns,
        rows,
        [f"This assumes that {_assumption(view, found)}."],
        key="projection-table",
    )
    values = [{"analysis": name, "size": size, "date": day and day.isoformat()} for name, size, day in due]
    return table, {"projected": values}


def accrual(view: AnyView) -> Block:
    """Accrual against plan and by site, with a projected date for the next look and for the end."""
    cohort, groups, sentence = view.cohort, view.groups, accrual_sentence(view)
    projection, values = _projection_table(view)
    if cohort is None or sentence is None:
        return Group(
            omitted(
                "Accrual, patient flow and follow-up", "No data on individual patients were supplied.", "data.subjects"
            ),
            against_calendar(view),
            projection,
            values={"results": {"accrual": values}},
        )
    days, sites = randomisation_days(cohort), _site_table(view, cohort, groups)
    return Group(
        Finding(sentence),
        _figure(view, days, sentence)
        if len(days)
        else omitted("Accrual over time", "No dates of entry were supplied.", "data.subjects.randomised"),
        _figure_by_arm(view, cohort, groups) if len(days) else None,
        against_calendar(view),
        projection,
        sites if view.kind.is_pooled else detail(sites),
        values={"results": {"accrual": values | {"patients": cohort.count}}},
    )


def information_sentence(view: PooledTrial) -> str | None:
    size, planned = view.now.size, view.target
    if size is None:
        return None
    if len(view.whole.treatment_arms) > 1:
        each = f" Each comparison is planned for {view.plan.size:,}, on its two arms." if view.plan.size else ""
        return f"All the arms together now have {words_of(view).counted(size)} for the primary analysis.{each}"
    target = f", which is {fmt.share(size, planned)} of the {planned:,} planned" if planned else ""
    said = f"The primary analysis now rests on {words_of(view).counted(size)}{target}."
    if view.plan.by_precision and view.plan.has_rule:
        said += " The stopping rule goes by the precision reached, which needs the arms and so is not shown here."
    return said


def _further_endpoints(view: PooledTrial) -> Block | None:
    rows, values, held, shown = [], {}, [], view.whole.report.open.outcomes
    for each in view.endpoints[1:]:
        look, name = each.now, each.study.endpoint.name
        if shown:
            figure = look.total and words_of(each).arm_outcome(look.total)
        else:
            figure = None if look.size is None else words_of(each).counted(look.size)
        if figure:
            share = [fmt.share(look.size, each.target)] if look.size is not None and each.target else []
            rows.append([name, fmt.capitalised(figure), *(share or [fmt.ABSENT])])
            values[each.question.endpoint] = {"size": look.size, "pooled": look.total and vars(look.total)}
        else:
            held.append(name)
    by_precision = any(each.plan.by_precision for each in view.endpoints[1:])
    width = 3 if any(row[2] != fmt.ABSENT for row in rows) else 2
    table = Table(
        f"The further endpoints{'' if shown else ', with the information on each'}: all patients together.",
        ["Endpoint", "All patients", f"Share of planned {'size' if by_precision else 'information'}"][:width],
        [row[:width] for row in rows],
        key="pooled-endpoints-table",
    )
    return Group(
        table if rows else None,
        Note(f"This report has no pooled figure for {fmt.listed(held)}.") if held else None,
        values={"results": {"endpoints": values}} if values else {},
    )


def information(view: PooledTrial) -> Block:
    """Information against its target at each look, and the pooled outcome if the trial file asks for it."""
    words, planned, look = words_of(view), view.target, view.now
    sentence, shown = information_sentence(view), view.study.report.open.outcomes and not words.one_arm
    share, held = ("Share of planned size", "size") if view.plan.by_precision else ("Share of plan", "information")
    columns = ["Look", "Cut-off", fmt.capitalised(words.unit), share, "Decision"]
    rows = [
        [
            str(number),
            fmt.short_date(past.spec.cutoff) if past.spec.cutoff else fmt.ABSENT,
            fmt.number(past.size),
            fmt.share(past.size, planned or 0) if past.size is not None else fmt.ABSENT,
            "This look" if past is look else (past.spec.decision or "not recorded").capitalize(),
        ]
        for number, past in enumerate(view.looks, 1)
    ]
    if len(view.whole.treatment_arms) > 1:
        for cells in (columns, *rows):
            del cells[3]
    unit = words.time_unit if look.cohort and look.cohort.outcomes else ""
    pooled = outcome_rows(words, [look.total], unit) if look.total else []
    totals = vars(look.total) if look.total else None
    if totals and (sample := look.sample):
        pooled, totals = pooled + words.sample_rows([sample]), totals | words.scale.measure.sample_values(sample)
    why = "With one arm it would be the result." if words.one_arm else "It is kept for the closed report."
    return Group(
        Finding(sentence) if sentence else None,
        Table(f"The looks held, with the {held} at each.", columns, rows, key="history-table"),
        Table(f"{view.study.endpoint.name}: all patients together.", ["", "All patients"], pooled) if pooled else None,
        None if shown else omitted("The outcome", why, "" if words.one_arm else "report.open.outcomes: true"),
        _further_endpoints(view),
        values={"results": {"size": look.size, "pooled": totals}},
    )
