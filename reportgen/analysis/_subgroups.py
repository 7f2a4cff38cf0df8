"""The comparison within the levels of a baseline column."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from reportgen._numbers import as_given
from reportgen.analysis._groups import levels_of
from reportgen.analysis._look import Look
from reportgen.data import Variable
from reportgen.stats import Mask
from reportgen.stats.estimation import Arm, interaction_p

MOST_LEVELS = 20

Relation = Literal["is", "up_to", "over", "missing"]
_RELATIONS = {"is": "", "up_to": "Up to ", "over": "Over ", "missing": "Not recorded"}


@dataclass(frozen=True, repr=False)
class Level:
    relation: Relation
    value: str | float
    arms: list[Arm]
    estimate: float | None
    interval: tuple[float, float] | None

    @property
    def name(self) -> str:
        """On a page, and in results.json."""
        value = self.value if isinstance(self.value, str) else as_given(self.value)
        return _RELATIONS[self.relation] + value


@dataclass(frozen=True, repr=False)
class Subgroups:
    levels: list[Level]
    interaction_p: float | None

    @property
    def may_differ(self) -> bool:
        return self.interaction_p is not None and self.interaction_p < 0.05


def _split(variable: Variable) -> list[tuple[Relation, str | float, Mask]]:
    """A measurement is split at its median."""
    numbers = variable.numbers
    if numbers is None or len(np.unique(numbers[~variable.missing])) <= 5:
        return [("is", *level) for level in levels_of(variable)]
    middle = float(np.nanmedian(numbers))
    return [("up_to", middle, numbers <= middle), ("over", middle, numbers > middle)]


def subgroups_of(variable: Variable, refit: Callable[[Mask], Look]) -> Subgroups | None:
    """None if there are too many levels."""
    parts = _split(variable)
    if len(parts) > MOST_LEVELS:
        return None
    if variable.missing.any():
        parts.append(("missing", "", variable.missing))
    levels, fits = [], []
    for relation, value, members in parts:
        look = refit(members)
        levels.append(Level(relation, value, list(look.arms), look.estimate, look.interval_apart_from_test))
        if relation != "missing":
            fits.append(look.fit)
    return Subgroups(levels, interaction_p(fits))
