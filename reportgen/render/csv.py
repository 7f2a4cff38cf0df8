"""Tables as CSV. A number stays a number, and nothing else can start a formula."""

import csv
import io
import re
from collections.abc import Iterable
from decimal import Decimal

from reportgen.blocks import Json
from reportgen.render.document import Document, file_stem

_NUMBER = re.compile(r"[-−]?(0|[1-9][0-9]*|[1-9][0-9]{0,2}(,[0-9]{3})+)(\.[0-9]+)?")
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return "" if value is None else value
    if _NUMBER.fullmatch(value):
        return Decimal(value.replace("−", "-").replace(",", ""))
    return f"'{value}" if _FORMULA.match(value) else value


def csv_file(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    # Text is quoted, so that a spreadsheet that splits at semicolons finds no new cell in it.
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows([*map(_cell, row)] for row in rows)
    return text.getvalue().encode("utf-8-sig")  # Excel needs the mark to read UTF-8


def _table(table: Json) -> bytes:
    over = [span["label"] for span in table["spans"] for _ in range(span["count"])]
    over += [""] * (len(table["columns"]) - len(over))
    heading = [
        ": ".join(filter(None, (span, column["label"]))) for span, column in zip(over, table["columns"], strict=False)
    ]
    rows = (row["cells"] + [""] * (len(heading) - len(row["cells"])) for row in table["rows"])
    return csv_file([heading, *rows])


def table_files(document: Document) -> dict[str, bytes]:
    """Every table; and the captions and notes of tables and figures, which journals ask for apart."""
    numbered: dict[str, bytes] = {}
    unnumbered: dict[str, bytes] = {}
    legends = ""
    for item in document.items():
        if item["kind"] in ("table", "figure") and item["label"]:
            legends += " ".join([f"{item['label']}.", item["caption"], *item.get("notes", ())]) + "\n\n"
        if item["kind"] != "table":
            continue
        if item["label"]:
            numbered[f"tables/{file_stem(item)}.csv"] = _table(item)
        else:
            unnumbered[f"tables/unnumbered-{len(unnumbered) + 1}.csv"] = _table(item)
    return numbered | unnumbered | {"legends.txt": legends.encode()}
