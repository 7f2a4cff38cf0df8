"""Tables of text, separated by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, tee

from reportgen.data.formats._table import HEADER_WITHIN, RawTable, Request, Rows, from_rows

_SEPARATORS = {",": ",", ";": ";", "tab": "\t", "|": "|", "space": " "}
_SAMPLE = 400_000
_LONG_NOTE = 20
_BLOCK = 1_000_000


def read_delimited(raw: bytes, request: Request) -> RawTable:
    request.check_size(max(raw.count(b"\n"), raw.count(b"\r")) - HEADER_WITHIN, 0)
    decoded = request.decode(raw)
    text = decoded.text.rstrip("\x1a\x00")
    separator, header_row = _layout(text[:_SAMPLE], request)
    _refuse_open_quote(text, separator, request)
    rows = _without_row_names(_rows(_lines(text, separator), separator, request), text, separator, header_row)
    table = RawTable(request.file, "text", [], separator=separator, guessed_code_page=decoded.guessed_code_page)
    return from_rows(table, rows, header_row, request)


def _refuse_open_quote(text: str, separator: str, request: Request) -> None:
    quotes = text.count('"')
    if separator == " ":
        quotes -= text.count('\\"')
    if quotes % 2 == 0:
        return
    if opened := re.search(rf'(?:^|{re.escape(separator)}) *"[^"]*\Z', text, re.MULTILINE):
        raise request.refusal("a quotation mark is not closed", text.count("\n", 0, opened.start()) + 1)


def _layout(sample: str, request: Request) -> tuple[str, int]:
    """The separator and the header's row. Spaces are the last resort, since any title has them."""
    separators = list(_SEPARATORS.values())
    if request.spec.separator:
        separators = [_SEPARATORS[request.spec.separator]]
    headers = {mark: request.best_header(_rows(_lines(sample, mark), mark)) for mark in separators}
    best = max(headers, key=lambda mark: (headers[mark].found, mark != " ", headers[mark].width))
    return best, headers[best].row


def _blocks(text: str) -> Iterator[str]:
    """Runs of whole lines. Split all at once, a long file would take several times its size in memory."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        yield text[start:end]
        start = end


def _lines(text: str, separator: str) -> Iterator[str]:
    lines = chain.from_iterable(io.StringIO(block, newline="") for block in _blocks(text))
    if separator != " ":
        return lines
    # R writes a quotation mark inside a cell with a backslash.
    return (line.replace("\t", " ").replace('\\"', '""').strip() + "\n" for line in lines)


def _rows(lines: Iterable[str], separator: str, request: Request | None = None) -> Rows:
    """With no request to refuse, this is a trial of the separator, and stops quietly at a fault."""
    ahead, behind = tee(lines)
    reader = csv.reader(ahead, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for row, first_line in zip(reader, behind, strict=False):
            if (last := reader.line_num) > number:
                own_lines = [first_line, *islice(behind, last - number)]
                if request and _swallows_rows(own_lines, separator, len(row)):
                    raise csv.Error("a quotation mark is not closed")
            yield number, row
            number = last + 1
    except csv.Error as error:
        if request:
            raise request.refusal(f"this is not a readable table: {error}", number) from None


def _swallows_rows(lines: list[str], separator: str, width: int) -> bool:
    """Whether a row of several lines comes of a stray quotation mark, and not of a note with line breaks."""
    counts = [line.count(separator) for line in lines if line.strip()]
    try:
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return len(lines) > _LONG_NOTE or separator == " " or min(counts) >= width - 1
    like_rows = sum(count >= width - 1 for count in counts)
    if len(lines) > _LONG_NOTE and width > 3 and separator != " " and like_rows == len(counts):
        return True
    return width > 1 and len(counts) > 2 and set(counts) == {width - 1}


def _without_row_names(rows: Rows, text: str, separator: str, header_row: int) -> Rows:
    """R's write.table starts each row with a name, for which the header has no cell."""
    top = list(islice(rows, 2))
    # An unquoted decimal comma would look the same.
    if separator == "," or header_row != 1 or len(top) < 2:
        return chain(top, rows)
    (_, header), (_, first) = top
    if len(first) != len(header) + 1:
        return chain(top, rows)
    body = [(number, row) for number, row in chain(top[1:], rows) if row]
    is_full = all(len(row) == len(first) for _, row in body) and any(row[-1].strip() for _, row in body)
    if is_full and _starts_with_names(body, list(_lines(text, separator))):
        body = [(number, row[1:]) for number, row in body]
    return chain(top[:1], body)


def _starts_with_names(body: list[tuple[int, Sequence[str]]], lines: list[str]) -> bool:
    """R's row names count from 1, or else are quoted and all different."""
    names = [row[0] for _, row in body]
    if names == [str(count) for count in range(1, len(names) + 1)]:
        return True
    is_quoted = lines[0].startswith('"') and all(lines[number - 1].startswith('"') for number, _ in body)
    return is_quoted and len(set(names)) == len(names)
