"""The words for an event that each patient has or does not have."""

from reportgen.blocks import format as fmt
from reportgen.outcomes.binary import Binary
from reportgen.outcomes.standardised import Standardised
from reportgen.sections._words import Approximation, Words


class BinaryWords(Words):
    outcome = Binary
    own_test = "the score test on the counts"

    @property
    def _is_of_odds(self) -> bool:
        rates = self.scale.measure.rates
        return rates is not None and rates.contrast == "odds"

    @property
    def exact_interval(self) -> str:
        if self._is_of_odds:
            return ""
        return (
            "The interval is the exact one for the odds ratio, converted at the table's totals, and widened to the "
            "score interval where that reaches further."
        )

    @property
    def quantity(self) -> str:
        if self._is_of_odds:
            return "the odds are"
        return f"the {self.share_noun} is"

    @property
    def decimals(self) -> int:
        return 4 if (self.precision or 1) < 0.004 else 3

    def approximation(self) -> Approximation:
        assumed = self.taken_as_normal("the planned variance under the alternative")
        return super().approximation()._replace(assumed=assumed)

    def difference(self, gap: float) -> str:
        return f"{fmt.number(100 * gap, 1)} percentage points"


class StandardisedWords(BinaryWords):
    outcome = Standardised
    conventions = (
        "To standardise, each patient's risk is predicted under each arm, and the two average risks are compared. The "
        "variance does not assume that the model is right, and each residual is inflated by its leverage. Each arm's "
        "own figure is as observed.",
        "Ye 2023",
    )
