"""The planned boundaries, small, for page one."""

from dataclasses import replace

from reportgen.analysis._planned import PlannedTrial
from reportgen.blocks import Block, Figure, Group, Note
from reportgen.blocks import _format as fmt
from reportgen.sections._boundary_figure import (
    KINDS,
    SHORT,
    Boundary,
    Panel,
    SizeAxis,
    ValueAxis,
    boundary_figure,
    finite_points,
)
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.sections.design import _one_arm
from reportgen.sections.design._alike import is_several
from reportgen.sections.design._boundaries import planned_panels


def _planned_panel(subject: PlannedTrial) -> Panel | None:
    words, plan = words_of(subject), subject.plan
    names = {kind: f"{fmt.capitalised(words.boundary(kind))} boundary" for kind in KINDS}
    measure = fmt.capitalised(words.measure)
    if (counts := plan.counts) is not None:
        if len(counts.sizes) < 2:
            return None
        lines = []
        for kind in ("efficacy", "futility"):
            effects = [_one_arm.planned_effect(counts, look, kind) for look in range(len(counts.sizes))]
            points = finite_points(counts.sizes, effects)
            if kind == "efficacy" or any(size < counts.size for size, _ in points):
                lines.append(Boundary(kind, names[kind], points))
        return Panel(ValueAxis(measure, words), lines)
    if plan.design is None or len(plan.design.boundaries.fractions) < 2:
        return None
    panel = planned_panels(subject, plan.design, names)[-1]
    return replace(panel, axis=replace(panel.axis, label=measure if panel.axis.words else "z"))


def small_figure(subject: PlannedTrial) -> Block | None:
    """For page one: the result that would meet each boundary, in the trial's own measure where that is known."""
    words, plan = words_of(subject), subject.plan
    if plan.size is None or not (plan.stops_early or plan.harm_design):
        return None
    panel = _planned_panel(subject)
    if panel is None or not any(boundary.points for boundary in panel.boundaries):
        return None
    svg = boundary_figure([panel], SizeAxis(fmt.capitalised(words.unit), plan.size), SHORT)
    as_effects = panel.axis.words is not None
    what = f"observed {words.measure}" if as_effects else f"z (the distance from {words.null_name}, in standard errors)"
    whose = f" for “{comparison_name(subject)}”" if is_several(subject) else ""
    text = (
        f"Each point is about the {what} that would meet a boundary{whose}. Results higher on the page favour "
        f"{words.treatment}."
    )
    return Group(Figure("", text, svg, "small-boundaries-figure"), Note(text))
