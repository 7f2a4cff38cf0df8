"""Page one: a small picture of the path through the boundaries."""

from collections.abc import Sequence

from reportgen.analysis._count_monitor import CountMonitor
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis._z_monitor import ZMonitor
from reportgen.blocks import Block, Figure
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Custom
from reportgen.sections._boundary_figure import (
    KINDS,
    Boundary,
    Panel,
    Path,
    Point,
    Result,
    ValueAxis,
    boundary_thumbnail,
    finite_points,
    z_axis,
)
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.sections.results._path_figure import with_harm_rule


def _on_z(analysis: TrialAtLook, monitoring: ZMonitor) -> Panel:
    course = with_harm_rule(analysis, monitoring.boundaries if analysis.kind.has_ended else monitoring.whole_course)
    shares = course.fractions.tolist()
    results = [Result(at, look.z) for at, look in zip(shares, monitoring.looks, strict=False) if look.z is not None]
    holds_from_start = analysis.plan.is_open_ended and not monitoring.looks[0].spec.final
    lines = []
    for kind in KINDS:
        if points := finite_points(shares, getattr(course, kind)):
            start = [(0.0, points[0][1])] if holds_from_start else []
            lines.append(Boundary(kind, fmt.capitalised(words_of(analysis).boundary(kind)), points, unmarked=start))
    return Panel(z_axis(), lines, Path("Observed", results))


def _on_counts(analysis: TrialAtLook, monitoring: CountMonitor) -> Panel | None:
    """As the share of patients doing well, so that higher is better here too."""
    plan = monitoring.counts
    course = monitoring.boundaries if analysis.kind.has_ended else monitoring.whole_course

    def shares(sizes: Sequence[int], counts: Sequence[int]) -> list[Point]:
        pairs = zip(sizes, counts, strict=True)
        return [(size / plan.size, count / size) for size, count in pairs if size and 0 <= count <= size]

    observed = shares(monitoring.sizes, [monitoring.successes(look) for look in monitoring.looks])
    if not observed:
        return None
    lines = []
    for kind in ("efficacy", "futility"):
        if points := shares(course.sizes, getattr(course, kind)):
            lines.append(Boundary(kind, fmt.capitalised(words_of(analysis).boundary(kind)), points))
    path = Path("Observed", [Result(*point) for point in observed], from_origin=False)
    return Panel(ValueAxis("Share doing well", null=plan.null), lines, path)


def small_path(analysis: TrialAtLook) -> Block | None:
    """Of the first comparison, if it has a rule."""
    monitoring, panel = analysis.monitoring, None
    if isinstance(monitoring, CountMonitor):
        panel = _on_counts(analysis, monitoring)
    elif isinstance(monitoring, ZMonitor) and analysis.plan.has_rule:
        panel = _on_z(analysis, monitoring)
    if panel is None or not panel.boundaries:
        return None
    title = f"Evidence on {comparison_name(analysis)}" if analysis.others else "The evidence so far, look by look"
    end = "Planned end"
    if analysis.plan.is_open_ended:
        end = "End" if analysis.kind.has_ended else "Now"
    kinds = fmt.listed([words_of(analysis).boundary(boundary.kind) for boundary in panel.boundaries])
    alt = f"The path of “{comparison_name(analysis)}” over the looks held, against the boundaries for {kinds}."
    return Custom(**Figure("", alt, boundary_thumbnail(panel, title, end))._items()[0], aside=True)
