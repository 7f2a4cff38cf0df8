"""For whoever ran the program: queries, columns that have no label, and what the open report holds back."""

from collections.abc import Iterator
from itertools import accumulate

from reportgen._query import Query
from reportgen._terms import standard_meaning
from reportgen.analysis import PlannedTrial, PooledTrial, TrialAtLook, outcome_measurements, shows_disposition
from reportgen.analysis.queries import code_page_remarks, copies_of_arm
from reportgen.analysis.safety import held_back_safety
from reportgen.blocks import Block, Group, Note, Panel, for_notes, prose
from reportgen.blocks import format as fmt

_MOST_AT_HEAD = 3
_LETTERS_AT_HEAD = 480  # where page one has results too
_SAFETY_FIELDS = {
    "treated": "data.subjects.treated",
    "dosed": "who was treated",
    "first_dose": "data.subjects.first_dose",
    "last_dose": "data.subjects.last_dose",
    "related": "data.adverse_events.related",
    "ended_treatment": "data.adverse_events.ended_treatment",
}


def _room_at_head(trial: PlannedTrial) -> int:
    """How many queries page one has room for. The gravest is always there."""
    if not trial.kind.is_by_arm:
        return _MOST_AT_HEAD
    lengths = accumulate(len(query.text) for query in trial.open_queries[:_MOST_AT_HEAD])
    return max(1, sum(length <= _LETTERS_AT_HEAD for length in lengths))


def _numbered(queries: list[Query]) -> list[Block]:
    if len(queries) == 1:
        return [Note(queries[0].text)]
    return [Note(query.text, f"Query {number}.") for number, query in enumerate(queries, 1)]


def at_the_head(trial: PlannedTrial) -> Block:
    """The open queries, for page one and for notes.txt."""
    doubts = {query for each in trial.comparisons for query in each.doubts}
    notes = [
        for_notes("Open queries that withhold a verdict" if query in doubts else "Open queries", _with_remedy(query))
        for query in trial.open_queries
    ]
    if trial.kind.holds_verdicts:
        for key in sorted(trial.answers.keys() - {query.key for query in trial.queries}):
            notes.append(for_notes("Answers that match no query", f"[{key}] was not raised at this look."))
    return Group(_alert(trial), *notes)


def _with_remedy(query: Query) -> str:
    lines = [f"[{query.key}] {query.text}"]
    if query.rows:
        lines.append(f"In {query.rows}.")
    lines.append(query.settled_by)
    return "\n".join(lines)


def _alert(trial: PlannedTrial) -> Panel | None:
    found = trial.open_queries
    if not found:
        return None
    shown = _numbered(found)[: _room_at_head(trial)]
    if len(found) > len(shown):
        shown.append(Note(f"The gravest come first. The appendix lists all {len(found)}, under “Open queries”."))
    so = "safety tables are withheld" if trial.withheld_files else "these results may change"
    if any(each.is_withheld for each in trial.comparisons):
        so = "a verdict is withheld"
    title = f"One query about the data is open, so {so}"
    if len(found) > 1:
        title = f"{fmt.number(len(found))} queries about the data are open, so {so}"
    if not trial.kind.has_looks:
        title = "A query about the design is open"
    return Panel("results", title, shown, alert=True, brief=trial.kind.is_by_arm)


def in_the_appendix(trial: PlannedTrial) -> Block | None:
    blocks: list[Block] = []
    if len(trial.open_queries) > _room_at_head(trial):
        blocks += [prose("### Open queries"), *_numbered(trial.open_queries)]
    if answered := [query for query in trial.queries if query.is_settled_by(trial.answers)]:
        blocks.append(prose("### Queries that were answered"))
        for query in answered:
            # A reason is free text, which could name an arm or a result.
            reason = trial.answers[query.key] or "The answer is in the closed report itself."
            blocks += [Note(query.text, "Query."), Note(reason, "Answer.")]
    return Group(*blocks) if blocks else None


def _unlabelled(trial: TrialAtLook | PooledTrial) -> Iterator[str]:
    cohort, data = trial.cohort, trial.whole.data
    if cohort is None or data is None:
        return
    labelled = {name.casefold() for name in data.subjects.labels}
    bare = [
        name
        for name, variable in cohort.variables.items()
        if variable.label.casefold() == name.casefold() and name.casefold() not in labelled
        if not standard_meaning(name)
    ]
    if bare:
        yield (
            f"These are printed by their names: {', '.join(bare)}. Give each the words that a reader needs, with its "
            f"unit, as in data.subjects.labels: {{{bare[0]}: ...}}."
        )


def _held_back(analysis: TrialAtLook) -> Iterator[str]:
    study = analysis.whole
    if study.report.open.outcomes is None:
        disposition = "" if shows_disposition(study) else ", with deaths and reasons for leaving"
        yield f"The pooled outcome{disposition}, since report.open.outcomes is not true."
    if not study.report.open.outcomes:
        for name in outcome_measurements(study):
            yield f"data.measurements.{name}, whose file also holds an outcome."
    if study.report.open.outcomes is False:
        yield "The pooled outcome, with deaths and reasons for leaving, since report.open.outcomes is false."
    if not study.report.open.safety:
        yield "Pooled safety, with deaths and reasons for leaving, since report.open.safety is false."
    if any(look.dropped for look in study.looks) and not study.report.open.dropped_arms:
        yield "That an arm was dropped, since report.open.dropped_arms is false."
    fields = [
        f"data.adverse_events.{key}" if key.startswith("groups.") else _SAFETY_FIELDS.get(key)
        for key in sorted(held_back_safety(study, analysis.everyone))
    ]
    columns = [f"the column {name}" for name in copies_of_arm(study, analysis.everyone)]
    if telling := [*columns, *filter(None, fields)]:
        yield f"Whatever could tell a patient's arm, in the coded report too: {fmt.listed(telling)}."


def for_the_operator(trial: PlannedTrial) -> Block:
    notes: list[Block] = []
    if isinstance(trial, TrialAtLook | PooledTrial):
        notes += [for_notes("Columns with no label", text) for text in _unlabelled(trial)]
    if isinstance(trial, TrialAtLook) and trial.kind.holds_predictions:
        notes += [for_notes("Held back from the open report", text) for text in _held_back(trial)]
    if trial.kind.holds_verdicts or not trial.kind.has_looks:
        transfers = trial.everyone if isinstance(trial, TrialAtLook) else ()
        notes += [for_notes("Code pages", text) for text in code_page_remarks(trial.whole, transfers)]
    return Group(*notes)
