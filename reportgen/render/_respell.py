"""A document's standing text in American spelling."""

import html
import re
from collections.abc import Callable, Iterable
from typing import Any

from reportgen._spelling import americaniser
from reportgen.blocks._blocks import Json

_NOT_TEXT = ("kind", "key", "id", "tags", "items", "part", "style", "align", "t", "bitmap")


def respell(items: Iterable[Json], verbatim: list[str]) -> None:
    """Only what reportgen's own cells made is changed, and never the title of a work cited."""
    change = americaniser(verbatim)
    for item in items:
        if item.get("ours") and item["kind"] != "references":
            item.update(_changed(item, change))


def _changed(value: Any, change: Callable[[str], str], key: str = "") -> Any:
    if key in _NOT_TEXT:
        return value
    if key == "svg":
        return re.sub(
            r"(<text[^>]*>)([^<]+)", lambda text: text[1] + html.escape(change(html.unescape(text[2])), False), value
        )
    if isinstance(value, dict):
        return {name: _changed(part, change, name) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return [_changed(part, change) for part in value]
    return change(value) if isinstance(value, str) else value
