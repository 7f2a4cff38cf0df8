"""A doubt about the input, which does not stop the report."""

from collections.abc import Container, Sequence
from dataclasses import dataclass

_ROWS_LISTED = 20


@dataclass(frozen=True)
class Reach:
    """The verdicts that a doubt could change at first hand. `analysis/_withholding.py` finds those that follow.

    With an `arm` it is a doubt about one comparison. With none it is about the patients' data, and so reaches
    whatever is worked out from the `endpoint`'s outcomes, or from any endpoint's if that is None.
    """

    endpoint: str | None = None
    arm: str | None = None
    column: str | None = None  # only the analyses that read this column of the subjects' file
    patients: int | None = None  # it is about the events of so many, and no more
    rounding: float | None = None  # it could move z by so much, and no more
    overstates: bool = False  # it could only take a finding away, and so spares a comparison that has none
    of_size: bool = False  # it is about the information, by which other comparisons may spend their alpha


# A check is written as if for the primary endpoint. Its caller narrows the reach to the endpoint and arm in hand.
OWN = Reach("primary")
OWN_VERDICT, EVERY_VERDICT = (OWN,), (Reach(),)


@dataclass(frozen=True)
class Query:
    """`key` is stable, so that a look's `answered` can name it.

    `text` says what was seen, in the reader's words. It goes to the terminal and into copies that are sent, so it
    has no by-arm number, no arm's name and no patient's id. `remedy` is as discreet, and names the key that
    would settle it. `rows` names the file and its rows, and goes to a closed report's notes.txt alone.
    Queries are listed by `gravity`: 3 if
    the main result may be wrong, 2 if another may be, and 1 otherwise. While it is open, the verdicts
    that it `withholds` are not given, nor are the safety `tables` of the files that it names.
    """

    key: str
    text: str
    remedy: str = ""
    rows: str = ""
    gravity: int = 2
    endpoint: str | None = None  # the key of the further endpoint that it is about
    withholds: tuple[Reach, ...] = ()
    tables: tuple[str, ...] = ()
    answerable: bool = True  # if not, only its remedy settles it, and it is raised only if it withholds a verdict

    @property
    def settled_by(self) -> str:
        """In one line, for whoever ran the program."""
        answer = f"If the input is right, give the reason under this look's answered: {{{self.key}: ...}}."
        return f"{self.remedy} {answer if self.answerable else ''}".strip()

    def is_settled_by(self, answered: Container[str]) -> bool:
        return self.answerable and self.key in answered


def own_events(patients: int) -> tuple[Reach, ...]:
    """The reach of a doubt about whether or when so many patients had the event."""
    return (Reach(OWN.endpoint, patients=patients),)


def listed_rows(rows: Sequence[int]) -> str:
    more = f" and {len(rows) - _ROWS_LISTED:,} more" if len(rows) > _ROWS_LISTED else ""
    return f"{'rows' if len(rows) > 1 else 'row'} {', '.join(map(str, rows[:_ROWS_LISTED]))}{more}"
