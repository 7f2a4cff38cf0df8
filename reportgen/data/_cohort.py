"""The patients of one look. A `Cohort` has no arm; only `Patients` knows who had which."""

import datetime
import hashlib
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, Self

import numpy as np

from reportgen.data._columns import Dates, Labels
from reportgen.stats._numerics import Array, Integers, Mask

DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}


@dataclass(frozen=True)
class Rows:
    """Arrays of one length, and whatever describes them."""

    def take(self, rows: Mask | Integers) -> Self:
        arrays = {item.name: getattr(self, item.name) for item in fields(self)}
        return replace(self, **{name: value[rows] for name, value in arrays.items() if isinstance(value, np.ndarray)})


@dataclass(frozen=True)
class Variable(Rows):
    """A baseline column: `numbers` for a measurement, with NaN for missing; else `levels`, with empty text."""

    label: str
    numbers: Array | None = None
    levels: Labels | None = None

    @property
    def missing(self) -> Mask:
        return np.isnan(self.numbers) if self.numbers is not None else np.asarray(self.levels == "", dtype=bool)


@dataclass(frozen=True)
class Outcomes(Rows):
    """`value` is 1 or 0 for an event, or the measurement or count; `time` is follow-up or exposure.

    Either is NaN where missing. `pending` marks outcomes not yet due. `potential` is the follow-up that the cut-off
    allows. `due` is when the outcome became, or will become, known.
    """

    value: Array
    pending: Mask
    time: Array | None = None
    potential: Array | None = None
    due: Dates | None = None
    auxiliary: Labels | None = None
    auxiliary_due: Dates | None = None

    @property
    def known(self) -> Mask:
        return ~np.isnan(self.value if self.time is None else self.value + self.time)

    @property
    def missing(self) -> Mask:
        return ~self.known & ~self.pending


@dataclass(frozen=True)
class AdverseEvents(Rows):
    """One entry an event. `patient` indexes the cohort; `severity` indexes `severities`, or is -1."""

    patient: Integers
    term: Labels
    system: Labels | None = None
    severity: Integers | None = None
    serious: Integers | None = None
    fatal: Mask | None = None
    onset: Dates | None = None
    severities: tuple[str, ...] = ()


@dataclass(frozen=True)
class Cohort:
    """Both arms pooled, in order of patient id. `other_arms` and `filtered` count those not included."""

    count: int
    randomised: Dates | None = None
    site: Labels | None = None
    disposition: Labels | None = None
    disposition_date: Dates | None = None
    death_date: Dates | None = None
    variables: dict[str, Variable] = field(default_factory=dict)
    outcomes: Outcomes | None = None
    adverse_events: AdverseEvents | None = None
    other_arms: int = 0
    filtered: int = 0

    def take(self, keep: Mask) -> "Cohort":
        arrays: dict[str, Any] = {
            name: value[keep] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        events = self.adverse_events
        if events is not None:
            events = events.take(keep[events.patient])
            events = replace(events, patient=(np.cumsum(keep) - 1)[events.patient])
        return replace(
            self,
            count=int(keep.sum()),
            variables={name: variable.take(keep) for name, variable in self.variables.items()},
            outcomes=self.outcomes and self.outcomes.take(keep),
            adverse_events=events,
            **arrays,
        )


@dataclass(frozen=True, repr=False)
class Patients:
    cohort: Cohort
    treated: Mask
    other_arms_randomised: Dates | None = None

    def cut(
        self, cutoff: datetime.date | None, *, to_event: bool, unit: str = "days", day_one: bool = False
    ) -> "Patients":
        """What was known on a date: a patient counts if randomised by then, and an event if on or before it."""
        if cutoff is None:
            return self
        day, cohort = np.datetime64(cutoff, "D"), self.cohort
        keep = np.ones(cohort.count, bool) if cohort.randomised is None else cohort.randomised <= day
        cohort = cohort.take(keep)
        if self.other_arms_randomised is not None:
            cohort = replace(cohort, other_arms=int((~(self.other_arms_randomised > day)).sum()))
        if (outcomes := cohort.outcomes) and to_event and cohort.randomised is not None and outcomes.time is not None:
            window = ((day - cohort.randomised).astype(float) + day_one) / DAYS_IN[unit]
            value = np.where(outcomes.time > window * (1 + 1e-12), 0.0, outcomes.value)
            outcomes = replace(outcomes, value=value, time=np.minimum(outcomes.time, window), potential=window)
        elif outcomes and outcomes.due is not None:
            late = outcomes.due > day
            time = None if outcomes.time is None else np.where(late, np.nan, outcomes.time)
            outcomes = replace(
                outcomes,
                value=np.where(late, np.nan, outcomes.value),
                pending=outcomes.pending | late,
                time=time,
                due=None,
            )
        if outcomes and outcomes.auxiliary is not None and outcomes.auxiliary_due is not None:
            outcomes = replace(outcomes, auxiliary=np.where(outcomes.auxiliary_due > day, "", outcomes.auxiliary))
        if (events := cohort.adverse_events) and events.onset is not None:
            events = events.take(~(events.onset > day))
        return Patients(_undo_later(replace(cohort, outcomes=outcomes, adverse_events=events), day), self.treated[keep])


def _undo_later(cohort: Cohort, day: np.datetime64) -> Cohort:
    never = np.datetime64("NaT", "D")
    if cohort.disposition is not None and cohort.disposition_date is not None:
        late = cohort.disposition_date > day
        cohort = replace(
            cohort,
            disposition=np.where(late, "", cohort.disposition),
            disposition_date=np.where(late, never, cohort.disposition_date),
        )
    if cohort.death_date is not None:
        cohort = replace(cohort, death_date=np.where(cohort.death_date > day, never, cohort.death_date))
    return cohort


def digest(value: Any) -> str:
    """A checksum of cleaned data, which is the same however the files were saved."""
    checksum = hashlib.sha256()

    def add(part: Any) -> None:
        if is_dataclass(part):
            part = {name: item for name, item in vars(part).items() if item is not None}
        if isinstance(part, dict):
            for name, item in part.items():
                checksum.update(name.encode())
                add(item)
        elif isinstance(part, np.ndarray):
            checksum.update(repr(part.tolist()).encode())
        else:
            checksum.update(repr(part).encode())

    add(value)
    return checksum.hexdigest()
