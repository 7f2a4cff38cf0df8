"""An ordered scale as stacked bars: one figure for an endpoint, with all its arms."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from reportgen.analysis._look import Look
from reportgen.blocks import Figure
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import (
    CONTROL,
    GREY,
    INK,
    WIDTH,
    Pen,
    canvas,
    legend_height,
    text_width,
    treatment_pen,
    wrapped,
)
from reportgen.sections._words import Words
from reportgen.trial._model import PRIMARY

_STEP, _HALF = 0.52, 0.3
# From the best level to the worst. A level is no arm, so it has none of their colours.
_LIGHTEST, _DARKEST = np.array([0.95, 0.96, 0.97]), np.array([0.13, 0.17, 0.23])


class _Bar(NamedTuple):
    name: str
    pen: Pen
    counts: tuple[int, ...]


def _bars(words: Words, look: Look) -> list[_Bar]:
    """Empty if another of the endpoint's comparisons draws them: the first of those that were analysed last."""
    looks = words.abreast if look in words.abreast.values() else {words.study._question.arm: look}
    counts = {key: [arm.counts for arm in each.arms if arm.counts and arm.n] for key, each in looks.items()}
    counts = {key: pair for key, pair in counts.items() if len(pair) == 2}
    if not counts or look is not max((looks[key] for key in counts), key=lambda each: each.number):
        return []
    arms, bars = words.study._whole._treatments, []
    shared = len({control for _, control in counts.values()}) == 1
    for key, (treated, control) in counts.items():
        name = arms[key].name + f", at look {looks[key].number}" * (looks[key].number < look.number)
        bars.append(_Bar(name, treatment_pen(list(arms).index(key)), treated))
        if not shared or key == list(counts)[-1]:
            bars.append(_Bar(words.control if shared else f"{words.control}, for {name}", CONTROL, control))
    return bars


def level_bars(words: Words, look: Look) -> Figure | None:
    """The best level is on the left, as better is on page one."""
    order = slice(None, None, -words.scale.sign)
    if not (bars := [bar._replace(counts=bar.counts[order]) for bar in _bars(words, look)]):
        return None
    from matplotlib.patches import Patch

    levels = words.scale.measure.levels[order]
    depths = np.linspace(0, 1, len(levels))
    shades = [tuple(_LIGHTEST + depth * (_DARKEST - _LIGHTEST)) for depth in depths]
    names = [f"{wrapped(bar.name, 24)}\n{fmt.counted(sum(bar.counts), 'patients')}" for bar in bars]
    left, top = text_width(names) + 0.3, legend_height(levels) + 0.02
    width, edges = WIDTH - left - 0.2, [100 * np.cumsum([0, *bar.counts]) / sum(bar.counts) for bar in bars]
    with canvas(top + _STEP * len(bars) + 0.45) as page:
        axes = page.axes(left, top, width, _STEP * len(bars))
        outline: dict[str, Any] = {"edgecolor": GREY, "linewidth": 0.5}
        for row, (bar, ends) in enumerate(zip(bars, edges, strict=True)):
            axes.barh(row, np.diff(ends), 2 * _HALF, ends[:-1], color=shades, **outline)
            page.text(left - 0.24, top + _STEP * (row + 0.5), names[row], ha="right", size=8)
            axes.plot(-12 / width, row, **bar.pen.point, clip_on=False)
            for count, (start, end), depth in zip(bar.counts, pairwise(ends), depths, strict=True):
                if (end - start) * width / 100 > text_width([text := fmt.share(count, sum(bar.counts))]):
                    colour = "white" if depth > 0.55 else INK
                    axes.text((start + end) / 2, row, text, ha="center", va="center", size=8, color=colour)
        for row, (upper, lower) in enumerate(pairwise(edges)):
            axes.plot([upper[1:-1], lower[1:-1]], [row + _HALF, row + 1 - _HALF], color=GREY, linewidth=0.5)
        axes.set(xlim=(0, 100), ylim=(len(bars) - 0.5, -0.5), yticks=[])
        axes.set_xlabel("Patients (%), from the best outcome on the left to the worst on the right")
        axes.spines["left"].set_visible(False)
        page.legend([(Patch(facecolor=shade, **outline), level) for shade, level in zip(shades, levels, strict=True)])
        svg = page.svg()
    alt = " ".join(
        f"{bar.name}: "
        + ", ".join(f"{fmt.share(n, sum(bar.counts))} at {level}" for n, level in zip(bar.counts, levels, strict=True))
        + "."
        for bar in bars
    )
    caption = f"{words.study.endpoint.name}: the share of patients at each level, by arm. Darker is worse."
    endpoint = words.study._question.endpoint
    return Figure(caption, alt, svg, "levels-figure" if endpoint == PRIMARY else f"levels-figure-{endpoint}")
