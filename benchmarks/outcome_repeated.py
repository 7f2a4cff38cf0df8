"""The mixed model with six visits beside nlme's gls, on the same data. Needs R with nlme (Debian: r-cran-nlme)."""

import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

from _timing import seconds, show

# isort: split
import numpy as np

from reportgen.stats.estimation._repeated import compare_visits

VISITS, PATIENTS = 6, int(sys.argv[1]) if len(sys.argv) > 1 else 5000


def simulated(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """With dropout, and visits missed on the way."""
    rng = np.random.default_rng(18)
    treated, baseline = np.arange(count) % 2 == 1, rng.normal(size=(count, 1))
    values = 0.5 * baseline + (rng.normal(size=(count, VISITS)) - 0.05 * treated[:, None]).cumsum(axis=1)
    missed = (rng.random(values.shape) < 0.05).cumsum(axis=1).astype(bool) | (rng.random(values.shape) < 0.05)
    values[missed] = np.nan
    seen = ~missed.all(axis=1)
    return values[seen], treated[seen], baseline[seen]


def fit(values: np.ndarray, treated: np.ndarray, baseline: np.ndarray) -> list[float]:
    last = compare_visits(values, treated, by_visit=baseline).last
    return [last.estimate, last.se]


small, large = simulated(PATIENTS), simulated(10 * PATIENTS)
values, treated, baseline = small
patient, visit = np.nonzero(~np.isnan(values))
with tempfile.TemporaryDirectory() as folder:
    rows = np.column_stack([patient, visit + 1, treated[patient], baseline[patient], values[patient, visit]])
    np.savetxt(Path(folder, "visits.csv"), rows, "%.17g", ",", header="id,visit,treated,baseline,value", comments="")
    command = ["Rscript", Path(__file__).with_suffix(".R"), Path(folder, "visits.csv")]
    theirs, *answer = map(float, subprocess.run(command, check=True, capture_output=True, text=True).stdout.split())
np.testing.assert_allclose(fit(*small), answer, atol=1e-5)
ours, longer = seconds(lambda: fit(*small), lambda: fit(*large))
show("Times as fast as gls", theirs / ours, at_least=10, detail=f"{ours:.3f} s against {theirs:.1f} s")
show("Ten times the patients, times as long", longer / ours, at_most=15)
tracemalloc.start()
fit(*large)
show("Their fit's memory, GB", tracemalloc.get_traced_memory()[1] / 1e9, at_most=1)
