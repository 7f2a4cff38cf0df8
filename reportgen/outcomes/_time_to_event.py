"""The time to an event, with censoring."""

import math
from dataclasses import replace

import numpy as np

from reportgen.outcomes._counts import EventRatio
from reportgen.outcomes._observations import DAYS_IN, Observations, Sample
from reportgen.stats._numerics import Array, Mask
from reportgen.stats.estimation import Arm, Comparison, SurvivalCurve, compare_survival, kaplan_meier
from reportgen.stats.estimation._absolute import Absolute, between, risk_by
from reportgen.stats.estimation._covariates import varying_within
from reportgen.stats.estimation._likelihood import ExactLikelihood, profile_likelihood
from reportgen.stats.estimation._proportionality import Proportionality, proportionality
from reportgen.stats.estimation._survival import PartialLikelihood

_ROUND_DAYS = (
    *(1, 2, 3, 5, 7, 14, 21, 28, 60),
    *(months * DAYS_IN["months"] for months in (3, 4, 6, 9, 12, 18)),
    *(years * DAYS_IN["years"] for years in (*range(2, 11), 12, 15, 20, 25, 30)),
)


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

    def absolute(self, control: Arm, treatment: Arm, sample: Sample | None, unit: str) -> Absolute | None:
        """By the latest round time at which a tenth of each arm is still at risk."""
        if sample is None or not control.n or not treatment.n:
            return super().absolute(control, treatment, None, unit)
        arms = sample.take(~sample.treated), sample.take(sample.treated)
        reach = min(float(np.sort(arm.time)[-math.ceil(len(arm.time) / 10)]) for arm in arms)
        moment = max((time for days in _ROUND_DAYS if (time := days / DAYS_IN[unit]) <= reach), default=reach)
        untreated, treated = (risk_by(arm.time, arm.value == 1, moment) for arm in arms)
        return between("risk", untreated, treated, moment)

    def log_likelihood(self, control: Arm, treatment: Arm, sample: Sample | None) -> ExactLikelihood | None:
        if sample is None or not control.n or not treatment.n:
            return super().log_likelihood(control, treatment, None)
        design = _design(sample)
        model = PartialLikelihood(sample.time, sample.value == 1, design, sample.strata)
        return ExactLikelihood("partial", profile_likelihood(model, design.shape[1]))

    def proportionality(self, sample: Sample) -> Proportionality | None:
        return proportionality(sample.time, sample.value == 1, _design(sample), sample.strata)

    def _fit(self, sample: Sample, null: float) -> Comparison:
        arrays = sample.time, sample.value == 1, sample.treated
        return compare_survival(*arrays, strata=sample.strata, covariates=_covariates(sample), null=null)


def _covariates(sample: Sample) -> Array | None:
    return None if sample.covariates is None else varying_within(sample.covariates, sample.strata)


def _design(sample: Sample) -> Array:
    covariates = _covariates(sample)
    return np.column_stack([sample.treated] if covariates is None else [sample.treated, covariates]).astype(float)


def survival(sample: Sample, rows: Mask, *, of_follow_up: bool = False) -> SurvivalCurve:
    """Kaplan-Meier's curve; for follow-up, with events and censorings exchanged."""
    return kaplan_meier(sample.time[rows], (sample.value[rows] == 1) != of_follow_up)
