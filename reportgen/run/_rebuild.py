"""One piece of a batch, as a worker does it."""

import json
from dataclasses import dataclass

from reportgen.errors import InputError, RunError
from reportgen.run._job import Job


@dataclass(frozen=True)
class Task:
    jobs: tuple[Job, ...]
    force: bool
    executes: bool
    """Whether a kernel is likely to be needed."""
    versions: dict[str, str]
    """The batch's own, which a worker on another machine must share."""


@dataclass(frozen=True)
class Outcome:
    """It holds no number from a report. `status` is the exit status that a failure calls for."""

    done: str
    status: int = 0
    message: str = ""
    changed: tuple[tuple[str, str], ...] = ()
    """The reports in which a number changed, each with a sentence on where the earlier one is."""
    notices: tuple[str, ...] = ()
    """What else was kept."""


def _rebuild(task: Task) -> Outcome:
    from reportgen.data._handover import reading_once
    from reportgen.run._folders import publish, refuse_other_trial
    from reportgen.run._manifest import versions
    from reportgen.run._planning import vet_jobs
    from reportgen.run._reports import deliveries
    from reportgen.run._staleness import Need, need_of

    first = task.jobs[0]
    if other := [name for name, version in versions().items() if task.versions.get(name) != version]:
        raise RunError(f"{first}: the worker has another version of {', '.join(other)}")
    refuse_other_trial(first)
    need = Need.EXECUTING if task.force else need_of(task.jobs)
    if need is Need.NOTHING:
        return Outcome("unchanged")
    stored = {}
    with reading_once():
        if need is Need.RENDERING:
            executed = [job for job in task.jobs if job.has_notebook]
            stored = {job.kind: json.loads((job.folder / "report.ipynb").read_bytes()) for job in executed}
        else:
            vet_jobs(task.jobs)
        made = deliveries(task.jobs, lambda *_: None, stored)
    if stored and need_of(task.jobs) is Need.EXECUTING:
        raise RunError(f"{first}: an input changed while the report was being made; run it again")
    notices, names = publish(first, list(made.values())), {job.folder: str(job) for job in task.jobs}
    return Outcome(
        "re-rendered" if stored else "made",
        changed=tuple((names[notice.folder], notice.text) for notice in notices if notice.number_changed),
        notices=tuple(notice.text for notice in notices if not notice.number_changed),
    )


def rebuild(task: Task) -> Outcome:
    """Never raises, so that one bad trial cannot stop the others."""
    try:
        return _rebuild(task)
    except Exception as error:
        return failure(error, str(task.jobs[0]))


def failure(error: Exception, work: str) -> Outcome:
    if isinstance(error, InputError | RunError):
        return Outcome("failed", 2 if isinstance(error, InputError) else 1, str(error))
    # An unforeseen error's message may quote closed data.
    cause = error.strerror if isinstance(error, OSError) else f"unexpected {type(error).__name__}"
    return Outcome("failed", 1, f"{work}: {cause}")
