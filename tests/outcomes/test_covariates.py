"""Standardised risks, and covariates for a restricted mean and for survival at a time."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit, logit
from support import results_json, write_trial

from reportgen import analyse
from reportgen.outcomes import MEASURES, MODELS, Sample
from reportgen.stats.estimation import pseudo_values
from reportgen.stats.estimation._survival import read_curve

LINKS = {"risk_difference": lambda risk: risk, "risk_ratio": np.log, "odds_ratio": logit}


def binary(count):
    rng = np.random.default_rng(3)
    treated, age = rng.random(count) < 0.6, rng.normal(size=count)
    event = 1.0 * (rng.random(count) < expit(-0.5 - 0.6 * treated + 1.5 * age))
    return Sample(event, np.ones(count), treated, None, age[:, None])


@pytest.mark.parametrize("measure", LINKS)
def test_standardised_risks_agree_with_statsmodels_and_with_the_variance_as_published(measure):
    sample, link = binary(5000), LINKS[measure]
    x = np.column_stack([np.ones(5000), sample.treated, sample.covariates])
    model = sm.GLM(sample.value, x, sm.families.Binomial()).fit()
    risks = np.array([model.predict(np.column_stack([x[:, 0], x[:, 0] * arm, x[:, 2]])) for arm in (0, 1)])
    arms, y, means = (~sample.treated, sample.treated), sample.value, risks.mean(axis=1)
    within = np.array([[np.cov(y[arm], risk[arm])[0, 1] for risk in risks] for arm in arms])
    own = [np.var((y - risk)[arm]) / arm.mean() for arm, risk in zip(arms, risks, strict=True)]
    variance = np.diag(own) + within + within.T - np.cov(risks)
    slopes = (link(means + 1e-6) - link(means - 1e-6)) / 2e-6 * [-1, 1]
    fit = MODELS[measure, "standardised"].compare_patients(sample, 0.1)
    assert fit.estimate == pytest.approx(link(means[1]) - link(means[0]), abs=1e-8)
    assert fit.se == pytest.approx((slopes @ variance @ slopes / 5000) ** 0.5, rel=0.01)
    assert fit.z == pytest.approx((fit.estimate - 0.1) / fit.se)


def test_an_arm_with_no_events_keeps_a_test():
    sample = binary(200)
    sample = replace(sample, value=sample.value * ~sample.treated)
    fit = MODELS["risk_difference", "standardised"].compare_patients(sample, 0.0)
    assert fit.z == MEASURES["risk_difference"].compare_patients(replace(sample, covariates=None), 0.0).z < -5
    assert fit.estimate is None and fit.test_allows_for == ()


@pytest.mark.parametrize("area", [True, False])
def test_pseudo_values_give_the_curve_and_greenwoods_variance(area):
    rng = np.random.default_rng(1)
    time, event = rng.integers(1, 15, 200).astype(float), rng.random(200) < 0.6
    values, reading = pseudo_values(time, event, 9, area=area), read_curve(time, event, 9, area=area)
    assert (values.mean(), values.var() / 200) == pytest.approx(reading)
    uncensored = pseudo_values(time, np.ones(200, bool), 9, area=area)
    assert uncensored == pytest.approx(np.minimum(time, 9) if area else 1.0 * (time > 9))


@pytest.mark.parametrize("measure", ["rmst_difference", "survival_difference", "risk_difference"])
def test_a_trial_file_monitors_the_adjusted_estimate(tmp_path, measure):
    rng = np.random.default_rng(2)
    treated, age = np.arange(400) % 2, rng.normal(size=400).round(2)
    time = np.ceil(100 * rng.exponential(np.exp(0.3 * treated - age)))
    rows = [f"{i},{treated[i]},{age[i]},{time[i]},1,{int(time[i] > 90)}" for i in range(400)]
    (tmp_path / "p.csv").write_text("\n".join(["id,arm,age,time,status,well", *rows]))
    endpoint, x = {"name": "Well", "measure": measure, "benefit": "higher"}, np.c_[treated, np.ones(400), age]
    if measure == "risk_difference":
        outcome = {"status": "well", "event": 1, "no_event": 0, "model": "standardised"}
        model = sm.GLM(1.0 * (time > 90), x, sm.families.Binomial()).fit()
        expected = model.get_margeff(dummy=True).margeff[0]
    else:
        outcome, endpoint["horizon"] = {"time": "time", "status": "status", "event": 1, "censored": 0}, 90
        values = np.minimum(time, 90) if measure == "rmst_difference" else 1.0 * (time > 90)
        model = sm.OLS(values, x).fit(cov_type="HC2")
        expected = model.params[0]
    subjects = {"file": "p.csv", "id": "id", "arm": "arm", "arms": {"control": 0, "treatment": 1}}
    data = {"subjects": subjects, "outcome": outcome | {"adjust_for": ["age"]}}
    path = write_trial(tmp_path, endpoint=endpoint, data=data, looks=[{"final": True}])
    assert analyse(path).first.method.test.covariates == ("Age",)
    results = results_json("final", path)["results"]
    assert results["estimate"] == pytest.approx(expected)
    if measure != "risk_difference":
        assert results["se"] == pytest.approx(model.bse[0])
