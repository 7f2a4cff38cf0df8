"""Blocks that show nothing of their own, and tell the renderer what to gather or leave alone."""

from collections.abc import Sequence
from dataclasses import dataclass

from reportgen.blocks._base import Leaf


class Directive(Leaf):
    def shows_anything(self) -> bool:
        return False


@dataclass(frozen=True)
class Omitted(Directive):
    """Something left out. The appendix says `why` in the reader's words; the keys that it `needs` go to notes.txt."""

    KIND = "omitted"
    ONLY_IF_SET = ("needs",)

    what: str
    why: str
    needs: str = ""


@dataclass(frozen=True)
class OperatorNote(Directive):
    """For whoever ran the program. It goes to notes.txt, and to no page."""

    KIND = "for_notes"

    topic: str
    text: str


@dataclass(frozen=True)
class Verbatim(Directive):
    """A user's texts, which keep their spelling when ours is changed."""

    KIND = "verbatim"

    texts: Sequence[str]


@dataclass(frozen=True)
class DetailsSlot(Directive):
    """Where the blocks that are marked as detail are gathered."""

    KIND = "details"


@dataclass(frozen=True)
class OmissionsSlot(Directive):
    """Where everything `Omitted` is listed."""

    KIND = "omissions"
