"""Forest plots: estimates and their intervals, by row. A caller gathers the rows, and each function gives SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from reportgen.blocks import format as fmt
from reportgen.blocks.plot import (
    BAND,
    FAINT,
    GREY,
    INK,
    POOLED,
    WIDTH,
    Canvas,
    Pen,
    canvas,
    legend_height,
    letters,
    letters_in,
    shortened,
    text_width,
    wrapped,
)
from reportgen.sections._axes import (
    axis_name,
    bare_left,
    effect_axis,
    favours,
    number_axis,
    padded,
    round_ticks,
    swatch,
    within_limits,
)
from reportgen.sections._words import Words

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# In inches.
_STEP, _FURTHER_LINE, _INDENT, _STAGGER, _BETWEEN_AXES, _MOST_FOR_ROWS = 0.23, 0.12, 0.13, 0.07, 0.25, 7.2
_MOST_IN_PART = 6.7
_COMPACT_LINE, _COMPACT_COLUMN = 0.128, 0.74
# In points.
_TYPE, _COMPACT_TYPE, _COMPACT_NOTE = 8.5, 7.8, 7.3


@dataclass(frozen=True)
class Mark:
    """A symbol and its line. `face` fills an open symbol, `margin` is a bar, and `axis` counts the panel's axes."""

    estimate: float | None = None
    interval: tuple[float, float] | None = None
    pen: Pen = POOLED
    face: str | None = None
    size: float = 5.5
    margin: float | None = None
    axis: int = 0

    @property
    def values(self) -> list[float]:
        return [value for value in (self.estimate, *(self.interval or ()), self.margin) if value is not None]

    @property
    def symbol(self) -> dict[str, Any]:
        return {**self.pen.point, "markersize": self.size, "markerfacecolor": self.face or self.pen.colour}


@dataclass(frozen=True)
class ForestRow:
    """`cells` fill the columns of text. A row with no marks is a heading."""

    label: str
    marks: Sequence[Mark] = ()
    cells: Sequence[str] = ()
    strong: bool = False
    indent: int = 0


@dataclass(frozen=True)
class Axis:
    """With `words`, it is of effects on the internal scale, and says which side favours which arm.

    Without, it is of plain differences or, if it starts `from_zero`, of amounts. A `band` is shaded.
    It reaches all the values of `span` or, without that, all of its marks.
    """

    label: str
    words: Words | None = None
    band: tuple[float, float] | None = None
    from_zero: bool = False
    span: Sequence[float] = ()


@dataclass(frozen=True)
class Panel:
    """Rows that share their axes, which stand side by side."""

    axes: Sequence[Axis]
    rows: Sequence[ForestRow]


@dataclass(frozen=True)
class Forest:
    """Panels one below another, with labels on the left and a column of text for each heading on the right."""

    panels: Sequence[Panel]
    headings: Sequence[str] = ()
    legend: Sequence[tuple[Mark, str]] = ()
    step: float = _STEP
    guides: bool = False
    widths: Sequence[float] = ()  # of the labels and then each column, where they are those of a longer forest

    @property
    def height(self) -> float:
        """In inches, so that a caller can share its rows out among pages."""
        return self._top + self._squeeze * self._full_height + sum(map(_foot, self.panels))

    def pages(self) -> list["Forest"]:
        """In parts of about one height, with their plots in one place. An indented row stays with the row above."""
        whole = self._full_height + sum(map(_foot, self.panels[1:]))
        room = whole / math.ceil(whole / _MOST_IN_PART)
        parts: list[list[Panel]] = [[]]
        used = 0.0
        for panel in self.panels:
            rows: list[ForestRow] = []
            for row in panel.rows:
                if used >= room - 1e-9 and not row.indent:
                    parts[-1] += [replace(panel, rows=rows)] if rows else []
                    parts.append([])
                    rows, used = [], 0.0
                rows.append(row)
                used += self._row_height(row)
            parts[-1].append(replace(panel, rows=rows))
            used += _foot(panel)
        widths = self._widths(_TYPE)
        return [replace(self, panels=panels, widths=widths) for panels in parts]

    def _widths(self, size: float) -> list[float]:
        labels = 0.12 + max(text_width([row.label], size, bold=row.strong) + _INDENT * row.indent for row in self._rows)
        return [labels, *(self._column_width(column, size) for column in range(len(self.headings)))]

    def svg(self) -> str:
        squeeze, top = self._squeeze, self._top
        size = min(_TYPE, 55 * squeeze * self.step)
        left, *widths = self.widths or self._widths(size)
        edges = [WIDTH - 0.02 - sum(widths[column + 1 :]) for column in range(len(widths))]
        right = WIDTH - max(sum(widths) + 0.08, 0.15)
        with canvas(self.height) as page:
            if self.legend:
                page.legend([(swatch(**mark.symbol), name) for mark, name in self.legend])
            for edge, heading in zip(edges, self.headings, strict=True):
                page.text(edge, top - 0.03, heading, ha="right", va="bottom", weight="bold", size=8)
            for panel in self.panels:
                middles, bottom = _stacked([squeeze * self._row_height(row) for row in panel.rows], top)
                for row, middle in zip(panel.rows, middles, strict=True):
                    weight = "bold" if row.strong else "normal"
                    page.text(0.02 + _INDENT * row.indent, middle, row.label, weight=weight, size=size)
                    for edge, cell in zip(edges, row.cells, strict=False):
                        page.text(edge, middle, cell, ha="right", size=size)
                share = (right - left + _BETWEEN_AXES) / len(panel.axes)
                for place in range(len(panel.axes)):
                    axes = page.axes(left + share * place, top, share - _BETWEEN_AXES, bottom - top)
                    axes.set_ylim(bottom, top)
                    self._draw_plot(axes, panel, place, middles)
                top = bottom + _foot(panel)
            return page.svg()

    @property
    def _rows(self) -> list[ForestRow]:
        return [row for panel in self.panels for row in panel.rows]

    @property
    def _top(self) -> float:
        top = legend_height([name for _, name in self.legend]) if self.legend else 0.05
        if self.headings:
            top += 0.05 + 0.14 * max(map(_count_lines, self.headings))
        return top

    @property
    def _full_height(self) -> float:
        return sum(map(self._row_height, self._rows))

    @property
    def _squeeze(self) -> float:
        """Rows too many for a page close up, in smaller type."""
        return min(1.0, _MOST_FOR_ROWS / self._full_height)

    def _row_height(self, row: ForestRow) -> float:
        return self.step + _FURTHER_LINE * (_count_lines(row.label) - 1)

    def _column_width(self, column: int, size: float) -> float:
        cells = [row.cells[column] for row in self._rows if column < len(row.cells)]
        return max(text_width([self.headings[column]], 8, bold=True), text_width(cells, size)) + 0.15

    def _draw_plot(self, axes: "Axes", panel: Panel, place: int, middles: Sequence[float]) -> None:
        axis, placed = panel.axes[place], []
        for row, middle in zip(panel.rows, middles, strict=True):
            marks = [mark for mark in row.marks if mark.axis == place]
            has_lines = any(mark.interval for mark in marks)
            placed += _staggered(marks, middle, _STAGGER if has_lines else 0.0)
        most_ticks = 5 if len(self.headings) > 2 else 7
        ends = _draw_axis(axes, axis, [mark for mark, _ in placed], most_ticks)
        if self.guides:
            axes.hlines(middles, *ends, color=FAINT, linewidth=0.4, zorder=0)
        _draw_marks(axes, placed, ends, axis.words.sign if axis.words else 1)


@dataclass(frozen=True)
class Entry:
    """A row of one estimate. With none, and `strong` set, it is a heading. `extra` are the cells after the interval."""

    label: str
    estimate: float | None = None
    interval: tuple[float, float] | None = None
    style: Pen = POOLED
    extra: Sequence[str] = ()
    strong: bool = False


def forest(
    words: Words, entries: Sequence[Entry], headings: Sequence[str], band: tuple[float, float] | None = None
) -> str:
    """The usual forest, of one measure. `headings` name the interval's column and then the extra ones."""
    rows = []
    for entry in entries:
        label = shortened(entry.label, 30 if len(headings) < 3 else 24)
        if entry.strong and entry.estimate is None and entry.interval is None:
            rows.append(ForestRow(label, cells=["", *entry.extra], strong=True))
        else:
            cells = [words.effect_and_interval(entry.estimate, entry.interval), *entry.extra]
            rows.append(ForestRow(label, [Mark(entry.estimate, entry.interval, entry.style)], cells, entry.strong))
    return Forest([Panel([Axis(axis_name(words), words, band)], rows)], headings).svg()


@dataclass(frozen=True)
class CompactForest:
    """For page one. Each panel has one axis, of plain differences about zero, on a single line above its rows.

    Each of `arms` heads a column left of the plot, with the symbol of any pen in `arm_pens`. A `last_heading` adds a
    column on the right. `sides` name the two halves of the plot, under `subtitle`.
    """

    panels: Sequence[Panel]
    arms: Sequence[str]
    sides: tuple[str, str]
    subtitle: str = ""
    arm_pens: Sequence[Pen] = ()
    last_heading: str = ""
    note: str = ""

    def svg(self) -> str:
        names = [_arm_heading(name) for name in self.arms]
        top = 0.32 + _COMPACT_LINE * max(max(map(_count_lines, names)) - 2, 0)
        rows = [row for panel in self.panels for row in panel.rows]
        height = top + len(self.panels) * (_COMPACT_LINE + 0.02) + sum(map(self._row_height, rows)) + 0.01
        with canvas(height) as page:
            axes = page.axes(0, 0, WIDTH, height)
            axes.set_axis_off()
            axes.set(xlim=(0, WIDTH), ylim=(height, 0))
            self._write_headings(page, names, top - 0.02)
            for edge, pen in zip(self._edges, self.arm_pens, strict=False):
                axes.plot(edge - 0.04, top + 0.07, **pen.point, markersize=4)
            for panel in self.panels:
                top = self._draw_panel(page, axes, panel, top)
            return page.svg()

    @property
    def _half_width(self) -> float:
        return 1.0 if len(self.arms) == 3 else 0.82

    @property
    def _centre(self) -> float:
        return WIDTH - self._half_width - (1.3 if self.last_heading else 0.08)

    @property
    def _edges(self) -> list[float]:
        """The right edge of each column of text."""
        last_arm = self._centre - self._half_width - 0.12
        edges = [last_arm - _COMPACT_COLUMN * place for place in reversed(range(len(self.arms)))]
        return [*edges, WIDTH - 0.01] if self.last_heading else edges

    def _label(self, row: ForestRow) -> str:
        room = self._edges[0] - _COMPACT_COLUMN
        if not row.strong:  # plain type is narrower
            room += 0.08
        return wrapped(row.label, letters_in(room, _COMPACT_TYPE), 6)

    def _row_height(self, row: ForestRow) -> float:
        gap = 0.07 if sum(len(panel.rows) for panel in self.panels) < 6 else 0.025
        return max(_COMPACT_LINE * _count_lines(self._label(row)), _STAGGER * len(row.marks)) + gap

    def _write_headings(self, page: Canvas, names: Sequence[str], foot: float) -> None:
        for edge, heading in zip(self._edges, [*names, self.last_heading], strict=False):
            _write(page, edge, foot, heading, weight="bold", va="bottom")
        _write(page, self._centre - 0.06, foot, f"‹ {self.sides[0]}", weight="bold", va="bottom")
        _write(page, self._centre + 0.06, foot, f"{self.sides[1]} ›", ha="left", weight="bold", va="bottom")
        _write(page, self._centre, foot - 0.195, self.subtitle, ha="center", color=GREY)
        _write(page, 0.01, foot, self.note, ha="left", color=GREY, size=_COMPACT_NOTE, va="bottom")

    def _draw_panel(self, page: Canvas, axes: "Axes", panel: Panel, top: float) -> float:
        """Returns where it ends."""
        reach = max(abs(value) for row in panel.rows for mark in row.marks for value in mark.values) or 1.0
        centre, scale = self._centre, (self._half_width - 0.05) / reach
        axes.plot([0, WIDTH], [top, top], color=FAINT, linewidth=0.6)
        _write(page, 0.01, top + 0.08, panel.axes[0].label, ha="left", color=GREY, size=_COMPACT_NOTE)
        for tick in round_ticks(-reach, reach, 6):
            text = fmt.as_given(abs(tick))
            _write(page, centre + scale * tick, top + 0.08, text, ha="center", color=GREY, size=_COMPACT_NOTE)
        top += _COMPACT_LINE + 0.02
        middles, bottom = _stacked([self._row_height(row) for row in panel.rows], top)
        axes.plot([centre, centre], [top, bottom], color=GREY, linewidth=0.7)
        placed = []
        for row, middle in zip(panel.rows, middles, strict=True):
            _write(page, 0.01, middle, self._label(row), ha="left", weight="bold" if row.strong else "normal")
            for edge, cell in zip(self._edges, row.cells, strict=True):
                _write(page, edge, middle, cell)
            placed += _staggered([_rescaled(mark, centre, scale) for mark in row.marks], middle, _STAGGER)
        _draw_marks(axes, placed, (0, WIDTH), 1)
        return bottom


def _arm_heading(name: str) -> str:
    """It keeps clear of the next column, unless that would break a word as long as Dexamethasone."""
    clear, most = (letters_in(_COMPACT_COLUMN + spare, _COMPACT_TYPE) for spare in (-0.07, 0.06))
    longest_word = max(map(letters, name.split()), default=0) + 0.01
    return wrapped(name, min(max(clear, longest_word), most), 3)


def _write(page: Canvas, left: float, top: float, text: str, **style: Any) -> None:
    if "va" not in style and "\n" not in text:  # on one baseline, whatever the letters
        top, style["va"] = top + 0.038, "baseline"
    page.text(left, top, text, **{"ha": "right", "size": _COMPACT_TYPE, "linespacing": 1.1, **style})


def _rescaled(mark: Mark, centre: float, scale: float) -> Mark:
    if mark.estimate is not None:
        mark = replace(mark, estimate=centre + scale * mark.estimate)
    if mark.interval is not None:
        mark = replace(mark, interval=(centre + scale * mark.interval[0], centre + scale * mark.interval[1]))
    return mark


def _count_lines(text: str) -> int:
    return text.count("\n") + 1


def _foot(panel: Panel) -> float:
    """The room for the axes' ticks and labels."""
    return 0.66 if any(axis.words for axis in panel.axes) else 0.5


def _stacked(heights: Sequence[float], top: float) -> tuple[list[float], float]:
    """The middle of each row, and the bottom of the last."""
    middles = []
    for height in heights:
        middles.append(top + height / 2)
        top += height
    return middles, top


def _staggered(marks: Sequence[Mark], middle: float, apart: float) -> list[tuple[Mark, float]]:
    return [(mark, middle + apart * (place - (len(marks) - 1) / 2)) for place, mark in enumerate(marks)]


def _draw_axis(axes: "Axes", axis: Axis, marks: Sequence[Mark], most: int) -> tuple[float, float]:
    """Returns its ends."""
    values = [0.0, *(axis.band or ()), *(axis.span or (value for mark in marks for value in mark.values))]
    bare_left(axes)
    if axis.band:
        axes.axvspan(*axis.band, color=BAND, linewidth=0, zorder=0)
    if axis.words:
        ends = within_limits(axis.words, padded([*values, axis.words.scale.no_effect], 0.08))
        one_margin = all(mark.margin is None for mark in marks)
        effect_axis(axes, axis.words, ends, label=axis.label, most=most, with_margin=one_margin)
        favours(axes, axis.words)
        return ends
    ends = padded(values)
    number_axis(axes, "x", ends, axis.label, most=6)
    if not axis.from_zero:
        axes.axvline(0, color=GREY, linewidth=0.7, zorder=1)
    return ends


def _draw_marks(axes: "Axes", placed: Sequence[tuple[Mark, float]], ends: tuple[float, float], sign: int) -> None:
    """Each mark at its depth. Those that look alike are drawn together, which is much quicker."""
    alike: dict[Mark, list[tuple[Mark, float]]] = {}
    for mark, depth in placed:
        alike.setdefault(Mark(pen=mark.pen, face=mark.face, size=mark.size), []).append((mark, depth))
        if mark.margin is not None:
            axes.plot([mark.margin] * 2, [depth - 0.08, depth + 0.08], color=INK, linewidth=1.6)
    for look, members in alike.items():
        colour, lines, symbols = look.pen.colour, [], []
        for mark, depth in members:
            if mark.estimate is not None:
                symbols.append((mark.estimate, depth))
            if mark.interval is None:
                continue
            for limit, arrow in zip(mark.interval, "<>" if sign > 0 else "><", strict=True):
                drawn = min(max(limit, ends[0]), ends[1])
                lines.append((drawn, depth))
                if drawn != limit:
                    axes.plot(drawn, depth, color=colour, marker=arrow, markersize=look.size + 0.5, clip_on=False)
            lines.append((math.nan, math.nan))  # lifts the pen
        if lines:
            weight = min(1.5, 0.3 * look.size)
            axes.plot(*zip(*lines, strict=True), color=colour, linewidth=weight, solid_capstyle="butt")
        if symbols:
            axes.plot(*zip(*symbols, strict=True), **look.symbol)
