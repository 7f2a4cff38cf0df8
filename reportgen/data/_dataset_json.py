"""CDISC Dataset-JSON: versions 1.0 and 1.1, and the form with one row to a line."""

import json
from typing import Any

from reportgen.data._display_formats import as_displayed
from reportgen.data._numbers import parse_number
from reportgen.data._table import RawTable, Request, add_column, tidied
from reportgen.errors import InputError, Problem

_NOT_A_DATASET = "this is JSON of an unknown type, not Dataset-JSON 1.0 or 1.1"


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
