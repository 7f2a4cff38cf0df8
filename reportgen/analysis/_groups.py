"""Sets of patients: the arms, everyone together, or the levels of a column."""

import re
from dataclasses import dataclass

import numpy as np

from reportgen.data._cohort import Variable
from reportgen.stats._numerics import Labels, Mask


@dataclass(frozen=True, repr=False)
class Groups:
    """The columns of a table of patients."""

    names: tuple[str, ...] = ()
    masks: tuple[Mask, ...] = ()

    @property
    def sizes(self) -> list[int]:
        return [int(mask.sum()) for mask in self.masks]

    def with_total(self) -> "Groups":
        return Groups((*self.names, "All"), (*self.masks, np.ones_like(self.masks[0]))) if len(self.masks) > 1 else self

    def among(self, rows: Mask) -> "Groups":
        return Groups(self.names, tuple(mask & rows for mask in self.masks))

    def counts(self, rows: Mask) -> list[int]:
        return self.among(rows).sizes


def _natural_order(text: str) -> tuple[list[tuple[int, str]], str]:
    """So that site 9 comes before site 10."""
    return [(int(digits[:30] or 0), rest) for digits, rest in re.findall(r"([0-9]*)([^0-9]*)", text.casefold())], text


def categories_of(labels: Labels) -> list[tuple[str, Mask]]:
    return [(level, labels == level) for level in sorted(set(labels) - {""}, key=_natural_order)]


def levels_of(variable: Variable) -> list[tuple[str | float, Mask]]:
    if variable.levels is not None:
        return [*categories_of(variable.levels)]
    return [(value, variable.values == value) for value in np.unique(variable.values[~variable.missing]).tolist()]
