"""The two models of counts beside R's, on the same simulated patients. Needs r-cran-mass and r-cran-survival."""

import subprocess
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

from _timing import seconds, show

# isort: split
import numpy as np
import pandas

from reportgen.outcomes import MODELS, Sample


def simulated(count: int) -> Sample:
    """Four sites, a covariate, and events on whole days, so with many ties."""
    rng = np.random.default_rng(1)
    treated, site, age = np.arange(count) % 2 == 1, rng.integers(4, size=count), rng.normal(size=count)
    time = rng.integers(200, 730, count)
    events = rng.poisson(time / 365 * 0.8**treated * np.exp(0.3 * age + 0.2 * site) * rng.gamma(1.5, 1 / 1.5, count))
    series = np.full((count, events.max()), np.nan)
    for patient in np.flatnonzero(events):
        series[patient, : events[patient]] = np.sort(rng.choice(time[patient], events[patient], replace=False)) + 1
    return Sample(events.astype(float), time.astype(float), treated, site, age[:, None], series=series)


def write_for_r(sample: Sample, folder: Path) -> None:
    columns = {"treated": sample.treated.astype(int), "site": sample.strata, "age": sample.covariates[:, 0]}
    patients = pandas.DataFrame(columns | {"count": sample.value, "time": sample.time}).rename_axis("id")
    patients.to_csv(folder / "patients.csv")
    spells = []
    for patient, (times, end) in enumerate(zip(sample.series, sample.time, strict=True)):
        stops = times[~np.isnan(times)].tolist()
        spells += [
            (patient, start, stop, stop in stops) for start, stop in zip([0, *stops], [*stops, end], strict=True)
        ]
    frame = pandas.DataFrame(spells, columns=["id", "start", "stop", "event"]).query("start < stop")
    frame.astype({"event": int}).join(patients, on="id").to_csv(folder / "spells.csv")


small, large = simulated(5000), simulated(50_000)
with tempfile.TemporaryDirectory() as folder:
    write_for_r(small, Path(folder))
    script = Path(__file__).with_suffix(".R")
    lines = subprocess.run(["Rscript", script, folder], check=True, capture_output=True, text=True).stdout
for model, line in zip(("negative_binomial", "lwyy"), lines.splitlines(), strict=True):
    theirs, *answers = map(float, line.split())
    fit = partial(MODELS["rate_ratio", model].compare_patients, null=0.0)
    ours, tenfold = seconds(partial(fit, small), partial(fit, large))
    gap = np.abs(np.array(answers) - [fit(small).estimate, fit(small).se]).max()
    detail = f"{1000 * ours:.0f} ms and {1000 * theirs:.0f} ms; answers differ by at most {gap:.0e}"
    show(f"{model}, times faster than R", theirs / ours, at_least=1, detail=detail)
    show(f"{model}, 50,000 patients over 5,000", tenfold / ours, at_most=15)
    tracemalloc.start()
    fit(large)
    show(f"{model}, megabytes for 50,000 patients", tracemalloc.get_traced_memory()[1] / 1e6, at_most=1000)
    tracemalloc.stop()
