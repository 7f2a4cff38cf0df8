"""One notebook under papermill, in memory, to an executed notebook that holds no time or path of this run."""

import json
import logging
import re
import signal
import threading
from collections.abc import Callable
from typing import Any

import nbformat
import papermill
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import Engine, papermill_engines
from papermill.exceptions import PapermillExecutionError

from reportgen.blocks import MIME_TYPE, STAMP
from reportgen.errors import RunError
from reportgen.run._kernel import private_kernel
from reportgen.run._notebook import read_notebook
from reportgen.run.job import Job

Notebook = dict[str, Any]
OnCell = Callable[[int, int], None]

# These messages quote code or name a file; any other may quote closed data.
_HARMLESS = ("NameError", "SyntaxError", "IndentationError", "ImportError", "ModuleNotFoundError", "InputError")
_LOG = logging.getLogger("reportgen.kernel")
_LOG.disabled = True


def _restore(handlers: dict[signal.Signals, Any]) -> None:
    """Inside Jupyter or a Dask worker this is not the main thread, where alone signals can be taken."""
    if threading.current_thread() is threading.main_thread():
        for number, handler in handlers.items():
            signal.signal(number, handler)


class _Engine(Engine):  # type: ignore[misc]
    """papermill's own client, given our kernel."""

    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **options: Any) -> None:
        def started(cell: object, cell_index: int) -> None:
            # nbclient answers a signal by closing the kernel and carrying on; we must stop.
            _restore(options["handlers"])
            options["on_cell"](cell_index)

        client = PapermillNotebookClient(
            nb_man,
            km=options["manager"],
            timeout=options["timeout"],
            record_timing=False,
            coalesce_streams=True,
            log=_LOG,
            on_cell_start=started,
        )
        try:
            client.execute(cleanup_kc=False)  # the kernel is killed by its owner
        finally:
            if client.kc is not None:
                client.kc.stop_channels()


papermill_engines.register("reportgen", _Engine)


def execute(job: Job, on_cell: OnCell, environment: dict[str, str] | None = None) -> Notebook:
    notebook = read_notebook(job.notebook)
    parameters = {"trial": job.trial_file.name} | ({"look": job.look} if job.look else {})
    own_cells = [cell for cell in notebook.cells if "injected-parameters" not in cell.metadata.get("tags", ())]
    notebook.cells = own_cells
    injected_at = 1 + next(at for at, cell in enumerate(own_cells) if "parameters" in cell.metadata.get("tags", ()))
    reached = -1

    def cell_started(index: int) -> None:
        nonlocal reached
        reached = index - (index >= injected_at)
        on_cell(reached, len(own_cells))

    def failure(what: str) -> RunError:
        if reached < 0:
            return RunError(f"{job}: the kernel did not start")
        first_line = next(iter(own_cells[reached].source.strip().splitlines()), "")[:60]
        return RunError(f"{job}: cell {reached + 1} of {job.notebook.name} ({first_line}) {what}")

    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    with private_kernel(job.trial_file.parent.resolve(), environment or {}) as manager:
        manager.log = _LOG
        try:
            executed = papermill.execute_notebook(
                notebook,
                None,
                parameters,
                engine_name="reportgen",
                kernel_name="python3",
                language="python",
                progress_bar=False,
                manager=manager,
                timeout=job.options.timeout,
                on_cell=cell_started,
                handlers=handlers,
            )
        except PapermillExecutionError as error:
            raise failure(_raised(error.ename, error.evalue, job)) from None
        except CellTimeoutError:
            raise failure(f"ran for more than {job.options.timeout} seconds; --timeout raises that limit") from None
        except (DeadKernelError, RuntimeError):
            raise failure("ended with the death of its kernel") from None
        finally:
            _restore(handlers)
    # papermill takes sys.exit(0) for success, and leaves the later cells unrun.
    if any(output.output_type == "error" for cell in executed.cells for output in cell.get("outputs", ())):
        raise failure("called sys.exit, so the report is not complete")
    return _scrubbed(executed)


def _raised(name: str, message: str, job: Job) -> str:
    if name in _HARMLESS or not (job.closed or job.kind.is_pooled):
        return f"raised {name}: {re.sub(r'[^ -~]+', ' ', message)[:600]}"
    return f"raised {name}; its message may hold closed data, so run the notebook in Jupyter to read it"


def _scrubbed(executed: nbformat.NotebookNode) -> Notebook:
    notebook: Notebook = json.loads(json.dumps(executed))
    notebook["metadata"]["papermill"] = {"parameters": notebook["metadata"]["papermill"]["parameters"]}
    for number, cell in enumerate(notebook["cells"], 1):
        cell["metadata"].pop("papermill", None)
        cell["metadata"].pop("execution", None)
        cell["id"] = f"cell-{number}"
        for output in cell.get("outputs", ()):
            output.get("metadata", {}).get(STAMP, {}).pop("style", None)  # the manifest has it
    _keep_one_style_sheet(notebook)
    return notebook


def _keep_one_style_sheet(notebook: Notebook) -> None:
    """Each cell brings it, since it may be run alone. In Jupyter the first serves the whole page."""
    shown = [output.get("data", {}) for cell in notebook["cells"] for output in cell.get("outputs", ())]
    styled = [data for data in shown if MIME_TYPE in data and "<style>" in data.get("text/html", "")]
    for data in styled[1:]:
        data["text/html"] = re.sub(r"(?s)<style>.*?</style>\n", "", data["text/html"], count=1)
