"""What has become of the patients, and how complete and current their data are."""

import numpy as np

from reportgen.analysis._groups import Groups, categories_of
from reportgen.analysis._projection import LAPSED_DAYS
from reportgen.blocks import Block, Figure, Finding, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row
from reportgen.blocks._plot import GREY, WIDTH, Canvas, canvas, shortened
from reportgen.data._cohort import Cohort
from reportgen.outcomes._observations import Observations
from reportgen.sections._views import AnyView
from reportgen.sections.results._cells import headings, shares
from reportgen.stats._numerics import Mask

_MOST_REASONS = 10
_LINE, _GAP = 0.155, 0.2

Box = list[tuple[str, int]]


def _outcomes(view: AnyView, cohort: Cohort) -> Observations | None:
    return cohort.outcomes if view.now.spec._from_data else None


def _stages(view: AnyView, cohort: Cohort, name: str, members: Mask) -> list[Box]:
    """The boxes down one arm. The first line of each is its heading."""

    def count(rows: Mask) -> int:
        return int((rows & members).sum())

    boxes = [[(name, count(members))]]
    if cohort.disposition is not None:
        reasons = sorted(categories_of(cohort.disposition), key=lambda entry: -entry[1].sum())
        lines = [(reason, count(rows)) for reason, rows in reasons[:_MOST_REASONS]]
        if len(reasons) > _MOST_REASONS:
            lines.append(("Other", sum(count(rows) for _, rows in reasons[_MOST_REASONS:])))
        if "" in cohort.disposition:
            lines.append(("None recorded yet", count(cohort.disposition == "")))
        boxes.append([("Disposition", count(members)), *lines])
    if outcomes := _outcomes(view, cohort):
        pending = [("Not analysed: outcome pending", count(outcomes.awaited))] if outcomes.pending.any() else []
        boxes.append(
            [("Analysed", count(outcomes.known)), *pending, ("Not analysed: outcome missing", count(outcomes.missing))]
        )
    return boxes


def _height(box: Box) -> float:
    return _LINE * len(box) + 0.1


def _draw_box(page: Canvas, centre: float, top: float, box: Box, width: float = 2.9) -> None:
    from matplotlib.patches import Rectangle

    left = centre - width / 2
    corner, size = (left / WIDTH, 1 - (top + _height(box)) / page.height), (width / WIDTH, _height(box) / page.height)
    page.figure.add_artist(Rectangle(corner, *size, facecolor="#f3f6f9", edgecolor=GREY, linewidth=0.6))
    for row, (name, count) in enumerate(box):
        depth, weight = top + 0.05 + _LINE * (row + 0.5), "normal" if row else "bold"
        page.text(left + (0.2 if row else 0.1), depth, shortened(name, 30 if name.isupper() else 38), weight=weight)
        page.text(left + width - 0.1, depth, f"{count:,}", ha="right", weight=weight)


def _draw_path(page: Canvas, *points: tuple[float, float]) -> None:
    from matplotlib.lines import Line2D

    across, down = np.array(points).T
    style = {"color": GREY, "linewidth": 0.8, "marker": 7, "markersize": 4, "markevery": [len(points) - 1]}
    page.figure.add_artist(Line2D(across / WIDTH, 1 - down / page.height, **style))  # type: ignore[arg-type]


def patient_flow(view: AnyView) -> Block:
    """A diagram from screening to analysis."""
    cohort, groups = view.now.cohort, view.groups
    if cohort is None:
        return Group()
    randomised = cohort.count + cohort.other_arms + cohort.filtered
    flow = {"screened": randomised + (cohort.only_screened or 0), "randomised": randomised, "treated": None}
    head: Box = [("Enrolled" if view.words.one_arm else "Randomised", randomised)]
    left_out = [
        ("To arms not compared here", cohort.other_arms),
        ("Left out by the trial file's filter", cohort.filtered),
    ]
    head += [line for line in left_out if line[1]]
    columns = [_stages(view, cohort, *group) for group in zip(groups.names, groups.masks, strict=True)]
    if len(columns) == 1 and len(head) == 1:
        del columns[0][0]
    centres = [WIDTH / 2] if len(columns) == 1 else [WIDTH / 2 - 1.62, WIDTH / 2 + 1.62]
    screening: Box = []
    if cohort.only_screened:
        screening = [
            ("Screened", randomised + cohort.only_screened),
            (f"Not {head[0][0].lower()}", cohort.only_screened),
        ]
    first = 0.03 + _height(screening) + _GAP if screening else 0.03
    start = first + _height(head)
    with canvas(start + 0.15 + sum(_height(box) + _GAP for box in columns[0])) as page:
        if screening:
            _draw_box(page, WIDTH / 2, 0.03, screening)
            _draw_path(page, (WIDTH / 2, first - _GAP), (WIDTH / 2, first))
        _draw_box(page, WIDTH / 2, first, head)
        for centre, boxes in zip(centres, columns, strict=True):
            top = start + 0.1 + _GAP
            for row, box in enumerate(boxes):
                way = (
                    [(centre, top - _GAP)]
                    if row
                    else [(WIDTH / 2, start), (WIDTH / 2, start + 0.12), (centre, start + 0.12)]
                )
                _draw_path(page, *way, (centre, top))
                _draw_box(page, centre, top, box)
                top += _height(box) + _GAP
        svg = page.svg()
    note = ""
    if cohort.disposition is not None and cohort.disposition_date is None and view.kind != "final" and view.cutoff:
        note = " Dispositions have no dates, so they are as in the data transfer, which may be later than the cut-off."
    if screening and view.kind != "final" and view.cutoff:
        note += " Those who were only screened are counted as in the data transfer."
    alt = " ".join(
        f"{name}: {count}."
        for box in (screening, head, *(box for boxes in columns for box in boxes))
        for name, count in box
    )
    figure = Figure(f"The flow of patients through the trial.{note}", alt, svg, "flow-figure")
    return Group(figure, values={"results": {"flow": flow}})


def completeness_sentence(view: AnyView) -> str | None:
    cohort = view.now.cohort
    if cohort is None or (outcomes := _outcomes(view, cohort)) is None:
        return None
    missing, pending = int(outcomes.missing.sum()), int(outcomes.awaited.sum())
    text = "No primary outcome is missing."
    if missing:
        share = fmt.share(missing, cohort.count, 1)
        text = f"The primary outcome is missing for {fmt.counted(missing, 'patients')} ({share})."
    return text + f" It is not yet due for {fmt.counted(pending, 'patients')}." if pending else text


def _currency_rows(outcomes: Observations, groups: Groups, unit: str) -> list[Row]:
    if outcomes.potential is None:
        return []
    gap, free = outcomes.days_unheard(unit), groups.among(outcomes.event_free)
    bands = [
        ("Within 30 days of the cut-off", -1, 30),
        ("31 to 90 days before it", 30, 90),
        ("91 days to six months before it", 90, LAPSED_DAYS),
        ("Earlier, including those who have finished or left", LAPSED_DAYS, np.inf),
    ]
    observed = [fmt.share(*outcomes.followed(mask)) for mask in groups.masks]
    return [
        Row(["Follow-up observed, as a share of that possible", *observed]),
        Row(["Patients without the event: last known to be free of it"], "heading"),
        *(
            Row([name, *shares(free.counts((gap > low) & (gap <= high)), free)], "indented")
            for name, low, high in bands
        ),
    ]


def follow_up(view: AnyView) -> Block:
    """Completeness and currency of the primary outcome."""
    cohort, groups, sentence, data = view.now.cohort, view.groups, completeness_sentence(view), view.study.data
    if cohort is None or cohort.outcomes is None or sentence is None or not (data and data.outcome):
        return Group()
    outcomes, groups = cohort.outcomes, groups.with_total()
    lines = [
        ("Outcome known", outcomes.known),
        ("Outcome not yet due", outcomes.awaited),
        ("Outcome missing", outcomes.missing),
    ]
    rows = [
        Row([name, *shares(groups.counts(members), groups)])
        for name, members in lines
        if "due" not in name or members.any()
    ]
    if (undated := outcomes.missing & (outcomes.value == 1)).any():
        rows.append(
            Row(["An event was recorded, but not its time", *shares(groups.counts(undated), groups)], "indented")
        )
    rows += _currency_rows(outcomes, groups, data.outcome.unit)
    return Group(
        Finding(sentence),
        Table(
            "Completeness and currency of the primary outcome.",
            ["", *headings(groups)],
            rows,
            [
                "Possible follow-up runs to the event or the cut-off, even if the protocol ends it sooner."
                if outcomes.potential is not None
                else ""
            ],
            key="follow-up-table",
        ),
        values={"results": {"missing_outcomes": int(outcomes.missing.sum())}},
    )
