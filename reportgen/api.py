"""What a statistician calls from Python, and what the commands call. Heavy modules load only when they are needed."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from reportgen._console import report_progress
from reportgen.errors import InputError, Problem
from reportgen.run.job import DEFAULT_TIMEOUT, Options, checked_options
from reportgen.run.warm import kernel_server

if TYPE_CHECKING:
    from reportgen.analysis import Analysis
    from reportgen.trial import Changes, Trial


__all__ = ["analyse", "write_portfolio", "write_reports"]

_File = str | os.PathLike[str]


def analyse(trial: "_File | Trial", look: int | None = None, changes: "Changes" = None) -> "Analysis":
    """Analyse a trial at one look, by arm. No kernel starts, and no file is written.

    Args:
        trial: The trial file, or what `reportgen.trial.load_trial` made of it.
        look: The look's number, from 1. Default: the last, which may be the final analysis.
        changes: A mapping in the trial file's shape, which is laid over it, such as `{"design": {"size": 300}}`.

    Returns:
        What the notebook of that look's closed report calls `analysis`. It has the data frames `patients()`,
        `outcomes()` and `adverse_events()`, and every function in `reportgen.sections.results` takes it.

    Raises:
        InputError: With every problem in the trial file or, if that is sound, in its design and its data.
    """
    from reportgen.analysis import analysis_at, as_asked_for
    from reportgen.trial import Trial, load_trial, with_changes

    loaded = as_asked_for(with_changes(trial if isinstance(trial, Trial) else load_trial(trial), changes))
    return analysis_at(loaded, len(loaded.looks) if look is None else look)


def write_reports(
    trial: _File,
    out: _File = "reports",
    *,
    report: Literal["design", "interim", "rehearsal", "final"] | None = None,
    look: int | None = None,
    formats: str | Iterable[str] = ("html", "pdf"),
    notebook: _File | None = None,
    open_notebook: _File | None = None,
    style: _File | None = None,
    figures: bool = False,
    coded: bool = False,
    password: str | None = None,
    request: str | None = None,
    timeout: int = DEFAULT_TIMEOUT,
) -> list[Path]:
    """Write a trial's reports, as the commands `design`, `interim` and `final` do. Progress goes to standard error.

    Args:
        trial: The trial file.
        out: The folder that holds a folder for each trial.
        report: Which to write; `interim` is a look's closed and open reports, and `rehearsal` its closed report on
            dummy arms. Default: those of `look` or, without that, every report that the trial file allows.
        look: The look's number, from 1. Default for `interim`: the latest that is not final.
        formats: Any of html, pdf, docx and json. `results.json` is always written.
        notebook: Your own copy of the notebook of the one report chosen; at a look, of the closed report.
        open_notebook: The same for the open report.
        style: A house style's settings file.
        figures: Also write a final report's figures as PDF, SVG and PNG.
        coded: At a look, also write a copy to send, with the arms as A and B.
        password: At a look, also write a PDF to send, encrypted with this.
        request: The key of one of a look's `requests`. Only its closed addendum is written.
        timeout: The most seconds that one cell may run.

    Returns:
        The path of every file written.

    Raises:
        InputError: With every problem in the arguments, the trial file or its data. No report has been written.
        RunError: If a notebook or a renderer fails. The report that it was making is left as it was.
    """
    options = checked_options(Path(out), formats, timeout, _path(style), figures)
    if (password is not None and "pdf" not in options.formats) or (coded and not options.formats):
        raise InputError(Problem("--format", "a copy to send needs pdf among the formats"))
    if password is not None:
        from reportgen.run.encryption import check_password

        check_password(password)
    if request is not None:
        if report not in (None, "interim") or notebook or open_notebook or coded or password is not None:
            raise InputError(Problem("--request", "an addendum has no notebook, rehearsal or copy to send"))
        return _write_request(Path(trial), request, look, options)
    kernel_server()  # it warms up while the rest is imported
    from reportgen.data import reading_once
    from reportgen.run.planning import chosen_jobs
    from reportgen.run.reports import make_reports
    from reportgen.run.withdrawal import given_by, renew_index, withdraw

    sending, written = coded or password is not None, []
    own = _path(notebook), _path(open_notebook)
    if options.out.is_dir():
        withdraw(options.out, given_by(Path(trial), options.out))
    with reading_once():
        for jobs in chosen_jobs(Path(trial), report, look, options, *own, coded=coded, sending=sending):
            at_look = jobs[0].kind.is_of_meeting
            with report_progress() as progress:
                written += make_reports(jobs, progress, password if at_look else None)
            renew_index(options.out, jobs[0])
    return written


def _write_request(trial: Path, key: str, look: int | None, options: Options) -> list[Path]:
    from reportgen.data import reading_once
    from reportgen.run.planning import request_job
    from reportgen.run.reports import make_reports

    with reading_once(), report_progress() as progress:
        return make_reports([request_job(trial, key, look, options)], progress)


def write_portfolio(
    file: _File,
    out: _File = "reports",
    *,
    formats: str | Iterable[str] = ("html", "pdf"),
    notebook: _File | None = None,
    style: _File | None = None,
    figures: bool = False,
    timeout: int = DEFAULT_TIMEOUT,
) -> list[Path]:
    """Write the report on many finished trials, as the command `portfolio` does.

    Args:
        file: The portfolio's file.
        out: The folder in which `<id>/portfolio` is written.
        formats: Any of html, pdf, docx and json. `results.json` and `portfolio.csv` are always written.
        notebook: Your own copy of the notebook.
        style: A house style's settings file.
        figures: Also write the figures as PDF, SVG and PNG.
        timeout: The most seconds that one cell may run.

    Returns:
        The path of every file written.

    Raises:
        InputError: With every problem in the file, its table and its trial files. No report has been written.
        RunError: If the notebook or a renderer fails. Any earlier report is left as it was.
    """
    options = checked_options(Path(out), formats, timeout, _path(style), figures)
    kernel_server()
    from reportgen.data import reading_once
    from reportgen.run.portfolio import portfolio_job
    from reportgen.run.reports import make_reports
    from reportgen.run.withdrawal import withdraw

    withdraw(options.out, [])
    with reading_once():
        job = portfolio_job(Path(file), options, _path(notebook))
        with report_progress() as progress:
            return make_reports([job], progress)


def _path(file: _File | None) -> Path | None:
    return None if file is None else Path(file)
