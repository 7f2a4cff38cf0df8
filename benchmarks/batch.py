"""A batch of 40 trials beside a loop of the stock tools, the same batch unchanged, and a batch of 400.

Each trial is the levamisole example with a result of its own; every fourth has ended and is unblinded. This takes about
half an hour. `python batch.py quick` leaves out the 400, and times the stock loop on the first four trials alone.
"""

import sys
import tempfile
import time
from pathlib import Path

from _timing import PARAMS, one_cell_notebook, peak_megabytes, run, seconds, show

from reportgen.run.job import Options
from reportgen.run.planning import every_job

QUICK = "quick" in sys.argv


def write_trials(folder: Path, count: int) -> list[Path]:
    folder.mkdir()
    for number in range(count):
        text = (PARAMS / "levamisole.yaml").read_text().replace("0.67032", f"{0.6 + number / 1000:.3f}")
        text = text.replace("id: levamisole", f"id: trial-{number:03}\n  unblinded: {number % 4 == 0}")
        (folder / f"{number:03}.yaml").write_text(
            text.replace("192}", "192, decision: stop}" if number % 4 == 0 else "192}")
        )
    return sorted(folder.iterdir())


def stock_loop(trials: list[Path], folder: Path) -> float:
    jobs, start = [job for trial in trials for job in every_job(trial, Options())[0]], time.perf_counter()
    for job in jobs:
        look = ("-p", "look", job.look) if job.look else ()
        run("papermill", job.notebook, folder / "stock.ipynb", "-p", "trial", job.trial_file, *look)
        for exporter in ("reportgen-html", "reportgen-pdf"):
            run("nbconvert", "--to", exporter, folder / "stock.ipynb")
    return time.perf_counter() - start


def batch(folder: Path) -> tuple[float, float]:
    start = time.perf_counter()
    memory = peak_megabytes("reportgen", "batch", folder, "--out", folder / "reports", "--jobs", 2)
    return time.perf_counter() - start, memory


with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    trials = write_trials(folder / "40", 40)
    taken, memory = batch(folder / "40")
    stock = 10 * stock_loop(trials[:4], folder) if QUICK else stock_loop(trials, folder)
    show("The stock loop, over a batch of 40", stock / taken, at_least=12, detail=f"{stock:.0f} s and {taken:.0f} s")
    one_cell, unchanged = seconds(
        one_cell_notebook(folder), lambda: run("reportgen", "batch", folder / "40", "--out", folder / "40" / "reports")
    )
    show(
        "Unchanged, over one-cell papermill",
        unchanged / one_cell,
        at_most=1,
        detail=f"{unchanged:.2f} s and {one_cell:.2f} s",
    )
    if not QUICK:
        write_trials(folder / "400", 400)
        longer, more = batch(folder / "400")
        show("Time of 400, over 40", longer / taken, at_most=11, detail=f"{longer:.0f} s and {taken:.0f} s")
        show("Memory of 400, over 40", more / memory, at_most=1.1, detail=f"{more:.0f} MB and {memory:.0f} MB")
