"""Cells of the tables that count patients: by arm in a closed report, and together in an open one."""

import math
from collections.abc import Iterable
from dataclasses import replace

from reportgen.analysis import Groups
from reportgen.blocks import Block, Group, Row, Table
from reportgen.blocks import format as fmt

_MOST_SIDE_BY_SIDE = 4


def headings(groups: Groups) -> list[str]:
    return [f"{name} (n\u00a0=\u00a0{size:,})" for name, size in zip(groups.names, groups.sizes, strict=True)]


def shares(counts: Iterable[int], groups: Groups) -> list[str]:
    return [fmt.count_share(int(count), size) for count, size in zip(counts, groups.sizes, strict=True)]


def level_label(value: str | float) -> str:
    return value if isinstance(value, str) else fmt.as_given(value)


def concurrency_note(groups: Groups) -> str:
    pairs = groups.partly_concurrent
    if not pairs:
        return ""
    own = fmt.listed([f"{pair.sizes[1]:,} for {pair.names[0]}" for pair in pairs])
    return (
        f"{groups.names[-1]} is shown with all its patients, but a treatment is compared only with those randomised "
        f"while it was open: {own}."
    )


def in_parts(table: Table, groups: Groups, most: int = _MOST_SIDE_BY_SIDE, each: int = 1) -> Block:
    """A table whose columns after the first are the arms, split until it fits the page. Each part has control.

    With `each` columns to an arm, its spans are the arms.
    """
    count = len(groups.names) - 1
    table = replace(table, notes=[*table.notes, concurrency_note(groups)])
    if count <= most:
        return table
    parts = math.ceil(count / most)
    rows = [row if isinstance(row, Row) else Row(row) for row in table.rows]
    tables = []
    for part in range(parts):
        treatments = range(1 + part * count // parts, 1 + (part + 1) * count // parts)
        own = range(1 + each * (treatments.start - 1), 1 + each * (treatments.stop - 1))
        kept = [0, *own, *range(1 + each * count, len(table.columns))]
        spans = [span for place, span in enumerate(table.spans) if place in treatments or not 0 < place <= count]
        tables.append(
            replace(
                table,
                caption=f"{table.caption} Part {part + 1} of {parts}.",
                columns=[table.columns[column] for column in kept],
                spans=spans,
                rows=[
                    row if row.style == "heading" else Row([row.cells[column] for column in kept], row.style)
                    for row in rows
                ],
                key=f"{table.key}-{part + 1}" if part and table.key else table.key,
            )
        )
    return Group(*tables)
