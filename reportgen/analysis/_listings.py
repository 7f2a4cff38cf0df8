"""Deaths and serious events, patient by patient, against those known at the last look."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from reportgen.data._cohort import Patients
from reportgen.data._deaths import deaths, says_death
from reportgen.stats._numerics import Mask

Change = Literal["", "new", "now_fatal", "gone"]


@dataclass(frozen=True, repr=False)
class Entry:
    """A death or an event, by its places in `patients`; those are of the last look if it is `gone`."""

    patients: Patients
    patient: int
    event: int | None = None
    change: Change = ""

    @property
    def id(self) -> str:
        return str(self.patients.ids[self.patient])

    @property
    def date(self) -> np.datetime64:
        cohort, dates = self.patients.cohort, []
        if self.event is not None:
            assert cohort.adverse_events is not None
            dates += [] if (onset := cohort.adverse_events.onset) is None else [onset[self.event]]
        else:
            dates += [] if cohort.death_date is None else [cohort.death_date[self.patient]]
            if cohort.disposition is not None and cohort.disposition_date is not None:
                ended_so = says_death(cohort.disposition[self.patient : self.patient + 1])[0]
                dates += [cohort.disposition_date[self.patient]] if ended_so else []
        return next((day for day in dates if not np.isnat(day)), np.datetime64("NaT", "D"))

    @property
    def is_fatal(self) -> bool:
        events = self.patients.cohort.adverse_events
        return self.event is None or bool(events and events.fatal is not None and events.fatal[self.event])

    @property
    def identity(self) -> tuple[str, ...]:
        """Transfers share no number for an event, so it is known by its patient, term and onset."""
        events = self.patients.cohort.adverse_events
        return (
            (self.id,) if events is None or self.event is None else (self.id, events.term[self.event], str(self.date))
        )


def _any(*masks: Mask | None) -> Mask | None:
    known = [mask for mask in masks if mask is not None]
    return np.asarray(np.any(known, axis=0)) if known else None


def listed_deaths(patients: Patients) -> list[Entry] | None:
    """Those recorded as dead, or with a fatal event. None if nothing tells."""
    cohort, fatal = patients.cohort, None
    if (events := cohort.adverse_events) and events.fatal is not None:
        fatal = np.bincount(events.patient[events.fatal], minlength=cohort.count) > 0
    died = _any(deaths(cohort), fatal)
    return None if died is None else [Entry(patients, at) for at in np.flatnonzero(died).tolist()]


def listed_events(patients: Patients) -> list[Entry] | None:
    """A fatal event is serious, however it was marked. None if seriousness was not supplied."""
    if (events := patients.cohort.adverse_events) is None or events.serious is None:
        return None
    listed = (events.serious == 1) | (False if events.fatal is None else events.fatal)
    return [Entry(patients, int(events.patient[at]), at) for at in np.flatnonzero(listed).tolist()]


def with_changes(now: list[Entry], before: list[Entry]) -> list[Entry]:
    """Each entry marked, followed by those that have gone. Repeats are matched one for one."""
    unmatched = Counter((entry.identity, entry.is_fatal) for entry in before)

    def take(entry: Entry, fatal: bool) -> bool:
        if found := unmatched[entry.identity, fatal] > 0:
            unmatched[entry.identity, fatal] -= 1
        return found

    same, marked = [take(entry, entry.is_fatal) for entry in now], []
    for entry, is_same in zip(now, same, strict=True):
        if not is_same and not take(entry, not entry.is_fatal):
            marked.append(replace(entry, change="new"))
        else:
            marked.append(replace(entry, change="now_fatal") if entry.is_fatal and not is_same else entry)
    return marked + [replace(entry, change="gone") for entry in before if take(entry, entry.is_fatal)]
