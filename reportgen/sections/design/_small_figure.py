"""The planned boundaries, small, for page one."""

import numpy as np

from reportgen.blocks import Block, Figure, Group, Note
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import canvas, legend_height, wrapped
from reportgen.sections._axes import effect_ticks, number_axis, padded, swatch
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import Reported
from reportgen.sections.design import _one_arm
from reportgen.sections.design._alike import is_several
from reportgen.sections.design._boundaries import HIGHEST_Z_SHOWN, STYLES, draw_boundary, kinds_of, on_both_scales
from reportgen.stats._numerics import Array


def _planned_lines(subject: Reported) -> tuple[Array, dict[str, Array], bool] | None:
    """The sizes, each boundary, and whether those are effects rather than z."""
    plan = subject.plan
    if counts := plan.counts:
        sizes, lines = np.array(counts.sizes, float), {}
        for kind in ("efficacy", "futility"):
            effects = np.array([_one_arm.planned_effect(counts, look, kind) for look in range(len(sizes))], float)
            if np.isfinite(effects[:-1]).any() or kind == "efficacy":
                lines[kind] = np.where(np.isfinite(effects), effects, np.nan)
        return sizes, lines, True
    if plan.design is None:
        return None
    bounds, as_effects = on_both_scales(subject, plan.design)
    lines = {}
    for kind in kinds_of(bounds):
        z = getattr(bounds, kind)
        lines[kind] = np.where(np.abs(z) <= HIGHEST_Z_SHOWN, as_effects[kind] if plan.unit_variance else z, np.nan)
    return bounds.fractions * (plan.size or 1), lines, bool(plan.unit_variance)


def small_figure(subject: Reported) -> Block | None:
    """For page one: the result that would meet each boundary, in the trial's own measure where that is known."""
    words, plan = subject.words, subject.plan
    if plan.size is None or not (plan.stops_early or plan.harm_design) or not (found := _planned_lines(subject)):
        return None
    sizes, lines, as_effects = found
    shown = [value for line in lines.values() for value in line[np.isfinite(line)]]
    if len(sizes) < 2 or not shown:
        return None
    names = [f"{fmt.capitalised(words.boundary(kind))} boundary" for kind in lines]
    top, ends = legend_height(names), padded([0.0, *shown], 0.12)
    with canvas(top + 1.65) as page:
        label = wrapped(fmt.capitalised(words.measure), 24) if as_effects else "z"
        axes = page.plot(left=0.62 + 0.14 * label.count("\n"), top=top, bottom=0.42)
        if as_effects:
            axes.set_yticks(*effect_ticks(words, ends, 5))
            axes.set_ylim(*ends)
            axes.set_ylabel(label)
        else:
            number_axis(axes, "y", ends, label, most=5)
        for kind, line in lines.items():
            draw_boundary(axes, sizes, line, kind)
        number_axis(axes, "x", (0, 1.05 * sizes[-1]), fmt.capitalised(words.unit), most=8, whole=True)
        axes.grid(axis="y")
        swatches = [swatch(**STYLES[kind].line, marker=STYLES[kind].marker) for kind in lines]
        page.legend(list(zip(swatches, names, strict=True)))
        svg = page.svg()
    what = f"observed {words.measure}" if as_effects else f"z (the distance from {words.null_name}, in standard errors)"
    whose = f" for “{comparison_name(subject)}”" if is_several(subject) else ""
    text = (
        f"Each point is about the {what} that would meet a boundary{whose}. Results higher on the page favour "
        f"{words.treatment}."
    )
    return Group(Figure("", text, svg, "small-boundaries-figure"), Note(text))
