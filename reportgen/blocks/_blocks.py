"""The blocks that a user's cell may make, and short ways for the sections to make the others."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import zip_longest
from typing import TYPE_CHECKING, Literal, Self

from reportgen.blocks._base import Block, Group, Json, Leaf
from reportgen.blocks._directives import Omitted, OperatorNote
from reportgen.blocks._page import Facts, Heading, Panel, Prose, Tiles
from reportgen.blocks._preview import cell_text

if TYPE_CHECKING:
    import matplotlib.figure
    from pandas import DataFrame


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
class Finding(Leaf):
    """A conclusion in words, set off from the text. `lead` is a few words in bold before it. An `alert` warns."""

    KIND = "finding"
    ONLY_IF_SET = ("alert",)

    text: str
    lead: str = ""
    _: KW_ONLY
    alert: bool = False


@dataclass(frozen=True)
class Note(Leaf):
    """An ordinary paragraph. It ends by naming the table or figure whose key is `see`, if the report has one."""

    KIND = "note"

    text: str
    lead: str = ""
    _: KW_ONLY
    see: str | None = None

    def _content(self) -> Json:
        content: Json = {"text": self.text, "lead": self.lead}
        if self.see is not None:
            content["see"] = vars(Reference([self.see], ""))
        return content


@dataclass(frozen=True)
class Captioned(Leaf):
    """A table or a figure."""

    caption: str

    def with_caption_prefix(self, prefix: str) -> Self:
        if not self.caption:
            return self
        return replace(self, caption=f"{prefix} {self.caption}")


@dataclass(frozen=True)
class Table(Captioned):
    """A numbered table; with an empty caption, an unnumbered one.

    `text_columns` are set flush left and the rest flush right. `spans` are headings over runs of columns.
    In the HTML, a `searchable` table can be searched by its text columns and sorted; rows stay under their headings.
    """

    KIND = "table"
    ONLY_IF_SET = ("searchable",)

    columns: Sequence[str]
    rows: Sequence[Sequence[object] | Row]
    notes: Sequence[str] = ()
    text_columns: Sequence[int] = (0,)
    spans: Sequence[tuple[str, int]] = ()
    key: str = ""
    searchable: bool = False

    @property
    def tables(self) -> list["Table"]:
        return [self]

    def to_frame(self) -> "DataFrame":
        """The table as a data frame, with each cell as the text that is printed.

        A heading over several columns starts each of their names, as in "Placebo: Events". A row that heads others
        keeps its place, with its other cells empty. For numbers at full precision, use `analysis.results()`.
        """
        import pandas

        over = [label for label, count in self.spans for _ in range(count)]
        names = [": ".join(filter(None, pair)) for pair in zip_longest(over, map(str, self.columns))]
        rows = [[cell_text(cell) for cell in row["cells"]] for row in self._content()["rows"]]
        return pandas.DataFrame([row + [""] * (len(names) - len(row)) for row in rows], columns=names)

    def _content(self) -> Json:
        rows = [row if isinstance(row, Row) else Row(row) for row in self.rows]
        for number, row in enumerate(rows, 1):
            if row.style != "heading" and len(row.cells) != len(self.columns):
                raise ValueError(
                    f"row {number} of the table has {len(row.cells)} cells for {len(self.columns)} columns"
                )
        return {
            "key": self.key,
            "caption": self.caption,
            "columns": [
                {"label": str(label), "align": "left" if index in self.text_columns else "right"}
                for index, label in enumerate(self.columns)
            ],
            "spans": [{"label": label, "count": count} for label, count in self.spans],
            "rows": [{"cells": [_cell(cell) for cell in row.cells], "style": row.style} for row in rows],
            "notes": [note for note in self.notes if note],
            "searchable": bool(self.searchable),
        }


def _cell(cell: object) -> Json | str:
    return vars(cell) if isinstance(cell, Reference) else str(cell)


@dataclass(frozen=True)
class Figure(Captioned):
    """A numbered vector figure; with an empty caption, an unnumbered one. `alt` says what it shows.

    In a panel of the PDF's first page, one set `aside` stands beside the text.
    """

    KIND = "figure"
    ONLY_IF_SET = ("aside",)

    alt: str
    svg: str = field(repr=False)
    key: str = ""
    _: KW_ONLY
    aside: bool = False

    @classmethod
    def from_matplotlib(cls, figure: "matplotlib.figure.Figure", caption: str, alt: str) -> Self:
        from reportgen.blocks.plot import to_svg

        return cls(caption, alt, to_svg(figure))


def facts(pairs: Sequence[tuple[str, str | None]]) -> Block:
    return Facts(tuple(pairs))


def pointing(text: str, key: str, lead: str = "") -> Block:
    return Note(text, lead, see=key)


def tiles(*entries: tuple[str, str, str]) -> Block:
    return Tiles(entries)


def panel(part: str, title: str, *blocks: Block | None) -> Block:
    return Panel(part, title, blocks)


def heading(text: str, *tags: str) -> Block:
    """A top-level heading, for a page that no notebook makes."""
    return Heading(1, text, tags)


def prose(markdown: str) -> Block:
    return Prose(markdown)


def omitted(what: str, why: str, needs: str = "") -> Block:
    return Omitted(what, why, needs)


def for_notes(topic: str, text: str) -> Block:
    return OperatorNote(topic, text)


def detail(*blocks: Block | None) -> Block:
    """For the statistician."""
    return Group(*blocks).as_detail()
