"""The files of SAS, Stata and SPSS, and CDISC Dataset-JSON, with their labels, formats and missing values.

They store a date as a number, and only its display format says what it counts. Dataset-JSON may be version 1.0 or 1.1,
or the form with one row to a line.
"""

import contextlib
import datetime
import io
import json
import re
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

from reportgen.data.formats._cells import EPOCHS, ONLY_SECONDS, parse_number
from reportgen.data.formats._table import MAX_ROWS, RawTable, Request, add_column, tidied
from reportgen.errors import InputError, Problem

_DAY = 86_400
# The programs' own formats, which are matched whole: a user's may begin as one of them does.
_SAS_DATE = re.compile(
    r"DATE|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|(WEEK|WORD)DAT[EX]|JULIAN|NLDATE([LMSW]|MD[LMS]?|MN|WN|Y[RW])?"
    r"|EURDF(D[DENT]|DWN|MN|WDX|WKX)|DATETIME|DATEAMPM|MDYAMPM|DT(DATE|WKDATX|YEAR)"
    r"|NLDATM([LMSWZ]|AP|DT|MD[LMS]?|MN|TM|TZ|W[NZ]|Y[MQ][LMS]?|Y[RW])?|(E|B|IS|ND)8601(D[ATNZX]|LX)"
)
_SAS_PERIODS = {
    "m": re.compile(r"(MMYY|YYMM)[CDNPS]?|(DT)?MONYY|YYMON|NLDATEYM[LMS]?|EURDFMY"),
    "q": re.compile(r"YYQR?[CDNPS]?|DTYYQC|NLDATEYQ[LMS]?"),
}
_SAS_CLOCK = re.compile(r"TIME|TIMEAMPM|HHMM|TOD|(E|B|IS|ND)8601TM")
_SPSS_DATE = re.compile(r"[AEJS]?DATE|DATETIME|YMDHMS")
_SPSS_PERIODS = {"m": re.compile("MOYR"), "q": re.compile("QYR"), "w": re.compile("WKYR")}
_SPSS_CLOCK = re.compile(r"[DM]?TIME")
_STATA_PERIODS = {"m": 12, "q": 4, "h": 2, "w": 52}
STATISTICAL = {
    ".xpt": ("read_xport", "sas"),
    ".sas7bdat": ("read_sas7bdat", "sas"),
    ".dta": ("read_dta", "stata"),
    ".sav": ("read_sav", "spss"),
    ".zsav": ("read_sav", "spss"),
    ".por": ("read_por", "spss"),
}
# Gives each byte as one character, so that the bytes can be had back.
_AS_BYTES = "ISO-8859-1"
_UNICODE_STATA = re.compile(rb"<stata_dta><header><release>(?!117)")
_BY_COLUMN = (
    "variable_value_labels",
    "readstat_variable_types",
    "original_variable_types",
    "column_names_to_labels",
    "variable_storage_width",
)
_RECORD = 80
_LARGE_FILE = 20_000_000
_COLUMNS_AT_ONCE = 3
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")
_OBSERVATIONS = re.compile(rb"HEADER RECORD\*{7}OBS(?:  |V8)   HEADER RECORD!{7}(.{32})", re.DOTALL)
_CUT_SHORT = "the file is cut short, and its last rows are lost; ask for it again"
_NOT_A_DATASET = "this is JSON of an unknown type, not Dataset-JSON 1.0 or 1.1"


def as_displayed(values: Sequence[Any], display: str | None, origin: str) -> Sequence[Any]:
    """The column with its numbers as dates or times, if its format says that they are."""
    display = (display or "").strip()
    name = display.upper().rstrip("0123456789.")
    periods = _SPSS_PERIODS if origin == "spss" else _SAS_PERIODS
    unit = next((unit for unit, names in periods.items() if names.fullmatch(name)), None)
    convert = _day_counter(origin) if unit else _converter(display, name, origin)
    if convert is None:
        return values
    shown = {}
    for value in set(values):
        try:
            shown[value] = convert(value) if isinstance(value, int | float) else value
        except (OverflowError, ValueError):
            shown[value] = value
    if unit:
        shown |= _as_periods({value: day for value, day in shown.items() if isinstance(day, datetime.date)}, unit)
    return [shown[value] for value in values]


def _converter(display: str, name: str, origin: str) -> Callable[[float], Any] | None:
    if stata := re.match(r"%-?(?:t([a-zC])|d)", display):
        unit = (stata[1] or "d").lower()
        if unit in _STATA_PERIODS:
            return lambda count: _period(int(count), unit)
        if unit == "c":
            return lambda milliseconds: _after("sas", milliseconds / 1000)
        return (lambda days: _after("sas", days // 1 * _DAY)) if unit == "d" else None
    clocks, dates = (_SPSS_CLOCK, _SPSS_DATE) if origin == "spss" else (_SAS_CLOCK, _SAS_DATE)
    if clocks.fullmatch(name):
        return lambda seconds: str(datetime.timedelta(seconds=seconds))
    return _day_counter(origin) if dates.fullmatch(name) else None


def _after(epoch: str, seconds: float) -> datetime.datetime:
    return datetime.datetime.combine(EPOCHS[epoch], datetime.time()) + datetime.timedelta(seconds=seconds // 1)


def _day_counter(origin: str) -> Callable[[float], Any]:
    if origin == "spss":
        return lambda seconds: _after("spss", seconds)
    # Dates and date-times are often given each other's formats, and their sizes tell them apart.
    return lambda count: _after("sas", count if abs(count) >= ONLY_SECONDS else count // 1 * _DAY)


def _as_periods(days: dict[Any, datetime.date], unit: str) -> dict[Any, str]:
    """A month, quarter or week is stored as its first day. A column with any other day holds whole dates."""
    periods = {}
    for value, day in days.items():
        if unit == "w":
            part, into = divmod(day.timetuple().tm_yday - 1, 7)
        else:
            part, months = divmod(day.month - 1, 12 // _STATA_PERIODS[unit])
            into = months + day.day - 1
        if into:
            return {}
        periods[value] = _period_name(day.year, part, unit)
    return periods


def _period(count: int, unit: str) -> str:
    years, part = divmod(count, _STATA_PERIODS[unit])
    return _period_name(1960 + years, part, unit)


def _period_name(year: int, part: int, unit: str) -> str:
    return f"{year}-{part + 1:02}" if unit == "m" else f"{year}{unit}{part + 1}"


def _short_precision(about: Any, column: str, origin: str) -> float | None:
    """The relative error of a number kept in under eight bytes: Stata's float, or SAS's with a short LENGTH."""
    kind, width = about.readstat_variable_types[column], about.variable_storage_width[column]
    if kind == "float":
        return 2.0**-24
    return 2.0 ** (12 - 8 * width) if origin == "sas" and kind == "double" and 0 < width < 8 else None


def _as_typed(values: Sequence[Any], precision: float) -> list[Any]:
    """The shortest number that each could stand for is what was typed: 1.2, not 1.2000000476837158."""
    typed = {}
    for value in set(values):
        if isinstance(value, float) and not value.is_integer():
            roundings = (float(f"{value:.{digits}g}") for digits in range(1, 17))
            typed[value] = next((near for near in roundings if abs(near - value) <= precision * abs(value)), value)
    return [typed.get(value, value) for value in values]


class _Unreadable(Exception):
    pass


def read_statistical(raw: bytes, suffix: str, request: Request) -> RawTable:
    try:
        if suffix == ".xpt":
            raw = _member(raw, request)
        if suffix == ".por":
            return _read(raw, suffix, request, None)
        if request.spec.encoding or (suffix == ".dta" and not _UNICODE_STATA.match(raw)):
            return _read(raw, suffix, request, _AS_BYTES)
        try:
            return _read(raw, suffix, request, None)
        except _Unreadable:
            # The file does not name its code page, or names the wrong one.
            return _read(raw, suffix, request, _AS_BYTES)
    except _Unreadable:
        raise request.refusal(f"this is not a readable {suffix} file; it may be damaged or cut short") from None


def _parsed(raw: bytes, suffix: str, encoding: str | None, **options: Any) -> tuple[dict[str, Any], Any]:
    """User-defined and special missing values come as blanks."""
    import pyreadstat

    if suffix != ".por":
        options["encoding"] = encoding
    reader = getattr(pyreadstat, STATISTICAL[suffix][0])
    try:
        return reader(io.BytesIO(raw), output_format="dict", disable_datetime_conversion=True, **options)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ArithmeticError, ValueError, LookupError, TypeError):
        raise _Unreadable from None


def _columns(raw: bytes, suffix: str, encoding: str | None, names: list[str]) -> tuple[dict[str, Any], Any]:
    """Each cell comes as an object of its own, so a large file is read in parts, and equal cells made to share one."""
    if len(raw) < _LARGE_FILE:
        return _parsed(raw, suffix, encoding, usecols=names, row_limit=MAX_ROWS + 1)
    cells: dict[str, Any] = {}
    described: dict[str, dict[str, Any]] = {key: {} for key in _BY_COLUMN}
    for start in range(0, len(names), _COLUMNS_AT_ONCE):
        chosen = names[start : start + _COLUMNS_AT_ONCE]
        part, about = _parsed(raw, suffix, encoding, usecols=chosen, row_limit=MAX_ROWS + 1)
        cells |= {name: _shared(part.pop(name)) for name in list(part)}
        for key, by_column in described.items():
            by_column.update(getattr(about, key))
    return cells, SimpleNamespace(**described)


def _shared(values: list[Any]) -> list[Any]:
    first: dict[Any, Any] = {}
    return list(map(first.setdefault, values, values))


def _read(raw: bytes, suffix: str, request: Request, read_as: str | None) -> RawTable:
    about = _parsed(raw, suffix, read_as, metadataonly=True)[1]
    request.check_size(about.number_rows or 0, about.number_columns)
    stored = [name or "" for name in about.column_names]
    table = RawTable(request.file, STATISTICAL[suffix][1], [])
    table.header = tidied(map(_decoder(table, stored, request, read_as), stored))
    present = {name: stored[place] for name, place in request.places(table).items()}
    if not present:
        return table
    cells, about = _columns(raw, suffix, read_as, list(present.values()))
    labels, foreign = {}, {}
    texts: list[str] = []
    for column in cells:
        labels[column] = _value_labels(about.variable_value_labels.get(column, {}), cells[column])
        texts += labels[column].values()
        if read_as and about.readstat_variable_types[column] == "string":
            foreign[column] = _not_ascii(cells[column])
            texts += foreign[column]
    decoded = _decoder(table, texts, request, read_as)
    for name, column in present.items():
        values = cells.pop(column)
        if readable := {text: decoded(text) for text in foreign.get(column, ())}:
            values = [readable.get(value, value) for value in values]
        if precision := _short_precision(about, column, table.origin):
            values = _as_typed(values, precision)
        if request.spec.date_format not in ("excel", "excel1904"):
            values = as_displayed(values, about.original_variable_types.get(column), table.origin)
        title = about.column_names_to_labels.get(column)
        add_column(table, name, values, _decoded_title(title, decoded) if read_as else title)
        if named := labels[column]:
            codes, words = tidied(map(decoded, named)), tidied(map(decoded, named.values()))
            table.value_labels[name] = {code: word for code, word in zip(codes, words, strict=True) if word}
    request.check_size(len(table.rows), 0)
    return table


def _not_ascii(cells: list[Any]) -> list[str]:
    with contextlib.suppress(TypeError):  # A missing cell is not text.
        if "".join(cells).isascii():
            return []
    return [cell for cell in dict.fromkeys(cells) if type(cell) is str and not cell.isascii()]


def _value_labels(labels: dict[Any, str], cells: list[Any]) -> dict[Any, str]:
    """Labels that are only on missing values, such as Stata's .a, do not make a column one of codes."""
    values = set(cells) if labels else set()
    if values.isdisjoint(labels):
        return {}
    return {code: label for code, label in labels.items() if code in values or not isinstance(code, str)}


def _decoder(table: RawTable, texts: list[str], request: Request, read_as: str | None) -> Callable[[Any], Any]:
    """For text that was read as bytes, `texts` choose the encoding. The table is told if that is a guess."""
    if read_as is None:
        return lambda value: value
    raw = "".join(f"\n{text}" for text in texts if not text.isascii()).encode(_AS_BYTES, "replace")
    _, encoding, is_guessed = request.decode(raw, cells=True)
    table.guessed_code_page |= is_guessed
    return lambda value: value.encode(_AS_BYTES, "replace").decode(encoding, "replace") if type(value) is str else value


def _decoded_title(title: str | None, decoded: Callable[[Any], Any]) -> str | None:
    """A variable's label is not worth a refusal: one that does not decode is left out."""
    text = decoded(title)
    return None if text and "\ufffd" in text else text


def _member(raw: bytes, request: Request) -> bytes:
    """A transport file of just the data set that is wanted, which must be whole."""
    if raw.startswith(b"**COMPRESSED**"):
        raise request.refusal("this was written by PROC CPORT, which only SAS reads; ask for an XPORT transport file")
    starts = [match for match in _MEMBER.finditer(raw) if match.start() % _RECORD == 0]
    if not starts:
        raise _Unreadable
    if len(raw) % _RECORD:
        raise request.refusal(_CUT_SHORT)
    members = {}
    for match, end in zip(starts, [*(later.start() for later in starts[1:]), len(raw)], strict=True):
        at = match.start() + 2 * _RECORD + 8
        name = raw[at : at + (32 if match[1] == b"V8" else 8)].decode(_AS_BYTES).strip()
        if name in members:
            raise request.refusal(f"two members are called {name!r}")
        members[name] = raw[: starts[0].start()] + raw[match.start() : end]
    about = {
        name: _parsed(members[name], ".xpt", _AS_BYTES, metadataonly=True)[1]
        for name in request.named(list(members), "member")
    }
    name = request.best({name: request.found_in(about[name].column_names) for name in about}, "member")
    if not _is_whole(members[name], sum(about[name].variable_storage_width.values())):
        raise request.refusal(_CUT_SHORT)
    return members[name]


def _is_whole(member: bytes, width: int) -> bool:
    """Only blanks may follow the last row. Version 8 also says how many rows there are."""
    header = _OBSERVATIONS.search(member)
    if not header or not width:
        return False
    rows, left_over = divmod(len(member) - header.end(), width)
    stated = header[1][:15].strip()
    if b"OBSV8" in header[0] and stated.isdigit() and rows < int(stated):
        return False
    return not member[len(member) - left_over :].strip(b" \0")


def read_dataset_json(raw: bytes, request: Request) -> RawTable:
    decoded = request.decode(raw)
    members = _members(_document(decoded.text, request), request)
    found = {
        name: request.found_in(column["name"] for column in members[name]["columns"])
        for name in request.named(list(members), "member")
    }
    member = members[request.best(found, "member")]
    columns, rows = member["columns"], member["rows"]
    request.check_size(len(rows), len(columns))
    if member.get("records", len(rows)) != len(rows):
        raise request.refusal("the file does not have as many rows as its `records` says; it may be cut short")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(columns):
            cause = f"the row is not a list of {len(columns)} values, one for each column"
            raise InputError(Problem(request.file, cause, place=f"row {number}"))
    table = RawTable(request.file, "sas", tidied(column["name"] for column in columns))
    table.guessed_code_page = decoded.guessed_code_page
    for name, place in request.places(table).items():
        column, values = columns[place], [row[place] for row in rows]
        if {list, dict} & set(map(type, values)):
            raise request.refusal(f"the column {column['name']!r} holds lists or records, not single values")
        if column.get("dataType", column.get("type")) == "decimal":
            values = [_decimal(value) for value in values]
        shown = as_displayed(values, str(column.get("displayFormat") or ""), "sas")
        add_column(table, name, shown, str(column.get("label") or ""))
    return table


def _decimal(value: Any) -> Any:
    """The standard stores a decimal as text, always with a point."""
    number = parse_number(value, ".") if isinstance(value, str) else None
    return value if number is None else number


def _document(text: str, request: Request) -> Any:
    """The first JSON value, with any on the later lines as its rows."""
    skipped = 0
    try:
        start = len(text) - len(text.lstrip())
        document, end = json.JSONDecoder().raw_decode(text, start)
        rows = []
        for skipped, line in enumerate(text[end:].split("\n"), text.count("\n", 0, end)):  # noqa: B007
            if line.strip():
                rows.append(json.loads(line))
    except json.JSONDecodeError as error:
        raise request.refusal(f"this is not readable JSON: {error.msg}", skipped + error.lineno) from None
    except (RecursionError, ValueError):
        raise request.refusal(_NOT_A_DATASET) from None
    if not isinstance(document, dict) or (rows and document.get("rows")):
        raise request.refusal(_NOT_A_DATASET)
    return {**document, "rows": rows} if rows else document


def _members(document: dict[str, Any], request: Request) -> dict[str, dict[str, Any]]:
    """Each data set by its name, with the keys of version 1.1."""
    try:
        datasets = [{"rows": [], **document}]
        if "columns" not in document:
            datasets = [
                {**group, "columns": group["items"], "rows": group.get("itemData", [])}
                for part in ("clinicalData", "referenceData")
                for group in document.get(part, {}).get("itemGroupData", {}).values()
            ]
        is_sound = all(
            isinstance(dataset["rows"], list) and all(isinstance(column["name"], str) for column in dataset["columns"])
            for dataset in datasets
        )
    except (AttributeError, KeyError, TypeError):
        is_sound = False
    if not is_sound or not datasets:
        raise request.refusal(_NOT_A_DATASET)
    return {str(dataset.get("name", place)): dataset for place, dataset in enumerate(datasets, 1)}
