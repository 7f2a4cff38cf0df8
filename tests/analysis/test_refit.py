"""A comparison fitted again, against the analysis of a file that has only those patients, or those outcomes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from statsmodels.duration.hazard_regression import PHReg
from support import BASE, write_trial

import reportgen

COUNT = 160
ENDPOINTS = {
    "hazard_ratio": {"time": "days", "status": "event", "event": [1], "censored": [0], "strata": ["region"]},
    "rmst_difference": {"time": "days", "status": "event", "event": [1], "censored": [0]},
    "risk_ratio": {"status": "event", "event": [1], "no_event": [0]},
    "odds_ratio": {"status": "event", "event": [1], "no_event": [0], "adjust_for": ["age"]},
    "mean_difference": {"value": "score", "adjust_for": ["age"]},
    "rate_ratio": {"count": "episodes", "exposure": "days"},
}


def patients(seed):
    """The same simulated patients whatever the seed, with other outcomes."""
    same, drawn = np.random.default_rng(0), np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "id": [f"p{number:03}" for number in range(COUNT)],
            "arm": ["old", "new"] * (COUNT // 2),
            "age": same.integers(40, 80, COUNT),
            "region": same.choice(["north", "south"], COUNT),
            "days": drawn.permutation(np.arange(10, 10 + 3 * COUNT, 3)),
            "event": drawn.binomial(1, 0.5, COUNT),
            "score": drawn.normal(size=COUNT).round(3),
            "episodes": drawn.poisson(2, COUNT),
        }
    )


def comparison(folder, measure, frame, **design):
    folder.mkdir()
    frame.to_csv(folder / "patients.csv", index=False)
    subjects = {"file": "patients.csv", "id": "id", "arm": "arm", "arms": {"control": "old", "treatment": "new"}}
    endpoint = BASE["endpoint"] | {"measure": measure}
    if measure == "rmst_difference":
        endpoint |= {"horizon": 300, "benefit": "higher"}
    data = {"subjects": subjects, "outcome": ENDPOINTS[measure]}
    return reportgen.analyse(
        write_trial(folder, endpoint=endpoint, design=design, data=data, looks=[{"final": True}])
    ).first


def figures(look):
    arms = [figure for arm in look.arms for figure in (arm.n, arm.events)]
    return [look.estimate, look.se, look.z, look.p, *look.interval, look.size, *arms]


@pytest.mark.parametrize("measure", ENDPOINTS)
def test_a_refit_is_the_analysis_of_those_patients_with_those_outcomes(measure, tmp_path):
    first, second = patients(1), patients(2)
    older = (first.age > 55).to_numpy()
    whole, other = comparison(tmp_path / "a", measure, first), comparison(tmp_path / "b", measure, second)
    before, outcomes = figures(whole.now), other.now.cohort.outcomes
    assert figures(other.now) != before

    assert figures(whole.refit()) == approx(before)
    assert figures(whole.refit(older)) == approx(figures(comparison(tmp_path / "c", measure, first[older]).now))
    assert figures(whole.refit(outcomes=outcomes)) == approx(figures(other.now))
    both = comparison(tmp_path / "d", measure, second[older])
    assert figures(whole.refit(older, outcomes)) == approx(figures(both.now))
    assert figures(whole.now) == before


def test_a_refit_of_survival_agrees_with_statsmodels(tmp_path):
    frame = patients(1)
    older = frame[frame.age > 55]
    look = comparison(tmp_path / "a", "hazard_ratio", frame).refit((frame.age > 55).to_numpy())
    treated = (older[["arm"]] == "new").to_numpy(float)
    direct = PHReg(older.days.to_numpy(), treated, older.event.to_numpy(), strata=older.region.to_numpy()).fit()
    assert (-look.estimate, look.se) == approx((direct.params[0], direct.bse[0]), rel=1e-5)


def test_a_refit_is_tested_against_the_margin_only_if_asked(tmp_path):
    with_margin = comparison(tmp_path / "a", "risk_ratio", patients(1), null_value=1.3)
    without = comparison(tmp_path / "b", "risk_ratio", patients(1))
    assert with_margin.refit().z == approx(with_margin.now.z)
    assert with_margin.refit(tested=False).z == approx(without.now.z) != approx(with_margin.now.z)


@pytest.mark.parametrize("measure", ENDPOINTS)
def test_a_refit_of_one_arm_or_of_nobody_has_no_estimate(measure, tmp_path):
    whole = comparison(tmp_path / "a", measure, patients(1))
    for among in (whole.now.patients.treated, np.zeros(COUNT, bool)):
        look = whole.refit(among)
        assert (look.estimate, look.z) == (None, None)


def test_a_refit_refuses_rows_that_are_not_its_patients_and_a_look_without_any(tmp_path):
    whole = comparison(tmp_path / "a", "risk_ratio", patients(1))
    for among in (np.ones(1, bool), np.arange(COUNT)):
        with pytest.raises(ValueError, match="true or false for each of the 160 patients"):
            whole.refit(among)
    outcomes = whole.now.cohort.outcomes
    with pytest.raises(ValueError, match="a row for each of the 160 patients"):
        whole.refit(outcomes=replace(outcomes, value=outcomes.value[:5]))
    typed = reportgen.analyse(write_trial(tmp_path, looks=[{"estimate": 0.8, "se": 0.2}])).first
    with pytest.raises(reportgen.InputError, match="no patient data"):
        typed.refit()
