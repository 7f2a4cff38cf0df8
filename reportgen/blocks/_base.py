"""What every block can do. Blocks are data: their text is plain text, and is escaped once by each renderer."""

import base64
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from html import escape
from typing import Any, ClassVar

MIME_TYPE = "application/vnd.reportgen.v1+json"

Json = dict[str, Any]


def preview(items: list[dict[str, Any]]) -> str:
    # The class keeps MathJax away from a user's dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(map(_item, items))}</div>'


def _cells(tag: str, cells: list[Any]) -> str:
    texts = [cell if isinstance(cell, str) else "(resolved in the report)" for cell in cells]
    return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in texts)}</tr>"


def _item(item: dict[str, Any]) -> str:
    match item:
        case {"kind": "finding" | "note", "text": text, "lead": lead}:
            return f"<p><b>{escape(lead)}</b> {escape(text)}</p>"
        case {"kind": "table", "caption": caption, "columns": columns, "rows": rows, "notes": notes}:
            spans = "".join(f'<th colspan="{span["count"]}">{escape(span["label"])}</th>' for span in item["spans"])
            head = f"<tr>{spans}</tr>" + _cells("th", [column["label"] for column in columns])
            body = "".join(_cells("td", row["cells"]) for row in rows)
            return f"<p><b>{escape(caption)}</b></p><table>{head}{body}</table><small>{escape(' '.join(notes))}</small>"
        case {"kind": "figure", "svg": svg, "alt": alt, "caption": caption}:
            source = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
            return f'<img style="background:white" src="{source}" alt="{escape(alt)}"><p><b>{escape(caption)}</b></p>'
        case {"kind": "facts", "pairs": rows} | {"kind": "tiles", "entries": rows}:
            return f"<table>{''.join(_cells('td', row) for row in rows)}</table>"
        case {"kind": "bars", "names": names, "rows": rows}:
            body = "".join(_cells("td", [row["label"], *row["cells"]]) for row in rows)
            return f"<table>{_cells('th', ['', *names])}{body}</table>"
        case {"kind": "panel", "title": title, "blocks": blocks}:
            return f"<h3>{escape(title)}</h3>{preview(blocks)}"
        case {"kind": "cover", "title": title, "label": label, "banner": banner}:
            return f"<p><b>{escape(banner)}</b></p><h1>{escape(title)}</h1><p>{escape(label)}</p>"
        case {"kind": "markdown", "source": source}:
            return f'<p style="white-space:pre-wrap">{escape(source)}</p>'
        case {"kind": "omitted", "what": what, "why": why}:
            return f"<p><i>Left out: {escape(what)}. {escape(why)}</i></p>"
    return ""


class Block:
    """Anything that a notebook cell can put in a report."""

    def leaves(self) -> list["Block"]:
        """The blocks in this one, in order, with every group opened. A panel stays whole."""
        return [self]

    def shows_anything(self) -> bool:
        """Whether a reader would see anything of it, beyond a line in the list of what was left out."""
        return True

    def with_caption_prefix(self, prefix: str) -> "Block":
        """A copy in which each caption starts with `prefix` and a space. An empty caption stays empty."""
        return self

    def as_detail(self) -> "Block":
        """A copy that moves to the appendix, or stays where it is if the notebook has no cell for such detail."""
        return self

    def html(self) -> str:
        """As Jupyter shows it."""
        return preview(_plain(self.items()))

    def items(self) -> list[Json]:
        raise NotImplementedError

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> Json:
        items = _plain(self.items())
        return {MIME_TYPE: {"blocks": items}, "text/html": preview(items), "text/plain": f"<{type(self).__name__}>"}


def _plain(value: Any) -> Any:
    """Strict JSON: no NumPy types, and null for what is not finite."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


@dataclass(frozen=True)
class Leaf(Block):
    """A block that is stored as one JSON object: its `KIND`, and its fields. Stored notebooks fix both."""

    KIND: ClassVar[str]
    # The templates ask whether these keys are there, and not what they hold.
    ONLY_IF_SET: ClassVar[tuple[str, ...]] = ()

    detail: bool = field(default=False, kw_only=True, repr=False)

    def as_detail(self) -> Block:
        return replace(self, detail=True)

    def _content(self) -> Json:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name != "detail"}

    def items(self) -> list[Json]:
        item = {"kind": self.KIND, **self._content()}
        for name in self.ONLY_IF_SET:
            if not item[name]:
                del item[name]
        if self.detail:
            item["detail"] = True
        return [item]


@dataclass(frozen=True)
class Values(Block):
    """What a group adds to results.json."""

    values: Mapping[str, Any]

    def shows_anything(self) -> bool:
        return False

    def items(self) -> list[Json]:
        return [{"kind": "values", "values": self.values}]


class Group(Block):
    """Blocks in order, passing over any None. `values` are merged into results.json."""

    def __init__(self, *blocks: Block | None, values: Mapping[str, Any] | None = None) -> None:
        self._blocks = [block for block in blocks if block is not None]
        if values is not None:
            self._blocks.append(Values(values))

    def leaves(self) -> list[Block]:
        return [leaf for block in self._blocks for leaf in block.leaves()]

    def shows_anything(self) -> bool:
        return any(block.shows_anything() for block in self._blocks)

    def with_caption_prefix(self, prefix: str) -> Block:
        return Group(*(block.with_caption_prefix(prefix) for block in self._blocks))

    def as_detail(self) -> Block:
        return Group(*(block.as_detail() for block in self._blocks))

    def items(self) -> list[Json]:
        return [item for block in self._blocks for item in block.items()]
