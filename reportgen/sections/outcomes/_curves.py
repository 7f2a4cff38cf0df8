"""Curves over time, Kaplan-Meier's among them: one figure for an endpoint, with all its arms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from reportgen.analysis import Look
from reportgen.blocks import Figure
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import (
    CONTROL,
    GREY,
    Canvas,
    Pen,
    canvas,
    legend_height,
    shortened,
    text_width,
    treatment_pen,
)
from reportgen.outcomes import DAYS_IN, Sample
from reportgen.outcomes.time_to_event import survival
from reportgen.sections._axes import round_ticks, swatch
from reportgen.sections._words import Words
from reportgen.stats import Array, Mask
from reportgen.stats.estimation import SurvivalCurve, at_risk

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLOT_HEIGHT, ROW, _RIGHT = 2.3, 0.17, 6.42  # inches
_MOST_STEPS = 600
# Beyond these, the bands hide the curves, and the curves of controls hide those of the treatments.
MOST_BANDS, _FURTHER_CONTROLS = 3, ((0, (12, 3)), (0, (0.8, 2)))


@dataclass(frozen=True)
class _Line:
    name: str
    pen: Pen
    sample: Sample
    rows: Mask

    @cached_property
    def own(self) -> Sample:
        return self.sample.take(self.rows)

    @property
    def outcomes(self) -> tuple[bytes, ...]:
        arrays = self.sample.time, self.sample.value, self.sample.competing
        return tuple(array[self.rows].tobytes() for array in arrays if array is not None)


class TimeAxis:
    """Time since randomisation across a figure of several arms, with a row of counts for each under it."""

    def __init__(self, words: Words, lines: Sequence[_Line], name_length: int = 32) -> None:
        self.lines = lines
        self.longest = max(float(line.own.time.max(initial=0)) for line in lines) or 1.0
        self.unit, self.factor = _axis_unit(self.longest, words.time_unit)
        self.ticks = round_ticks(0, self.longest / self.factor, 9)
        self.labels = [shortened(line.name, name_length) for line in lines]
        self.left = max(text_width(self.labels) + 0.3, 0.95)
        self.top = legend_height([line.name for line in lines]) + 0.05

    def axes(self, page: Canvas, top: float, height: float, *, labelled: bool = True) -> "Axes":
        axes = page.axes(self.left, top, _RIGHT - self.left, height)
        axes.set_xticks(self.ticks, [fmt.as_given(tick) if labelled else "" for tick in self.ticks])
        axes.set_xlim(0, self.longest / self.factor)
        if labelled:
            axes.set_xlabel(f"{self.unit.capitalize()} since randomisation")
        axes.grid(axis="y")
        return axes

    def across(self, time: float) -> float:
        """In inches from the page's edge."""
        return self.left + (_RIGHT - self.left) * time / self.longest

    def draw(self, axes: "Axes", pen: Pen, steps: Sequence[Array], *, banded: bool) -> None:
        """`steps` are times, and the estimate and its limits from each on."""
        times, estimate, lower, upper = steps
        if banded:
            axes.fill_between(times / self.factor, lower, upper, step="post", color=pen.colour, alpha=0.13, linewidth=0)
        axes.plot(times / self.factor, estimate, drawstyle="steps-post", **pen.line)

    def mark(self, axes: "Axes", time: float) -> None:
        axes.axvline(time / self.factor, color=GREY, linewidth=0.8, linestyle=(0, (3, 2)))

    def counts_and_legend(self, page: Canvas, foot: float, heading: str = "At risk") -> None:
        """`foot` is the depth of the axis."""
        page.text(0.02, foot + 0.56, heading, weight="bold", size=8)
        times = np.array(self.ticks) * self.factor
        for row, (line, label) in enumerate(zip(self.lines, self.labels, strict=True)):
            depth = foot + 0.73 + ROW * row
            page.text(0.02, depth, label, size=8)
            for time, count in zip(times, at_risk(line.own.time, times), strict=True):
                page.text(self.across(time), depth, fmt.number(count), ha="center", size=8)
        page.legend([(swatch(**line.pen.line), line.name) for line in self.lines])

    def page_height(self, foot: float) -> float:
        return foot + 0.71 + ROW * len(self.lines)


def events_in_words(lines: Sequence[_Line]) -> str:
    return " ".join(f"{line.name}: {events_among(line.own.value.sum(), line.rows.sum())}." for line in lines)


def events_among(events: float, patients: int) -> str:
    return f"{fmt.counted(events, 'events')} in {fmt.counted(patients, 'patients')}"


def arm_lines(words: Words, look: Look) -> tuple[list[_Line], str]:
    """With a note for the caption. Empty unless this is the first of the comparisons that were analysed last."""
    looks = words.latest_by_arm if look in words.latest_by_arm.values() else {words.study.question.arm: look}
    samples = {key: each.sample for key, each in looks.items() if each.sample and len(each.sample.time)}
    if not samples or look is not max((looks[key] for key in samples), key=lambda each: each.number):
        return [], ""
    arms, lines, notes = words.study.whole.treatment_arms, [], []
    for key, sample in samples.items():
        lines.append(_Line(arms[key].name, treatment_pen(list(arms).index(key)), sample, sample.treated))
        if looks[key].number < look.number:
            notes.append(f"{arms[key].name} and its controls are as at look {looks[key].number}, its last analysis.")
    controls, note = _controls(words, lines)
    return [*lines, *controls], "".join(f" {text}" for text in (note, *notes) if text)


def _controls(words: Words, treatments: list[_Line]) -> tuple[list[_Line], str]:
    """A curve for each set of concurrent controls, the largest first."""
    shared: dict[tuple[bytes, ...], list[_Line]] = {}
    for line in treatments:
        its_controls = replace(line, rows=~line.rows)
        shared.setdefault(its_controls.outcomes, []).append(its_controls)
    largest, *others = sorted(shared.values(), key=lambda lines: -lines[0].rows.sum())
    control = replace(largest[0], name=words.control, pen=CONTROL)
    if not others:
        return [control], ""

    def named(lines: list[_Line]) -> str:
        return fmt.listed([line.name for line in lines])

    rule = "A treatment is compared only with the controls randomised while it was open"
    if len(others) > len(_FURTHER_CONTROLS):
        return [control], f"{rule}. Those drawn are the controls for {named(largest)}: read no other arm against them."
    curves = [replace(control, name=f"Controls for {named(largest)}")]
    for lines, dash in zip(others, _FURTHER_CONTROLS, strict=False):
        pen = replace(CONTROL, dash=dash)
        curves.append(replace(lines[0], name=f"Controls for {named(lines)}", pen=pen))
    return curves, f"{rule}, so read each against its own curve of {words.control}."


def _axis_unit(longest: float, unit: str) -> tuple[str, float]:
    """The unit to draw in, and how many of the data's make one of it."""
    if unit == "days" and longest > 200:
        shown = "years" if longest > 1300 else "months"
        return shown, DAYS_IN[shown]
    return unit, 1.0


def steps_of(curve: SurvivalCurve) -> list[Array]:
    """Times, and the estimate and its limits from each on, thinned for drawing."""
    steps = np.linspace(0, len(curve.times) - 1, min(len(curve.times), _MOST_STEPS)).round().astype(int)
    heights = (np.r_[1, values[steps]] for values in (curve.survival, curve.lower, curve.upper))
    return [np.r_[0, curve.times[steps], curve.last_time], *(np.r_[height, height[-1]] for height in heights)]


def _up_to(horizon: float, lines: list[_Line]) -> tuple[Array, list[Array]]:
    """The curves' heights on one grid of times."""
    curves = [survival(line.own) for line in lines]
    times = np.unique(np.minimum(np.concatenate([[0, horizon], *(curve.times for curve in curves)]), horizon))
    times = times if len(times) <= _MOST_STEPS else np.linspace(0, horizon, _MOST_STEPS)
    return times, [np.r_[1, curve.survival][np.searchsorted(curve.times, times, side="right")] for curve in curves]


def kaplan_meier(words: Words, look: Look, *, shaded: bool = False) -> Figure | None:
    """`shaded` asks for the area between two curves, up to the horizon."""
    lines, note = arm_lines(words, look)
    if not lines:
        return None
    if len(lines) > 2:
        lines = [line for line in lines if line.rows.any()]
    axis, horizon = TimeAxis(words, lines, 24 if len(lines) == 2 else 32), words.scale.measure.horizon
    if horizon and horizon > axis.longest:
        note = f" No patient has yet been followed to the horizon of {words.horizon_name}.{note}"
    reached = min(line.own.time.max(initial=0) for line in lines)
    shaded = shaded and len(lines) == 2 and horizon is not None and reached >= horizon
    if shaded:
        note = (
            " The area between the curves up to the horizon is the difference in mean time; where they cross, the "
            f"parts on either side offset each other.{note}"
        )
    banded = len(lines) <= MOST_BANDS and not shaded
    curves = [steps_of(survival(line.own)) for line in lines]
    floor = _floor(min(float(estimate.min()) for _, estimate, _, _ in curves))
    if floor:
        note = f" The vertical axis starts at {floor:.0%}.{note}"
    foot = axis.top + PLOT_HEIGHT
    with canvas(axis.page_height(foot)) as page:
        axes = axis.axes(page, axis.top, PLOT_HEIGHT)
        for line, steps in zip(lines, curves, strict=True):
            axis.draw(axes, line.pen, steps, banded=banded)
        if horizon and horizon <= axis.longest:
            axis.mark(axes, horizon)
            side, gap = ("right", -0.06) if horizon > 0.75 * axis.longest else ("left", 0.06)
            label = f"Horizon: {words.horizon_name}"
            page.text(axis.across(horizon) + gap, foot - 0.1, label, ha=side, size=8, color=GREY)
        if horizon and shaded:
            times, (one, other) = _up_to(horizon, lines)
            axes.fill_between(times / axis.factor, one, other, step="post", color=GREY, alpha=0.3, linewidth=0)
        levels = round_ticks(floor, 1, 6)
        axes.set_yticks(levels, [f"{level:.0%}" for level in levels])
        axes.set(ylim=(floor, 1.005), ylabel="Patients without the event")
        axis.counts_and_legend(page, foot)
        svg = page.svg()
    caption = (
        f"{words.study.endpoint.name}: Kaplan-Meier estimates of the share of patients still without the "
        f"event, with {'pointwise 95% intervals and ' if banded else ''}the numbers at risk.{note}"
    )
    return Figure(caption, f"Kaplan-Meier curves. {events_in_words(lines)}", svg, words.figure_key("kaplan-meier"))


def _floor(lowest: float) -> float:
    """Where the vertical axis starts, so that curves of a rare event can be told apart."""
    if lowest < 0.8:
        return 0.0
    return 0.7 if lowest < 0.95 else 0.9
