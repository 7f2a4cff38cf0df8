"""The looks held, set against a rule for harm. It is apart from the other boundaries, and moves none of them."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reportgen.analysis._look import Look
from reportgen.outcomes import DAYS_IN
from reportgen.stats.sequential import least_split, looks_ahead, split_p
from reportgen.stats.sequential.scales import cumulative_alpha
from reportgen.trial import Plan, planned_share


@dataclass(frozen=True, repr=False)
class Split:
    """`count` of the `total` cases are in the arm where an excess means harm, whose due is `share` of them."""

    count: int
    total: int
    share: float
    probability: float
    by_exposure: bool
    day: datetime.date | None = None

    @property
    def p(self) -> float:
        return split_p(self.count, self.total, self.share)

    @cached_property
    def needed(self) -> int | None:
        return least_split(self.total, self.share, self.probability)

    @property
    def met(self) -> bool:
        return self.needed is not None and self.count >= self.needed


@dataclass(frozen=True, repr=False)
class Reading:
    """One look. `z` and `bound` are against no effect; `share` is that of the plan by which alpha is spent."""

    look: Look
    z: float | None = None
    bound: float | None = None
    share: float | None = None
    spent: float | None = None
    split: Split | None = None

    @property
    def crossed(self) -> bool:
        if self.split:
            return self.split.met
        return self.z is not None and self.bound is not None and self.z <= self.bound

    @property
    def effect(self) -> float | None:
        """The estimate that would just cross, on the internal scale."""
        distance = None if self.bound is None else self.look.estimate_reaching(self.bound)
        return None if distance is None else self.look.scale.no_effect + distance


@dataclass(frozen=True, repr=False)
class HarmMonitor:
    """`ahead` has the share and the boundary of each look to come. `cases` is None unless they can be dated."""

    readings: tuple[Reading, ...]
    ahead: tuple[tuple[float, float], ...] = ()
    cases: tuple[Split, ...] | None = None

    @property
    def last(self) -> Reading:
        return self.readings[-1]

    def at(self, look: Look) -> Reading | None:
        return next((reading for reading in self.readings if reading.look is look), None)

    @property
    def crossed_earlier(self) -> list[Look]:
        return [reading.look for reading in self.readings[:-1] if reading.crossed]

    @cached_property
    def first_met(self) -> Split | None:
        return next((split for split in self.cases or () if split.met), None)

    @property
    def ever_crossed(self) -> bool:
        return bool(self.last.crossed or self.crossed_earlier or self.first_met)


def harm_monitor(plan: Plan, looks: Sequence[Look], spending_times: list[float] | None) -> HarmMonitor | None:
    if plan.spec.harm is None or not looks:
        return None
    if plan.harm_design:
        return _on_z(plan, looks, spending_times[: len(looks)] if spending_times else None)
    readings = tuple(Reading(look, split=_split_at(plan, look)) for look in looks)
    return HarmMonitor(readings, cases=_case_by_case(plan, looks[-1]))


def _fractions(looks: Sequence[Look], sizes: Sequence[float], shares: list[float] | None) -> list[float]:
    """The looks' own sizes say how they are correlated, whatever governs the spending."""
    if not sizes:
        return shares or [float(look.number) for look in looks]
    if not sizes[-1]:
        return [0.0] * len(looks)
    at_end = sizes[-1] / shares[-1] if shares and shares[-1] else sizes[-1]
    return [size / at_end for size in sizes]


def _on_z(plan: Plan, looks: Sequence[Look], shares: list[float] | None) -> HarmMonitor:
    design = plan.design_over([look.number for look in looks], lambda each: each.harm_design)
    last, planned_size = looks[-1], plan.size or plan.spec.size
    assert design is not None
    sizes = [look.held_at for look in looks if look.held_at is not None]
    if len(sizes) < len(looks):
        sizes = []
    if shares is None and planned_size and sizes:
        stretches = [plan.stretch_from(plan.at(look.number)) for look in looks]
        shares = [size / planned_size * stretch for size, stretch in zip(sizes, stretches, strict=True)]
    fractions = _fractions(looks, sizes, shares)
    bounds = design.at_looks(fractions, final=last.spec.final, spent_by=shares)
    spent = cumulative_alpha(design, bounds)
    readings = tuple(
        Reading(
            look,
            z=look.z_against_no_effect,
            bound=-z if math.isfinite(z) else None,
            share=shares[at] if shares else None,
            spent=spent[at],
        )
        for at, (look, z) in enumerate(zip(looks, bounds.efficacy.tolist(), strict=True))
    )
    if not shares or not 0 < shares[-1] < 1 or last.spec.final or last.spec.dropped:
        return HarmMonitor(readings)
    later = [*looks_ahead(plan.spec.timing, shares[-1]), 1.0]
    course = design.at_looks([*fractions, *later], final=True, spent_by=[*shares, *later])
    return HarmMonitor(readings, tuple(zip(later, (-course.efficacy[len(looks) :]).tolist(), strict=True)))


def _split(plan: Plan, events: Sequence[int], exposures: Sequence[float], day: datetime.date | None = None) -> Split:
    """Treatment's and then control's."""
    assert plan.spec.harm and plan.spec.harm.probability
    watched = 1 if plan.scale.sign > 0 else 0  # where events are good, harm is an excess on control
    by_exposure = all(exposures)
    share = exposures[watched] / sum(exposures) if by_exposure else planned_share(plan)
    return Split(events[watched], sum(events), share, plan.spec.harm.probability, by_exposure, day)


def _split_at(plan: Plan, look: Look) -> Split | None:
    events = [arm.events for arm in look.arms if arm.events is not None]
    return _split(plan, events, [arm.exposure or 0.0 for arm in look.arms]) if len(events) == 2 else None


def _case_by_case(plan: Plan, look: Look) -> tuple[Split, ...] | None:
    """The split at the end of each day that had a case, with the exposure by then."""
    measure, spec, patients = plan.scale.measure, plan.study.outcome_spec, look.patients
    if patients is None or spec is None or not look.spec.is_from_data or measure.events_recur:
        return None
    observed, start = patients.cohort.outcomes, patients.cohort.time_zero
    assert observed is not None
    cases, arms = observed.known & (observed.value == 1), (patients.treated, ~patients.treated)
    followed = None
    if measure.is_timed and start is not None and observed.time is not None:
        followed = np.where(observed.known, observed.time * DAYS_IN[spec.unit], 0.0)
        dates = start + np.round(followed - spec.day_one).astype("timedelta64[D]")
    elif (due := observed.due if observed.uncut_due is None else observed.uncut_due) is not None:
        dates = due
    else:
        return None
    if np.isnat(dates[cases]).any():
        return None
    splits = []
    for day in np.unique(dates[cases]):
        exposures = [0.0, 0.0]
        if followed is not None and start is not None:
            so_far = np.clip(np.nan_to_num((day - start) / np.timedelta64(1, "D")) + spec.day_one, 0, followed)
            exposures = [float(so_far[arm].sum()) for arm in arms]
        events = [int((cases & arm & (dates <= day)).sum()) for arm in arms]
        splits.append(_split(plan, events, exposures, day.astype("datetime64[D]").item()))
    return tuple(splits)
