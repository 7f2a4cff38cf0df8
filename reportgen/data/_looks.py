"""The patients at each look of a trial."""

from pathlib import Path

from reportgen.data._cohort import Patients
from reportgen.data._transfer import data_files, read_transfer
from reportgen.errors import InputError, Problem, _raise_any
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
    outcome = study.data and study.data.outcome
    unit, day_one = (outcome.unit, outcome.day_one) if outcome else ("days", False)
    to_event = Scale.of(study).measure.outcome == "time"
    return [
        transfers[look.folder].cut(look.cutoff, to_event=to_event, unit=unit, day_one=day_one)
        if _reads_data(study, look)
        else None
        for look in study.looks
    ]
