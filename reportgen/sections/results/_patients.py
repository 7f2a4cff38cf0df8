"""The patients: who they were at randomisation, what has become of them, and how complete their data are."""

import math
from collections.abc import Iterator

import numpy as np

from reportgen._terms import sentence_case
from reportgen.analysis import (
    LAPSED_DAYS,
    Comparison,
    Completeness,
    Currency,
    Groups,
    Outside,
    Screening,
    categories_of,
    levels_of,
    outside_populations,
    primary_completeness,
    screening_of,
)
from reportgen.blocks import Block, Figure, Finding, Group, Row, Table, needs, omitted
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import GREY, WIDTH, Canvas, Pen, arm_pens, canvas, shortened
from reportgen.data import Cohort, Variable
from reportgen.sections._comparisons import conditions_of
from reportgen.sections._views import AnyView, words_of
from reportgen.sections._words import Words
from reportgen.sections.outcomes._repeated import visit_names
from reportgen.sections.results._cells import concurrency_note, headings, in_parts, level_label, shares
from reportgen.stats import Array, Mask
from reportgen.stats.estimation import describe
from reportgen.trial import PRIMARY

_LINE, _GAP = 0.155, 0.2

# The first line of a box is its heading.
Box = list[tuple[str, int]]
_MOST_REASONS, _MOST_POPULATIONS, _RECENT_DAYS = 10, 5, 90
# A column with more values than this is nearly an identifier, and listing them would list patients.
_MOST_LEVELS = 25


def _height(box: Box) -> float:
    return _LINE * len(box) + 0.1


def _draw_box(page: Canvas, centre: float, top: float, box: Box, width: float = 2.9) -> None:
    from matplotlib.patches import Rectangle

    left, room = centre - width / 2, round(15 * width - 5.5)
    corner, size = (left / WIDTH, 1 - (top + _height(box)) / page.height), (width / WIDTH, _height(box) / page.height)
    page.figure.add_artist(Rectangle(corner, *size, facecolor="#f3f6f9", edgecolor=GREY, linewidth=0.6))
    for row, (name, count) in enumerate(box):
        depth, weight = top + 0.05 + _LINE * (row + 0.5), "normal" if row else "bold"
        page.text(
            left + (0.2 if row else 0.1),
            depth,
            shortened(name, room),
            weight=weight,
        )
        page.text(left + width - 0.1, depth, f"{count:,}", ha="right", weight=weight)


def _draw_path(page: Canvas, *points: tuple[float, float]) -> None:
    from matplotlib.lines import Line2D

    across, down = np.array(points).T
    style = {"color": GREY, "linewidth": 0.8, "marker": 7, "markersize": 4, "markevery": [len(points) - 1]}
    page.figure.add_artist(Line2D(across / WIDTH, 1 - down / page.height, **style))  # type: ignore[arg-type]


def _head_height(screening: Box, head: Box) -> float:
    return 0.03 + (_height(screening) + _GAP if screening else 0) + _height(head)


def _draw_head(page: Canvas, screening: Box, head: Box) -> None:
    top = 0.03 + _height(screening) + _GAP if screening else 0.03
    if screening:
        _draw_box(page, WIDTH / 2, 0.03, screening)
        _draw_path(page, (WIDTH / 2, top - _GAP), (WIDTH / 2, top))
    _draw_box(page, WIDTH / 2, top, head)


def _column_diagram(screening: Box, head: Box, columns: list[list[Box]]) -> str:
    """For one or two arms, each with its boxes below one another."""
    centres = [WIDTH / 2] if len(columns) == 1 else [WIDTH / 2 - 1.62, WIDTH / 2 + 1.62]
    start = _head_height(screening, head)
    fork = [(WIDTH / 2, start), (WIDTH / 2, start + 0.12)]
    with canvas(start + 0.15 + sum(_height(box) + _GAP for box in columns[0])) as page:
        _draw_head(page, screening, head)
        for centre, boxes in zip(centres, columns, strict=True):
            top = start + 0.1 + _GAP
            for row, box in enumerate(boxes):
                way = [(centre, top - _GAP)] if row else [*fork, (centre, start + 0.12)]
                _draw_path(page, *way, (centre, top))
                _draw_box(page, centre, top, box)
                top += _height(box) + _GAP
        return page.svg()


def _draw_stripe(page: Canvas, left: float, top: float, height: float, pen: Pen) -> None:
    from matplotlib.lines import Line2D

    ends = [1 - top / page.height, 1 - (top + height) / page.height]
    page.figure.add_artist(Line2D([left / WIDTH] * 2, ends, color=pen.colour, linewidth=3, solid_capstyle="butt"))


def _grid_diagram(screening: Box, head: Box, columns: list[list[Box]]) -> str:
    """For more arms, each in one box."""
    boxes = [[line for box in column for line in box] for column in columns]
    is_wide = len(boxes) == 4 or (len(boxes) <= 8 and max(len(box[0][0]) for box in boxes) > 24)
    across = 2 if is_wide else 3
    start, height = _head_height(screening, head), _height(boxes[0])
    pitch = (WIDTH - 0.2) / across
    with canvas(start + 0.05 + (height + 0.1 + _GAP) * math.ceil(len(boxes) / across)) as page:
        _draw_head(page, screening, head)
        for place, (box, pen) in enumerate(zip(boxes, arm_pens(len(boxes)), strict=True)):
            row, column = divmod(place, across)
            centre, top = 0.1 + pitch * (column + 0.5), start + 0.1 + _GAP + row * (height + 0.1 + _GAP)
            round_the_side = [(0.04, start + 0.12), (0.04, top - 0.18)] if row else []
            way = [(WIDTH / 2, start), (WIDTH / 2, start + 0.12), *round_the_side, (centre, top - 0.18)]
            _draw_path(page, *way, (centre, top))
            _draw_box(page, centre, top, box, pitch - 0.12)
            _draw_stripe(page, centre - pitch / 2 + 0.06, top, height, pen)
        return page.svg()


def _dispositions(cohort: Cohort) -> list[tuple[str, Mask]]:
    if cohort.disposition is None:
        return []
    reasons = sorted(categories_of(cohort.disposition), key=lambda entry: -entry[1].sum())
    lines = [(sentence_case(reason), rows) for reason, rows in reasons[:_MOST_REASONS]]
    if len(reasons) > _MOST_REASONS:
        lines.append(("Other", np.any([rows for _, rows in reasons[_MOST_REASONS:]], axis=0)))
    if "" in cohort.disposition:
        lines.append(("None recorded yet", cohort.disposition == ""))
    return lines


def _stages(view: AnyView, cohort: Cohort, name: str, members: Mask, outside: list[Outside], brief: bool) -> list[Box]:
    """The boxes down one arm."""

    def counted(*lines: tuple[str, Mask]) -> Box:
        return [(label, int((rows & members).sum())) for label, rows in lines]

    allocated = [(name, members)]
    if view.treated and view.treated.dosed is not None:
        allocated.append(("Treated", view.treated.dosed))
    boxes = [counted(*allocated)]
    if cohort.disposition is not None and not brief:
        boxes.append(counted(("Disposition", members), *_dispositions(cohort)))
    if outcomes := primary_completeness(view):
        boxes += [counted(*lines) for lines in _outcome_stages(view, outcomes, brief)]
    if outside and not brief:
        lines = [(f"Not in “{each.name}”", each.patients) for each in outside]
        anywhere = np.any([rows for _, rows in lines], axis=0)
        boxes.append(
            counted(("Outside a further population", anywhere), *(lines if len(lines) <= _MOST_POPULATIONS else []))
        )
    return boxes


def _outcome_stages(view: AnyView, outcomes: Completeness, brief: bool) -> Iterator[list[tuple[str, Mask]]]:
    """Where some are analysed without their outcome, a box before has all who are missing, as the text counts them."""
    imputed = outcomes.missing & bool(view.first.plan.scale.measure.impute)
    early = outcomes.early & ~imputed
    lead, lost = "Outcome" if brief else "Not analysed: outcome", outcomes.missing & ~early & ~imputed
    lines = [("Analysed", outcomes.known | early | imputed)]
    if imputed.any():
        lines.append(("With the outcome imputed", imputed))
    if early.any():
        lines.append(("On earlier visits alone", early))
    if outcomes.pending.any():
        lines.append((f"{lead} pending", outcomes.awaited & ~early))
    if (outcomes.missing & ~lost).any():
        yield [("Outcome due", ~outcomes.awaited), ("Known", outcomes.known), ("Missing", outcomes.missing)]
        yield [*lines, ("Not analysed: no visit", lost)] if lost.any() else lines
    else:
        yield [*lines, (f"{lead} missing", lost)]


def _disposition_table(cohort: Cohort, groups: Groups) -> Block | None:
    wide = groups.with_total()
    rows = [[reason, *shares(wide.counts(members), wide)] for reason, members in _dispositions(cohort)]
    table = Table("What has become of the patients, by arm.", ["", *headings(wide)], rows, key="disposition-table")
    return in_parts(table, groups) if rows else None


def _populations_table(view: AnyView, outside: list[Outside]) -> Block | None:
    wide, rows = view.groups.with_total(), []
    for each in outside:
        conditions = [text for kept in each.filters for text in conditions_of(view.whole, kept)]
        rows.append(
            [f"Not in “{each.name}”, where {fmt.listed(conditions)}", *shares(wide.counts(each.patients), wide)]
        )
    caption = "The patients who are outside each further population, and what they do not meet."
    table = Table(caption, ["", *headings(wide)], rows, key="populations-table")
    return in_parts(table, view.groups) if rows else None


def _screening_box(found: Screening, entered: str) -> Box:
    if found.screened == found.randomised and not found.is_typed:
        return []
    box = [("Screened", found.screened), (f"Not {entered.lower()}", found.screened - found.randomised)]
    box += [(f"\u2003{fmt.capitalised(reason)}", count) for reason, count in found.excluded.items()]
    return [*box, ("\u2003No reason given", found.unexplained)] if found.excluded and found.unexplained else box


def _spoken(*boxes: Box) -> str:
    return " ".join(f"{name.strip()}: {count}." for box in boxes for name, count in box)


def _typed_flow(view: AnyView, screening: Box, head: Box) -> Block:
    """With no patient data, an arm has only the number that was analysed."""
    first = view.first
    columns: list[list[Box]] = [[]]
    if isinstance(first, Comparison) and first.is_current and len(view.whole.treatment_arms) == 1:
        words, sizes = words_of(first), [arm.n for arm in first.now.arms if arm.n is not None]
        if len(sizes) == 2:
            names = words.treatment, words.control
            columns = [[[(f"Analysed: {name}", size)]] for name, size in zip(names, sizes, strict=True)]
    alt = _spoken(screening, head, *(box for boxes in columns for box in boxes))
    caption = "The flow of patients through the trial, from the counts that were supplied."
    return Figure(caption, alt, _column_diagram(screening, head, columns), "flow-figure")


def _flow_caption(view: AnyView, cohort: Cohort, found: Screening) -> str:
    parts = ["The flow of patients through the trial."]
    if view.whole.endpoints and primary_completeness(view):
        parts.append(f"The outcome is {view.whole.endpoint.name}.")
    if concurrent := concurrency_note(view.groups):
        parts.append(concurrent)
    if view.cutoff and not view.kind.has_ended:
        if cohort.disposition is not None and cohort.disposition_date is None:
            parts.append(
                "Dispositions have no dates, so they are as in the data transfer, which may be later than the cut-off."
            )
        if cohort.only_screened and not found.is_typed:
            parts.append("Those who were only screened are counted as in the data transfer.")
    return " ".join(parts)


@needs("patient data, under data.subjects, or the look's flow")
def patient_flow(view: AnyView) -> Block:
    """A diagram from screening to analysis."""
    cohort, groups, found = view.cohort, view.groups, screening_of(view)
    if found is None:
        return Group()
    entered = "Enrolled" if words_of(view.first).one_arm else "Randomised"
    screening, head = _screening_box(found, entered), [(entered, found.randomised)]
    if cohort is None:
        return _typed_flow(view, screening, head)
    outside = outside_populations(view)
    left_out = [
        ("To arms not compared here", cohort.other_arms),
        ("Outside the population analysed", cohort.filtered),
    ]
    head += [line for line in left_out if line[1]]
    is_grid = len(groups.names) > 2
    columns = [
        _stages(view, cohort, name, rows, outside, is_grid)
        for name, rows in zip(groups.names, groups.masks, strict=True)
    ]
    if len(columns) == 1 and len(head) == 1:
        head += columns[0].pop(0)[1:]
    svg = _grid_diagram(screening, head, columns) if is_grid else _column_diagram(screening, head, columns)
    alt = _spoken(screening, head, *(box for boxes in columns for box in boxes))
    figure = Figure(_flow_caption(view, cohort, found), alt, svg, "flow-figure")
    return Group(figure, _disposition_table(cohort, groups) if is_grid else None, _populations_table(view, outside))


def _currency_sentence(view: AnyView, outcomes: Completeness) -> str:
    """Someone last seen long ago has an outcome on record, and so is not counted as missing."""
    if (currency := outcomes.currency) is None or currency.share is None:
        return ""
    text = f"Of the follow-up possible by the cut-off, {fmt.share(currency.share, 1)} has been observed"
    unheard, which = currency.unheard, "" if outcomes.recurs else f" {words_of(view.first).without_event}"
    if unheard is not None and (lapsed := int((unheard > _RECENT_DAYS).sum())):
        text += (
            f". Of {fmt.counted(len(unheard), 'patients')}{which}, {lapsed:,} "
            f"{'has' if lapsed == 1 else 'have'} no news from the last {_RECENT_DAYS} days, counting any who have "
            "finished or left"
        )
    return text + "."


def completeness_sentence(view: AnyView) -> str | None:
    cohort = view.cohort
    if cohort is None or (outcomes := primary_completeness(view)) is None:
        return None
    missing, pending = int(outcomes.missing.sum()), int(outcomes.awaited.sum())
    currency, parts = _currency_sentence(view, outcomes), []
    if missing:
        due = cohort.count - pending
        among = f"the {fmt.counted(due, 'patients')}{' in whom it is due' if pending else ''}"
        parts.append(f"The primary outcome is missing for {missing:,} of {among} ({fmt.share(missing, due, 1)}).")
    elif pending:
        parts.append("No primary outcome that is due is missing.")
    elif currency:
        return currency
    elif outcomes.is_timed:
        parts.append("Every patient has some follow-up on record.")
    else:
        parts.append("No primary outcome is missing.")
    if pending:
        parts.append(f"It is not yet due for {fmt.counted(pending, 'patients')}.")
    if missing and view.first.plan.scale.measure.impute:
        parts.append("The analysis imputes what is missing.")
    elif early := int(outcomes.early.sum()):
        parts.append(
            f"Of those without it, {early:,} still {'counts' if early == 1 else 'count'} through earlier visits."
        )
    if currency:
        parts.insert(0, currency)
    elif outcomes.is_timed and not view.kind.has_ended:
        parts.append("How up to date the follow-up is cannot be told from the dates supplied.")
    return " ".join(parts)


def _completeness_rows(cohort: Cohort, outcomes: Completeness, groups: Groups) -> list[Row]:
    def cells(label: str, members: Mask) -> list[str]:
        return [label, *shares(groups.counts(members), groups)]

    rows = [Row(cells("Outcome known" if outcomes.currency is None else "Some follow-up on record", outcomes.known))]
    if outcomes.awaited.any():
        rows.append(Row(cells("Outcome not yet due", outcomes.awaited)))
    due, label = groups.among(~outcomes.awaited), "Outcome missing" + ", of those due" * bool(outcomes.awaited.any())
    rows.append(Row([label, *shares(due.counts(outcomes.missing), due)]))
    if cohort.outcomes and (undated := outcomes.missing & (cohort.outcomes.value == 1)).any():
        rows.append(Row(cells("An event was recorded, but not its time", undated), "indented"))
    if outcomes.early.any():
        rows.append(Row(cells("Of those without it, analysed on earlier visits", outcomes.early)))
    return rows


def _when_and_why_rows(cohort: Cohort, outcomes: Completeness, groups: Groups, words: Words) -> list[Row]:
    """Each part adds up to those who are missing."""
    parts, rows = {"Missing, by what became of the patient": _dispositions(cohort)}, []
    if visit_names(words) and cohort.outcomes and (series := cohort.outcomes.series) is not None:
        last = (~np.isnan(series) * np.arange(1, series.shape[1] + 1)).max(axis=1)
        names = ("None after baseline", *visit_names(words))
        parts["Missing, by the last visit with a value"] = [(name, last == place) for place, name in enumerate(names)]
    missing = groups.among(outcomes.missing)
    for heading, lines in parts.items():
        if found := [(name, counts) for name, members in lines if any(counts := missing.counts(members))]:
            rows.append(Row([heading], "heading"))
            rows += [Row([name, *map(fmt.number, counts)], "indented") for name, counts in found]
    return rows


def _currency_rows(cohort: Cohort, outcomes: Completeness, groups: Groups, unit: str) -> list[Row]:
    if outcomes.currency is None:
        return []
    observed = cohort.outcomes
    each = [Currency.of(observed, mask, unit) for mask in groups.masks] if observed else [outcomes.currency]
    seen = [fmt.ABSENT if currency.share is None else fmt.share(currency.share, 1) for currency in each]
    rows = [Row(["Follow-up observed, as a share of that possible", *seen])]
    if not (gaps := [currency.unheard for currency in each if currency.unheard is not None]):
        return rows
    bands = [
        ("Within 30 days of the cut-off", -1, 30),
        ("31 to 90 days before it", 30, 90),
        ("91 days to six months before it", 90, LAPSED_DAYS),
        ("Earlier, including those who have finished or left", LAPSED_DAYS, np.inf),
    ]
    heading = "Patients without the event: last known to be free of it"
    if observed and observed.competing is not None:
        heading = "Patients with neither event: last known to be free of both"
    rows.append(Row(["Last contact" if outcomes.recurs else heading], "heading"))
    for name, low, high in bands:
        cells = [fmt.count_share(int(((gap > low) & (gap <= high)).sum()), len(gap)) for gap in gaps]
        rows.append(Row([name, *cells], "indented"))
    return rows


def _further_outcomes(view: AnyView) -> Block | None:
    further = {key: found for key, found in view.completeness.items() if key != PRIMARY}
    if not further:
        return None
    groups, rows = view.groups.with_total(), []
    for key, outcomes in further.items():
        inside = groups.among(outcomes.population)
        rows.append([view.whole.endpoints[key].name, *shares(inside.counts(outcomes.missing), inside)])
    has_populations = any(spec.population for spec in view.whole.endpoints.values())
    table = Table(
        "Patients whose outcome is missing, for each further endpoint.",
        ["", *headings(groups)],
        rows,
        ["Shares are of the endpoint's own population."] if has_populations else [],
        key="further-follow-up-table",
    )
    return in_parts(table, view.groups)


@needs("outcomes patient by patient, under data.outcome")
def follow_up(view: AnyView) -> Block:
    """Completeness and currency of the primary outcome, and completeness of the others."""
    cohort, groups, sentence, data = view.cohort, view.groups, completeness_sentence(view), view.first.study.data
    if (
        cohort is None
        or (outcomes := primary_completeness(view)) is None
        or sentence is None
        or not (data and data.outcome)
    ):
        return Group(_further_outcomes(view))
    groups = groups.with_total()
    subject = f"the primary outcome, {view.whole.endpoint.name}" if view.whole.endpoints else "the primary outcome"
    rows = _completeness_rows(cohort, outcomes, groups) + _when_and_why_rows(
        cohort, outcomes, groups, words_of(view.first)
    )
    rows += _currency_rows(cohort, outcomes, groups, data.outcome.unit)
    end = "the cut-off" if outcomes.recurs else "the event or the cut-off"
    possible = f"Possible follow-up runs to {end}, even if the protocol ends it sooner."
    table = Table(
        f"Completeness and currency of {subject}.",
        ["", *headings(groups)],
        rows,
        [possible if outcomes.currency is not None else ""],
        key="follow-up-table",
    )
    return Group(Finding(sentence), in_parts(table, view.groups), _further_outcomes(view))


def _measurement(numbers: Array, groups: Groups) -> list[Row]:
    decimals = min(max(fmt.decimals_for(float(np.nanstd(numbers)), 2), 1), 6)
    spreads, quartiles = ["Mean (SD)"], ["Median (quartiles)"]
    for members in groups.masks:
        found = describe(numbers[members])
        mean, sd, low, middle, high = (fmt.number(value, decimals) for value in found or np.full(5, np.nan))
        spreads.append(f"{mean} ({sd})" if found else fmt.ABSENT)
        quartiles.append(f"{middle} ({low} to {high})" if found else fmt.ABSENT)
    return [Row(spreads, "indented"), Row(quartiles, "indented")]


def _rows(variable: Variable, groups: Groups) -> list[Row]:
    def counts(name: str, rows: Mask) -> Row:
        return Row([name, *shares(groups.counts(rows), groups)], "indented")

    if variable.numbers is not None and len(np.unique(variable.numbers[~variable.missing])) > 2:
        rows = _measurement(variable.numbers, groups)
    elif len(levels := levels_of(variable)) > _MOST_LEVELS:
        rows = [counts(f"Recorded ({len(levels)} different values)", ~variable.missing)]
    else:
        rows = [counts(sentence_case(level_label(value)), members) for value, members in levels]
    if variable.missing.any():
        rows.append(counts("Missing", variable.missing))
    return [Row([variable.title], "heading"), *rows]


def baseline(view: AnyView) -> Block:
    """Baseline characteristics. There are no tests: any difference between the arms is chance."""
    cohort, groups, data = view.cohort, view.groups.with_total(), view.first.study.data
    if cohort is None or data is None or not data.subjects.baseline:
        return omitted("Baseline", "No baseline data were supplied.", "patient data, with data.subjects.baseline")
    table = Table(
        f"The patients at baseline{', by arm' if len(groups.masks) > 1 else ''}.",
        ["", *headings(groups)],
        [row for name in data.subjects.baseline for row in _rows(cohort.variables[name], groups)],
        ["Categories are given as the number of patients (%)."],
        key="baseline-table",
    )
    return in_parts(table, view.groups)
