"""Events that recur, each with its time, by the model of Lin, Wei, Yang and Ying."""

from dataclasses import replace

import numpy as np

from reportgen.outcomes._observations import Observations, Sample
from reportgen.outcomes.counts import ModelledCounts
from reportgen.stats import Array, Mask
from reportgen.stats.estimation import Fit, MeanCount, compare_recurrences, mean_count, varying_within


class RecurrentEvents(ModelledCounts):
    """`series` has each patient's times in order, and `value` counts them."""

    column_keys = ("recurrences", "exposure"), ("unit", "day_one")

    def analysable(self, observed: Observations) -> Mask:
        return observed.known

    @property
    def can_end_early(self) -> bool:
        return True

    def cut(self, observed: Observations, day: np.datetime64, window: Array | None) -> Observations:
        if window is None or observed.time is None or observed.series is None:
            return observed
        kept = observed.series <= window[:, None] * (1 + 1e-12)
        counts = kept.sum(axis=1)
        # Any wider, and the array would tell of events after the cut-off.
        series = np.where(kept, np.minimum(observed.series, window[:, None]), np.nan)[:, : counts.max(initial=0)]
        time, value = np.minimum(observed.time, window), counts.astype(float)
        return replace(observed, value=value, time=time, series=series, potential=window, uncut_time=observed.time)

    def _fit(self, sample: Sample, null: float) -> Fit:
        assert sample.series is not None
        covariates = None if sample.covariates is None else varying_within(sample.covariates, sample.strata)
        inflation = 1.0
        if sample.strata is not None and sample.has_tiny_strata:
            # A sandwich is made of residuals, and each stratum's own rate takes one of them away.
            inflation = len(sample.time) / max(len(sample.time) - len(np.unique(sample.strata)), 1)
        arrays = sample.time, sample.series, sample.treated
        return compare_recurrences(
            *arrays,
            strata=sample.strata,
            covariates=covariates,
            null=null,
            inflation=inflation,
            robust=self.robust,
            long_tails=self.allows_for_skew,
        )


def mean_count_of(arm: Sample) -> MeanCount:
    assert arm.series is not None
    return mean_count(arm.time, arm.series)
