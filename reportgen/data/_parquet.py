"""Parquet files, through the optional pyarrow."""

from reportgen.data._table import RawTable, Request, add_column, tidied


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
            else:
                values = column.to_pylist()
            add_column(table, name, values, (field.metadata or {}).get(b"label", b"").decode(errors="replace"))
    except (pyarrow.ArrowException, OSError, OverflowError, UnicodeDecodeError):
        raise request.refusal("this is not a readable Parquet file; it may be damaged or cut short") from None
    return table
