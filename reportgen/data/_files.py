"""Any supported data file to columns of text, each cell with its row number. Nothing is converted by guesswork."""

import csv
import datetime
import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from reportgen._text import CONTROL_CHARACTERS, decode, read_bytes, suggestion
from reportgen.errors import InputError, Problem
from reportgen.trial._data_spec import FileSpec

MAX_BYTES = 500_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 5_000
MAX_SHEET_CELLS = 50_000_000
_HEADER_WITHIN = 50
_SEPARATORS = {",": ",", ";": ";", "tab": "\t", "|": "|"}
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
STATISTICAL = {".xpt": "read_xport", ".sas7bdat": "read_sas7bdat", ".dta": "read_dta"}


@dataclass
class RawTable:
    """`columns` holds the wanted columns that were found, by `fold`ed name. `origin` is text, excel or sas."""

    file: str
    origin: str
    header: list[str]
    rows: list[int] = field(default_factory=list)
    columns: dict[str, list[str]] = field(default_factory=dict)
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    separator: str = ""
    problems: list[Problem] = field(default_factory=list)


def fold(text: str) -> str:
    return " ".join(text.split()).casefold()


def read_table(path: Path, spec: FileSpec, wanted: Sequence[str], key: str, optional: Sequence[str] = ()) -> RawTable:
    """`key` is the block of the trial file that describes this file, for messages that name a remedy."""
    suffix = path.suffix.lower()
    raw = read_bytes(path, MAX_BYTES)
    names = {fold(name) for name in (*wanted, *optional)}
    if suffix in STATISTICAL:
        return _read_statistical(raw, path, spec, names, key)
    if suffix in WORKBOOKS or raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _read_workbook(raw, path, spec, names, key)
    return _read_delimited(raw, path, spec, names, key)


def _refuse_size(file: str, rows: int, columns: int) -> None:
    for count, limit, what in ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns")):
        if count > limit:
            raise InputError(Problem(file, f"the table has more than the limit of {limit:,} {what}"))


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    return value.isoformat()[:10] if isinstance(value, datetime.date) else str(value)


def _tidied(cells: Iterable[Any]) -> list[str]:
    seen: dict[Any, str] = {}
    tidy = []
    for value in cells:
        if value not in seen:
            seen[value] = " ".join(CONTROL_CHARACTERS.sub(" ", _cell(value)).replace("\u200b", "").split())
        tidy.append(seen[value])
    return tidy


def _header_match(rows: Iterable[tuple[int, Sequence[Any]]], spec: FileSpec, names: set[str]) -> tuple[int, int, int]:
    """The best header among the first rows: how many wanted columns it has, its width, and minus its row number."""
    candidates = [
        (len(names & {fold(_cell(cell)) for cell in row}), sum(cell != "" for cell in row), -number)
        for number, row in islice(rows, spec.header_row or _HEADER_WITHIN)
        if spec.header_row in (None, number)
    ]
    return max(candidates, default=(0, 0, -1))


def _collect(table: RawTable, rows: Iterator[tuple[int, Sequence[Any]]], header_row: int, names: set[str]) -> RawTable:
    table.header = _tidied(next((row for number, row in rows if number == header_row), []))
    folded = [fold(name) for name in table.header]
    _refuse_size(table.file, 0, len(folded))
    width = max((index + 1 for index, name in enumerate(folded) if name), default=0)
    places = {name: folded.index(name) for name in sorted(names) if name in folded}
    for name in places:
        if folded.count(name) > 1:
            table.problems.append(Problem(table.file, f"two columns are called {name!r}", header_row))
    cells: dict[str, list[Any]] = {name: [] for name in places}
    for number, row in rows if places else ():
        if not any(_cell(cell).strip() for cell in row):
            continue
        if len(row) < width or (table.origin == "text" and any(cell.strip() for cell in row[len(folded) :])):
            cause = f"the row has {len(row)} cells where the header has {len(folded)}; check its separators and quotes"
            table.problems.append(Problem(table.file, cause, place=f"row {number}"))
            if len(table.problems) > 100:
                raise InputError(*table.problems, Problem(table.file, "later rows were not read"))
            continue
        table.rows.append(number)
        for name, place in places.items():
            cells[name].append(row[place])
    table.columns = {name: _tidied(values) for name, values in cells.items()}
    return table


def _read_delimited(raw: bytes, path: Path, spec: FileSpec, names: set[str], key: str) -> RawTable:
    _refuse_size(str(path), max(raw.count(b"\n"), raw.count(b"\r")) - _HEADER_WITHIN, 0)
    text = decode(raw, str(path), spec.encoding, f"name it in {key}.encoding").rstrip("\x1a\x00")

    def rows(source: str, separator: str, strict: bool) -> Iterator[tuple[int, Sequence[Any]]]:
        reader = csv.reader(io.StringIO(source, newline=""), delimiter=separator, skipinitialspace=True)
        number = 1
        try:
            for row in reader:
                if strict and reader.line_num - number > 20:
                    raise csv.Error("a quotation mark is not closed")
                yield number, row
                number = reader.line_num + 1
        except csv.Error as error:
            if strict:
                raise InputError(Problem(str(path), f"this is not a readable table: {error}", number)) from None

    choices = [_SEPARATORS[spec.separator]] if spec.separator else list(_SEPARATORS.values())
    matches = {choice: _header_match(rows(text[:400_000], choice, False), spec, names) for choice in choices}
    separator = max(choices, key=lambda choice: matches[choice][:2])
    if text.count('"') % 2 and (opened := re.search(rf'(?:^|{re.escape(separator)}) *"[^"]*\Z', text, re.MULTILINE)):
        raise InputError(Problem(str(path), "a quotation mark is not closed", text.count("\n", 0, opened.start()) + 1))
    table = RawTable(str(path), "text", [], separator=separator)
    return _collect(table, rows(text, separator, True), -matches[separator][2], names)


def _refuse_bomb(raw: bytes, file: str) -> None:
    """A small workbook can unpack to gigabytes, or put one cell so far out that its sheet fills the memory."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError(Problem(file, f"the workbook unpacks to more than the limit of {MAX_BYTES // 10**6} MB"))
        for member in archive.namelist():
            if member.startswith("xl/worksheets/") and member.endswith(".xml"):
                xml = archive.read(member)
                letters = max(set(re.findall(rb'c r="([A-Z]+)', xml)), key=lambda name: (len(name), name), default=b"A")
                columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
                rows = max(map(int, re.findall(rb'row r="(\d+)', xml)), default=0)
                if rows * columns > MAX_SHEET_CELLS:
                    raise InputError(Problem(file, f"a sheet spans more than the limit of {MAX_SHEET_CELLS:,} cells"))


def _read_workbook(raw: bytes, path: Path, spec: FileSpec, names: set[str], key: str) -> RawTable:
    from python_calamine import CalamineError, CalamineWorkbook

    file = str(path)
    try:
        if raw.startswith(b"PK"):
            _refuse_bomb(raw, file)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        chosen = [name for name in workbook.sheet_names if spec.sheet is None or fold(name) == fold(spec.sheet)]
        if not chosen:
            raise InputError(
                Problem(file, f"there is no sheet {spec.sheet!r}; {suggestion(spec.sheet or '', workbook.sheet_names)}")
            )
        sheets = {name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in chosen}
    except (CalamineError, zipfile.BadZipFile, OSError):
        raise InputError(
            Problem(file, "this is not a readable workbook; it may be damaged or need a password")
        ) from None
    matches = {name: _header_match(enumerate(cells, 1), spec, names) for name, cells in sheets.items()}
    best = [name for name in chosen if matches[name][0] == max(match[0] for match in matches.values())]
    if len(best) > 1 and matches[best[0]][0]:
        raise InputError(
            Problem(file, f"the sheets {' and '.join(best)} have these columns; choose one in {key}.sheet")
        )
    return _collect(RawTable(file, "excel", []), enumerate(sheets[best[0]], 1), -matches[best[0]][2], names)


def _read_statistical(raw: bytes, path: Path, spec: FileSpec, names: set[str], key: str) -> RawTable:
    import pyreadstat

    reader = getattr(pyreadstat, STATISTICAL[path.suffix.lower()])
    failures = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeDecodeError, OverflowError, ValueError)

    def read(**options: Any) -> tuple[dict[str, Any], Any]:
        # A transport file does not record its encoding, and SAS on Windows writes Windows-1252.
        for encoding in [spec.encoding] if spec.encoding else [None, "WINDOWS-1252"]:
            try:
                return reader(io.BytesIO(raw), encoding=encoding, output_format="dict", **options)
            except failures:
                continue
        cause = f"this is not a readable {path.suffix} file; if it is not damaged, set {key}.encoding"
        raise InputError(Problem(str(path), cause))

    header = read(metadataonly=True)[1]
    _refuse_size(str(path), header.number_rows or 0, header.number_columns)
    table = RawTable(str(path), "sas", list(header.column_names))
    if present := [name for name in table.header if fold(name) in names]:
        cells, described = read(usecols=present, row_limit=MAX_ROWS + 1)
        table.rows = list(range(1, len(cells[present[0]]) + 1))
        _refuse_size(str(path), len(table.rows), 0)
        table.columns = {fold(name): _tidied(cells[name]) for name in present}
        table.value_labels = {
            fold(name): dict(zip(_tidied(labels), _tidied(labels.values()), strict=True))
            for name, labels in described.variable_value_labels.items()
        }
    return table
