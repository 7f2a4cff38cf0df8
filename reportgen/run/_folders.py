"""Report folders appear whole or not at all, and never over another trial's."""

import shutil
import stat
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from reportgen.errors import InputError, Problem, RunError
from reportgen.run._earlier import copy_if_changed
from reportgen.run._files import held_open, locked, move, write_file
from reportgen.run._job import Job
from reportgen.run._manifest import MANIFEST, read_manifest, resolved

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

    @property
    def copy(self) -> Path:
        return self.folder.with_name(f".{self.folder.name}.copy")

    @property
    def leftovers(self) -> tuple[Path, ...]:
        return self.staging, self.set_aside, self.copy


def owners(trial_folder: Path) -> Iterator[tuple[Path, str | None]]:
    """The trial file, and its title, that each report here was made from."""
    for folder in (trial_folder / "design", trial_folder / "final", *trial_folder.glob("look-*/closed")):
        if (manifest := read_manifest(folder)) and manifest.get("inputs"):
            yield resolved(manifest["inputs"][0]["path"], folder), manifest.get("title")


def refuse_other_trial(job: Job) -> None:
    """Reports under this id must come from this trial file, or from one with its title that has since been moved."""
    for owner, title in owners(job.trial_folder):
        if not (owner.samefile(job.trial_file) if owner.exists() else title == job.title):
            cause = (
                f"{job.trial_folder} holds the reports of another trial file, {owner}; change the id, or choose "
                f"another --out"
            )
            raise InputError(Problem(str(job.trial_file), cause, place="trial.id"))


def publish(job: Job, deliveries: Sequence[Delivery], *, keep_changed: bool = False) -> dict[Path, Path]:
    """Write every folder beside its place, and only then move them all in. Returns where earlier reports were kept."""
    kept, copies, places = {}, {}, [delivery.folder for delivery in deliveries]
    # A report's folder may be a link to somewhere safer, and stays one.
    deliveries = [replace(each, folder=each.folder.resolve()) if _is_link(each.folder) else each for each in deliveries]
    try:
        with locked(job.trial_folder):
            refuse_other_trial(job)
            try:
                for delivery in deliveries:
                    _stage(delivery)
                for place, delivery in zip(places, deliveries, strict=True) if keep_changed else ():
                    if earlier := copy_if_changed(delivery.folder, delivery.files, delivery.copy):
                        kept[place] = earlier
                        if delivery.copy.exists():
                            copies[delivery.copy] = earlier
                _swap_in(deliveries, copies)
            except PermissionError as error:
                # A file that its program lets no one else read cannot be copied.
                if error.filename and (file := Path(error.filename)).is_file():
                    raise held_open(file, error.strerror) from None
                raise
            finally:
                for delivery in deliveries:
                    with suppress(OSError):
                        _tidy(delivery)
    except OSError as error:
        raise RunError(f"{job}: cannot write to {job.trial_folder}: {error.strerror or error}") from None
    return kept


def clear_leftovers(jobs: Sequence[Job]) -> None:
    """What a killed run left beside reports that are up to date."""
    for delivery in (Delivery(job.folder, {}, job.closed) for job in jobs):
        if any(leftover.exists() for leftover in delivery.leftovers):
            with locked(jobs[0].trial_folder):
                _tidy(delivery)


def _is_link(folder: Path) -> bool:
    """Windows' junctions too, which `is_symlink` misses."""
    return folder.resolve() != folder.parent.resolve() / folder.name


def _tidy(delivery: Delivery) -> None:
    if delivery.set_aside.exists() and not delivery.folder.exists():
        move(delivery.set_aside, delivery.folder)
    for leftover in delivery.leftovers:
        shutil.rmtree(leftover, ignore_errors=True)
        if leftover.exists():
            # Windows does not delete what is marked read-only.
            with suppress(OSError):
                for path in (leftover, *leftover.rglob("*")):
                    if not path.is_symlink():
                        path.chmod(stat.S_IRWXU)
            shutil.rmtree(leftover, ignore_errors=True)


def _stage(delivery: Delivery) -> None:
    _tidy(delivery)
    for leftover in delivery.leftovers:
        if leftover.exists():
            raise held_open(leftover, "it is left from an earlier run")
    mode = 0o700 if delivery.closed else 0o777
    delivery.folder.parent.mkdir(parents=True, exist_ok=True)
    delivery.staging.mkdir(mode)
    for name, content in delivery.files.items():
        (delivery.staging / name).parent.mkdir(mode, exist_ok=True)
        write_file(delivery.staging / name, content, delivery.closed)
    # What a person put in the folder, such as the minutes, is not ours to remove. Office's ~$ files are no one's.
    written = (read_manifest(delivery.folder) or {}).get("outputs", ())
    ours = {MANIFEST, *REPORT_FILES, *delivery.files, *written}
    if written and "notes.txt" not in written and (delivery.folder / "notes.txt").is_file():
        # The release wrote no file of this name, so it is a person's.
        shutil.copy2(delivery.folder / "notes.txt", delivery.staging / "notes.kept.txt")
        ours.add("notes.txt")
    for path in sorted(delivery.folder.rglob("*")):
        name = path.relative_to(delivery.folder).as_posix()
        if name not in ours and not path.name.startswith("~$") and (path.is_symlink() or path.is_file()):
            (delivery.staging / name).parent.mkdir(mode, parents=True, exist_ok=True)
            shutil.copy2(path, delivery.staging / name, follow_symlinks=False)


def _swap_in(deliveries: Sequence[Delivery], copies: Mapping[Path, Path]) -> None:
    """Every step is taken back if a later one fails. Old folders all leave first, since they are what may be in use."""
    undo: list[Callable[[], object]] = []

    def step(source: Path, target: Path) -> None:
        move(source, target)
        undo.append(partial(move, target, source))

    try:
        for copy, place in copies.items():
            step(copy, place)
        for delivery in deliveries:
            if delivery.folder.exists():
                step(delivery.folder, delivery.set_aside)
        for delivery in deliveries:
            step(delivery.staging, delivery.folder)
    except BaseException:
        try:
            for back in reversed(undo):
                back()
        except OSError as error:
            raise OSError(None, f"its folders may now be from different runs: {error.strerror}") from None
        raise
