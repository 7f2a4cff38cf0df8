"""Competing events beside R, on the same simulated patients. Needs R with cmprsk (Debian: r-cran-cmprsk)."""

import subprocess
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

from _timing import seconds, show

# isort: split
import numpy as np

from reportgen.outcomes import MODELS, Sample


def patients(count: int) -> Sample:
    """In whole days, so that there are ties."""
    rng = np.random.default_rng(1)
    treated, covariates = rng.random(count) < 0.5, rng.normal(size=(count, 2))
    hazard = np.exp(-0.3 * treated + covariates @ [0.4, -0.2]) / 1500
    times = np.array([rng.uniform(300, 2000, count), rng.exponential(1 / hazard), rng.exponential(3000, count)])
    first = times.argmin(axis=0)
    return Sample(1.0 * (first == 1), np.ceil(times.min(axis=0)), treated, None, covariates, first == 2)


small, large = patients(5000), patients(50_000)
with tempfile.TemporaryDirectory() as folder:
    file = Path(folder) / "patients.csv"
    table = np.column_stack([small.time, small.value + 2 * small.competing, small.treated, small.covariates])
    np.savetxt(file, table, delimiter=",", header="time,status,treated,age,marker", comments="")
    script = Path(__file__).with_suffix(".R")
    lines = subprocess.run(["Rscript", script, file], check=True, capture_output=True, text=True).stdout.splitlines()

for (model, rival, target), line in zip([("fine_gray", "crr", 10), ("cause_specific", "coxph", 1)], lines, strict=True):
    theirs, *answers = map(float, line.split())
    fit = partial(MODELS["hazard_ratio", model].compare_patients, null=0.0)
    ours, tenfold = seconds(partial(fit, small), partial(fit, large))
    gap = np.abs(np.array(answers) - [fit(small).estimate, fit(small).se]).max()
    detail = f"{1000 * ours:.1f} ms and {1000 * theirs:.0f} ms; answers differ by at most {gap:.0e}"
    show(f"{model}, 5,000 patients, times faster than {rival}", theirs / ours, at_least=target, detail=detail)
    show(f"{model}, ten times the patients", tenfold / ours, at_most=15)
    tracemalloc.start()
    fit(large)
    show(f"{model}, megabytes for 50,000 patients", tracemalloc.get_traced_memory()[1] / 1e6, at_most=1000)
    tracemalloc.stop()
