"""Kaplan-Meier curves: one figure for an endpoint, with all its arms."""

from dataclasses import dataclass, replace

import numpy as np

from reportgen.analysis import Look
from reportgen.blocks import Figure
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import CONTROL, GREY, Pen, canvas, legend_height, shortened, text_width, treatment_pen
from reportgen.outcomes import DAYS_IN, Sample
from reportgen.outcomes.time_to_event import survival
from reportgen.sections._axes import round_ticks, swatch
from reportgen.sections._words import Words
from reportgen.stats import Array, Mask
from reportgen.stats.estimation import SurvivalCurve, at_risk
from reportgen.trial import PRIMARY

_MOST_STEPS = 600
# Beyond these, the bands hide the curves, and the curves of controls hide those of the treatments.
MOST_BANDS, _FURTHER_CONTROLS = 3, ((0, (12, 3)), (0, (0.8, 2)))


@dataclass(frozen=True)
class _Line:
    name: str
    pen: Pen
    sample: Sample
    rows: Mask

    @property
    def outcomes(self) -> tuple[bytes, ...]:
        arrays = self.sample.time, self.sample.value, self.sample.competing
        return tuple(array[self.rows].tobytes() for array in arrays if array is not None)


def kaplan_meier(words: Words, look: Look, *, shaded: bool = False) -> Figure | None:
    lines, note = arm_lines(words, look)
    return _figure(words, lines, note, shaded) if lines else None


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


def axis_unit(longest: float, unit: str) -> tuple[str, float]:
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
    curves = [survival(line.sample, line.rows) for line in lines]
    times = np.unique(np.minimum(np.concatenate([[0, horizon], *(curve.times for curve in curves)]), horizon))
    times = times if len(times) <= _MOST_STEPS else np.linspace(0, horizon, _MOST_STEPS)
    return times, [np.r_[1, curve.survival][np.searchsorted(curve.times, times, side="right")] for curve in curves]


def _figure(words: Words, lines: list[_Line], note: str, shaded: bool) -> Figure:
    arms = [(line.name, line.pen, line.sample, line.rows) for line in lines if line.rows.any() or len(lines) == 2]
    longest = max(float(line.sample.time.max()) for line in lines) or 1.0
    horizon, reached = words.scale.measure.horizon, min(sample.time[rows].max(initial=0) for *_, sample, rows in arms)
    if horizon and horizon > longest:
        note = f" No patient has yet been followed to the horizon of {words.horizon_name}.{note}"
    shaded = shaded and len(arms) == 2 and horizon is not None and reached >= horizon
    if shaded:
        note = (
            " The area between the curves up to the horizon is the difference in mean time; where they cross, the "
            f"parts on either side offset each other.{note}"
        )
    banded = len(arms) <= MOST_BANDS and not shaded
    unit, factor = axis_unit(longest, words.time_unit)
    ticks = round_ticks(0, longest / factor, 9)
    labels = [shortened(name, 24 if len(arms) == 2 else 32) for name, *_ in arms]
    left, top = max(text_width(labels) + 0.3, 0.95), legend_height([name for name, *_ in arms]) + 0.05
    with canvas(top + 3.35 + 0.17 * (len(arms) - 2)) as page:
        axes, lowest = page.axes(left, top, 6.42 - left, 2.3), 1.0
        page.text(0.02, top + 2.86, "At risk", weight="bold", size=8)
        for row, (_, style, sample, rows) in enumerate(arms):
            x, estimate, lower, upper = steps_of(survival(sample, rows))
            x = x / factor
            if banded:
                axes.fill_between(x, lower, upper, step="post", color=style.colour, alpha=0.13, linewidth=0)
            axes.plot(x, estimate, drawstyle="steps-post", **style.line)
            lowest = min(lowest, float(estimate.min()))
            depth = top + 3.03 + 0.17 * row
            page.text(0.02, depth, labels[row], size=8)
            for tick, count in zip(ticks, at_risk(sample.time[rows], np.array(ticks) * factor), strict=True):
                page.text(left + (6.42 - left) * tick * factor / longest, depth, fmt.number(count), ha="center", size=8)
        if horizon and horizon <= longest:
            axes.axvline(horizon / factor, color=GREY, linewidth=0.8, linestyle=(0, (3, 2)))
            side, gap = ("right", -0.06) if horizon > 0.75 * longest else ("left", 0.06)
            place = left + (6.42 - left) * horizon / longest + gap
            page.text(place, top + 2.2, f"Horizon: {words.horizon_name}", ha=side, size=8, color=GREY)
        if horizon and shaded:
            times, (one, other) = _up_to(horizon, lines)
            axes.fill_between(times / factor, one, other, step="post", color=GREY, alpha=0.3, linewidth=0)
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
    cut = f" The vertical axis starts at {floor:.0%}." if floor else ""
    caption = (
        f"{words.study.endpoint.name}: Kaplan-Meier estimates of the share of patients still without the "
        f"event, with {'pointwise 95% intervals and ' if banded else ''}the numbers at risk.{cut}{note}"
    )
    alt = "Kaplan-Meier curves. " + " ".join(
        f"{name}: {sample.value[rows].sum():.0f} events in {rows.sum()} patients." for name, _, sample, rows in arms
    )
    endpoint = words.study.question.endpoint
    return Figure(caption, alt, svg, "kaplan-meier" if endpoint == PRIMARY else f"kaplan-meier-{endpoint}")
