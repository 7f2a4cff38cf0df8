"""The words for a time to an event that has a competing one."""

from reportgen.analysis._look import Look
from reportgen.blocks import Figure
from reportgen.blocks import _format as fmt
from reportgen.outcomes._competing import CauseSpecific, FineGray
from reportgen.outcomes._observations import Sample
from reportgen.outcomes._time_to_event import of_competing, risk_difference
from reportgen.sections.outcomes._absolute import in_points, stated
from reportgen.sections.outcomes._incidence import cumulative_incidence
from reportgen.sections.outcomes._time_to_event import TimeToEventWords, risk_row

_CURVES = (
    "Risks and curves are Aalen-Johansen estimates, with log-log intervals; unlike one minus Kaplan-Meier, they allow "
    "that a competing event rules the event out. The median time is that by which half of all patients have had it."
)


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
        name = self.study._outcome and self.study._outcome.competing_name
        return f"the competing event ({name})" if name else "the competing event"

    def planned_facts(self) -> list[tuple[str, str]]:
        name = self.study._outcome and self.study._outcome.competing_name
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
