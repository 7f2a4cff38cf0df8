"""This side of the kernel server. It imports little, so that the server can warm up while a command loads."""

import atexit
import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from reportgen.run.job import PASSWORD_VARIABLE

# Forking a process that has loaded system libraries is safe only on Linux.
CAN_FORK = sys.platform == "linux"
# One thread gives the same sums on any machine, and leaves the cores to parallel reports.
_FIXED = {"PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "PYTHONUTF8": "1"}
_WITHHELD = (PASSWORD_VARIABLE, "PYTHONSTARTUP")
_OF_THREAD = threading.local()


def kernel_environment() -> dict[str, str]:
    inherited = {name: value for name, value in os.environ.items() if name not in _WITHHELD}
    return inherited | _FIXED | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}


class KernelServer:
    def __init__(self) -> None:
        self._serving = False
        self._kernel: int | None = None
        # Not its standard output, where a sitecustomize or an import may print.
        ours, theirs = os.pipe()
        self._answers = os.fdopen(ours)
        # In a session of its own, it outlives a signal to our group just long enough to end its kernel.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "reportgen.run._kernel_server", str(theirs)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[theirs],
            cwd="/",
            env=kernel_environment(),
            text=True,
            start_new_session=True,
        )
        os.close(theirs)
        atexit.register(self.close)

    def _ask(self, line: str) -> str:
        assert self.process.stdin is not None
        try:
            print(line, file=self.process.stdin, flush=True)
            return self._answers.readline().strip()
        except (OSError, ValueError):
            return ""
        except BaseException:
            self.close()  # its answers would now be out of step
            raise

    def start_kernel(self, request: dict[str, Any]) -> "ForkedKernel | None":
        self._serving = True
        if not (answer := self._ask(json.dumps(request))).isdigit():
            self._serving = False
            return None
        self._kernel = int(answer)
        return ForkedKernel(self._kernel)

    def end_kernel(self) -> None:
        if self._serving and self._ask("end") != "ended" and self._kernel:
            with suppress(OSError):
                os.killpg(self._kernel, signal.SIGKILL)  # the server died first
        self._serving, self._kernel = False, None

    def close(self) -> None:
        if not self._serving:
            self.process.kill()
        with suppress(OSError, ValueError):
            self.process.communicate()
        self._answers.close()


class ForkedKernel:
    """As much of `subprocess.Popen` as jupyter_client uses."""

    def __init__(self, pid: int) -> None:
        self.pid = pid

    def poll(self) -> int | None:
        try:
            state = Path(f"/proc/{self.pid}/stat").read_bytes().rpartition(b") ")[2][:1]
        except OSError:
            return 1
        return 1 if state in b"ZX" else None


def kernel_server() -> KernelServer | None:
    """This thread's server, started if need be."""
    if CAN_FORK and not (hasattr(_OF_THREAD, "server") and _OF_THREAD.server.process.poll() is None):
        _OF_THREAD.server = KernelServer()
    return _OF_THREAD.server if CAN_FORK else None


def close_kernel_server() -> None:
    if hasattr(_OF_THREAD, "server"):
        _OF_THREAD.server.close()
