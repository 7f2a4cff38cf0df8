"""From a trial file to jobs. Everything that can be wrong with the input is found here, before a kernel starts."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from reportgen._assets import NOTEBOOKS
from reportgen._console import say
from reportgen._kinds import CODED, DESIGN, FINAL, INTERIM, KINDS, LISTINGS, OPEN, REHEARSAL, REQUEST, ReportKind
from reportgen._text import suggestion
from reportgen.analysis import Request, analysis_at, look_of_request, require_codable, require_ended
from reportgen.data import files_read
from reportgen.errors import InputError, Problem, RunError, raise_any
from reportgen.render.document import heading_key
from reportgen.render.settings import load_style
from reportgen.run._held import is_on_record, stands, with_records
from reportgen.run._notebook import read_notebook
from reportgen.run._vetting import queries_and_remarks, vet
from reportgen.run.job import Job, Options
from reportgen.trial import Scale, Trial, load_trial, rehearsed, size_reminder_for

_Wanted = tuple[ReportKind, int | None, Path | None]


def _style_inputs(trial: Trial, options: Options) -> tuple[Path, ...]:
    path = options.style or (trial.folder / trial.report.style if trial.report.style else None)
    if path and not (options.style or path.is_file()):
        raise InputError(trial.problem_at(("report", "style"), f"there is no file {path}"))
    return load_style(path).files


def _check_paragraphs(trial: Trial, kind: str, look: int | None, notebook: Path) -> None:
    wanted = {at: part.section for at, part in enumerate(trial.report.paragraphs) if part.is_for(kind, look)}
    if wanted:
        prose = "\n".join(cell.source for cell in read_notebook(notebook).cells if cell.cell_type == "markdown")
        known = ["Summary", *re.findall(r"^#+ +(.+)$", prose, re.MULTILINE)]
        raise_any(
            trial.problem_at(
                ("report", "paragraphs", at, "section"), f"there is no section {name!r}; {suggestion(name, known)}"
            )
            for at, name in wanted.items()
            if heading_key(name) not in map(heading_key, known)
        )


def _as_seen_by(trial: Trial, kind: ReportKind, look: int | None) -> Trial:
    if not kind.has_looks:
        return trial.model_copy(update={"looks": ()})
    if kind.is_rehearsal:
        trial = rehearsed(trial)
    return trial.as_of(look) if look else trial


def _cutoffs_held(trial: Trial) -> tuple[str | None, ...]:
    last = trial.looks[-1:] if trial.looks and trial.looks[-1].decision and not trial.looks[-1].final else ()
    return tuple(look.cutoff.isoformat() if look.cutoff else None for look in (*trial.looks[:-1], *last))


def _jobs(trial: Trial, options: Options, wanted: list[_Wanted]) -> list[Job]:
    """Each report wanted is a kind, a look and the user's own notebook."""
    style, identity, jobs = _style_inputs(trial, options), trial.trial, []
    options = replace(options, style=style[0] if style else None)
    held = _cutoffs_held(trial)
    for kind, look, notebook in wanted:
        inputs = (Path(trial.source.file), *files_read(_as_seen_by(trial, kind, look)))
        closed = kind.is_closed(unblinded=identity.unblinded)
        jobs.append(
            Job(identity.id, identity.title or identity.id, inputs, kind, look, closed, options, notebook, style, held)
        )
    return jobs


def _vetted(trial: Trial, jobs: list[Job]) -> list[Job]:
    """The jobs are all for one look, or for none."""
    first = jobs[0]
    if first.kind.has_looks and first.look is None:
        require_ended(trial)
    vet(_as_seen_by(trial, first.kind, first.look))
    for job in jobs:
        _check_paragraphs(trial, job.kind.name, job.look, job.notebook)
    return jobs


def vet_jobs(jobs: Sequence[Job]) -> None:
    """For jobs that were planned some time ago."""
    first = jobs[0]
    trial = load_trial(first.trial_file)
    look = first.look and trial.interim_number(first.look)
    now = _vetted(trial, _jobs(trial, first.options, [(job.kind, look, job.own_notebook) for job in jobs]))[0]
    planned, found = (
        (job.trial_id, job.title, job.closed, [*map(os.path.realpath, job.inputs)]) for job in (first, now)
    )
    if planned != found:
        raise RunError(f"{first}: the trial file changed while the batch was running; run it again")


def _every_report(trial: Trial) -> list[tuple[ReportKind, int | None]]:
    reports: list[tuple[ReportKind, int | None]] = [
        (DESIGN, None),
        *((INTERIM, look) for look in trial.interim_numbers()),
    ]
    return [*reports, (FINAL, None)] if trial.has_ended else reports


def _pack(
    trial: Trial, kind: ReportKind, look: int | None, notebook: Path | None = None, open_notebook: Path | None = None
) -> list[_Wanted]:
    """The reports that are made together."""
    wanted: list[_Wanted] = [(kind, look, notebook)]
    if kind.is_of_meeting:
        wanted.append((OPEN, look, open_notebook))
    if trial.report.listings and kind.is_real_analysis:
        wanted.append((LISTINGS, look, None))
    return wanted


def every_job(path: Path, options: Options) -> tuple[list[Job], str | None, bool]:
    """All the reports that the file allows, any reminder, and whether it has a design. See `vet_jobs` for the data."""
    trial = load_trial(path)
    jobs = _jobs(trial, options, [wanted for report in _every_report(trial) for wanted in _pack(trial, *report)])
    return jobs, size_reminder_for(trial.study()), "design" in trial.model_fields_set


def reports_given(path: Path, out: Path) -> list[Job]:
    """As `every_job`, but only to say which reports there are. A fault in the house style does not matter to that."""
    trial = load_trial(path)
    trial = trial.model_copy(update={"report": trial.report.model_copy(update={"style": None})})
    jobs = _jobs(trial, Options(out), [wanted for report in _every_report(trial) for wanted in _pack(trial, *report)])
    for number, look in enumerate(trial.looks, 1):
        jobs += [
            replace(_jobs(trial, Options(out), [(REQUEST, number, None)])[0], request=key) for key in look.requests
        ]
    return jobs


def _remind(path: Path, trial: Trial) -> None:
    if reminder := size_reminder_for(trial.study()):
        say(f"{path}: {reminder}")


def one_job(path: Path, report: str, look: int | None, options: Options, notebook: Path | None = None) -> Job:
    trial = load_trial(path)
    jobs = _jobs(trial, options, [(KINDS[report], look and trial.interim_number(look), notebook)])
    return with_records(_vetted(trial, jobs)[0])


def request_job(path: Path, key: str, look: int | None, options: Options) -> Job:
    """The addendum alone, so that the look's own reports stay as they are."""
    trial = load_trial(path)
    number = look_of_request(trial, key, look)
    job = _jobs(trial, options, [(REQUEST, number, None)])[0]
    Request.of(trial, number, key)
    as_analysis = trial.as_of(number).model_copy(update={"analyses": {key: trial.looks[number - 1].requests[key]}})
    return replace(job, request=key, inputs=tuple(dict.fromkeys((*job.inputs, *files_read(as_analysis)))))


def _chosen(trial: Trial, report: str | None, look: int | None) -> list[tuple[ReportKind, int | None]]:
    if report is None and look is None:
        return _every_report(trial)
    if report == "rehearsal":
        return [(REHEARSAL, trial.interim_number(look))]
    is_last = bool(trial.looks) and look == len(trial.looks)
    if report == "interim" or (report is None and not (is_last and trial.looks[-1].final)):
        return [(INTERIM, trial.interim_number(look))]
    if report not in (None, "design", "final"):
        raise InputError(Problem("report", f"expected design, interim, rehearsal or final; found {report!r}"))
    if look is not None and (report == "design" or not is_last):
        raise InputError(Problem("look", f"the {report} report is not made at look {look!r}"))
    return [(DESIGN if report == "design" else FINAL, None)]


def chosen_jobs(
    path: Path,
    report: str | None,
    look: int | None,
    options: Options,
    notebook: Path | None = None,
    open_notebook: Path | None = None,
    *,
    coded: bool = False,
    sending: bool = False,
) -> list[list[Job]]:
    """For each report chosen, the jobs that are made together."""
    trial = load_trial(path)
    reports, packs = _chosen(trial, report, look), []
    if notebook and len(reports) > 1:
        raise InputError(Problem("notebook", "say which report this is for, with 'report' or 'look'"))
    if (sending or open_notebook) and not any(kind.is_of_meeting for kind, _ in reports):
        raise InputError(Problem("report", "only a look has an open report or a copy to send; a rehearsal has neither"))
    if coded and Scale.of(trial).measure.arms == 1:
        raise InputError(trial.problem_at(("endpoint", "measure"), "a trial with one arm has no arms to code"))
    if len(reports) > 1:
        vet(trial)  # so that the problems of all the looks come at once
    for kind, number in reports:
        wanted = _pack(trial, kind, number, notebook, open_notebook)
        if coded and number:
            wanted.append((CODED, number, None))
        jobs = _jobs(trial, options, wanted)
        if len(reports) > 1 and is_on_record(jobs[0]):
            say(stands(jobs[0]))
            continue
        packs.append([with_records(job) for job in _vetted(trial, jobs)])
        if coded and number:
            require_codable(analysis_at(trial, number))
    _remind(path, trial)
    return packs


def check(path: Path) -> list[Problem]:
    """Raises `InputError`, or returns the open queries."""
    trial = load_trial(path)
    queries, remarks = queries_and_remarks(trial)
    for number, held in enumerate(trial.looks, 1):
        for key in held.requests:
            Request.of(trial, number, key)
    _style_inputs(trial, Options())
    for kind, look in dict.fromkeys((part.report_kind, part.look) for part in trial.report.paragraphs):
        _check_paragraphs(trial, kind, look, NOTEBOOKS / f"{kind}.ipynb")
    _remind(path, trial)
    for remark in remarks:
        say(f"{path}: {remark}")
    return queries
