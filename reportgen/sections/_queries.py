"""Queries on their way to the page, results.json and notes.txt."""

from itertools import accumulate

from reportgen._query import Query
from reportgen.analysis._comparison import Comparison
from reportgen.analysis._planned import PlannedTrial
from reportgen.analysis._trial import TrialAtLook
from reportgen.blocks import Block, Group, Note
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Custom, for_notes, prose

_MOST_AT_HEAD, _ROOM = 3, 480  # queries; letters, where page one has results too


def _at_head(subject: PlannedTrial) -> int:
    """How many page one has room for. The gravest is always there."""
    lengths = accumulate(len(query.text) for query in subject.open_queries[:_MOST_AT_HEAD])
    return (
        max(1, sum(length <= _ROOM for length in lengths))
        if isinstance(subject, TrialAtLook | Comparison)
        else _MOST_AT_HEAD
    )


def _numbered(queries: list[Query]) -> list[Block]:
    if len(queries) == 1:
        return [Note(queries[0].text)]
    return [Note(query.text, f"Query {number}.") for number, query in enumerate(queries, 1)]


def at_the_head(subject: PlannedTrial) -> Block:
    found = subject.open_queries
    values = {"queries": [{"key": query.key, "text": query.text} for query in found]}
    notes = []
    for query in found:
        answer = f"If the input is right, give the reason under this look's answered: {{{query.key}: ...}}."
        lines = [f"[{query.key}] {query.text}", query.rows and f"In {query.rows}.", query.remedy, answer]
        notes.append(for_notes("Open queries", "\n".join(filter(None, lines))))
    if subject.kind.holds_verdicts:
        for key in sorted(subject.answers.keys() - {query.key for query in subject.queries}):
            notes.append(for_notes("Answers that match no query", f"[{key}] was not raised at this look."))
    if not found:
        return Group(*notes, values=values)
    shown = _numbered(found)[: _at_head(subject)]
    if len(found) > len(shown):
        shown.append(Note(f"The gravest come first. The appendix lists all {len(found)}, under “Open queries”."))
    count = "One query" if len(found) == 1 else f"{fmt.number(len(found))} queries"
    title = f"{count} about the data {'is' if len(found) == 1 else 'are'} open, so these results may change"
    brief = {"brief": True} if isinstance(subject, TrialAtLook | Comparison) else {}
    box = Custom("panel", part="results", alert=True, title=title, blocks=Group(*shown)._items(), **brief)
    return Group(box, *notes, values=values)


def in_the_appendix(subject: PlannedTrial) -> Block | None:
    blocks: list[Block] = []
    if len(subject.open_queries) > _at_head(subject):
        blocks += [prose("### Open queries"), *_numbered(subject.open_queries)]
    if answered := [query for query in subject.queries if query.key in subject.answers]:
        blocks.append(prose("### Queries that were answered"))
        for query in answered:
            # A reason is free text, which could name an arm or a result.
            reason = subject.answers[query.key] or "The answer is in the closed report itself."
            blocks += [Note(query.text, "Query."), Note(reason, "Answer.")]
    return Group(*blocks) if blocks else None
