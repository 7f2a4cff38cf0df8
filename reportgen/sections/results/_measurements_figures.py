"""The course of each measurement, and the plot of the liver tests."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from reportgen.analysis._course import FEWEST, Course
from reportgen.analysis._groups import Groups
from reportgen.analysis._measurements import BILIRUBIN_TIMES, TRANSAMINASE_TIMES, Liver, Parameter
from reportgen.blocks import Figure
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import (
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
from reportgen.stats._numerics import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Patients nearer than this, in powers of ten, share a mark. That bounds the size of the figure.
_STEP = 0.015


def has_panel(parameter: Parameter) -> bool:
    return parameter.course is not None and len(parameter.course.weeks) > 0


def _panel(axes: "Axes", course: Course, pens: Sequence[Pen]) -> None:
    last, lows, highs = course.weeks[-1], course.means - course.margins, course.means + course.margins
    origin = [0.0] * course.is_change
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


def course_figure(parameters: Sequence[Parameter], groups: Groups, caption: str, key: str, abreast: int) -> Figure:
    pens, width = arm_pens(len(groups.names)), WIDTH / abreast
    top, height = legend_height(groups.names) if len(pens) > 1 else 0.0, 0.65 + 0.5 * width
    bottom = top + height * -(-len(parameters) // abreast)
    with canvas(bottom + 0.22) as page:
        for place, parameter in enumerate(parameters):
            assert parameter.course is not None
            left, upper = width * (place % abreast), top + height * (place // abreast)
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
        centre = width * min(abreast, len(parameters)) / 2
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
