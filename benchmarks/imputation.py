"""The four imputations with their jackknife, beside a fit by R's mmrm for each patient (conda-forge: r-mmrm).

Three of R's fits are timed, and scaled to one for each patient, which would serve all four imputations.
`--level TRIALS` gives their type I error instead, and needs no R.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import get_args

from _timing import show

# isort: split
import numpy as np
from _scenarios import Scenario, patients

from reportgen.stats import Z_95
from reportgen.stats.estimation import Assumption, Imputed, impute_visits

VISITS, PATIENTS = 6, 1000


def simulated(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """With dropout, and visits missed on the way."""
    rng = np.random.default_rng(30)
    treated, baseline = np.arange(count) % 2 == 1, rng.normal(size=(count, 1))
    values = 0.5 * baseline + (rng.normal(size=(count, VISITS)) - 0.05 * treated[:, None]).cumsum(axis=1)
    values[(rng.random(values.shape) < 0.05).cumsum(axis=1).astype(bool) | (rng.random(values.shape) < 0.05)] = np.nan
    return values, treated, baseline


def ours(values: np.ndarray, treated: np.ndarray, baseline: np.ndarray) -> tuple[float, Imputed]:
    """Timed once, since a second run would find the fits kept."""
    start = time.process_time()
    found = [impute_visits(values, treated, assumption, by_visit=baseline) for assumption in get_args(Assumption)]
    return time.process_time() - start, found[0]


def by_mmrm(values: np.ndarray, treated: np.ndarray, baseline: np.ndarray) -> list[float]:
    patient, visit = np.indices(values.shape).reshape(2, -1)
    rows = np.column_stack([patient, visit + 1, treated[patient], baseline[patient], values.ravel()])
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "visits.csv")
        np.savetxt(file, rows, "%.17g", ",", header="id,visit,treated,baseline,value", comments="")
        printed = subprocess.check_output(["Rscript", Path(__file__).with_suffix(".R"), file], text=True)
    return list(map(float, printed.split()))


def speed() -> None:
    small = simulated(PATIENTS)
    taken, at_random = ours(*small)
    one_fit, *estimates = by_mmrm(*small)
    gap = np.abs(at_random.estimates[: len(estimates)] - estimates).max()
    detail = (
        f"{taken:.2f} s against {one_fit * PATIENTS:.0f} s; estimates without a patient differ by at most {gap:.0e}"
    )
    show("Times as fast as mmrm", one_fit * PATIENTS / taken, at_least=50, detail=detail)
    show("Ten times the patients, times as long", ours(*simulated(10 * PATIENTS))[0] / taken, at_most=30)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    show("The most memory held, GB", peak, at_most=1)


def level(trials: int) -> None:
    """With no effect, where all four assumptions hold. They share each trial, and so its costly fits."""
    scenario = Scenario("3 visits, dropout", "mean_difference", 0, 60, outcome={"model": "repeated_measures"})
    rng, z = np.random.default_rng(60), {assumption: [] for assumption in get_args(Assumption)}
    for _ in range(trials):
        table = patients(rng, scenario, scenario.size // len(scenario.block))
        for assumption, found in z.items():
            imputed = impute_visits(table["series"], table["treated"], assumption)
            found.append(np.nan if isinstance(imputed, str) else imputed.fit().z)
    print("| `impute` | Type I error | Other side | No result |\n|---|---|---|---|")
    for assumption, found in z.items():
        shares = [np.mean(side * np.array(found) >= Z_95) for side in (-1, 1)]
        cells = [f"{100 * share:.1f} ± {100 * np.sqrt(share * (1 - share) / trials):.1f}" for share in shares]
        print(f"| `{assumption}` | {' | '.join(cells)} | {np.isnan(found).sum()} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--level", type=int, metavar="TRIALS")
    if trials := parser.parse_args().level:
        level(trials)
    else:
        speed()
