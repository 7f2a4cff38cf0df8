"""What a user's cells print of the run itself, such as its time, which is no part of what a report says."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from reportgen.blocks import RECORD_TYPE
from reportgen.render.cells import is_our_call

_KEY = "reportgen_incidentals"
_MOMENT = re.compile(r"(?<![\d:])(\d\d?):(\d\d)(?::\d\d(?:[.,]\d+)?)?|(?<![\d.])(\d{10})(?:\.\d+)?(?!\d)")
_DAYS = ("%Y-%m-%d", "%a, %d %b %Y", "%d %b %Y", "%d %B %Y", "%B %d, %Y", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d")
# Addresses, the lines of %time, and the ids within a figure.
_ALWAYS = r"\b0x[0-9a-fA-F]{6,}|(?:CPU times|Wall time): .*|\b(?:[pmh]|image)[0-9a-f]{10}\b"


def _own_outputs(notebook: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    for cell in notebook["cells"]:
        if not is_our_call("".join(cell["source"])):
            yield from cell.get("outputs", ())


def _records(notebook: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    found = (output.get("data", {}) for cell in notebook["cells"] for output in cell.get("outputs", ()))
    return [data[RECORD_TYPE] for data in found if RECORD_TYPE in data]


def files_read(notebook: Mapping[str, Any]) -> list[str]:
    """From the trial file's folder."""
    return sorted({path for record in _records(notebook) for path in record.get("read", ())})


def note_incidentals(notebook: dict[str, Any], started: float, ended: float) -> None:
    """Only a time within this run is taken for the clock's. Any other is data."""
    text = json.dumps(list(_own_outputs(notebook)), ensure_ascii=False)
    first = [datetime.fromtimestamp(started, zone).replace(second=0, microsecond=0) for zone in (None, UTC)]
    steps = range(int((ended - started + started % 60) / 60) + 1)
    minutes = [start + timedelta(minutes=step) for start in first for step in steps]
    clock = {(hour, minute.minute) for minute in minutes for hour in (minute.hour, minute.hour % 12 or 12)}
    found = {
        moment[0]
        for moment in _MOMENT.finditer(text)
        if (started - 1 <= int(moment[3]) <= ended if moment[3] else (int(moment[1]), int(moment[2])) in clock)
    }
    days = {minute.strftime(form) for minute in minutes for form in _DAYS} | {each.ctime()[:10] for each in minutes}
    found |= {day for day in days if day in text}
    found |= {str(record["process"]) for record in _records(notebook) if "process" in record}
    if found:
        notebook["metadata"][_KEY] = sorted(found)


def incidentals(*notebooks: Mapping[str, Any]) -> list[str]:
    return [text for notebook in notebooks for text in notebook.get("metadata", {}).get(_KEY, ())]


def masked(value: Any, texts: Iterable[str]) -> Any:
    """A copy of a JSON value, whose texts have a mark in place of each incidental."""
    named = [rf"(?<!\d)(?<!\d\.){re.escape(text)}(?!\.?\d)" for text in sorted(set(texts), key=len, reverse=True)]
    pattern = re.compile("|".join([*named, _ALWAYS]))

    def without(part: Any) -> Any:
        if isinstance(part, dict):
            return {key: without(inner) for key, inner in part.items()}
        if isinstance(part, list | tuple):
            return [without(inner) for inner in part]
        return pattern.sub("~", part) if isinstance(part, str) else part

    return without(value)
