"""Writing safely beside other runs: a lock on a folder, and files that appear whole."""

import os
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# Seconds before each new try of a rename. On Windows, a virus scanner holds a new file for a moment.
_PAUSES = (0.05, 0.15, 0.3, 0.5)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system lets go of the lock if we are killed."""
    import filelock

    folder.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(folder / ".lock"):
        yield


def move(source: Path, target: Path) -> None:
    """Rename a file or a folder. A refusal says what to close."""
    for pause in (*_PAUSES, None):
        try:
            os.replace(source, target)
            return
        except PermissionError as error:
            if pause is None:
                raise held_open(source if source.is_dir() else target, error.strerror) from None
            time.sleep(pause)


def held_open(place: Path, reason: str | None) -> PermissionError:
    """Windows will not move a folder while a file in it is open, and does not say which file."""
    files = sorted(place.rglob("*")) if place.is_dir() else [place]
    # Office keeps a ~$ file open beside the document.
    held = [str(file) for file in files if file.is_file() and not file.name.startswith("~$") and _is_held(file)]
    if held:
        advice = f"another program is using {' and '.join(held)}; close {'them' if held[1:] else 'it'}"
    else:
        advice = f"{place} cannot be replaced ({reason}); close whatever is using it, or check its permissions"
    return PermissionError(None, f"{advice}, and run again")


def _is_held(file: Path) -> bool:
    try:
        os.replace(file, file)
    except OSError as error:
        return getattr(error, "winerror", None) in (32, 33)  # a sharing or a lock violation
    return False


def is_private(path: Path) -> bool:
    return not path.stat().st_mode & 0o077


def make_private(path: Path) -> None:
    if not path.is_symlink():
        path.chmod(stat.S_IMODE(path.stat().st_mode) & 0o700)


def write_file(path: Path, content: bytes, closed: bool) -> None:
    with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600 if closed else 0o666)) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def replace_file(path: Path, content: bytes, closed: bool) -> None:
    """Whole or not at all. Hold the folder's lock."""
    staging = path.with_name(f".{path.name}.new")
    try:
        write_file(staging, content, closed)
        move(staging, path)
    finally:
        staging.unlink(missing_ok=True)
