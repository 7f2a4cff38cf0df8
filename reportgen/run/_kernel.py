"""A kernel of this very Python, reached over private sockets, that keeps no history and reads no profile."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from reportgen.run._job import PASSWORD_VARIABLE

KERNEL_ARGUMENTS = [
    "--HistoryManager.enabled=False",
    "--InteractiveShellApp.ignore_cwd=True",
    "--IPCompleter.use_jedi=False",
]
# One thread gives the same sums on any machine, and leaves the cores to parallel reports.
FIXED_ENVIRONMENT = {"PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "PYTHONUTF8": "1"}


def kernel_environment() -> dict[str, str]:
    inherited = {name: value for name, value in os.environ.items() if name not in (PASSWORD_VARIABLE, "MPLBACKEND")}
    return inherited | FIXED_ENVIRONMENT


class PrivateKernel(AsyncKernelManager):
    scratch: Path
    folder: Path
    environment: dict[str, str]

    @property
    def kernel_spec(self) -> KernelSpec:
        command = [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}", *KERNEL_ARGUMENTS]
        return KernelSpec(
            argv=command, language="python", display_name="Python 3", metadata={"supported_encryption": "curve"}
        )

    async def _async_launch_kernel(self, kernel_cmd: list[str], **options: Any) -> None:
        # What a notebook prints may be closed, so none of it reaches our own output.
        environment = kernel_environment() | self.environment | {"IPYTHONDIR": str(self.scratch)}
        options |= {"env": environment, "cwd": str(self.folder), "stdout": DEVNULL, "stderr": DEVNULL}
        await super()._async_launch_kernel(kernel_cmd, **options)

    def kill(self) -> None:
        """The kernel and whatever it started."""
        process = getattr(self.provisioner, "process", None)
        if process is not None and process.poll() is None:
            with suppress(OSError):
                os.killpg(process.pid, 9) if os.name == "posix" else process.kill()
            process.wait()


@contextmanager
def private_kernel(folder: Path, environment: dict[str, str]) -> Iterator[PrivateKernel]:
    # A socket's path may have about 100 characters at most.
    short = "/tmp" if os.name == "posix" and len(tempfile.gettempdir()) > 60 else None
    with tempfile.TemporaryDirectory(prefix="reportgen-", dir=short, ignore_cleanup_errors=True) as scratch:
        transport = (
            {"transport": "ipc", "ip": f"{scratch}/k"} if os.name == "posix" else {"transport_encryption": "required"}
        )
        manager = PrivateKernel(connection_file=f"{scratch}/kernel.json", **transport)
        manager.scratch, manager.folder, manager.environment = Path(scratch), folder, environment
        try:
            yield manager
        finally:
            manager.kill()
