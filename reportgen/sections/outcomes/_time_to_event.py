"""The words for a time to an event."""

from reportgen.analysis import Look
from reportgen.blocks import Figure
from reportgen.blocks import format as fmt
from reportgen.outcomes import Sample
from reportgen.outcomes.time_to_event import TimeToEvent, risk_of, survival
from reportgen.sections._words import Words
from reportgen.sections.outcomes._counts import EventRatioWords
from reportgen.sections.outcomes._curves import kaplan_meier


class TimeToEventWords(EventRatioWords):
    outcome = TimeToEvent
    before_count = "the event occurred in "
    quantity = "the hazard is"
    conventions = (
        "Ties are handled by Efron's method, and Kaplan-Meier intervals are log-log. A median time is the first at "
        "which the curve falls below a half or, where it rests at exactly a half, the middle of that step. An event at "
        "time zero counts, with every patient at risk.",
        "Cox 1972",
    )

    def patient_rows(self, look: Look) -> list[list[str]]:
        assert look.sample is not None
        arms = [look.sample.take(look.sample.treated == treated) for treated in (True, False)]
        return self.sample_rows(arms) + median_rows(self, look.sample)

    def sample_rows(self, samples: list[Sample]) -> list[list[str]]:
        return risk_row(self, samples, "the event")

    def patient_figure(self, look: Look) -> Figure | None:
        return kaplan_meier(self, look)


def risk_row(words: Words, samples: list[Sample], what: str) -> list[list[str]]:
    """No row without a horizon."""
    if (horizon := words.scale.measure.horizon) is None:
        return []

    def cell(sample: Sample) -> str:
        if (risk := risk_of(sample, horizon)) is None:
            return "Not yet known"
        value, low, high = (fmt.share(share, 1, 1) for share in risk)
        return f"{value} ({low} to {high})"

    return [[f"Chance of {what} by {words.horizon_name} (95% interval)", *map(cell, samples)]]


def median_rows(words: Words, sample: Sample) -> list[list[str]]:
    def medians(of_follow_up: bool) -> list[str]:
        curves = [survival(sample, arm, of_follow_up=of_follow_up) for arm in (sample.treated, ~sample.treated)]
        return ["Not reached" if curve.median is None else fmt.as_given(curve.median) for curve in curves]

    return [
        [f"Median time to the event, {words.time_unit}", *medians(False)],
        [f"Median follow-up, {words.time_unit} (reverse Kaplan-Meier)", *medians(True)],
    ]
