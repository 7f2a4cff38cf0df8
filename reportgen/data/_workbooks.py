"""Excel and OpenDocument workbooks."""

import io
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any
from xml.etree.ElementTree import ParseError

from reportgen.data._sheet_xml import prepare
from reportgen.data._table import RawTable, Request, from_rows
from reportgen.errors import InputError

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_UNREADABLE = "this is not a readable workbook; it may be damaged or need a password"

# Each sheet's row numbers, if they do not simply count from 1, and its rows.
Sheets = dict[str, tuple[Iterable[int] | None, Sequence[Sequence[Any]]]]


def is_workbook(raw: bytes) -> bool:
    is_zipped = raw.startswith(b"PK\x03\x04") and (b"xl/workbook" in raw or b"opendocument.spreadsheet" in raw)
    return is_zipped or raw.startswith(_COMPOUND_FILE)


def read_workbook(raw: bytes, request: Request, limit: int) -> RawTable:
    sheets, from_1904 = _zipped(raw, request, limit) if raw.startswith(b"PK") else _binary(raw, request)
    headers = {
        name: request.best_header(zip(numbers or count(1), rows, strict=False))
        for name, (numbers, rows) in sheets.items()
    }
    name = request.best({name: header[0] for name, header in headers.items()}, "sheet")
    numbers, rows = sheets[name]
    table = RawTable(request.file, "excel1904" if from_1904 else "excel", [])
    return from_rows(table, zip(numbers or count(1), rows, strict=False), -headers[name][2], request)


def _zipped(raw: bytes, request: Request, limit: int) -> tuple[Sheets, bool]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        prepared = prepare(raw, request, limit)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(prepared.raw))
        sheets: Sheets = {
            name: (
                prepared.row_numbers.get(workbook.sheet_names.index(name)),
                workbook.get_sheet_by_name(name).to_python(skip_empty_area=False),
            )
            for name in request.named(workbook.sheet_names, "sheet")
        }
    except InputError:
        raise
    except (CalamineError, zipfile.BadZipFile, zlib.error, ParseError, OSError, EOFError):
        raise request.refusal(_UNREADABLE) from None
    except (LookupError, ValueError, RuntimeError):  # What zipfile raises for a damaged or locked archive.
        raise request.refusal(_UNREADABLE) from None
    return sheets, prepared.from_1904


def _binary(raw: bytes, request: Request) -> tuple[Sheets, bool]:
    """The old .xls, through xlrd, which tells an error cell from a blank one."""
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_000_000:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment if cell.value >= 1 else moment.time()
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def filled(sheet: Any) -> tuple[list[int], list[list[Any]]]:
        places = [place for place in range(sheet.nrows) if sheet.row_len(place)]
        rows = [[value(cell) for cell in sheet.row(place)] for place in places]
        return [place + 1 for place in places], [row + [""] * (sheet.ncols - len(row)) for row in rows]

    try:
        book = xlrd.open_workbook(
            file_contents=raw or b"\0", logfile=io.StringIO(), ragged_rows=True, encoding_override=request.spec.encoding
        )
    except Exception:  # A damaged file raises errors of many kinds.
        raise request.refusal(_UNREADABLE) from None
    names = request.named(book.sheet_names(), "sheet")
    return {name: filled(book.sheet_by_name(name)) for name in names}, book.datemode == 1
