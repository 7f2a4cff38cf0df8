"""The words for counts that are analysed by the negative binomial model."""

import numpy as np

from reportgen.analysis import Look
from reportgen.blocks import Figure
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import canvas, legend_height
from reportgen.outcomes.overdispersed import OverdispersedCounts, count_bands, in_bands
from reportgen.sections._axes import round_ticks, swatch
from reportgen.sections.outcomes._counts import ModelledCountWords
from reportgen.sections.outcomes._curves import arm_lines, events_among


class OverdispersedWords(ModelledCountWords):
    outcome = OverdispersedCounts
    conventions = (
        "The negative binomial model lets patients differ in their underlying rates. The spread of those rates is "
        "estimated by maximum likelihood, and then taken as known.",
        "Venables 2002",
    )

    def patient_figure(self, look: Look) -> Figure | None:
        lines, note = arm_lines(self, look)
        arms = [(line.name, line.pen, line.sample.value[line.rows]) for line in lines if line.rows.any()]
        if not any(counts.any() for *_, counts in arms):
            return None
        bands = count_bands(max(counts.max() for *_, counts in arms))
        names = [f"{low:,}" if low == high else f"{low:,}–{high:,}" for low, high in bands]
        shares = [in_bands(counts, bands) / len(counts) for *_, counts in arms]
        top, width = legend_height([name for name, *_ in arms]) + 0.05, 0.8 / len(arms)
        with canvas(top + 2.5) as page:
            axes = page.plot(left=0.7, top=top)
            for place, ((_, pen, _), heights) in enumerate(zip(arms, shares, strict=True)):
                middles = np.arange(len(bands)) - 0.4 + width * (place + 0.5)
                axes.bar(middles, heights, 0.92 * width, color=pen.colour, alpha=0.3, linewidth=0)
                axes.plot(middles, heights, **pen.point)
            highest = 1.08 * float(np.max(shares))
            levels = round_ticks(0, min(highest, 1), 6)
            axes.set_yticks(levels, [fmt.share(level, 1) for level in levels])
            axes.set_xticks(range(len(bands)), names)
            axes.set(ylim=(0, highest), xlabel="Events in each patient", ylabel="Share of the arm's patients")
            axes.grid(axis="y")
            page.legend([(swatch(**pen.point), name) for name, pen, _ in arms])
            svg = page.svg()
        caption = f"{self.study.endpoint.name}: how the patients' counts are spread in each arm."
        if bands[-1][0] < bands[-1][1]:
            caption += " The groups widen to the right."
        if any(np.ptp(line.sample.time) for line in lines):
            caption += " Patients were at risk for different times, which the rates allow for and this figure does not."
        alt = "Bars of the counts. " + " ".join(
            f"{name}: {events_among(counts.sum(), len(counts))}." for name, _, counts in arms
        )
        return Figure(caption + note, alt, svg, self.figure_key("count-spread"))
