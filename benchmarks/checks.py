"""What the queries add to a look at 20,000 simulated patients with about 200,000 adverse events."""

import runpy
import tempfile
from pathlib import Path

from _timing import PARAMS, peak_megabytes, run, seconds, show

from reportgen import analyse
from reportgen.analysis.queries import copies_of_arm, pooled_queries
from reportgen.sections import load_open

PATIENTS = 20_000
simulate = runpy.run_path(str(PARAMS / "data" / "simulate_adam.py"))["simulate"]

with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    simulate(folder / "data" / "simulated", PATIENTS, events_each=10.6, weeks=(4,))
    text = (PARAMS / "simulated-adam.yaml").read_text().replace("2024-02-29", "2024-12-31")
    trial = folder / "trial.yaml"
    trial.write_text(text.replace("size: 208", f"size: {PATIENTS}"))
    closed, pooled = analyse(trial), load_open(trial)

    def checks() -> None:
        """All that the closed and the open report ask between them."""
        closed.queries_at(closed.look_number)
        copies_of_arm(closed.whole, closed.everyone)
        pooled_queries(pooled.whole, pooled.cohort)

    command = ["reportgen", "interim", trial, "--out", folder / "reports"]
    added, whole = seconds(checks, lambda: run(*command), repeats=1)
    show("Added by the checks, %", 100 * added / (whole - added), at_most=15, detail=f"{added:.2f} s of {whole:.1f} s")
    show("Peak memory of all the look's processes, GB", peak_megabytes(*command) / 1000, at_most=1)
