"""Sets of patients: the arms, everyone together, or the levels of a column."""

import re
from dataclasses import dataclass, replace

import numpy as np

from reportgen.data._cohort import Variable
from reportgen.stats._numerics import Labels, Mask


@dataclass(frozen=True, repr=False)
class Groups:
    """The columns of a table of patients. Of arms, control comes last.

    `concurrent` has, for each treatment, the controls randomised while it was open. Without it, that is all of them.
    """

    names: tuple[str, ...] = ()
    masks: tuple[Mask, ...] = ()
    keys: tuple[str, ...] = ("treatment", "control")
    concurrent: tuple[Mask, ...] = ()

    @property
    def pairs(self) -> list["Groups"]:
        """Each treatment, with the controls that it may be compared with."""
        controls = self.concurrent or self.masks[-1:] * (len(self.masks) - 1)
        return [
            Groups((self.names[place], self.names[-1]), (self.masks[place], members), (self.keys[place], "control"))
            for place, members in enumerate(controls)
        ]

    @property
    def partly_concurrent(self) -> list["Groups"]:
        """The pairs that lack some of the controls."""
        return [pair for pair in self.pairs if pair.sizes[1] < self.masks[-1].sum()]

    @property
    def is_several(self) -> bool:
        """More than one treatment with all of its controls."""
        return len(self.names) > 2 or bool(self.concurrent and self.partly_concurrent)

    @property
    def sizes(self) -> list[int]:
        return [int(mask.sum()) for mask in self.masks]

    def with_total(self) -> "Groups":
        return Groups((*self.names, "All"), (*self.masks, np.ones_like(self.masks[0]))) if len(self.masks) > 1 else self

    def among(self, rows: Mask) -> "Groups":
        masks, concurrent = tuple(mask & rows for mask in self.masks), tuple(mask & rows for mask in self.concurrent)
        return replace(self, masks=masks, concurrent=concurrent)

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
