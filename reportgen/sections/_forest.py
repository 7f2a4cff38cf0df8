"""Estimates and intervals, one to a row."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from reportgen.blocks._plot import BAND, POOLED, WIDTH, Pen, canvas, shortened, text_width
from reportgen.sections._axes import bare_left, effect_axis, padded, within_limits
from reportgen.sections._words import Words


@dataclass(frozen=True)
class Entry:
    """A row with no `estimate` and `strong` set is a heading. `extra` fills the columns after the interval."""

    label: str
    estimate: float | None = None
    interval: tuple[float, float] | None = None
    style: Pen = POOLED
    extra: Sequence[str] = ()
    strong: bool = False


def _width(cell: str) -> float:
    """In inches. Digits are wider than the average letter, and the marks between them much narrower."""
    return sum(0.066 if mark.isdigit() or mark == "−" else 0.062 if mark.isalpha() else 0.036 for mark in cell)


def forest(
    words: Words, entries: Sequence[Entry], headings: Sequence[str], band: tuple[float, float] | None = None
) -> str:
    """The SVG. `headings` name the interval's column and then the extra ones."""
    step = min(0.23, 7.2 / len(entries))
    size = min(8.5, step * 55)
    cells = [
        [
            ""
            if entry.strong and entry.estimate is None and entry.interval is None
            else words.effect_and_interval(entry.estimate, entry.interval),
            *entry.extra,
        ]
        for entry in entries
    ]
    widths = [
        max(text_width([heading]) * 0.92, *(_width(row[at]) for row in cells if at < len(row)), 0) + 0.13
        for at, heading in enumerate(headings)
    ]
    labels = [shortened(entry.label, 30 if len(headings) < 3 else 24) for entry in entries]
    left, top = text_width(labels) + 0.12, 0.12 + 0.14 * max(heading.count("\n") + 1 for heading in headings)
    shown = [end for entry in entries for end in (entry.interval or ())]
    ends = within_limits(words, padded([*shown, *(band or ()), 0.0, words.scale.no_effect], 0.08))
    with canvas(top + step * len(entries) + 0.64) as page:
        axes = page.axes(left, top, WIDTH - left - sum(widths) - 0.08, step * len(entries))
        if band:
            axes.axvspan(*band, color=BAND, linewidth=0, zorder=0)
        edges = [WIDTH - 0.02 - sum(widths[at + 1 :]) for at in range(len(widths))]
        for edge, heading in zip(edges, headings, strict=True):
            page.text(edge, top - 0.03, heading, ha="right", va="bottom", weight="bold", size=8)
        for row, entry in enumerate(entries):
            depth, weight = top + step * (row + 0.5), "bold" if entry.strong else "normal"
            page.text(0.02, depth, labels[row], weight=weight, size=size)
            for edge, cell in zip(edges, cells[row], strict=False):
                page.text(edge, depth, cell, ha="right", size=size)
            if entry.interval is not None:
                drawn = [min(max(end, ends[0]), ends[1]) for end in entry.interval]
                axes.plot(drawn, [row, row], color=entry.style.colour, solid_capstyle="butt")
                for end, edge, arrow in zip(entry.interval, drawn, "<>"[:: words.sign], strict=True):
                    if math.isinf(end):
                        axes.plot([edge], [row], color=entry.style.colour, marker=arrow, clip_on=False)
            if entry.estimate is not None:
                axes.plot([entry.estimate], [row], **entry.style.point, markersize=5.5)
        axes.set_ylim(len(entries) - 0.5, -0.5)
        bare_left(axes)
        effect_axis(axes, words, ends, most=7 if len(headings) < 3 else 5)
        return page.svg()
