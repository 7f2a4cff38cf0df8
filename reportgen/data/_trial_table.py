"""A portfolio's table, with a row for each trial."""

import difflib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from reportgen.data._columns import Columns
from reportgen.data.formats import fold
from reportgen.errors import InputError, Problem
from reportgen.trial import MOST_TRIALS, NUMBER_COLUMNS, WORD_COLUMNS, FileSpec

_KNOWN = ("title", *WORD_COLUMNS, *NUMBER_COLUMNS)


@dataclass(frozen=True)
class TrialRow:
    """`cells` are those that are filled, by column. They are None if one could not be read."""

    number: int
    id: str
    title: str
    cells: dict[str, str | float] | None


def read_trial_table(path: Path, spec: FileSpec) -> tuple[list[TrialRow], list[Problem]]:
    """Every row, and the problems of their cells. Raises `InputError` if the file as a whole will not do."""
    id_column = spec.id or "id"
    columns = Columns(path, spec, "portfolio.table", [id_column], _KNOWN)
    numbers = columns.rows.tolist()
    if len(numbers) > MOST_TRIALS:
        raise InputError(Problem(str(path), f"the table has more than the limit of {MOST_TRIALS:,} trials"))
    if misspelt := list(_misspelt(columns)):
        raise InputError(*misspelt)

    cells: list[dict[str, str | float]] = [{} for _ in numbers]
    for name in filter(columns.has, WORD_COLUMNS):
        for row, text in zip(cells, columns.categories(name), strict=True):
            if not columns.is_missing(name, text):
                row[name] = text if name == "endpoint" else fold(text).replace(" ", "_")
    unread = set()
    for name in filter(columns.has, NUMBER_COLUMNS):
        for at, (text, value) in enumerate(zip(columns.texts(name), columns.numbers(name).tolist(), strict=True)):
            if not math.isnan(value):
                cells[at][name] = value
            elif columns.problems and not columns.is_missing(name, text):
                unread.add(at)

    ids = _texts(columns, id_column)
    titles = _texts(columns, "title") if columns.has("title") else ids
    columns.complain(id_column, [at for at, text in enumerate(ids) if not text], "the trial's id is empty")
    doubts = [Problem(str(path), f"{query.text} {query.remedy}") for query in columns.queries]
    rows = [
        TrialRow(number, ids[at], titles[at] or ids[at], None if at in unread else cells[at])
        for at, number in enumerate(numbers)
    ]
    return rows, [*columns.problems, *doubts]


def _texts(columns: Columns, name: str) -> list[str]:
    labels = columns.value_labels(name)
    return [str(labels.get(text, text)) for text in columns.texts(name)]


def _misspelt(columns: Columns) -> Iterator[Problem]:
    """Other columns are passed over, but a misspelt `benefit` would turn a result round in silence."""
    absent = [name for name in _KNOWN if not columns.has(name)]
    for heading in columns.table.header:
        if not columns.has(heading) and (near := difflib.get_close_matches(fold(heading), absent, 1, 0.85)):
            cause = f"the column {heading!r} would not be read; call it {near[0]!r}, or something less like that"
            yield Problem(columns.table.file, cause)
