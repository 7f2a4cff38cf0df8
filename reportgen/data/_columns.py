"""Typed columns from a raw table. Every bad cell is recorded with its row and column, and none is dropped."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reportgen._query import Query, listed_rows
from reportgen._text import suggestion
from reportgen.data._dates import DateError, evident_order, parse_date, partial_date
from reportgen.data._files import fold, read_table
from reportgen.data._numbers import evident_marks, parse_number, reads_two_ways
from reportgen.errors import InputError, Problem
from reportgen.stats._numerics import Array, Dates, Integers, Labels
from reportgen.trial._data_spec import FileSpec

# For numbers, dates and statuses only: as a category, NA may be North America and None a severity.
_NO_VALUE = {"", ".", "na", "n/a", "nan", "null", "#n/a", "nat"}
_YES, _NO = ("y", "yes", "true", "1", "checked"), ("n", "no", "false", "0", "unchecked")
_ROWS_LISTED = 20


def _comparable(text: str) -> str:
    """1, 1.0 and 1,00 are one code; 01 is another."""
    whole, _, fraction = fold(text).replace(",", ".").partition(".")
    return whole if whole.lstrip("-").isdigit() and fraction in ("0", "00") else fold(text)


def _yes_or_no(text: str) -> int | None:
    word = _comparable(text)
    return 1 if word in _YES else 0 if word in _NO else None


class Columns:
    """The rows of one file that pass its `where`."""

    def __init__(
        self, path: Path, spec: FileSpec, key: str, wanted: Iterable[str | None], optional: Iterable[str | None] = ()
    ) -> None:
        """The `wanted` columns must be there; the `optional` ones are loaded if they are."""
        names = [*filter(None, wanted), *spec.where]
        self.spec, self.key = spec, key
        self.table = table = read_table(path, spec, names, key, [*filter(None, optional)])
        self.problems, self.queries = table.problems, list[Query]()
        absent = [name for name in dict.fromkeys(names) if fold(name) not in table.columns]
        if absent and not any(self.has(name) for name in names):
            cause = f"no header row has the column {absent[0]!r}; check {key}.file, or set its separator or header_row"
            raise InputError(Problem(table.file, cause))
        if absent:
            causes = [f"there is no column {name!r}; {suggestion(name, filter(None, table.header))}" for name in absent]
            raise InputError(*(Problem(table.file, cause, place=key) for cause in causes))
        self.kept = np.arange(len(table.rows))
        self._missing = {fold(text) for text in spec.missing}
        for name, values in spec.where.items():
            passes = self.matching({name: values})
            if len(passes) and not passes.any() and key != "data.adverse_events":
                raise InputError(
                    Problem(table.file, f"no row has {name} = {' or '.join(values)}", place=f"{key}.where")
                )
            self.keep(passes)

    def keep(self, mask: NDArray[np.bool_]) -> None:
        self.kept = self.kept[mask]

    def has(self, name: str) -> bool:
        """Whether a wanted or optional column was found."""
        return fold(name) in self.table.columns

    def label(self, name: str) -> str | None:
        """What the file itself calls a column."""
        return self.table.labels.get(fold(name))

    def texts(self, name: str) -> list[str]:
        cells = self.table.columns[fold(name)]
        return [cells[index] for index in self.kept.tolist()]

    def complain(self, name: str, positions: Iterable[int], cause: str, *, discreet: bool = False) -> None:
        """`discreet` is for the arm, where a full list or a count of rows would unblind."""
        rows = [self.table.rows[self.kept[position]] for position in positions]
        if not rows:
            return
        place = f"row {rows[0]} and others" if discreet and len(rows) > 3 else listed_rows(rows)
        self.problems.append(Problem(self.table.file, cause, place=f"{place}, column {name}"))

    @property
    def rows(self) -> Integers:
        return np.array(self.table.rows, dtype=np.int64)[self.kept]

    def doubt(self, query: Query, name: str = "", positions: Sequence[int] = ()) -> None:
        """Raise a query about these rows of a column, or about the whole file."""
        places = [
            Path(self.table.file).name,
            listed_rows(self.rows[list(positions)].tolist()) if len(positions) else "",
            name and f"column {name}",
        ]
        self.queries.append(replace(query, rows=", ".join(filter(None, places))))

    def _converted(self, name: str, convert: Callable[[str], Any], blank: Any, discreet: bool = False) -> list[Any]:
        """Each distinct text is converted once. `convert` raises ValueError with the cause."""
        texts, values, causes = self.texts(name), {}, {}
        for text in dict.fromkeys(texts):
            try:
                values[text] = convert(text)
            except ValueError as error:
                values[text], causes[text] = blank, str(error)
        places = defaultdict(list)
        # Hundreds of different bad values are one fault, such as the wrong column.
        first_of = {cause: text for text, cause in reversed(causes.items())}
        for position, text in enumerate(texts if causes else ()):
            if text in causes:
                places[first_of[causes[text]] if len(causes) > _ROWS_LISTED else text].append(position)
        for text, positions in places.items():
            shown = f"{text[:40]!r}" if text else "an empty cell"
            self.complain(name, positions, f"{shown} {causes[text]}", discreet=discreet)
        return [values[text] for text in texts]

    def _is_missing(self, text: str) -> bool:
        return text.casefold() in _NO_VALUE or text.casefold() in self._missing

    def codes(
        self,
        name: str,
        meanings: Mapping[int, Sequence[str]],
        *,
        missing: int | None = None,
        otherwise: int | None = None,
        declared_in: str = "",
        discreet: bool = False,
    ) -> NDArray[np.int64]:
        """The code of each row's declared meaning. A Stata value may be declared by its number or its label."""
        known = {_comparable(value): code for code, values in meanings.items() for value in values}
        labels = self.table.value_labels.get(fold(name), {})

        def convert(text: str) -> int:
            for spelling in (text, labels.get(text, text)):
                if _comparable(spelling) in known:
                    return known[_comparable(spelling)]
            if (fallback := missing if missing is not None and self._is_missing(text) else otherwise) is not None:
                return fallback
            expected = ", ".join(value for values in meanings.values() for value in values)
            raise ValueError(f"is not one of the values {declared_in} ({expected})")

        return np.array(self._converted(name, convert, -1, discreet), dtype=np.int64)

    def flags(self, name: str) -> NDArray[np.int64]:
        """1 for yes, 0 for no, -1 for missing."""

        def convert(text: str) -> int:
            if (answer := self._answer(name, text)) is not None:
                return answer
            if self._is_missing(text):
                return -1
            raise ValueError(f"is not one of the values for yes or no ({', '.join(_YES + _NO)})")

        return np.array(self._converted(name, convert, -1), dtype=np.int64)

    def _answer(self, name: str, text: str) -> int | None:
        """1 for yes and 0 for no. A label outranks its code."""
        return _yes_or_no(self.table.value_labels.get(fold(name), {}).get(text, text))

    def matching(self, conditions: Mapping[str, Sequence[str]]) -> NDArray[np.bool_]:
        """The rows with one of the values in every column. The empty text stands for a blank cell."""
        passes = np.ones(len(self.kept), dtype=bool)
        for name, values in conditions.items():
            passes &= self._among(name, values)
        return passes

    def _among(self, name: str, values: Sequence[str]) -> NDArray[np.bool_]:
        labels = self.table.value_labels.get(fold(name), {})
        spellings = {_comparable(value) for value in values}
        answers = {_yes_or_no(value) for value in values} - {None}

        def convert(text: str) -> bool:
            if spellings & {_comparable(text), _comparable(labels.get(text, text))}:
                return True
            return self._answer(name, text) in answers

        return np.array(self._converted(name, convert, False), dtype=bool)

    def is_numeric(self, name: str) -> bool:
        """Whether most of a column is numbers; the rest of such a column are errors, not categories."""
        if fold(name) in self.table.value_labels:
            return False
        texts = Counter(text for text in self.texts(name) if not self._is_missing(text))
        numbers = [text for text in texts if any(parse_number(text, mark) is not None for mark in ".,")]
        return 2 * sum(texts[text] for text in numbers) > texts.total() and (
            len(numbers) > 5 or len(numbers) == len(texts)
        )

    def _decimal_mark(self, name: str) -> str | None:
        if self.spec.decimal:
            return self.spec.decimal
        own = evident_marks(set(self.texts(name)))
        for marks in (own, own or evident_marks({text for cells in self.table.columns.values() for text in cells})):
            if len(marks) == 1:
                return marks.pop()
        if own:
            return "," if self.table.separator == ";" else "."
        return None

    def numbers(self, name: str, *, non_negative: bool = False, whole: bool = False) -> Array:
        mark = self._decimal_mark(name)

        def convert(text: str) -> float:
            if self._is_missing(text):
                return np.nan
            if mark is None and reads_two_ways(text) and ("," in text or self.table.separator == ";"):
                raise ValueError(f"could have a decimal mark or a thousands mark; set {self.key}.decimal")
            value = parse_number(text, mark or ".")
            if value is None:
                raise ValueError(f"is not a number; if it marks a missing value, list it in {self.key}.missing")
            if non_negative and value < 0:
                raise ValueError("is negative")
            if whole and not value.is_integer():
                raise ValueError("is not a whole number")
            return value

        return np.array(self._converted(name, convert, np.nan), dtype=float)

    def dates(self, name: str, *, required: bool = False) -> Dates:
        style = self.spec.date_format or evident_order(set(self.table.columns[fold(name)]))

        def convert(text: str) -> np.datetime64:
            if self._is_missing(text):
                if required:
                    raise ValueError(
                        "is no date, and without one the patient cannot be placed before or after a cut-off"
                    )
                return np.datetime64("NaT", "D")
            try:
                return np.datetime64(parse_date(text, style, self.table.origin), "D")
            except DateError as error:
                raise ValueError(f"{error}; correct it, or set {self.key}.date_format") from None

        return np.array(self._converted(name, convert, np.datetime64("NaT", "D")), dtype="datetime64[D]")

    def date_ranges(self, name: str) -> tuple[Dates, Dates]:
        """The earliest and the latest day that each cell allows: 2023-11 is any day of that month."""
        style = self.spec.date_format or evident_order(set(self.table.columns[fold(name)]))
        unknown = (np.datetime64("NaT", "D"), np.datetime64("NaT", "D"))

        def convert(text: str) -> tuple[np.datetime64, np.datetime64]:
            if self._is_missing(text):
                return unknown
            try:
                first, last = partial_date(text) or (parse_date(text, style, self.table.origin),) * 2
            except DateError as error:
                raise ValueError(f"{error}; correct it, or set {self.key}.date_format") from None
            return np.datetime64(first, "D"), np.datetime64(last, "D")

        ranges = np.array(self._converted(name, convert, unknown), dtype="datetime64[D]").reshape(-1, 2)
        return ranges[:, 0], ranges[:, 1]

    def categories(self, name: str) -> Labels:
        """Spellings that differ only in case become the commonest one. Missing is the empty text."""
        labels = self.table.value_labels.get(fold(name), {})
        texts = [labels.get(text, text) for text in self.texts(name)]
        usual = dict.fromkeys(self._missing, "")
        for text, _ in sorted(Counter(texts).items(), key=lambda entry: (-entry[1], entry[0])):
            usual.setdefault(text.casefold(), text)
        return np.array([usual[text.casefold()] for text in texts], dtype=object)

    def identifiers(self, name: str, *, unique: str | None = None) -> list[str]:
        """Ids stay text, so 001, 01 and 1 are three patients. `unique` is the complaint for a repeated one."""
        ids = [text.casefold() for text in self.texts(name)]
        self.complain(name, [position for position, text in enumerate(ids) if not text], "the patient's id is empty")
        if unique:
            places = defaultdict(list)
            for position, text in enumerate(ids):
                places[text].append(position)
            repeats = [positions for text, positions in places.items() if text and len(positions) > 1]
            for positions in repeats if len(repeats) <= _ROWS_LISTED else [[at for group in repeats for at in group]]:
                self.complain(name, positions, unique)
        return ids
