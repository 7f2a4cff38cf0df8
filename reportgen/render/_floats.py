"""Which of a part's figures may wait for the next page of the PDF, and what may go ahead to fill the gap."""

from collections.abc import Sequence

from reportgen.blocks._blocks import Json
from reportgen.render._cells import figure_size

_TALL = 0.5  # of its width, which is a third of a page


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


def runs(items: Sequence[Json]) -> list[tuple[list[Json], list[Json]]]:
    """The items in order, as pairs: figures that float, if any, and the items that follow."""
    found: list[tuple[list[Json], list[Json]]] = []
    at = 0
    while at < len(items):
        end = next((later for later in range(at, len(items)) if not _floats(items[later])), len(items))
        figures = list(items[at:end])
        if figures and (count := _overtaking(figures, items[at - 1] if at else None, items[end:])):
            found.append((figures, list(items[end : end + count])))
            at = end + count
            continue
        if not found or found[-1][0]:
            found.append(([], []))
        found[-1][1].extend(figures or [items[at]])
        at = max(end, at + 1)
    return found
