"""Type I error and coverage, from whole monitored trials that are simulated patient by patient.

Patients are built in memory, and each scenario's first trials are checked against `reportgen.analyse` on files.
`--corners` gives the level and power of one final test where it is most at risk, and `--rules` those of stopping rules.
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
from _corners import CORNERS
from _scenarios import LOOKS, OUTCOMES, SCENARIOS, transfers

import reportgen
from reportgen._kinds import INTERIM
from reportgen.analysis import Comparison
from reportgen.analysis._look import read_look, sample_of
from reportgen.data import Cohort, Patients, Variable
from reportgen.outcomes import Observations
from reportgen.stats import Z_95
from reportgen.stats.multiplicity import dunnett_design
from reportgen.stats.sequential import StoppingRule
from reportgen.trial import first_plans, load_trial

CHECKED = 2
DRIFT = 3.2415  # of a fixed test with 90% power
RULES = {
    "Haybittle-Peto": {"rule": "haybittle_peto"},
    "Conditional power of 90%": {"rule": "conditional_power", "probability": 0.9},
    "Conditional power of 80%": {"rule": "conditional_power", "probability": 0.8},
}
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
    design |= scenario.design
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
        if scenario.kind == "repeated_measures":  # the size recorded includes those who left
            looks[-1]["answered"] = {"size-against-data": "As planned."}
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
    looks = tuple(replace(read_look(plan, at, in_memory(table)), turn=at) for at, table in enumerate(tables))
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


def final_z(plan, table, as_totals):
    """Positive for benefit, and 0 where there is no test."""
    patients, measure, null = in_memory(table), plan.scale.measure, plan.scale.analysis_null
    if as_totals:
        arms = (measure.summarise(patients.cohort.outcomes, table["treated"] == arm) for arm in (False, True))
        fit = measure.compare(*arms, null)
    else:
        by_wald = plan.study.outcome_spec.test == "model"
        fit = measure.compare_patients(sample_of(patients, plan.study), null, by_wald=by_wald)
    return plan.scale.sign * (fit.z or 0.0)


def final_tests(scenario, trials, folder, as_totals=False):
    """The z of each trial."""
    rng = np.random.default_rng(zlib.crc32(f"{scenario.name} {scenario.size} {scenario.truth}".encode()))
    tables = transfers(rng, scenario)
    analysis = reportgen.analyse(write_trial(folder, scenario, tables), LOOKS)
    if not as_totals:
        np.testing.assert_allclose(final_z(analysis.plan, tables[-1], False), analysis.now.z or 0.0, atol=1e-6)
    return np.array([final_z(analysis.plan, transfers(rng, scenario)[-1], as_totals) for _ in range(trials)])


def corner_rows(corner, trials, folder):
    for size, alternative in corner.alternatives.items():
        scenario = replace(corner.scenario, size=size)
        null = final_tests(scenario, trials, folder, corner.as_totals)
        other = final_tests(replace(scenario, truth=alternative), trials // 10, folder, corner.as_totals)
        levels = [f"{100 * np.mean(side * null >= Z_95):.1f}" for side in (1, -1)]
        power = f"{100 * np.mean(other >= Z_95):.0f} at {alternative:g}"
        yield [f"`{scenario.measure}`", scenario.name, str(size), *levels, power]


def rule_row(name, efficacy, looks, trials, folder):
    """Of a normal statistic, so the size is in looks. The power is where one test alone would have 90%."""
    design = {"alternative": 0.7, "size": 330, "timing": [look / looks for look in range(1, looks + 1)]}
    endpoint = {"name": "Death", "measure": "hazard_ratio", "benefit": "lower"}
    trial = {"format": 1, "trial": {"id": "simulated"}, "endpoint": endpoint, "design": design | {"efficacy": efficacy}}
    (folder / "trial.yaml").write_text(yaml.safe_dump(trial))
    boundaries = first_plans(load_trial(folder / "trial.yaml").study())[0].design.boundaries
    z = np.random.default_rng(looks).normal(size=(trials, looks)).cumsum(axis=1) / np.sqrt(np.arange(1, looks + 1))
    level, power = (
        (z + drift * np.sqrt(boundaries.fractions) >= boundaries.efficacy).any(axis=1).mean() for drift in (0, DRIFT)
    )
    return [name, f"{looks} looks", f"{100 * level:.2f}", f"{100 * power:.0f}"]


def dunnett_row(arms, trials):
    """The level is familywise, and the power is one arm's."""
    bound = (
        dunnett_design(StoppingRule(), arms=arms, information=1.0)
        .sharing([0.0])
        .at_looks([1.0], final=True)
        .efficacy[0]
    )
    z = np.random.default_rng(arms).normal(size=(trials, arms))
    level, power = (z >= bound).any(axis=1).mean(), (z + DRIFT >= bound).mean()
    return ["Dunnett, with no controls in common", f"{arms} arms", f"{100 * level:.2f}", f"{100 * power:.0f}"]


def rule_rows(trials, folder):
    for name, efficacy in RULES.items():
        yield from (rule_row(name, efficacy, looks, trials, folder) for looks in (3, 10))
    yield from (dunnett_row(arms, trials) for arms in (2, 6))


def table_of(arguments, folder):
    """Its headings, and then each row as it is ready."""

    def is_wanted(scenario):
        return arguments.only in f"{scenario.measure} {scenario.name}"

    if arguments.rules:
        yield ["Rule", "Size", "Type I error", "Power"]
        yield from rule_rows(arguments.trials or 1_000_000, folder)
    elif arguments.corners:
        yield ["Measure", "Patients", "Size", "Type I error", "Other side", "Power"]
        for corner in CORNERS:
            if is_wanted(corner.scenario):
                yield from corner_rows(corner, arguments.trials or 10_000, folder)
    else:
        yield HEADINGS
        trials = arguments.trials or 2000
        for scenario in filter(is_wanted, SCENARIOS):
            yield row(scenario, *simulate(scenario, trials, folder), trials)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", type=int, nargs="?", help="for each scenario")
    parser.add_argument("--only", default="", help="the scenarios with this text in their measure and name")
    parser.add_argument("--corners", action="store_true")
    parser.add_argument("--rules", action="store_true")
    with tempfile.TemporaryDirectory() as folder:
        rows = table_of(parser.parse_args(), Path(folder))
        headings = next(rows)
        print("| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")
        for cells in rows:
            print("| " + " | ".join(cells) + " |", flush=True)
            print(f"{time.process_time():.1f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
