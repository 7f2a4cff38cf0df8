"""Excel and OpenDocument workbooks. An error cell, or a formula with no value, is text that says so, never a blank."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from reportgen.data.formats._cells import EPOCHS, FIRST_EXCEL_DAY, MissingCodes
from reportgen.data.formats._table import UNCALCULATED, RawTable, Request, Rows, from_rows
from reportgen.errors import InputError

MAX_SHEET_CELLS = 50_000_000
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_UNREADABLE = "this is not a readable workbook; it may be damaged or need a password"
# A number outside this range is kept as a number, whatever its cell's format.
_LAST_DAY = 2_000_000

_EXCEL = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
# How Excel writes a carriage return or the like, which openpyxl leaves as written.
_ESCAPED_SPACE = re.compile(r"_x00(?:[01][0-9A-Fa-f]|20)_")
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")

# A row's values, by the places of their columns.
Cells = dict[int, Any]


class _DateCell(NamedTuple):
    """A number in a cell that is formatted as a date, and the day that it shows."""

    number: float
    day: datetime.date


class _Sheet:
    """Only the cells that hold something, so that one far from the table costs no more than any other."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.filled: dict[int, Cells] = {}
        self.columns: set[int] = set()
        self.missing = MissingCodes(request.spec.missing, request.spec.decimal)

    def _meant(self, value: Any) -> Any:
        """A code such as 999, typed in a column of dates, takes the column's format but is no date."""
        if not isinstance(value, _DateCell):
            return value
        is_code = value.number < FIRST_EXCEL_DAY or value.number in self.missing.values
        return float(value.number) if is_code and not self.missing.declares(value.day.isoformat()[:10]) else value.day

    def add(self, number: int, cells: Cells, repeats: int = 1) -> None:
        cells = {column: self._meant(value) for column, value in cells.items() if not _is_blank(value)}
        if not cells:
            return
        self.columns.update(cells)
        height = len(self.filled) + repeats
        self.request.check_size(height, 0)
        if height * len(self.columns) > MAX_SHEET_CELLS:
            cause = f"a sheet's filled rows and columns span more than {MAX_SHEET_CELLS:,} cells, the limit"
            raise self.request.refusal(cause)
        for row in range(number, number + repeats):
            self.filled.setdefault(row, {}).update(cells)

    def rows(self) -> Rows:
        columns = sorted(self.columns)
        for number in sorted(self.filled):
            cells = self.filled[number]
            yield number, [cells.get(column, "") for column in columns]


# The sheets by name, and whether the workbook counts its days from 1904.
Book = tuple[dict[str, _Sheet], bool]


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def is_workbook(raw: bytes) -> bool:
    is_zipped = raw.startswith(b"PK\x03\x04") and (b"xl/workbook" in raw or b"opendocument.spreadsheet" in raw)
    return is_zipped or raw.startswith(_COMPOUND_FILE)


def read_workbook(raw: bytes, request: Request, limit: int) -> RawTable:
    try:
        sheets, from_1904 = _book(raw, request, limit)
    except (InputError, ImportError, MemoryError):
        raise
    except Exception:  # A damaged file raises errors of many kinds.
        raise request.refusal(_UNREADABLE) from None
    headers = {name: request.best_header(sheet.rows()) for name, sheet in sheets.items()}
    name = request.best({name: header.found for name, header in headers.items()}, "sheet")
    table = RawTable(request.file, "excel1904" if from_1904 else "excel", [])
    return from_rows(table, sheets[name].rows(), headers[name].row, request)


def _book(raw: bytes, request: Request, limit: int) -> Book:
    if not raw.startswith(b"PK"):
        return _xls(raw, request)
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limit:
            raise request.refusal(f"the workbook unpacks to more than the limit of {limit // 10**6} MB")
        if "content.xml" in archive.namelist():
            with archive.open("content.xml") as content:
                return _ods(content, request)
        settings = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    if settings.get("conformance") == "strict":
        raise request.refusal("this is a Strict Open XML workbook; save it as an ordinary Excel workbook, or as CSV")
    # Asked of the file, since openpyxl takes this for granted where the file is silent.
    awaits_calculation = settings.find(f"{_EXCEL}calcPr[@fullCalcOnLoad]") is not None
    return _xlsx(raw, request, awaits_calculation)


def _xlsx(raw: bytes, request: Request, awaits_calculation: bool) -> Book:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about styles and drawings.
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, keep_links=False)
    names = request.named([worksheet.title for worksheet in book.worksheets], "sheet")
    return {name: _xlsx_sheet(book[name], request, awaits_calculation) for name in names}, book.epoch.year == 1904


def _xlsx_sheet(worksheet: Any, request: Request, awaits_calculation: bool) -> _Sheet:
    sheet, formulas = _Sheet(request), []
    for number, cells in _xlsx_rows(worksheet):
        values = {}
        for cell, element in cells:
            values[cell["column"]] = _xlsx_value(cell, worksheet.parent)
            if element.find(f"{_EXCEL}f") is None:
                continue
            saved = element.findtext(f"{_EXCEL}v")
            formulas.append((number, cell["column"], saved))
            # A formula that gives text may rightly give none.
            if cell["value"] is None and not (saved == "" and cell["data_type"] == "str"):
                values[cell["column"]] = UNCALCULATED
        sheet.add(number, values)
    # Some programs give every formula the value 0, and ask for the workbook to be calculated when it is opened.
    if awaits_calculation and all(saved == "0" for _, _, saved in formulas):
        for number, column, _ in formulas:
            sheet.add(number, {column: UNCALCULATED})
    return sheet


def _xlsx_rows(worksheet: Any) -> Iterator[tuple[int, Iterable[tuple[dict[str, Any], Element]]]]:
    """Each cell as openpyxl parses it, beside its element.

    `iter_rows` would make up every empty cell in the sheet's span, and shows a formula or its value but not both.
    """
    from openpyxl.worksheet._reader import WorkSheetParser

    with worksheet._get_source() as source:
        parser = WorkSheetParser(source, worksheet._shared_strings, data_only=True)
        for _, element in ElementTree.iterparse(source):
            if element.tag == f"{_EXCEL}row":
                number, cells = parser.parse_row(element)
                yield number, zip(cells, element, strict=True)
                element.clear()


def _xlsx_value(cell: dict[str, Any], book: Any) -> Any:
    value, style = cell["value"], cell["style_id"]
    if isinstance(value, str):
        return _ESCAPED_SPACE.sub(" ", value)
    if value is None or cell["data_type"] != "n":
        return value
    if style in book._date_formats and 0 <= value < _LAST_DAY:
        from openpyxl.utils.datetime import from_excel

        shown = from_excel(value, book.epoch, timedelta=style in book._timedelta_formats)
        return _DateCell(value, shown) if isinstance(shown, datetime.date) else shown
    return float(value)


def _xls(raw: bytes, request: Request) -> Book:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=raw or b"\0", logfile=io.StringIO(), ragged_rows=True, encoding_override=request.spec.encoding
    )

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _LAST_DAY:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return _DateCell(cell.value, moment) if cell.value >= 1 else moment.time()
        return cell.value

    sheets = {name: _Sheet(request) for name in request.named(book.sheet_names(), "sheet")}
    for name, sheet in sheets.items():
        for number, row in enumerate(book.sheet_by_name(name).get_rows(), 1):
            sheet.add(number, dict(enumerate(map(value, row))))
    return sheets, book.datemode == 1


def _ods(content: IO[bytes], request: Request) -> Book:
    sheets: dict[str, _Sheet] = {}
    sheet, number, from_1904 = _Sheet(request), 1, False
    for _, element in ElementTree.iterparse(content):
        if element.tag == f"{_TABLE}table-row":
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            sheet.add(number, _ods_cells(element, request), repeats)
            number += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table":
            # A table with no name is the stored copy of a link to another file.
            if name := element.get(f"{_TABLE}name"):
                sheets[name] = sheet
            sheet, number = _Sheet(request), 1
        elif element.tag == f"{_TABLE}null-date":
            from_1904 = element.get(f"{_TABLE}date-value", "").startswith("1904")
    return {name: sheets[name] for name in request.named(list(sheets), "sheet")}, from_1904


def _ods_cells(row: Element, request: Request) -> Cells:
    cells: Cells = {}
    column = 0
    for cell in row:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        value = _ods_value(cell)
        if not _is_blank(value):
            request.check_size(0, len(cells) + repeats)
            cells.update(dict.fromkeys(range(column, column + repeats), value))
        column += repeats
    return cells


def _ods_value(cell: Element) -> Any:
    paragraphs, kind = cell.findall(f"{_TEXT}p"), cell.get(f"{_OFFICE}value-type")
    shown = "\n".join(map(_ods_text, paragraphs)).strip()
    if cell.get(f"{_CALC}value-type") == "error":
        return shown or "#VALUE!"
    if f"{_TABLE}formula" in cell.attrib:
        if shown.startswith(("#", "Err:")):
            return shown
        if kind is None and not paragraphs:
            return UNCALCULATED
    if kind in ("float", "percentage", "currency"):
        return float(cell.attrib[f"{_OFFICE}value"])
    if kind == "date":
        written = cell.attrib[f"{_OFFICE}date-value"]
        try:
            moment = datetime.datetime.fromisoformat(written)
        except ValueError:  # Its year is past 9999, or its time is 24:00.
            return written.partition("T")[0]
        return _DateCell((moment.date() - EPOCHS["excel"]).days, moment)
    if kind == "boolean":
        return cell.attrib[f"{_OFFICE}boolean-value"].lower() == "true"
    if kind == "time" and (duration := _DURATION.fullmatch(cell.attrib[f"{_OFFICE}time-value"])):
        hours, minutes, seconds = map(float, duration.groups())
        return datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return cell.get(f"{_OFFICE}string-value", shown)


def _ods_text(element: Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " "
    return (element.text or "") + "".join(_ods_text(child) + (child.tail or "") for child in element)
