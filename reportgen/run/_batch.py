"""Every report of many trials, rebuilding only what is stale."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from reportgen._console import report_progress, say, show
from reportgen.errors import InputError, Problem, RunError
from reportgen.run._batch_plan import Group, Plans, as_made_before, read_memory, trial_files, write_memory
from reportgen.run._files import locked
from reportgen.run._folders import clear_leftovers, refuse_other_trial
from reportgen.run._index import write_index
from reportgen.run._job import Job, Options
from reportgen.run._manifest import versions
from reportgen.run._rebuild import Outcome, Task, failure
from reportgen.run._staleness import Need, need_of
from reportgen.run._withdrawal import withdraw
from reportgen.run._workers import run_here, run_on_dask

_KINDS = ("design", "interim", "open", "final")


@dataclass
class Summary:
    counts: Counter[str] = field(default_factory=Counter)
    failures: dict[Path, list[str]] = field(default_factory=dict)
    changed: list[tuple[str, str]] = field(default_factory=list)
    status: int = 0

    def add(self, file: Path, outcome: Outcome, reports: int) -> None:
        self.counts[outcome.done] += reports
        self.changed += outcome.changed
        self.status = max(self.status, outcome.status)
        if outcome.status:
            self.failures.setdefault(file, []).extend(outcome.message.splitlines())

    def say(self, trials: int) -> None:
        for report, where in sorted(self.changed):
            say(f"{report}: A NUMBER CHANGED. {where}")
        for file, lines in self.failures.items():
            say("\n  ".join([f"{file} FAILED:", *dict.fromkeys(lines)]))
        reports = ", ".join(f"{self.counts[done]} {done}" for done in ("made", "re-rendered", "unchanged", "failed"))
        say(
            f"Trials: {trials}, of which {len(self.failures)} failed. Reports: {reports}; {len(self.changed)} with "
            f"a changed number."
        )


def _planned(files: list[Path], plans: Plans, summary: Summary) -> list[Group]:
    file_with_id: dict[str, Path] = {}
    groups = []
    for file in files:
        try:
            found = plans.groups(file)
            first = found[0][0]
            refuse_other_trial(first)
            # Some file systems do not tell capitals from small letters.
            if (owner := file_with_id.setdefault(first.trial_id.casefold(), file)) != file:
                raise InputError(Problem(str(file), f"{owner} has the same id", place="trial.id"))
            groups += found
        except Exception as error:
            summary.add(file, failure(error, str(file)), 0)
    return groups


def _with_notebook(job: Job, folder: Path | None) -> Job:
    own = folder and (folder / f"{job.kind}.ipynb").absolute()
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
) -> int:
    """Returns the exit status."""
    if scheduler:
        paths = [path.absolute() for path in paths]
        options = replace(options, out=options.out.absolute(), style=options.style and options.style.absolute())
    if notebooks and not any((notebooks / f"{kind}.ipynb").is_file() for kind in _KINDS):
        raise InputError(Problem(str(notebooks), f"expected a folder with any of {'.ipynb, '.join(_KINDS)}.ipynb"))
    if not (files := trial_files(paths)):
        raise InputError(Problem(", ".join(map(str, paths)), "there is no trial file here"))
    memory, summary, tasks = read_memory(options.out), Summary(), []
    groups = _planned(files, Plans(options, memory), summary)
    with suppress(RunError):  # an index that cannot be written is reported at the end
        withdraw(options.out, [job for group in groups for job in group])
    for group in groups:
        group = tuple(_with_notebook(as_made_before(job, keep_formats), notebooks) for job in group)
        if need := Need.EXECUTING if force else need_of(group):
            tasks.append(Task(group, force, need is Need.EXECUTING, versions()))
        else:
            clear_leftovers(group)
            summary.add(group[0].trial_file, Outcome("unchanged"), len(group))
    if tasks:
        _say_design_changes(tasks)
        _run(tasks, jobs, scheduler, summary)
    try:
        if options.out.is_dir():
            with locked(options.out):
                write_index(options.out)
                write_memory(options.out, memory)
            show(options.out / "index.html")
    except (OSError, InputError, RunError) as error:
        outcome = failure(error, f"cannot write the index in {options.out}")
        summary.status = max(summary.status, outcome.status)
        say(outcome.message)
    summary.say(len(files))
    return summary.status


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
            # Said at once, so that it is not lost if the batch is stopped.
            for job in task.jobs:
                changed = ", and a number changed" if str(job) in dict(outcome.changed) else ""
                say(f"{job}: {outcome.done}{changed}")
            for notice in outcome.notices:
                say(notice)
            progress("Batch", f"{count} of {len(tasks)}", count / len(tasks))
