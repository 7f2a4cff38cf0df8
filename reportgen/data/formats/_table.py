"""What every reader of a data file gives: columns of text, each cell with its row number."""

import datetime
import math
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import islice
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

from reportgen._text import CONTROL_CHARACTERS, Decoded, decode, suggestion
from reportgen.errors import InputError, Problem
from reportgen.trial import FileSpec

MAX_ROWS = 2_000_000
MAX_COLUMNS = 5_000
HEADER_WITHIN = 50
_BATCH = 250
# Stands in a cell whose formula was saved without its result.
UNCALCULATED = "#UNCALCULATED"

Rows = Iterator[tuple[int, Sequence[Any]]]


class StoredNumber(str):
    """A cell that the file holds as a number, so that its point is a decimal point."""

    @cached_property
    def value(self) -> float:
        return float(self)


class StoredMoment(str):
    """A cell that the file holds as a date and time. It reads as its day, and keeps the `minute` of that day."""

    __slots__ = ("minute",)
    minute: int


@dataclass
class RawTable:
    """The columns that were asked for and found, by `fold`ed name, with what the file says of them.

    `origin` is the program whose way of counting days the file implies, or else text. `guessed_code_page` says
    that nothing named the encoding, and that the text was taken for Windows-1252. `durations` are the columns
    that the file stores as lengths of time, which are given in days.
    """

    file: str
    origin: str
    header: list[str]
    rows: list[int] = field(default_factory=list)
    columns: dict[str, list[str]] = field(default_factory=dict)
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    durations: set[str] = field(default_factory=set)
    separator: str = ""
    guessed_code_page: bool = False
    problems: list[Problem] = field(default_factory=list)


class Header(NamedTuple):
    """A row that may be the header: how many of the wanted columns it names, and how many cells it fills."""

    found: int
    width: int
    row: int


@dataclass(frozen=True)
class Request:
    """The `wanted` columns find the header, and the `loaded` ones are read. `key` is the block that holds `spec`."""

    file: str
    spec: FileSpec
    key: str
    wanted: set[str]
    loaded: set[str]

    def refusal(self, cause: str, line: int | None = None) -> InputError:
        return InputError(Problem(self.file, cause, line))

    def decode(self, raw: bytes, *, cells: bool = False) -> Decoded:
        return decode(raw, self.file, self.spec.encoding, f"name it in {self.key}.encoding", cells=cells)

    def check_size(self, rows: int, columns: int) -> None:
        for count, limit, what in ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns")):
            if count > limit:
                raise self.refusal(f"the table has more than the limit of {limit:,} {what}")

    def named(self, parts: Sequence[str], kind: str) -> list[str]:
        """The sheets or members of a file that the key called `kind` allows."""
        name = getattr(self.spec, kind)
        allowed = [part for part in parts if name is None or fold(part) == fold(name)]
        if not allowed and name:
            raise self.refusal(f"there is no {kind} {name!r}; {suggestion(name, parts)}")
        if not allowed:
            raise self.refusal(f"the file has no {kind}")
        return allowed

    def best(self, found: Mapping[str, int], kind: str) -> str:
        """The one sheet or member in which most of the wanted columns were found."""
        most = max(found.values())
        best = [part for part, count in found.items() if count == most]
        if len(best) > 1 and most:
            raise self.refusal(f"the {kind}s {' and '.join(best)} have these columns; choose one in {self.key}.{kind}")
        return best[0]

    def found_in(self, header: Iterable[Any]) -> int:
        return len(self.wanted & {fold(_cell(name)) for name in header})

    def best_header(self, rows: Iterable[tuple[int, Sequence[Any]]]) -> Header:
        """Of the first rows, the earliest with the most wanted columns and, after that, the most cells."""
        declared = self.spec.header_row
        candidates = [
            Header(self.found_in(row), sum(cell != "" for cell in row), number)
            for number, row in islice(rows, declared or HEADER_WITHIN)
            if declared in (None, number)
        ]
        return max(candidates, key=attrgetter("found", "width"), default=Header(0, 0, declared or 1))

    def places(self, table: RawTable, header_row: int | None = None) -> dict[str, int]:
        """Where in the header each column to be loaded stands."""
        folded = [fold(name) for name in table.header]
        self.check_size(0, len(folded))
        places = {name: folded.index(name) for name in sorted(self.loaded) if name in folded}
        for name in places:
            if folded.count(name) > 1:
                table.problems.append(Problem(table.file, f"two columns are called {name!r}", header_row))
        return places


def fold(text: str) -> str:
    return unicodedata.normalize("NFC", " ".join(text.split())).casefold()


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float | Decimal) and math.isfinite(value):
        return StoredNumber(int(value) if value == int(value) else value)
    if isinstance(value, datetime.datetime) and (value.hour or value.minute):
        moment = StoredMoment(value.isoformat()[:10])
        moment.minute = 60 * value.hour + value.minute
        return moment
    return value.isoformat()[:10] if isinstance(value, datetime.date) else str(value)


def _tidy(value: Any) -> str:
    text = _cell(value)
    if type(text) in (StoredNumber, StoredMoment) or (text.isascii() and text.isalnum()):
        return text
    return unicodedata.normalize("NFC", " ".join(CONTROL_CHARACTERS.sub(" ", text).replace("\u200b", "").split()))


class _Tidy(dict[Any, str]):
    """Tidies each distinct value once."""

    def __missing__(self, value: Any) -> str:
        self[value] = text = _tidy(value)
        return text


def tidied(cells: Iterable[Any]) -> list[str]:
    return list(map(_Tidy().__getitem__, cells))


def from_rows(table: RawTable, rows: Rows, header_row: int, request: Request) -> RawTable:
    """Fill a table from a grid of cells, in which the header may have other rows above it."""
    table.header = tidied(next((row for number, row in rows if number == header_row), []))
    places = request.places(table, header_row)
    table.columns = {name: [] for name in places}
    tidy, body = {name: _Tidy().__getitem__ for name in places}, _body(table, rows)
    # A few rows at a time, so that equal cells share one text and the rest of each row is let go.
    while places and (batch := list(islice(body, _BATCH))):
        for name, place in places.items():
            table.columns[name].extend(map(tidy[name], map(itemgetter(place), batch)))
    return table


def _body(table: RawTable, rows: Rows) -> Iterator[Sequence[Any]]:
    """The rows that have cells and fit the header. The table takes their numbers, and the faults of the others."""
    size = len(table.header)
    width = max((index + 1 for index, name in enumerate(table.header) if name), default=0)
    for number, row in rows:
        if not (row and _cell(row[0]).strip()) and not any(_cell(cell).strip() for cell in row):
            continue
        if len(row) < width or (len(row) > size and any(cell.strip() for cell in row[size:])):
            cause = f"the row has {len(row)} cells where the header has {size}; check its separators and quotes"
            table.problems.append(Problem(table.file, cause, place=f"row {number}"))
            if len(table.problems) > 100:
                raise InputError(*table.problems, Problem(table.file, "later rows were not read"))
            continue
        table.rows.append(number)
        yield row


def add_column(table: RawTable, name: str, values: Iterable[Any], label: str | None) -> None:
    """For files that store whole columns, whose rows are numbered from 1."""
    table.columns[name] = tidied(values)
    if not table.rows:
        table.rows = list(range(1, len(table.columns[name]) + 1))
    if text := _tidy(label):
        table.labels[name] = text
