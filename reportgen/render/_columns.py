"""Tables on paper: how wide each column is, and where a table too wide for the page is split.

Widths are counted in digits of the tables' type.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

from reportgen.blocks import Json, width_in_ems
from reportgen.render import _pandoc
from reportgen.render._pandoc import NO_ATTRIBUTES, grid

_DIGIT = width_in_ems("0")
_LINE = 104
_PHONE_LINE = 42
_PADDING = 2.2
_UNBROKEN = 25  # a longer word may break anywhere
_SHORT_TABLE = 14  # lines, which are kept on one page
_MOST_CARDS = 60


class _Column(NamedTuple):
    """The width that its longest word needs, that keeps its numbers on one line, and that it would like."""

    needed: float
    tidy: float
    wanted: float


def _width(text: str) -> float:
    return width_in_ems(text) / _DIGIT


def _column(label: str, texts: Sequence[str], *, numbers: bool) -> _Column:
    texts = list(set(texts))
    # Not `split()`, which would also part words at a no-break space.
    words = {word for text in (label, *texts) for word in text.replace("\n", " ").split(" ")}
    needed = max((_width(word) if len(word) <= _UNBROKEN else 18 for word in words), default=1) + _PADDING
    longest = max(map(_width, texts), default=0)
    tidy = max(needed, min(longest, 22 if numbers else 14) + _PADDING)
    return _Column(needed, tidy, max(tidy, min(max(min(len(label), 26) * 0.6, longest), 70) + 3.5))


def _shares(columns: Sequence[_Column]) -> list[float]:
    """Each need is met for all the columns before any gets more."""
    widths = [column.needed for column in columns]
    for aims in ([column.tidy for column in columns], [column.wanted for column in columns]):
        spare = min(max((_LINE - sum(widths)) / max(sum(aims) - sum(widths), 1), 0), 1)
        widths = [width + spare * (aim - width) for width, aim in zip(widths, aims, strict=True)]
    return [round(width / sum(widths), 4) for width in widths]


def _runs(columns: Sequence[_Column], groups: Sequence[int] = (), repeated: int = 1) -> list[list[int]]:
    """The columns of each piece, after the `repeated` first ones. A group under one heading stays whole if it can."""

    def fits(run: Sequence[int], line: float) -> bool:
        return sum(columns[index].needed for index in (*range(repeated), *run)) <= line

    def packed(line: float) -> list[list[int]]:
        runs: list[list[int]] = [[]]
        for index in rest:
            group = [other for other in rest if groups and groups[other] == groups[index]]
            together = group if group[:1] == [index] and fits(group, line) else [index]
            if runs[-1] and not fits([*runs[-1], *together], line):
                runs.append([])
            runs[-1].append(index)
        return runs

    rest = range(repeated, len(columns))
    # The type is smaller when there are many columns.
    line = _LINE * (1.05 if len(columns) > 8 else 1)
    if fits(rest, line):
        return [list(range(len(columns)))]
    # As few pieces as will do, and as even as they can be.
    count = len(packed(_LINE))
    even = next(runs for line in range(_LINE // 2, _LINE + 1) if len(runs := packed(line)) <= count)
    return [[*range(repeated), *run] for run in even]


def _with_depths(rows: list[Json]) -> list[Json]:
    """A row with no name stays on the page of the row that names it, whose `depth` counts both; its own is 0."""
    result: list[Json] = []
    named: Json | None = None
    for row in rows:
        if named and named["depth"] < _SHORT_TABLE and row["style"] != "heading" and not any(row["cells"][:1]):
            named["depth"] += 1
            result.append(row | {"depth": 0})
        else:
            result.append(row | {"depth": 1})
            named = result[-1] if row["style"] != "heading" and len(row["cells"]) > 1 else None
    return result


def _part_of(row: Json, run: list[int]) -> Json:
    part = row | {"cells": [row["cells"][index] for index in run]}
    if "marked" in row:
        part["marked"] = [at for at, index in enumerate(run) if index in row["marked"]]
    return part


def _piece(table: Json, run: list[int], columns: Sequence[_Column], groups: Sequence[int]) -> Json:
    shares = _shares([columns[index] for index in run])
    rows = [row if row["style"] == "heading" else _part_of(row, run) for row in table["rows"]]
    lines = sum(
        max(
            (len(cell) // (share * _LINE * 1.15) + 1 for cell, share in zip(row["cells"], shares, strict=False)),
            default=1,
        )
        if row["style"] != "heading"
        else 1
        for row in rows
    )
    over = [groups[index] for index in run] if groups else []
    labels = [*(span["label"] for span in table["spans"]), ""]
    return {
        "columns": [table["columns"][index] for index in run],
        "spans": [{"label": labels[group], "count": over.count(group)} for group in dict.fromkeys(over)],
        "rows": _with_depths(rows),
        "widths": shares,
        "long": lines > _SHORT_TABLE,
    }


def lay_out(table: Json) -> None:
    """Give a table its `pieces` for paper, and say whether on a phone its rows are `cards`."""
    body = [row["cells"] for row in table["rows"] if row["style"] != "heading"]
    columns = [
        _column(column["label"], [cells[index] for cells in body], numbers=column["align"] == "right")
        for index, column in enumerate(table["columns"])
    ]
    groups = [place for place, span in enumerate(table["spans"]) for _ in range(span["count"])]
    groups += [len(table["spans"])] * (len(columns) - len(groups)) if groups else []
    runs = _runs(columns, groups, _repeated(columns, table.get("row_names", 1)))
    first, *others = (_piece(table, run, columns, groups) for run in runs)
    words = {key: table[key] for key in ("label", "caption", "notes")}
    continued = words | {"caption": "Further columns.", "notes": [], "continued": True}
    table["widths"] = _shares(columns)  # for a user's template that sets the table whole
    table["pieces"] = [first | words, *(piece | continued for piece in others)]
    on_a_phone = (
        column.tidy if about["align"] == "left" else column.needed
        for column, about in zip(columns, table["columns"], strict=True)
    )
    too_wide = len(columns) > 2 and sum(on_a_phone) > _PHONE_LINE
    table["cards"] = too_wide and len(body) <= _MOST_CARDS and "searchable" not in table


def _spanning(cells: list[Any]) -> list[Any]:
    """A cell that stands in several places side by side is set once, across them."""
    runs = [list(run) for _, run in groupby(cells, id)]
    return [[*run[0][:3], len(run), run[0][4]] for run in runs]


def _repeated(columns: Sequence[_Column], row_names: int) -> int:
    """A data frame's index names its rows, and may have several levels."""
    return max(row_names, 1) if sum(column.needed for column in columns[:row_names]) <= _LINE / 2 else 1


def _prose_pieces(table: list[Any]) -> _pandoc.Ast:
    _, caption, specs, (_, head), bodies, (_, foot) = table
    count = len(specs)
    head = grid(head, count)
    body = [line for rows in (*(part[2] + part[3] for part in bodies), foot) for line in grid(rows, count)]
    columns = [
        _column(
            " ".join(_pandoc.plain_text(line[index][4]) for line in head),
            [_pandoc.plain_text(line[index][4]) for line in body],
            numbers=False,
        )
        for index in range(count)
    ]
    repeated = _repeated(columns, max([1, *(part[1] for part in bodies)]))

    def piece(run: list[int]) -> Json:
        def rows(lines: list[list[Any]]) -> list[Any]:
            return [[NO_ATTRIBUTES, _spanning([line[index] for index in run])] for line in lines]

        shares = _shares([columns[index] for index in run])
        widths = [[specs[index][0], {"t": "ColWidth", "c": share}] for index, share in zip(run, shares, strict=True)]
        parts = [[NO_ATTRIBUTES, rows(head)], [[NO_ATTRIBUTES, 0, [], rows(body)]], [NO_ATTRIBUTES, []]]
        return {"t": "Table", "c": [NO_ATTRIBUTES, caption, widths, *parts]}

    return [piece(run) for run in _runs(columns, repeated=repeated)]


def on_paper(tree: _pandoc.Ast) -> _pandoc.Ast:
    """Prose whose tables, such as those in Markdown, fit the page."""

    def fitted(element: dict[str, Any]) -> Any:
        if element.get("t") == "Table" and element["c"][2]:
            return {"t": "Div", "c": [NO_ATTRIBUTES, _prose_pieces(element["c"])]}
        return element

    return list(_pandoc.transformed(tree, fitted))
