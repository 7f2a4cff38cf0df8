"""The words for events that recur, and their mean cumulative count."""

import numpy as np

from reportgen.analysis import Look
from reportgen.blocks import Figure
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import canvas, legend_height, shortened, text_width
from reportgen.outcomes.recurrent import RecurrentEvents, mean_count_of
from reportgen.sections._axes import round_ticks, swatch
from reportgen.sections.outcomes._counts import CountWords
from reportgen.sections.outcomes._curves import MOST_BANDS, arm_lines, axis_unit
from reportgen.sections.outcomes._overdispersed import spread_rows
from reportgen.stats.estimation import at_risk
from reportgen.trial import PRIMARY


class RecurrentWords(CountWords):
    outcome = RecurrentEvents
    conventions = (
        "Every event counts, and a patient stays at risk after each. This is Andersen and Gill's model with Efron's "
        "method for ties, and a variance that allows for events clustering in some patients. The rate is among those "
        "still followed, so a death only ends follow-up. The mean cumulative count is Nelson and Aalen's estimate, "
        "with robust intervals on the log scale.",
        "Lin 2000",
    )

    def patient_rows(self, look: Look) -> list[list[str]]:
        return spread_rows(look)

    def patient_figure(self, look: Look) -> Figure | None:
        lines, note = arm_lines(self, look)
        arms = [(line.name, line.pen, line.sample.take(line.rows)) for line in lines if line.rows.any()]
        if not arms:
            return None
        longest = max(float(sample.time.max()) for *_, sample in arms) or 1.0
        banded, (unit, factor) = len(arms) <= MOST_BANDS, axis_unit(longest, self.time_unit)
        ticks, labels = round_ticks(0, longest / factor, 9), [shortened(name, 28) for name, *_ in arms]
        left, top = max(text_width(labels) + 0.3, 0.95), legend_height([name for name, *_ in arms]) + 0.05
        with canvas(top + 3.01 + 0.17 * len(arms)) as page:
            axes, highest = page.axes(left, top, 6.42 - left, 2.3), 0.0
            page.text(0.02, top + 2.86, "Still followed", weight="bold", size=8)
            for row, (_, pen, sample) in enumerate(arms):
                curve = mean_count_of(sample)
                x = np.r_[0, curve.times, sample.time.max()] / factor
                mean, lower, upper = (
                    np.pad(np.r_[0, values], (0, 1), "edge") for values in (curve.mean, curve.lower, curve.upper)
                )
                if banded:
                    axes.fill_between(x, lower, upper, step="post", color=pen.colour, alpha=0.13, linewidth=0)
                axes.plot(x, mean, drawstyle="steps-post", **pen.line)
                highest = max(highest, float(min(upper.max(), 1.5 * mean[-1]) if banded else mean[-1]))
                depth = top + 3.03 + 0.17 * row
                page.text(0.02, depth, labels[row], size=8)
                for tick, count in zip(ticks, at_risk(sample.time, np.array(ticks) * factor), strict=True):
                    across = left + (6.42 - left) * tick * factor / longest
                    page.text(across, depth, fmt.number(count), ha="center", size=8)
            highest = 1.05 * highest or 1.0
            levels = round_ticks(0, highest, 6)
            axes.set_yticks(levels, map(fmt.as_given, levels))
            axes.set_xticks(ticks, map(fmt.as_given, ticks))
            axes.set(xlim=(0, longest / factor), ylim=(-0.01 * highest, highest))
            axes.set(xlabel=f"{unit.capitalize()} since randomisation", ylabel="Mean events a patient")
            axes.grid(axis="y")
            page.legend([(swatch(**pen.line), name) for name, pen, _ in arms])
            svg = page.svg()
        caption = (
            f"{self.study.endpoint.name}: the mean number of events that a patient has had by each time, if followed "
            f"that long, with {'pointwise 95% intervals and ' if banded else ''}the numbers still followed.{note}"
        )
        alt = "Mean cumulative counts. " + " ".join(
            f"{name}: {sample.value.sum():.0f} events in {len(sample.value)} patients." for name, _, sample in arms
        )
        endpoint = self.study.question.endpoint
        return Figure(caption, alt, svg, "mean-count" + f"-{endpoint}" * (endpoint != PRIMARY))
