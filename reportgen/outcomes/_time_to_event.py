"""The time to an event, with censoring."""

import math
from dataclasses import replace

import numpy as np

from reportgen.outcomes._counts import EventRatio
from reportgen.outcomes._observations import Observations, Sample
from reportgen.stats._numerics import Array, Mask
from reportgen.stats.estimation import Arm, Comparison, SurvivalCurve, compare_survival, kaplan_meier
from reportgen.stats.estimation._covariates import varying_within
from reportgen.stats.estimation._likelihood import ExactLikelihood, profile_likelihood
from reportgen.stats.estimation._survival import PartialLikelihood


class TimeToEvent(EventRatio):
    is_timed = True
    takes_survival_gain = True
    column_keys = ("time", "status", "event", "censored"), ("unit", "day_one", "start")

    def column_keys_for(self, given: set[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
        needed, allowed = self.column_keys
        if given & {"event_date", "last_seen"}:
            return ("event_date", "last_seen"), (*allowed, "time")
        return (("end", "status", "event", "censored"), (*allowed, "time")) if "end" in given else (needed, allowed)

    def from_survival(self, control: float, treatment: float, sign: int) -> float:
        return math.log(treatment) / math.log(control) if sign < 0 else math.log1p(-treatment) / math.log1p(-control)

    def cut(self, observed: Observations, day: np.datetime64, window: Array | None) -> Observations:
        if window is None or observed.time is None:
            return observed
        late = observed.time > window * (1 + 1e-12)
        value, time = np.where(late, 0.0, observed.value), np.minimum(observed.time, window)
        if observed.last_seen is not None:
            time = np.where(late, np.fmin(observed.last_seen, window), time)
        cut = replace(observed, value=value, time=time, potential=window, last_seen=None, uncut_time=observed.time)
        if observed.start is None:
            return cut
        waiting = observed.start > day
        value, time, window = (np.where(waiting, np.nan, values) for values in (value, time, window))
        return replace(cut, value=value, time=time, potential=window, pending=observed.pending | waiting)

    def log_likelihood(self, control: Arm, treatment: Arm, sample: Sample | None) -> ExactLikelihood | None:
        if sample is None or not control.n or not treatment.n:
            return super().log_likelihood(control, treatment, None)
        covariates = _covariates(sample)
        design = np.column_stack([sample.treated] if covariates is None else [sample.treated, covariates]).astype(float)
        model = PartialLikelihood(sample.time, sample.value == 1, design, sample.strata)
        return ExactLikelihood("partial", profile_likelihood(model, design.shape[1]))

    def _fit(self, sample: Sample, null: float) -> Comparison:
        arrays = sample.time, sample.value == 1, sample.treated
        return compare_survival(*arrays, strata=sample.strata, covariates=_covariates(sample), null=null)


def _covariates(sample: Sample) -> Array | None:
    return None if sample.covariates is None else varying_within(sample.covariates, sample.strata)


def survival(sample: Sample, rows: Mask, *, of_follow_up: bool = False) -> SurvivalCurve:
    """Kaplan-Meier's curve; for follow-up, with events and censorings exchanged."""
    return kaplan_meier(sample.time[rows], (sample.value[rows] == 1) != of_follow_up)
