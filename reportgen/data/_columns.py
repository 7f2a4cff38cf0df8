"""Typed columns from a raw table. Every bad cell is recorded with its row and column, and none is dropped."""

import copy
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reportgen._query import OWN_VERDICT, Query, Reach, listed_rows
from reportgen._text import code_page_remark, suggestion
from reportgen.data.formats._cells import (
    NO,
    YES,
    DateError,
    MissingCodes,
    PartialDateError,
    category_key,
    chosen,
    comparable,
    evident_marks,
    evident_order,
    fits_the_other_way,
    has_no_year,
    labelled_answer,
    may_be_grouped,
    may_be_swapped,
    parse_date,
    parse_number,
    partial_date,
    reads_two_ways,
    says_missing,
    spreadsheet_fault,
)
from reportgen.data.formats._files import read_table
from reportgen.data.formats._table import UNCALCULATED, RawTable, StoredNumber, fold
from reportgen.errors import InputError, Problem
from reportgen.stats import Array, Dates, Integers, Labels
from reportgen.trial import Chosen, Condition, FileSpec, as_asked

_WITHIN = {"from": np.greater_equal, "above": np.greater, "to": np.less_equal, "below": np.less}
_ROWS_LISTED = 20
_FEW_CODES = 5
# What Cyrillic, Greek or Chinese becomes in Windows-1252, and no Western word has.
_RUN_OF_ACCENTS = re.compile(r"[^\x00-\x7f]{4}")
_NO_DATE = np.datetime64("NaT", "D")
# No day of a trial, but where Excel's count of days falls if it is taken for SAS's.
_FAR_FUTURE = np.datetime64("2060-01-01")


def _number(cell: str | float, mark: str | None) -> float | None:
    if isinstance(cell, float):
        return cell
    return parse_number(cell, mark or ".")


class Columns:
    """The rows of one file that pass its `where`."""

    def __init__(
        self,
        path: Path,
        spec: FileSpec,
        key: str,
        wanted: Iterable[str | None],
        optional: Iterable[str | None] = (),
        read: Callable[..., RawTable] = read_table,
    ) -> None:
        """The `wanted` columns must be there; the `optional` ones are loaded if they are."""
        names = [*filter(None, wanted), *spec.where]
        self.spec, self.key = spec, key
        self.table = read(path, spec, names, key, [*filter(None, optional)])
        self.problems = self.table.problems
        self.queries: list[Query] = []
        self._require(names)
        self.kept = np.arange(len(self.table.rows))
        self.left_out: dict[str, int] = {}
        self._missing = MissingCodes(spec.missing, spec.decimal)
        for name, values in spec.where.items():
            self._filter(name, values)

    def _require(self, names: Sequence[str]) -> None:
        file, header = self.table.file, list(filter(None, self.table.header))
        absent = [name for name in dict.fromkeys(names) if not self.has(name)]
        if not absent:
            return
        if not any(self.has(name) for name in names):
            remedy = f"check {self.key}.file, or set its separator, header_row or encoding"
            raise InputError(Problem(file, f"no header row has the column {absent[0]!r}; {remedy}"))
        causes = [f"there is no column {name!r}; {suggestion(name, header)}" for name in absent]
        raise InputError(*(Problem(file, cause, place=self.key) for cause in causes))

    def _filter(self, name: str, values: Chosen) -> None:
        passes = self.matching({name: values})
        # A trial may have had no adverse event or deviation, so there an empty result is only queried.
        if len(passes) and not passes.any() and self.key not in ("data.adverse_events", "data.deviations"):
            cause = f"no row has {as_asked(name, values)}"
            raise InputError(*self.problems, Problem(self.table.file, cause, place=f"{self.key}.where"))
        self.leave_out(~passes, "filter")

    def leave_out(self, rows: NDArray[np.bool_], reason: str) -> None:
        """The one way to drop rows. The counts are made anew, so that a copy's do not reach the original."""
        if count := int(rows.sum()):
            self.left_out = self.left_out | {reason: self.left_out.get(reason, 0) + count}
            self.kept = self.kept[~rows]

    def has(self, name: str) -> bool:
        """Whether a wanted or optional column was found."""
        return fold(name) in self.table.columns

    def is_duration(self, name: str) -> bool:
        """Whether the file stores a column as lengths of time, whose numbers are then days."""
        return fold(name) in self.table.durations

    def label(self, name: str) -> str | None:
        """What the file itself calls a column."""
        return self.table.labels.get(fold(name))

    def texts(self, name: str) -> list[str]:
        cells = self.table.columns[fold(name)]
        is_whole = np.array_equal(self.kept, np.arange(len(cells)))
        return list(cells) if is_whole else [cells[index] for index in self.kept.tolist()]

    def complain(self, name: str, positions: Iterable[int], cause: str, *, discreet: bool = False) -> None:
        """`discreet` is for the arm, where a full list or a count of rows would unblind."""
        rows = [self.table.rows[self.kept[position]] for position in positions]
        if not rows:
            return
        place = f"row {rows[0]} and others" if discreet and len(rows) > 3 else listed_rows(rows)
        if (problem := Problem(self.table.file, cause, place=f"{place}, column {name}")) not in self.problems[-100:]:
            self.problems.append(problem)

    @property
    def rows(self) -> Integers:
        return np.array(self.table.rows, dtype=np.int64)[self.kept]

    def doubt(self, query: Query, name: str = "", positions: Sequence[int] = ()) -> None:
        """Raise a query about these rows of a column, or about the whole file."""
        places = [Path(self.table.file).name]
        if len(positions):
            places.append(listed_rows(self.rows[list(positions)].tolist()))
        if name:
            places.append(f"column {name}")
        placed = replace(query, rows=", ".join(places))
        if placed not in self.queries:
            self.queries.append(placed)

    def remark_on_code_page(self, id_column: str, quotable: Iterable[str]) -> str | None:
        """A word that only one patient has could identify them, and is not quoted. Plain nonsense is refused."""
        if not self.table.guessed_code_page:
            return None
        ids = self.table.columns[fold(id_column)]
        patients: dict[str, set[str]] = defaultdict(set)
        for name in filter(self.has, quotable):
            labels = self.value_labels(name)
            for patient, cell in set(zip(ids, self.table.columns[fold(name)], strict=True)):
                text = labels.get(cell, cell)
                if not text.isascii():
                    for word in text.split():
                        patients[word].add(patient.casefold())
        if any(map(_RUN_OF_ACCENTS.search, patients)):
            cause = f"the words make no sense as Windows-1252; name the file's code page in {self.key}.encoding"
            self.problems.append(Problem(self.table.file, cause))
        shared = [word for word in patients if len(patients[word]) > 1]
        remedy = f"name the file's code page in {self.key}.encoding, such as cp1250 (or cp1252, if all is right)"
        return code_page_remark(Path(self.table.file).name, shared, remedy)

    def value_labels(self, name: str) -> dict[str, str]:
        return self.table.value_labels.get(fold(name), {})

    def _converted(
        self, name: str, convert: Callable[[Any], Any], blank: Any, discreet: bool = False, cells: Sequence[Any] = ()
    ) -> list[Any]:
        """Each distinct text, or each of `cells`, is converted once. `convert` raises ValueError with the cause."""
        texts = cells or self.texts(name)
        values, causes = {}, {}
        for text in dict.fromkeys(texts):
            try:
                if type(text) is str and (fault := spreadsheet_fault(text)) and not self._missing.declares(text):
                    raise ValueError(fault)
                values[text] = convert(text)
            except ValueError as error:
                values[text], causes[text] = blank, str(error)
        if causes:
            self._complain_of_cells(name, texts, causes, discreet)
        return [values[text] for text in texts]

    def _complain_of_cells(self, name: str, texts: Sequence[Any], causes: dict[Any, str], discreet: bool) -> None:
        # Hundreds of different bad values are one fault, such as the wrong column, and the first stands for all.
        are_many = len(causes) > _ROWS_LISTED
        first_with_cause: dict[str, Any] = {}
        places = defaultdict(list)
        for position, text in enumerate(texts):
            if text in causes:
                first = first_with_cause.setdefault(causes[text], text)
                places[first if are_many else text].append(position)
        for text, positions in places.items():
            shown = {"": "an empty cell", UNCALCULATED: "the cell"}.get(text, repr(str(text)[:40]))
            self.complain(name, positions, f"{shown} {causes[text]}", discreet=discreet)

    def is_missing(self, name: str, text: str) -> bool:
        return text in self._missing or self._missing.declares(self.value_labels(name).get(text, text))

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
        """The code of each row's declared meaning. A labelled value may be declared by its number or its label."""
        known = {comparable(value): code for code, values in meanings.items() for value in values}
        # Two declared values, such as the visits 1.1 and 1.10, may be one number.
        as_written = {fold(value): code for code, values in meanings.items() for value in values}
        # R and SAS write a blank as NA or a dot. Beside cells that are empty, those mean something else.
        blanks_are_spelt = "" in known and "" not in self.table.columns[fold(name)]
        labels = self.value_labels(name)
        # Where codes 1 and 2 are labelled 0 and 1, the declared values show which of the two are meant.
        by_label = sum(comparable(label) in known for label in labels.values())
        by_code = sum(comparable(code) in known for code in labels)

        def convert(text: str) -> int:
            label = labels.get(text, text)
            spellings = (label, text) if by_label >= by_code else (text, label)
            for spelling in spellings:
                if comparable(spelling) in known:
                    return as_written.get(fold(spelling), known[comparable(spelling)])
            if blanks_are_spelt and text in self._missing and not self._missing.declares(text):
                return known[""]
            if missing is not None and self.is_missing(name, text):
                return missing
            if otherwise is not None:
                return otherwise
            expected = ", ".join(value or '""' for values in meanings.values() for value in values)
            raise ValueError(f"is not one of the values {declared_in} ({expected})")

        return np.array(self._converted(name, convert, -1, discreet), dtype=np.int64)

    def flags(self, name: str) -> NDArray[np.int64]:
        """1 for yes, 0 for no, -1 for missing. A label outranks its code."""
        labels = self.value_labels(name)

        def convert(text: str) -> int:
            label = labels.get(text, text)
            if self.is_missing(name, text) or (text in labels and says_missing(label)):
                return -1
            if (answer := labelled_answer(text, labels)) is not None:
                return answer
            labelled = f"has the label {label!r}, which " if text in labels else ""
            raise ValueError(f"{labelled}is not one of the values for yes or no ({', '.join(YES + NO)})")

        return np.array(self._converted(name, convert, -1), dtype=np.int64)

    def matching(self, conditions: Mapping[str, Chosen]) -> NDArray[np.bool_]:
        """The rows that every column lets pass. Among values, the empty text stands for a blank cell."""
        passes = np.ones(len(self.kept), dtype=bool)
        for name, values in conditions.items():
            passes &= self._meeting(name, values) if isinstance(values, Condition) else self._among(name, values)
        return passes

    def _meeting(self, name: str, condition: Condition) -> NDArray[np.bool_]:
        passes = ~self._among(name, condition.other_than)
        if condition.limits:
            # What `not` leaves out need not be a number or a date.
            rest = copy.copy(self)
            rest.kept = self.kept[passes]
            cells = rest.dates(name) if condition.is_of_dates else rest.numbers(name)
            within = [_WITHIN[key](cells, np.array(limit, cells.dtype)) for key, limit in condition.limits.items()]
            passes[passes] = np.all(within, axis=0)
        return passes

    def _ungrouped(self, cells: set[str]) -> dict[str, str]:
        """What numbers such as 1,125 stand for, if their decimal mark is known."""
        written = {cell for cell in cells if type(cell) is str}
        grouped = list(filter(may_be_grouped, written))
        if not grouped or not (mark := self.evident_mark(written)[0]):
            return {}
        return {cell: repr(number) for cell in grouped if (number := parse_number(cell, mark)) is not None}

    def _among(self, name: str, values: Sequence[str]) -> NDArray[np.bool_]:
        cells = set(self.table.columns[fold(name)])
        named = chosen(cells, self.value_labels(name) or self._ungrouped(cells), values)

        def convert(text: str) -> bool:
            if text in named or ("" in values and self.is_missing(name, text)):
                return True
            if text == "#N/A" and not self._missing.declares(text):
                raise ValueError(f"is a spreadsheet's error; correct the cell, or list it in {self.key}.missing")
            return False

        return np.array(self._converted(name, convert, False), dtype=bool)

    def is_numeric(self, name: str) -> bool:
        """Whether most of a column is numbers; the rest of such a column are errors, not categories."""
        texts = Counter(self.texts(name))
        labels = {code for code, label in self.value_labels(name).items() if code in texts and not says_missing(label)}
        present = [text for text in texts if not self.is_missing(name, text)]
        # A measurement may have labels on a few of its values, such as the ends of a scale.
        if labels and len(set(present) - labels) <= max(_FEW_CODES, len(labels)):
            return False
        numbers = [text for text in present if any(parse_number(text, mark) is not None for mark in ".,")]
        is_most = 2 * sum(texts[text] for text in numbers) > sum(texts[text] for text in present)
        return is_most and (len(numbers) > _FEW_CODES or len(numbers) == len(present))

    def _number_cells(self, name: str) -> list[str | float]:
        """Text as it was written, and as floats the numbers that the file stores as such."""
        texts, labels = self.texts(name), self.value_labels(name)
        if labels:
            missing = {code: "" for code in labels if says_missing(labels[code]) or self.is_missing(name, code)}
            # Stata's encode keeps the numbers in the labels, under codes that only count them.
            is_encoded = all(code in missing or parse_number(label, ".") is not None for code, label in labels.items())
            meant = labels | missing if is_encoded else missing
            texts = [meant.get(text, text) for text in texts]
        return [text.value if type(text) is StoredNumber else text for text in texts]

    def evident_mark(self, written: set[str]) -> tuple[str | None, bool]:
        """The decimal mark that the trial file or the text shows, and whether it is sure for this column."""
        if self.spec.decimal:
            return self.spec.decimal, True
        own = evident_marks(written)
        if len(own) == 1:
            return own.pop(), True
        if own and self.table.separator == ";":
            return ",", True
        if own:
            return ".", True
        if not any("." in text or "," in text for text in written):
            return ".", True
        marks = evident_marks({text for cells in self.table.columns.values() for text in cells if type(text) is str})
        if len(marks) == 1:
            return marks.pop(), False
        return None, False

    def _doubtful_numbers(self, cells: set[str | float], mark: str | None) -> tuple[set[str], set[str]]:
        """Where a column's own cells do not settle its decimal mark: those to refuse, and those to query."""
        two_ways = {cell for cell in cells if isinstance(cell, str) and reads_two_ways(cell)}
        if not two_ways:
            return set(), set()
        others = {_number(cell, mark) for cell in cells - two_ways} - self._missing.values
        largest = max((abs(value or 0) for value in others), default=0)
        odd = {cell for cell in two_ways if fits_the_other_way(cell, mark or ".", largest)}
        if mark:
            return set(), odd
        if self.table.separator == ";":
            return two_ways, set()
        return odd | {cell for cell in two_ways if "," in cell}, set()

    def numbers(self, name: str, *, non_negative: bool = False, whole: bool = False) -> Array:
        cells = self._number_cells(name)
        distinct = {cell for cell in set(cells) if isinstance(cell, float) or not self._missing.is_spelt(cell)}
        mark, is_sure = self.evident_mark({cell for cell in distinct if isinstance(cell, str)})
        refused: set[str] = set()
        if not is_sure:
            refused, queried = self._doubtful_numbers(distinct, mark)
            if queried:
                self._doubt_mark(name, [position for position, cell in enumerate(cells) if cell in queried])

        def convert(cell: str | float) -> float:
            if cell not in distinct:
                return np.nan
            if cell in refused:
                raise ValueError(f"could have a decimal mark or a thousands mark; set {self.key}.decimal")
            value = _number(cell, mark)
            if value is None:
                raise ValueError(f"is not a number; if it marks a missing value, list it in {self.key}.missing")
            if value in self._missing.values:
                return np.nan
            if non_negative and value < 0:
                raise ValueError("is negative")
            if whole and not value.is_integer():
                raise ValueError("is not a whole number")
            return value

        return np.array(self._converted(name, convert, np.nan, cells=cells), dtype=float)

    def _reach(self, name: str) -> tuple[Reach, ...]:
        """Of a doubt about how a column was read. The files of safety bear on no verdict."""
        if self.key.startswith("data.outcome"):
            return OWN_VERDICT
        return (Reach(column=name),) if self.key in ("data.subjects", "data.randomisation") else ()

    def _doubt_mark(self, name: str, positions: Sequence[int]) -> None:
        text = f"Some values of {name} fit the rest better with their decimal or thousands mark read the other way."
        self.doubt(
            Query(f"decimal-mark:{name}", text, f"Set {self.key}.decimal.", gravity=3, withholds=self._reach(name)),
            name,
            positions,
        )

    def _date_reader(self, name: str, *, partial: bool) -> Callable[[str], tuple[np.datetime64, np.datetime64]]:
        """Gives a cell's earliest and latest days, which differ only if a `partial` date is allowed."""
        labels = self.value_labels(name)
        distinct = {labels.get(text, text) for text in set(self.table.columns[fold(name)])}
        style = self.spec.date_format or evident_order(distinct)
        if self.table.origin.startswith("excel") and may_be_swapped(distinct):
            text = (
                f"The dates in {name} are text only where the day is above 12; the rest may have day and month swapped."
            )
            self.doubt(
                Query(
                    f"swapped-dates:{name}",
                    text,
                    "Export the dates again, year first.",
                    gravity=3,
                    withholds=self._reach(name),
                ),
                name,
            )

        def read(text: str) -> tuple[np.datetime64, np.datetime64]:
            written = labels.get(text, text)
            if self.is_missing(name, text) or says_missing(labels.get(text, "")) or (partial and has_no_year(written)):
                return _NO_DATE, _NO_DATE
            if partial and (days := partial_date(written, style)):
                return np.datetime64(days[0], "D"), np.datetime64(days[1], "D")
            try:
                day = np.datetime64(parse_date(written, style, self.table.origin), "D")
            except PartialDateError:
                raise
            except DateError as error:
                raise ValueError(f"{error}; correct it, or set {self.key}.date_format") from None
            return day, day

        return read

    def _checked_dates(self, name: str, days: list[Any]) -> Dates:
        dates = np.array(days, dtype="datetime64[D]")
        known = dates[~np.isnat(dates)]
        if self.table.origin in ("sas", "stata") and len(known) and known.min() >= _FAR_FUTURE:
            text = f"Every date in {name} is in 2060 or later, as Excel's dates are when taken for SAS's or Stata's."
            self.doubt(
                Query(
                    f"far-dates:{name}",
                    text,
                    f"Set {self.key}.date_format to excel.",
                    gravity=3,
                    withholds=self._reach(name),
                ),
                name,
            )
        return dates

    def dates(self, name: str, *, required: bool = False) -> Dates:
        read = self._date_reader(name, partial=False)

        def convert(text: str) -> np.datetime64:
            date, _ = read(text)
            if required and np.isnat(date):
                raise ValueError("is no date, and without one the patient cannot be placed before or after a cut-off")
            return date

        return self._checked_dates(name, self._converted(name, convert, _NO_DATE))

    def date_ranges(self, name: str) -> tuple[Dates, Dates]:
        """The earliest and the latest day that each cell allows: 2023-11 is any day of that month."""
        ranges = self._converted(name, self._date_reader(name, partial=True), (_NO_DATE, _NO_DATE))
        earliest = self._checked_dates(name, [first for first, _ in ranges])
        return earliest, np.array([last for _, last in ranges], dtype="datetime64[D]")

    def categories(self, name: str) -> Labels:
        """Spellings that differ only in case or the like become the commonest one. Missing is the empty text."""
        labels = self.value_labels(name)

        def convert(text: str) -> str:
            label = str(labels.get(text, text))
            return "" if text == "#N/A" or self._missing.declares(text) or self._missing.declares(label) else label

        texts = self._converted(name, convert, "")
        usual: dict[str, str] = {}
        counts = sorted(Counter(texts).items(), key=lambda entry: (-entry[1], entry[0]))
        spelling = {text: usual.setdefault(category_key(text), text) for text, _ in counts}
        return np.array([spelling[text] for text in texts], dtype=object)

    def identifiers(self, name: str, *, unique: str | None = None) -> list[str]:
        """Ids stay text, so 001, 01 and 1 are three patients. `unique` is the complaint for a repeated one."""
        ids = self._converted(name, lambda text: "" if text == "#N/A" else text.casefold(), "#")
        self.complain(name, [position for position, text in enumerate(ids) if not text], "the patient's id is empty")
        if unique:
            places = defaultdict(list)
            for position, text in enumerate(ids):
                places[text].append(position)
            repeats = [positions for text, positions in places.items() if text and len(positions) > 1]
            if len(repeats) > _ROWS_LISTED:
                repeats = [[position for positions in repeats for position in positions]]
            for positions in repeats:
                self.complain(name, positions, unique)
        return ids
