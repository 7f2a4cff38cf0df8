"""A process that has done a kernel's imports, and forks a fresh kernel for each notebook.

It never reads a trial, so each kernel starts from the same clean state. It takes one request at a time on standard
input, answers with the kernel's process id on the descriptor that its argument names, and ends that kernel at the next
line or at the end of the input. So a kernel dies with the command that asked for it, however that command ends.
"""

import gc
import json
import os
import select
import shutil
import signal
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any, NoReturn, TextIO

from reportgen.run.start_up import prepare_imports

# Not matplotlib_inline: it hooks into the shell as it is imported, and there is no shell yet.
_MODULES = (
    "ipykernel.kernelapp",
    "ipykernel.debugger",
    "IPython.core.completerlib",
    "IPython.core.debugger",
    "IPython.core.oinspect",
    "IPython.extensions.storemagic",
    "contourpy",
    "numpy.random",
    "scipy.optimize",
    *(f"reportgen.sections.{name}" for name in ("appendix", "design", "front", "interpretation", "results")),
)


def _warm_up() -> None:
    prepare_imports()
    gc.disable()
    for name in _MODULES:
        with suppress(ImportError):
            import_module(name)
    from reportgen.blocks import Note
    from reportgen.blocks.plot import canvas
    from reportgen.sections.methods import software
    from reportgen.trial import LookSpec, OutcomeSpec, Study, Trial

    for model in (LookSpec, OutcomeSpec, Study, Trial):
        model.model_rebuild()
    software()
    Note("Templates")._repr_mimebundle_()
    with canvas(1) as page:
        page.plot().plot([0, 1])
        page.text(0, 0, "Fonts", weight="bold")
        page.svg()
    # The collector then leaves these objects alone, and the kernels share their pages.
    gc.freeze()
    gc.enable()


def _become_kernel(request: dict[str, Any], ready: int) -> NoReturn:
    try:
        import numpy as np
        from ipykernel.kernelapp import IPKernelApp

        server = os.getppid()
        os.setsid()
        for stream in (0, 1):
            os.dup2(os.open(os.devnull, os.O_RDWR), stream)
        os.chdir(request["folder"])
        os.environ.update(request["environment"])
        np.random.seed()
        app = IPKernelApp.instance(parent_handle=server)
        app.initialize(request["arguments"])
        os.write(ready, b".")
        app.start()
    finally:
        os._exit(0)


def _serve(request: dict[str, Any], answers: TextIO) -> None:
    ready, tell_ready = os.pipe()
    if not (kernel := os.fork()):
        answers.close()  # or the server's death would go unnoticed
        _become_kernel(request, tell_ready)
    failed = False
    try:
        os.close(tell_ready)
        failed = ready in select.select([ready, sys.stdin], [], [])[0] and not os.read(ready, 1)
        if not failed:
            print(kernel, file=answers, flush=True)
            sys.stdin.readline()
    finally:
        os.close(ready)
        for end in (os.killpg, os.kill):
            with suppress(OSError):
                end(kernel, signal.SIGKILL)
        os.waitpid(kernel, 0)
        if not failed:  # a cold kernel is tried next, in the same folder
            shutil.rmtree(request["scratch"], ignore_errors=True)
    print("failed" if failed else "ended", file=answers, flush=True)


def main() -> None:
    _warm_up()
    with os.fdopen(int(sys.argv.pop()), "w") as answers:
        for line in sys.stdin:
            _serve(json.loads(line), answers)


if __name__ == "__main__":
    main()
