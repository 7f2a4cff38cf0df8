"""From a trial file to jobs. Everything that can be wrong with the input is found here, before a kernel starts."""

import re
from dataclasses import replace
from pathlib import Path

from reportgen._assets import NOTEBOOKS
from reportgen._text import suggestion
from reportgen.data._looks import files_read
from reportgen.errors import InputError, _raise_any
from reportgen.render._document import heading_key
from reportgen.run._execute import read_notebook
from reportgen.run._job import Job, Kind, Options
from reportgen.sections._load import require_ended, vet
from reportgen.trial import Trial, load_trial
from reportgen.trial._scale import Scale


def _style_file(trial: Trial, options: Options) -> Path | None:
    path = options.style or (trial._folder / trial.report.style if trial.report.style else None)
    if path is not None:
        from reportgen.render._settings import load_style

        if not (options.style or path.is_file()):
            raise InputError(trial._problem(("report", "style"), f"there is no file {path}"))
        load_style(path)
    return path


def _check_paragraphs(trial: Trial, kind: str, look: int | None, notebook: Path) -> None:
    wanted = {at: part.section for at, part in enumerate(trial.report.paragraphs) if part._is_for(kind, look)}
    if wanted:
        prose = "\n".join(cell.source for cell in read_notebook(notebook).cells if cell.cell_type == "markdown")
        known = ["Summary", *re.findall(r"^#+ +(.+)$", prose, re.MULTILINE)]
        _raise_any(
            trial._problem(
                ("report", "paragraphs", at, "section"), f"there is no section {name!r}; {suggestion(name, known)}"
            )
            for at, name in wanted.items()
            if heading_key(name) not in map(heading_key, known)
        )


def _job(trial: Trial, kind: Kind, look: int | None, options: Options, notebook: Path | None = None) -> Job:
    data = [] if kind == "design" else files_read(trial._as_of(look) if look else trial)
    closed = kind in ("interim", "coded") or (kind == "final" and not trial.trial.unblinded)
    title = trial.trial.title or trial.trial.id
    _check_paragraphs(trial, kind, look, notebook or NOTEBOOKS / f"{kind}.ipynb")
    options = replace(options, style=_style_file(trial, options))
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
    _style_file(trial, Options())
    for part in trial.report.paragraphs:
        kind = "interim" if part.report == "closed" else part.report
        _check_paragraphs(trial, kind, part.look, NOTEBOOKS / f"{kind}.ipynb")
    return trial
