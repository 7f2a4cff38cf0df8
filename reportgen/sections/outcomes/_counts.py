"""The words for counts of events."""

from reportgen.analysis import Look
from reportgen.blocks import format as fmt
from reportgen.outcomes.counts import Counts
from reportgen.outcomes.overdispersed import Spread, spread_of
from reportgen.sections._words import Approximation, Words, in_patients
from reportgen.stats.estimation import Arm

_SPREAD_ROWS = (
    "Patients with at least one event",
    "Events a patient: mean",
    "Events a patient: median (quartiles)",
    "Most events in one patient",
    "Variance of the counts, as a multiple of chance alone",
)


class EventRatioWords(Words):
    """For any ratio whose information comes from events."""

    own_test = "the score test of how the events split between the arms"

    def approximation(self) -> Approximation:
        if (self.study.design.dispersion or 1) > 1:
            sources = "the number of events, the allocation and the spread of the counts"
            cost = " Counts with twice the variance need twice the events."
        else:
            sources, cost = "the number of events and the allocation", ""
        assumed = self.taken_as_normal(f"a variance that depends only on {sources}") + cost
        return Approximation("Schoenfeld's approximation", assumed, "Schoenfeld 1983")


class CountWords(EventRatioWords):
    outcome = Counts
    quantity = "the rate is"
    events_heading = "Events"

    def arm_in_brief(self, arm: Arm) -> str:
        if arm.events is None or arm.n is None:
            return super().arm_in_brief(arm)
        return f"{arm.events:,} in {arm.n:,}"

    def events_cell(self, arm: Arm) -> str | None:
        return None if arm.events is None else fmt.number(arm.events)

    def patients_compared(self, look: Look) -> str:
        return ""

    def arm_outcome(self, arm: Arm) -> str | None:
        return None if arm.events is None else fmt.counted(arm.events, "events") + in_patients(arm)


class ModelledCountWords(CountWords):
    """For counts with a model of their own, which was chosen because they are not Poisson."""

    def absolute_caveat(self, look: Look) -> str:
        return ", before any adjustment" if "covariates" in look.fit.allows_for else ""

    def patient_rows(self, look: Look) -> list[list[str]]:
        sample = look.sample
        assert sample is not None
        columns = [_spread_cells(spread_of(sample.take(rows))) for rows in (sample.treated, ~sample.treated)]
        return [list(row) for row in zip(_SPREAD_ROWS, *columns, strict=True)]


def _spread_cells(arm: Spread | None) -> list[str]:
    if arm is None:
        return [fmt.ABSENT] * len(_SPREAD_ROWS)
    median, lower, upper = map(fmt.as_given, arm.quartiles)
    return [
        fmt.count_share(arm.with_any, arm.patients),
        fmt.significant(arm.mean) if arm.mean else "0",
        f"{median} ({lower} to {upper})",
        fmt.number(arm.most),
        fmt.number(arm.dispersion, 1),
    ]
