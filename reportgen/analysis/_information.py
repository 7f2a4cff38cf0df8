"""The information still to come, on which every prediction rests; and, apart from it, the time that spends alpha."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from reportgen.analysis._look import Look, sample_of
from reportgen.data import Cohort
from reportgen.outcomes import Sample
from reportgen.stats import Array
from reportgen.stats.predictive import horizon_variances, share_with_frailty
from reportgen.trial import Plan, calendar_of

# Why the information at the end cannot be known.
Unknown = Literal["no_size", "no_follow_up", "no_patients_planned"]

# Someone not heard of for longer than this is not counted on for an event.
LAPSED_DAYS = 183
_ACCRUAL_IS_OVER_DAYS = 91


@dataclass(frozen=True)
class Timing:
    """Where another comparison sets the pace. Each list has an entry for each look that was tested.

    The ratios of the `fractions` say how its looks are correlated, and the `spending_times` how much of its alpha it
    has spent by each. Both are for boundaries, and say nothing of where it will end. `patients` does: those planned
    for the trial, for an endpoint that counts patients and has no size of its own.
    """

    fractions: list[float] | None = None
    spending_times: list[float] | None = None
    patients: int | None = None
    times_for_harm: list[float] | None = None  # as `spending_times`, with the reviews that test for harm


def fractions_for_boundaries(sizes: Sequence[float], spending_time: float, planned: int | None) -> list[float] | None:
    """In proportion to the sizes, and ending at the spending time if there is one yet."""
    if sizes[-1] and spending_time:
        return [size * spending_time / sizes[-1] for size in sizes]
    return [size / planned for size in sizes] if sizes[-1] and planned else None


def randomisation_days(cohort: Cohort) -> Array:
    """The known dates in order, as ordinals."""
    if cohort.randomised is None:
        return np.zeros(0)
    known = cohort.randomised[~np.isnat(cohort.randomised)]
    return np.sort(known.astype(float)) + datetime.date(1970, 1, 1).toordinal()


def planned_patients(plan: Plan) -> int | None:
    """A comparison's part of the patients whom the trial is to enrol. Not known for a part of the population."""
    whole, ratio = plan.study.whole, plan.spec.allocation
    endpoint = whole.endpoints.get(plan.study.question.endpoint)
    if (endpoint and endpoint.population) or (accrual := whole.design.accrual or calendar_of(whole)) is None:
        return None
    return round(accrual.patients * (1 + ratio) / (1 + ratio * len(whole.treatment_arms)))


@dataclass(frozen=True, repr=False)
class Information:
    """That of a comparison's test at a look, and what the planned patients and follow-up will make of it.

    The variance and the dispersion are taken to stay as they are now seen. `patients` is as in `Timing`.
    """

    plan: Plan
    look: Look
    patients: int | None = None

    @property
    def now(self) -> float | None:
        return self.look.information

    @property
    def final_size(self) -> int | None:
        if self.plan.size:
            return self.plan.size
        return self.patients if self.patients and self.patients >= (self.look.size or 0) else None

    @property
    def unknown(self) -> Unknown | None:
        look = self.look
        if self.final_size is None:
            return "no_size"
        if look.scale.measure.waits_for_follow_up and self.plan.by_precision and look.sample is None:
            return "no_follow_up"
        if self._has_recurrences and self._is_enrolling and planned_patients(self.plan) is None:
            return "no_patients_planned"
        return None

    @cached_property
    def share(self) -> float | None:
        """How much it has of the information at the end."""
        look, measure = self.look, self.look.scale.measure
        if self.unknown or not self.final_size or not look.size:
            return None
        growth = max(self.final_size / look.size, 1.0)
        if look.sample is None or not self.now:
            return 1 / growth
        if measure.waits_for_follow_up:
            return self._share_of_follow_up(look.sample) / growth
        if measure.events_recur:
            return self._share_of_recurring_events(look.sample, self.now, growth)
        if look.sample.series is not None:
            return self._share_of_visits(self.now, max(growth, 1 + self.pending / look.size))
        return 1 / growth

    @property
    def at_end(self) -> float | None:
        return self.now / self.share if self.now and self.share else None

    @property
    def is_complete(self) -> bool:
        return self.share is not None and self.share >= 1

    @property
    def se_of_rest(self) -> float | None:
        """The standard error of an estimate from the data still to come."""
        if not self.look.se or not self.share or self.is_complete:
            return None
        return self.look.se * math.sqrt(self.share / (1 - self.share))

    @property
    def pending(self) -> int:
        """The patients whose outcomes are awaited."""
        return sum(arm.pending for arm in self.look.arms)

    @property
    def size_with_pending(self) -> float | None:
        """None where information does not grow with patients, so that what they will add is not known."""
        look, measure = self.look, self.look.scale.measure
        if measure.size_counts_events or measure.spends_by_precision or not look.arms or not look.size:
            return None
        return look.size + self.pending

    @property
    def follows_the_same_patients(self) -> bool:
        """Whether, for want of a plan for accrual, the events to come are taken to be those of the patients now in."""
        look = self.look
        if look.sample is None or not look.scale.measure.events_recur or planned_patients(self.plan):
            return False
        return self._has_recurrences if self._is_enrolling is None else not (self._is_enrolling or self.pending)

    @property
    def _has_recurrences(self) -> bool:
        sample = self.look.sample
        return self.look.scale.measure.events_recur and sample is not None and sample.series is not None

    @property
    def _is_enrolling(self) -> bool | None:
        cohort, cutoff = self.look.cohort, self.look.cutoff
        if cohort is None or cutoff is None or not len(days := randomisation_days(cohort)):
            return None
        return bool(cutoff.toordinal() - days[-1] <= _ACCRUAL_IS_OVER_DAYS)

    def _share_of_follow_up(self, sample: Sample) -> float:
        """Of what the patients now in will tell by the horizon, with losses at the rate seen so far."""
        measure, cohort = self.look.scale.measure, self.look.cohort
        assert cohort and cohort.outcomes and measure.horizon
        observed, event, lost = cohort.outcomes, sample.value == 1, np.zeros(len(sample.value), bool)
        if observed.potential is not None:
            lost = ~event & (observed.days_unheard(self.look.time_unit) > LAPSED_DAYS)[measure.analysable(observed)]
        is_area = measure.absolute_kind == "mean"
        by_arm = [
            horizon_variances(sample.time[arm], event[arm], lost[arm], measure.horizon, area=is_area)
            for arm in (sample.treated, ~sample.treated)
        ]
        now, at_end = np.sum(by_arm, axis=0).tolist()
        return min(round(at_end / now, 9), 1.0) if now else 1.0

    def _share_of_recurring_events(self, sample: Sample, now: float, more_events: float) -> float:
        more_patients = 1.0 if self.follows_the_same_patients else more_events
        if planned := planned_patients(self.plan):
            more_patients = max(planned / len(sample.value), 1.0)
        if more_patients >= more_events:
            return 1 / more_events
        treated = sample.value[sample.treated].sum() / sample.value.sum()
        by_poisson = float(sample.value.sum() * treated * (1 - treated))
        return share_with_frailty(sample.time, by_poisson / now, more_events, more_patients)

    def _share_of_visits(self, now: float, growth: float) -> float:
        """Patients part of the way through tell something already, so the end is scaled up from the others."""
        look, measure = self.look, self.look.scale.measure
        assert look.patients and look.patients.cohort.outcomes and look.sample
        finished = sample_of(look.patients, self.plan.study, ~look.patients.cohort.outcomes.awaited)
        if len(finished.value) == len(look.sample.value):
            return 1 / growth
        theirs = measure.compare_patients(finished, look.scale.analysis_null).information or now
        # At most, each of those part of the way through tells as much as one who has finished.
        gain = min(max(now / theirs, 1.0), len(look.sample.value) / len(finished.value))
        return min(gain / growth, 1.0)
