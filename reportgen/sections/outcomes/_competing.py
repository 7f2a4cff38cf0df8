"""The words for a time to an event that has a competing one, and the cumulative incidence of both."""

import numpy as np

from reportgen.analysis import Look
from reportgen.blocks import Figure
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import canvas, shortened
from reportgen.outcomes import Sample
from reportgen.outcomes.competing import CauseSpecific, FineGray
from reportgen.outcomes.time_to_event import of_competing, risk_difference, survival
from reportgen.sections._axes import round_ticks
from reportgen.sections._words import Words
from reportgen.sections.outcomes._absolute import in_points, stated
from reportgen.sections.outcomes._curves import MOST_BANDS, TimeAxis, arm_lines, steps_of
from reportgen.sections.outcomes._time_to_event import TimeToEventWords, risk_row
from reportgen.stats import Array

_PLOTS, _TITLE, _GAP = 2.7, 0.22, 0.12  # inches
_CURVES = (
    "Risks and curves are Aalen-Johansen estimates, with log-log intervals; unlike one minus Kaplan-Meier, they allow "
    "that a competing event rules the event out. The median time is that by which half of all patients have had it."
)


def _incidence(sample: Sample) -> list[Array]:
    """Times, and the estimate and its limits from each on."""
    times, estimate, lower, upper = steps_of(survival(sample))
    return [times, 1 - estimate, 1 - upper, 1 - lower]


def _reaches(panels: list[list[list[Array]]]) -> list[float]:
    """The top of each panel's axis."""
    # Where few are left the limits are wide, and may not take over the axis.
    highest = [max(np.fmin(upper, 1.4 * estimate).max() for _, estimate, _, upper in curves) for curves in panels]
    # Room for a rare event's panel to be read.
    return [min(1.04 * max(high, 0.35 * max(highest), 0.01), 1.0) for high in highest]


def cumulative_incidence(words: Words, look: Look, other: str) -> Figure | None:
    """A panel for the endpoint's event, and one for the `other`."""
    lines, note = arm_lines(words, look)
    if not (lines := [line for line in lines if line.rows.any()]):
        return None
    axis, banded, horizon = TimeAxis(words, lines), len(lines) <= MOST_BANDS, words.scale.measure.horizon
    panels = [[_incidence(line.own) for line in lines], [_incidence(of_competing(line.own)) for line in lines]]
    reaches, top = _reaches(panels), axis.top
    foot = top + _PLOTS + 2 * _TITLE + _GAP
    with canvas(axis.page_height(foot)) as page:
        for title, curves, reach in zip((words.study.endpoint.name, other), panels, reaches, strict=True):
            height = _PLOTS * reach / sum(reaches)
            page.text(axis.left, top + _TITLE - 0.09, shortened(title, 70), weight="bold", size=8)
            axes = axis.axes(page, top + _TITLE, height, labelled=curves is panels[-1])
            for line, steps in zip(lines, curves, strict=True):
                axis.draw(axes, line.pen, steps, banded=banded)
            if horizon and horizon <= axis.longest:
                axis.mark(axes, horizon)
            levels = [level for level in round_ticks(0, max(reaches), 7) if level <= reach]
            axes.set_yticks(levels, [f"{fmt.as_given(100 * level)}%" for level in levels])
            axes.set(ylim=(-0.003 * max(reaches), reach), ylabel="Patients")
            top += _TITLE + height + _GAP
        axis.counts_and_legend(page, foot)
        svg = page.svg()
    if horizon and horizon <= axis.longest:
        note = f" The vertical line is at {words.horizon_name}.{note}"
    caption = (
        f"{words.study.endpoint.name}: the share of patients who have had each event first (Aalen-Johansen cumulative "
        f"incidence){', with pointwise 95% intervals' if banded else ''}. Those at risk have had neither.{note}"
    )
    alt = "Cumulative incidence curves. " + " ".join(
        f"{line.name}: {fmt.counted(line.own.value.sum(), 'events')} and "
        f"{fmt.counted(of_competing(line.own).value.sum(), 'competing events')} "
        f"in {fmt.counted(line.rows.sum(), 'patients')}."
        for line in lines
    )
    return Figure(caption, alt, svg, words.figure_key("cumulative-incidence"))


class CauseSpecificWords(TimeToEventWords):
    outcome = CauseSpecific
    quantity = "the hazard, among patients who have had neither event, is"
    without_event = "with neither event"
    conventions = (
        f"A competing event ends a patient's time at risk, and ties are handled by Efron's method. {_CURVES}",
        "Cox 1972",
    )

    @property
    def _competing_name(self) -> str | None:
        return self.study.outcome_spec.competing_name if self.study.outcome_spec else None

    @property
    def _other(self) -> str:
        name = self._competing_name
        return f"the competing event ({name})" if name else "the competing event"

    def planned_facts(self) -> list[tuple[str, str]]:
        counted = f"those of the endpoint alone, and not {self._competing_name or 'another event'}, which rules it out"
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
        "A patient with a competing event stays at risk, weighted by the chance of still being followed. One curve "
        "of that chance serves both arms unless said above, within any strata that are not small. Ties are handled "
        f"by Breslow's method, and the standard error is a sandwich that allows for the weights. {_CURVES}",
        "Fine 1999",
    )
