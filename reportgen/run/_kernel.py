"""A kernel of this very Python, reached over private sockets, that keeps no history and reads no profile."""

import os
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty
from subprocess import DEVNULL
from typing import Any

from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.connect import KernelConnectionInfo
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning.local_provisioner import LocalProvisioner

from reportgen.run.warm import KernelServer, kernel_environment, kernel_server

KERNEL_ARGUMENTS = [
    "--HistoryManager.enabled=False",
    "--InteractiveShellApp.ignore_cwd=True",
    "--IPKernelApp.extensions=reportgen.sections._own_cells",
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


class _Launcher(LocalProvisioner):
    """Forks a kernel from the server. With no server, or one that fails, it starts a kernel cold."""

    scratch: Path
    folder: Path
    environment: dict[str, str]
    server: KernelServer | None

    async def launch_kernel(self, cmd: list[str], **options: Any) -> KernelConnectionInfo:
        own = self.environment | {"IPYTHONDIR": str(self.scratch)}
        if self.server is not None:
            request = {"folder": str(self.folder), "scratch": str(self.scratch), "environment": own}
            if forked := self.server.start_kernel(request | {"arguments": cmd[cmd.index("-f") :]}):
                self.process = forked  # type: ignore[assignment]
                return self.connection_info
            self.server = None
        # What a notebook prints may be closed, so none of it reaches our own output.
        options |= {"env": kernel_environment() | own, "cwd": str(self.folder), "stdout": DEVNULL, "stderr": DEVNULL}
        return await super().launch_kernel(cmd, **options)

    def end(self) -> None:
        """The kernel and whatever it started."""
        if self.server is not None:
            self.server.end_kernel()
        elif self.process is not None and self.process.poll() is None:
            with suppress(OSError):
                os.killpg(self.process.pid, 9) if os.name == "posix" else self.process.kill()
            self.process.wait()


class PrivateKernel(AsyncKernelManager):
    @property
    def kernel_spec(self) -> KernelSpec:
        command = [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}", *KERNEL_ARGUMENTS]
        return KernelSpec(
            argv=command, language="python", display_name="Python 3", metadata={"supported_encryption": "curve"}
        )

    async def shutdown_kernel(self, now: bool = False, restart: bool = False) -> None:  # type: ignore[override]
        """Asking a kernel to shut down can take seconds, so `private_kernel` kills it."""


@contextmanager
def private_kernel(folder: Path, environment: dict[str, str]) -> Iterator[PrivateKernel]:
    # A socket's path may have about 100 bytes at most, and ZMQ may not encode it as the file system does.
    usual = tempfile.gettempdir()
    short = "/tmp" if os.name == "posix" and (len(usual) > 60 or not usual.isascii()) else None
    with tempfile.TemporaryDirectory(prefix="reportgen-", dir=short, ignore_cleanup_errors=True) as scratch:
        transport = (
            {"transport": "ipc", "ip": f"{scratch}/k"} if os.name == "posix" else {"transport_encryption": "required"}
        )
        manager = PrivateKernel(connection_file=f"{scratch}/kernel.json", client_factory=_PromptClient, **transport)
        manager.kernel_id = str(uuid.uuid4())
        launcher = _Launcher(kernel_id=manager.kernel_id, kernel_spec=manager.kernel_spec, parent=manager)
        launcher.server = kernel_server()
        launcher.scratch, launcher.folder, launcher.environment = Path(scratch), folder, environment
        manager.provisioner = launcher
        try:
            yield manager
        finally:
            launcher.end()
            manager.context.destroy(linger=0)  # or its threads and descriptors stay until it is collected
