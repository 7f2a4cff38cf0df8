"""The comparison within the levels of a baseline column."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from reportgen.analysis._groups import levels_of
from reportgen.analysis._look import on_internal_scale, sample_of
from reportgen.analysis._trial import TrialAtLook
from reportgen.data._cohort import Variable
from reportgen.stats._numerics import Mask
from reportgen.stats.estimation import Arm
from reportgen.stats.estimation._interaction import interaction_p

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


def within_levels(trial: TrialAtLook, variable: Variable) -> tuple[list[Level], float | None] | None:
    """Each level's result, and the p-value for interaction; None if there are too many levels."""
    patients, scale, parts = trial.now.patients, trial.plan.scale, _split(variable)
    assert patients is not None and patients.cohort.outcomes is not None
    if len(parts) > MOST_LEVELS:
        return None
    if variable.missing.any():
        parts.append(("missing", "", variable.missing))
    levels, fits = [], []
    for relation, value, members in parts:
        # No margin is tested within a level, so its interval is the usual one.
        fit = scale.measure.compare_patients(sample_of(patients, trial.study, members), 0.0)
        arms = [scale.measure.summarise(patients.cohort.outcomes, members & arm) for arm in trial.arms.masks]
        levels.append(Level(relation, value, arms, *on_internal_scale(fit, scale)))
        if relation != "missing":
            fits.append(fit)
    return levels, interaction_p(fits)
