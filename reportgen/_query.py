"""A doubt about the input, which does not stop the report."""

from collections.abc import Sequence
from dataclasses import dataclass

_ROWS_LISTED = 20


@dataclass(frozen=True)
class Query:
    """`key` is stable, so that a look's `answered` can name it.

    `text` says what was seen, in the reader's words. It goes to the terminal and into copies that are sent, so it
    has no by-arm number, no arm's name and no patient's id. `remedy` is as discreet, and names the key that
    would settle it. `rows` names the file and its rows, and goes to a closed report's notes.txt alone.
    Queries are listed by `gravity`: 3 if
    the main result may be wrong, 2 if another may be, and 1 otherwise.
    """

    key: str
    text: str
    remedy: str = ""
    rows: str = ""
    gravity: int = 2
    endpoint: str | None = None  # the key of the further endpoint that it is about


def listed_rows(rows: Sequence[int]) -> str:
    more = f" and {len(rows) - _ROWS_LISTED:,} more" if len(rows) > _ROWS_LISTED else ""
    return f"{'rows' if len(rows) > 1 else 'row'} {', '.join(map(str, rows[:_ROWS_LISTED]))}{more}"
