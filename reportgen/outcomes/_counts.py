"""Counts of events over a time at risk."""

from reportgen.outcomes._measure import DATED, Assumptions, Measure, by_model
from reportgen.outcomes._observations import Observations, Sample
from reportgen.stats._numerics import Mask
from reportgen.stats.estimation import Arm, Comparison, compare_rates


class EventRatio(Measure):
    """Any ratio whose information comes from events, and whose summaries are events and exposure."""

    size_counts_events = True
    summary_keys = ("events", "exposure"), ("n",)

    def arm_variances(self, design: Assumptions) -> tuple[float, float]:
        return 1.0, 1.0

    def prior_variance(self, design: Assumptions) -> float:
        return 4.0

    def compare(self, control: Arm, treatment: Arm, null: float) -> Comparison:
        return compare_rates(control, treatment, null)


class Counts(EventRatio):
    events_recur = True
    column_keys = ("count", "exposure"), ("unit", *DATED)

    def analysable(self, observed: Observations) -> Mask:
        assert observed.time is not None
        return observed.known & (observed.time > 0)

    def _fit(self, sample: Sample, null: float) -> Comparison:
        crude = super()._fit(sample, null)
        return crude if crude.estimate is None else by_model(sample, "robust_poisson", null, sample.time)
