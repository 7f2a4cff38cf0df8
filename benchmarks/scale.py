"""A look at 2,000 simulated patients, 20,000 adverse events and 150,000 laboratory rows, and at ten times all three."""

import runpy
import tempfile
from pathlib import Path

from _timing import PARAMS, peak_megabytes, run, seconds, show

simulate = runpy.run_path(str(PARAMS / "data" / "simulate_adam.py"))["simulate"]


def arguments(folder: Path, patients: int) -> list[object]:
    data = folder / "data" / "simulated"
    simulate(data, patients, events_each=10.8, weeks=tuple(range(2, 44, 2)))
    text = (PARAMS / "simulated-adam.yaml").read_text().replace("2024-02-29", "2024-12-31")
    (folder / "trial.yaml").write_text(text.replace("size: 208", f"size: {patients}"))
    events, results, signs = ((data / f"{name}.csv").read_bytes().count(b"\n") - 1 for name in ("adae", "adlb", "advs"))
    print(f"{patients:,} patients, {events:,} adverse events, {results:,} laboratory rows, {signs:,} of vital signs")
    return ["reportgen", "interim", folder / "trial.yaml", "--out", folder / "reports"]


with tempfile.TemporaryDirectory() as scratch:
    small, large = (arguments(Path(scratch) / str(patients), patients) for patients in (2_000, 20_000))
    short, long = seconds(lambda: run(*small), lambda: run(*large), repeats=3)
    show("Ten times the data, over the smaller", long / short, at_most=8, detail=f"{long:.1f} s and {short:.1f} s")
    show("Peak memory of all its processes, GB", peak_megabytes(*large) / 1000, at_most=1.5)
