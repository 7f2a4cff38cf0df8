"""Every report of many trials, rebuilding only what is stale.

Plans are remembered by content, since reading them takes the schema.
"""

import json
import os
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from reportgen._console import report_progress, say, show
from reportgen._kinds import KINDS
from reportgen._trial_files import trial_files
from reportgen.errors import InputError, Problem, RunError
from reportgen.run._causes import why_made
from reportgen.run._earlier import CHANGES_PAGE
from reportgen.run._files import locked, replace_file
from reportgen.run._folders import clear_leftovers, refuse_other_trial
from reportgen.run._held import is_on_record, stands, with_records
from reportgen.run._index import News, read_register, write_index
from reportgen.run._index_entries import Register, lost_trials, note_failed, note_planned, note_unread
from reportgen.run._manifest import (
    CLOSED_FOLDER,
    Need,
    file_checksum,
    need_of,
    read_manifest,
    relative,
    resolved,
    versions,
)
from reportgen.run._workers import Outcome, Task, failure, run_here, run_on_dask
from reportgen.run.job import FORMATS, Job, Options
from reportgen.run.withdrawal import withdraw
from reportgen.run.withheld import EXIT_STATUS, doubts_of

Group = tuple[Job, ...]
"""The reports that are published together: one, or a look's closed and open report; and any listings."""

_MEMORY = Path(CLOSED_FOLDER, "batch.json")  # it has the checksums of whole trial files
_OWN_NOTEBOOKS = ("design", "interim", "open", "final")


class Plans:
    """`known` can be stored as JSON. Its paths are relative to the output folder."""

    def __init__(self, options: Options, known: dict[str, Any]) -> None:
        self.options, self.known = options, known
        self.without_design: set[Path] = set()

    def _key(self, path: Path, settings: Path | None) -> list[Any]:
        asked = self.options.style and relative(self.options.style, self.options.out)
        return [versions()["reportgen source"], file_checksum(path), asked, settings and file_checksum(settings)]

    def groups(self, path: Path) -> list[Group]:
        out, name = self.options.out, relative(path, self.options.out)
        try:
            entry = self.known[name]
            jobs, reminder, has_design = self._recalled(path, entry), entry["reminder"], entry["has_design"]
        except (LookupError, TypeError, ValueError):
            jobs, reminder, has_design = [], None, False
        if not jobs:
            from reportgen.run.planning import every_job

            content = file_checksum(path)
            jobs, reminder, has_design = every_job(path, self.options)
            if content == file_checksum(path):
                self.known[name] = {
                    "key": self._key(path, jobs[0].options.style),
                    "trial": [jobs[0].trial_id, jobs[0].title],
                    "reminder": reminder,
                    "held": jobs[0].held,
                    "has_design": has_design,
                    "style": [relative(file, out) for file in jobs[0].style_inputs],
                    "reports": [
                        [job.kind.name, job.look, job.closed, [relative(file, out) for file in job.inputs[1:]]]
                        for job in jobs
                    ],
                }
        if reminder:
            say(f"{path}: {reminder}")
        if not has_design:
            self.without_design.add(path)
        together: dict[object, Group] = {}
        for job in jobs:
            occasion = job.kind.has_looks, job.look
            together[occasion] = (*together.get(occasion, ()), job)
        return list(together.values())

    def is_wanted(self, job: Job) -> bool:
        """A design report with no design is not begun, but one that someone has made is kept up to date."""
        return job.kind.has_looks or job.trial_file not in self.without_design or job.folder.exists()

    def _recalled(self, path: Path, entry: dict[str, Any]) -> list[Job]:
        out = self.options.out
        style = tuple(resolved(file, out) for file in entry["style"])
        options = replace(self.options, style=style[0] if style else None)
        if entry["key"] != self._key(path, options.style):
            return []
        trial_id, title = entry["trial"]
        return [
            Job(
                trial_id,
                title,
                (path, *(resolved(file, out) for file in data)),
                KINDS[kind],
                look,
                closed,
                options,
                None,
                style,
                tuple(entry["held"]),
            )
            for kind, look, closed, data in entry["reports"]
        ]


def _formats_among(files: Collection[str]) -> list[str]:
    return [name for name in FORMATS if f"report.{name}" in files or f"listings.{name}" in files]


def as_made_before(job: Job, keep_formats: bool) -> Job:
    """A report keeps the notebook that its author gave it, its figure files and, unless told otherwise, its formats."""
    try:
        manifest = read_manifest(job.folder) or {}
        own, rendering = manifest["notebook"]["path"], manifest["rendering"]
        made = [*rendering["formats"], *_formats_among(manifest["outputs"])] if keep_formats else []
        formats = tuple(dict.fromkeys((*job.options.formats, *made)))
        figures = rendering["figures"] or any(name.startswith("figures/") for name in manifest["outputs"])
        options = replace(job.options, formats=formats, figures=job.options.figures or figures)
        return replace(job, options=options, own_notebook=resolved(own, job.folder) if own else None)
    except (LookupError, TypeError):
        return job


def read_memory(out: Path) -> dict[str, Any]:
    """The plans that earlier batches left for this one. They only save time, so a damaged file is as good as none."""
    try:
        return dict(json.loads((out / _MEMORY).read_bytes())["plans"])
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def write_memory(out: Path, plans: dict[str, Any]) -> None:
    """Hold the folder's lock."""
    with suppress(PermissionError):  # it is another user's
        (out / CLOSED_FOLDER).mkdir(0o700, exist_ok=True)
        replace_file(out / _MEMORY, json.dumps({"plans": plans}).encode(), closed=True)


@dataclass
class Summary:
    counts: Counter[str] = field(default_factory=Counter)
    failures: dict[Path, list[str]] = field(default_factory=dict)
    changed: list[tuple[str, str]] = field(default_factory=list)
    status: int = 0
    superseded: Counter[str] = field(default_factory=Counter)
    register: Register = field(default_factory=dict)
    """What the index may be told."""

    def add(self, file: Path, outcome: Outcome, reports: int) -> None:
        self.counts[outcome.done] += reports
        self.changed += outcome.changed
        self.superseded.update(outcome.counted)
        self.status = max(self.status, outcome.status)
        if outcome.status:
            self.failures.setdefault(file, []).extend(outcome.message.splitlines())

    def say_failures(self) -> None:
        for file, lines in self.failures.items():
            say("\n  ".join([f"{file} FAILED:", *dict.fromkeys(lines)]))

    def _say_superseded(self) -> None:
        found = self.superseded
        if found["open"]:
            say(
                f"Open reports superseded: {found['open']}; {found['verdict']} with a changed verdict, "
                f"{found['conviction']} with a changed conviction."
            )
        if found["closed"]:
            say(f"Closed reports superseded: {found['closed']}. Only their {CHANGES_PAGE} says what changed.")

    def say(self, trials: int) -> None:
        for report, where in sorted(self.changed):
            say(f"{report}: A NUMBER CHANGED. {where}")
        self.say_failures()
        self._say_superseded()
        reports = ", ".join(f"{self.counts[done]} {done}" for done in ("made", "re-rendered", "unchanged", "failed"))
        say(
            f"Trials: {trials}, of which {len(self.failures)} failed. Reports: {reports}; {len(self.changed)} with "
            f"a changed number."
        )


def _planned(files: list[Path], plans: Plans, summary: Summary) -> tuple[list[Group], dict[Path, Exception]]:
    """The reports that the files give, and the error of each file that gives none."""
    file_with_id: dict[str, Path] = {}
    groups, errors = [], {}
    for file in files:
        try:
            found = plans.groups(file)
            first = found[0][0]
            refuse_other_trial(first)
            # Some file systems do not tell capitals from small letters.
            if (owner := file_with_id.setdefault(first.trial_id.casefold(), file)) != file:
                raise InputError(Problem(str(file), f"{owner} has the same id", place="trial.id"))
            groups += found
            note_planned(summary.register, first)
            if not any(plans.is_wanted(group[0]) for group in found):
                say(f"{file}: it has no design and no looks, so there is no report to make")
        except Exception as error:
            summary.add(file, failure(error, str(file)), 0)
            errors[file] = error
    return groups, errors


def _news(out: Path, groups: list[Group], errors: dict[Path, Exception], summary: Summary) -> News:
    """The index takes the house style that all the trials share."""
    register = read_register(out) | summary.register
    for file, error in errors.items():
        note_unread(register, out, file, error)
    styles = {tuple(map(os.path.realpath, group[0].style_inputs)): group[0].style_inputs for group in groups}
    shared = next(iter(styles.values())) if len(styles) == 1 else ()
    return News(register, {group[0].trial_id for group in groups}, shared if groups else None)


def _say_lost(out: Path, groups: list[Group]) -> None:
    for folder, file in lost_trials(out, {group[0].trial_id for group in groups}).items():
        say(f"{folder}: its trial file, {file}, is gone. Its reports stay, but are not compared")


def _say_what_would_be_made(groups: list[Group], force: bool, summary: Summary) -> None:
    counts = Counter[Need]()
    for group in groups:
        need = Need.EXECUTING if force else need_of(group)
        counts[need] += len(group)
        if need:
            done = "made" if need is Need.EXECUTING else "re-rendered"
            causes = "--force was given" if force else "; ".join(why_made(group))
            for job in group:
                say(f"{job}: would be {done}: {causes}")
    summary.say_failures()
    say(
        f"Dry run: nothing was written, and no data were checked. Reports: {counts[Need.EXECUTING]} would be made, "
        f"{counts[Need.RENDERING]} re-rendered, {counts[Need.NOTHING]} unchanged."
    )


def _still_open(groups: list[Group], summary: Summary) -> Iterator[Group]:
    """Without the looks that were held on an earlier transfer, whose stored reports the rest then read."""
    for group in groups:
        try:
            if is_on_record(group[0]):
                say(stands(group[0]))
                summary.add(group[0].trial_file, Outcome("unchanged"), len(group))
            else:
                yield tuple(map(with_records, group))
        except InputError as error:
            summary.add(group[0].trial_file, failure(error, str(group[0])), len(group))


def _with_notebook(job: Job, folder: Path | None) -> Job:
    own = folder and (folder / f"{job.kind.name}.ipynb").absolute()
    return replace(job, own_notebook=own) if own and own.is_file() else job


def run_batch(
    paths: Sequence[Path],
    options: Options,
    *,
    keep_formats: bool,
    notebooks: Path | None,
    jobs: int | None,
    scheduler: str | None,
    force: bool,
    dry_run: bool = False,
) -> int:
    """Returns the exit status."""
    if scheduler:
        paths = [path.absolute() for path in paths]
        options = replace(options, out=options.out.absolute(), style=options.style and options.style.absolute())
    if notebooks and not any((notebooks / f"{kind}.ipynb").is_file() for kind in _OWN_NOTEBOOKS):
        raise InputError(
            Problem(str(notebooks), f"expected a folder with any of {'.ipynb, '.join(_OWN_NOTEBOOKS)}.ipynb")
        )
    if not (files := trial_files(paths, say)):
        raise InputError(Problem(", ".join(map(str, paths)), "there is no trial file here"))
    memory, summary, tasks = read_memory(options.out), Summary(), []
    plans = Plans(options, memory)
    given, errors = _planned(files, plans, summary)
    groups = [
        tuple(_with_notebook(as_made_before(job, keep_formats), notebooks) for job in group)
        for group in given
        if plans.is_wanted(group[0])
    ]
    _say_lost(options.out, given)
    # A forced batch analyses every look again, so none may read what is about to be replaced.
    groups = groups if force else list(_still_open(groups, summary))
    if dry_run:
        _say_what_would_be_made(groups, force, summary)
        return summary.status
    with suppress(RunError):  # an index that cannot be written is reported at the end
        withdraw(options.out, [job for group in given for job in group])
    for group in groups:
        if need := Need.EXECUTING if force else need_of(group):
            tasks.append(Task(group, force, need is Need.EXECUTING, versions()))
        else:
            clear_leftovers(group)
            summary.add(group[0].trial_file, Outcome("unchanged"), len(group))
    if tasks:
        _say_design_changes(tasks)
        _run(tasks, jobs, scheduler, summary)
    try:
        if given or options.out.is_dir():
            with locked(options.out):
                write_index(options.out, _news(options.out, given, errors, summary))
                write_memory(options.out, memory)
            show(options.out / "index.html")
    except (OSError, InputError, RunError) as error:
        outcome = failure(error, f"cannot write the index in {options.out}")
        summary.status = max(summary.status, outcome.status)
        say(outcome.message)
    doubts = [f"{group[0]}: {doubt}" for group in groups for doubt in doubts_of(group[0].folder)]
    for doubt in doubts:
        say(doubt)
    summary.say(len(files))
    return summary.status or (EXIT_STATUS if doubts else 0)


def _say_design_changes(tasks: list[Task]) -> None:
    """Before the stored reports are replaced, and so that it is not lost if the batch is stopped."""
    for job in {task.jobs[0].trial_id: task.jobs[0] for task in tasks}.values():
        if any(job.trial_folder.glob("look-*/closed")):
            from reportgen.run._design_changes import design_changes  # which loads the statistics

            with suppress(Exception):  # a trial that cannot be planned fails in its own task, and stops no other
                for message in design_changes(job):
                    say(message)


def _run(tasks: list[Task], jobs: int | None, scheduler: str | None, summary: Summary) -> None:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    outcomes = run_on_dask(tasks, scheduler) if scheduler else run_here(tasks, jobs or cores)
    with closing(outcomes), report_progress() as progress:
        progress("Batch", "starting", 0)
        for count, (task, outcome) in enumerate(outcomes, 1):
            summary.add(task.jobs[0].trial_file, outcome, len(task.jobs))
            if outcome.status:
                note_failed(summary.register, task.jobs[0])
            # Said at once, so that it is not lost if the batch is stopped.
            for job in task.jobs:
                changed = ", and a number changed" if str(job) in dict(outcome.changed) else ""
                say(f"{job}: {outcome.done}{changed}")
            for notice in outcome.notices:
                say(notice)
            progress("Batch", f"{count} of {len(tasks)}", count / len(tasks))
