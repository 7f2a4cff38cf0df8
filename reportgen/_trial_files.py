"""The trial files among some files and folders. None is parsed, so that an unchanged batch is quick."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from reportgen._text import decode, read_bytes
from reportgen.errors import InputError, Problem

_KEY = re.compile(r"""(?:^|[{,])\s*["']?(format|trial|endpoint|portfolio)["']?\s*:""", re.MULTILINE)
_PORTFOLIO_BLOCK = re.compile(r"^portfolio\s*:", re.MULTILINE)


def _text(path: Path) -> str | None:
    try:
        return decode(read_bytes(path, 1_000_000), str(path)).text
    except InputError:
        return None  # it will be named as bad input


def _describes_portfolio(text: str) -> bool:
    keys = _KEY.findall(text)
    return "portfolio" in keys and ("trial" not in keys or bool(_PORTFOLIO_BLOCK.search(text)))


def is_portfolio(path: Path) -> bool:
    return _describes_portfolio(_text(path) or "")


def _in_folder(folder: Path) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        raise InputError(Problem(error.filename, f"cannot be read: {error.strerror}"))

    visited = set()
    for parent, folders, names in os.walk(folder, onerror=unreadable, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for path in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
            if path.suffix.lower() in (".yaml", ".yml"):
                yield path


def trial_files(paths: Sequence[Path], tell: Callable[[str], object]) -> list[Path]:
    """Each once, in the order given. `tell` hears of each file that is passed over."""
    found: dict[str, Path] = {}
    for path in paths:
        for file in _in_folder(path) if path.is_dir() else [path]:
            text = _text(file)
            if text is not None and _describes_portfolio(text):
                tell(f"{file}: passed over, since it is a portfolio; 'reportgen portfolio' makes its report")
            elif text is not None and file != path and not _KEY.search(text):
                tell(f"{file}: passed over, since it is not a trial file")
            else:
                found.setdefault(os.path.realpath(file), file)
    return list(found.values())
