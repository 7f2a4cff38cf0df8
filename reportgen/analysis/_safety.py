"""Adverse events counted as patients, not as rows."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reportgen.analysis._groups import Groups
from reportgen.data._cohort import AdverseEvents, Cohort
from reportgen.data._deaths import deaths
from reportgen.stats._numerics import Array, Integers, Mask
from reportgen.stats.estimation import difference_interval

_EVENT = re.compile(r"adverse|toxicit|side.effect|intolera|\b(s|te)?aes?\b")
_NO_EVENT = re.compile(r"\b(no|not|non|other than|without|unrelated)\b.*")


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

    def values(self, row: int) -> dict[str, object]:
        if len(self.groups.names) == 1:
            return {"patients": self.counts[row, 0]}
        counts = dict(zip(self.groups.keys, self.counts[row], strict=True))
        if not self.against_control:
            return counts | {"difference_ci": None if self.limits is None else self.limits[row]}
        pairs = {pair.groups.keys[0]: pair.values(row) for pair in self.against_control}
        return counts | {"difference_ci": next(iter(pairs.values()))["difference_ci"], "against_control": pairs}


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
    if events.severity is not None:
        chosen |= {grade: events.severity >= grade for grade in range(1, len(events.severities))}
    serious = None if events.serious is None else events.serious == 1
    chosen |= {"serious": serious, "fatal": events.fatal, "ended_treatment": events.ended_treatment}
    return {key: rows for key, rows in chosen.items() if rows is not None}


def overview_patients(cohort: Cohort) -> dict[str | int, Mask]:
    lines = {key: affected(cohort, rows) for key, rows in overview_events(cohort.adverse_events).items()}
    fates = {"left_for_event": left_for_event(cohort), "deaths": deaths(cohort)}
    return lines | {key: members for key, members in fates.items() if members is not None}


def overview(cohort: Cohort, groups: Groups) -> Tally:
    return tally_patients(overview_patients(cohort), groups)
