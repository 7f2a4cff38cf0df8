"""The patients at each look of a trial, cut at its date."""

import datetime
import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from reportgen.data._cohort import Patients
from reportgen.data._transfer import data_files, read_transfer
from reportgen.errors import InputError, Problem, _raise_any
from reportgen.outcomes._observations import DAYS_IN
from reportgen.trial._model import LookSpec, Study
from reportgen.trial._scale import Scale


def _reads_data(study: Study, look: LookSpec) -> bool:
    """A look given by its own numbers still takes conduct and safety from the data, if they can be cut to it."""
    if study.data is None:
        return False
    return look._from_data or look.final or bool(look.cutoff and study.data.subjects.randomised)


def files_read(study: Study) -> list[Path]:
    folders = [study._folder / (look.folder or "") for look in study.looks if _reads_data(study, look)]
    return list(dict.fromkeys(path for folder in folders if study.data for path in data_files(study.data, folder)))


def patients_at_looks(study: Study) -> list[Patients | None]:
    """Raises `InputError` with the problems of every transfer."""
    transfers: dict[str | None, Patients] = {}
    problems: list[Problem] = []
    reading = [look for look in study.looks if _reads_data(study, look)]
    for folder in dict.fromkeys(look.folder for look in reading):
        assert study.data is not None
        dated = any(look.cutoff for look in reading if look.folder == folder)
        try:
            transfers[folder] = read_transfer(study.data, study._folder / (folder or ""), dated=dated)
        except InputError as error:
            problems.extend(error.problems)
    _raise_any(problems)
    if study._rehearsal:
        transfers = {folder: _on_dummy_arms(patients, study) for folder, patients in transfers.items()}
    return [
        _cut(transfers[look.folder], look.cutoff, study) if _reads_data(study, look) else None for look in study.looks
    ]


def _on_dummy_arms(patients: Patients, study: Study) -> Patients:
    """By a checksum of the id, so that a patient keeps one dummy arm from transfer to transfer."""
    draws = [
        int.from_bytes(hashlib.sha256(f"dummy {patient}".encode()).digest()[:4]) / 2**32 for patient in patients.ids
    ]
    return replace(patients, treated=np.array(draws) * (1 + study.design.allocation) < study.design.allocation)


def _cut(patients: Patients, cutoff: datetime.date | None, study: Study) -> Patients:
    """What was known on a date: a patient counts if randomised by then, and an event if on or before it."""
    if cutoff is None:
        return patients
    day, cohort = np.datetime64(cutoff, "D"), patients.cohort
    keep = np.ones(cohort.count, bool) if cohort.randomised is None else cohort.randomised <= day
    cohort = cohort.among(keep)
    if patients.other_arms_randomised is not None:
        cohort = replace(cohort, other_arms=int((~(patients.other_arms_randomised > day)).sum()))
    if cohort.outcomes and (spec := study._outcome):
        window = None
        if cohort.randomised is not None:
            window = ((day - cohort.randomised).astype(float) + spec.day_one) / DAYS_IN[spec.unit]
        cohort = replace(cohort, outcomes=Scale.of(study).measure.cut(cohort.outcomes, day, window))
    if (events := cohort.adverse_events) and events.onset is not None:
        cohort = replace(cohort, adverse_events=events.take(~(events.onset > day)))
    never = np.datetime64("NaT", "D")
    if cohort.disposition is not None and cohort.disposition_date is not None:
        late = cohort.disposition_date > day
        disposition, dates = np.where(late, "", cohort.disposition), np.where(late, never, cohort.disposition_date)
        cohort = replace(cohort, disposition=disposition, disposition_date=dates)
    if cohort.death_date is not None:
        cohort = replace(cohort, death_date=np.where(cohort.death_date > day, never, cohort.death_date))
    return replace(
        patients, cohort=cohort, treated=patients.treated[keep], ids=patients.ids[keep], other_arms_randomised=None
    )
