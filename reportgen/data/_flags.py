"""A flag of the trial file: a yes-or-no column, or a filter."""

from collections.abc import Sequence

import numpy as np

from reportgen._query import Query
from reportgen.data._columns import Columns
from reportgen.data._deaths import hints_at_death, is_otherwise
from reportgen.data._files import fold
from reportgen.data._records import Records
from reportgen.stats._numerics import Integers, Mask
from reportgen.trial._data_spec import Flag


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
        if len(missed := _other_deaths(columns, name, values, matched)):
            text = f"The column {name} has a word that may mean death, but is not counted as {what}."
            columns.doubt(Query(f"{key}-not-understood", text, remedy), name, missed.tolist())
        elif len(records) and not matched.any() and not _plainly_none(columns, name, values):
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
