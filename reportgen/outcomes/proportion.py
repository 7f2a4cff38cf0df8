"""The share of a single arm with an event, against a historical rate."""

import math

from reportgen.outcomes._measure import Assumptions, Measure, PerArm
from reportgen.outcomes.binary import Binary
from reportgen.stats.estimation import Absolute, Arm, Fit
from reportgen.stats.predictive import at_least, clopper_pearson


class Proportion(Measure):
    arms = 1
    takes_beta_prior = True
    imputations = Binary.imputations
    summary_keys, column_keys = Binary.summary_keys, Binary.column_keys

    @property
    def limits(self) -> tuple[float, float]:
        return 0.0, 1.0

    def of_arms(self, treatment: PerArm, control: PerArm) -> tuple[PerArm, ...]:
        return (treatment,)

    def absolute_as_estimated(
        self, crude: Absolute | None, estimate: float, interval: tuple[float, float] | None, null: float
    ) -> Absolute:
        """Set against the null rate."""
        from_null = (interval[0] - null, interval[1] - null) if interval else None
        return Absolute("risk", null, estimate, estimate - null, from_null)

    def unit_variance(self, design: Assumptions) -> float | None:
        return None if design.null_value is None else design.null_value * (1 - design.null_value)

    def compare(self, control: Arm, treatment: Arm, null: float) -> Fit:
        events, n = treatment.events or 0, treatment.n
        if not n:
            return Fit(obstacle="no patient has a known outcome yet")
        rate, information = events / n, n / (null * (1 - null))
        return Fit(
            rate,
            math.sqrt(rate * (1 - rate) / n),
            (rate - null) * math.sqrt(information),
            information,
            "observed proportion, with a Clopper-Pearson interval",
            "exact binomial test",
            interval=clopper_pearson(events, n),
            tails=(at_least(events, n, null), at_least(n - events, n, 1 - null)),
        )
