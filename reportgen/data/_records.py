"""A file's records. Each is one row, except in REDCap's long export, where a patient's fields lie on several."""

import copy
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from reportgen._query import Query
from reportgen.data._columns import Columns
from reportgen.data._files import fold
from reportgen.stats._numerics import Integers, Mask

# Each as the raw export heads it, and as the one with labels does.
INSTRUMENT = ("redcap_repeat_instrument", "Repeat Instrument")
REDCAP = ("redcap_event_name", "Event Name", *INSTRUMENT)
UNTICKED = ("0", "unchecked")


def is_redcap(columns: Columns) -> bool:
    return any(map(columns.has, REDCAP))


def is_checkbox(name: str) -> bool:
    return "___" in name or "(choice=" in fold(name)


def quietly(columns: Columns) -> Columns:
    """For cells that the trial file does not ask for: one that cannot be read is missing, and is no error."""
    view = copy.copy(columns)
    view.problems, view.queries = [], []
    return view


def doubt_rows(columns: Columns, query: Query, name: str, rows: Mask) -> None:
    if rows.any():
        columns.doubt(query, name, np.flatnonzero(rows).tolist())


class Records:
    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        self._sources: dict[str, Integers] = {}

    @staticmethod
    def by_patient(columns: Columns, id_column: str, names: Iterable[str | None]) -> "Records":
        """In a REDCap export, each of these fields is taken from whichever of the patient's rows has it."""
        records = Records(columns)
        if not is_redcap(columns):
            return records
        positions: dict[str | int, list[int]] = {}
        for position, patient in enumerate(columns.texts(id_column)):
            positions.setdefault(patient.casefold() or position, []).append(position)
        for name in dict.fromkeys(filter(None, names)):
            if fold(name) != fold(id_column):
                records._sources[fold(name)] = columns.kept[_filled(columns, name, positions.values())]
        columns.kept = columns.kept[[own[0] for own in positions.values()]]
        return records

    def __len__(self) -> int:
        return len(self.columns.kept)

    def field(self, name: str) -> Columns:
        """The rows that hold this field, so that an error names the right one."""
        view = copy.copy(self.columns)
        view.kept = self._sources.get(fold(name), view.kept)
        return view

    def keep(self, chosen: Mask | Integers) -> None:
        self.columns.kept = self.columns.kept[chosen]
        self._sources = {name: rows[chosen] for name, rows in self._sources.items()}

    def matching(self, conditions: Mapping[str, Sequence[str]]) -> Mask:
        passes = np.ones(len(self), bool)
        for name, values in conditions.items():
            passes &= self.field(name).matching({name: values})
        return passes


def _filled(columns: Columns, name: str, patients: Iterable[list[int]]) -> list[int]:
    texts, chosen, conflicts = [fold(text) for text in columns.texts(name)], [], []
    # REDCap writes an unticked box even where the form was never opened.
    empty = ("", *UNTICKED) if is_checkbox(name) else ("",)
    for positions in patients:
        filled = [at for at in positions if texts[at] not in empty] or [at for at in positions if texts[at]]
        if len({texts[at] for at in filled}) > 1:
            conflicts += filled
        chosen.append((filled or positions)[0])
    cause = f"one patient has different values on different rows; {columns.key}.where can pick the event"
    columns.complain(name, sorted(conflicts), cause)
    return chosen
