"""From a trial file to jobs. Everything that can be wrong with the input is found here, before a kernel starts."""

from pathlib import Path

from reportgen.data._looks import files_read
from reportgen.errors import InputError
from reportgen.run._job import Job, Kind, Options
from reportgen.sections._load import require_ended, vet
from reportgen.trial import Trial, load_trial
from reportgen.trial._scale import Scale


def _job(trial: Trial, kind: Kind, look: int | None, options: Options, notebook: Path | None = None) -> Job:
    data = [] if kind == "design" else files_read(trial._as_of(look) if look else trial)
    closed = kind in ("interim", "coded") or (kind == "final" and not trial.trial.unblinded)
    title = trial.trial.title or trial.trial.id
    return Job(trial.trial.id, title, (Path(trial._source.file), *data), kind, look, closed, options, notebook)


def design_jobs(path: Path, options: Options, notebook: Path | None) -> list[Job]:
    trial = load_trial(path)
    vet(trial.model_copy(update={"looks": ()}))
    return [_job(trial, "design", None, options, notebook)]


def interim_jobs(
    path: Path,
    look: int | None,
    options: Options,
    notebook: Path | None,
    open_notebook: Path | None = None,
    *,
    coded: bool = False,
) -> list[Job]:
    trial = load_trial(path)
    look = trial._interim_number(look)
    vet(trial._as_of(look))
    if coded and Scale.of(trial).measure.arms == 1:
        raise InputError(trial._problem(("endpoint", "measure"), "a trial with one arm has no arms to code"))
    jobs = [_job(trial, "interim", look, options, notebook), _job(trial, "open", look, options, open_notebook)]
    return jobs + [_job(trial, "coded", look, options)] * coded


def final_jobs(path: Path, options: Options, notebook: Path | None) -> list[Job]:
    trial = load_trial(path)
    require_ended(trial)
    vet(trial)
    return [_job(trial, "final", None, options, notebook)]


def check(path: Path) -> Trial:
    trial = load_trial(path)
    vet(trial, every_file=True)
    return trial
