"""Which numbers differ between two runs of a report."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from reportgen.blocks._blocks import MIME_TYPE

# Far below anything printed, and far above what a new build of NumPy moves.
_RELATIVE, _ABSOLUTE = 1e-9, 1e-14
_NUMBER = re.compile(r"[−<>-]?\d+(?:[.,]\d+)*")


class Change(NamedTuple):
    place: str
    before: Any
    after: Any


def _leaves(value: Any, place: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(part, f"{place}.{key}" if place else key)  # type: ignore[arg-type]
    else:
        yield place, value


def _printed_tables(notebook: Mapping[str, Any]) -> Iterator[tuple[str, list[str]]]:
    """Some numbers, such as the baseline's, are in the tables and not in results.json."""
    seen = Counter[str]()
    for cell in notebook["cells"]:
        for output in cell.get("outputs", ()):
            for item in output.get("data", {}).get(MIME_TYPE, {}).get("blocks", ()):
                if item["kind"] == "table":
                    columns = [at for at, column in enumerate(item["columns"]) if column["align"] == "right"]
                    texts = [item["columns"][at]["label"] for at in columns]
                    texts += [str(row["cells"][at]) for row in item["rows"] for at in columns if at < len(row["cells"])]
                    seen[item["key"]] += 1
                    yield f"tables.{item['key'] or 'own'}.{seen[item['key']]}", _NUMBER.findall(" ".join(texts))


def _numbers(files: Mapping[str, bytes]) -> dict[str, Any]:
    """A file that is missing or damaged has none."""
    found: dict[str, Any] = {}
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        values = json.loads(files["results.json"])
        found.update(_leaves({key: part for key, part in values.items() if key != "fingerprint"}, ""))
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        found.update(_printed_tables(json.loads(files["report.ipynb"])))
    return found


def _same(before: Any, after: Any) -> bool:
    if isinstance(before, int | float) and isinstance(after, int | float):
        return math.isclose(before, after, rel_tol=_RELATIVE, abs_tol=_ABSOLUTE)
    return bool(before == after)


def changed_numbers(before: Mapping[str, bytes], after: Mapping[str, bytes]) -> list[Change]:
    """What the earlier files said and the later do not. A number that is new has not moved."""
    now = _numbers(after)
    return [
        Change(place, value, now.get(place))
        for place, value in _numbers(before).items()
        if not _same(value, now.get(place))
    ]
