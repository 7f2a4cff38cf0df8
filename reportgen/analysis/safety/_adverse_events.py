"""Adverse events counted as patients, not as rows; the signals among them; and deaths and serious events, listed.

A signal is a row whose nominal 95% interval excludes no difference between a treatment and control.
"""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, Literal

import numpy as np

from reportgen.analysis._groups import Groups
from reportgen.data import AdverseEvents, Cohort, Patients, deaths, says_death
from reportgen.stats import Z_95, Array, Integers, Mask, expected_by_chance, split_z
from reportgen.stats.estimation import difference_interval

_EVENT = re.compile(r"adverse|toxicit|side.effect|intolera|\b(s|te)?aes?\b")
_NO_EVENT = re.compile(r"\b(no|not|non|other than|without|unrelated)\b.*")
Kind = Literal["overview", "group", "term", "serious_term", "liver", "newly_above", "newly_below"]
Change = Literal["", "new", "now_fatal", "gone"]


@dataclass(frozen=True, repr=False)
class Tally:
    """Patients affected: a row for each name, a column for each group. `worst` splits them by worst severity.

    Unless the groups are one treatment and all its controls, the differences are in `against_control`, by treatment.
    """

    names: list[Any]
    groups: Groups
    counts: Integers
    worst: Integers | None
    limits: Array | None
    against_control: tuple["Tally", ...] = ()

    @property
    def pairs(self) -> tuple["Tally", ...]:
        return self.against_control or (self,)

    @property
    def differences(self) -> Array:
        sizes = np.maximum(self.groups.sizes, 1)
        return self.counts[:, 0] / sizes[0] - self.counts[:, -1] / sizes[-1]

    def commonest(self) -> list[int]:
        totals = self.counts.sum(axis=1).tolist()
        return sorted(range(len(totals)), key=lambda row: (-totals[row], self.names[row]))


def _with_pairs(count: Callable[[Groups], Tally], groups: Groups) -> Tally:
    if not groups.is_several:
        return count(groups)
    return replace(count(groups), limits=None, against_control=tuple(map(count, groups.pairs)))


def _tally(names: list[Any], groups: Groups, counts: Integers, worst: Integers | None = None) -> Tally:
    limits, sizes = None, groups.sizes
    if len(sizes) == 2 and all(sizes):
        limits = np.column_stack(difference_interval(counts[:, 1], sizes[1], counts[:, 0], sizes[0]))
    return Tally(names, groups, counts, worst, limits)


def tally_events(events: AdverseEvents, keys: Sequence[Hashable], groups: Groups) -> Tally:
    """`keys` gives each event's row."""
    rows: dict[Hashable, int] = {}
    row = np.array([rows.setdefault(key, len(rows)) for key in keys], dtype=np.int64)
    patients, grades = max(len(groups.masks[0]), 1), len(events.severities) + 1
    pairs, pair_of = np.unique(row * patients + events.patient, return_inverse=True)
    grade = np.zeros(len(pairs), np.int64)
    if events.severity is not None:
        np.maximum.at(grade, pair_of, events.severity + 1)
    cell, patient = pairs // patients * grades + grade, pairs % patients

    def count(among: Groups) -> Tally:
        cells = [np.bincount(cell[members[patient]], minlength=len(rows) * grades) for members in among.masks]
        worst = np.stack([column.reshape(-1, grades) for column in cells], axis=1)
        return _tally(list(rows), among, worst.sum(axis=2), None if events.severity is None else worst)

    return _with_pairs(count, groups)


def tally_patients(lines: Mapping[Any, Mask], groups: Groups) -> Tally:
    def count(among: Groups) -> Tally:
        counts = np.array([among.counts(members) for members in lines.values()], dtype=np.int64)
        return _tally(list(lines), among, counts.reshape(-1, len(among.masks)))

    return _with_pairs(count, groups)


def affected(cohort: Cohort, chosen: Mask) -> Mask:
    """The patients with any of the chosen events."""
    assert cohort.adverse_events is not None
    return np.bincount(cohort.adverse_events.patient[chosen], minlength=cohort.count) > 0


def left_for_event(cohort: Cohort) -> Mask | None:
    """By the flag; failing that, by a disposition that says so. None if nothing tells."""
    if cohort.left_for_event is not None or cohort.disposition is None:
        return cohort.left_for_event
    reasons = [reason for reason in set(cohort.disposition) if _EVENT.search(_NO_EVENT.sub("", reason.casefold()))]
    return np.isin(cohort.disposition, reasons) if reasons else None


def overview_events(events: AdverseEvents | None) -> dict[str | int, Mask]:
    """The events behind each headline row, by its key in results.json; a grade of severity, or worse, by its index."""
    if events is None:
        return {}
    chosen: dict[str | int, Mask | None] = {"any_event": np.ones(len(events.patient), bool), "related": events.related}
    if events.related is not None and events.unassessed is not None and events.unassessed.any():
        chosen["causality_unknown"] = events.unassessed
    if events.severity is not None:
        chosen |= {grade: events.severity >= grade for grade in range(1, len(events.severities))}
    serious = None if events.serious is None else events.serious == 1
    chosen |= {"serious": serious, "fatal": events.fatal, "ended_treatment": events.ended_treatment}
    return {key: rows for key, rows in chosen.items() if rows is not None}


def overview_patients(cohort: Cohort) -> dict[str | int, Mask]:
    lines = {key: affected(cohort, rows) for key, rows in overview_events(cohort.adverse_events).items()}
    endings = {"left_for_event": left_for_event(cohort), "deaths": deaths(cohort)}
    return lines | {key: members for key, members in endings.items() if members is not None}


def overview(cohort: Cohort, groups: Groups) -> Tally:
    return tally_patients(overview_patients(cohort), groups)


class Gravity(IntEnum):
    GENERAL = 0  # any event, or any related or moderate one
    MEASUREMENT = 1
    TERM = 2
    SPECIAL_INTEREST = 3
    SEVERE = 4
    STOPPING = 5
    LIVER = 6
    SERIOUS = 7
    DEATH = 8


@dataclass(frozen=True, repr=False)
class Signal:
    """`name` is a term, a group's name, a measurement's label, or a key of the overview or of the liver tests.

    Each pair is for the treatment, then control.
    """

    kind: Kind
    name: str | int
    gravity: Gravity
    arm: str
    arms: tuple[str, str]
    counts: tuple[int, int]
    sizes: tuple[int, int]
    interval: tuple[float, float]
    z: float
    every_arm: tuple[tuple[int, int], ...] = ()  # each one's count and size, with control last

    @property
    def difference(self) -> float:
        return self.counts[0] / self.sizes[0] - self.counts[1] / self.sizes[1]

    @property
    def commoner_with(self) -> str:
        treatment, control = self.arms
        return control if self.z < 0 else treatment


@dataclass(frozen=True, repr=False)
class Signals:
    """The gravest first, and then the clearest, with one row's arms together.

    Of the `compared` pairs of counts, `expected` would differ on average if the arms were alike.
    """

    found: tuple[Signal, ...] = ()
    compared: int = 0
    expected: float = 0.0


def screen(families: Iterable[tuple[Kind, Tally, dict[int, Gravity]]]) -> Signals:
    """Each family names the rows of its tally to compare, with their gravity."""
    found, compared, expected = [], 0, 0.0
    for kind, tally, gravities in families:
        for pair in tally.pairs:
            if pair.limits is None:
                continue
            rows = np.array(list(gravities), np.int64)
            rows = rows[pair.counts[rows].any(axis=1)]
            (one, other), affected = pair.groups.names, pair.counts[rows].sum(axis=1)
            sizes = pair.groups.sizes[0], pair.groups.sizes[1]
            compared, expected = compared + len(rows), expected + expected_by_chance(affected, sizes)
            for row, z in zip(rows.tolist(), split_z(pair.counts[rows, 0], affected, sizes).tolist(), strict=True):
                if abs(z) > Z_95:
                    counts, limits = tuple(pair.counts[row].tolist()), tuple(pair.limits[row].tolist())
                    key, name = pair.groups.keys[0], pair.names[row]
                    every = tuple(zip(tally.counts[row].tolist(), tally.groups.sizes, strict=True))
                    found.append(Signal(kind, name, gravities[row], key, (one, other), counts, sizes, limits, z, every))
    found.sort(key=lambda signal: (-signal.gravity, -round(abs(signal.z), 9), signal.kind, str(signal.name)))
    places: dict[object, int] = {}
    for signal in found:
        places.setdefault((signal.kind, signal.name), len(places))
    return Signals(tuple(sorted(found, key=lambda signal: places[signal.kind, signal.name])), compared, expected)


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
            if (onset := cohort.adverse_events.onset) is not None:
                dates.append(onset[self.event])
        else:
            if cohort.death_date is not None:
                dates.append(cohort.death_date[self.patient])
            if cohort.disposition is not None and cohort.disposition_date is not None:
                ended_so = says_death(cohort.disposition[self.patient : self.patient + 1])[0]
                if ended_so:
                    dates.append(cohort.disposition_date[self.patient])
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
