"""Accrual against plan and by site."""

import datetime
from bisect import bisect
from typing import TYPE_CHECKING

import numpy as np

from reportgen.analysis._against_plan import schedule_of
from reportgen.analysis._groups import Groups, categories_of
from reportgen.analysis._projection import Projection, randomisation_days
from reportgen.blocks import Block, Figure, Finding, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row, detail, omitted
from reportgen.blocks._plot import GREY, POOLED, arm_pens, canvas, legend_height
from reportgen.data._cohort import Cohort
from reportgen.sections._axes import number_axis, swatch
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import AnyView, words_of
from reportgen.sections.results._against_plan import against_calendar, draw_events, drawn_events, events_sentence
from reportgen.sections.results._cells import in_parts
from reportgen.sections.results._flow import completeness_of
from reportgen.stats._numerics import Array, Mask
from reportgen.trial._calendar import date_at
from reportgen.trial._model import PRIMARY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SITES, _LARGEST_SITES, _SITE_BANDS = 40, 15, (5, 20, 50, 100)


def accrual_sentence(view: AnyView) -> str | None:
    cohort, planned, schedule = view.cohort, view._planned_patients, schedule_of(view)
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
        most = max(len(days), view._planned_patients or 0)
        number_axis(axes, "y", (0, 1.05 * most), "Patients or events" if has_events else "Patients", whole=True)
        axes.grid(axis="y")
        svg = page.svg()
    undated = (view.cohort.count if view.cohort else 0) - len(days)
    lacking = f" It leaves out {fmt.counted(undated, 'patients')} with no date." if undated else ""
    caption = f"Cumulative accrual{' and events' * has_events}{', against the plan' if plan else ''}.{lacking}"
    return Figure(caption, alt, svg, "accrual-figure")


def _figure_by_arm(view: AnyView, cohort: Cohort, groups: Groups) -> Figure | None:
    """Arms that recruit together would only repeat the figure of them all."""
    arms, has_dropped = view.whole._treatments.values(), any(look.dropped for look in view.whole.looks)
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
    lag = view.study._outcome and view.study._outcome._lag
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
    if view.kind.is_pooled and len(view.whole._treatments) > 1:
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
