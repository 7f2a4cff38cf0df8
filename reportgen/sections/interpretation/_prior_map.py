"""A map of all normal priors, mean by standard deviation, on which to draw contours."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from reportgen.analysis._planned import PlannedTrial
from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.analysis.beliefs._design import usual_effects
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import BAND, GREY, INK, WIDTH, Canvas, canvas, legend_height
from reportgen.sections._axes import effect_ticks, ratio_ticks, round_ticks, swatch, within_limits
from reportgen.sections._views import words_of
from reportgen.sections.interpretation._opinions import pen
from reportgen.stats._numerics import Array
from reportgen.stats.bayes import Normal
from reportgen.stats.sequential import Design

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.contour import QuadContourSet

_CHANCES = (0.001, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.99, 0.999)
_POWERS = (0.025, 0.2, 0.5, 0.8, 0.975)
_SHARES = (0.02, 0.05, 0.1, 0.25, 0.5, 1, 2, 4, 10, 25)


@dataclass(frozen=True)
class Surface:
    """Heights over the map, and the contours to draw with their labels. Above `shaded_from` is tinted."""

    title: str
    heights: Array
    levels: dict[float, str]
    shaded_from: float | None = None


@dataclass(frozen=True, repr=False)
class PriorMap:
    """`full_se` is that of the whole trial, against which a prior's information is measured."""

    subject: PlannedTrial
    beliefs: Beliefs
    design: Design | None
    full_se: float
    also_shown: float = 0.0

    @cached_property
    def marked(self) -> list[View]:
        """The named normal priors, but for one so extreme that it would squeeze the map."""
        return [
            view
            for view in self.beliefs.before
            if isinstance(view.belief, Normal)
            if 0.1 < view.belief.sd / self.full_se < 30 and abs(view.median) < 30 * self.full_se
        ]

    @cached_property
    def means(self) -> Array:
        around = min(self.also_shown, 0) - 2 * self.full_se, max(self.also_shown, 0) + 3 * self.full_se
        shown = list(usual_effects(self.design) if self.design else around)
        shown += [view.median + side * 0.3 * self.full_se for view in self.marked for side in (-1, 1)]
        return np.linspace(*within_limits(words_of(self.subject), (min(shown), max(shown))), 41)[None, :]

    @cached_property
    def sds(self) -> Array:
        """From four times the trial's information to a twentieth of it."""
        named = [view.belief.moments()[1] * factor for view in self.marked for factor in (0.85, 1.18)]
        return np.geomspace(min([self.full_se / 2, *named]), max([self.full_se * math.sqrt(20), *named]), 33)[:, None]

    def chance(self, title: str, z: Array) -> Surface:
        """A chance given by its normal deviate, which keeps the contours smooth."""
        levels = {Normal(0, 1).quantile(chance): f"{fmt.as_given(100 * chance)}%" for chance in _CHANCES}
        return Surface(title, z, levels, self.beliefs.reach)

    def effect(self, title: str, effects: Array) -> Surface:
        ticks, labels = effect_ticks(words_of(self.subject), (float(effects.min()), float(effects.max())), 8)
        return Surface(title, effects, dict(zip(ticks, labels, strict=True)))

    def amount(self, title: str, values: Array) -> Surface:
        ticks = round_ticks(float(values.min()), float(values.max()) + 1e-9, 9)
        return Surface(title, values, {tick: fmt.as_given(tick) for tick in ticks})

    @property
    def axes_note(self) -> str:
        power = " The top axis is the design's power at the prior's mean." if self.design else ""
        log = f" ({of_the_log.strip()})" if (of_the_log := words_of(self.subject).of_the_log) else ""
        return (
            f"Each point is a normal prior: its mean across, and its standard deviation{log} up.{power} The right "
            f"axis is its information as a multiple of the {'planned ' if self.design else ''}trial's."
        )

    def draw(self, surfaces: Sequence[Surface]) -> str:
        columns = min(len(surfaces), 2)
        rows, height = -(-len(surfaces) // columns), 2.1 if columns == 1 else 1.28
        above = 0.38 if self.design else 0.24
        step = height + above + 0.24
        top = legend_height([view.opinion.label for view in self.marked]) if self.marked else 0.0
        width = 5.3 if columns == 1 else 2.38
        with canvas(top + step * rows + 0.22) as page:
            for place, surface in enumerate(surfaces):
                left, depth = 0.62 + 3.12 * (place % columns), top + above + step * (place // columns)
                axes = page.axes(left, depth, width, height)
                page.text(left, depth - above + 0.1, surface.title, weight="bold")
                self._panel(page, axes, surface, (left, depth, width, height))
                if place >= len(surfaces) - columns:
                    axes.set_xlabel(f"Prior mean ({words_of(self.subject).measure})")
                if place % columns == 0:
                    axes.set_ylabel("Prior SD")
            if self.marked:
                page.legend([(swatch(**pen(view.opinion).point), view.opinion.label) for view in self.marked])
            return page.svg()

    @cached_property
    def _power_ticks(self) -> list[tuple[float, str]]:
        if self.design is None:
            return []
        return [(self.design.effect_with_power(power), f"{fmt.as_given(100 * power)}%") for power in _POWERS]

    def _panel(self, page: Canvas, axes: "Axes", surface: Surface, box: tuple[float, float, float, float]) -> None:
        words, means, logs = words_of(self.subject), self.means[0], np.log(self.sds[:, 0])
        x_ends, y_ends = (float(means[0]), float(means[-1]))[:: words.sign], (float(logs[0]), float(logs[-1]))
        heights = surface.heights + 0 * self.means + 0 * self.sds
        marks = [(view.median, math.log(view.belief.moments()[1])) for view in self.marked]
        if surface.shaded_from is not None and heights.max() > surface.shaded_from:
            axes.contourf(means, logs, heights, [surface.shaded_from, heights.max() + 1], colors=[BAND])
        if levels := sorted(level for level in surface.levels if heights.min() < level < heights.max()):
            lines = axes.contour(means, logs, heights, levels, colors=GREY, linewidths=0.7, linestyles="solid")
            per_inch = abs(means[-1] - means[0]) / box[2], (logs[-1] - logs[0]) / box[3]
            label_contours(axes, lines, surface.levels.__getitem__, marks, per_inch)
        else:
            axes.text(0.5, 0.9, _flat_label(surface, heights), transform=axes.transAxes, ha="center", size=7.5)
        for view, mark in zip(self.marked, marks, strict=True):
            point = pen(view.opinion).point
            axes.plot(*mark, **point, markersize=6, markeredgecolor="white", markeredgewidth=0.5, zorder=5)
        axes.set_xticks(*effect_ticks(words, (float(means[0]), float(means[-1])), 6 if box[2] < 3 else 9))
        sds = ratio_ticks(float(self.sds.min()), float(self.sds.max()), 6)
        axes.set_yticks(np.log(sds), map(fmt.as_given, sds))
        axes.set(xlim=x_ends, ylim=y_ends)
        axes.spines[["top", "right"]].set_visible(True)
        # The two outer scales are plain text: twin axes would double the cost of each panel.
        left, top, width, height = box
        for effect, label in self._power_ticks:
            if 0 <= (across := (effect - x_ends[0]) / (x_ends[1] - x_ends[0])) <= 1:
                page.text(left + width * across, top - 0.08, label, ha="center", size=7, color=GREY)
        for share in _SHARES:
            if 0 <= (up := (math.log(self.full_se / math.sqrt(share)) - y_ends[0]) / (y_ends[1] - y_ends[0])) <= 1.001:
                beside = min(left + width + 0.04, WIDTH)
                page.text(beside, top + height * (1 - up), f"{fmt.as_given(share)}×", size=7, color=GREY)


def _flat_label(surface: Surface, heights: Array) -> str:
    below = [level for level in surface.levels if level <= heights.min()]
    if below:
        return f"Above {surface.levels[max(below)]} throughout"
    return f"Below {surface.levels[min(surface.levels)]} throughout" if surface.levels else "The same throughout"


def label_contours(
    axes: "Axes",
    lines: "QuadContourSet",
    name: Callable[[float], str],
    taken: list[tuple[float, float]],
    per_inch: tuple[float, float],
) -> None:
    """Put each label where its line has most room; matplotlib's own placing is slow, and lets labels collide."""
    corner = np.array([axes.get_xlim(), axes.get_ylim()]).T / per_inch
    used = np.array([*taken, (1e9, 1e9)]) / per_inch
    for level, path in zip(np.asarray(lines.levels).tolist(), lines.get_paths(), strict=True):
        points = np.asarray(path.vertices) / per_inch
        if not len(points):
            continue
        inside = (np.minimum(points - corner.min(axis=0), corner.max(axis=0) - points) / (0.17, 0.07)).min(axis=1)
        clear = (np.abs(points[:, None] - used) / (0.32, 0.13)).max(axis=2).min(axis=1)
        best = int(np.argmax(np.minimum(np.minimum(inside, clear), 2.5)))
        if min(inside[best], clear[best]) >= 0.9:
            used = np.vstack([used, points[best]])
            x, y = points[best] * per_inch
            backing = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 0.8}
            axes.text(x, y, name(level), size=7, color=INK, ha="center", va="center", bbox=backing)
