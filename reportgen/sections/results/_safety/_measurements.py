"""Laboratory values and vital signs: what differs for the body, and the rest for the appendix."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from reportgen.analysis import Groups
from reportgen.analysis.safety import (
    BILIRUBIN_TIMES,
    FEWEST,
    LIVER_LINES,
    SIDES,
    TRANSAMINASE_TIMES,
    Course,
    Liver,
    Measured,
    Parameter,
    Tally,
)
from reportgen.blocks import Block, Figure, Finding, Group, Note, Table, needs
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import (
    BAND,
    GREY,
    WIDTH,
    Pen,
    arm_pens,
    canvas,
    legend_height,
    letters_in,
    shortened,
    wrapped,
)
from reportgen.sections._axes import number_axis, padded, ratio_ticks, swatch
from reportgen.sections._views import AnyView
from reportgen.sections.results._cells import concurrency_note, in_parts
from reportgen.sections.results._safety._population import safety_population
from reportgen.stats import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# Patients nearer than this, in powers of ten, share a mark. That bounds the size of the figure.
_STEP = 0.015
_TITLES = {r"(ad)?lb|labs?|laboratory": "Laboratory values", r"(ad)?vs|vitals?( signs)?": "Vital signs"}
_IN_BODY, _NAMED, _PANELS, _ARMS_IN_TABLE = 6, 4, 20, 2
_COUNTING = (
    "Patients, out of those measured after the start of treatment. “Newly” is the shift from baseline: it leaves out "
    "those who were already beyond that limit."
)


def has_panel(parameter: Parameter) -> bool:
    return parameter.course is not None and len(parameter.course.weeks) > 0


def _panel(axes: "Axes", course: Course, pens: Sequence[Pen]) -> None:
    last, lows, highs = course.weeks[-1], course.means - course.margins, course.means + course.margins
    origin = [0.0] if course.is_change else []
    for column, pen in enumerate(pens):
        weeks = course.weeks + 0.012 * last * (column - (len(pens) - 1) / 2)
        axes.vlines(weeks, lows[:, column], highs[:, column], color=pen.colour, linewidth=0.5, alpha=0.6)
        style = {**pen.line, "marker": pen.marker, "markersize": 2.4, "linewidth": 1}
        axes.plot([*origin, *weeks], [*origin, *course.means[:, column]], **style)
    if origin:
        axes.axhline(0, color=GREY, linewidth=0.5, zorder=0)
    number_axis(axes, "x", (-0.03 * last, 1.06 * last), "", most=5)
    number_axis(axes, "y", padded([*origin, *lows.ravel(), *highs.ravel()]), "", most=5)
    axes.tick_params(labelsize=7)


def course_figure(parameters: Sequence[Parameter], groups: Groups, caption: str, key: str, per_row: int) -> Figure:
    pens, width = arm_pens(len(groups.names)), WIDTH / per_row
    top, height = legend_height(groups.names) if len(pens) > 1 else 0.0, 0.65 + 0.5 * width
    bottom = top + height * math.ceil(len(parameters) / per_row)
    with canvas(bottom + 0.22) as page:
        for place, parameter in enumerate(parameters):
            assert parameter.course is not None
            left, upper = width * (place % per_row), top + height * (place // per_row)
            title = parameter.title if parameter.course.is_change else f"Value: {parameter.title}"
            page.text(
                left + 0.1,
                upper + 0.32,
                wrapped(title, letters_in(width - 0.2, 7.5)),
                size=7.5,
                weight="bold",
                va="bottom",
            )
            _panel(page.axes(left + 0.42, upper + 0.37, width - 0.52, height - 0.62), parameter.course, pens)
        centre = width * min(per_row, len(parameters)) / 2
        page.text(centre, bottom + 0.08, "Weeks from the start of treatment", ha="center")
        if len(pens) > 1:
            marks = [swatch(**pen.line, marker=pen.marker) for pen in pens]
            page.legend(list(zip(marks, groups.names, strict=True)))
        svg = page.svg()
    plain = any(parameter.course and not parameter.course.is_change for parameter in parameters)
    caption += (
        " Each point is the mean change from baseline at a visit, with its 95% interval. Unscheduled visits, and "
        f"points of fewer than {FEWEST} patients, are not drawn."
        f"{' A panel headed “Value” lacks baselines, and has the mean itself.' if plain else ''}"
    )
    return Figure(caption, f"The course of {fmt.listed([parameter.title for parameter in parameters])}.", svg, key)


def _on_grid(times: Array, threshold: float) -> Array:
    """Never across the threshold."""
    steps = np.floor(np.log10(np.clip(times, 0.1, 1000) / threshold) / _STEP)
    return np.asarray(np.log10(threshold) + (steps + 0.5) * _STEP)


def liver_figure(liver: Liver, among: str) -> Figure | None:
    corner = liver.tallies["both"]
    groups, shown = corner.groups, np.any(corner.groups.masks, axis=0)
    if not shown.any():
        return None
    points = np.column_stack(
        [_on_grid(liver.transaminase, TRANSAMINASE_TIMES), _on_grid(liver.bilirubin, BILIRUBIN_TIMES)]
    )
    lines = np.log10([TRANSAMINASE_TIMES, BILIRUBIN_TIMES])
    lows = np.minimum(points[shown].min(axis=0), -0.3) - 0.08
    highs = np.maximum(points[shown].max(axis=0) + 0.1, lines + np.array([0.9, 0.6]))
    counts = [
        f"{shortened(name, 40)}: {count:,} of {size:,} in the corner"
        for name, count, size in zip(groups.names, corner.counts[0], groups.sizes, strict=True)
    ]
    top, pens = legend_height(counts), arm_pens(len(counts))
    marks: list[dict[str, Any]] = [{**pen.point, "markerfacecolor": "none", "markeredgewidth": 0.8} for pen in pens]
    with canvas(top + 2.9) as page:
        axes = page.plot(top=top + 0.2)
        axes.fill_between([lines[0], highs[0]], lines[1], highs[1], color=BAND, linewidth=0, zorder=0)
        axes.axvline(lines[0], color=GREY, linewidth=0.7)
        axes.axhline(lines[1], color=GREY, linewidth=0.7)
        for members, mark in zip(groups.masks, marks, strict=True):
            axes.plot(*np.unique(points[members], axis=0).T, **mark, markersize=4)
        names = ("Peak ALT or AST, times the upper limit (log scale)", "Peak bilirubin, times the limit")
        for which, low, high, name in zip("xy", lows, highs, names, strict=True):
            ticks = ratio_ticks(10**low, 10**high, 14)
            getattr(axes, f"set_{which}ticks")(np.log10(ticks), [fmt.as_given(tick) for tick in ticks])
            axes.set(**{f"{which}lim": (low, high), f"{which}label": name})
        total = fmt.counted(corner.counts.sum(), "patients")
        page.text(WIDTH - 0.15, top + 0.1, f"Both raised: {total}", ha="right", weight="bold")
        page.legend([(swatch(**mark), text) for mark, text in zip(marks, counts, strict=True)])
        svg = page.svg()
    caption = (
        f"Each patient's peak transaminase against their peak bilirubin, among {among}. The shaded corner suggests "
        "liver injury, but the two peaks need not coincide, and other causes are not ruled out."
    )
    return Figure(caption, f"{'. '.join(counts)}.", svg, "liver-figure")


def _title(view: AnyView, file: Measured) -> str:
    assert view.whole.data is not None
    words = re.sub("[_-]+", " ", file.name)
    usual = (title for pattern, title in _TITLES.items() if re.fullmatch(pattern, words, re.IGNORECASE))
    return view.whole.data.measurements[file.name].title or next(usual, fmt.capitalised(words))


def _count_out_of(count: int, size: int) -> str:
    if not size:
        return fmt.ABSENT
    return f"{count:,}/{size:,} ({fmt.share(count, size)})" if count else f"0/{size:,}"


def _out_of(tally: Tally) -> list[str]:
    return list(map(_count_out_of, tally.counts[0].tolist(), tally.groups.sizes))


def _average_moved(parameter: Parameter, groups: Groups) -> str:
    assert parameter.course is not None
    place, z = max(enumerate(parameter.course.z), key=lambda entry: abs(entry[1]))
    return f"{parameter.title}, {'higher' if z > 0 else 'lower'} with {groups.names[place]}"


def _some(labels: list[str]) -> str:
    return "; ".join(labels if len(labels) <= _NAMED + 1 else [*labels[:_NAMED], f"and {len(labels) - _NAMED} others"])


def _finding(file: Measured, groups: Groups) -> str:
    measured = [parameter for parameter in file.parameters if any(parameter.measured.sizes)]
    if not measured:
        return "There is no result yet from after the start of treatment."
    if len(groups.names) > 1:
        return _finding_by_arm(file, measured, groups)
    ranged = [item for item in measured if item.newly]
    if not ranged:
        return "No normal range was supplied."
    left = [item for item in ranged if any(tally.counts.any() for tally in item.newly.values())]
    return f"At least one patient has newly left the normal range in {len(left)} of the {len(ranged)} with a range."


def _finding_by_arm(file: Measured, measured: list[Parameter], groups: Groups) -> str:
    in_range = [parameter.title for parameter in file.differing if parameter.differing]
    on_average = [_average_moved(item, groups) for item in file.differing if item.course and item.course.differs]
    between = f"{groups.names[-1]} and another arm" if len(groups.names) > 2 else "the arms"
    ranges = sum(pair.limits is not None for item in measured for tally in item.newly.values() for pair in tally.pairs)
    parts = []
    if in_range:
        parts.append(
            f"The share of patients newly outside the normal range differs between {between} for {_some(in_range)}."
        )
    elif ranges:
        parts.append(f"The share of patients newly outside the normal range does not clearly differ between {between}.")
    if on_average:
        parts.append(f"The average on treatment differs for {_some(on_average)}.")
    elif any(item.course and any(item.course.z) for item in measured):
        parts.append("No average clearly differs.")
    if not parts:
        return "There are too few results to compare the arms."
    if file.differing:
        parts.append(
            f"These are nominal 95% intervals over {fmt.counted(len(measured), 'measurements')}, and up to one "
            "comparison in 20 would differ by chance."
        )
    return " ".join(parts)


def _range_tables(
    view: AnyView, lines: list[tuple[str, Parameter, str]], caption: str, key: str, *, searchable: bool = False
) -> Iterator[Table]:
    """Each line has a label, a parameter and a side of its range."""
    names = view.safety_groups.names
    cells = [[*zip(_out_of(item.outside[side]), _out_of(item.newly[side]), strict=True)] for _, item, side in lines]
    firsts, control = range(0, max(len(names) - 1, 1), _ARMS_IN_TABLE), len(names) - 1
    for part, first in enumerate(firsts if lines else (), 1):
        arms = [*range(first, min(first + _ARMS_IN_TABLE, control)), control]
        which = f" Part {part} of {len(firsts)}." if len(firsts) > 1 else ""
        yield Table(
            f"{caption}, among {safety_population(view)}.{which}",
            ["", *["At any time", "Newly"] * len(arms)],
            [[line[0], *(cell for arm in arms for cell in row[arm])] for line, row in zip(lines, cells, strict=True)],
            [_COUNTING, concurrency_note(view.safety_groups)],
            spans=[("", 1), *((names[arm], 2) for arm in arms)],
            key=f"{key}-{part}" if part > 1 else key,
            searchable=searchable,
        )


def liver_sentence(liver: Liver) -> str:
    corner = liver.tallies["both"]
    groups = corner.groups
    counts = [
        f"{count:,} of {size:,}{f' with {name}' if len(groups.names) > 1 else ''}"
        for name, count, size in zip(groups.names, corner.counts[0], groups.sizes, strict=True)
    ]
    both = "a transaminase at least 3 times and bilirubin at least twice the upper limit"
    if corner.counts.any():
        return f"Patients whose liver tests suggest injury, with {both}: {fmt.listed(counts)}."
    if tested := sum(groups.sizes):
        return f"No patient, of {tested:,} tested, has had both {both}."
    return "No patient has yet had both a transaminase and bilirubin tested after the start of treatment."


def _liver(view: AnyView, liver: Liver) -> Block:
    groups, among = view.safety_groups, safety_population(view)
    table = Table(
        f"Liver tests at their peak after the start of treatment, among {among}.",
        ["", *groups.names],
        [[LIVER_LINES[key], *_out_of(tally)] for key, tally in liver.tallies.items()],
        ["Patients, out of those tested. ALT and AST are the alanine and aspartate transaminases."],
        key="liver-table",
    )
    return Group(Finding(liver_sentence(liver), "Liver."), in_parts(table, groups), liver_figure(liver, among))


def _in_body(file: Measured) -> list[Parameter]:
    return [*filter(has_panel, file.differing)][:_IN_BODY]


@needs("laboratory values or vital signs, under data.measurements")
def measurements(view: AnyView) -> Block:
    """Laboratory values and vital signs that differ between the arms, and the liver tests."""
    blocks: list[Block] = []
    for file in view.review.measured if view.review else ():
        title, groups = _title(view, file), view.safety_groups
        blocks.append(Finding(_finding(file, groups), f"{title}."))
        lines = [(f"{item.title}, {side}", item, side) for item in file.differing for side in item.differing]
        caption = f"{title} whose shifts from baseline differ: outside the normal range"
        blocks += _range_tables(view, lines, caption, f"shifts-table-{file.name}")
        if shown := _in_body(file):
            which = "differ most clearly" if len(shown) < len(file.differing) else "differ"
            caption = f"{title}: the course of those that {which}, among {safety_population(view)}."
            blocks.append(course_figure(shown, groups, caption, f"course-figure-{file.name}", 3))
        if file.liver:
            blocks.append(_liver(view, file.liver))
    return Group(*blocks)


def _gaps(file: Measured) -> str:
    def which(what: str, parameters: list[Parameter]) -> str:
        return f"{what}: {', '.join(parameter.title for parameter in parameters)}." if parameters else ""

    measured = [parameter for parameter in file.parameters if any(parameter.measured.sizes)]
    parts = [
        which(
            "No number from after the start of treatment",
            [item for item in file.parameters if not any(item.measured.sizes)],
        ),
        which("No normal range was supplied", [item for item in measured if not item.outside]),
        which("Not averaged, as the units may be mixed", [item for item in measured if item.is_mixed]),
    ]
    if file.bounded:
        parts.append(
            f"Given only as more or less than a number, and averaged as it: {fmt.counted(file.bounded, 'results')}."
        )
    if file.undecided:
        parts.append(f"Of those, {file.undecided:,} could lie on either side of a limit, and count as within it.")
    if file.blank:
        parts.append(f"Left blank, and not counted: {fmt.counted(file.blank, 'results')}.")
    return " ".join(filter(None, parts))


@needs("laboratory values or vital signs, under data.measurements")
def all_measurements(view: AnyView) -> Block:
    """For the appendix: patients outside each range, and the courses that the body does not show."""
    blocks: list[Block] = []
    for file in view.review.measured if view.review else ():
        title, in_body = _title(view, file), {parameter.name for parameter in _in_body(file)}
        for side in SIDES:
            lines = [(item.title, item, side) for item in file.parameters if side in item.outside]
            blocks += _range_tables(
                view, lines, f"{title} {side} the normal range", f"{side}-table-{file.name}", searchable=True
            )
        if gaps := _gaps(file):
            blocks.append(Note(gaps, f"{title}."))
        # A measurement may also be an endpoint, whose pooled mean is an outcome.
        if view.kind.is_pooled and not view.whole.report.open.outcomes:
            continue
        rest = [parameter for parameter in file.parameters if has_panel(parameter) and parameter.name not in in_body]
        for first in range(0, len(rest), _PANELS):
            which = f"{'the others' if in_body else 'each'}{', continued' if first else ''}"
            caption = f"{title}: the course of {which}, among {safety_population(view)}."
            shown, key = rest[first : first + _PANELS], f"courses-figure-{file.name}-{first // _PANELS + 1}"
            blocks.append(course_figure(shown, view.safety_groups, caption, key, 4 if len(rest) > _IN_BODY else 3))
    return Group(*blocks)
