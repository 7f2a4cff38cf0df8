"""The figures that every kind of design shares."""

from collections.abc import Sequence

import numpy as np

from reportgen.blocks import Figure
from reportgen.blocks._plot import GREY, Pen, canvas, legend_height
from reportgen.sections._axes import axis_name, chance_axis, effect_axis, favours, number_axis, swatch
from reportgen.sections._words import Words
from reportgen.stats._numerics import Array

Curve = tuple[str, Pen, Array, Array]
FIXED_DESIGN = Pen(GREY, (0, (4, 2)), "")


def look_name(index: int, count: int) -> str:
    return "Final" if index == count - 1 else f"Look {index + 1}"


def power_and_size_figure(words: Words, effects: Array, curves: Sequence[Curve], with_size: bool) -> str:
    """Each curve is a name, a style, the power and the expected size."""
    top = legend_height([name for name, *_ in curves]) + 0.12 if len(curves) > 1 else 0.12
    with canvas(top + 2.65) as page:
        panels = [page.axes(0.6, top, 2.58 if with_size else 5.85, 2.0)]
        chance_axis(panels[0], "Power")
        if with_size:
            panels.append(page.axes(3.9, top, 2.58, 2.0))
            number_axis(panels[1], "y", (0, 1.05 * max(size.max() for *_, size in curves)), f"Expected {words.unit}")
            panels[1].grid(axis="y")
        for _, style, *values in curves:
            for axes, value in zip(panels, values, strict=False):
                axes.plot(effects, value, **style.line)
        for axes in panels:
            effect_axis(axes, words, (effects[0], effects[-1]), label=axis_name(words, "true "), most=6)
            favours(axes, words)
        if len(curves) > 1:
            page.legend([(swatch(**style.line), name) for name, style, *_ in curves])
        return page.svg()


def stopping_figure(words: Words, effects: Array, stopping: Array) -> Figure:
    count = stopping.shape[1]
    shades = [(0.08 + 0.8 * part, 0.28 + 0.64 * part, 0.44 + 0.52 * part) for part in np.linspace(0, 1, count)]
    named = range(count) if count <= 8 else (0, count // 2, count - 1)
    names = [look_name(index, count) for index in named]
    top = legend_height(names) + 0.08
    with canvas(top + 2.35) as page:
        axes = page.plot(top=top, bottom=0.64)
        layers = axes.stackplot(
            effects, stopping.T, colors=shades, edgecolor="white", linewidth=0.5 if count <= 20 else 0.0
        )
        chance_axis(axes, "Chance of ending there")
        effect_axis(axes, words, (effects[0], effects[-1]), label=axis_name(words, "true "))
        favours(axes, words)
        page.legend([(layers[index], name) for index, name in zip(named, names, strict=True)])
        svg = page.svg()
    caption = f"The analysis at which the trial ends, against the true {words.measure}. Darker bands are earlier looks."
    return Figure(caption, "Stacked chances of ending at each analysis, for each true effect.", svg, "stopping-figure")
