"""The chance of success as a forecast. Effects are drawn from a prior, and trials stopped half way and finished.

Among those given about 30%, 50% or 80% under that prior, that share should pass the final test, to within 5 points.
"""

import argparse
import math
import tempfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import yaml
from _scenarios import OUTCOMES, Scenario, patients

from reportgen._kinds import INTERIM
from reportgen.analysis import Comparison
from reportgen.analysis.beliefs import read_beliefs, successes
from reportgen.data import Cohort, Patients, Variable
from reportgen.outcomes import Observations
from reportgen.trial import first_plans, load_trial

BANDS = {"About 30%": (0.15, 0.4), "About 50%": (0.4, 0.65), "About 80%": (0.65, 0.95)}
HORIZON = 1.0


def first(table, count):
    return {name: column[:count] for name, column in table.items()}


def new_patients(rng, scenario):
    """The second half of the size comes from patients like those of the first."""
    by_events = OUTCOMES[scenario.kind].by_events
    table = patients(rng, scenario, scenario.size * (4 if by_events else 1))
    reached = np.cumsum(table["value"] if by_events else np.ones(len(table["value"])))
    return [first(table, np.searchsorted(reached, size) + 1) for size in (scenario.size // 2, scenario.size)]


def visits_pending(rng, scenario):
    """A third of the patients have reached the last visit, and another third are part of the way there."""
    table = patients(rng, scenario, scenario.size)
    count = np.searchsorted(np.cumsum(~np.isnan(table["value"])), scenario.size) + 1
    early, pending = first(table, 2 * count // 3), np.arange(2 * count // 3) >= count // 3
    series = early["series"].copy()
    series[pending, 2] = series[count // 2 :, 1] = np.nan
    return [early | {"series": series, "value": series[:, -1], "pending": pending}, first(table, count)]


def recurring(early_patients, all_patients):
    """Gamma frailty. Those not in at the look enter just after it, and all are followed until the planned events."""

    def draw(rng, scenario):
        treated = np.arange(all_patients) % 2 == 1
        rates = rng.gamma(1 / scenario.dispersion, scenario.dispersion, all_patients) * scenario.truth**treated
        half, tables = scenario.size // 2, []
        who, when, start, entry = np.zeros(0, int), np.zeros(0), 0.0, np.zeros(all_patients)
        for count in (early_patients, all_patients):
            more = rng.choice(count, half, p=rates[:count] / rates[:count].sum())
            times = start + rng.exponential(1 / rates[:count].sum(), half).cumsum()
            who, when, start = np.r_[who, more], np.r_[when, times - entry[more]], times[-1]
            events, order = np.bincount(who, minlength=count), np.argsort(who, kind="stable")
            series = np.full((count, events.max()), np.nan)
            series[np.arange(events.max()) < events[:, None]] = when[order]
            table = {"treated": treated[:count], "value": events * 1.0, "time": start - entry[:count]}
            tables.append(table | {"series": series} if scenario.kind == "lwyy" else table)
            entry[count:] = start
        return tables

    return draw


def followed(share_entered):
    """Entry is staggered, so few have reached the horizon at the look. A tenth a year are lost."""

    def draw(rng, scenario):
        hazards = np.geomspace(20, 0.01, 400)
        is_area = scenario.measure == "rmst_difference"
        heights = -np.expm1(-hazards * HORIZON) / hazards if is_area else np.exp(-hazards * HORIZON)
        control = np.interp(-scenario.base, -hazards, heights)
        treated = np.arange(scenario.size) % 2 == 1
        time = rng.exponential(
            1 / np.where(treated, np.interp(control + scenario.truth, heights, hazards), scenario.base)
        )
        loss, tables = rng.exponential(10, scenario.size), []
        for window in (rng.uniform(0, 1.4, int(share_entered * scenario.size)), np.full(scenario.size, 2.0)):
            count = len(window)
            end = np.minimum(window, loss[:count])
            table = {"value": (time[:count] <= end) * 1.0, "time": np.minimum(time[:count], end), "potential": window}
            tables.append(table | {"treated": treated[:count]})
        return tables

    return draw


@dataclass(frozen=True)
class Case:
    """The prior is normal about the scenario's `truth`, with this `sd` on the scale of the analysis."""

    scenario: Scenario
    sd: float
    design: dict = field(default_factory=dict)
    draw: Callable = new_patients


_LEVELS, _HIGHER = {"levels": [0, 1, 2, 3, 4]}, {"horizon": HORIZON, "benefit": "higher"}
_ACCRUAL = {"accrual": {"patients": 200, "start": "2024-01-01", "end": "2025-01-01"}}


def _model(name):
    return {"outcome": {"model": name}}


CASES = [
    Case(Scenario("Risk difference, margin", "risk_difference", 0.01, 400, 0.4, margin=0.1), 0.04),
    Case(Scenario("Risk ratio, strata", "risk_ratio", 0.77, 400, 0.4, strata=3), 0.1),
    Case(Scenario("Odds ratio, covariate", "odds_ratio", 0.67, 400, 0.4, covariate=True), 0.2),
    Case(Scenario("One arm", "proportion", 0.39, 100, margin=0.3, endpoint={"benefit": "higher"}), 0.05),
    Case(Scenario("Ordinal, covariate", "common_odds_ratio", 0.67, 300, covariate=True, endpoint=_LEVELS), 0.2),
    Case(Scenario("Mean, covariate, margin", "mean_difference", 0, 200, margin=0.3, covariate=True), 0.14),
    Case(
        Scenario("Mean, by precision, variance above plan", "mean_difference", -0.3, 200),
        0.14,
        {"sd": 0.6, "information": "statistical"},
    ),
    Case(
        Scenario("Repeated measures, variance above plan", "mean_difference", -0.5, 150, **_model("repeated_measures")),
        0.25,
        {"sd": 1.1},
        visits_pending,
    ),
    Case(Scenario("Rate ratio, margin", "rate_ratio", 0.95, 400, 1, margin=1.25, dispersion=1), 0.13),
    Case(
        Scenario(
            "Negative binomial, more to enter", "rate_ratio", 0.73, 800, dispersion=1, **_model("negative_binomial")
        ),
        0.16,
        _ACCRUAL,
        recurring(150, 200),
    ),
    Case(
        Scenario("Recurrent events, accrual finished", "rate_ratio", 0.72, 600, dispersion=1, **_model("lwyy")),
        0.13,
        draw=recurring(200, 200),
    ),
    Case(Scenario("Hazard ratio, covariate, margin", "hazard_ratio", 0.98, 200, 1, margin=1.3, covariate=True), 0.14),
    Case(Scenario("Cause-specific hazard", "hazard_ratio", 0.7, 120, 0.5, **_model("cause_specific")), 0.18),
    Case(Scenario("Fine-Gray", "hazard_ratio", 0.7, 120, 0.5, **_model("fine_gray")), 0.18),
    Case(
        Scenario("Survival at a horizon, accrual finished", "survival_difference", 0.11, 300, 0.8, endpoint=_HIGHER),
        0.055,
        {"control_rate": 0.45},
        followed(1.0),
    ),
    Case(
        Scenario("Restricted mean, variance above plan", "rmst_difference", 0.08, 300, 0.8, endpoint=_HIGHER),
        0.04,
        {"sd": 0.25},
        followed(0.7),
    ),
]


def trial_of(case):
    scenario = case.scenario
    subjects, outcome = {"file": "patients.csv", "id": "id"}, OUTCOMES[scenario.kind].keys | scenario.outcome
    design = {"size": scenario.size, "timing": [0.5, 1]} | case.design
    prior = {"family": "normal", "centre": scenario.truth, "sd": case.sd}
    if scenario.margin is not None:
        design["null_value"] = scenario.margin
    if scenario.measure == "proportion":
        weight = scenario.truth * (1 - scenario.truth) / case.sd**2 - 1
        prior = {"family": "beta", "a": weight * scenario.truth, "b": weight * (1 - scenario.truth)}
    else:
        subjects |= {"arm": "treated", "arms": {"control": "0", "treatment": "1"}}
    if scenario.strata:
        subjects["categorical"], outcome["strata"] = ["stratum"], ["stratum"]
    if scenario.covariate:
        outcome["adjust_for"] = ["covariate"]
    trial = {
        "format": 1,
        "trial": {"id": "simulated"},
        "endpoint": {"name": "Outcome", "measure": scenario.measure, "benefit": "lower"} | scenario.endpoint,
        "design": design,
        "data": {"subjects": subjects, "outcome": outcome},
        "looks": [{"folder": "half"}, {"folder": "whole", "final": True}],
        "interpretation": {"priors": {"true": prior}},
    }
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "trial.yaml").write_text(yaml.safe_dump(trial))
        return load_trial(file)


def in_memory(table):
    count = len(table["treated"])
    variables = {name: Variable(name, table[name].astype(float)) for name in ("stratum", "covariate") if name in table}
    pending, competing = (
        table.get("pending", np.zeros(count, bool)),
        table["status"] == 2 if "status" in table else None,
    )
    given = {name: table.get(name) for name in ("time", "potential", "series")}
    observed = Observations(table["value"], pending, competing=competing, **given)
    return Patients(Cohort(count, variables=variables, outcomes=observed), table["treated"], np.arange(count), Path())


def forecasts(case, trials):
    """For each trial, the chance that it was given half way and whether it passed."""
    trial, scenario = trial_of(case), case.scenario
    (plan,) = first_plans(trial.study())
    measure, rng, found = plan.scale.measure, np.random.default_rng(zlib.crc32(scenario.name.encode())), []
    for _ in range(trials):
        truth = measure.to_natural(rng.normal(measure.to_analysis(scenario.truth), case.sd))
        tables = case.draw(rng, replace(scenario, truth=truth))
        whole = Comparison.alone(INTERIM, plan, [in_memory(table) for table in tables])
        (success,) = successes(read_beliefs(trial, [plan]), whole.at(whole.looks[0])).values()
        found.append(
            (math.nan if success.full is None else success.full, whole.monitoring.crossed(whole.now) == "efficacy")
        )
    return np.array(found).T


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", type=int, nargs="?", default=2000, help="for each case")
    parser.add_argument("--only", default="", help="the cases with this text in their name")
    arguments = parser.parse_args()
    print("Each cell has the mean chance given, and the share that passed with its standard error, in per cent.\n")
    print("| Outcome | " + " | ".join(BANDS) + " |\n" + "|---" * (len(BANDS) + 1) + "|")
    for case in CASES:
        if arguments.only in case.scenario.name:
            given, passed = forecasts(case, arguments.trials)
            cells = []
            for low, high in BANDS.values():
                band = (given >= low) & (given < high)
                error = passed[band].std() / math.sqrt(band.sum())
                cells.append(f"{100 * given[band].mean():.1f}, {100 * passed[band].mean():.1f} ± {100 * error:.1f}")
            print(f"| {case.scenario.name} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
