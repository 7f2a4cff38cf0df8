"""Which of a part's figures may wait for the next page of the PDF, and what may go ahead to fill the gap."""

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from reportgen.blocks._blocks import Json
from reportgen.render._cells import figure_size

_TALL = 0.5  # of its width, which is a third of a page


class Run(NamedTuple):
    """Figures that float, if any, and the items that follow."""

    floating: list[Json]
    following: list[Json]


def is_tall(figure: Json) -> bool:
    width, height = figure_size(figure)
    return height >= _TALL * width


def _floats(item: Json) -> bool:
    """Only its number and caption let a figure stand away from its text."""
    return item["kind"] == "figure" and bool(item["label"])


def _overtaking(figures: Sequence[Json], before: Json | None, after: Sequence[Json]) -> int:
    """How many of the items `after` these figures may be set before them."""
    # A small figure leaves a small gap, and is not worth parting from its section.
    stops = {"figure"} if any(map(is_tall, figures)) else {"figure", "heading"}
    end = next((at for at, item in enumerate(after) if item["kind"] in stops), len(after))
    if end < len(after) and after[end]["kind"] == "figure":
        # The words that lead to the next figure must not seem to lead to these.
        while end and after[end - 1]["kind"] in ("heading", "finding", "note", "prose"):
            end -= 1
    if end and after[0]["kind"] == "heading" and before and before["kind"] == "heading":
        return 0
    return end


def runs(items: Sequence[Json]) -> list[Run]:
    """The items in order."""
    found: list[Run] = []
    at = 0
    while at < len(items):
        figures = list(takewhile(_floats, items[at:]))
        after = items[at + len(figures) :]
        count = 0
        if figures:
            before = items[at - 1] if at else None
            count = _overtaking(figures, before, after)
        if count:
            found.append(Run(figures, list(after[:count])))
            at += len(figures) + count
        else:
            in_place = figures or [items[at]]
            _add_in_place(found, in_place)
            at += len(in_place)
    return found


def _add_in_place(found: list[Run], items: list[Json]) -> None:
    if found and not found[-1].floating:
        found[-1].following.extend(items)
    else:
        found.append(Run([], items))
