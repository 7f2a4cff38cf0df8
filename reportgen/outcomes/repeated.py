"""A measurement at each of several visits, of which the last is the endpoint."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reportgen.outcomes._observations import Observations, Sample
from reportgen.outcomes.continuous import Continuous
from reportgen.stats import Array, Mask
from reportgen.stats.estimation import (
    Absolute,
    Arm,
    Fit,
    VisitFit,
    compare_visits,
    covariate_matrix,
    observed_means,
)

# With no planned days, a last visit is overdue once this share of those held had come sooner.
_USUAL = 0.9


class Repeated(Continuous):
    """The size, and each arm's summary, are of those seen at the last visit. The model takes all with any visit."""

    spends_by_precision = True
    column_keys = ("value", "visit", "visits"), ("baseline", "date", "visit_days")

    def cut(self, observed: Observations, day: np.datetime64, window: Array | None) -> Observations:
        if observed.series is None or observed.series_due is None:
            return observed
        series, due = np.where(observed.series_due <= day, observed.series, np.nan), observed.series_due[:, -1]
        pending = due > day
        if window is not None:
            waits = (window - (day - due) / np.timedelta64(1, "D"))[~np.isnan(series[:, -1] + window)]
            usual = np.quantile(waits, _USUAL) if len(waits) else np.inf
            pending |= np.isnat(due) & (window < usual)
        cut = replace(observed, value=series[:, -1], series=series, pending=pending)
        if observed.baseline is not None:  # it may have been read from a later row
            cut = replace(cut, baseline=np.where(self.entering(cut), observed.baseline, np.nan))
        return replace(cut, series_due=None, due=None, uncut_due=due)

    def analysable(self, observed: Observations) -> Mask:
        assert observed.series is not None
        return np.asarray(~np.isnan(observed.series).all(axis=1))

    def absolute(self, control: Arm, treatment: Arm, sample: Sample | None, unit: str) -> Absolute | None:
        """The model's means, since those who reached the last visit need not be typical."""
        if sample is None or self.impute:
            return super().absolute(control, treatment, sample, unit)
        if (means := fit_visits(sample, robust=self.robust).means) is None:
            return None
        on_control, on_treatment = means[:, -1].tolist()
        return Absolute("mean", on_control, on_treatment, on_treatment - on_control, None)

    def model_values(self, sample: Sample, visits: Sequence[str]) -> dict[str, object]:
        assert sample.series is not None
        fit = fit_visits(sample, robust=self.robust, unequal=self.allows_for_skew)
        entries: list[dict[str, object]] = [{"visit": name} for name in visits]
        for code, arm in enumerate(("control", "treatment")):
            counts, means, _ = observed_means(sample.series[sample.treated == code])
            modelled = np.full(len(entries), np.nan) if fit.means is None else fit.means[code]
            for entry, count, mean, model_mean in zip(entries, counts, means, modelled, strict=True):
                entry[arm] = {"n": count, "mean": mean, "model_mean": model_mean}
        freedom = None if self.impute else fit.freedom
        return {"analysed": len(sample.value), "visits": entries, "degrees_of_freedom": freedom}

    def _fit(self, sample: Sample, null: float) -> Fit:
        if self.impute:
            return self._fit_imputed(sample, null)
        return fit_visits(sample, null, robust=self.robust, unequal=self.allows_for_skew).last


def fit_visits(sample: Sample, null: float = 0.0, *, robust: bool = False, unequal: bool = False) -> VisitFit:
    assert sample.series is not None
    # One who is to be imputed may have no visit.
    sample = sample.take(np.flatnonzero(~np.isnan(sample.series).all(axis=1)))
    assert sample.series is not None
    return compare_visits(
        sample.series,
        sample.treated,
        by_visit=None if sample.baseline is None else covariate_matrix([sample.baseline]),
        common=sample.model_columns,
        null=null,
        by_arm=robust,
        unequal=unequal,
    )
