"""The one place that publishes. Folders appear whole or not at all, and never over another trial's."""

import shutil
import stat
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from reportgen._kinds import OPEN
from reportgen.errors import InputError, Problem, RunError
from reportgen.run._earlier import (
    CHANGES_PAGE,
    Stored,
    copy_entry,
    copy_superseded,
    earlier_places,
    folders_of,
    kept_name,
    read_stored,
)
from reportgen.run._files import held_open, is_private, locked, move, write_file
from reportgen.run._manifest import MANIFEST, Manifest, checksums, published_manifest, read_manifest, resolved
from reportgen.run.job import Job

REPORT_FILES = ("report.html", "report.pdf", "report.docx")


class Notice(NamedTuple):
    """What a run kept of a report's folder, for the terminal."""

    folder: Path
    text: str
    number_changed: bool = False
    counted: tuple[str, ...] = ()
    """What a batch's summary counts it among. Of a closed report, that is never a changed verdict or conviction."""


@dataclass(frozen=True)
class Delivery:
    folder: Path
    files: Mapping[str, bytes]
    closed: bool
    description: Manifest = field(default_factory=dict)
    """The manifest, but for its outputs."""
    draft: bool = False
    """Whether it is still being tried out, so that no earlier version of it is kept."""

    @property
    def is_to_send(self) -> bool:
        return self.folder.name == "send"

    @property
    def place(self) -> Path:
        """A report's folder may be a link to somewhere safer, and stays one."""
        return self.folder.resolve() if _is_link(self.folder) else self.folder

    @property
    def staging(self) -> Path:
        return self.place.with_name(f".{self.place.name}.new")

    @property
    def set_aside(self) -> Path:
        return self.place.with_name(f".{self.place.name}.old")

    @property
    def copy(self) -> Path:
        return self.place.with_name(f".{self.place.name}.copy")

    @property
    def leftovers(self) -> tuple[Path, ...]:
        return self.staging, self.set_aside, self.copy


@dataclass
class _Swap:
    """The renames that publish what has been staged, in the order of these lists."""

    keeping: list[tuple[Path, Path]] = field(default_factory=list)
    leaving: list[tuple[Path, Path]] = field(default_factory=list)
    """All leave before any arrives, since they are what may be in use."""
    arriving: list[tuple[Path, Path]] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


def owners(trial_folder: Path, *, or_portfolio: bool = False) -> Iterator[tuple[Path, str | None]]:
    """The trial file, and its title, that each report here was made from."""
    folders = [trial_folder / "design", trial_folder / "final", *trial_folder.glob("look-*/closed")]
    if or_portfolio:
        folders.append(trial_folder / "portfolio")
    for folder in folders:
        if (manifest := read_manifest(folder)) and manifest.get("inputs"):
            yield resolved(manifest["inputs"][0]["path"], folder), manifest.get("title")


def refuse_other_trial(job: Job) -> None:
    """Reports under this id must come from this trial file, or from one with its title that has since been moved."""
    for owner, title in owners(job.trial_folder, or_portfolio=True):
        if not (owner.samefile(job.trial_file) if owner.exists() else title == job.title):
            cause = (
                f"{job.trial_folder} holds the reports of another trial file, {owner}; change the id, or choose "
                f"another --out"
            )
            if not owner.exists():
                cause = (
                    f"{job.trial_folder} holds the reports of another trial file, {owner}, which is gone and had the "
                    f"title {title!r}. If this is that trial, run it once with that title and then change it; if not, "
                    f"change the id, or choose another --out"
                )
            place = "portfolio.id" if job.kind.is_of_many else "trial.id"
            raise InputError(Problem(str(job.trial_file), cause, place=place))


def publish(job: Job, deliveries: Sequence[Delivery]) -> list[Notice]:
    """The folders of one occasion. At a look, the closed report is the first, and any copy to send is the last."""
    from reportgen.run._trial_facts import trial_facts  # which an unchanged batch does not load

    own, pooled = trial_facts(job)
    facts = {job.folder.with_name(OPEN.folder): pooled, job.folder: own}
    deliveries = [replace(each, description=each.description | facts.get(each.folder, {})) for each in deliveries]
    if job.kind.is_of_meeting and not deliveries[-1].is_to_send:
        deliveries = [*deliveries, Delivery(job.folder.with_name("send"), {}, closed=True)]
    try:
        with locked(job.trial_folder):
            refuse_other_trial(job)
            return replace_folders(deliveries)
    except OSError as error:
        raise RunError(f"{job}: cannot write to {job.trial_folder}: {error.strerror or error}") from None


def replace_folders(deliveries: Sequence[Delivery]) -> list[Notice]:
    """Write every folder beside its place, and only then move them all in. Hold the lock of the folder above."""
    swap, closed_stands = _Swap(), False
    try:
        for delivery in deliveries:
            _clear(delivery)
            stored = read_stored(delivery.place, delivery.files)
            if delivery.is_to_send:
                _prepare_copy_to_send(delivery, stored, closed_stands, swap)
            else:
                stands = _prepare_report(delivery, stored, swap)
                closed_stands = closed_stands or (stands and delivery is deliveries[0])
        _move_all([*swap.keeping, *swap.leaving, *swap.arriving])
    except PermissionError as error:
        # A file that its program lets no one else read cannot be copied.
        if error.filename and (file := Path(error.filename)).is_file():
            raise held_open(file, error.strerror) from None
        raise
    finally:
        for delivery in deliveries:
            with suppress(OSError):
                _tidy(delivery)
    return swap.notices


def _prepare_report(delivery: Delivery, stored: Stored, swap: _Swap) -> bool:
    """Returns whether the stored report says what the new one does."""
    if not stored.holds_report:
        _stage(delivery, stored, swap, superseded=False)
        return False
    changes = stored.changed_numbers(delivery.files)
    superseded = bool(changes) or not stored.has_words(delivery.description.get("words"))
    if superseded and not (delivery.draft and stored.manifest):
        page = stored.changes_page(delivery.files, delivery.description, bool(changes))
        earlier = copy_superseded(delivery.place, changes, page.html, delivery.copy)
        if delivery.copy.exists():
            swap.keeping.append((delivery.copy, earlier))
        if not stored.manifest:
            # Nothing tells a person's files from the old report's, which must not pass for part of the new.
            text = f"{delivery.folder} had no manifest that can be read. All that it held is in {earlier}"
            stored = replace(stored, theirs=[])
        elif changes:
            text = f"The earlier report and the changes are in {earlier}"
        else:
            text = f"The words of {delivery.folder} changed. The earlier report is in {earlier}"
        is_open = not delivery.closed and (stored.manifest or {}).get("closed") is False
        found = {"verdict": page.verdict_changed, "conviction": page.conviction_changed}
        counted = ("open", *(name for name in found if found[name])) if is_open else ("closed",)
        swap.notices.append(Notice(delivery.folder, f"{text}; see {CHANGES_PAGE} there", bool(changes), counted))
    _stage(delivery, stored, swap, superseded)
    return not superseded


def _prepare_copy_to_send(delivery: Delivery, stored: Stored, closed_stands: bool, swap: _Swap) -> None:
    """A superseded copy is the first to leave, and takes a person's files along, since they may quote it."""
    if delivery.files:
        stands = stored.has_words(delivery.description.get("words"))
    else:
        stands = closed_stands and stored.manifest is not None
    if not stands and delivery.place.exists() and any(delivery.place.iterdir()):
        earlier = next(place for place in earlier_places(delivery.place) if not place.exists())
        swap.keeping.insert(0, (delivery.place, earlier))
        text = f"The copy in {delivery.folder} is superseded, and is now in {earlier}"
        if stored.manifest and stored.theirs:
            text += f", with {', '.join(stored.theirs)}"
        swap.notices.append(Notice(delivery.folder, text))
        stored = Stored(delivery.place, None, [], [])
    if delivery.files:
        _stage(delivery, stored, swap, superseded=False)


def _stage(delivery: Delivery, stored: Stored, swap: _Swap, superseded: bool) -> None:
    mode = 0o700 if delivery.closed else 0o777
    delivery.place.parent.mkdir(parents=True, exist_ok=True)
    delivery.staging.mkdir(mode)
    not_asked_for = [] if superseded else [name for name in stored.ours if name not in delivery.files]
    files = {**delivery.files, **{name: (delivery.place / name).read_bytes() for name in not_asked_for}}
    for name, content in files.items():
        (delivery.staging / name).parent.mkdir(mode, exist_ok=True)
        write_file(delivery.staging / name, content, delivery.closed)
    description = delivery.description | ({"from_earlier_run": not_asked_for} if not_asked_for else {})
    manifest = published_manifest(delivery.folder, description | {"outputs": checksums(files)})
    write_file(delivery.staging / MANIFEST, manifest, delivery.closed)

    # An edited copy of a superseded report gives up its name too, so that no one takes it for the report.
    reserved = [MANIFEST, *files, *folders_of(files), *((*REPORT_FILES, *stored.listed) if superseded else ())]
    taken = [*reserved, *stored.theirs]
    for name in stored.theirs:
        new_name = kept_name(name, taken) if name.casefold() in map(str.casefold, reserved) else name
        taken.append(new_name)
        (delivery.staging / name).parent.mkdir(mode, parents=True, exist_ok=True)
        private = delivery.closed or is_private(delivery.place) or new_name != name
        copy_entry(delivery.place / name, delivery.staging / new_name, private)
        if new_name != name or name in stored.listed:
            swap.notices.append(persons_file(delivery.folder, name, new_name))
    if delivery.place.exists() and delivery.place not in dict(swap.keeping):
        swap.leaving.append((delivery.place, delivery.set_aside))
    swap.arriving.append((delivery.staging, delivery.place))


def persons_file(folder: Path, name: str, new_name: str) -> Notice:
    where = "where it is" if new_name == name else f"as {new_name}"
    return Notice(folder, f"No manifest shows that reportgen wrote {folder / name} as it is. It is kept {where}")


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
    if delivery.set_aside.exists() and not delivery.place.exists():
        move(delivery.set_aside, delivery.place)
    for leftover in delivery.leftovers:
        shutil.rmtree(leftover, ignore_errors=True)
        if leftover.exists():
            # Windows does not delete what is marked read-only.
            with suppress(OSError):
                for path in (leftover, *leftover.rglob("*")):
                    if not path.is_symlink():
                        path.chmod(stat.S_IRWXU)
            shutil.rmtree(leftover, ignore_errors=True)


def _clear(delivery: Delivery) -> None:
    _tidy(delivery)
    for leftover in delivery.leftovers:
        if leftover.exists():
            raise held_open(leftover, "it is left from an earlier run")


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """Every step is taken back if a later one fails."""
    undo: list[Callable[[], object]] = []
    try:
        for source, target in moves:
            move(source, target)
            undo.append(partial(move, target, source))
    except BaseException:
        try:
            for back in reversed(undo):
                back()
        except OSError as error:
            raise OSError(None, f"its folders may now be from different runs: {error.strerror}") from None
        raise
