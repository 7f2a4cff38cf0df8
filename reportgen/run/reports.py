"""Jobs to finished report folders."""

import json
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from reportgen._console import say
from reportgen._kinds import CODED, INTERIM, OPEN, ReportKind
from reportgen.analysis import (
    CODING_VARIABLE,
    EDITED_VARIABLE,
    HELD_VARIABLE,
    REHEARSAL_VARIABLE,
    Request,
    analysis_at,
    arms_to_code,
)
from reportgen.data import handed_over
from reportgen.errors import RunError
from reportgen.render.csv import csv_file, table_files
from reportgen.render.document import Document, document_of, read_document
from reportgen.render.docx import render_docx
from reportgen.render.figures import figure_files
from reportgen.render.html import render_html
from reportgen.render.notes import about_cells, notes_file
from reportgen.render.pdf import render_pdf
from reportgen.render.settings import load_style
from reportgen.render.style import Style
from reportgen.render.templates import compile_shipped
from reportgen.results_json.portfolio import portfolio_table
from reportgen.run._changes import words_in
from reportgen.run._coding_key import arms_by_letter
from reportgen.run._design_changes import design_changes, design_edit, design_record
from reportgen.run._execute import Notebook, execute
from reportgen.run._folders import REPORT_FILES, Delivery, publish, refuse_other_trial
from reportgen.run._incidentals import files_read, incidentals, note_incidentals
from reportgen.run._manifest import MANIFEST, checksum, describe, describe_read
from reportgen.run._notebook import read_notebook
from reportgen.run.encryption import encrypted
from reportgen.run.job import Job
from reportgen.run.withheld import doubts_in
from reportgen.trial import load_trial

Progress = Callable[[Job, str, float], None]

# For pages that no notebook makes.
RENDERERS = {"html": render_html, "pdf": render_pdf, "docx": render_docx}


class _Made(NamedTuple):
    files: dict[str, bytes]
    words: str
    read: Sequence[str] = ()


def _prepare_to_render(formats: Sequence[str]) -> None:
    if formats:
        import_module("reportgen.render.exporters")
        compile_shipped(formats)


def _exported(name: str, notebook: Notebook, document: Document, style: Style) -> bytes:
    from reportgen.render.exporters import EXPORTERS  # nbconvert is slow to load, so it loads while a kernel runs

    content, _ = EXPORTERS[name](default_preprocessors=[]).from_notebook_node(notebook, read=(document, style))
    return content.encode() if isinstance(content, str) else content


def rendered(job: Job, notebook: Notebook) -> _Made:
    try:
        document, style = read_document(notebook), load_style(job.options.style)
        words = words_in(document, incidentals(notebook))  # before a renderer writes on it
        if "changes" in document.values:
            raise RunError(
                "a report made with changes is never stored as the trial's own; put them in the trial file, or run "
                "the notebook with papermill and export it"
            )
        if job.kind.is_rehearsal and document.values.get("report") != "rehearsal":
            raise RunError("the notebook must call front.cover, which marks each page of a rehearsal")
        files = {
            f"report.{name}": _exported(name, notebook, document, style)
            for name in RENDERERS
            if name in job.options.formats
        }
        if job.kind.has_ended:
            files |= table_files(document) if files else {}
            files |= figure_files(document, style) if job.options.figures else {}
        if job.kind.is_of_many:
            files["portfolio.csv"] = csv_file(portfolio_table(document.values))
    except RunError as error:
        raise RunError(f"{job}: {error}") from None
    stored = json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"
    files |= {
        "report.ipynb": stored.encode(),
        "results.json": document.results_json(),
        "notes.txt": notes_file(document),
    }
    return _Made(files, words, files_read(notebook))


def _listing_files(job: Job) -> _Made:
    from reportgen.sections.listings import listings  # which loads every section of the Results

    trial, style = load_trial(job.trial_file), load_style(job.options.style)
    try:
        made = listings(analysis_at(trial, job.look or len(trial.looks), final=job.look is None))
        document = document_of(made.pages)
        words = words_in(document)
        pages = {f"listings.{name}": RENDERERS[name](document, style) for name in sorted(job.options.formats)}
    except RunError as error:
        raise RunError(f"{job}: {error}") from None
    sheets = {f"{name}.csv": csv_file(rows) for name, rows in made.sheets.items()}
    return _Made(pages | sheets, checksum(b"".join([words.encode(), *sheets.values()])))


def _request_files(job: Job, key: str) -> _Made:
    from reportgen.sections.request import addendum  # which loads every section of the Results

    assert job.look is not None
    request, style = Request.of(load_trial(job.trial_file), job.look, key), load_style(job.options.style)
    try:
        document = document_of(addendum(request))
        words = words_in(document)
        pages = {f"report.{name}": RENDERERS[name](document, style) for name in sorted(job.options.formats)}
    except RunError as error:
        raise RunError(f"{job}: {error}") from None
    return _Made(pages | {"results.json": document.results_json()}, words)


def _executed(job: Job, progress: Progress) -> Notebook:
    progress(job, "starting", 0.0)
    environment = {REHEARSAL_VARIABLE: "1" if job.kind.is_rehearsal else ""}
    environment[HELD_VARIABLE] = "\n".join(str(path.absolute()) for path in job.records)
    edit = design_edit(job) if job.kind.is_real_analysis else None
    environment[EDITED_VARIABLE] = json.dumps(edit) if edit else ""
    if job.kind.is_coded:
        # Without the last, which follows from the rest.
        order = arms_by_letter(job.trial_folder, arms := arms_to_code(load_trial(job.inputs[0])))
        environment[CODING_VARIABLE] = ",".join(order[: len(arms) - 1])

    def on_cell(cell: int, cells: int) -> None:
        progress(job, f"cell {cell + 1} of {cells}", 0.8 * cell / cells)

    started = time.time()
    with handed_over() as transfers:
        notebook = execute(job, on_cell, environment | transfers)
    if job.own_notebook:
        note_incidentals(notebook, started, time.time())
    return notebook


def _files(
    jobs: Sequence[Job], progress: Progress, stored: Mapping[ReportKind, Notebook] | None
) -> dict[ReportKind, _Made]:
    """While a kernel runs one notebook, a second thread renders the one before."""
    rendering, files = {}, {}
    with ThreadPoolExecutor(1) as renderer:
        renderer.submit(_prepare_to_render, jobs[0].options.formats)
        for job in jobs:
            if job.has_notebook:
                notebook = stored[job.kind] if stored else _executed(job, progress)
                progress(job, "rendering", 0.8)
                rendering[job.kind] = renderer.submit(rendered, job, notebook)
        for job in jobs:
            if job.has_notebook:
                files[job.kind] = rendering[job.kind].result()
            else:
                files[job.kind] = _request_files(job, job.request) if job.request else _listing_files(job)
            progress(job, "done", 1.0)
    return files


def _cutoff(job: Job) -> str | None:
    cutoff = load_trial(job.trial_file).looks[(job.look or 0) - 1].cutoff
    return cutoff.isoformat() if cutoff else None


def deliveries(
    jobs: Sequence[Job], progress: Progress, stored: Mapping[ReportKind, Notebook] | None = None
) -> dict[ReportKind, Delivery]:
    """The folders of these jobs, in memory. With the `stored` notebooks, none is executed."""
    descriptions = {job.kind: describe(job) for job in jobs}
    files = _files(jobs, progress, stored)
    design = design_record(jobs[0]) if INTERIM in files else None
    if changed := [job for job in jobs if describe(job) != descriptions[job.kind]]:
        raise RunError(f"{changed[0]}: an input changed while the report was being made; run it again")
    if design:
        descriptions[INTERIM] |= {"design": design, "cutoff": _cutoff(jobs[0])}
    if OPEN in files:
        descriptions[OPEN]["pooled_view"] = json.loads(files[OPEN].files["results.json"]).get("fingerprint")
        if INTERIM in files:
            descriptions[INTERIM]["open_notebook_output"] = checksum(files[OPEN].files["report.ipynb"])
    found = {}
    for job in jobs:
        made, words, read = files[job.kind]
        if job.own_notebook:
            descriptions[job.kind]["read"] = describe_read(job, read)
        if job.kind.is_coded:
            made = {name: made[name] for name in REPORT_FILES if name in made}
        found[job.kind] = Delivery(job.folder, made, job.closed, descriptions[job.kind] | {"words": words})
    return found


def encrypted_words(words: str) -> str:
    """An encrypted copy never stands for a plain one, which must not stay beside it."""
    return f"encrypted {words}"


def _encrypted_copy(plain: Delivery, password: str) -> Delivery:
    description = {
        key: value
        for key, value in plain.description.items()
        if key not in ("design", "cutoff", "open_notebook_output")
    }
    description |= {"encrypted": True, "words": encrypted_words(description["words"])}
    files = {"report.pdf": encrypted(plain.files["report.pdf"], password)}
    return Delivery(plain.folder.with_name("send"), files, True, description)


def _is_draft(job: Job) -> bool:
    """A design is tried many times over, until a look is held."""
    if job.kind.has_looks or any(job.trial_folder.glob("look-*")) or (job.trial_folder / "final").exists():
        return False
    return not load_trial(job.trial_file).looks


def cell_notices(jobs: Sequence[Job], made: Mapping[ReportKind, Delivery]) -> list[str]:
    counted = {job: about_cells(made[job.kind].files.get("notes.txt", b"")) for job in jobs if job.kind in made}
    return [f"{job}: {text}" for job, text in counted.items() if text]


def make_reports(jobs: Sequence[Job], progress: Progress, password: str | None = None) -> list[Path]:
    """Make all of one trial's jobs, or none, and return the files written. A password is for the copy to send."""
    refuse_other_trial(jobs[0])
    for job in jobs:
        if job.has_notebook:
            read_notebook(job.notebook)
    made = deliveries(jobs, progress)
    changes = design_changes(jobs[0], jobs[0].look) if jobs[0].kind.is_real_analysis else []
    doubts = doubts_in(made[jobs[0].kind].files["results.json"])
    if doubts and (CODED in made or password is not None):
        made.pop(CODED, None)
        doubts.append("no copy to send is made while a verdict is withheld")
    elif password is not None:
        made[CODED] = _encrypted_copy(made.get(CODED, made[INTERIM]), password)
    if _is_draft(jobs[0]):
        made[jobs[0].kind] = replace(made[jobs[0].kind], draft=True)
    for notice in publish(jobs[0], list(made.values())):
        say(f"A number changed. {notice.text}" if notice.number_changed else notice.text)
    for message in (*changes, *cell_notices(jobs, made)):
        say(message)
    for query in json.loads(made[jobs[0].kind].files["results.json"]).get("queries", ()):
        say(f"{jobs[0]}: query [{query['key']}]: {query['text']}")
    for doubt in doubts:
        say(f"{jobs[0]}: {doubt}")
    return [delivery.folder / name for delivery in made.values() for name in (*delivery.files, MANIFEST)]
