"""Joining another file's rows to the subjects."""

from dataclasses import dataclass

import numpy as np

from reportgen.data._records import Records
from reportgen.stats._numerics import Integers


@dataclass(frozen=True)
class Roster:
    """`included` gives each analysed patient's index. `everyone` is None if the subjects could not be read."""

    included: dict[str, int]
    everyone: set[str] | None

    @staticmethod
    def unknown() -> "Roster":
        return Roster({}, None)

    @property
    def count(self) -> int:
        return max(self.included.values(), default=-1) + 1

    def join(self, records: Records, id_column: str, unique: str | None = None) -> Integers:
        """Each row's patient. The rows of patients whom the trial file leaves out are set aside."""
        columns = records.columns
        ids = columns.identifiers(id_column, unique=unique)
        if self.everyone is None:
            return np.zeros(len(ids), np.int64)
        orphans = [position for position, patient in enumerate(ids) if patient and patient not in self.everyone]
        columns.complain(id_column, orphans, "no patient in the subjects' file has this id")
        patient = np.array([self.included.get(patient, -1) for patient in ids], dtype=np.int64)
        records.keep(patient >= 0)
        return patient[patient >= 0]
