"""Densities and chances, drawn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import BAND, GREY, WIDTH, Pen, canvas, legend_height
from reportgen.sections._axes import bare_left, effect_axis, padded, swatch, within_limits
from reportgen.sections._words import Words
from reportgen.sections.interpretation._opinions import pen
from reportgen.sections.interpretation._zones import Zones
from reportgen.stats.bayes import Distribution
from reportgen.stats.bayes._curve import LikelihoodCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Curve = tuple[Distribution | LikelihoodCurve, Pen]
Panel = tuple[str, Sequence[Curve]]


def extent(
    words: Words, beliefs: Beliefs, distributions: Sequence[Distribution | LikelihoodCurve]
) -> tuple[float, float]:
    """Wide enough for every curve, except that one very vague prior may not squeeze the rest."""
    spans = [distribution.interval(0.996) for distribution in distributions]
    widths = sorted(high - low for low, high in spans if high > low)
    kept = [
        end
        for low, high in spans
        if not widths or high - low <= 6 * widths[(len(widths) - 1) // 2]
        for end in (low, high)
    ]
    limits = beliefs.equivalence
    return within_limits(words, padded([*kept, limits.lower, limits.upper, 0.0, words.scale.no_effect], 0.03))


def draw_range(axes: "Axes", beliefs: Beliefs) -> None:
    limits = beliefs.equivalence
    if beliefs.has_range:
        axes.axvspan(
            limits.lower, limits.upper, color=BAND, linewidth=0 if limits.lower < limits.upper else 1.2, zorder=0
        )


def draw_densities(axes: "Axes", curves: Sequence[Curve], ends: tuple[float, float]) -> None:
    tallest, lumps = 0.0, []
    for distribution, style in curves:
        low, high = distribution.interval(0.999)
        effects = np.unique(np.r_[np.linspace(*ends, 161), np.linspace(max(low, ends[0]), min(high, ends[1]), 60)])
        density = distribution.density(effects)
        density[~np.isfinite(density)] = np.nan
        axes.plot(effects, density, **style.line)
        tallest = max(tallest, float(np.nanmax(density[1:-1])))
        lumps += [(effect, mass, style) for effect, mass in distribution.lumps.items()]
    tallest = tallest or 1.0
    for effect, mass, style in lumps:
        top, label = tallest * mass, fmt.percent(mass, exact=True)
        axes.plot([effect, effect], [0, top], color=style.colour, marker=style.marker, markevery=[1], linewidth=2.2)
        axes.annotate(label, (effect, top), (5, -2), textcoords="offset points", size=7.5, color=style.colour)
    axes.set_ylim(0, 1.08 * tallest)
    bare_left(axes)


def density_panels(
    words: Words, beliefs: Beliefs, views: Sequence[View], panels: Sequence[Panel], height: float
) -> str:
    """Panels above one another, on one effect axis."""
    ends = extent(words, beliefs, [distribution for _, curves in panels for distribution, _ in curves])
    entries = [(pen(view.opinion).line, view.opinion.label) for view in views]
    if beliefs.has_range:
        entries.append(({"color": BAND, "linewidth": 8, "solid_capstyle": "butt"}, "Range of equivalence"))
    top = legend_height([name for _, name in entries])
    step = height + 0.24
    with canvas(top + step * len(panels) + 0.62) as page:
        for row, (title, curves) in enumerate(panels):
            axes = page.axes(0.2, top + step * row + 0.22, WIDTH - 0.4, height)
            draw_range(axes, beliefs)
            draw_densities(axes, curves, ends)
            axes.set_title(title)
            if row == len(panels) - 1:
                effect_axis(axes, words, ends, most=11)
            else:
                axes.set_xticks([])
                axes.set_xlim(*ends[:: words.sign])
                axes.axvline(words.scale.no_effect, color=GREY, linewidth=0.7, zorder=1)
        page.legend([(swatch(**line), name) for line, name in entries])
        return page.svg()


def chances_in_words(zones: Zones, views: Sequence[View]) -> str:
    """Alt text for any figure of these opinions."""

    def chances(view: View) -> str:
        return ", ".join(
            f"{name.lower()} {cell}" for name, cell in zip(zones.names.values(), zones.cells(view), strict=True)
        )

    return " ".join(f"{view.opinion.label}: {chances(view)}." for view in views)
