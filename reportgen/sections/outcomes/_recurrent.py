"""The words for events that recur, and their mean cumulative count."""

import numpy as np

from reportgen.analysis import Look
from reportgen.blocks import Figure
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import canvas
from reportgen.outcomes import Sample
from reportgen.outcomes.recurrent import RecurrentEvents, mean_count_of
from reportgen.sections._axes import round_ticks
from reportgen.sections.outcomes._counts import ModelledCountWords
from reportgen.sections.outcomes._curves import MOST_BANDS, PLOT_HEIGHT, TimeAxis, arm_lines, events_in_words
from reportgen.stats import Array


class RecurrentWords(ModelledCountWords):
    outcome = RecurrentEvents
    conventions = (
        "Every event counts, and a patient stays at risk after each. This is Andersen and Gill's model with Efron's "
        "method for ties, and a variance that allows for events clustering in some patients. The rate is among those "
        "still followed, so a death only ends follow-up. The mean cumulative count is Nelson and Aalen's estimate, "
        "with robust intervals on the log scale.",
        "Lin 2000",
    )

    def patient_figure(self, look: Look) -> Figure | None:
        lines, note = arm_lines(self, look)
        if not (lines := [line for line in lines if line.rows.any()]):
            return None
        axis, banded = TimeAxis(self, lines, 28), len(lines) <= MOST_BANDS
        curves = [_mean_count_steps(line.own) for line in lines]
        if banded:
            highest = max(min(upper.max(), 1.5 * mean[-1]) for _, mean, _, upper in curves)
        else:
            highest = max(mean[-1] for _, mean, _, _ in curves)
        reach, foot = 1.05 * float(highest) or 1.0, axis.top + PLOT_HEIGHT
        with canvas(axis.page_height(foot)) as page:
            axes = axis.axes(page, axis.top, PLOT_HEIGHT)
            for line, steps in zip(lines, curves, strict=True):
                axis.draw(axes, line.pen, steps, banded=banded)
            levels = round_ticks(0, reach, 6)
            axes.set_yticks(levels, map(fmt.as_given, levels))
            axes.set(ylim=(-0.01 * reach, reach), ylabel="Mean events a patient")
            axis.counts_and_legend(page, foot, "Still followed")
            svg = page.svg()
        caption = (
            f"{self.study.endpoint.name}: the mean number of events that a patient has had by each time, if followed "
            f"that long, with {'pointwise 95% intervals and ' if banded else ''}the numbers still followed.{note}"
        )
        return Figure(caption, f"Mean cumulative counts. {events_in_words(lines)}", svg, self.figure_key("mean-count"))


def _mean_count_steps(arm: Sample) -> list[Array]:
    """Times, and the estimate and its limits from each on, to the end of follow-up."""
    curve = mean_count_of(arm)
    heights = (np.pad(np.r_[0, values], (0, 1), "edge") for values in (curve.mean, curve.lower, curve.upper))
    return [np.r_[0, curve.times, arm.time.max()], *heights]
