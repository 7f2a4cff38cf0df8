"""Whether the words differ between two runs of a report, and which numbers do."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from reportgen.blocks import MIME_TYPE, Json
from reportgen.errors import RunError
from reportgen.render.cells import is_our_call
from reportgen.render.document import Document, read_document
from reportgen.run._incidentals import incidentals, masked
from reportgen.run._manifest import checksum

# Far below anything printed, and far above what a new build of NumPy moves.
_RELATIVE, _ABSOLUTE = 1e-9, 1e-14
# A file that is missing or damaged has no numbers.
_DAMAGED = (ValueError, LookupError, TypeError, AttributeError)
_WORDING = re.compile(r"fingerprint|endpoint\.name|design\.comparisons\.[^.]+\.[^.]+\.(endpoint\.name|treatment)")
_NUMBER = re.compile(r"[−<>-]?\d+(?:[.,]\d+)*")


class Change(NamedTuple):
    place: str
    before: Any
    after: Any


def words_in(document: Document, apart_from: Sequence[str] = ()) -> str:
    """A checksum of all that a report says and shows, in any format and any house style, but for incidentals."""

    def said(item: Json) -> Json:
        if item.get("ours", True):
            return item
        # A table's layout follows from its text.
        return dict(masked({key: item[key] for key in item if key not in ("pieces", "widths", "cards")}, apart_from))

    parts = [part | {"items": [*map(said, part["items"])]} for part in document.parts]
    return checksum(json.dumps([document.cover, [*map(said, document.summary)], parts], sort_keys=True).encode())


def words_in_notebook(stored: bytes) -> str | None:
    try:
        notebook = json.loads(stored)
        return words_in(read_document(notebook), incidentals(notebook))
    except (RunError, *_DAMAGED):
        return None


def say_the_same(before: bytes, after: bytes) -> bool:
    """Whether two executed notebooks differ in nothing but incidentals, and what no report shows."""
    try:
        notebooks = [json.loads(before), json.loads(after)]
        documents = [read_document(notebook) for notebook in notebooks]
    except (RunError, *_DAMAGED):
        return False
    old, new = ((words_in(each, incidentals(*notebooks)), each.values, each.notes) for each in documents)
    return old == new


def _leaves(value: Any, place: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(part, f"{place}.{key}" if place else key)  # type: ignore[arg-type]
    else:
        yield place, value


def _block_rows(item: Mapping[str, Any]) -> list[str]:
    if item["kind"] != "table":
        return [item.get("text", "")]
    columns = [at for at, column in enumerate(item["columns"]) if column["align"] == "right"]
    rows = [[column["label"] for column in item["columns"]], *(row["cells"] for row in item["rows"])]
    return [" | ".join(str(cells[at]) for at in columns if at < len(cells)) for cells in rows]


def _own_rows(output: Mapping[str, Any]) -> list[str]:
    data = output.get("data", {"text/plain": output.get("text", "") if output.get("name") == "stdout" else ""})
    if "text/html" in data:
        rows = re.sub(r"(?s)<style.*?</style>", "", "".join(data["text/html"])).split("</tr>")
        return [" ".join(re.sub(r"<[^>]*>", " ", row).split()) for row in rows]
    text = "".join(data.get("text/markdown") or data.get("text/plain", ""))
    return [] if " at 0x" in text or text.startswith("<Figure") else text.splitlines()


def _printed(notebook: Mapping[str, Any]) -> Iterator[tuple[str, list[str]]]:
    """Some numbers are not in results.json: those of tables such as the baseline, and all that a user's cells show."""
    for cell in notebook["cells"]:
        ours = is_our_call("".join(cell["source"]))
        for output in cell.get("outputs", ()):
            if MIME_TYPE not in output.get("data", {}):
                yield "printed.own-cells", _own_rows(output)
            for item in output.get("data", {}).get(MIME_TYPE, {}).get("blocks", ()):
                if item["kind"] == "table" or not ours:
                    yield f"printed.{item.get('key') or 'own-cells'}", _block_rows(item)


def _notebook(files: Mapping[str, bytes]) -> Json:
    with suppress(*_DAMAGED):
        return dict(json.loads(files["report.ipynb"]))
    return {}


def _rows(notebook: Json, apart_from: Sequence[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    with suppress(*_DAMAGED):
        for place, rows in _printed(notebook):
            if place == "printed.own-cells":
                rows = masked(rows, apart_from)
            found.setdefault(place, []).extend(row for row in rows if _NUMBER.search(row))
    return found


def _values(files: Mapping[str, bytes]) -> dict[str, Any]:
    with suppress(*_DAMAGED):
        values = _leaves(json.loads(files["results.json"]), "")
        return {place: value for place, value in values if not _WORDING.fullmatch(place)}
    return {}


def _not_in(rows: list[str], others: list[str]) -> list[str]:
    """The rows whose numbers no row of the others has."""
    spare, missing = Counter(tuple(_NUMBER.findall(row)) for row in others), []
    for row in rows:
        spare[numbers := tuple(_NUMBER.findall(row))] -= 1
        if spare[numbers] < 0:
            missing.append(row)
    return missing


def _same(before: Any, after: Any) -> bool:
    if isinstance(before, int | float) and isinstance(after, int | float):
        return math.isclose(before, after, rel_tol=_RELATIVE, abs_tol=_ABSOLUTE)
    return bool(before == after)


def changed_numbers(before: Mapping[str, bytes], after: Mapping[str, bytes]) -> list[Change]:
    """What the earlier files said and the later do not. A number that is new has not moved."""
    earlier, later = _notebook(before), _notebook(after)
    apart_from = incidentals(earlier, later)
    values, rows = _values(after), _rows(later, apart_from)
    changes = [
        Change(place, old, values.get(place))
        for place, old in _values(before).items()
        if not _same(old, values.get(place))
    ]
    for place, old in _rows(earlier, apart_from).items():
        if gone := _not_in(old, rows.get(place, [])):
            changes.append(Change(place, gone, _not_in(rows.get(place, []), old)))
    return changes
