"""Adverse events counted as patients, not as rows."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from reportgen.analysis._groups import Groups
from reportgen.data._cohort import AdverseEvents, Cohort
from reportgen.data._deaths import deaths
from reportgen.stats._numerics import Array, Integers, Mask
from reportgen.stats.estimation import difference_interval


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

    def commoner_with(self, column: int) -> list[int]:
        """The rows whose interval excludes no difference on this group's side, the clearest first."""
        assert self.limits is not None
        margin = -self.limits[:, 1] if column else self.limits[:, 0]
        rows = np.flatnonzero(margin > 0).tolist()
        return sorted(rows, key=lambda row: (-round(float(margin[row]), 9), self.names[row]))

    def values(self, row: int) -> dict[str, object]:
        if len(self.groups.names) == 1:
            return {"patients": self.counts[row, 0]}
        counts = dict(zip(self.groups.keys, self.counts[row], strict=True))
        if not self.against_control:
            return counts | {"difference_ci": None if self.limits is None else self.limits[row]}
        pairs = {pair.groups.keys[0]: pair.values(row) for pair in self.against_control}
        return counts | {"difference_ci": next(iter(pairs.values()))["difference_ci"], "against_control": pairs}


def _with_pairs(tally: Tally, count: Callable[[Groups], Tally]) -> Tally:
    if not tally.groups.is_several:
        return tally
    return replace(tally, limits=None, against_control=tuple(map(count, tally.groups.pairs)))


def _tally(names: list[Any], groups: Groups, counts: Integers, worst: Integers | None = None) -> Tally:
    limits, sizes = None, groups.sizes
    if len(sizes) == 2 and all(sizes):
        limits = np.column_stack(difference_interval(counts[:, 1], sizes[1], counts[:, 0], sizes[0]))
    return Tally(names, groups, counts, worst, limits)


def tally_events(events: AdverseEvents, keys: Sequence[Hashable], groups: Groups) -> Tally:
    """`keys` gives each event's row."""
    rows: dict[Hashable, int] = {}
    row = np.array([rows.setdefault(key, len(rows)) for key in keys], dtype=np.int64)
    patients, grades = len(groups.masks[0]), len(events.severities) + 1
    pairs, pair_of = np.unique(row * patients + events.patient, return_inverse=True)
    grade = np.zeros(len(pairs), np.int64)
    if events.severity is not None:
        np.maximum.at(grade, pair_of, events.severity + 1)
    worst = np.zeros((len(rows), len(groups.masks), grades), np.int64)
    for column, members in enumerate(groups.masks):
        inside = members[pairs % max(patients, 1)]
        np.add.at(worst[:, column], (pairs[inside] // max(patients, 1), grade[inside]), 1)
    tally = _tally(list(rows), groups, worst.sum(axis=2), None if events.severity is None else worst)
    return _with_pairs(tally, partial(tally_events, events, keys))


def overview(cohort: Cohort, groups: Groups) -> Tally:
    """The headline rows, by their keys in results.json; a grade of severity, or worse, by its index."""
    events, lines = cohort.adverse_events, dict[str | int, Mask]()
    if events is not None:
        chosen: dict[str | int, Mask] = {"any_event": np.ones(len(events.patient), bool)}
        if events.severity is not None:
            chosen |= {grade: events.severity >= grade for grade in range(1, len(events.severities))}
        if events.serious is not None:
            chosen["serious"] = events.serious == 1
        if events.fatal is not None:
            chosen["fatal"] = events.fatal
        lines = {key: np.bincount(events.patient[rows], minlength=cohort.count) > 0 for key, rows in chosen.items()}
    if (died := deaths(cohort)) is not None:
        lines["deaths"] = died
    counts = np.array([groups.counts(members) for members in lines.values()], dtype=np.int64)
    return _with_pairs(_tally(list(lines), groups, counts.reshape(-1, len(groups.masks))), partial(overview, cohort))
