"""Paths on standard output; messages and progress on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO


def say(message: str) -> None:
    _write(message, sys.stderr)


def show(path: object) -> None:
    _write(str(path), sys.stdout)


def _write(line: str, stream: TextIO) -> None:
    """A letter that the stream's code page lacks is written as its escape."""
    try:
        print(line, file=stream, flush=True)
    except UnicodeEncodeError:
        encoding = getattr(stream, "encoding", None) or "ascii"
        print(line.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


@contextmanager
def report_progress() -> Iterator[Callable[[object, str, float], None]]:
    """A bar for each piece of work on a terminal, and a line as each starts and ends elsewhere."""
    if not sys.stderr.isatty():
        yield lambda work, stage, done: say(f"{work}: {stage}") if stage == "starting" or done == 1 else None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskID, TextColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.fields[stage]}", markup=False),
    )
    tasks: dict[str, TaskID] = {}
    with Progress(*columns, console=Console(stderr=True)) as bars:

        def update(work: object, stage: str, done: float) -> None:
            if str(work) not in tasks:
                tasks[str(work)] = bars.add_task(str(work), total=1, stage=stage)
            bars.update(tasks[str(work)], completed=done, stage=stage)

        yield update
