"""For notes.txt: columns that have no label, code pages, and what the open report holds back."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from reportgen._terms import standard_meaning
from reportgen._text import code_page_remark
from reportgen.analysis._blind_safety import held_back_safety
from reportgen.analysis._comparison import Comparison
from reportgen.analysis._planned import PlannedTrial
from reportgen.analysis._pooled import outcome_measurements, shows_fates
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.queries._arms import copies_of_arm
from reportgen.blocks import Block, Group
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import for_notes
from reportgen.data._cohort import Patients
from reportgen.trial._model import Study

_SAFETY_FIELDS = {
    "treated": "data.subjects.treated",
    "dosed": "who was treated",
    "first_dose": "data.subjects.first_dose",
    "last_dose": "data.subjects.last_dose",
    "related": "data.adverse_events.related",
    "ended_treatment": "data.adverse_events.ended_treatment",
}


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
        fates = "" if shows_fates(study) else ", with deaths and reasons for leaving"
        yield f"The pooled outcome{fates}, since report.open.outcomes is not true."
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
    if study._source.guessed_code_page:
        trial = study.trial
        names = [trial.title or "", trial.control, trial.treatment, *(arm.name for arm in trial.treatments.values())]
        names += [study.endpoint.name, *(endpoint.name for endpoint in study.endpoints.values())]
        remarks.append(code_page_remark(Path(study._source.file).name, " ".join(names).split(), "save it as UTF-8"))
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
