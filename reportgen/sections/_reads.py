"""A record of the files, folders and modules that a user's cells read, kept among each cell's outputs.

It holds names only. Their checksums may depend on the arms, and are left to the manifest.
"""

import os
import re
import sys
import sysconfig
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

from reportgen._assets import FONTS, PACKAGE, TEMPLATES
from reportgen.blocks import RECORD_TYPE

_SYSTEM = ("/dev", "/proc", "/sys", "/etc", "/usr/share", "/usr/lib", "/System", "/Library", f"{sys.prefix}/share")
_IN_HOME = (".cache", ".config", ".fonts", ".ipython", ".local", ".matplotlib", "Library/Fonts", "Library/Caches")
_NO_INPUT = re.compile(r"(site|dist)-packages|__pycache__|ipykernel_\d|matplotlibrc$|fontlist-v|history\.sqlite")
_QUOTED = re.compile(r"""["']([^"'\n]+\.(?!ya?ml)\w+)["']""")


def _is_routine(*, loaded: bool) -> bool:
    """An import looks into every folder on the path, and the manifest lists what the first loader reads."""
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(sys._getframe(2))]
    if modules[0].startswith(("importlib", "zipimport")):
        return True
    if "reportgen.sections._load" in modules:
        return not loaded
    return any(name.startswith(("reportgen.sections", "importlib.metadata", "importlib_metadata")) for name in modules)


def _file_of(module: str) -> object:
    """Not by `getattr`, which would wake a module that loads lazily."""
    with suppress(AttributeError):
        return object.__getattribute__(sys.modules.get(module), "__dict__").get("__file__")
    return None


class Reads:
    def __init__(self, shell: Any) -> None:
        self._shell, self._started = shell, time.time()
        self._folder, self._loaded = Path.cwd(), False
        self._new: set[str] = set()
        self._settled: set[str] = set()  # recorded already, or written by the notebook itself
        self._modules: set[str] = set()
        homes = (os.path.expanduser(f"~/{name}") for name in _IN_HOME)
        roots = (*_SYSTEM, *homes, sysconfig.get_path("stdlib"), shell.ipython_dir, PACKAGE, FONTS, TEMPLATES)
        self._elsewhere = tuple(os.path.abspath(root) + os.sep for root in roots)
        sys.addaudithook(self._hear)
        shell.events.register("post_run_cell", self._publish)

    def trial_loaded(self, folder: Path) -> None:
        """Paths are given from the folder of the first."""
        if not self._loaded:
            self._folder, self._loaded = folder, True

    def _is_input(self, path: str) -> bool:
        return not (path + os.sep).startswith(self._elsewhere) and not _NO_INPUT.search(path)

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in {"open", "os.listdir", "os.scandir", "sqlite3.connect"} or isinstance(arguments[0], int):
            return
        with suppress(TypeError, ValueError, OSError):  # an error here would be raised in the user's cell
            path = os.path.abspath(os.fsdecode(arguments[0] or "."))
            if event == "open" and arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
                if path not in self._new:
                    self._settled.add(path)
            elif self._is_input(path) and not _is_routine(loaded=self._loaded):
                self._new |= {path} - self._settled

    def _imported(self) -> set[str]:
        names = set(sys.modules) - self._modules
        self._modules |= names
        files = (_file_of(name) for name in names)
        return {file for file in files if isinstance(file, str) and self._is_input(file)}

    def _named_in(self, source: str) -> set[str]:
        """A reader written in C, such as pyreadstat, opens a file unheard."""
        files = {os.path.abspath(name) for name in _QUOTED.findall(source) if os.path.isfile(name)}
        return {file for file in files if os.path.getmtime(file) < self._started and self._is_input(file)}

    def _publish(self, result: Any) -> None:
        source = result.info.raw_cell or "" if result else ""
        found = (self._new | self._imported() | self._named_in(source)) - self._settled
        self._new = set()
        self._settled |= found
        record: dict[str, Any] = {}
        # A file that is not there yet may be later, but a folder that has gone was a temporary one.
        if paths := sorted(self._relative(path) for path in found if os.path.isdir(os.path.dirname(path))):
            record["read"] = paths
        # Only where it may be printed, so that any other notebook has the same bytes at each run.
        if re.search(r"pid\b|current_process|\(process\)", source):
            record["process"] = os.getpid()
        if record:
            self._shell.display_pub.publish({RECORD_TYPE: record, "text/plain": ""})

    def _relative(self, path: str) -> str:
        try:
            return Path(os.path.relpath(path, self._folder)).as_posix()
        except ValueError:  # on another drive
            return Path(path).as_posix()
