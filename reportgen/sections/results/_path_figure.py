"""The path of the statistic through its boundaries."""

import math
from dataclasses import replace

import numpy as np

from reportgen.analysis._look import Look
from reportgen.analysis._open_ended import OpenEndedMonitor
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis._z_monitor import ZMonitor
from reportgen.blocks import Figure
from reportgen.blocks import _format as fmt
from reportgen.sections._boundary_figure import (
    KINDS,
    TALL,
    Boundary,
    Panel,
    Path,
    Result,
    SizeAxis,
    boundary_figure,
    finite_points,
    z_axis,
)
from reportgen.sections._views import words_of
from reportgen.sections.design._boundaries import kinds_of
from reportgen.sections.results._harm import joins_the_others
from reportgen.stats.sequential import Boundaries
from reportgen.trial._harm_plan import harm_z


def with_harm_rule(analysis: TrialAtLook, boundaries: Boundaries) -> Boundaries:
    if analysis.harm is None or not joins_the_others(analysis):
        return boundaries
    harm = [reading.bound or -math.inf for reading in analysis.harm.readings]
    ahead, wanted = [z for _, z in analysis.harm.ahead], len(boundaries.fractions) - len(harm)
    return replace(boundaries, harm=np.array(harm + (ahead if len(ahead) == wanted else [-math.inf] * wanted)))


def _as_planned(analysis: TrialAtLook, monitoring: ZMonitor) -> Boundaries:
    if isinstance(monitoring, OpenEndedMonitor):
        return Boundaries(*np.empty((4, 0)))
    planned = monitoring.design.boundaries
    if joins_the_others(analysis):
        planned = replace(planned, harm=harm_z(analysis.plan))
    elif monitoring.first_design:
        planned = replace(planned, harm=monitoring.first_design.boundaries.harm)
    if not monitoring.holds_alpha:
        futility = np.append(planned.futility[:-1], -np.inf)
        planned = replace(planned, efficacy=np.full_like(futility, np.inf), futility=futility)
    return planned


def _size_at(monitoring: ZMonitor, look: Look) -> float:
    if isinstance(monitoring, OpenEndedMonitor):
        return monitoring.amount(look)
    return look.held_at or 0


def _size_axis(analysis: TrialAtLook, monitoring: ZMonitor) -> SizeAxis:
    unit, size = words_of(analysis).unit, float(analysis.plan.final_size or 1)
    if isinstance(monitoring, OpenEndedMonitor):
        size = max(map(monitoring.amount, monitoring.looks)) or 1
        if not monitoring.by_size:
            return SizeAxis("Information (one over the variance of the estimate)", size, whole=False)
    if analysis.plan.by_precision:
        return SizeAxis(f"Information, as the {unit} planned to give it", size)
    return SizeAxis(fmt.capitalised(unit), size)


def _boundaries(analysis: TrialAtLook, monitoring: ZMonitor, course: Boundaries, size: float) -> list[Boundary]:
    planned, held = _as_planned(analysis, monitoring), len(monitoring.looks)
    sizes = course.fractions * size
    if monitoring.timing.fractions:  # the fractions are then not this comparison's own
        sizes[:held] = [look.held_at or 0 for look in monitoring.looks]
    holds_from_start = isinstance(monitoring, OpenEndedMonitor) and not monitoring.looks[0].spec.final
    lines = []
    for kind in KINDS:
        if kind not in (*kinds_of(planned), *kinds_of(course)):
            continue
        z = getattr(course, kind)
        lines.append(
            Boundary(
                kind,
                fmt.capitalised(words_of(analysis).boundary(kind)),
                points=finite_points(sizes[:held], z[:held]),
                ahead=finite_points(sizes[held:], z[held:]),
                planned=finite_points(planned.fractions * size, getattr(planned, kind)),
                unmarked=finite_points([0], z[:1]) if holds_from_start else (),
            )
        )
    return lines


def _path(analysis: TrialAtLook, monitoring: ZMonitor) -> Path:
    results = []
    for look in analysis.looks:
        if look.z is not None:
            name = "Overrun" if look.overrun else look.name
            is_under = (monitoring.bound(look, "efficacy") or look.z) > look.z
            results.append(Result(_size_at(monitoring, look), look.z, name, is_under, look.overrun))
    return Path("Observed z", results)


def path_figure(analysis: TrialAtLook, monitoring: ZMonitor, alt: str) -> Figure:
    words, held = words_of(analysis), len(monitoring.looks)
    course = with_harm_rule(analysis, monitoring.boundaries if analysis.kind.has_ended else monitoring.whole_course)
    sizes = _size_axis(analysis, monitoring)
    panel = Panel(z_axis(), _boundaries(analysis, monitoring, course, sizes.reach), _path(analysis, monitoring))
    svg = boundary_figure([panel], sizes, TALL)
    ahead = " Open symbols are the boundaries still to come." if len(course.fractions) > held else ""
    caption = (
        f"The path of the result through the boundaries.{ahead} The statistic z is the result's distance from "
        f"{words.null_name}, in standard errors. {words.z_direction}"
    )
    return Figure(caption, alt, svg, "path-figure")
