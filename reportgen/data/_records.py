"""A file's records, their flags, and how they are joined to the subjects.

Each record is one row, except in REDCap's long export, where a patient's fields lie on several.
"""

import copy
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from reportgen._query import Query
from reportgen.data._cohort import hints_at_death, is_otherwise
from reportgen.data._columns import Columns
from reportgen.data.formats._table import StoredMoment, fold
from reportgen.stats import Array, Dates, Integers, Mask
from reportgen.trial import Filter, Flag, values_kept

# Each as the raw export heads it, and as the one with labels does.
INSTRUMENT = ("redcap_repeat_instrument", "Repeat Instrument")
_EVENT, _LABELLED_EVENT = "redcap_event_name", "Event Name"
REDCAP = (_EVENT, _LABELLED_EVENT, *INSTRUMENT)
UNTICKED = ("0", "unchecked")
DERIVED = "DTYPE"
_CLOCK = re.compile(r"[T :](\d\d?):(\d\d)(?::[\d.,]+)? ?([AP]M)? ?(?:Z|UTC|[+-]\d\d:?\d\d)?$", re.IGNORECASE)


def is_redcap(columns: Columns) -> bool:
    """Any file may have a column called Event Name, so that needs a second sign: a form's status, or a checkbox."""
    if any(map(columns.has, (_EVENT, *INSTRUMENT))):
        return True
    headings = map(fold, columns.table.header)
    return columns.has(_LABELLED_EVENT) and any(name == "complete?" or is_checkbox(name) for name in headings)


def _has_row_for_each_visit(columns: Columns, id_column: str, fields: Iterable[str]) -> bool:
    """As a labelled export of a few chosen fields has, with the visit's name straight after the id."""
    start = [fold(name) for name in columns.table.header[:2]]
    if start != [fold(id_column), fold(_LABELLED_EVENT)] or start[1] in map(fold, fields):
        return False
    visits = zip(columns.texts(id_column), columns.texts(_LABELLED_EVENT), strict=True)
    return len(set(visits)) == len(columns.kept)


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
        self.sources: dict[str, Integers] = {}

    @staticmethod
    def by_patient(columns: Columns, id_column: str, names: Iterable[str | None]) -> "Records":
        """In a REDCap export, each of these fields is taken from whichever of the patient's rows has it."""
        records, fields = Records(columns), dict.fromkeys(filter(None, names))
        if not (is_redcap(columns) or _has_row_for_each_visit(columns, id_column, fields)):
            return records
        positions: dict[str | int, list[int]] = {}
        for position, patient in enumerate(columns.texts(id_column)):
            positions.setdefault(patient.casefold() or position, []).append(position)
        for name in fields:
            if fold(name) != fold(id_column):
                records.sources[fold(name)] = columns.kept[_filled(columns, name, positions.values())]
        further = np.ones(len(columns.kept), bool)
        further[[own[0] for own in positions.values()]] = False
        columns.leave_out(further, "merged")
        return records

    def __len__(self) -> int:
        return len(self.columns.kept)

    def field(self, name: str) -> Columns:
        """The rows that hold this field, so that an error names the right one."""
        view = copy.copy(self.columns)
        view.kept = self.sources.get(fold(name), view.kept)
        return view

    def leave_out(self, rows: Mask, reason: str) -> None:
        self.columns.leave_out(rows, reason)
        self.sources = {name: sources[~rows] for name, sources in self.sources.items()}

    def pick(self, chosen: Integers) -> None:
        """For looking records up again, once they have been accounted for."""
        self.columns.kept = self.columns.kept[chosen]
        self.sources = {name: rows[chosen] for name, rows in self.sources.items()}

    def matching(self, conditions: Filter) -> Mask:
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


@dataclass(frozen=True)
class Roster:
    """`included` gives each analysed patient's index. `everyone` is None if the subjects could not be read.

    `first_dose` has each one's day and minute, if any first dose has a time.
    """

    included: dict[str, int]
    everyone: set[str] | None
    first_dose: tuple[Dates, Array] | None = None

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
        records.leave_out(patient < 0, "patient_left_out")
        return patient[patient >= 0]


def may_be_derived(columns: Columns) -> bool:
    """Whether the file marks ADaM's copies and imputations, and its filter has not chosen among them."""
    return columns.has(DERIVED) and fold(DERIVED) not in map(fold, columns.spec.where)


def minutes_of_day(columns: Columns, name: str) -> Array:
    """NaN where a date has no time. Midnight is what programs write for none."""

    def minute(text: str) -> float:
        if isinstance(text, StoredMoment):
            return text.minute
        if not (clock := _CLOCK.search(text)):
            return np.nan
        hour = int(clock[1]) % 12 + 12 * (clock[3].upper() == "PM") if clock[3] else int(clock[1])
        return 60 * hour + int(clock[2]) or np.nan

    return np.array([minute(text) for text in columns.texts(name)], float)


def is_yes(columns: Columns, name: str) -> Mask:
    return columns.matching({name: ("yes",)})


def is_no(columns: Columns, name: str) -> Mask:
    return columns.matching({name: ("no",)})


def is_blank(columns: Columns, name: str) -> Mask:
    return np.asarray(columns.categories(name) == "", dtype=bool)


def read_flag(records: Records, flag: Flag, key: str, what: str) -> Integers:
    """1 for yes, 0 for no, -1 for not stated. `what` is the thing flagged, in the reader's words."""
    if isinstance(flag, str):
        return records.field(flag).flags(flag)
    for name, values in flag.items():
        columns = records.field(name)
        matched, remedy = columns.matching({name: values}), f"Check the values in {columns.key}.{key}."
        if len(missed := _other_deaths(columns, name, values_kept(values), matched)):
            text = f"The column {name} has a word that may mean death, but is not counted as {what}."
            columns.doubt(Query(f"{key}-not-understood", text, remedy), name, missed.tolist())
        elif len(records) and not matched.any() and not _plainly_none(columns, name, values_kept(values)):
            text = f"No row of the column {name} has the value that marks {what}, so none is counted."
            columns.doubt(Query(f"{key}-matches-nothing", text, remedy), name)
    return records.matching(flag).astype(np.int64)


def _other_deaths(columns: Columns, name: str, values: Sequence[str], matched: Mask) -> Integers:
    if not any(map(hints_at_death, values)):
        return np.zeros(0, np.int64)
    labels = columns.categories(name)
    hints = set(filter(hints_at_death, set(labels)))
    return np.flatnonzero(np.array([label in hints for label in labels], dtype=bool) & ~matched)


def _plainly_none(columns: Columns, name: str, values: Sequence[str]) -> bool:
    """Whether the column shows that the value is a possible one, which nobody has yet."""
    labels = columns.table.value_labels.get(fold(name), {})
    if {fold(value) for value in values} & {fold(text) for pair in labels.items() for text in pair}:
        return True
    if (is_no(columns, name) | is_blank(columns, name)).all():
        return True
    return any(map(hints_at_death, values)) and all(map(is_otherwise, set(columns.categories(name))))
