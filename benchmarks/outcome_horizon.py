"""Measures at a horizon and the check of proportional hazards, beside R's survival; then simulated error rates."""

import subprocess
import tempfile
import tracemalloc
from dataclasses import replace
from functools import partial
from pathlib import Path

from _timing import seconds, show

# isort: split
import numpy as np
import yaml

import reportgen
from reportgen._kinds import FINAL
from reportgen.analysis import Comparison
from reportgen.analysis._look import held_by_precision, read_look
from reportgen.data import Cohort, Patients
from reportgen.outcomes import Observations
from reportgen.stats.estimation import compare_at_horizon, proportionality
from reportgen.trial import LookSpec

HORIZON, TRIALS = 730, 1000
rng = np.random.default_rng(18)


def simulated(count):
    treated, age, site = np.arange(count) % 2 == 1, rng.normal(size=count), rng.integers(4, size=count)
    time, end = np.ceil(rng.exponential(900 * 1.3**treated * np.exp(-0.3 * age))), rng.integers(300, 1500, count)
    return {"time": np.minimum(time, end), "event": time <= end, "treated": treated, "age": age, "site": site}


def at_horizon(data, area):
    fit = compare_at_horizon(data["time"], data["event"], data["treated"], HORIZON, area=area)
    return fit.estimate, fit.se


def check(data):
    found = proportionality(data["time"], data["event"], np.column_stack([data["treated"], data["age"]]), data["site"])
    return found.chi_square, found.p


def speed(folder):
    small, large = simulated(5000), simulated(50000)
    np.savetxt(folder / "d.csv", np.column_stack([*small.values()]), "%.17g", ",", header=",".join(small), comments="")
    command = ["Rscript", Path(__file__).with_suffix(".R"), folder / "d.csv"]
    lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    works = {
        "Restricted mean": partial(at_horizon, area=True),
        "Survival at a time": partial(at_horizon, area=False),
        "Cox fit and its check": check,
    }
    for (name, work), line in zip(works.items(), lines, strict=True):
        theirs, *answers = map(float, line.split())
        np.testing.assert_allclose(work(small), answers, rtol=1e-6)
        ours, tenfold = seconds(partial(work, small), partial(work, large), repeats=11)
        detail = f"{1000 * ours:.1f} ms and {1000 * theirs:.0f} ms; answers agree to six digits"
        show(f"{name}, times faster than R", theirs / ours, at_least=1, detail=detail)
        show(f"{name}, ten times the patients", tenfold / ours, at_most=15)
        tracemalloc.start()
        work(large)
        show(f"{name}, megabytes for 50,000", tracemalloc.get_traced_memory()[1] / 1e6, at_most=1000)
        tracemalloc.stop()


def planned(folder, measure, design):
    design |= {"timing": [0.4, 0.7, 1], "efficacy": {"rule": "spending", "function": "obrien_fleming"}}
    (folder / "p.csv").write_text("id,arm,time,y\n1,C,1,1\n2,T,1,1\n")
    trial = {
        "format": 1,
        "trial": {"id": "simulated", "title": "Simulated"},
        "endpoint": {"name": "Survival", "measure": measure, "benefit": "higher", "horizon": HORIZON},
        "design": design,
        "data": {
            "subjects": {"file": "p.csv", "id": "id", "arm": "arm", "arms": {"control": "C", "treatment": "T"}},
            "outcome": {"time": "time", "status": "y", "event": 1, "censored": 0},
        },
        "looks": [{}],
    }
    (folder / "trial.yaml").write_text(yaml.safe_dump(trial))
    return reportgen.analyse(folder / "trial.yaml").plan


def wins(plan, means):
    """Two years of accrual, and looks when a few, half and all of the patients could have reached the horizon."""
    treated, entry, looks = np.arange(plan.size) % 2 == 1, rng.uniform(0, 730, plan.size), []
    time = rng.exponential(np.where(treated, means[1], means[0]))
    for index, day in enumerate((770, 1095, 1461)):
        observed = Observations(1.0 * (time <= day - entry), np.zeros(plan.size, bool), np.minimum(time, day - entry))
        patients = Patients(Cohort(plan.size, outcomes=observed), treated, np.arange(plan.size), Path())
        look = replace(read_look(plan, 0, patients), index=index, turn=index, spec=LookSpec(final=index == 2))
        looks.append(held_by_precision(look, looks[-1] if looks else None, plan.size_of_information))
    monitor = Comparison(FINAL, plan, tuple(looks)).monitoring
    return any(monitor.crossed(look) == "efficacy" for look in looks)


def error_rates(folder):
    means = np.array([900.0, 1400.0])
    alive = np.exp(-HORIZON / means)
    restricted = means * (1 - alive)
    variances = 2 * means * (restricted - HORIZON * alive) - restricted**2
    designs = {
        "rmst_difference": {"alternative": float(np.diff(restricted)[0]), "sd": float(variances.mean() ** 0.5)},
        "survival_difference": {"alternative": float(np.diff(alive)[0]), "control_rate": float(alive[0])},
    }
    for measure, design in designs.items():
        plan = planned(folder, measure, design)
        error, power = (np.mean([wins(plan, truth) for _ in range(TRIALS)]) for truth in (means[[0, 0]], means))
        print(f"{measure}, {plan.size} patients: type I error {error:.1%} (2.5% planned), power {power:.1%} (90%)")


with tempfile.TemporaryDirectory() as scratch:
    speed(Path(scratch))
    error_rates(Path(scratch))
