"""Conclusions over all normal priors (Emerson, Kittelson and Gillen, 2007, figures 1 to 3)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from reportgen.analysis import Comparison, PlannedTrial, TrialAtLook
from reportgen.analysis.beliefs import Beliefs, Edge, View, edges_of, expected_sizes, usual_effects
from reportgen.blocks import Block, Figure, Group, needs
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import BAND, GREY, INK, WIDTH, Canvas, canvas, legend_height, shortened
from reportgen.sections._axes import effect_ticks, ratio_ticks, round_ticks, swatch, within_limits
from reportgen.sections._views import words_of
from reportgen.sections._withheld import unless_withheld
from reportgen.sections._words import Words, level_name
from reportgen.sections.interpretation._design import spread_out
from reportgen.sections.interpretation._opinions import left_out, names_its_comparison, pen
from reportgen.stats import Array
from reportgen.stats.bayes import Normal, normal_posteriors
from reportgen.stats.sequential import Design

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.contour import QuadContourSet

Box = tuple[float, float, float, float]  # left, top, width and height, in inches
_CHANCES = (0.001, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.99, 0.999)
_POWERS = (0.025, 0.2, 0.5, 0.8, 0.975)
_SHARES = (0.02, 0.05, 0.1, 0.25, 0.5, 1, 2, 4, 10, 25)
_MOST_PANELS = 6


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

    words: Words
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
        return np.linspace(*within_limits(self.words, (min(shown), max(shown))), 41)[None, :]

    @cached_property
    def sds(self) -> Array:
        """From four times the trial's information to a twentieth of it."""
        named = [view.belief.moments()[1] * factor for view in self.marked for factor in (0.85, 1.18)]
        return np.geomspace(min([self.full_se / 2, *named]), max([self.full_se * math.sqrt(20), *named]), 33)[:, None]

    def chance(self, title: str, z: Array) -> Surface:
        """A chance given by its normal deviate, which keeps the contours smooth."""
        levels = {Normal(0, 1).quantile(chance): f"{fmt.as_given(100 * chance)}%" for chance in _CHANCES}
        return Surface(title, z, levels, self.beliefs.reach)

    def benefit_after(self, title: str, edge: Edge) -> Surface:
        mean, sd = normal_posteriors(self.means, self.sds, edge.estimate, edge.se)
        return self.chance(title, mean / sd)

    def effect(self, title: str, effects: Array) -> Surface:
        ticks, labels = effect_ticks(self.words, (float(effects.min()), float(effects.max())), 8)
        return Surface(title, effects, dict(zip(ticks, labels, strict=True)))

    def amount(self, title: str, values: Array) -> Surface:
        ticks = round_ticks(float(values.min()), float(values.max()) + 1e-9, 9)
        return Surface(title, values, {tick: fmt.as_given(tick) for tick in ticks})

    @property
    def tint_note(self) -> str:
        return f"Priors in the grey area give more than {level_name(self.beliefs.needed)}."

    @property
    def axes_note(self) -> str:
        power = " The top axis is the design's power at the prior's mean." if self.design else ""
        log = f" ({self.words.of_the_log.strip()})" if self.words.of_the_log else ""
        return (
            f"Each point is a normal prior: its mean across, and its standard deviation{log} up.{power} The right "
            f"axis is its information as a multiple of the {'planned ' if self.design else ''}trial's."
        )

    def draw(self, surfaces: Sequence[Surface]) -> str:
        columns = min(len(surfaces), 2)
        rows, height = math.ceil(len(surfaces) / columns), 2.1 if columns == 1 else 1.28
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
                    axes.set_xlabel(f"Prior mean ({self.words.measure})")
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

    def _panel(self, page: Canvas, axes: "Axes", surface: Surface, box: Box) -> None:
        words, means, logs = self.words, self.means[0], np.log(self.sds[:, 0])
        _, _, width, height = box
        x_ends, y_ends = (float(means[0]), float(means[-1]))[:: words.sign], (float(logs[0]), float(logs[-1]))
        heights = np.broadcast_to(surface.heights, (len(logs), len(means)))
        marks = [(view.median, math.log(view.belief.moments()[1])) for view in self.marked]
        if surface.shaded_from is not None and heights.max() > surface.shaded_from:
            axes.contourf(means, logs, heights, [surface.shaded_from, heights.max() + 1], colors=[BAND])
        if levels := sorted(level for level in surface.levels if heights.min() < level < heights.max()):
            lines = axes.contour(means, logs, heights, levels, colors=GREY, linewidths=0.7, linestyles="solid")
            per_inch = abs(means[-1] - means[0]) / width, (logs[-1] - logs[0]) / height
            label_contours(axes, lines, surface.levels.__getitem__, marks, per_inch)
        else:
            axes.text(0.5, 0.9, _flat_label(surface, heights), transform=axes.transAxes, ha="center", size=7.5)
        for view, mark in zip(self.marked, marks, strict=True):
            point = pen(view.opinion).point
            axes.plot(*mark, **point, markersize=6, markeredgecolor="white", markeredgewidth=0.5, zorder=5)
        axes.set_xticks(*effect_ticks(words, (float(means[0]), float(means[-1])), 6 if width < 3 else 9))
        sds = ratio_ticks(float(self.sds.min()), float(self.sds.max()), 6)
        axes.set_yticks(np.log(sds), map(fmt.as_given, sds))
        axes.set(xlim=x_ends, ylim=y_ends)
        axes.spines[["top", "right"]].set_visible(True)
        self._outer_scales(page, box, x_ends, y_ends)

    def _outer_scales(self, page: Canvas, box: Box, x_ends: Sequence[float], y_ends: Sequence[float]) -> None:
        """Power above and information beside, as plain text: twin axes would double the cost of each panel."""
        left, top, width, height = box
        for effect, label in self._power_ticks:
            across = (effect - x_ends[0]) / (x_ends[1] - x_ends[0])
            if 0 <= across <= 1:
                page.text(left + width * across, top - 0.08, label, ha="center", size=7, color=GREY)
        for share in _SHARES:
            up = (math.log(self.full_se / math.sqrt(share)) - y_ends[0]) / (y_ends[1] - y_ends[0])
            if 0 <= up <= 1.001:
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


def _design_map(words: Words, beliefs: Beliefs, design: Design) -> PriorMap:
    return PriorMap(words, beliefs, design, 1 / math.sqrt(design.information))


def _result_map(comparison: Comparison, beliefs: Beliefs) -> tuple[PriorMap, Normal] | None:
    """With the likelihood that its priors are updated by."""
    words, data = words_of(comparison), beliefs.normal_likelihood(comparison.now)
    if data is None or words.one_arm:
        return None
    if design := comparison.plan.effect_design:
        return _design_map(words, beliefs, design), data
    return PriorMap(words, beliefs, None, data.sd, data.mean), data


def _points_to_failure(data: Normal) -> bool:
    return data.mean < -data.sd


@needs("an estimate with a normal likelihood")
@unless_withheld
@names_its_comparison
def all_priors_at_result(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Which normal priors are convinced by the observed result."""
    if (found := _result_map(analysis.first, beliefs)) is None:
        return Group(left_out("The maps over all normal priors", analysis.first, beliefs))
    chart, data = found
    mean, sd = normal_posteriors(chart.means, chart.sds, data.mean, data.sd)
    side, claim = (-1, chart.words.failure) if _points_to_failure(data) else (1, chart.words.success)
    caption = f"The chance that {claim}, given these data, for every normal prior."
    svg = chart.draw([chart.chance(fmt.capitalised(shortened(f"chance that {claim}", 95)), side * mean / sd)])
    return Figure(f"{caption} {chart.tint_note} {chart.axes_note}", caption, svg, "contours-figure")


@needs("an efficacy boundary on the scale of the effect")
@names_its_comparison
def all_priors_at_boundaries(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Which normal priors would be convinced by a result just on the efficacy boundary (figure 2)."""
    if (design := subject.first.plan.effect_design) is None:
        return Group()
    words, edges = words_of(subject.first), edges_of(design, "efficacy")
    chart = _design_map(words, beliefs, design)
    surfaces = [chart.benefit_after(_edge_name(words, edges[at]), edges[at]) for at in spread_out(len(edges), 3)]
    surfaces.append(chart.chance("Before any data", chart.means / chart.sds))
    caption = (
        f"The chance that {words.success}, after a result just on the {words.efficacy} boundary, for every "
        "normal prior."
    )
    return Figure(f"{caption} {chart.tint_note} {chart.axes_note}", caption, chart.draw(surfaces), "contours-figure")


def _edge_name(words: Words, edge: Edge) -> str:
    name = "Final" if edge.is_final else f"Look {edge.index + 1}"
    if not (edge.is_final and edge.kind == "efficacy"):
        name += f", {words.boundary(edge.kind)}"
    return f"{name}: observed {words.effect(edge.estimate)}"


@needs("an estimate with a normal likelihood or, before the trial, a planned variance")
@unless_withheld
@names_its_comparison
def further_contours(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """For the appendix: the posterior mean, its limits, the chance of the design effect, and the expected size."""
    comparison = subject.first
    if isinstance(comparison, Comparison):
        return _summaries_at_result(comparison, beliefs)
    if (design := comparison.plan.effect_design) is None:
        return Group()
    chart, edge = _design_map(words_of(comparison), beliefs, design), _typical_edge(design)
    return Group(
        _futility_figure(chart, design),
        _summaries_at_edge(chart, edge) if edge else None,
        _size_figure(chart, design) if edge and not edge.is_final else None,
        *_candidates_figures(chart),
    )


def _summaries_at_result(comparison: Comparison, beliefs: Beliefs) -> Block:
    if (found := _result_map(comparison, beliefs)) is None:
        return Group()
    chart, data = found
    words = chart.words
    caption = (
        f"What every normal prior concludes about the {words.measure} from the observed {words.effect(data.mean)}."
    )
    svg = chart.draw(_summaries(chart, data.mean, data.sd, with_benefit=_points_to_failure(data)))
    return Figure(f"{caption} {chart.axes_note}", caption, svg, "further-contours")


def _typical_edge(design: Design) -> Edge | None:
    """The interim boundary nearest halfway, for futility if there is one; failing any, the final critical value."""
    for kind in ("futility", "efficacy"):
        if interim := [edge for edge in edges_of(design, kind) if not edge.is_final]:
            return min(interim, key=lambda edge: abs(design.boundaries.fractions[edge.index] - 0.5))
    return next(iter(edges_of(design, "efficacy")), None)


def _summaries_at_edge(chart: PriorMap, edge: Edge) -> Figure:
    words = chart.words
    where = "the final critical value"
    if not edge.is_final:
        where = f"the {words.boundary(edge.kind)} boundary at look {edge.index + 1}"
    caption = f"What every normal prior would conclude from {words.an_effect(edge.estimate)}, which is just on {where}."
    svg = chart.draw(_summaries(chart, edge.estimate, edge.se, with_benefit=False))
    return Figure(f"{caption} {chart.axes_note}", caption, svg, f"contours-{edge.kind}-{edge.index + 1}")


def _summaries(chart: PriorMap, estimate: float, se: float, *, with_benefit: bool) -> list[Surface]:
    words, beliefs, alternative = chart.words, chart.beliefs, chart.beliefs.plan.alternative
    mean, sd = normal_posteriors(chart.means, chart.sds, estimate, se)
    reach, level = words.sign * beliefs.reach * sd, level_name(beliefs.level)
    surfaces = [
        chart.effect(f"Lower limit of the {level} interval", mean - reach),
        chart.effect(f"Upper limit of the {level} interval", mean + reach),
        chart.effect("Posterior mean", mean),
    ]
    if alternative is not None:
        title = f"Chance of the design effect ({words.given(chart.beliefs.plan.spec.alternative or 0)}) or better"
        surfaces.append(chart.chance(title, (mean - alternative) / sd))
    elif beliefs.has_range:
        upper = beliefs.equivalence.upper
        surfaces.append(chart.chance(f"Chance of an effect {words.better} {words.effect(upper)}", (mean - upper) / sd))
    if with_benefit:
        surfaces.append(chart.chance(f"Chance of {words.success_noun}", mean / sd))
    return surfaces


def _size_figure(chart: PriorMap, design: Design) -> Figure:
    """Figure 3."""
    words, ends = chart.words, usual_effects(design)
    sizes = expected_sizes(design, chart.beliefs.plan.exact_size or 0, chart.means, chart.sds)
    caption = (
        f"The expected number of {words.unit} for every normal prior, truncated to the effects from "
        f"{words.interval(ends)}."
    )
    svg = chart.draw([chart.amount(f"Expected {words.unit}", sizes)])
    return Figure(f"{caption} {chart.axes_note}", caption, svg, "size-contours")


def _futility_figure(chart: PriorMap, design: Design) -> Figure | None:
    """The chance that stopping for futility is the right call."""
    if not (edges := edges_of(design, "futility")):
        return None
    words, surfaces = chart.words, []
    for edge in (edges[at] for at in spread_out(len(edges), 2)):
        mean, sd = normal_posteriors(chart.means, chart.sds, edge.estimate, edge.se)
        surfaces.append(chart.chance(_edge_name(words, edge), (edge.rejected - mean) / sd))
    caption = (
        f"The chance that the {words.measure} is {words.worse} {words.effect(edges[0].rejected)}, after a "
        "result just on the futility boundary, for every normal prior."
    )
    return Figure(f"{caption} {chart.tint_note} {chart.axes_note}", caption, chart.draw(surfaces), "futility-contours")


def _candidates_figures(chart: PriorMap) -> list[Figure]:
    words, surfaces = chart.words, []
    for name, plan in chart.beliefs.plan.candidates().items():
        if plan.effect_design and (edges := edges_of(plan.effect_design, "efficacy")):
            title = f"{shortened(name, 26)}: observed {words.effect(edges[0].estimate)}"
            surfaces.append(chart.benefit_after(title, edges[0]))
    caption = (
        f"For each candidate rule, the chance that {words.success}, after a result just on its first "
        f"{words.efficacy} boundary."
    )
    svgs = [chart.draw(surfaces[start : start + _MOST_PANELS]) for start in range(0, len(surfaces), _MOST_PANELS)]
    return [
        Figure(f"{caption} {chart.tint_note} {chart.axes_note}", caption, svg, "candidate-contours") for svg in svgs
    ]
