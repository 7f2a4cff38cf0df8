"""Adverse events counted as patients, not as rows."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reportgen.blocks import _format as fmt
from reportgen.data._cohort import AdverseEvents, Cohort
from reportgen.sections._groups import Groups
from reportgen.stats._numerics import Array, Integers, Mask
from reportgen.stats.estimation import difference_interval


@dataclass(frozen=True, repr=False)
class Tally:
    """Patients affected: a row for each name, a column for each group. `worst` splits them by worst severity."""

    names: list[Any]
    groups: Groups
    counts: Integers
    worst: Integers | None
    limits: Array | None

    @property
    def differences(self) -> Array:
        sizes = np.maximum(self.groups.sizes, 1)
        return self.counts[:, 0] / sizes[0] - self.counts[:, -1] / sizes[-1]

    def commonest(self) -> list[int]:
        totals = self.counts.sum(axis=1).tolist()
        return sorted(range(len(totals)), key=lambda row: (-totals[row], self.names[row]))

    def shares(self, row: int) -> list[str]:
        return [
            fmt.count_share(int(count), size) for count, size in zip(self.counts[row], self.groups.sizes, strict=True)
        ]

    def difference(self, row: int) -> list[str]:
        """The cell for the risk difference, if there are two arms."""
        if self.limits is None:
            return []
        middle, low, high = (fmt.number(100 * value, 1) for value in (self.differences[row], *self.limits[row]))
        return [f"{middle} ({low} to {high})"]

    @property
    def difference_heading(self) -> list[str]:
        return [] if self.limits is None else ["Difference, points (95% interval)"]

    def values(self, row: int) -> dict[str, object]:
        if len(self.groups.names) == 1:
            return {"patients": self.counts[row, 0]}
        return {
            "treatment": self.counts[row, 0],
            "control": self.counts[row, 1],
            "difference_ci": None if self.limits is None else self.limits[row],
        }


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
    return _tally(list(rows), groups, worst.sum(axis=2), None if events.severity is None else worst)


def overview(cohort: Cohort, groups: Groups) -> tuple[Tally, list[str]]:
    """The headline rows, by their keys in results.json, and what to call each."""
    events, lines = cohort.adverse_events, dict[str, tuple[str, Mask]]()

    def having(chosen: Mask) -> Mask:
        assert events is not None
        return np.bincount(events.patient[chosen], minlength=cohort.count) > 0

    if events is not None:
        lines["any_event"] = "Any adverse event", having(np.ones(len(events.patient), bool))
        if events.severity is not None:
            for grade, name in list(enumerate(events.severities))[1:]:
                level = f"grade {name}" if name.isdigit() else name.lower()
                lines[f"severity {name}"] = (
                    f"Any event rated {level}{' or worse' * (grade < len(events.severities) - 1)}",
                    having(events.severity >= grade),
                )
        if events.serious is not None:
            lines["serious"] = "Any serious adverse event", having(events.serious == 1)
        if events.fatal is not None:
            lines["fatal"] = "Any fatal adverse event", having(events.fatal)
    if cohort.death_date is not None:
        lines["deaths"] = "Died", ~np.isnat(cohort.death_date)
    elif cohort.disposition is not None:
        died = np.array([text.casefold() in ("death", "died", "dead") for text in cohort.disposition], dtype=bool)
        lines |= {"deaths": ("Died, by their disposition", died)} if died.any() else {}
    counts = np.array([groups.counts(members) for _, members in lines.values()], dtype=np.int64).reshape(
        -1, len(groups.masks)
    )
    return _tally(list(lines), groups, counts), [name for name, _ in lines.values()]
