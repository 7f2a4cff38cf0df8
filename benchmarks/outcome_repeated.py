"""The mixed model with six visits beside nlme's gls, on the same data. Needs R with nlme (Debian: r-cran-nlme).

gls takes minutes, and is stopped early unless `--wait` is given.
"""

import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

from _timing import seconds, show

# isort: split
import numpy as np

from reportgen.stats.estimation import compare_visits

VISITS, PATIENTS, PATIENCE = 6, 5000, 15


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


def by_gls(data: tuple[np.ndarray, ...], patience: float | None) -> float | None:
    """R's seconds, with its answer checked against ours; None if it was stopped."""
    values, treated, baseline = data
    patient, visit = np.nonzero(~np.isnan(values))
    rows = np.column_stack([patient, visit + 1, treated[patient], baseline[patient], values[patient, visit]])
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "visits.csv")
        np.savetxt(file, rows, "%.17g", ",", header="id,visit,treated,baseline,value", comments="")
        command = ["Rscript", Path(__file__).with_suffix(".R"), file]
        try:
            printed = subprocess.run(command, check=True, capture_output=True, text=True, timeout=patience).stdout
        except subprocess.TimeoutExpired:
            return None
    taken, *answer = map(float, printed.split())
    np.testing.assert_allclose(fit(*data), answer, atol=1e-4)
    return taken


small, large = simulated(PATIENTS), simulated(10 * PATIENTS)
ours, longer = seconds(lambda: fit(*small), lambda: fit(*large))
if (theirs := by_gls(small, None if "--wait" in sys.argv else PATIENCE)) is None:
    by_gls(simulated(200), None)
    print("gls was stopped, so its time is a lower bound, and the answers were compared on 200 patients; see --wait.")
    theirs = PATIENCE - 5  # for starting R and reading the file
show("Times as fast as gls", theirs / ours, at_least=10, detail=f"{ours:.3f} s against {theirs:.1f} s")
show("Ten times the patients, times as long", longer / ours, at_most=15)
tracemalloc.start()
fit(*large)
show("Their fit's memory, GB", tracemalloc.get_traced_memory()[1] / 1e9, at_most=1)
