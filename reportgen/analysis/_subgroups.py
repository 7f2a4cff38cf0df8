"""The comparison within the levels of a baseline column."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._groups import levels_of
from reportgen.data import Variable
from reportgen.stats import Mask
from reportgen.stats.estimation import Arm, interaction_p

MOST_LEVELS = 20

Relation = Literal["is", "up_to", "over", "missing"]


@dataclass(frozen=True, repr=False)
class Level:
    relation: Relation
    value: str | float
    arms: list[Arm]
    estimate: float | None
    interval: tuple[float, float] | None


def _split(variable: Variable) -> list[tuple[Relation, str | float, Mask]]:
    """A measurement is split at its median."""
    numbers = variable.numbers
    if numbers is None or len(np.unique(numbers[~variable.missing])) <= 5:
        return [("is", *level) for level in levels_of(variable)]
    middle = float(np.nanmedian(numbers))
    return [("up_to", middle, numbers <= middle), ("over", middle, numbers > middle)]


def within_levels(comparison: Comparison, variable: Variable) -> tuple[list[Level], float | None] | None:
    """Each level's result, and the p-value for interaction; None if there are too many levels."""
    parts = _split(variable)
    if len(parts) > MOST_LEVELS:
        return None
    if variable.missing.any():
        parts.append(("missing", "", variable.missing))
    levels, fits = [], []
    for relation, value, members in parts:
        look = comparison.refit(members, tested=False)
        levels.append(Level(relation, value, list(look.arms), look.estimate, look.model_interval))
        if relation != "missing":
            fits.append(look.fit)
    return levels, interaction_p(fits)
