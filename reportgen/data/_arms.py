"""Each patient's arm, from the subjects' file or from the randomisation list."""

from dataclasses import dataclass

import numpy as np

from reportgen.data._columns import Columns
from reportgen.stats._numerics import Integers, Mask
from reportgen.trial._data_spec import ArmValues

# Further treatments count on from the first.
CONTROL, TREATMENT, EXCLUDED, UNSTATED = 0, 1, 1000, -1


def arm_codes(columns: Columns, name: str, arms: ArmValues, otherwise: int | None = None) -> Integers:
    meanings = dict(enumerate(arms._by_arm)) | {EXCLUDED: arms.exclude}
    return columns.codes(
        name, meanings, otherwise=otherwise, declared_in="declared in data.subjects.arms", discreet=True
    )


def _named(columns: Columns, id_column: str, positions: list[int]) -> str:
    """In order of id, since the rows' order could carry the arms."""
    ids = columns.texts(id_column)
    return ", ".join(sorted(ids[position] for position in positions)[:20])


@dataclass(frozen=True, repr=False)
class RandomisationList:
    columns: Columns
    id_column: str
    arms: dict[str, int]

    @staticmethod
    def read(columns: Columns, id_column: str, arm: str, values: ArmValues) -> "RandomisationList":
        ids = columns.identifiers(id_column, unique="one patient has more than one row")
        arms = arm_codes(columns, arm, values).tolist()
        return RandomisationList(columns, id_column, dict(zip(ids, arms, strict=True)))

    def join(self, subjects: Columns, id_column: str, everyone: set[str], undated: Mask) -> Integers:
        """The subjects' arms. A patient who is not listed and has no date of randomisation was only screened."""
        listed = [text.casefold() for text in self.columns.texts(self.id_column)]
        strangers = [position for position, patient in enumerate(listed) if patient and patient not in everyone]
        self.columns.complain(
            self.id_column,
            strangers,
            f"no patient in the subjects' file has this id: {_named(self.columns, self.id_column, strangers)}",
        )
        ids = [text.casefold() for text in subjects.texts(id_column)]
        unlisted = [at for at, patient in enumerate(ids) if patient and patient not in self.arms and not undated[at]]
        subjects.complain(
            id_column,
            unlisted,
            f"this patient is not in the randomisation list: {_named(subjects, id_column, unlisted)}",
        )
        return np.array([self.arms.get(patient, EXCLUDED) for patient in ids], dtype=np.int64)
