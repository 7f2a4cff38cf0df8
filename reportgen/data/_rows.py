"""The record of a transfer's rows: each is used, or left out for a named reason. And the doubts that it raises."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from reportgen._query import EVERY_VERDICT, OWN_VERDICT, Query
from reportgen.trial import PRIMARY

SUBJECTS, RANDOMISATION, EVENTS = "subjects", "randomisation", "adverse_events"
OUTCOME, RECURRENCES, DEVIATIONS = "outcome", "recurrences", "deviations"
# In the order in which they are applied, and in the reader's words.
REASONS = {
    "filter": "not chosen by the filter",
    "merged": "joined to another row of the patient",
    "not_randomised": "not randomised",
    "other_arm": "in an arm that is not compared",
    "patient_left_out": "of patients outside this report",
    "derived": "derived from other rows",
    "other_form": "of another form",
    "other_visit": "from a visit before treatment",
    "after_cutoff": "after the cut-off",
    "pending": "not yet known at the cut-off",
    "not_treated": "of patients not counted as treated",
    "blank": "blank",
    "text": "in words",
    "undated": "without a whole date",
    "before_first_dose": "before the first dose, and not the baseline",
}
_NOT_ASKED_FOR = ("blank", "text", "undated", "before_first_dose")
_FEWEST_LOST = 5


@dataclass(frozen=True)
class FileRows:
    """`used` and the counts in `left_out` add up to `read`."""

    read: int
    used: int
    left_out: dict[str, int] = field(default_factory=dict)

    def narrowed(self, used: int, **reasons: int) -> "FileRows":
        """After a step that has counted what it keeps, and what it leaves out."""
        counts = {reason: self.left_out.get(reason, 0) + int(reasons.get(reason, 0)) for reason in REASONS}
        return FileRows(self.read, int(used), {reason: count for reason, count in counts.items() if count})


def outcome_file(kind: str, endpoint: str) -> str:
    return kind if endpoint == PRIMARY else f"{kind}/{endpoint}"


def measurements_file(name: str) -> str:
    """Its own name, unless another file has that."""
    is_taken = name.split("/")[0] in (SUBJECTS, RANDOMISATION, EVENTS, OUTCOME, RECURRENCES, DEVIATIONS)
    return f"measurements/{name}" if is_taken else name


def file_words(file: str) -> str:
    kind, _, own = file.partition("/")
    words = {
        SUBJECTS: "patients",
        RANDOMISATION: "allocations",
        EVENTS: "adverse events",
        OUTCOME: "outcomes",
        RECURRENCES: "recurrent events",
        DEVIATIONS: "protocol deviations",
    }
    if kind in words:
        return f"{words[kind]} ({own.replace('_', ' ')})" if own else words[kind]
    return f"measurements ({(own or kind).replace('_', ' ')})"


def withholding(query: Query, file: str) -> Query:
    """So that it withholds whatever is worked out from this file."""
    if file in (SUBJECTS, RANDOMISATION):
        return replace(query, gravity=3, withholds=EVERY_VERDICT, tables=(SUBJECTS,))
    if file in (OUTCOME, RECURRENCES):
        return replace(query, gravity=3, withholds=OWN_VERDICT)
    return replace(query, gravity=3, tables=(file,))


def mostly_lost(file: str, used: int, left_out: Mapping[str, int]) -> Iterator[Query]:
    """Rows that the trial file itself leaves out, as by a filter or the cut-off, count neither way."""
    lost = {reason: left_out.get(reason, 0) for reason in _NOT_ASKED_FOR}
    if sum(lost.values()) > max(used, _FEWEST_LOST - 1):
        why = REASONS[max(lost, key=lost.__getitem__)]
        text = f"Most rows of {file_words(file)} cannot be used, chiefly since they are {why}."
        remedy = "Check the file's columns of values and dates, or choose its rows with where."
        yield withholding(Query(f"rows-lost:{file}", text, remedy), file)
