"""A batch's tasks, and two ways to run them: in processes here, or on Dask. Each yields the outcomes as they come."""

import gc
import json
import multiprocessing
import os
import re
import signal
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import Future, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass

from reportgen._console import say
from reportgen.errors import InputError, Problem, RunError
from reportgen.run.job import Job
from reportgen.run.start_up import prepare_to_execute
from reportgen.run.warm import close_kernel_server, kernel_server

_GRACE = 5  # seconds for a worker to tidy up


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
    counted: tuple[str, ...] = ()
    """As in `Notice`, for all its superseded reports."""


def _rebuild(task: Task) -> Outcome:
    from reportgen.data import reading_once
    from reportgen.run._folders import publish, refuse_other_trial
    from reportgen.run._manifest import Need, need_of, versions
    from reportgen.run.planning import vet_jobs
    from reportgen.run.reports import cell_notices, deliveries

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
        notices=(*(notice.text for notice in notices if not notice.number_changed), *cell_notices(task.jobs, made)),
        counted=tuple(name for notice in notices for name in notice.counted),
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


Outcomes = Generator[tuple[Task, Outcome], None, None]


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_GRACE)
    os._exit(1)


def _stop(*_: object) -> None:
    """Unwind, once and quietly: the interruption may land in a destructor, which would print a traceback."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise KeyboardInterrupt


def _start_worker() -> None:
    signal.signal(signal.SIGTERM, _stop)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _work(task: Task) -> Outcome:
    try:
        if task.executes:
            kernel_server()
            prepare_to_execute()
        return rebuild(task)
    except KeyboardInterrupt:  # the pool would take it for the task's failure, and give the worker another
        close_kernel_server()
        os._exit(1)
    finally:
        gc.collect(1)  # a task leaves megabytes in cycles, and the collector is set to come seldom


def _lost(task: Task) -> Outcome:
    return failure(RunError(f"{task.jobs[0]}: its worker died"), "")


def run_here(tasks: Sequence[Task], jobs: int) -> Outcomes:
    """In the standard library's pool, the death of one worker would fail every task."""
    import pebble

    pool = pebble.ProcessPool(
        min(jobs, len(tasks)), initializer=_start_worker, context=multiprocessing.get_context("spawn")
    )
    try:
        futures: dict[Future[Outcome], Task] = {pool.schedule(_work, (task,)): task for task in tasks}
        for future in as_completed(futures):
            task = futures.pop(future)
            try:
                outcome = future.result()
            except (pebble.ProcessExpired, BrokenProcessPool):
                outcome = _lost(task)
            yield task, outcome
    finally:
        pool.stop()
        pool.join()


def run_on_dask(tasks: Sequence[Task], address: str) -> Outcomes:
    """The scheduler gives a lost worker's tasks to another. TLS is set in Dask's own configuration."""
    try:
        import distributed
    except ImportError:
        raise InputError(Problem("--scheduler", "this needs Dask; run: pip install distributed")) from None
    if not re.match(r"tls://|(tcp://)?(127\.[\d.]+|localhost|\[::1\]):", address):
        say(f"{address} is not encrypted; use tls:// on any network that others share")
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise RunError(f"cannot reach the scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            say(f"waiting for a worker to join {address}")
        futures = {client.submit(rebuild, task, pure=False): task for task in tasks}
        for future in distributed.as_completed(futures, loop=client.loop):
            task = futures.pop(future)
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = _lost(task)
            except Exception as error:
                outcome = failure(RunError(f"{task.jobs[0]}: Dask lost it, with {type(error).__name__}"), "")
            yield task, outcome
