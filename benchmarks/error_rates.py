"""Type I error and coverage, from whole monitored trials that are simulated patient by patient.

Patients are built in memory, and each scenario's first trials are checked against `reportgen.analyse` on files.
"""

import argparse
import csv
import math
import sys
import tempfile
import time
import zlib
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml
from _scenarios import LOOKS, OUTCOMES, SCENARIOS, transfers

import reportgen
from reportgen._kinds import INTERIM
from reportgen.analysis import Comparison
from reportgen.analysis._look import read_look
from reportgen.data import Cohort, Patients, Variable
from reportgen.outcomes import Observations

CHECKED = 2
HEADINGS = ["Measure", "Patients", "Size", "Null", "Truth", "Type I error", "Repeated", "Adjusted"]


def write_rows(path, patients, columns):
    rows = zip(patients, *columns.values(), strict=True)
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows(
            [["id", *columns], *([f"P{i}", *(f"{cell:.17g}" for cell in row)] for i, *row in rows)]
        )


def write_trial(folder, scenario, tables):
    """Two-sided at 5%, or one-sided at 2.5% against a margin. Each look has its own transfer, and a recorded size."""
    one_arm, outcome = scenario.measure == "proportion", OUTCOMES[scenario.kind].keys | scenario.outcome
    subjects = {"file": "patients.csv", "id": "id"}
    design = {"size": scenario.size, "timing": [size / scenario.size for size in scenario.sizes]}
    design["efficacy"] = {"rule": "spending", "function": "obrien_fleming"}
    design |= {"alpha": 0.05, "sides": 2} if scenario.margin is None else {"null_value": scenario.margin}
    if not one_arm:
        subjects |= {"arm": "treated", "arms": {"control": "0", "treatment": "1"}}
        design["allocation"] = scenario.allocation
    if scenario.strata:
        subjects["categorical"], outcome["strata"] = ["stratum"], ["stratum"]
    if scenario.covariate:
        outcome["adjust_for"] = ["covariate"]
    looks = []
    for number, (size, table) in enumerate(zip(scenario.sizes, tables, strict=True), 1):
        looks.append({"folder": f"look-{number}", "size": size, "final": number == LOOKS})
        (folder / f"look-{number}").mkdir(exist_ok=True)
        columns = {name: column for name, column in table.items() if name != "series"}
        write_rows(folder / f"look-{number}" / "patients.csv", range(len(table["treated"])), columns)
        if "series" in table:
            patient, at = np.nonzero(~np.isnan(table["series"]))
            columns = {"at": at, "value": table["series"][patient, at]}
            write_rows(folder / f"look-{number}" / "series.csv", patient, columns)
    trial = {
        "format": 1,
        "trial": {"id": "simulated", "title": "Simulated"},
        "endpoint": {"name": "Outcome", "measure": scenario.measure, "benefit": "higher" if one_arm else "lower"}
        | scenario.endpoint,
        "design": design,
        "data": {"subjects": subjects, "outcome": outcome},
        "looks": looks,
    }
    (folder / "trial.yaml").write_text(yaml.safe_dump(trial))
    return folder / "trial.yaml"


def in_memory(table):
    count = len(table["treated"])
    variables = {name: Variable(name, table[name].astype(float)) for name in ("stratum", "covariate") if name in table}
    observed = Observations(table["value"], np.zeros(count, bool), table.get("time"), series=table.get("series"))
    if "status" in table:
        observed = replace(observed, competing=table["status"] == 2)
    return Patients(Cohort(count, variables=variables, outcomes=observed), table["treated"], np.arange(count), Path())


def monitors_in_memory(plan, tables, boundaries):
    """The sizes are recorded, so each look's boundaries are the same in every trial, and are worked out once."""
    looks = tuple(read_look(plan, index, in_memory(table)) for index, table in enumerate(tables))
    monitors = [Comparison(INTERIM, plan, looks[: look.number]).monitoring for look in looks]
    for monitor, known in zip(monitors, boundaries, strict=True):
        vars(monitor)["boundaries"] = known
    return monitors


def course(monitors):
    """The first boundary crossed, the adjusted interval there, and the repeated interval at every planned look."""
    ended = next((monitor for monitor in monitors if monitor.crossed(monitor.last)), monitors[-1])
    repeated = [monitor.repeated_interval(monitor.last) for monitor in monitors if hasattr(monitor, "design")]
    return ended.crossed(ended.last), ended.adjusted and ended.adjusted.interval, repeated


def check_same(ours, theirs):
    def ends(found):
        return [interval or (math.nan, math.nan) for interval in (found[1], *found[2])]

    assert ours[0] == theirs[0]
    np.testing.assert_allclose(ends(ours), ends(theirs), rtol=1e-6, atol=1e-9)


def simulate(scenario, trials, folder):
    """Counts of trials: by the boundary crossed, and by the side on which each kind of interval missed the truth."""
    rng = np.random.default_rng(zlib.crc32(f"{scenario.measure} {scenario.name} {scenario.truth}".encode()))
    tally = Counter()
    for trial in range(trials):
        tables = transfers(rng, scenario)
        if trial < CHECKED:
            file = write_trial(folder, scenario, tables)
            from_files = [reportgen.analyse(file, look).monitoring for look in range(1, LOOKS + 1)]
            plan, boundaries = from_files[-1].plan, [monitor.boundaries for monitor in from_files]
        found = course(monitors_in_memory(plan, tables, boundaries))
        if trial < CHECKED:
            check_same(found, course(from_files))
        crossed, adjusted, repeated = found
        tally[crossed] += 1
        truth = plan.scale.internal(scenario.truth)
        for kind, intervals in (("adjusted", [adjusted]), ("repeated", repeated)):
            given = [interval for interval in intervals if interval]
            flatters, slights = any(low > truth for low, _ in given), any(high < truth for _, high in given)
            tally.update({(kind, "flatters"): flatters, (kind, "slights"): slights, (kind, "given"): bool(given)})
            tally[kind, "covers"] += bool(given) and not (flatters or slights)
    return plan, tally


def row(scenario, plan, tally, trials):
    def percent(count):
        share = count / trials
        return f"{100 * share:.1f} ± {100 * math.sqrt(share * (1 - share) / trials):.1f}"

    def coverage(kind):
        sides = ", ".join(f"{100 * tally[kind, side] / trials:.1f}" for side in ("flatters", "slights"))
        return f"{percent(tally[kind, 'covers'])} ({sides})" if tally[kind, "given"] else "-"

    null = plan.scale.null_value
    error = percent(tally["efficacy"]) if scenario.truth == null else "-"
    cells = [f"`{scenario.measure}`", scenario.name, str(scenario.size), f"{null:g}", f"{scenario.truth:g}"]
    return [*cells, error, coverage("repeated"), coverage("adjusted")]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", type=int, nargs="?", default=2000, help="for each scenario")
    parser.add_argument("--only", default="", help="the scenarios with this text in their measure and name")
    arguments = parser.parse_args()
    print("| " + " | ".join(HEADINGS) + " |\n" + "|---" * len(HEADINGS) + "|")
    for scenario in SCENARIOS:
        if arguments.only in f"{scenario.measure} {scenario.name}":
            started = time.process_time()
            with tempfile.TemporaryDirectory() as folder:
                plan, tally = simulate(scenario, arguments.trials, Path(folder))
            print("| " + " | ".join(row(scenario, plan, tally, arguments.trials)) + " |", flush=True)
            print(f"{time.process_time() - started:.1f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
