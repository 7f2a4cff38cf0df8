"""The cumulative incidence of an event and, beneath it on the same scale, of the event that competes with it."""

from typing import Any

import numpy as np

from reportgen.analysis._look import Look
from reportgen.blocks import Figure
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import GREY, canvas, legend_height, shortened, text_width
from reportgen.outcomes._time_to_event import of_competing, survival
from reportgen.sections._axes import round_ticks, swatch
from reportgen.sections._words import Words
from reportgen.sections.outcomes._curves import MOST_BANDS, arm_lines, axis_unit, steps_of
from reportgen.stats.estimation._survival import at_risk
from reportgen.trial._model import PRIMARY

_PLOTS, _TITLE, _GAP = 2.7, 0.22, 0.12  # inches


def cumulative_incidence(words: Words, look: Look, other: str) -> Figure | None:
    lines, note = arm_lines(words, look)
    if not (lines := [line for line in lines if line.rows.any()]):
        return None
    arms, banded = [line.sample.take(line.rows) for line in lines], len(lines) <= MOST_BANDS
    longest, horizon = max(float(arm.time.max()) for arm in arms) or 1.0, words.scale.measure.horizon
    unit, factor = axis_unit(longest, words.time_unit)
    ticks, names = round_ticks(0, longest / factor, 9), [line.name for line in lines]
    labels = [shortened(name, 32) for name in names]
    left, top = max(text_width(labels) + 0.3, 0.95), legend_height(names) + 0.05
    panels = [[steps_of(survival(arm)) for arm in each] for each in (arms, map(of_competing, arms))]
    # Where few are left the limits are wide, and may not take over the axis.
    highest = [
        max(np.fmin(1 - lower, 1.4 * (1 - estimate)).max() for _, estimate, lower, _ in curves) for curves in panels
    ]
    # Room for a rare event's panel to be read.
    reach = [min(1.04 * max(high, 0.35 * max(highest), 0.01), 1.0) for high in highest]
    foot = top + _PLOTS + 2 * _TITLE + _GAP
    with canvas(foot + 0.71 + 0.17 * len(arms)) as page:
        for title, curves, limit in zip((words.study.endpoint.name, other), panels, reach, strict=True):
            height = _PLOTS * limit / sum(reach)
            page.text(left, top + _TITLE - 0.09, shortened(title, 70), weight="bold", size=8)
            axes = page.axes(left, top + _TITLE, 6.42 - left, height)
            for line, (times, estimate, lower, upper) in zip(lines, curves, strict=True):
                if banded:
                    band: dict[str, Any] = {"color": line.pen.colour, "alpha": 0.13, "linewidth": 0}
                    axes.fill_between(times / factor, 1 - upper, 1 - lower, step="post", **band)
                axes.plot(times / factor, 1 - estimate, drawstyle="steps-post", **line.pen.line)
            if horizon and horizon <= longest:
                axes.axvline(horizon / factor, color=GREY, linewidth=0.8, linestyle=(0, (3, 2)))
            levels = [level for level in round_ticks(0, max(reach), 7) if level <= limit]
            axes.set_yticks(levels, [f"{fmt.as_given(100 * level)}%" for level in levels])
            axes.set_xticks(ticks, [fmt.as_given(tick) if curves is panels[1] else "" for tick in ticks])
            axes.set(xlim=(0, longest / factor), ylim=(-0.003 * max(reach), limit), ylabel="Patients")
            axes.grid(axis="y")
            top += _TITLE + height + _GAP
        axes.set(xlabel=f"{unit.capitalize()} since randomisation")
        page.text(0.02, foot + 0.56, "At risk", weight="bold", size=8)
        for row, (label, arm) in enumerate(zip(labels, arms, strict=True)):
            depth = foot + 0.73 + 0.17 * row
            page.text(0.02, depth, label, size=8)
            for tick, count in zip(ticks, at_risk(arm.time, np.array(ticks) * factor), strict=True):
                page.text(left + (6.42 - left) * tick * factor / longest, depth, fmt.number(count), ha="center", size=8)
        page.legend([(swatch(**line.pen.line), line.name) for line in lines])
        svg = page.svg()
    if horizon and horizon <= longest:
        note = f" The vertical line is at {words.horizon_name}.{note}"
    caption = (
        f"{words.study.endpoint.name}: the share of patients who have had each event first (Aalen-Johansen cumulative "
        f"incidence){', with pointwise 95% intervals' if banded else ''}. Those at risk have had neither.{note}"
    )
    alt = "Cumulative incidence curves. " + " ".join(
        f"{name}: {arm.value.sum():.0f} events and {of_competing(arm).value.sum():.0f} competing events in "
        f"{len(arm.value)} patients."
        for name, arm in zip(names, arms, strict=True)
    )
    endpoint = words.study._question.endpoint
    return Figure(caption, alt, svg, "cumulative-incidence" + f"-{endpoint}" * (endpoint != PRIMARY))
