"""Writing safely beside other runs: a lock on a folder, and files that appear whole."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system lets go of the lock if we are killed."""
    folder.mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32":
        yield
        return
    import fcntl

    with ExitStack() as held:
        handle = os.open(folder, os.O_RDONLY)
        held.callback(os.close, handle)
        try:
            fcntl.flock(handle, fcntl.LOCK_EX)
        except OSError:
            # NFS locks only a file that is open for writing.
            fcntl.flock(held.enter_context((folder / ".lock").open("a")), fcntl.LOCK_EX)
        yield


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
        staging.replace(path)
    finally:
        staging.unlink(missing_ok=True)
