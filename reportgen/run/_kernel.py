"""A kernel of this very Python, reached over private sockets, that keeps no history and reads no profile."""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty
from subprocess import DEVNULL
from typing import Any

from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from reportgen.run._warm import KernelServer, kernel_environment, kernel_server

KERNEL_ARGUMENTS = [
    "--HistoryManager.enabled=False",
    "--InteractiveShellApp.ignore_cwd=True",
    "--IPCompleter.use_jedi=False",
]


class _PromptClient(AsyncKernelClient):
    async def wait_for_ready(self, timeout: float | None = None) -> None:
        """The stock client ends by listening to silence for 0.2 seconds, as long as a short notebook takes."""
        deadline = time.monotonic() + (timeout or 60)
        while time.monotonic() < deadline and await self.is_alive():
            self.kernel_info()
            with suppress(Empty):
                await self.get_shell_msg(timeout=1)
                await self.get_iopub_msg(timeout=0.05)
                return
        raise RuntimeError("the kernel did not start")


class PrivateKernel(AsyncKernelManager):
    scratch: Path
    folder: Path
    environment: dict[str, str]
    server: KernelServer | None

    @property
    def kernel_spec(self) -> KernelSpec:
        command = [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}", *KERNEL_ARGUMENTS]
        return KernelSpec(
            argv=command, language="python", display_name="Python 3", metadata={"supported_encryption": "curve"}
        )

    async def _async_launch_kernel(self, kernel_cmd: list[str], **options: Any) -> None:
        # What a notebook prints may be closed, so none of it reaches our own output.
        own = self.environment | {"IPYTHONDIR": str(self.scratch)}
        if self.server is None:
            options |= {
                "env": kernel_environment() | own,
                "cwd": str(self.folder),
                "stdout": DEVNULL,
                "stderr": DEVNULL,
            }
            await super()._async_launch_kernel(kernel_cmd, **options)
        else:
            request = {"folder": str(self.folder), "scratch": str(self.scratch), "environment": own}
            arguments = kernel_cmd[kernel_cmd.index("-f") :]
            self.provisioner.process = self.server.start_kernel(request | {"arguments": arguments})  # type: ignore[union-attr]

    def kill(self) -> None:
        """The kernel and whatever it started."""
        process = getattr(self.provisioner, "process", None)
        if self.server is not None:
            self.server.end_kernel()
        elif process is not None and process.poll() is None:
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
        manager = PrivateKernel(connection_file=f"{scratch}/kernel.json", client_factory=_PromptClient, **transport)
        manager.server = kernel_server()
        manager.scratch, manager.folder, manager.environment = Path(scratch), folder, environment
        try:
            yield manager
        finally:
            manager.kill()
