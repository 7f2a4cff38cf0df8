"""The words for a time to an event, and its Kaplan-Meier curves."""

import numpy as np

from reportgen.analysis._look import Look
from reportgen.blocks import Figure
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import CONTROL, TREATMENT, canvas, legend_height, shortened, text_width
from reportgen.outcomes._observations import DAYS_IN, Sample
from reportgen.outcomes._time_to_event import TimeToEvent, survival
from reportgen.sections._axes import round_ticks, swatch
from reportgen.sections._words import Words
from reportgen.stats.estimation._survival import at_risk

_MOST_STEPS = 600


class TimeToEventWords(Words):
    outcome = TimeToEvent
    quantity = "the hazard is"
    conventions = (
        "Ties are handled by Efron's method, and Kaplan-Meier intervals are log-log. A median time is the first at "
        "which the curve falls below a half or, where it rests at exactly a half, the middle of that step. An event at "
        "time zero counts, with every patient at risk.",
        "Cox 1972",
    )

    def patient_rows(self, look: Look) -> list[list[str]]:
        sample = look.sample
        assert sample is not None

        def medians(of_follow_up: bool) -> list[str]:
            curves = [survival(sample, arm, of_follow_up=of_follow_up) for arm in (sample.treated, ~sample.treated)]
            return ["Not reached" if curve.median is None else fmt.as_given(curve.median) for curve in curves]

        return [
            [f"Median time to the event, {self.time_unit}", *medians(False)],
            [f"Median follow-up, {self.time_unit} (reverse Kaplan-Meier)", *medians(True)],
        ]

    def patient_figure(self, look: Look) -> Figure | None:
        return _curves(self, look.sample) if look.sample and len(look.sample.time) else None


def _axis_unit(longest: float, unit: str) -> tuple[str, float]:
    """The unit to draw in, and how many of the data's make one of it."""
    if unit == "days" and longest > 200:
        shown = "years" if longest > 1300 else "months"
        return shown, DAYS_IN[shown]
    return unit, 1.0


def _curves(words: Words, sample: Sample) -> Figure:
    arms = [(words.treatment, TREATMENT, sample.treated), (words.control, CONTROL, ~sample.treated)]
    longest = float(sample.time.max()) or 1.0
    unit, factor = _axis_unit(longest, words.time_unit)
    ticks = round_ticks(0, longest / factor, 9)
    labels = [shortened(name, 24) for name, *_ in arms]
    left, top = max(text_width(labels) + 0.3, 0.95), legend_height([name for name, *_ in arms]) + 0.05
    with canvas(top + 3.35) as page:
        axes, lowest = page.axes(left, top, 6.42 - left, 2.3), 1.0
        page.text(0.02, top + 2.86, "At risk", weight="bold", size=8)
        for row, (_, style, rows) in enumerate(arms):
            curve = survival(sample, rows)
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
            for tick, count in zip(ticks, at_risk(sample.time[rows], np.array(ticks) * factor), strict=True):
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
    cut = f" The vertical axis starts at {floor:.0%}." if floor else ""
    caption = (
        f"{words.study.endpoint.name}: Kaplan-Meier estimates of the share of patients still without the "
        f"event, with pointwise 95% intervals and the numbers at risk.{cut}"
    )
    alt = "Kaplan-Meier curves. " + " ".join(
        f"{name}: {sample.value[rows].sum():.0f} events in {rows.sum()} patients." for name, _, rows in arms
    )
    return Figure(caption, alt, svg, "kaplan-meier")
