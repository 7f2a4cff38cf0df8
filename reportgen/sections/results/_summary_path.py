"""Page one: a small picture of the path through the boundaries."""

import math

from reportgen.analysis._count_monitor import CountMonitor
from reportgen.analysis._z_monitor import ZMonitor
from reportgen.blocks import Block, Figure
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Custom
from reportgen.blocks._plot import FAINT, GREY, INK, canvas, shortened
from reportgen.sections._axes import padded
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import Analysis
from reportgen.sections.design._boundaries import HIGHEST_Z_SHOWN, STYLES
from reportgen.sections.results._path_figure import with_harm_rule

Points = list[tuple[float, float]]
_WIDTH, _HEIGHT = 2.3, 1.0


def _on_z(analysis: Analysis, monitoring: ZMonitor) -> tuple[Points, dict[str, Points]]:
    course = with_harm_rule(analysis, monitoring.boundaries if analysis.kind == "final" else monitoring.whole_course)
    shares = course.fractions.tolist()
    path = [(at, look.z) for at, look in zip(shares, monitoring.looks, strict=False) if look.z is not None]
    bounds = {
        kind: [(at, z) for at, z in zip(shares, getattr(course, kind).tolist(), strict=True) if math.isfinite(z)]
        for kind in STYLES
    }
    if analysis.plan.is_open_ended and not monitoring.looks[0].spec.final:  # it would have held at any earlier time
        bounds = {kind: points and [(0, points[0][1]), *points] for kind, points in bounds.items()}
    return [(0, 0), *path], bounds


def _on_counts(analysis: Analysis, monitoring: CountMonitor) -> tuple[Points, dict[str, Points]]:
    """As the share of patients doing well, less the null's, so that higher is better here too."""
    plan = monitoring.counts
    course = monitoring.boundaries if analysis.kind == "final" else monitoring.whole_course

    def points(sizes: list[int], counts: list[int]) -> Points:
        pairs = zip(sizes, counts, strict=True)
        return [(size / plan.size, count / size - plan.null) for size, count in pairs if size and 0 <= count <= size]

    path = points(monitoring.sizes, [monitoring.successes(look) for look in monitoring.looks])
    return path, {kind: points(list(course.sizes), getattr(course, kind)) for kind in ("efficacy", "futility")}


def small_path(analysis: Analysis) -> Block | None:
    """Of the first comparison, if it has a rule."""
    monitoring, words = analysis.monitoring, analysis.words
    if isinstance(monitoring, CountMonitor):
        path, bounds = _on_counts(analysis, monitoring)
    elif isinstance(monitoring, ZMonitor) and analysis.plan.has_rule:
        path, bounds = _on_z(analysis, monitoring)
    else:
        return None
    bounds = {kind: points for kind, points in bounds.items() if points}
    if not (path and bounds):
        return None
    limits = [max(min(z, HIGHEST_Z_SHOWN), -HIGHEST_Z_SHOWN) for points in bounds.values() for _, z in points]
    low, high = padded([0, *limits, *(z for _, z in path)], 0.12)
    right = max(1, *(points[-1][0] for points in (path, *bounds.values()))) * 1.04
    title = f"Evidence on {comparison_name(analysis)}" if analysis.others else "The evidence so far, look by look"
    end = "Planned end"
    if analysis.plan.is_open_ended:
        end = "End" if analysis.kind == "final" else "Now"
    with canvas(_HEIGHT, _WIDTH) as page:
        axes, tall = page.axes(0.04, 0.15, 1.5, 0.68), 0.68
        axes.set_axis_off()
        axes.set(xlim=(0, right), ylim=(low, high))
        axes.plot([0, 0, right], [high, low, low], color=GREY, linewidth=0.6, clip_on=False)
        axes.plot([0, right], [0, 0], color=FAINT, linewidth=0.8)
        depth = 0.1
        for kind, points in bounds.items():
            pen = STYLES[kind]
            axes.plot(*zip(*points, strict=True), **pen.line, marker=pen.marker, markersize=2.6, linewidth=1)
            depth = max(depth + 0.12, min(0.15 + tall * (high - points[-1][1]) / (high - low) - 0.04, 0.8))
            page.text(1.57, depth, fmt.capitalised(words.boundary(kind)), size=7.5, color=pen.colour)
        axes.plot(*zip(*path, strict=True), color=INK, marker="o", markersize=2.6, linewidth=1.2)
        axes.plot(*path[-1], color=INK, marker="o", markersize=5)
        page.text(0.02, 0.06, shortened(title, 44), size=7.5, color=GREY)
        page.text(0.02, 0.93, "Start", size=7.5, color=GREY)
        page.text(0.04 + 1.5 / right, 0.93, end, size=7.5, color=GREY, ha="center")
        svg = page.svg()
    kinds = fmt.listed([words.boundary(kind) for kind in bounds])
    alt = f"The path of “{comparison_name(analysis)}” over the looks held, against the boundaries for {kinds}."
    return Custom(**Figure("", alt, svg)._items()[0], aside=True)
