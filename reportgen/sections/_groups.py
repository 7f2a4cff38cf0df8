"""The columns of a table of patients: the arms in a closed report, and everyone together in an open one."""

import re
from dataclasses import dataclass

import numpy as np

from reportgen.analysis._look import Look
from reportgen.blocks import _format as fmt
from reportgen.data._cohort import Cohort, Variable
from reportgen.data._columns import Labels
from reportgen.sections._views import Analysis
from reportgen.stats._numerics import Mask


@dataclass(frozen=True, repr=False)
class Groups:
    names: tuple[str, ...] = ()
    masks: tuple[Mask, ...] = ()

    @staticmethod
    def pooled(cohort: Cohort | None) -> "Groups":
        return Groups(("All patients",), (np.ones(cohort.count, bool),)) if cohort else Groups()

    @property
    def sizes(self) -> list[int]:
        return [int(mask.sum()) for mask in self.masks]

    @property
    def headings(self) -> list[str]:
        return [f"{name} (n\u00a0=\u00a0{size:,})" for name, size in zip(self.names, self.sizes, strict=True)]

    def with_total(self) -> "Groups":
        return Groups((*self.names, "All"), (*self.masks, np.ones_like(self.masks[0]))) if len(self.masks) > 1 else self

    def counts(self, rows: Mask) -> list[int]:
        return [int((rows & mask).sum()) for mask in self.masks]

    def shares(self, rows: Mask) -> list[str]:
        return [fmt.count_share(count, size) for count, size in zip(self.counts(rows), self.sizes, strict=True)]


def arms_of(analysis: Analysis, look: Look | None = None) -> Groups:
    """Treatment, then control."""
    words, patients = analysis.words, (look or analysis.now).patients
    if patients is None:
        return Groups()
    count = words.scale.measure.arms
    return Groups((words.treatment, words.control)[:count], (patients.treated, ~patients.treated)[:count])


def natural_order(text: str) -> list[tuple[int, str]]:
    """So that site 9 comes before site 10."""
    return [(int(digits[:30] or 0), rest) for digits, rest in re.findall(r"([0-9]*)([^0-9]*)", text.casefold())]


def categories_of(labels: Labels) -> list[tuple[str, Mask]]:
    return [
        (level, labels == level)
        for level in sorted(set(labels) - {""}, key=lambda level: (natural_order(level), level))
    ]


def levels_of(variable: Variable) -> list[tuple[str, Mask]]:
    if variable.levels is not None:
        return categories_of(variable.levels)
    assert variable.numbers is not None
    return [
        (fmt.as_given(value), variable.numbers == value)
        for value in np.unique(variable.numbers[~variable.missing]).tolist()
    ]
