"""The share of a single arm with an event, against a historical rate."""

import math

from reportgen.outcomes._measure import Assumptions, Measure
from reportgen.outcomes.binary import Binary
from reportgen.stats.estimation import Arm, Fit
from reportgen.stats.predictive import at_least, clopper_pearson


class Proportion(Measure):
    arms = 1
    takes_beta_prior = True
    absolute_kind = "risk"
    planning_method = "exact"
    summary_keys, column_keys = Binary.summary_keys, Binary.column_keys

    @property
    def limits(self) -> tuple[float, float]:
        return 0.0, 1.0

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
