"""Axes for effects. Data are plotted on the internal scale; the ticks and the direction are the user's."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from reportgen.blocks import format as fmt
from reportgen.blocks.plot import GREY, letters, letters_in, our_style, shortened
from reportgen.sections._words import Words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D


_RATIO_STEPS = ((1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8), (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))


def round_ticks(low: float, high: float, most: int = 7, *, whole: bool = False) -> list[float]:
    rough = max((high - low) / most, 1.0 if whole else 1e-300)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough * (1 - 1e-9))
    return [
        float(f"{index * step:.12g}")
        for index in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    ]


def ratio_ticks(low: float, high: float, most: int = 8) -> list[float]:
    low, high = max(low, 1e-30), min(high, 1e30)
    if high / low < 3:
        return round_ticks(low, high, most - 1)
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for steps in _RATIO_STEPS:
        ticks = [tick for decade in decades for step in steps if low <= (tick := float(f"{step}e{decade}")) <= high]
        if len(ticks) <= most:
            return ticks
    return [tick for tick in ticks if round(math.log10(tick)) % math.ceil(len(ticks) / (most - 3)) == 0]


def padded(values: Sequence[float], share: float = 0.06) -> tuple[float, float]:
    finite = [value for value in values if math.isfinite(value)]
    low, high = min(finite), max(finite)
    margin = share * (high - low) or 0.5
    return low - margin, high + margin


def within_limits(words: Words, ends: tuple[float, float]) -> tuple[float, float]:
    if words.scale.measure.is_ratio:
        return max(ends[0], -25.0), min(ends[1], 25.0)
    low, high = words.scale.internal_range(words.scale.measure.limits)
    return max(ends[0], low), min(ends[1], high)


def effect_ticks(words: Words, ends: tuple[float, float], most: int) -> tuple[list[float], list[str]]:
    choose = ratio_ticks if words.scale.measure.is_ratio else round_ticks
    ticks = choose(*words.scale.natural_range(ends), most)
    return [words.scale.internal(tick) for tick in ticks], [words.given(tick) for tick in ticks]


def axis_name(words: Words, prefix: str = "") -> str:
    name = fmt.capitalised(f"{prefix}{words.measure}")
    if words.as_efficacy:
        return f"{name} (log-ratio scale)"
    if words.scale.measure.is_ratio:
        return f"{name} (log scale)"
    return name


def effect_axis(
    axes: "Axes",
    words: Words,
    ends: tuple[float, float],
    *,
    label: str | None = None,
    most: int = 8,
    with_margin: bool = True,
) -> None:
    """With the default label, the axis also says which side favours which arm; leave 0.62 inches for that."""
    axes.set_xticks(*effect_ticks(words, ends, most))
    axes.set_xlim(*(ends if words.sign > 0 else ends[::-1]))
    axes.set_xlabel(axis_name(words) if label is None else label)
    axes.axvline(words.scale.no_effect, color=GREY, linewidth=0.7, zorder=1)
    if words.has_margin and with_margin:
        axes.axvline(0, color=GREY, linewidth=0.9, linestyle=(0, (3, 2)), zorder=1)
    if label is None:
        favours(axes, words)


def favours(axes: "Axes", words: Words) -> None:
    box, size = axes.get_position(), axes.figure.bbox_inches  # type: ignore[union-attr]
    room = letters_in(box.width * size.width, 8) - letters("‹ Favours      Favours ›")
    length = max(room / 2, room - min(letters(words.control), letters(words.treatment)))
    sides = [f"Favours {shortened(name, length)}" for name in (words.control, words.treatment)]
    left, right = (["Worse", "Better"] if words.one_arm else sides)[:: words.sign]
    style: dict[str, Any] = {"transform": axes.transAxes, "va": "top", "size": 8, "color": GREY}
    depth = -0.43 / (box.height * size.height)
    axes.text(0, depth, f"‹ {left}", ha="left", **style)
    axes.text(1, depth, f"{right} ›", ha="right", **style)


def chance_axis(axes: "Axes", label: str) -> None:
    axes.set_yticks(np.linspace(0, 1, 6), [f"{tick}%" for tick in range(0, 101, 20)])
    axes.set_ylim(-0.02, 1.02)
    axes.set_ylabel(label)
    axes.grid(axis="y")


def number_axis(
    axes: "Axes", which: str, ends: tuple[float, float], label: str, *, most: int = 6, whole: bool = False
) -> None:
    ticks = round_ticks(*ends, most, whole=whole)
    axes.set(**{f"{which}label": label})
    getattr(axes, f"set_{which}ticks")(ticks, [fmt.as_given(tick) for tick in ticks])
    axes.set(**{f"{which}lim": ends})


def bare_left(axes: "Axes") -> None:
    axes.yaxis.set_visible(False)
    axes.spines["left"].set_visible(False)


def swatch(**style: Any) -> "Line2D":
    """A legend's sample of a line or a marker."""
    from matplotlib.lines import Line2D

    with our_style():
        return Line2D([], [], **style)
