"""Jobs to finished report folders."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from reportgen.errors import RunError
from reportgen.render._document import read_document
from reportgen.render._html import render_html
from reportgen.render._pdf import render_pdf
from reportgen.render._style import Style
from reportgen.run._execute import Notebook, execute
from reportgen.run._folders import Delivery, publish, refuse_other_trial
from reportgen.run._job import Job
from reportgen.run._manifest import describe, with_manifest

Progress = Callable[[Job, str, float], None]

_RENDERERS = {"html": render_html, "pdf": render_pdf}


def rendered(job: Job, notebook: Notebook) -> dict[str, bytes]:
    try:
        document = read_document(notebook)
        files = {
            f"report.{name}": render(document, Style())
            for name, render in _RENDERERS.items()
            if name in job.options.formats
        }
    except RunError as error:
        raise RunError(f"{job}: {error}") from None
    stored = json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"
    return files | {"report.ipynb": stored.encode(), "results.json": document.results_json()}


def make_reports(jobs: Sequence[Job], progress: Progress) -> list[Path]:
    """Make all of one trial's jobs, or none. Returns the files written."""
    refuse_other_trial(jobs[0])
    deliveries = []
    for job in jobs:
        description = describe(job)
        progress(job, "starting", 0.0)
        notebook = execute(job, partial(_cell_progress, progress, job))
        if describe(job) != description:
            raise RunError(f"{job}: an input changed while the report was being made; run it again")
        progress(job, "rendering", 0.8)
        deliveries.append(Delivery(job.folder, with_manifest(rendered(job, notebook), description), job.closed))
        progress(job, "done", 1.0)
    publish(jobs[0], deliveries)
    return [delivery.folder / name for delivery in deliveries for name in delivery.files]


def _cell_progress(progress: Progress, job: Job, cell: int, cells: int) -> None:
    progress(job, f"cell {cell + 1} of {cells}", 0.8 * cell / cells)
