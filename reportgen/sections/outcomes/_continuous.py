"""The words for a measurement."""

from reportgen.outcomes.continuous import Continuous
from reportgen.sections._words import Words, in_patients
from reportgen.stats.estimation import Arm


class ContinuousWords(Words):
    outcome = Continuous
    quantity = "the mean is"
    own_test = "the t test"
    tally_heading = "Patients"

    def arm_in_brief(self, arm: Arm) -> str:
        if arm.mean is None:
            return super().arm_in_brief(arm)
        among = f" in {arm.n:,}" if arm.n else ""
        return f"mean {self.natural(arm.mean)}{among}"

    def arm_outcome(self, arm: Arm) -> str | None:
        return None if arm.mean is None else f"a mean of {self.natural(arm.mean)}{in_patients(arm)}"
