"""From a portfolio's file to its job. Everything that can be wrong with the input is found before a kernel starts."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from reportgen._kinds import PORTFOLIO
from reportgen.analysis import Portfolio
from reportgen.analysis.beliefs import read_portfolio
from reportgen.errors import InputError, Problem
from reportgen.render.settings import load_style
from reportgen.run._held import with_records
from reportgen.run.job import Job, Options
from reportgen.run.planning import reports_given
from reportgen.trial import load_portfolio_file


def portfolio_job(path: Path, options: Options, notebook: Path | None = None) -> Job:
    file = load_portfolio_file(path)
    portfolio, _ = read_portfolio(file)
    settings = options.style or (file.folder / file.report.style if file.report.style else None)
    if settings and not (options.style or settings.is_file()):
        raise InputError(file.problem_at(("report", "style"), f"there is no file {settings}"))
    style, spec = load_style(settings).files, portfolio.spec
    options = replace(options, style=style[0] if style else None)
    job = Job(spec.id, spec.title or spec.id, portfolio.files, PORTFOLIO, None, False, options, notebook, style)
    return replace(job, records=tuple(_records(portfolio, options.out)))


def _records(portfolio: Portfolio, out: Path) -> Iterator[Path]:
    """The stored looks that each trial's own final report rests on, so that its test is the same here."""
    studies = (each.analysis.whole for each in portfolio.members)
    for file in dict.fromkeys(study.source.file for study in studies if study.data):
        for job in reports_given(Path(file), out):
            if job.kind.has_ended:
                yield from with_records(job).records


def check_portfolio(path: Path) -> list[Problem]:
    """Raises `InputError`, or returns the open queries."""
    portfolio, _ = read_portfolio(load_portfolio_file(path))
    queries = [(each.id, query) for each in portfolio.left_out for query in each.doubts]
    queries += [(each.id, query) for each, query in portfolio.open_queries]
    return [
        Problem(str(path), f"query [{query.key}]: {query.text} {query.remedy}".strip(), place=trial_id)
        for trial_id, query in queries
    ]
