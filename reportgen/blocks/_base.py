"""What every block can do. Blocks are data: their text is plain text, and is escaped once by each renderer."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import wraps
from typing import Any, ClassVar, ParamSpec

from reportgen.blocks._preview import preview

MIME_TYPE = "application/vnd.reportgen.v1+json"
# What a cell read, which no page shows.
RECORD_TYPE = "application/vnd.reportgen.record.v1+json"

Json = dict[str, Any]
Arguments = ParamSpec("Arguments")


class Block:
    """Anything that a notebook cell can put in a report."""

    why_empty = "Nothing to show for this trial."

    @property
    def tables(self) -> list[Any]:
        """Each `Table` in it, in order. `to_frame()` gives one as a data frame."""
        return []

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

    def items(self) -> list[Json]:
        raise NotImplementedError

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> Json:
        items = _plain(self.items())
        html = preview(items, self.why_empty)
        return {MIME_TYPE: {"blocks": items}, "text/html": html, "text/plain": f"<{type(self).__name__}>"}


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

    @property
    def tables(self) -> list[Any]:
        return [table for block in self._blocks for table in block.tables]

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


class Nothing(Group):
    """No part of a report, beyond any unseen `blocks`. Its cell in Jupyter says why."""

    def __init__(self, why: str, *blocks: Block) -> None:
        super().__init__(*blocks)
        self.why_empty = f"Nothing to show: {why}."


def needs(what: str) -> Callable[[Callable[Arguments, Block]], Callable[Arguments, Block]]:
    """For a section that may give nothing. Its cell in Jupyter then says `what` it needs; no report does."""

    def decorated(section: Callable[Arguments, Block]) -> Callable[Arguments, Block]:
        @wraps(section)
        def explained(*arguments: Arguments.args, **named: Arguments.kwargs) -> Block:
            block = section(*arguments, **named)
            if block.shows_anything() or isinstance(block, Nothing):
                return block
            return Nothing(f"this needs {what}", block)

        return explained

    return decorated
