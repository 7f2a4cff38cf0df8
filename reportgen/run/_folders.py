"""Report folders appear whole or not at all, and never over another trial's."""

import ctypes
import os
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from reportgen.errors import InputError, Problem, RunError
from reportgen.run._job import Job
from reportgen.run._manifest import MANIFEST, read_manifest

REPORT_FILES = ("report.html", "report.pdf", "report.docx")


@dataclass(frozen=True)
class Delivery:
    folder: Path
    files: Mapping[str, bytes]
    closed: bool

    @property
    def staging(self) -> Path:
        return self.folder.with_name(f".{self.folder.name}.new")

    @property
    def set_aside(self) -> Path:
        return self.folder.with_name(f".{self.folder.name}.old")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system lets go of the lock if we are killed."""
    folder.mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


def refuse_other_trial(job: Job) -> None:
    """Reports under this id must come from this trial file, or from one with its title that has since been moved."""
    for folder in (job.trial_folder / "design", job.trial_folder / "final", *job.trial_folder.glob("look-*/closed")):
        if not (manifest := read_manifest(folder)) or not manifest.get("inputs"):
            continue
        owner = Path(os.path.normpath(folder.resolve() / manifest["inputs"][0]["path"]))
        if owner.samefile(job.trial_file) if owner.exists() else manifest.get("title") == job.title:
            continue
        cause = (
            f"{job.trial_folder} holds the reports of another trial file, {owner}; change the id, or choose "
            "another --out"
        )
        raise InputError(Problem(str(job.trial_file), cause, place="trial.id"))


def publish(job: Job, deliveries: Sequence[Delivery]) -> None:
    """Write every folder beside its place, and only then move them all in."""
    try:
        with locked(job.trial_folder):
            refuse_other_trial(job)
            try:
                for delivery in deliveries:
                    _stage(delivery)
                for delivery in deliveries:
                    _swap_in(delivery)
            finally:
                for delivery in deliveries:
                    _tidy(delivery)
    except OSError as error:
        raise RunError(f"{job}: cannot write to {job.trial_folder}: {error.strerror or error}") from None


def _tidy(delivery: Delivery) -> None:
    if delivery.set_aside.exists() and not delivery.folder.exists():
        delivery.set_aside.rename(delivery.folder)
    for leftover in (delivery.staging, delivery.set_aside):
        shutil.rmtree(leftover, ignore_errors=True)


def write_file(path: Path, content: bytes, closed: bool) -> None:
    with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600 if closed else 0o666)) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _stage(delivery: Delivery) -> None:
    _tidy(delivery)
    mode = 0o700 if delivery.closed else 0o777
    delivery.folder.parent.mkdir(parents=True, exist_ok=True)
    delivery.staging.mkdir(mode)
    for name, content in delivery.files.items():
        (delivery.staging / name).parent.mkdir(mode, exist_ok=True)
        write_file(delivery.staging / name, content, delivery.closed)
    # What a person put in the folder, such as the minutes, is not ours to remove.
    ours = {MANIFEST, *REPORT_FILES, *delivery.files, *(read_manifest(delivery.folder) or {}).get("outputs", ())}
    for path in sorted(delivery.folder.rglob("*")):
        name = path.relative_to(delivery.folder).as_posix()
        if name not in ours and (path.is_symlink() or path.is_file()):
            (delivery.staging / name).parent.mkdir(mode, parents=True, exist_ok=True)
            shutil.copy2(path, delivery.staging / name, follow_symlinks=False)


def _swap_in(delivery: Delivery) -> None:
    if delivery.folder.exists():
        if _exchanged(delivery.staging, delivery.folder):
            return
        delivery.folder.rename(delivery.set_aside)
    delivery.staging.rename(delivery.folder)


def _exchanged(first: Path, second: Path) -> bool:
    """Linux can swap two folders in one step, so that there is never a moment with no report."""
    exchange = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    from_here, swap = -100, 2
    return exchange is not None and exchange(from_here, os.fsencode(first), from_here, os.fsencode(second), swap) == 0
