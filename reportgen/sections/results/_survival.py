"""Kaplan-Meier curves, with the numbers at risk."""

from collections.abc import Sequence

import numpy as np

from reportgen.blocks import Figure
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import CONTROL, TREATMENT, canvas, legend_height, shortened, text_width
from reportgen.data._cohort import DAYS_IN, Outcomes
from reportgen.sections._axes import round_ticks, swatch
from reportgen.sections._views import Analysis
from reportgen.stats._numerics import Array, Mask
from reportgen.stats.estimation import kaplan_meier
from reportgen.stats.estimation._survival import at_risk

_MOST_STEPS = 600


def follow_up(outcomes: Outcomes, group: Mask) -> tuple[Array, Mask]:
    assert outcomes.time is not None
    rows = group & outcomes.known
    return outcomes.time[rows], outcomes.value[rows] == 1


def survival_rows(outcomes: Outcomes, groups: Sequence[Mask], unit: str) -> list[list[str]]:
    samples = [follow_up(outcomes, group) for group in groups]

    def medians(reverse: bool) -> list[str]:
        found = [kaplan_meier(time, event != reverse).median for time, event in samples]
        return ["Not reached" if median is None else fmt.as_given(median) for median in found]

    return [
        [f"Median time to the event, {unit}", *medians(False)],
        [f"Median follow-up, {unit} (reverse Kaplan-Meier)", *medians(True)],
    ]


def _axis_unit(longest: float, unit: str) -> tuple[str, float]:
    """The unit to draw in, and how many of the data's make one of it."""
    if unit == "days" and longest > 200:
        shown = "years" if longest > 1300 else "months"
        return shown, DAYS_IN[shown]
    return unit, 1.0


def kaplan_meier_figure(analysis: Analysis) -> Figure | None:
    words, patients, data = analysis.words, analysis.now.patients, analysis.study.data
    if (
        words.scale.measure.outcome != "time"
        or not analysis.now.spec._from_data
        or not (patients and data and data.outcome)
    ):
        return None
    outcomes = patients.cohort.outcomes
    if outcomes is None or not outcomes.known.any():
        return None
    arms = [
        (words.treatment, TREATMENT, *follow_up(outcomes, patients.treated)),
        (words.control, CONTROL, *follow_up(outcomes, ~patients.treated)),
    ]
    longest = max(float(time.max(initial=0)) for *_, time, _ in arms) or 1.0
    unit, factor = _axis_unit(longest, data.outcome.unit)
    ticks = round_ticks(0, longest / factor, 9)
    labels = [shortened(name, 24) for name, *_ in arms]
    left, top = max(text_width(labels) + 0.3, 0.95), legend_height([name for name, *_ in arms]) + 0.05
    with canvas(top + 3.35) as page:
        axes, lowest = page.axes(left, top, 6.42 - left, 2.3), 1.0
        page.text(0.02, top + 2.86, "At risk", weight="bold", size=8)
        for row, (_, style, time, event) in enumerate(arms):
            curve = kaplan_meier(time, event)
            steps = np.linspace(0, len(curve.times) - 1, min(len(curve.times), _MOST_STEPS)).round().astype(int)
            x = np.r_[0, curve.times[steps], curve.last_time] / factor
            estimate, lower, upper = (
                np.r_[1, 1, values[steps]][[*range(1, len(x)), len(x) - 1]]
                for values in (curve.survival, curve.lower, curve.upper)
            )
            axes.fill_between(x, lower, upper, step="post", color=style.colour, alpha=0.13, linewidth=0)
            axes.plot(x, estimate, drawstyle="steps-post", **style.line)
            lowest = min(lowest, float(estimate.min()))
            depth = top + 3.03 + 0.17 * row
            page.text(0.02, depth, labels[row], size=8)
            for tick, count in zip(ticks, at_risk(time, np.array(ticks) * factor), strict=True):
                page.text(left + (6.42 - left) * tick * factor / longest, depth, fmt.number(count), ha="center", size=8)
        floor = 0.0 if lowest < 0.8 else 0.7 if lowest < 0.95 else 0.9
        levels = round_ticks(floor, 1, 6)
        axes.set_yticks(levels, [f"{level:.0%}" for level in levels])
        axes.set_xticks(ticks, map(fmt.as_given, ticks))
        axes.set(
            xlim=(0, longest / factor),
            ylim=(floor, 1.005),
            xlabel=f"{unit.capitalize()} since randomisation",
            ylabel="Patients without the event",
        )
        axes.grid(axis="y")
        page.legend([(swatch(**style.line), name) for name, style, *_ in arms])
        svg = page.svg()
    cut = f" The vertical axis starts at {floor:.0%}." * bool(floor)
    caption = (
        f"{analysis.study.endpoint.name}: Kaplan-Meier estimates of the share of patients still without the "
        f"event, with pointwise 95% intervals and the numbers at risk.{cut}"
    )
    alt = "Kaplan-Meier curves. " + " ".join(
        f"{name}: {event.sum()} events in {len(event)} patients." for name, _, _, event in arms
    )
    return Figure(caption, alt, svg, "kaplan-meier")
