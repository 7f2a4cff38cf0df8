"""Stopping boundaries, and the path of a trial through them. A caller gathers the lines, and gets SVG."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from reportgen.blocks.plot import (
    BAD,
    CAUTION,
    FAINT,
    GOOD,
    GREY,
    INK,
    WIDTH,
    Pen,
    canvas,
    legend_height,
    letters_in,
    shortened,
    wrapped,
)
from reportgen.sections._axes import effect_ticks, number_axis, padded, swatch
from reportgen.sections._words import Words

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


Point = tuple[float, float]

KINDS = ("efficacy", "futility", "harm")
# Very early boundaries would otherwise flatten the rest of a figure.
HIGHEST_Z_SHOWN = 6.5
# The heights of a plot, in inches. The shortest is for page one.
TALL, MEDIUM, SHORT = 2.27, 1.9, 1.17

_PENS = {
    "efficacy": Pen(GOOD, "-", "^"),
    "futility": Pen(CAUTION, (0, (4, 1.5)), "D"),
    "harm": Pen(BAD, "-", "v"),
    "final test": Pen(GREY, ":", ""),
}
_AS_PLANNED = Pen(GREY, "-", "x")
_BEFORE = Pen(GREY, ":", "x")
_MOST_MARKED, _MOST_RESULTS_MARKED, _MOST_NAMED = 20, 40, 8


@dataclass(frozen=True)
class Boundary:
    """One line, through its `unmarked` points, where no look falls, then its `points`, then those still `ahead`.

    `kind` is one of `KINDS`, or "final test". `planned` is where the looks were first meant to be.
    """

    kind: str
    name: str
    points: Sequence[Point] = ()
    ahead: Sequence[Point] = ()
    planned: Sequence[Point] = ()
    unmarked: Sequence[Point] = ()
    before: Sequence[Point] = ()  # the plan before the latest amendment

    @property
    def line(self) -> list[Point]:
        return [*self.unmarked, *self.points, *self.ahead]


@dataclass(frozen=True)
class Result:
    """What a look saw. An `overrun` came after the trial had stopped."""

    at: float
    value: float
    name: str = ""
    name_below: bool = False
    overrun: bool = False


@dataclass(frozen=True)
class Path:
    name: str
    results: Sequence[Result]
    from_origin: bool = True


@dataclass(frozen=True)
class SizeAxis:
    """It runs at least to `reach`. One that stands for any size is not `numbered`."""

    label: str
    reach: float = 0.0
    whole: bool = True
    numbered: bool = True


@dataclass(frozen=True)
class ValueAxis:
    """With `words`, the values are effects on the internal scale. No boundary stretches it beyond its `limits`."""

    label: str
    words: Words | None = None
    limits: tuple[float, float] = (-math.inf, math.inf)
    null: float = 0.0
    whole: bool = False


@dataclass(frozen=True)
class Panel:
    axis: ValueAxis
    boundaries: Sequence[Boundary]
    path: Path | None = None


def z_axis(label: str = "z (higher is better)") -> ValueAxis:
    return ValueAxis(label, limits=(-HIGHEST_Z_SHOWN, HIGHEST_Z_SHOWN))


def finite_points(sizes: Iterable[float], values: Iterable[float | None]) -> list[Point]:
    """Without the looks that have no such boundary."""
    pairs = zip(sizes, values, strict=True)
    return [(float(size), float(value)) for size, value in pairs if value is not None and math.isfinite(value)]


def boundary_figure(panels: Sequence[Panel], sizes: SizeAxis, height: float = MEDIUM) -> str:
    """Panels stand side by side. They show the same lines on different scales, and so share a legend."""
    legend = _legend(panels[0])
    top, share = legend_height([name for _, name in legend]) + 0.03, WIDTH / len(panels)
    with canvas(top + height + 0.45) as page:
        for place, panel in enumerate(panels):
            label = wrapped(panel.axis.label, letters_in(height + 0.3))
            margin = 0.62 + 0.14 * label.count("\n")
            axes = page.axes(share * place + margin, top, share - margin - 0.12, height)
            for boundary in panel.boundaries:
                _draw_boundary(axes, boundary, weight=1.2, marker_size=5.5)
            if panel.path:
                axes.axhline(panel.axis.null, color=GREY, linewidth=0.6, zorder=1)
                _draw_path(axes, panel.path, weight=1.5, marker_size=5.5)
                _name_results(axes, panel.path.results)
            else:
                axes.grid(axis="y")
            _draw_size_axis(axes, sizes, _last_size(panel, sizes.reach), most=8 if len(panels) == 1 else 5)
            _draw_value_axis(axes, panel, label, most=max(5, int(3.7 * height)))
        page.legend(legend)
        return page.svg()


def boundary_thumbnail(panel: Panel, title: str, end_name: str) -> str:
    """To stand beside the verdict. Sizes are shares of the one called `end_name`, and each line is named at its end."""
    top, width, height = 0.15, 1.5, 0.68
    (low, high), right = _value_range(panel), 1.04 * _last_size(panel, 1.0)
    with canvas(1.0, 2.3) as page:
        axes = page.axes(0.04, top, width, height)
        axes.set_axis_off()
        axes.set(xlim=(0, right), ylim=(low, high))
        axes.plot([0, 0, right], [high, low, low], color=GREY, linewidth=0.6, clip_on=False)
        axes.plot([0, right], [panel.axis.null] * 2, color=FAINT, linewidth=0.8)
        depth = 0.1
        for boundary in panel.boundaries:
            _draw_boundary(axes, boundary, weight=1.0, marker_size=2.6)
            level_with_end = top + height * (high - boundary.line[-1][1]) / (high - low) - 0.04
            depth = max(depth + 0.12, min(level_with_end, 0.8))
            page.text(width + 0.07, depth, boundary.name, size=7.5, color=_PENS[boundary.kind].colour)
        if panel.path:
            _draw_path(axes, panel.path, weight=1.2, marker_size=2.6)
            for latest in panel.path.results[-1:]:
                axes.plot(latest.at, latest.value, color=INK, marker="o", markersize=5)
        page.text(0.02, 0.06, shortened(title, letters_in(2.26, 7.5)), size=7.5, color=GREY)
        page.text(0.02, 0.93, "Start", size=7.5, color=GREY)
        page.text(0.04 + width / right, 0.93, end_name, size=7.5, color=GREY, ha="center")
        return page.svg()


def _every_point(panel: Panel) -> list[Point]:
    return [point for boundary in panel.boundaries for point in (*boundary.line, *boundary.planned, *boundary.before)]


def _results(panel: Panel) -> Sequence[Result]:
    return panel.path.results if panel.path else ()


def _last_size(panel: Panel, at_least: float) -> float:
    return max([at_least, *(size for size, _ in _every_point(panel)), *(result.at for result in _results(panel))])


def _value_range(panel: Panel) -> tuple[float, float]:
    low, high = panel.axis.limits
    bounds = [min(max(value, low), high) for _, value in _every_point(panel)]
    return padded([panel.axis.null, *bounds, *(result.value for result in _results(panel))], 0.12)


def _legend(panel: Panel) -> list[tuple["Artist", str]]:
    samples: dict[str, Artist] = {}
    if panel.path:
        samples[panel.path.name] = swatch(color=INK, marker="o")
    for boundary in panel.boundaries:
        pen = _PENS[boundary.kind]
        has_looks = boundary.points or boundary.ahead or boundary.planned
        samples[boundary.name] = swatch(**pen.line, marker=pen.marker if has_looks else "")
    if any(boundary.planned for boundary in panel.boundaries):
        samples["As planned"] = swatch(**_AS_PLANNED.point)
    if any(boundary.before for boundary in panel.boundaries):
        samples["Before the amendment"] = swatch(**_BEFORE.line, marker=_BEFORE.marker)
    return [(sample, name) for name, sample in samples.items()]


def _plot(axes: "Axes", points: Sequence[Point], **style: object) -> None:
    if points:
        axes.plot(*zip(*points, strict=True), **style)  # type: ignore[arg-type]


def _draw_boundary(axes: "Axes", boundary: Boundary, weight: float, marker_size: float) -> None:
    pen = _PENS[boundary.kind]
    _plot(axes, boundary.planned, **_AS_PLANNED.point, markeredgewidth=0.9)
    _plot(axes, boundary.before, **_BEFORE.line, marker=_BEFORE.marker, linewidth=0.9)
    _plot(axes, boundary.line, **pen.line, linewidth=weight)
    if len(boundary.points) <= _MOST_MARKED:
        _plot(axes, boundary.points, **pen.point, markersize=marker_size)
    if len(boundary.line) <= _MOST_MARKED:
        _plot(axes, boundary.ahead, **pen.point, markersize=0.85 * marker_size, markerfacecolor="white")


def _draw_path(axes: "Axes", path: Path, weight: float, marker_size: float) -> None:
    start = [(0.0, 0.0)] if path.from_origin else []
    line = start + [(result.at, result.value) for result in path.results if not result.overrun]
    style = {"color": INK, "linewidth": weight, "markersize": marker_size}
    marker = "o" if len(path.results) <= _MOST_RESULTS_MARKED else ""
    _plot(axes, line, **style, marker=marker, markevery=slice(len(start), None))
    for result in path.results:
        if result.overrun:
            onward = [*line[-1:], (result.at, result.value)]
            _plot(axes, onward, **style, linestyle=":", marker="o", markerfacecolor="white", markevery=[-1])


def _name_results(axes: "Axes", results: Sequence[Result]) -> None:
    if len(results) > _MOST_NAMED:
        return
    for result in results:
        if result.name:
            offset = (0, -13 if result.name_below else 7)
            axes.annotate(
                result.name, (result.at, result.value), offset, textcoords="offset points", ha="center", size=8
            )


def _draw_size_axis(axes: "Axes", sizes: SizeAxis, last: float, most: int) -> None:
    if sizes.numbered:
        number_axis(axes, "x", (0, 1.06 * last), sizes.label, most=most, whole=sizes.whole)
    else:
        axes.set(xticks=[], xlim=(0, last), xlabel=sizes.label)


def _draw_value_axis(axes: "Axes", panel: Panel, label: str, most: int) -> None:
    ends = _value_range(panel)
    if panel.axis.words:
        axes.set_yticks(*effect_ticks(panel.axis.words, ends, most))
        axes.set(ylim=ends, ylabel=label)
    else:
        number_axis(axes, "y", ends, label, most=most, whole=panel.axis.whole)
