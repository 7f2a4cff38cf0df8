"""The time to an event, compared up to a horizon and with no assumption about the hazards."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from reportgen.outcomes._measure import Assumptions, Keys, Measure, by_model
from reportgen.outcomes._observations import Observations, Sample
from reportgen.outcomes.time_to_event import TimeToEvent
from reportgen.stats import Array
from reportgen.stats.estimation import (
    Absolute,
    Arm,
    Fit,
    Reading,
    compare_at_horizon,
    pseudo_values,
    read_arms,
    with_estimate,
)

_AS_FOLLOWED = TimeToEvent("hazard ratio", True)
_OF_DEATH = {"alive", "death", "deaths", "mortality", "survival"}
_NEUTRAL = set(
    "all any at by cause from horizon in mean of over overall restricted the time to up within "
    "day days week weeks month months year years one two three four five six ten twelve".split()
)


def is_death(name: str) -> bool:
    """Whether an endpoint's name speaks of death and of nothing else, as "progression-free survival" does not."""
    words = set(re.findall(r"[^\W\d]+", name.casefold()))
    return bool(words & _OF_DEATH) and words <= _OF_DEATH | _NEUTRAL


class AtHorizon(Measure):
    """A difference in how long, or how often, patients stay free of the event."""

    is_area: ClassVar[bool]

    is_timed = True
    spends_by_precision = True
    summary_keys = (), ("n", "events")
    endpoint_keys = ("horizon",), ()

    def column_keys_for(self, given: set[str]) -> Keys:
        """With no `competing`: Kaplan-Meier's curve would count those patients as still able to have this event."""
        return _AS_FOLLOWED.column_keys_for(given)

    def sample_values(self, sample: Sample) -> dict[str, object]:
        return replace(_AS_FOLLOWED, horizon=self.horizon).sample_values(sample)

    def model_values(self, sample: Sample, visits: Sequence[str]) -> dict[str, object]:
        found = zip(("control", "treatment"), self.readings(sample, area=self.is_area), strict=True)
        return {"at_horizon": {arm: each and {"value": each.value, "se": each.variance**0.5} for arm, each in found}}

    def evident_benefit(self, name: str) -> str | None:
        return "higher" if is_death(name) else None

    def cut(self, observed: Observations, day: np.datetime64, window: Array | None) -> Observations:
        return _AS_FOLLOWED.cut(observed, day, window)

    def variance_limits(self, design: Assumptions, estimate: float) -> tuple[float, float]:
        """Early in follow-up, a patient tells far less than was planned."""
        return super().variance_limits(design, estimate)[0], math.inf

    def compare(self, control: Arm, treatment: Arm, null: float) -> Fit:
        return Fit(obstacle="counts of events do not give a curve")

    def readings(self, sample: Sample, *, area: bool) -> list[Reading | None]:
        """Control's and the treatment's, with no strata."""
        assert self.horizon is not None
        return read_arms(sample.time, sample.value == 1, sample.treated, self.horizon, area=area)

    def tallies(self, sample: Sample) -> list[list[int]]:
        """The events by the horizon, and the patients followed to it: on treatment, and then on control."""
        assert self.horizon is not None
        kinds = (sample.value == 1) & (sample.time <= self.horizon), sample.time >= self.horizon
        return [[int((kind & arm).sum()) for arm in (sample.treated, ~sample.treated)] for kind in kinds]

    def absolute(self, control: Arm, treatment: Arm, sample: Sample | None, unit: str) -> Absolute | None:
        before, after = self.readings(sample, area=self.is_area) if sample else (None, None)
        if before is None or after is None:
            return None
        return Absolute(self.absolute_kind, before.value, after.value, after.value - before.value, None, self.horizon)

    def _fit(self, sample: Sample, null: float) -> Fit:
        assert self.horizon is not None
        arrays = sample.time, sample.value == 1, sample.treated
        simple = compare_at_horizon(
            *arrays, self.horizon, area=self.is_area, strata=sample.strata, null=null, robust=self.robust
        )
        if sample.covariates is None or simple.estimate is None:
            return simple
        values = np.empty(len(sample.time))
        for arm in (sample.treated, ~sample.treated):
            values[arm] = pseudo_values(sample.time[arm], sample.value[arm] == 1, self.horizon, area=self.is_area)
        model = by_model(replace(sample, value=values), "linear", null, hc2=True)
        model = replace(model, estimator="linear model of the pseudo-values from each arm's Kaplan-Meier curve")
        # Where the curves need a test for small samples, no model's test takes its place.
        return with_estimate(simple, model) if simple.by_score else model


class RestrictedMean(AtHorizon):
    is_area = True
    has_units = True
    planning_key = "sd"

    @property
    def limits(self) -> tuple[float, float]:
        return -(self.horizon or math.inf), self.horizon or math.inf

    def arm_variances(self, design: Assumptions) -> tuple[float, float] | None:
        return None if design.sd is None else (design.sd**2, design.sd**2)


class SurvivalAtTime(AtHorizon):
    is_area = False
    absolute_kind = "risk"
    takes_survival_gain = True
    planning_key = "control_rate"

    @property
    def limits(self) -> tuple[float, float]:
        return -1.0, 1.0

    def from_survival(self, control: float, treatment: float, sign: int) -> float:
        return sign * (treatment - control)

    def arm_variances(self, design: Assumptions) -> tuple[float, float] | None:
        if (control := design.control_rate) is None:
            return None
        treated = self.treatment_rate(control, design.alternative or 0.0)
        return control * (1 - control), treated * (1 - treated)
