"""A look at 2,000 simulated patients with about 20,000 adverse events, and at ten times both."""

import re
import runpy
import tempfile
from pathlib import Path

from _timing import PARAMS, peak_megabytes, run, seconds, show

simulate = runpy.run_path(str(PARAMS / "data" / "simulate_adam.py"))["simulate"]


def arguments(folder: Path, patients: int) -> list[object]:
    simulate(folder / "data" / "simulated", patients, events_each=10.6)
    text = (PARAMS / "simulated-adam.yaml").read_text().replace("2024-02-29", "2024-12-31")
    (folder / "trial.yaml").write_text(re.sub(r"power: 0.85", f"size: {patients}", text))
    events = len((folder / "data" / "simulated" / "adae.csv").read_text().splitlines()) - 1
    print(f"{patients:,} patients, {events:,} adverse events")
    return ["reportgen", "interim", folder / "trial.yaml", "--out", folder / "reports"]


with tempfile.TemporaryDirectory() as scratch:
    small, large = (arguments(Path(scratch) / str(patients), patients) for patients in (2_000, 20_000))
    short, long = seconds(lambda: run(*small), lambda: run(*large), repeats=3)
    show("Ten times the data, over the smaller", long / short, at_most=10, detail=f"{long:.1f} s and {short:.1f} s")
    show("Peak memory of all its processes, GB", peak_megabytes(*large) / 1000, at_most=1.5)
