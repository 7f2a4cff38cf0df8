"""Proportional odds beside R's ordinal::clm, on the same simulated patients. Needs Debian's r-cran-ordinal."""

import subprocess
import tempfile
import tracemalloc
from dataclasses import replace
from functools import partial
from pathlib import Path

from _timing import seconds, show

# isort: split
import numpy as np

from reportgen.outcomes import MEASURES, Sample

MEASURE = replace(MEASURES["common_odds_ratio"], levels=tuple("0123456"))


def patients(count: int) -> Sample:
    rng = np.random.default_rng(1)
    treated, strata, covariates = rng.random(count) < 0.5, rng.integers(8, size=count), rng.normal(size=(count, 2))
    latent = 0.4 * treated + 0.1 * strata + covariates @ [0.5, -0.3] + rng.logistic(size=count)
    return Sample(np.digitize(latent, np.arange(-2, 4)).astype(float), np.ones(count), treated, strata, covariates)


small, large = patients(5_000), patients(50_000)
with tempfile.TemporaryDirectory() as folder:
    file, columns = Path(folder) / "patients.csv", [small.value, small.treated, small.strata, small.covariates]
    np.savetxt(file, np.column_stack(columns), delimiter=",", header="level,treated,stratum,age,score", comments="")
    lines = subprocess.check_output(["Rscript", Path(__file__).with_suffix(".R"), file], text=True).splitlines()

models = {"Arms alone": {"strata": None, "covariates": None}, "Strata": {"covariates": None}, "And covariates": {}}
for (name, without), line in zip(models.items(), lines, strict=True):
    theirs, *answers = map(float, line.split())
    works = [partial(MEASURE.compare_patients, replace(sample, **without), 0.0) for sample in (small, large)]
    (ours, tenfold), fit = seconds(*works), works[0]()
    gap = np.abs(np.array(answers) - [fit.estimate, fit.se]).max()
    assert gap < 1e-5
    detail = f"{1000 * ours:.1f} ms and {1000 * theirs:.0f} ms; answers differ by at most {gap:.0e}"
    show(f"{name}, times faster than clm", theirs / ours, at_least=1, detail=detail)
    show(f"{name}, 50,000 patients over 5,000", tenfold / ours, at_most=15)

tracemalloc.start()
MEASURE.compare_patients(large, 0.0)
show("Megabytes to fit 50,000 patients", tracemalloc.get_traced_memory()[1] / 1e6, at_most=1000)
