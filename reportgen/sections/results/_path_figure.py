"""The path of the statistic through its boundaries."""

import math
from dataclasses import replace

import numpy as np

from reportgen.analysis._open_ended import OpenEndedMonitor
from reportgen.analysis._z_monitor import ZMonitor
from reportgen.blocks import Figure
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import GREY, INK, canvas, legend_height
from reportgen.sections._axes import number_axis, padded, swatch
from reportgen.sections._views import Analysis
from reportgen.sections.design._boundaries import HIGHEST_Z_SHOWN, STYLES, draw_boundary, kinds_of
from reportgen.sections.results._harm import joins_the_others
from reportgen.stats.sequential import Boundaries
from reportgen.trial._harm_plan import harm_z


def with_harm_rule(analysis: Analysis, boundaries: Boundaries) -> Boundaries:
    if analysis.harm is None or not joins_the_others(analysis):
        return boundaries
    harm = [reading.bound or -math.inf for reading in analysis.harm.readings]
    ahead, wanted = [z for _, z in analysis.harm.ahead], len(boundaries.fractions) - len(harm)
    return replace(boundaries, harm=np.array(harm + (ahead if len(ahead) == wanted else [-math.inf] * wanted)))


def path_figure(analysis: Analysis, monitoring: ZMonitor, alt: str) -> Figure:
    words, size = analysis.words, float(analysis.plan.size or 1)
    planned, held = monitoring.design.boundaries, len(monitoring.looks)
    course = monitoring.boundaries if analysis.kind == "final" else monitoring.whole_course
    course = with_harm_rule(analysis, course)
    open_ended = monitoring if isinstance(monitoring, OpenEndedMonitor) else None
    amount = open_ended.amount if open_ended else lambda look: look.held_at or 0
    if open_ended:
        size, planned = max(map(amount, monitoring.looks)) or 1, Boundaries(*np.empty((4, 0)))
    elif joins_the_others(analysis):
        planned = replace(planned, harm=harm_z(analysis.plan))
    elif monitoring.first_design:
        planned = replace(planned, harm=monitoring.first_design.boundaries.harm)
    if not monitoring.holds_alpha:
        futility = np.append(planned.futility[:-1], -np.inf)
        planned = replace(planned, efficacy=np.full_like(futility, np.inf), futility=futility)
    kinds = [kind for kind in STYLES if kind in (*kinds_of(planned), *kinds_of(course))]
    points = [(look, amount(look), look.z) for look in analysis.looks if look.z is not None]
    entries = [(swatch(color=INK, marker="o"), "Observed z")]
    entries += [
        (swatch(**STYLES[kind].line, marker=STYLES[kind].marker), fmt.capitalised(words.boundary(kind)))
        for kind in kinds
    ]
    if not open_ended:
        entries.append((swatch(color=GREY, marker="x", linestyle="none"), "As planned"))
    top = legend_height([name for _, name in entries]) + 0.05
    with canvas(top + 2.75) as page:
        axes = page.plot(top=top)
        extent = [0.0, *(z for *_, z in points)]
        for kind in kinds:
            values, sizes = getattr(course, kind), course.fractions * size
            if monitoring.timing:  # the fractions are then not this comparison's own
                sizes[:held] = [look.held_at or 0 for look in monitoring.looks]
            axes.plot(
                planned.fractions * size,
                getattr(planned, kind),
                color=GREY,
                marker="x",
                linestyle="none",
                markeredgewidth=0.9,
            )
            draw_boundary(axes, sizes, values, kind, markerfacecolor="white", linewidth=1.1)
            if open_ended and not monitoring.looks[0].spec.final:
                axes.plot([0, sizes[0]], [values[0]] * 2, **STYLES[kind].line, linewidth=1.1)
            axes.plot(sizes[:held], values[:held], **STYLES[kind].point, markersize=6)
            both = np.r_[values, getattr(planned, kind)]
            extent += np.clip(both[np.isfinite(both)], -HIGHEST_Z_SHOWN, HIGHEST_Z_SHOWN).tolist()
        tested = [(0.0, 0.0), *((at, z) for look, at, z in points if not look.overrun)]
        axes.plot(*zip(*tested, strict=True), color=INK, marker="o", markevery=slice(1, None), markersize=5.5)
        for look, at, z in points:
            if look.overrun:
                axes.plot(
                    [tested[-1][0], at],
                    [tested[-1][1], z],
                    color=INK,
                    linestyle=":",
                    marker="o",
                    markerfacecolor="white",
                    markevery=[1],
                )
            if len(points) <= 8:
                under = (monitoring.bound(look, "efficacy") or z) > z
                axes.annotate(
                    "Overrun" if look.overrun else look.name,
                    (at, z),
                    (0, -13 if under else 7),
                    textcoords="offset points",
                    ha="center",
                    size=8,
                )
        axes.axhline(0, color=GREY, linewidth=0.6)
        widest = 1.06 * max([size, *(at for _, at, _ in points)])
        label = f"Information, as the {words.unit} planned to give it" if analysis.plan.by_precision else words.unit
        if open_ended and not open_ended.by_size:
            label = "Information (one over the variance of the estimate)"
        number_axis(axes, "x", (0, widest), fmt.capitalised(label), most=8, whole=not open_ended or open_ended.by_size)
        number_axis(axes, "y", padded(extent, 0.12), "z (higher is better)", most=8)
        page.legend(entries)
        svg = page.svg()
    ahead = " Open symbols are the boundaries still to come." if len(course.fractions) > held else ""
    caption = (
        f"The path of the result through the boundaries.{ahead} The statistic z is the result's distance from "
        f"{words.null_name}, in standard errors. {words.z_direction}"
    )
    return Figure(caption, alt, svg, "path-figure")
