"""What reportgen's own sections put on a page, besides the public blocks. The templates say how each looks."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from reportgen.blocks._base import Block, Group, Json, Leaf


@dataclass(frozen=True)
class Cover(Leaf):
    """The title and running heads, and the settings of the whole document.

    `date` is in ISO form. Each of `paragraphs` is a section and a text.
    """

    KIND = "cover"

    title: str
    _: KW_ONLY
    trial: str = ""
    label: str = ""
    running: str = ""
    banner: str = ""
    date: str | None = None
    paper: str | None = None
    authors: Sequence[str] = ()
    numbering: str | None = None
    spelling: str = "british"
    paragraphs: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class Heading(Leaf):
    """It may hold a user's words, so it is not Markdown. `tags` act as those of a notebook's cell."""

    KIND = "heading"

    level: int
    text: str
    tags: Sequence[str] = ()


@dataclass(frozen=True)
class Prose(Leaf):
    """Markdown, for our own standing text only: a user's text must never pass through it."""

    KIND = "markdown"

    source: str


@dataclass(frozen=True)
class Facts(Leaf):
    """Names with their values, passing over any that has none. They are `run_in` as one paragraph to save room."""

    KIND = "facts"
    ONLY_IF_SET = ("run_in",)

    pairs: Sequence[tuple[str, str | None]]
    _: KW_ONLY
    run_in: bool = False

    def _content(self) -> Json:
        return super()._content() | {"pairs": [(name, value) for name, value in self.pairs if value]}


@dataclass(frozen=True)
class Tiles(Leaf):
    """Headline numbers: what, the number, and a line beneath it."""

    KIND = "tiles"

    entries: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Panel(Leaf):
    """A titled box in the colour of a `part` of the report, or in that of an `alert`. A `brief` one is set close."""

    KIND = "panel"
    ONLY_IF_SET = ("alert", "brief")

    part: str
    title: str
    blocks: Sequence[Block | None]
    _: KW_ONLY
    alert: bool = False
    brief: bool = False

    @property
    def tables(self) -> list[Any]:
        return Group(*self.blocks).tables

    def _content(self) -> Json:
        return super()._content() | {"blocks": Group(*self.blocks).items()}


@dataclass(frozen=True)
class Bar:
    """`shares` are the widths of its parts, in per cent. `cells` are printed beside it."""

    label: str
    shares: Sequence[float]
    cells: Sequence[str]


@dataclass(frozen=True)
class Bars(Leaf):
    """A table with a divided bar in each row. Each column has one of the `names` and one of the `colours`."""

    KIND = "bars"

    names: Sequence[str]
    colours: Sequence[str]
    rows: Sequence[Bar]

    def _content(self) -> Json:
        return super()._content() | {"rows": [vars(bar) for bar in self.rows]}


@dataclass(frozen=True)
class Controls:
    """The explorer's sliders for one comparison. `settings` go to explorer.js as they are."""

    labels: Mapping[str, str]
    zones: Sequence[str]
    settings: Mapping[str, Any]


@dataclass(frozen=True)
class Explorer(Leaf):
    """Sliders for the reader's own prior, in the HTML only. A menu offers any named `comparisons`."""

    KIND = "explorer"
    ONLY_IF_SET = ("comparisons",)

    title: str
    controls: Controls
    comparisons: Sequence[tuple[str, Controls]] = ()

    def _content(self) -> Json:
        choices = [vars(controls) | {"name": name} for name, controls in self.comparisons]
        return {"title": self.title, **vars(self.controls), "comparisons": choices}


@dataclass(frozen=True)
class References(Leaf):
    """Works cited. They are never respelt."""

    KIND = "references"

    entries: Sequence[str]


@dataclass(frozen=True)
class TrialIndex(Leaf):
    """Links to the reports of a batch, in the HTML only. `compared` says that a comparison of them follows."""

    KIND = "index"

    trials: Sequence[Mapping[str, Any]]
    compared: bool
