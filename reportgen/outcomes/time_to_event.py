"""The time to an event, with censoring."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from reportgen.outcomes._measure import Keys
from reportgen.outcomes._observations import DAYS_IN, Observations, Sample
from reportgen.outcomes.counts import EventRatio
from reportgen.stats import Array, Mask
from reportgen.stats.estimation import (
    Absolute,
    Arm,
    ExactLikelihood,
    Fit,
    Level,
    PartialLikelihood,
    Proportionality,
    SurvivalCurve,
    aalen_johansen,
    between,
    compare_survival,
    kaplan_meier,
    profile_likelihood,
    proportionality,
    risk_by,
    varying_within,
)

_MOST_LOST_TO_ROUNDING = 0.05  # of the events
_ROUND_DAYS = (
    *(1, 2, 3, 5, 7, 14, 21, 28, 60),
    *(months * DAYS_IN["months"] for months in (3, 4, 6, 9, 12, 18)),
    *(years * DAYS_IN["years"] for years in (*range(2, 11), 12, 15, 20, 25, 30)),
)


class TimeToEvent(EventRatio):
    is_timed = True
    can_be_simulated = True
    takes_survival_gain = True
    endpoint_keys = (), ("horizon",)
    column_keys: ClassVar[Keys] = (
        ("time", "status", "event", "censored"),
        ("unit", "day_one", "start"),
    )

    def column_keys_for(self, given: set[str]) -> Keys:
        needed, allowed = self.column_keys
        if given & {"event_date", "last_seen"}:
            return ("event_date", "last_seen"), (*allowed, "time")
        if "end" in given:
            return tuple("end" if key == "time" else key for key in needed), (*allowed, "time")
        return needed, allowed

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
        if observed.competing is not None:
            cut = replace(cut, competing=observed.competing & ~late)
        if observed.start is None:
            return cut
        waiting = observed.start > day
        value, time, window = (np.where(waiting, np.nan, values) for values in (value, time, window))
        return replace(cut, value=value, time=time, potential=window, pending=observed.pending | waiting)

    def absolute(self, control: Arm, treatment: Arm, sample: Sample | None, unit: str) -> Absolute | None:
        if sample is None or (moment := self.time_for_risks([sample], unit)) is None:
            return super().absolute(control, treatment, None, unit)
        return risk_difference(sample, moment)

    def time_for_risks(self, samples: Sequence[Sample], unit: str) -> float | None:
        """The horizon or, until that is reached, the latest time with a tenth of each arm at risk."""
        compared = [sample for sample in samples if sample.treated.any() and not sample.treated.all()]
        arms = [sample.take(rows) for sample in compared for rows in (~sample.treated, sample.treated)]
        if not arms:
            return None
        if self.horizon and all(risk_of(arm, self.horizon) for arm in arms):
            return self.horizon
        reach = min(float(np.sort(arm.time)[-math.ceil(len(arm.time) / 10)]) for arm in arms)
        rounded = max((time for days in _ROUND_DAYS if (time := days / DAYS_IN[unit]) <= reach), default=reach)
        for sample in compared:
            times = sample.time[(sample.value == 1) & (sample.time <= reach)]
            if len(times) and (times > rounded).mean() >= _MOST_LOST_TO_ROUNDING:
                return reach
        return rounded

    def sample_values(self, sample: Sample) -> dict[str, object]:
        values: dict[str, object] = {}
        if sample.competing is not None:
            values["competing"] = int(sample.competing.sum())
        if self.horizon:
            values |= _risk_values("risk", sample, self.horizon)
            if sample.competing is not None:
                values |= _risk_values("competing_risk", of_competing(sample), self.horizon)
        return values

    def log_likelihood(self, control: Arm, treatment: Arm, sample: Sample | None) -> ExactLikelihood | None:
        if sample is None or not control.n or not treatment.n:
            return super().log_likelihood(control, treatment, None)
        design = design_of(sample)
        model = PartialLikelihood(sample.time, sample.value == 1, design, sample.strata)
        return ExactLikelihood("partial", profile_likelihood(model, design.shape[1]))

    def proportionality(self, sample: Sample) -> Proportionality | None:
        return proportionality(sample.time, sample.value == 1, design_of(sample), sample.strata)

    def _fit(self, sample: Sample, null: float) -> Fit:
        arrays = sample.time, sample.value == 1, sample.treated
        return compare_survival(
            *arrays, strata=sample.strata, covariates=covariates_of(sample), null=null, robust=self.robust
        )


def _risk_values(key: str, sample: Sample, moment: float) -> dict[str, object]:
    if (risk := risk_of(sample, moment)) is None:
        return {key: None, f"{key}_ci": None}
    return {key: risk.value, f"{key}_ci": (risk.low, risk.high)}


def covariates_of(sample: Sample) -> Array | None:
    return None if sample.covariates is None else varying_within(sample.covariates, sample.strata)


def design_of(sample: Sample) -> Array:
    covariates = covariates_of(sample)
    return np.column_stack([sample.treated] if covariates is None else [sample.treated, covariates]).astype(float)


def _ended(sample: Sample) -> Mask:
    return sample.value == 1 if sample.competing is None else (sample.value == 1) | sample.competing


def survival(sample: Sample, rows: Mask | None = None, *, of_follow_up: bool = False) -> SurvivalCurve:
    """The share who have not had the event. For follow-up, the share whom censoring would have spared."""
    sample = sample if rows is None else sample.take(rows)
    if of_follow_up:
        return kaplan_meier(sample.time, ~_ended(sample))
    if sample.competing is None:
        return kaplan_meier(sample.time, sample.value == 1)
    return aalen_johansen(sample.time, sample.value == 1, sample.competing)


def of_competing(sample: Sample) -> Sample:
    """With the two events exchanged."""
    assert sample.competing is not None
    return replace(sample, value=sample.competing.astype(float), competing=sample.value == 1)


def risk_of(sample: Sample, moment: float) -> Level | None:
    """None beyond the follow-up, unless the curve is complete because the last at risk all had an event."""
    if not len(sample.time):
        return None
    if (last := sample.time.max()) < moment and not _ended(sample)[sample.time == last].all():
        return None
    return risk_by(sample.time, sample.value == 1, moment, sample.competing)


def risk_difference(sample: Sample, moment: float) -> Absolute:
    control, treatment = (risk_of(sample.take(sample.treated == treated), moment) for treated in (False, True))
    assert control and treatment
    return between("risk", control, treatment, moment)
