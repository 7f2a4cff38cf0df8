"""Prepares the XML of a workbook for calamine.

That reader gives an error cell or a formula with no value as blank, and holds the whole rectangle that a sheet spans.
So such cells become text that says what they are, and empty rows and columns are closed up.
"""

import io
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

from reportgen.data._table import UNCALCULATED, Request

MAX_SHEET_CELLS = 50_000_000
_SMALL_SPAN = 100_000

_ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=)["']e["']""")
# A formula of type str may rightly have the empty text as its value.
_BARE_FORMULA = re.compile(
    rb"<(\w+:|)c\b([^<>]*)>\s*<\1f\b(?:[^<>]*/>|[^<>]*>[^<]*</\1f>)\s*(<\1v\s*/>|<\1v></\1v>)?\s*</\1c>"
)
_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?row\b([^<>]*)>|<(\w+:|)c\b([^<>]*?)(?:/>|>(.*?)</\2c>)", re.DOTALL)
_REFERENCE = re.compile(rb"""\sr=["']([A-Z]{0,3})(\d{1,9})["']""")
_TYPE = re.compile(rb"""\st=["'](\w+)["']""")

_ODS_CELL = re.compile(
    rb'<table:table-cell\b([^<>]*(?:table:formula=|value-type="error")[^<>]*?)(?:/>|>(.*?)</table:table-cell>)',
    re.DOTALL,
)
_ODS_TABLE_OR_ROW = re.compile(rb"<table:table(-row)?(?=[\s/>])[^<>]*>")
_ODS_ROW_REPEAT = re.compile(rb'\stable:number-rows-repeated="(\d{1,9})"')
_ODS_SPAN = re.compile(rb'\stable:number-\w+="\d+"')


@dataclass
class Prepared:
    """`row_numbers` has, by a sheet's position, the rows that are left of one that was closed up."""

    raw: bytes
    from_1904: bool = False
    row_numbers: dict[int, list[int]] = field(default_factory=dict)


def prepare(raw: bytes, request: Request, limit: int) -> Prepared:
    prepared, changed = Prepared(raw), {}
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limit:
            raise request.refusal(f"the workbook unpacks to more than the limit of {limit // 10**6} MB")
        names = archive.namelist()
        if "content.xml" in names:
            xml = archive.read("content.xml")
            prepared.from_1904 = re.search(rb'<table:null-date[^>]*"1904-', xml) is not None
            if (mended := _ods_closed_up(_ods_marked(xml), prepared, request)) != xml:
                changed["content.xml"] = mended
        elif "xl/workbook.xml" in names:
            book = archive.read("xl/workbook.xml")
            prepared.from_1904 = re.search(rb"""date1904=["'](1|true)""", book) is not None
            for position, name in _sheet_files(archive, book).items():
                xml = archive.read(name)
                mended = _marked(_without_stand_ins(xml) if b"fullCalcOnLoad" in book else xml)
                if _is_sparse(mended):
                    mended, prepared.row_numbers[position] = _closed_up(mended, request)
                if mended != xml:
                    changed[name] = mended
        if changed:
            with zipfile.ZipFile(copy := io.BytesIO(), "w") as rewritten:
                for name in dict.fromkeys(names):
                    rewritten.writestr(name, changed.get(name) or archive.read(name))
            prepared.raw = copy.getvalue()
    return prepared


def _sheet_files(archive: zipfile.ZipFile, book: bytes) -> dict[int, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links}
    stored = {name.lower(): name for name in archive.namelist()}
    files = {}
    for position, sheet in enumerate(ElementTree.fromstring(book).iterfind("{*}sheets/{*}sheet")):
        link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
        if name := stored.get(f"xl/{targets.get(link)}".lower()):
            files[position] = name
    return files


def _without_stand_ins(xml: bytes) -> bytes:
    """Some programs give every formula the value 0, and ask for the workbook to be calculated when it is opened."""
    stand_in = b"</f><v>0</v>"
    return xml.replace(stand_in, b"</f>") if xml.count(stand_in) == xml.count(b"</f>") else xml


def _marked(xml: bytes) -> bytes:
    def uncalculated(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, empty_value = cell.groups()
        if empty_value and (kind := _TYPE.search(attributes)) and kind[1] == b"str":
            return cell[0]
        value = b"<%bv>%b</%bv>" % (prefix, UNCALCULATED.encode(), prefix)
        return b'<%bc%b t="str">%b</%bc>' % (prefix, _TYPE.sub(b"", attributes), value, prefix)

    if b'"e"' in xml or b"'e'" in xml:
        xml = _ERROR_TYPE.sub(rb'\1"str"', xml)
    if b"f>" in xml:
        xml = _BARE_FORMULA.sub(uncalculated, xml)
    return xml


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _is_sparse(xml: bytes) -> bool:
    letters = re.findall(rb""" r=["']([A-Z]{1,3})""", xml)
    columns = max(map(_column_number, set(letters)), default=1)
    # Rows are stored in order, so the last reference is in the last row.
    last = _REFERENCE.match(xml, max(xml.rfind(b' r="'), xml.rfind(b" r='"), 0))
    span = columns * (int(last[2]) if last else MAX_SHEET_CELLS)
    return bool(letters) and span > min(_SMALL_SPAN + 4 * len(letters), MAX_SHEET_CELLS)


def _closed_up(xml: bytes, request: Request) -> tuple[bytes, list[int]]:
    """The sheet with only the rows and columns that hold something, and the numbers that those rows had."""
    filled: dict[int, dict[int, bytes]] = {}
    row = column = 0
    for match in _ROW_OR_CELL.finditer(xml):
        of_row, prefix, attributes, content = match.groups()
        reference = _REFERENCE.search(attributes if of_row is None else of_row)
        if of_row is not None:
            row, column = int(reference[2]) if reference else row + 1, 0
            continue
        row, column = (int(reference[2]), _column_number(reference[1])) if reference else (row, column + 1)
        if content:
            cell = b"<%bc%b>%b</%bc>" % (prefix, _REFERENCE.sub(b"", attributes), content, prefix)
            filled.setdefault(row, {})[column] = cell
    rows, columns = sorted(filled), sorted({column for cells in filled.values() for column in cells})
    if len(rows) * len(columns) > MAX_SHEET_CELLS:
        raise request.refusal(f"a sheet's filled rows and columns span more than {MAX_SHEET_CELLS:,} cells, the limit")
    # A cell with no reference follows the one before it.
    body = b"".join(b"<row>%b</row>" % b"".join(filled[row].get(column, b"<c/>") for column in columns) for row in rows)
    return b"<worksheet><sheetData>%b</sheetData></worksheet>" % body, rows


def _ods_marked(xml: bytes) -> bytes:
    def marked(cell: re.Match[bytes]) -> bytes:
        attributes, shown = cell[1], re.sub(rb"<[^>]*>", b"", cell[2] or b"").strip()
        if b'value-type="error"' in attributes or shown.startswith((b"#", b"Err:")):
            text = shown or b"#VALUE!"
        elif b"office:value-type" not in attributes and b"<text:p" not in (cell[2] or b""):
            text = UNCALCULATED.encode()
        else:
            return cell[0]
        kept = b"".join(_ODS_SPAN.findall(attributes))
        return b'<table:table-cell%b office:value-type="string"><text:p>%b</text:p></table:table-cell>' % (kept, text)

    return _ODS_CELL.sub(marked, xml) if b"table:formula=" in xml or b'value-type="error"' in xml else xml


def _ods_closed_up(xml: bytes, prepared: Prepared, request: Request) -> bytes:
    """Each run of empty rows becomes one row."""
    following = 1

    def shortened(tag: re.Match[bytes]) -> bytes:
        nonlocal following
        if not tag[1]:
            prepared.row_numbers[len(prepared.row_numbers)], following = [], 1
            return tag[0]
        repeat = _ODS_ROW_REPEAT.search(tag[0])
        count = int(repeat[1]) if repeat else 1
        is_gap = count > 1 and b"value-type" not in xml[tag.end() : xml.find(b"</table:table-row>", tag.end())]
        numbers = prepared.row_numbers[len(prepared.row_numbers) - 1]
        kept = 1 if is_gap else count
        request.check_size(len(numbers) + kept, 0)
        numbers.extend(range(following, following + kept))
        following += count
        return _ODS_ROW_REPEAT.sub(b"", tag[0]) if is_gap else tag[0]

    return _ODS_TABLE_OR_ROW.sub(shortened, xml) if b"number-rows-repeated" in xml else xml
