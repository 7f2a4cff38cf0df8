"""Who was screened and not randomised, and who is outside each population."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reportgen.analysis._load import Analysis
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.blind._pooled import PooledTrial
from reportgen.stats import Mask
from reportgen.trial import Filter, lineage


@dataclass(frozen=True)
class Screening:
    """`excluded` is by the reasons that were typed, which may not cover everyone."""

    screened: int
    randomised: int
    excluded: dict[str, int]
    is_typed: bool

    @property
    def unexplained(self) -> int:
        return self.screened - self.randomised - sum(self.excluded.values())


def screening_of(trial: TrialAtLook | PooledTrial) -> Screening | None:
    """The look's typed counts come before the data's. With no patient data, all who are not excluded are randomised."""
    cohort, typed = trial.cohort, trial.whole.looks[-1].flow if trial.whole.looks else None
    if typed:
        randomised = cohort.all_randomised if cohort else typed.screened - sum(typed.excluded.values())
        return Screening(typed.screened, randomised, typed.excluded, is_typed=True)
    if cohort is None:
        return None
    return Screening(cohort.all_randomised + (cohort.only_screened or 0), cohort.all_randomised, {}, is_typed=False)


@dataclass(frozen=True, repr=False)
class Outside:
    """The patients whom an endpoint or an analysis leaves out, since they fail one of its `filters`."""

    name: str
    filters: tuple[Filter, ...]
    patients: Mask


def outside_populations(trial: TrialAtLook | PooledTrial) -> list[Outside]:
    """Of the populations that this view may know."""
    cohort, whole = trial.cohort, trial.whole
    if cohort is None:
        return []
    found = []
    for key, spec in whole.endpoints.items():
        keys = [name for name in lineage(whole, key) if name in whole.endpoints and whole.endpoints[name].population]
        if spec.population and set(keys) <= (cohort.populations or {}).keys():
            filters = tuple(whole.endpoints[name].population for name in keys)
            found.append(Outside(spec.name, filters, ~cohort.in_populations(keys)))
    return [*found, *_outside_analyses(trial)] if isinstance(trial, Analysis) else found


def _outside_analyses(trial: Analysis) -> Iterator[Outside]:
    """Only where the analysis has every arm and control, so that its population is the one reason to be left out."""
    whole, everyone = trial.whole, trial.enrolled
    if everyone is None or any(arm.opened for arm in whole.treatment_arms.values()):
        return
    for key in dict.fromkeys(each.key for each in trial.variants if each.spec.population):
        arms = [each for each in trial.variants if each.key == key and each.main.is_current]
        inside = [each.patients.ids for each in arms if each.patients]
        if len(inside) == len(whole.treatment_arms) and not any(look.dropped for look in whole.looks):
            names = [name for name in lineage(whole, arms[0].spec.endpoint) if name in whole.endpoints]
            filters = (arms[0].spec.population, *(whole.endpoints[name].population for name in names))
            ids = set(np.concatenate(inside))
            yield Outside(arms[0].name, filters, np.array([patient not in ids for patient in everyone.ids], bool))
