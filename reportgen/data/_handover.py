"""A run parses each transfer once, and hands it to its kernels in memory, since closed data may not touch the disk."""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from reportgen.data._cohort import Patients

_VARIABLE = "REPORTGEN_TRANSFERS"
_OF_RUN: ContextVar[dict[str, Patients] | None] = ContextVar("transfers", default=None)


@contextmanager
def reading_once() -> Iterator[None]:
    token = _OF_RUN.set({})
    try:
        yield
    finally:
        _OF_RUN.reset(token)


@contextmanager
def handed_over() -> Iterator[dict[str, str]]:
    """For a kernel's environment. Only Linux has files in memory; elsewhere a kernel reads the data itself."""
    if sys.platform != "linux" or not hasattr(os, "memfd_create") or not (transfers := _OF_RUN.get()):
        yield {}
        return
    with open(os.memfd_create("transfers"), "wb") as memory:
        pickle.dump(transfers, memory)
        memory.flush()
        yield {_VARIABLE: f"{os.getpid()}/fd/{memory.fileno()}"}


def _received() -> dict[str, Patients] | None:
    if re.fullmatch(r"\d+/fd/\d+", place := os.environ.get(_VARIABLE, "")):
        with suppress(OSError), open(f"/proc/{place}", "rb") as memory:
            transfers: dict[str, Patients] = pickle.load(memory)
            return transfers
    return None


def once(how: object, files: Iterable[Path], read: Callable[[], Patients]) -> Patients:
    """What `read` gives, unless this run has already read the same bytes in the same way."""
    transfers = _OF_RUN.get()
    if transfers is None and (transfers := _received()) is None:
        return read()
    checksums = []
    for path in files:
        if not (path.is_file() and os.access(path, os.R_OK)):
            return read()  # which says what is wrong
        with path.open("rb") as file:
            checksums.append((str(path.resolve()), hashlib.file_digest(file, "sha256").hexdigest()))
    if (key := repr((how, checksums))) not in transfers:
        transfers[key] = read()
    return transfers[key]
