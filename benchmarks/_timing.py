"""What the benchmarks share. Each prints ratios from one run, since seconds depend on the machine."""

import atexit
import contextlib
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).resolve().parent.parent
PARAMS = ROOT / "params"

# JupyterLab installs these, and jsonschema then imports them in every stock command, which would flatter our ratios.
_FORMAT_CHECKERS = (
    "fqdn",
    "isoduration",
    "jsonpointer",
    "rfc3339_validator",
    "rfc3986_validator",
    "rfc3987_syntax",
    "uri_template",
    "webcolors",
)


def _hide_from_commands(modules: Sequence[str]) -> None:
    """Every command that a benchmark starts, stock or ours, runs as if they were not installed."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    for name in modules:
        Path(folder, f"{name}.py").write_text("raise ModuleNotFoundError(__name__)")
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, (folder, os.environ.get("PYTHONPATH"))))


_hide_from_commands(_FORMAT_CHECKERS)


def seconds(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The median time of each, taken in turn so that a slow spell falls on all alike, after one run to warm up."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(repeats + 1):
        for taken, work in zip(times, works, strict=True):
            start = time.perf_counter()
            work()
            taken.append(time.perf_counter() - start)
    return [statistics.median(taken[1:]) for taken in times]


def run(module: str, *arguments: object) -> None:
    subprocess.run([sys.executable, "-m", module, *map(str, arguments)], check=True, capture_output=True)


def one_cell_notebook(folder: Path) -> Callable[[], None]:
    """The yardstick: stock papermill on a notebook that does nothing."""
    import nbformat

    kernel = {"name": "python3", "language": "python", "display_name": "Python 3"}
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("1")], metadata={"kernelspec": kernel})
    nbformat.write(notebook, folder / "one.ipynb")
    return lambda: run("papermill", folder / "one.ipynb", folder / "one-out.ipynb")


def show(
    what: str, ratio: float, *, at_least: float | None = None, at_most: float | None = None, detail: str = ""
) -> None:
    met = ratio >= at_least if at_least is not None else ratio <= (at_most or 0)
    target = f"at least {at_least:g}" if at_least is not None else f"at most {at_most:g}"
    print(
        f"{what}: {ratio:.2f} (target {target}: {'met' if met else 'MISSED'}){f'; {detail}' * bool(detail)}", flush=True
    )


def from_r(script: str, rscript: str = "Rscript") -> list[str]:
    """The lines printed by a script in this folder."""
    return subprocess.check_output([rscript, script], cwd=ROOT / "benchmarks", text=True).splitlines()


def compare(name: str, work: Callable[[], Sequence[float]], target: float, package: str, line: str) -> None:
    """Our time and answers beside a line from `_timing.R`."""
    theirs, *answers = map(float, line.split())
    (ours,) = seconds(work, repeats=31)
    gap = max(abs(their - our) for their, our in zip(answers, work(), strict=True))
    detail = f"{1000 * ours:.2f} ms and {1000 * theirs:.1f} ms; answers differ by at most {gap:.0e}"
    show(f"{name}, times faster than {package}", theirs / ours, at_least=target, detail=detail)


def peak_megabytes(module: str, *arguments: object) -> float:
    """The most that a command and all its children hold at once, with shared pages counted once."""
    import psutil

    peak = 0
    with psutil.Popen(
        [sys.executable, "-m", module, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(
                    peak, sum(member.memory_full_info().pss for member in (process, *process.children(recursive=True)))
                )
            time.sleep(0.25)
    if process.returncode:
        raise RuntimeError(f"{module} failed")
    return peak / 1e6
