"""A user's HTML table, such as a data frame, as one of our own tables."""

import re
from collections.abc import Collection
from itertools import groupby
from typing import Any, NamedTuple

from reportgen.blocks import Json
from reportgen.render import _pandoc

_CSS_RULE = re.compile(r"([^{}]+)\{([^{}]*)\}")
_STYLE_SHEET = re.compile(r"<style\b[^>]*>(.*?)</style", re.DOTALL | re.IGNORECASE)
_EMPHASIS = re.compile(r"(?<![\w-])(color|background(-color)?)\s*:|font-weight\s*:\s*(bold|[6-9]00)|italic|underline")
_NUMERIC = re.compile(r"[\W_]*(\d.*|NaN|NaT|None|NA>|inf)?", re.DOTALL)


class _Cell(NamedTuple):
    text: str = ""
    marked: bool = False
    continues: bool = False
    """The cell to its left spans this place too."""


def marked_ids(html: str) -> set[str]:
    """The cells that a style sheet picks out one by one, as pandas' Styler does."""
    rules = _CSS_RULE.findall(" ".join(_STYLE_SHEET.findall(html)))
    selectors = (each.strip() for group, body in rules if _EMPHASIS.search(body) for each in group.split(","))
    return {selector[1:] for selector in selectors if selector.startswith("#")}


def _is_marked(node: Any, ids: Collection[str]) -> bool:
    match node:
        case {"t": "Strong" | "Underline"}:
            return True
        case [str(name), list(classes), list(pairs)]:
            return name in ids or "mark" in classes or bool(_EMPHASIS.search(dict(pairs).get("style", "")))
        case {"c": list(parts)} | list(parts):
            return any(_is_marked(part, ids) for part in parts)
    return False


def _lines(rows: list[Any], count: int, ids: Collection[str]) -> list[list[_Cell]]:
    return [
        [
            _Cell(" ".join(_pandoc.plain_text(cell[4]).split()), _is_marked(cell, ids), at > 0 and cell is line[at - 1])
            for at, cell in enumerate(line)
        ]
        for line in _pandoc.grid(rows, count)
    ]


def _spans_table(line: list[_Cell]) -> bool:
    return len(line) > 1 and all(cell.continues for cell in line[1:])


def _row(line: list[_Cell]) -> Json:
    if _spans_table(line):
        return {"cells": [line[0].text], "style": "heading"}
    marked = [at for at, cell in enumerate(line) if cell.marked]
    return {"cells": ["" if cell.continues else cell.text for cell in line], "style": "", "marked": marked}


def as_table(table: list[Any], caption: str, ids: Collection[str]) -> Json | None:
    """From the content of pandoc's Table. None if it has no row of column names."""
    _, (_, own_caption), specs, (_, head_rows), bodies, (_, foot_rows) = table
    count = len(specs)
    head, foot = _lines(head_rows, count, ()), _lines(foot_rows, count, ids)
    if not head:
        return None
    # A row across the whole head is a title, unless it is the last.
    titles = [line[0].text for line in head[:-1] if _spans_table(line)]
    head = [*(line for line in head[:-1] if not _spans_table(line)), head[-1]]
    body = [line for part in bodies for line in _lines(part[2] + part[3], count, ids)]
    rows = [_row(line) for line in (*body, *(line for line in foot if not _spans_table(line)))]
    row_names = max([0, *(part[1] for part in bodies)])
    columns, over = [], []
    for at in range(count):
        *above, label = [text for text, _ in groupby(line[at].text for line in head) if text] or [""]
        numbers = all(_NUMERIC.fullmatch(row["cells"][at]) for row in rows if row["style"] != "heading")
        columns.append({"label": label, "align": "right" if numbers and at >= row_names else "left"})
        over.append(": ".join(above))
    titles = [text for text in (caption, _pandoc.plain_text(own_caption).strip(), *titles) if text]
    return {
        "kind": "table",
        "key": "",
        "caption": titles[0] if titles else "",
        "columns": columns,
        "spans": [{"label": text, "count": len(list(run))} for text, run in groupby(over)] if any(over) else [],
        "rows": rows,
        "notes": [*dict.fromkeys(titles)][1:] + [line[0].text for line in foot if _spans_table(line)],
        "row_names": row_names,
    }
