"""Blocks are data. Their text is plain text, and is escaped once by each renderer."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Self

from reportgen.blocks._preview import preview

if TYPE_CHECKING:
    import matplotlib.figure

MIME_TYPE = "application/vnd.reportgen.v1+json"

Json = dict[str, Any]


class Block:
    """Anything that a notebook cell can put in a report."""

    def _items(self) -> list[Json]:
        raise NotImplementedError

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> Json:
        items = _plain(self._items())
        return {MIME_TYPE: {"blocks": items}, "text/html": preview(items), "text/plain": f"<{type(self).__name__}>"}


def _plain(value: Any) -> Any:
    """Strict JSON: no NumPy types, and null for what is not finite."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True)
class Finding(Block):
    """A conclusion in words, set off from the text. `lead` is a few words in bold before it."""

    text: str
    lead: str = ""

    def _items(self) -> list[Json]:
        return [{"kind": "finding", "text": self.text, "lead": self.lead}]


@dataclass(frozen=True)
class Note(Block):
    """An ordinary paragraph."""

    text: str
    lead: str = ""

    def _items(self) -> list[Json]:
        return [{"kind": "note", "text": self.text, "lead": self.lead}]


@dataclass(frozen=True)
class Row:
    """A table row that is a `heading` for those below it, is `indented` under one, or is `strong`."""

    cells: Sequence[object]
    style: Literal["", "heading", "indented", "strong"] = ""


@dataclass(frozen=True)
class Reference:
    """A cell that points to the headings, tables or figures with these keys or without the first, says `otherwise`."""

    keys: Sequence[str]
    otherwise: str


@dataclass(frozen=True)
class Table(Block):
    """A numbered table; with an empty caption, an unnumbered one.

    `text_columns` are set flush left and the rest flush right. `spans` are headings over runs of columns.
    In the HTML, a `searchable` table can be searched by its text columns and sorted; rows stay under their headings.
    """

    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object] | Row]
    notes: Sequence[str] = ()
    text_columns: Sequence[int] = (0,)
    spans: Sequence[tuple[str, int]] = ()
    key: str = ""
    searchable: bool = False

    def _items(self) -> list[Json]:
        rows = [row if isinstance(row, Row) else Row(row) for row in self.rows]
        for number, row in enumerate(rows, 1):
            if row.style != "heading" and len(row.cells) != len(self.columns):
                raise ValueError(
                    f"row {number} of the table has {len(row.cells)} cells for {len(self.columns)} columns"
                )
        return [
            {
                "kind": "table",
                "key": self.key,
                "caption": self.caption,
                "columns": [
                    {"label": str(label), "align": "left" if index in self.text_columns else "right"}
                    for index, label in enumerate(self.columns)
                ],
                "spans": [{"label": label, "count": count} for label, count in self.spans],
                "rows": [
                    {
                        "cells": [vars(cell) if isinstance(cell, Reference) else str(cell) for cell in row.cells],
                        "style": row.style,
                    }
                    for row in rows
                ],
                "notes": [note for note in self.notes if note],
                **({"searchable": True} if self.searchable else {}),
            }
        ]


@dataclass(frozen=True)
class Figure(Block):
    """A numbered vector figure; with an empty caption, an unnumbered one. `alt` says what it shows."""

    caption: str
    alt: str
    svg: str = field(repr=False)
    key: str = ""

    @classmethod
    def from_matplotlib(cls, figure: "matplotlib.figure.Figure", caption: str, alt: str) -> Self:
        from reportgen.blocks._plot import to_svg

        return cls(caption, alt, to_svg(figure))

    def _items(self) -> list[Json]:
        return [{"kind": "figure", "key": self.key, "caption": self.caption, "alt": self.alt, "svg": self.svg}]


class Group(Block):
    """Blocks in order, passing over any None. `values` are merged into results.json."""

    def __init__(self, *blocks: Block | None, values: Mapping[str, Any] | None = None) -> None:
        self._blocks, self._values = [block for block in blocks if block is not None], values

    def _items(self) -> list[Json]:
        items = [item for block in self._blocks for item in block._items()]
        return items if self._values is None else [*items, {"kind": "values", "values": self._values}]


class Custom(Block):
    """One of the kinds that only reportgen's own sections make; the templates say what each looks like."""

    def __init__(self, kind: str, **fields: Any) -> None:
        self._item = {"kind": kind, **fields}

    def _items(self) -> list[Json]:
        return [self._item]


def facts(pairs: Sequence[tuple[str, str | None]]) -> Block:
    return Custom("facts", pairs=[(name, value) for name, value in pairs if value])


def pointing(text: str, key: str, lead: str = "") -> Block:
    """A paragraph that ends by naming the table or figure with this key, if there is one, and in the PDF its page."""
    return Custom("note", text=text, lead=lead, see=vars(Reference([key], "")))


def tiles(*entries: tuple[str, str, str]) -> Block:
    """Headline numbers: what, the number, and a line beneath it."""
    return Custom("tiles", entries=entries)


def panel(part: str, title: str, *blocks: Block | None) -> Block:
    return Custom("panel", part=part, title=title, blocks=Group(*blocks)._items())


def heading(text: str, *tags: str) -> Block:
    """A top-level heading, for a page that no notebook makes."""
    return Custom("heading", level=1, text=text, tags=tags)


def prose(markdown: str) -> Block:
    """For our own standing text only: a user's text must never pass through Markdown."""
    return Custom("markdown", source=markdown)


def omitted(what: str, why: str, needs: str = "") -> Block:
    """Something left out. The appendix says `why` in the reader's words; the keys that it `needs` go to notes.txt."""
    return Custom("omitted", what=what, why=why, **({"needs": needs} if needs else {}))


def for_notes(topic: str, text: str) -> Block:
    """For whoever ran the program. It goes to notes.txt, and to no page."""
    return Custom("for_notes", topic=topic, text=text)


def detail(*blocks: Block | None) -> Block:
    """For the statistician. These move to the appendix, or stay where they are if the notebook has no cell for them."""
    items = Group(*blocks)._items()
    return Group(*(Custom(**(item if item["kind"] == "values" else item | {"detail": True})) for item in items))
