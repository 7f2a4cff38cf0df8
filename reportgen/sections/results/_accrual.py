"""Accrual against plan and by site, and how much information has come in."""

import datetime
from bisect import bisect
from typing import TYPE_CHECKING

import numpy as np

from reportgen.analysis import (
    Comparison,
    Groups,
    PlannedComparison,
    PooledComparison,
    PooledTrial,
    Projection,
    Schedule,
    categories_of,
    events_at_looks,
    has_all_events,
    progress_of,
    randomisation_days,
    schedule_of,
    screening_of,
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
from reportgen.sections.results._primary import outcome_rows
from reportgen.sections.results._timeline import source_notes, timeline
from reportgen.stats import Array, Mask
from reportgen.trial import PRIMARY, date_at

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


_MOST_SITES, _LARGEST_SITES, _SITE_BANDS = 40, 15, (5, 20, 50, 100)


def events_sentence(view: AnyView) -> str | None:
    progress = progress_of(view)
    if progress is None or not progress.events or not has_all_events(view):
        return None
    _, count = progress.events[0]
    return (
        f"There {'has' if count == 1 else 'have'} been {fmt.counted(count, 'events')}; the plan expected "
        f"{fmt.number(progress.events_expected)} by now."
    )


def _events_label(view: AnyView, comparison: Comparison | None) -> str:
    if comparison:
        words = words_of(comparison)
        return f"Events, on {words.treatment} and {words.control}"
    return "Events" if len(view.whole.treatment_arms) == 1 else "Events, in all the arms"


def against_calendar(view: AnyView) -> Block | None:
    if (calendar := view.calendar) is None:
        return None
    if (schedule := schedule_of(view)) is None or view.cutoff is None:
        why = "The date on which accrual began, or that of the cut-off, was not supplied."
        return omitted("Progress against the calendar", why, "design.calendar.start and each look's cutoff")
    if (progress := progress_of(view)) is None:
        return None
    found = [(_events_label(view, each), count, progress.events_expected) for each, count in progress.events]
    if progress.patients is not None:
        found.insert(0, ("Patients", progress.patients, progress.patients_expected))
    began = "the planned start" if calendar.start else "the first patient's entry"
    notes = [f"Months are counted from {began}, on {fmt.date(schedule.start)}.", other_accrual(view, calendar)]
    if progress.events:
        notes.append(
            "The planned events rest on the design's accrual, dropout, control median and effect. Any of these may be "
            "why the count differs, so it does not show whether treatment works."
        )
    return Table(
        f"Progress against the calendar, at month {fmt.number(progress.month, 1)}.",
        ["", "So far", "Planned by now", "Share of that"],
        [[name, fmt.number(count), fmt.number(due), fmt.share(count, round(due))] for name, count, due in found],
        [" ".join(filter(None, notes))],
        key="calendar-progress-table",
    )


def _drawn_events(view: AnyView, schedule: Schedule | None) -> list[tuple[datetime.date, int]]:
    return events_at_looks(view) if schedule and schedule.calendar and has_all_events(view) else []


def _draw_events(axes: "Axes", view: AnyView, schedule: Schedule, last: int) -> "list[tuple[Artist, str]]":
    """Returns the entries for the legend."""
    months = np.linspace(0, schedule.month(datetime.date.fromordinal(last)), 80).tolist()
    expected = [schedule.events_by(month, all_arms=True) for month in months]
    axes.plot([schedule.ordinal(month) for month in months], expected, **EVENTS.line)
    seen = _drawn_events(view, schedule)
    axes.plot([day.toordinal() for day, _ in seen], [count for _, count in seen], **EVENTS.point)
    return [(swatch(**EVENTS.point), "Events at each look"), (swatch(**EVENTS.line), "Planned events")]


def accrual_sentence(view: AnyView) -> str | None:
    cohort, planned, schedule = view.cohort, view.planned_patients, schedule_of(view)
    if cohort is None:
        return None
    sites = "" if cohort.site is None else f" at {fmt.counted(len(set(cohort.site) - {''}), 'sites')}"
    verb = "enrolled" if words_of(view.first).one_arm else "randomised"
    text = f"{fmt.counted(cohort.count, 'patients')} {'has' if cohort.count == 1 else 'have'} been {verb}{sites}"
    if cohort.all_randomised > cohort.count:
        covered = "population analysed" if cohort.filtered else "arms compared here"
        text = (
            f"In all, {cohort.all_randomised:,} patients have been {verb}. This report covers the {cohort.count:,} in "
            f"the {covered}"
        )
        if sites:
            text += f",{sites}"
    if planned is None:
        return text + "."
    text += f", of {planned:,} planned"
    if schedule and view.cutoff and 0 < schedule.month(view.cutoff) < schedule.intake.months:
        text += f"; the plan expected {fmt.number(schedule.patients_by(view.cutoff))} by now"
    return " ".join(filter(None, (text + ".", events_sentence(view))))


def _month_ticks(first: int, last: int) -> list[datetime.date]:
    start, end = datetime.date.fromordinal(first), datetime.date.fromordinal(last)
    first_month = start.year * 12 + start.month - 1
    if start.day > 1:
        first_month += 1
    months = range(first_month, end.year * 12 + end.month)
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
    has_events = bool(_drawn_events(view, plan))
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
            page.legend([*entries, *(_draw_events(axes, view, plan, last) if has_events else ())])
        _calendar_axis(axes, first, last)
        most = max(len(days), view.planned_patients or 0)
        number_axis(axes, "y", (0, 1.05 * most), "Patients or events" if has_events else "Patients", whole=True)
        axes.grid(axis="y")
        svg = page.svg()
    undated = (view.cohort.count if view.cohort else 0) - len(days)
    lacking = f" It leaves out {fmt.counted(undated, 'patients')} with no date." if undated else ""
    what = "Cumulative accrual and events" if has_events else "Cumulative accrual"
    caption = f"{what}, against the plan.{lacking}" if plan else f"{what}.{lacking}"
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
    sites, caption = categories_of(cohort.site), "Patients at each site."
    # A trial of one comparison has room for every site.
    if len(sites) > _MOST_SITES and view.has_several:
        caption = f"Patients at the {_LARGEST_SITES} largest of the {len(sites):,} sites, and at the others by size."
        sites = _largest_and_rest(sites)
    if "" in cohort.site:
        sites.append(("Not recorded", cohort.site == ""))
    outcomes, wide = view.completeness.get(PRIMARY), groups.with_total()

    def cells(members: np.ndarray) -> list[str]:
        missing = [fmt.number((members & outcomes.missing).sum())] if outcomes else []
        return [*map(fmt.number, wide.counts(members)), fmt.share(int(members.sum()), cohort.count), *missing]

    rows = [Row([name, *cells(members)]) for name, members in sites]
    rows.append(Row(["All sites", *cells(np.ones(cohort.count, bool))], "strong"))
    columns = ["Site", *wide.names, "Share of the trial", *(["Outcome missing"] if outcomes else [])]
    notes = [f"The outcome is {view.whole.endpoint.name}."] if outcomes and view.whole.endpoints else []
    return in_parts(Table(caption, columns, rows, notes, key="sites-table"), groups)


def _assumption(comparison: PlannedComparison, found: Projection) -> str:
    events = "the pooled event rate stays as it has been, that nobody more is lost, and that"
    recently = "at the rate of the last six months"
    outcome, unit = comparison.study.outcome_spec, words_of(comparison).unit
    lag = outcome.planned_lag if outcome else None
    return {
        "events_in_enrolled": f"{events} no more patients enter",
        "events_with_accrual": f"{events} accrual goes on to its target {recently}",
        "lagged_outcomes": f"accrual goes on {recently}, and that each outcome is known after {lag} days",
        "recent_rate": f"{unit} go on accruing at their recent rate",
        "average_rate": f"{unit} go on accruing at their average rate",
    }[found.basis]


def _projection_table(view: AnyView) -> Block | None:
    if view.kind.has_ended:
        return None
    if view.kind.is_pooled and len(view.whole.treatment_arms) > 1:
        return omitted("Projected dates", "They rest on the size of one comparison, which is not pooled.")
    if (found := view.projection) is None:
        why = "There is no planned size still to reach, or no dates to go by."
        if view.first.plan.scale.measure.waits_for_follow_up:
            why = "The analyses depend on follow-up to the horizon, and not on the number of patients."
        return omitted("Projected dates", why)
    comparison = next(each for each in view.comparisons if each.question == found.question)
    words, due = words_of(comparison), found.named_milestones
    columns = ["Analysis", "Due at", "Projected date"]
    rows = [[name, words.size(size), fmt.month(day) if day else "Not at this rate"] for name, size, day in due]
    schedule = schedule_of(view) if found.question.endpoint == PRIMARY else None
    if schedule and schedule.calendar:
        columns.append("Planned date")
        for row, (_, size, _) in zip(rows, due, strict=True):
            row.append(fmt.month(date_at(schedule.start, schedule.calendar.month_of(size))))
    going_by = f", going by {comparison_name(comparison)}" if view.has_several else ""
    return Table(
        f"When the coming analyses should fall due{going_by}.",
        columns,
        rows,
        [f"This assumes that {_assumption(comparison, found)}."],
        key="projection-table",
    )


def accrual(view: AnyView) -> Block:
    """Accrual against plan and by site, with a projected date for the next look and for the end."""
    cohort, groups, sentence = view.cohort, view.groups, accrual_sentence(view)
    if cohort is None or sentence is None:
        why = "No data on individual patients were supplied."
        what = "Accrual and follow-up" if screening_of(view) else "Accrual, patient flow and follow-up"
        lacking = omitted(what, why, "data.subjects")
        return Group(lacking, against_calendar(view), _projection_table(view))
    over_time: Block
    if len(days := randomisation_days(cohort)):
        over_time = Group(_figure(view, days, sentence), _figure_by_arm(view, cohort, groups))
    else:
        over_time = omitted("Accrual over time", "No dates of entry were supplied.", "data.subjects.randomised")
    sites = _site_table(view, cohort, groups)
    return Group(
        Finding(sentence),
        over_time,
        against_calendar(view),
        _projection_table(view),
        sites if view.kind.is_pooled else detail(sites),
    )


def information_sentence(view: PooledTrial) -> str | None:
    primary = view.first
    plan, size, planned = primary.plan, primary.now.size, primary.target
    if size is None:
        return None
    counted = words_of(primary).counted(size)
    if len(view.whole.treatment_arms) > 1:
        each = f" Each comparison is planned for {plan.size:,}, on its two arms." if plan.size else ""
        return f"All the arms together now have {counted} for the primary analysis.{each}"
    target = f", which is {fmt.share(size, planned)} of the {planned:,} planned" if planned else ""
    said = f"The primary analysis now rests on {counted}{target}."
    if plan.by_precision and plan.has_rule:
        said += " The stopping rule goes by the precision reached, which needs the arms and so is not shown here."
    return said


def information(view: PooledTrial) -> Block:
    """Information against its target at each look, and the pooled outcome if the trial file asks for it."""
    sentence = information_sentence(view)
    return Group(
        Finding(sentence) if sentence else None,
        _looks_table(view),
        _pooled_outcome(view.first),
        _further_endpoints(view),
    )


def _looks_table(view: PooledTrial) -> Table:
    primary, sizes = view.first, [look.size for look in view.first.looks]
    columns = {fmt.capitalised(words_of(primary).unit): lambda number: fmt.number(sizes[number - 1])}
    if len(primary.whole.treatment_arms) == 1:  # with more, the plan is for one comparison, and the counts are of all
        share = "Share of planned size" if primary.plan.by_precision else "Share of plan"
        shares = [fmt.ABSENT if size is None else fmt.share(size, primary.target or 0) for size in sizes]
        columns[share] = lambda number: shares[number - 1]
    return timeline(view, columns, source_notes(view, (at for at, size in enumerate(sizes, 1) if size is not None)))


def _pooled_outcome(primary: PooledComparison) -> Block:
    words, look, rows = words_of(primary), primary.now, []
    if look.total:
        unit = words.time_unit if look.cohort and look.cohort.outcomes else ""
        rows = outcome_rows(words, [look.total], unit)
        if sample := look.sample:
            rows += words.sample_rows([sample])
    caption = f"{primary.study.endpoint.name}: all patients together."
    table = Table(caption, ["", "All patients"], rows) if rows else None
    if words.one_arm:
        return Group(table, omitted("The outcome", "With one arm it would be the result."))
    if not primary.whole.report.open.outcomes:
        return Group(table, omitted("The outcome", "It is kept for the closed report.", "report.open.outcomes: true"))
    return Group(table)


def _pooled_figure(each: PooledComparison) -> str | None:
    """Its outcome if the trial file asks for that, or else its information."""
    look = each.now
    if each.whole.report.open.outcomes:
        return words_of(each).arm_outcome(look.total) if look.total else None
    return None if look.size is None else words_of(each).counted(look.size)


def _further_endpoints(view: PooledTrial) -> Block:
    further, rows, held_back = view.endpoints[1:], [], []
    for each in further:
        name, size = each.study.endpoint.name, each.now.size
        if figure := _pooled_figure(each):
            share = fmt.share(size, each.target) if size is not None and each.target else fmt.ABSENT
            rows.append([name, fmt.capitalised(figure), share])
        else:
            held_back.append(name)
    columns = ["Endpoint", "All patients"]
    if any(share != fmt.ABSENT for _, _, share in rows):
        by_precision = any(each.plan.by_precision for each in further)
        columns.append("Share of planned size" if by_precision else "Share of planned information")
    which = "" if view.whole.report.open.outcomes else ", with the information on each"
    caption = f"The further endpoints{which}: all patients together."
    table = Table(caption, columns, [row[: len(columns)] for row in rows], key="pooled-endpoints-table")
    return Group(
        table if rows else None,
        Note(f"This report has no pooled figure for {fmt.listed(held_back)}.") if held_back else None,
    )
