"""The words for a time to an event that has a competing one, and the cumulative incidence of both."""

from typing import Any

import numpy as np

from reportgen.analysis import Look
from reportgen.blocks import Figure
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import GREY, canvas, legend_height, shortened, text_width
from reportgen.outcomes import Sample
from reportgen.outcomes.competing import CauseSpecific, FineGray
from reportgen.outcomes.time_to_event import of_competing, risk_difference, survival
from reportgen.sections._axes import round_ticks, swatch
from reportgen.sections._words import Words
from reportgen.sections.outcomes._absolute import in_points, stated
from reportgen.sections.outcomes._curves import MOST_BANDS, arm_lines, axis_unit, steps_of
from reportgen.sections.outcomes._time_to_event import TimeToEventWords, risk_row
from reportgen.stats.estimation import at_risk
from reportgen.trial import PRIMARY

_PLOTS, _TITLE, _GAP = 2.7, 0.22, 0.12  # inches
_CURVES = (
    "Risks and curves are Aalen-Johansen estimates, with log-log intervals; unlike one minus Kaplan-Meier, they allow "
    "that a competing event rules the event out. The median time is that by which half of all patients have had it."
)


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
    endpoint = words.study.question.endpoint
    return Figure(caption, alt, svg, "cumulative-incidence" + f"-{endpoint}" * (endpoint != PRIMARY))


class CauseSpecificWords(TimeToEventWords):
    outcome = CauseSpecific
    quantity = "the hazard, among patients who have had neither event, is"
    without_event = "with neither event"
    conventions = (
        f"A competing event ends a patient's time at risk, and ties are handled by Efron's method. {_CURVES}",
        "Cox 1972",
    )

    @property
    def _other(self) -> str:
        name = self.study.outcome_spec and self.study.outcome_spec.competing_name
        return f"the competing event ({name})" if name else "the competing event"

    def planned_facts(self) -> list[tuple[str, str]]:
        name = self.study.outcome_spec and self.study.outcome_spec.competing_name
        counted = f"those of the endpoint alone, and not {name or 'another event'}, which rules it out"
        return [*super().planned_facts(), ("Events counted", counted)]

    def sample_rows(self, samples: list[Sample]) -> list[list[str]]:
        others = [of_competing(sample) for sample in samples]
        counts = [fmt.count_share(int(other.value.sum()), len(other.value)) for other in others]
        return [
            [f"Patients with {self._other}", *counts],
            *super().sample_rows(samples),
            *risk_row(self, others, "the competing event"),
        ]

    def beside_the_effect(self, look: Look) -> str:
        """Fewer events may only mean more of those that rule them out."""
        if look.sample is None or (main := stated(self, look)) is None or main.effect.by is None:
            return ""
        other = of_competing(look.sample)
        if not other.value.any():
            return f"No patient has had {self._other}."
        said = in_points(risk_difference(other, main.effect.by))
        treated, control = said.levels
        return (
            f"The chance of {self._other} {main.when} is {treated} with {self.treatment} and {control} with "
            f"{self.control} (95% interval for the difference, {said.interval} points)."
        )

    def patient_figure(self, look: Look) -> Figure | None:
        return cumulative_incidence(self, look, fmt.capitalised(self._other))


class FineGrayWords(CauseSpecificWords):
    outcome = FineGray
    quantity = "the rate at which the event builds up among all patients is"
    conventions = (
        "A patient with a competing event stays at risk, weighted by the chance of still being followed. That is "
        "taken to be the same in both arms, and is estimated within any strata unless they are small. Ties are handled "
        f"by Breslow's method, and the standard error is a sandwich that allows for the weights. {_CURVES}",
        "Fine 1999",
    )
