"""Tells what type a data file is, and hands it to that type's reader. Nothing is converted by guesswork."""

import gzip
import io
import zlib
from collections.abc import Sequence
from pathlib import Path

from reportgen._text import read_bytes
from reportgen.data.formats._delimited import read_delimited
from reportgen.data.formats._statistical import STATISTICAL, read_dataset_json, read_statistical
from reportgen.data.formats._table import RawTable, Request, add_column, fold, tidied
from reportgen.data.formats._workbooks import is_workbook, read_workbook
from reportgen.trial import FileSpec

MAX_BYTES = 500_000_000
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_JSON = (".json", ".ndjson")
_PACKED_JSON = (".dsjc", ".json.gz", ".ndjson.gz")
_TEXT = (".csv", ".tsv", ".txt")
SUFFIXES = (*STATISTICAL, *WORKBOOKS, ".parquet", *_JSON, *_PACKED_JSON, *_TEXT)
_IN_A_DAY = {"s": 86_400, "ms": 86_400 * 10**3, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}
_SIGNATURES = {
    b"HEADER RECORD*******LIB": ".xpt",
    b"<stata_dta>": ".dta",
    b"$FL2": ".sav",
    b"$FL3": ".zsav",
    b"PAR1\x15": ".parquet",
}
# Archives, PDF, pictures, R's own files and SQLite.
_FOREIGN = (
    b"PK\x03\x04",
    b"\x1f\x8b",
    b"BZh9",
    b"\xfd7zXZ",
    b"%PDF",
    b"\x89PNG",
    b"\xff\xd8\xff",
    b"RDX3\n",
    b"SQLite f",
)


def read_parquet(raw: bytes, request: Request) -> RawTable:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise request.refusal("to read a Parquet file, run: pip install pyarrow") from None

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(raw))
        schema = file.schema_arrow
        request.check_size(file.metadata.num_rows, len(schema))
        table = RawTable(request.file, "text", tidied(schema.names))
        for name, place in request.places(table).items():
            field = schema.field(place)
            if pyarrow.types.is_nested(field.type):
                raise request.refusal(f"the column {field.name!r} holds lists or records, not single values")
            column = file.read([field.name], use_threads=False).column(0)
            if pyarrow.types.is_binary(field.type) or pyarrow.types.is_large_binary(field.type):
                column = column.cast("string")
            if pyarrow.types.is_float32(field.type):
                # Its shortest spelling is what was typed: 72.7, not 72.69999694824219.
                values = [text and float(text) for text in column.cast("string").to_pylist()]
            elif pyarrow.types.is_duration(field.type):
                values = [count and count / _IN_A_DAY[field.type.unit] for count in column.cast("int64").to_pylist()]
                table.durations.add(name)
            else:
                values = column.to_pylist()
            add_column(table, name, values, (field.metadata or {}).get(b"label", b"").decode(errors="replace"))
    except (pyarrow.ArrowException, OSError, OverflowError, UnicodeDecodeError):
        raise request.refusal("this is not a readable Parquet file; it may be damaged or cut short") from None
    return table


def _unpacked(raw: bytes, request: Request) -> bytes:
    """As gzip or as zlib, of which no more than the limit is ever unpacked."""
    try:
        if raw.startswith(b"\x1f\x8b"):
            text, is_whole = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MAX_BYTES + 1), True
        else:
            stream = zlib.decompressobj()
            text, is_whole = stream.decompress(raw, MAX_BYTES + 1), stream.eof and not stream.unused_data.strip()
    except (OSError, EOFError, zlib.error):
        text, is_whole = b"", False
    if len(text) > MAX_BYTES:
        raise request.refusal(f"the file unpacks to more than the limit of {MAX_BYTES // 10**6} MB")
    if not is_whole:
        raise request.refusal("this is not readable as gzip or as zlib; it may be damaged or cut short")
    return text


def read_table(path: Path, spec: FileSpec, wanted: Sequence[str], key: str, optional: Sequence[str] = ()) -> RawTable:
    """`key` is the block of the trial file that describes this file, for messages that name a remedy."""
    raw = read_bytes(path, MAX_BYTES)
    suffix = next((suffix for start, suffix in _SIGNATURES.items() if raw.startswith(start)), path.suffix.lower())
    names = {fold(name) for name in wanted}
    request = Request(str(path), spec, key, names, names | {fold(name) for name in optional})
    if path.name.lower().endswith(_PACKED_JSON):
        return read_dataset_json(_unpacked(raw, request), request)
    if suffix in STATISTICAL:
        return read_statistical(raw, suffix, request)
    if suffix in WORKBOOKS or is_workbook(raw):
        return read_workbook(raw, request, MAX_BYTES)
    if suffix == ".parquet":
        return read_parquet(raw, request)
    if suffix in _JSON:
        return read_dataset_json(raw, request)
    unknown = request.refusal(f"the file is of an unknown type; the types that can be read are {', '.join(SUFFIXES)}")
    # Text has no run of six zero bytes, even as UTF-32, but for padding at its end.
    if raw.startswith(_FOREIGN) or (suffix not in _TEXT and bytes(6) in raw[:1000].rstrip(b"\0")):
        raise unknown
    table = read_delimited(raw, request)
    if suffix not in _TEXT and not table.columns and len(table.header) < 2:
        raise unknown
    return table
