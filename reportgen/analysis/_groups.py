"""Sets of patients: an arm, a comparison, everyone together, or the levels of a column."""

import re
from dataclasses import dataclass, replace

import numpy as np

from reportgen.data import CONTROL, EXCLUDED, TREATMENT, Patients, Variable
from reportgen.stats import Labels, Mask
from reportgen.trial import Question, Study, lineage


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


def patients_of(everyone: Patients, study: Study, question: Question) -> Patients:
    """Those in the endpoint's population, on the arm or randomised to control while it was open."""
    cohort, keys = everyone.cohort, lineage(study, question.endpoint)
    keep, treated, received = cohort.in_populations(keys), everyone.treated, everyone.received
    if everyone.arm is not None:
        code = 1 + list(study.treatment_arms).index(question.arm)
        treated = everyone.arm == code
        if received is not None:
            received = np.where(received == code, TREATMENT, np.where(received > CONTROL, EXCLUDED, received))
        keep &= treated | ((everyone.arm == 0) & _while_open(everyone, study, question.arm, treated))
    cohort = replace(cohort, outcomes=cohort.outcomes_of(keys[-1]), further=None, populations=None, measurements=None)
    everyone = replace(everyone, arm=None, received=None if received is None else received[keep])
    return replace(everyone, cohort=cohort.among(keep), treated=treated[keep], ids=everyone.ids[keep])


def _while_open(everyone: Patients, study: Study, key: str, treated: np.ndarray) -> np.ndarray:
    arm, dates = study.treatment_arms[key], everyone.cohort.randomised
    if dates is None:
        return np.ones(len(treated), bool)
    first, last = (np.datetime64(day or "NaT", "D") for day in (arm.opened, arm.closed))
    if arm.closed is None and any(key in look.dropped for look in study.looks) and treated.any():
        last = np.nanmax(dates[treated])  # patients enter until the committee has met, which is after the cut-off
    return ~(dates < first) & ~(dates > last)


def all_arms(everyone: Patients, study: Study, codes: np.ndarray | None = None) -> Groups:
    """`codes` put each patient in an arm, or in none. By default they are as randomised."""
    codes = everyone.codes if codes is None else codes
    arms, control = study.treatment_arms, codes == CONTROL
    return Groups(
        (*(arm.name for arm in arms.values()), study.trial.control),
        (*(codes == code for code in range(1, len(arms) + 1)), control),
        (*arms, "control"),
        tuple(control & _while_open(everyone, study, key, everyone.codes == code) for code, key in enumerate(arms, 1)),
    )
