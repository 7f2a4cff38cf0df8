"""A simulated trial with many endpoints and arms, beside one comparison on the same patients."""

import csv
import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from _timing import peak_megabytes, run, seconds, show

from reportgen.stats.multiplicity import Graph, sequential_p_values
from reportgen.stats.sequential import Spending, StoppingRule

PATIENTS, ENDPOINTS = 3_000, 40
TIMING, CUTOFFS = [0.4, 0.7, 1], ["2022-01-01", "2022-10-01"]
LOG_OPENS = """import os, sys, traceback
def log(event, arguments):
    if event == "open" and str(arguments[0]).endswith("patients.csv"):
        parsed = any(frame.name == "read_table" for frame in traceback.extract_stack())  # and not just checksummed
        with open(os.environ["OPENS"], "a") as opens:
            opens.write(f"{os.getpid()} " * parsed)
sys.addaudithook(log)
"""


def simulate(folder: Path) -> None:
    rng = np.random.default_rng(1)
    columns = {"id": np.arange(PATIENTS), "group": np.arange(PATIENTS) % 42}
    columns["entered"] = np.datetime64("2020-01-01") + rng.integers(700, size=PATIENTS)
    for number in range(ENDPOINTS):
        days = np.ceil(rng.exponential(3000, PATIENTS)).astype(int)
        columns |= {f"days{number}": np.minimum(days, 1000), f"event{number}": (days <= 1000).astype(int)}
    with (folder / "patients.csv").open("w", newline="") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])


def command(folder: Path, treatments: int, endpoints: int) -> list[object]:
    """Every patient is used, however many the arms, and up to 60 comparisons are in Holm's procedure."""

    def endpoint(number: int) -> dict:
        return {"name": f"Event {number + 1}", "measure": "hazard_ratio", "benefit": "lower"}

    def outcome(number: int) -> dict:
        return {"time": f"days{number}", "status": f"event{number}", "event": [1], "censored": [0]}

    control, *groups = (list(range(arm, 42, treatments + 1)) for arm in range(treatments + 1))
    arms = {f"dose{number}": values for number, values in enumerate(groups, 1)}
    further = {f"event{number}": endpoint(number) | {"outcome": outcome(number)} for number in range(1, endpoints)}
    identity = {"id": "many", "title": "Many comparisons", "control": "Placebo", "source": "Simulated"}
    design = {"size": 1700 // (treatments + 1), "timing": TIMING}
    design["efficacy"] = {"rule": "spending", "function": "obrien_fleming"}
    subjects = {"file": "patients.csv", "id": "id", "arm": "group", "randomised": "entered"}
    if treatments == 1:
        identity["treatment"], subjects["arms"] = "Dose 1", {"control": control, "treatment": groups[0]}
    else:
        identity["treatments"] = {key: f"Dose {key[4:]}" for key in arms}
        subjects["arms"] = {"control": control, "treatments": arms}
        hypotheses = [f"{key}/{arm}" for key in ("primary", *further) for arm in arms]
        design["multiplicity"] = {"procedure": "holm", "hypotheses": hypotheses[:60]}
    trial = {"format": 1, "trial": identity, "endpoint": endpoint(0), "endpoints": further, "design": design}
    trial |= {"data": {"subjects": subjects, "outcome": outcome(0)}, "looks": [{"cutoff": day} for day in CUTOFFS]}
    path = folder / f"trial-{treatments}-{endpoints}.yaml"
    path.write_text(json.dumps(trial, indent=1))
    return ["reportgen", "interim", path, "--out", folder / path.stem]


def opens_by_process(folder: Path, arguments: list[object]) -> list[int]:
    (folder / "sitecustomize.py").write_text(LOG_OPENS)
    paths = os.pathsep.join(filter(None, (str(folder), os.environ.get("PYTHONPATH"))))
    environment = os.environ | {"PYTHONPATH": paths, "OPENS": str(folder / "opens")}
    subprocess.run([sys.executable, "-m", *map(str, arguments)], env=environment, check=True, capture_output=True)
    return list(Counter((folder / "opens").read_text().split()).values())


def solve_graph() -> None:
    rule, names = StoppingRule(TIMING, Spending()), [f"h{number}" for number in range(14)]
    # Each z rises from look to look, so that all 42 sequential p-values have to be solved.
    z = np.outer(np.linspace(2, 4.5, len(names)), np.sqrt(TIMING)).tolist()
    p = [sequential_p_values(rule, TIMING, row, final=True) for row in z]
    Graph.holm(names).test([dict(zip(names, look, strict=True)) for look in zip(*p, strict=True)])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        simulate(folder := Path(scratch))
        one, twelve, many = command(folder, 1, 1), command(folder, 2, 6), command(folder, 5, 24)
        opens = opens_by_process(folder, twelve)
        show("Times that a run parses the data file", sum(opens), at_most=1, detail=f"by process, {opens}")
        single, small, large, graph = seconds(
            lambda: run(*one), lambda: run(*twelve), lambda: run(*many), solve_graph, repeats=3
        )
        show("3 arms and 6 endpoints, over one comparison", small / single, at_most=2, detail=f"{small:.1f} s")
        show("120 comparisons, over 12", large / small, at_most=10, detail=f"{large:.1f} s")
        show("Peak memory of all its processes, GB", peak_megabytes(*many) / 1000, at_most=1)
        show("14 hypotheses at 3 looks, over one look", graph / single, at_most=0.1, detail=f"{graph:.2f} s")
