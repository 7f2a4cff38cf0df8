"""For whoever ran the program: queries, columns that have no label, and what the open report holds back."""

from collections.abc import Iterable, Iterator
from itertools import accumulate
from pathlib import Path

from reportgen._query import Query
from reportgen._terms import standard_meaning
from reportgen._text import code_page_remark
from reportgen.analysis import Comparison, PlannedTrial, TrialAtLook, outcome_measurements, shows_disposition
from reportgen.analysis.queries import copies_of_arm
from reportgen.analysis.safety import held_back_safety
from reportgen.blocks import Block, Custom, Group, Note, for_notes, prose
from reportgen.blocks import format as fmt
from reportgen.data import Patients
from reportgen.trial import Study

_MOST_AT_HEAD, _ROOM = 3, 480  # queries; letters, where page one has results too
_SAFETY_FIELDS = {
    "treated": "data.subjects.treated",
    "dosed": "who was treated",
    "first_dose": "data.subjects.first_dose",
    "last_dose": "data.subjects.last_dose",
    "related": "data.adverse_events.related",
    "ended_treatment": "data.adverse_events.ended_treatment",
}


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
    box = Custom("panel", part="results", alert=True, title=title, blocks=Group(*shown).items(), **brief)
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


def _unlabelled(subject: PlannedTrial) -> Iterator[str]:
    cohort, data = getattr(subject, "cohort", None), subject.whole.data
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
    for key, what in (("outcomes", "The pooled outcome"), ("safety", "Pooled safety")):
        if getattr(study.report.open, key) is False:
            yield f"{what}, with deaths and reasons for leaving, since report.open.{key} is false."
    if any(look.dropped for look in study.looks) and not study.report.open.dropped_arms:
        yield "That an arm was dropped, since report.open.dropped_arms is false."
    fields = [
        f"data.adverse_events.{key}" if key.startswith("groups.") else _SAFETY_FIELDS.get(key)
        for key in sorted(held_back_safety(study, analysis.everyone))
    ]
    columns = [f"the column {name}" for name in copies_of_arm(study, analysis.everyone)]
    if telling := [*columns, *filter(None, fields)]:
        yield f"Whatever could tell a patient's arm, in the coded report too: {fmt.listed(telling)}."


def code_page_remarks(study: Study, transfers: Iterable[Patients | None]) -> list[str]:
    """Of a trial file only the names are quoted, since its other words may tell of results."""
    remarks = []
    if study.source.guessed_code_page:
        trial = study.trial
        names = [trial.title or "", trial.control, trial.treatment, *(arm.name for arm in trial.treatments.values())]
        names += [study.endpoint.name, *(endpoint.name for endpoint in study.endpoints.values())]
        remarks.append(code_page_remark(Path(study.source.file).name, " ".join(names).split(), "save it as UTF-8"))
    for patients in filter(None, transfers):
        remarks += [query.text for query in patients.queries if query.is_remark]
    return list(dict.fromkeys(remarks))


def for_the_operator(subject: PlannedTrial) -> Block:
    notes = [for_notes("Columns with no label", text) for text in _unlabelled(subject)]
    if isinstance(subject, TrialAtLook | Comparison) and subject.kind.holds_predictions:
        notes += [for_notes("Held back from the open report", text) for text in _held_back(subject)]
    if subject.kind.holds_verdicts or not subject.kind.has_looks:
        transfers = subject.everyone if isinstance(subject, TrialAtLook) else ()
        notes += [for_notes("Code pages", text) for text in code_page_remarks(subject.whole, transfers)]
    return Group(*notes)
