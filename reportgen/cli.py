"""The command line: arguments, progress and exit codes.

Heavy modules load only when a command needs them, and while the kernel server loads its own.
"""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from reportgen._console import say, show
from reportgen._trial_files import is_portfolio
from reportgen._version import __version__
from reportgen.api import write_portfolio, write_reports
from reportgen.errors import InputError, RunError
from reportgen.run.job import DEFAULT_TIMEOUT, FORMATS, PASSWORD_VARIABLE, checked_options
from reportgen.run.start_up import prepare_imports, prepare_to_execute
from reportgen.run.warm import kernel_server
from reportgen.run.withheld import EXIT_STATUS, any_withheld

__all__ = ["main"]

_app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

_WITH_KERNELS = ("design", "interim", "final", "portfolio", "verify", "validate")

_Trial = Annotated[Path, typer.Argument(metavar="TRIAL.yaml", help="The trial file.")]
_Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where the reports go.")]
_Format = Annotated[
    list[str] | None, typer.Option("--format", metavar="LIST", help=f"Any of {','.join(FORMATS)}. Default: html,pdf.")
]
_Notebook = Annotated[Path | None, typer.Option("--notebook", help="Your own copy of the report's notebook.")]
_Style = Annotated[Path | None, typer.Option("--style", metavar="FILE", help="A house style's settings file.")]
_Figures = Annotated[bool, typer.Option("--figures", help="Also write a final report's figures as PDF, SVG and PNG.")]
_Timeout = Annotated[
    int, typer.Option("--timeout", min=1, metavar="SECONDS", help="The longest that one cell may run.")
]


def _list(paths: Sequence[Path]) -> None:
    for path in paths:
        show(path)
    if any_withheld(paths):
        raise typer.Exit(EXIT_STATUS)


def _joined(formats: list[str] | None) -> str:
    return ",".join(formats or ["html,pdf"])


def _warm_up() -> None:
    kernel_server()
    prepare_to_execute()


def _password() -> str:
    """Never from an argument or a file, where others could read it."""
    password = os.environ.get(PASSWORD_VARIABLE)
    if password is None and sys.stdin.isatty():
        password = typer.prompt("Password for the PDF", hide_input=True, confirmation_prompt=True, err=True)
    if not password:
        raise typer.BadParameter(f"set {PASSWORD_VARIABLE}, or run in a terminal to be asked", param_hint="--encrypt")
    return password


def _print_version(asked: bool) -> None:
    if asked:
        print(f"reportgen {__version__}")
        raise typer.Exit


@_app.callback()
def _top(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Reports for a clinical trial, from one trial file.

    Exit status: 0 done, 1 a run failed, 2 bad input, 3 a verdict is withheld.
    """


@_app.command("design")
def _design(
    trial: _Trial,
    out: _Out = Path("reports"),
    formats: _Format = None,
    notebook: _Notebook = None,
    timeout: _Timeout = DEFAULT_TIMEOUT,
    style: _Style = None,
) -> None:
    """Write the design report."""
    _list(
        write_reports(
            trial, out, report="design", formats=_joined(formats), notebook=notebook, timeout=timeout, style=style
        )
    )


@_app.command("interim")
def _interim(
    trial: _Trial,
    look: Annotated[
        int | None, typer.Option("--look", metavar="N", help="Default: the latest that is not final.")
    ] = None,
    out: _Out = Path("reports"),
    formats: _Format = None,
    notebook: _Notebook = None,
    open_notebook: Annotated[Path | None, typer.Option("--open-notebook", help="The same for the open report.")] = None,
    timeout: _Timeout = DEFAULT_TIMEOUT,
    style: _Style = None,
    coded: Annotated[
        bool, typer.Option("--coded", help="Also write a copy to send, with the arms as A and B.")
    ] = False,
    encrypt: Annotated[bool, typer.Option("--encrypt", help="Also write an encrypted PDF to send.")] = False,
    rehearsal: Annotated[
        bool, typer.Option("--rehearsal", help="Write only the closed report, on dummy arms.")
    ] = False,
    request: Annotated[
        str | None, typer.Option("--request", metavar="KEY", help="Write only the addendum for a committee's request.")
    ] = None,
) -> None:
    """Write the closed and the open report for a look."""
    password = _password() if encrypt else None
    write = partial(
        write_reports, trial, out, formats=_joined(formats), notebook=notebook, timeout=timeout, style=style
    )
    _list(
        write(
            report="rehearsal" if rehearsal else "interim",
            look=look,
            open_notebook=open_notebook,
            coded=coded,
            password=password,
            request=request,
        )
    )


@_app.command("final")
def _final(
    trial: _Trial,
    out: _Out = Path("reports"),
    formats: _Format = None,
    notebook: _Notebook = None,
    timeout: _Timeout = DEFAULT_TIMEOUT,
    style: _Style = None,
    figures: _Figures = False,
) -> None:
    """Write the final report."""
    write = partial(
        write_reports, trial, out, formats=_joined(formats), notebook=notebook, timeout=timeout, style=style
    )
    _list(write(report="final", figures=figures))


@_app.command("portfolio")
def _portfolio(
    file: Annotated[Path, typer.Argument(metavar="PORTFOLIO.yaml", help="The portfolio's file.")],
    out: _Out = Path("reports"),
    formats: _Format = None,
    notebook: _Notebook = None,
    timeout: _Timeout = DEFAULT_TIMEOUT,
    style: _Style = None,
    figures: _Figures = False,
) -> None:
    """Write one report on many finished trials, under the same priors."""
    _list(
        write_portfolio(
            file, out, formats=_joined(formats), notebook=notebook, style=style, figures=figures, timeout=timeout
        )
    )


@_app.command("batch")
def _batch(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Trial files, and folders of them.")],
    out: _Out = Path("reports"),
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="LIST", help="Default: html,pdf, and any that a report has already."),
    ] = None,
    jobs: Annotated[int | None, typer.Option("--jobs", min=1, metavar="N", help="Default: one for each core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Rebuild what is not stale too.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would be made, and why.")] = False,
    notebooks: Annotated[
        Path | None, typer.Option("--notebooks", metavar="DIR", help="Your own copies of the notebooks.")
    ] = None,
    timeout: _Timeout = DEFAULT_TIMEOUT,
    style: _Style = None,
    figures: _Figures = False,
) -> None:
    """Write every report of many trials, rebuilding only what is stale, and an index."""
    prepare_imports()
    from reportgen.run.batch import run_batch

    options = checked_options(out, _joined(formats), timeout, style, figures)
    raise typer.Exit(
        run_batch(
            paths,
            options,
            keep_formats=not formats,
            notebooks=notebooks,
            jobs=jobs,
            scheduler=scheduler,
            force=force,
            dry_run=dry_run,
        )
    )


@_app.command("verify")
def _verify(
    folder: Annotated[Path, typer.Argument(metavar="REPORT_FOLDER")], timeout: _Timeout = DEFAULT_TIMEOUT
) -> None:
    """Check a report against its manifest, make it again, and say what differs."""
    from reportgen.run.verify import differences

    found = differences(folder, timeout)
    for line in found:
        say(line)
    if not found:
        say(f"{folder}: verified")
    elif any(line.startswith(("number", "not run")) for line in found):
        say(f"{folder}: NOT verified")
    else:
        say(f"{folder}: NOT verified, though no number differs")
    raise typer.Exit(1 if found else 0)


@_app.command("validate")
def _validate(
    out: _Out = Path("reports"),
    formats: _Format = None,
    timeout: _Timeout = DEFAULT_TIMEOUT,
    style: _Style = None,
) -> None:
    """Run this installation on published examples, and write a report of how it did."""
    from reportgen.run.validation import validate

    raise typer.Exit(validate(checked_options(out, _joined(formats), timeout, style)))


@_app.command("check")
def _check(
    trials: Annotated[list[Path], typer.Argument(metavar="TRIAL.yaml...")],
    strict: Annotated[bool, typer.Option("--strict", help="Exit with status 2 if a query is open.")] = False,
) -> None:
    """Validate trial files and their data, and list the open queries, without making a report."""
    prepare_imports()
    from reportgen.run.planning import check
    from reportgen.run.portfolio import check_portfolio

    failed = False
    for path in trials:
        try:
            queries = check_portfolio(path) if is_portfolio(path) else check(path)
            for query in queries:
                say(str(query))
            say(f"{path}: " + (f"no errors; open queries: {len(queries)}" if queries else "no problems found"))
            failed = failed or (strict and bool(queries))
        except InputError as error:
            failed = True
            say(str(error))
    raise typer.Exit(2 if failed else 0)


@_app.command("init")
def _init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Default: this one.")] = Path(),
    adam: Annotated[
        Path | None, typer.Option("--adam", metavar="DIR", help="Draft it from the ADaM files here.")
    ] = None,
    example: Annotated[
        str | None, typer.Option("--example", metavar="NAME", help="Start from this example, with its data.")
    ] = None,
    notebooks: Annotated[
        bool, typer.Option("--notebooks", help="Also copy the notebooks; beside a trial.yaml, only that.")
    ] = False,
) -> None:
    """Write a commented starter trial file, and its schema for editors."""
    from reportgen.run.starter import write_example, write_notebooks, write_starter

    if adam and example is not None:
        raise typer.BadParameter("give it or --adam, not both", param_hint="--example")
    if example is not None:
        _list(write_example(folder, example))
    elif adam or not (notebooks and (folder / "trial.yaml").exists()):
        _list(write_starter(folder, adam))
    if notebooks:
        _list(write_notebooks(folder))


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # Python would otherwise search every object for cycles as it ends
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if sys.argv[1:] and sys.argv[1] in _WITH_KERNELS:
        _warm_up()  # before typer, which is slow to read the arguments
    try:
        _app(prog_name="reportgen")
    except (InputError, RunError) as error:
        say(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
