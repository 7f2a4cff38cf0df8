"""Conditional power and the chance of success, against closed forms with the information that will really come."""

import datetime
import math

import numpy as np
import pytest
import yaml
from pytest import approx
from scipy.stats import norm
from support import text_of, undrawn

import reportgen
from reportgen.analysis import information_of, power_as_seen
from reportgen.analysis.beliefs import read_beliefs, successes
from reportgen.stats.predictive import horizon_variances
from reportgen.trial import load_trial

SPENDING = {"timing": [0.5, 1], "efficacy": {"rule": "spending", "function": "obrien_fleming"}}
SUBJECTS = {"file": "p.csv", "id": "id", "arm": "arm", "arms": {"control": "0", "treatment": "1"}}
SCORE = {"name": "Score", "measure": "mean_difference", "benefit": "higher"}
DEATH = {"name": "Death", "measure": "hazard_ratio", "benefit": "lower"}
SURVIVAL = {"name": "Survival", "measure": "survival_difference", "benefit": "higher", "horizon": 500}
ACCRUAL = {"patients": 900, "start": "2023-01-01", "end": "2025-01-01"}


def write(folder, **keys):
    (path := folder / "trial.yaml").write_text(
        yaml.safe_dump({"format": 1, "trial": {"id": "t"}} | keys, sort_keys=False)
    )
    return path


def write_columns(path, **columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))


def power(z, share, critical, drift):
    return norm.cdf((z * math.sqrt(share) + drift * (1 - share) - critical) / math.sqrt(1 - share))


def flat_chance(z, share, critical):
    return norm.cdf((z - critical * math.sqrt(share)) / math.sqrt(1 - share))


def success(path):
    each = reportgen.analyse(path).first
    return each, next(iter(successes(read_beliefs(load_trial(path), [each.plan]), each).values())).full


def page(path):
    return " ".join(text_of(undrawn("interim", path)).split())


def arms(n, sd=10):
    return {"control": {"n": n, "mean": 0, "sd": sd}, "treatment": {"n": n, "mean": 1, "sd": sd}}


def test_an_endpoint_that_spends_by_another_ends_at_its_own_size(tmp_path):
    death = DEATH | {"design": {"alternative": 0.75, "size": 500, "spend_with": "primary"}}
    looks = [{"estimate": 0.85, "size": 300, "endpoints": {"os": {"estimate": 0.85, "size": 125}}}]
    design = SPENDING | {"size": 400, "timing": [0.75, 1], "alpha": 0.0125, "sides": 1}
    path = write(tmp_path, endpoint=DEATH | {"name": "Relapse"}, endpoints={"os": death}, design=design, looks=looks)
    each = reportgen.analyse(path).comparisons[1]
    assert each.monitoring.whole_course.efficacy[-1] == approx(2.358, abs=1e-3)
    drift = -math.log(0.75) * math.sqrt(500 / 4)
    assert each.monitoring.powers()["alternative"] == approx(power(each.now.z, 0.25, 2.358, drift), abs=1e-3)


def test_an_endpoint_with_no_size_ends_with_the_planned_patients(tmp_path):
    looks = [{"estimate": 0.85, "size": 200, "endpoints": {"score": arms(360)}}]
    design = SPENDING | {"size": 400, "accrual": ACCRUAL}
    path = write(tmp_path, endpoint=DEATH, endpoints={"score": SCORE}, design=design, looks=looks)
    assert information_of(reportgen.analyse(path).comparisons[1]).share == approx(720 / 900)


def test_an_arm_beside_a_lagging_one_has_its_own_information(tmp_path):
    late = arms(50)
    treatments = {"a": arms(150)["treatment"], "b": late["treatment"] | {"control": late["control"]}}
    design = SPENDING | {"alternative": 3, "sd": 10, "size": 600, "multiplicity": {"procedure": "dunnett"}}
    looks, trial = [{"control": arms(150)["control"], "treatments": treatments}], {"a": "A", "b": "B"}
    path = write(tmp_path, trial={"id": "t", "treatments": trial}, endpoint=SCORE, design=design, looks=looks)
    each = reportgen.analyse(path).first
    # Sharing 50 controls, the arms have a correlation of 0.29, for which the final boundary is 2.238.
    expected = power(each.now.z, 0.5, 2.238, 0.3 * math.sqrt(150))
    assert each.monitoring.powers()["alternative"] == approx(expected, abs=0.005)


def test_a_spread_above_plan_leaves_less_to_come_and_the_page_says_what_that_costs(tmp_path):
    design = SPENDING | {"alternative": 2, "sd": 5, "size": 264, "information": "statistical"}
    path = write(tmp_path, endpoint=SCORE, design=design, looks=[arms(100, sd=8)])
    each, chance = success(path)
    assert chance == approx(flat_chance(1 / math.sqrt(1.28), 200 / 264, 1.96), abs=1e-3)
    assert power_as_seen(each).power == approx(norm.cdf(2 / 8 * math.sqrt(66) - 1.96), abs=0.005)
    assert "standard deviation of 8.0, where 5.0 was planned" in (text := page(path))
    assert "would need about 676 patients" in text


@pytest.mark.parametrize(("events", "expected"), [(80, None), (40, 0.58)])
def test_the_power_at_the_control_rate_seen(tmp_path, events, expected):
    looks = [{"control": {"events": events, "n": 200}, "treatment": {"events": 30, "n": 200}}]
    endpoint, design = DEATH | {"measure": "risk_ratio"}, {"alternative": 0.7, "control_rate": 0.4, "size": 880}
    found = power_as_seen(reportgen.analyse(write(tmp_path, endpoint=endpoint, design=design, looks=looks)).first)
    assert (found and found.power) == approx(expected, abs=0.1)


def test_the_unadjusted_test_is_predicted_from_its_own_result(tmp_path):
    rng, arm = np.random.default_rng(1), np.arange(300) % 2
    severity = rng.normal(size=300)
    level = np.digitize(3 * severity - 0.5 * arm + rng.logistic(size=300), [-2, 0, 2])
    write_columns(tmp_path / "p.csv", id=range(300), arm=arm, severity=severity, level=level)
    endpoint = {"name": "Rankin", "measure": "common_odds_ratio", "benefit": "lower", "levels": [0, 1, 2, 3]}
    data = {"subjects": SUBJECTS, "outcome": {"value": "level", "adjust_for": ["severity"]}}
    each, chance = success(write(tmp_path, endpoint=endpoint, design={"size": 900}, data=data, looks=[{}]))
    assert chance == approx(flat_chance(each.now.z, 1 / 3, 1.96), abs=1e-3)


@pytest.mark.parametrize(("accrual", "patients"), [({}, 300), ({"accrual": ACCRUAL}, 900)])
def test_more_events_in_the_same_patients_tell_less_than_in_new_ones(tmp_path, accrual, patients):
    rng = np.random.default_rng(2)
    who = np.repeat(np.arange(300), rng.poisson(3 * rng.gamma(1, 1, 300)))
    write_columns(tmp_path / "p.csv", id=range(300), arm=np.arange(300) % 2, days=[365] * 300)
    write_columns(tmp_path / "e.csv", id=who, day=rng.uniform(1, 365, len(who)))
    outcome = {"model": "lwyy", "exposure": "days", "recurrences": {"file": "e.csv", "time": "day"}}
    endpoint, design = DEATH | {"measure": "rate_ratio"}, {"size": 3 * len(who)} | accrual
    path = write(
        tmp_path, endpoint=endpoint, design=design, data={"subjects": SUBJECTS, "outcome": outcome}, looks=[{}]
    )
    expected = (1 / 2700 + 1 / patients) / (1 / 900 + 1 / 300)  # with a frailty of variance 1
    assert information_of(reportgen.analyse(path).first).share == approx(expected, abs=0.04)


def test_nothing_is_certain_while_follow_up_goes_on(tmp_path):
    rng, cutoff = np.random.default_rng(3), datetime.date(2024, 7, 1)
    entered = [cutoff - datetime.timedelta(int(days)) for days in rng.uniform(5, 560, 300)]
    days = rng.exponential(700, 300).round() + 1
    write_columns(tmp_path / "p.csv", id=range(300), arm=np.arange(300) % 2, rand=entered, days=days, died=[1] * 300)
    outcome = {"time": "days", "status": "died", "event": [1], "censored": [0]}
    data = {"subjects": SUBJECTS | {"randomised": "rand"}, "outcome": outcome}
    design = SPENDING | {"alternative": 0.18, "control_rate": 0.45, "size": 300}
    path = write(tmp_path, endpoint=SURVIVAL, design=design, data=data, looks=[{"cutoff": cutoff}])
    assert information_of(reportgen.analyse(path).first).at_end == approx(75 / 0.25, rel=0.1)
    assert "for certain" not in (text := page(path)) and "each followed to the horizon" in text


def test_a_supplied_estimate_at_a_horizon_gives_no_prediction_and_says_why(tmp_path):
    design = SPENDING | {"alternative": 0.18, "control_rate": 0.45, "size": 300}
    path = write(tmp_path, endpoint=SURVIVAL, design=design, looks=[{"estimate": 0.1, "se": 0.1, "size": 300}])
    each, chance = success(path)
    assert chance is None and not each.monitoring.has_conditional_power
    assert "No conditional power is given. The information still to come is not known" in page(path)


@pytest.mark.parametrize("area", [False, True])
def test_the_variance_after_full_follow_up_is_that_of_the_uncensored_outcome(area):
    rng = np.random.default_rng(4)
    time, window = rng.exponential(1, 20_000), rng.uniform(0, 1.3, 20_000)
    now, at_end = horizon_variances(np.minimum(time, window), time <= window, window < 0, 1.0, area=area)
    assert now > at_end == approx(np.var(np.minimum(time, 1) if area else time > 1) / 20_000, rel=0.03)
