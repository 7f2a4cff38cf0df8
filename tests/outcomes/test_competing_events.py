"""Competing events. Constants are from R's cmprsk 2.2 and survival, on params/data/pbc.csv."""

import math

import numpy as np
import pandas
import pytest
from pytest import approx
from support import (
    PARAMS,
    example,
    meant_for_programmers,
    on_the_page,
    undrawn,
    with_open_outcomes,
    words_of,
    write_trial,
)

import reportgen
from reportgen import InputError
from reportgen.stats import Z_95
from reportgen.stats.estimation import (
    Subdistribution,
    aalen_johansen,
    compare_subdistributions,
    compare_survival,
    kaplan_meier,
)
from reportgen.stats.predictive import FollowUp, simulate_final_scores

PBC = pandas.read_csv(PARAMS / "data" / "pbc.csv")
DAYS, YEARS = PBC.time.to_numpy(float), np.ceil(PBC.time.to_numpy() / 365)
DIED, TRANSPLANTED, TREATED = (column.to_numpy() for column in (PBC.status == 2, PBC.status == 1, PBC.trt == 1))
SEX = (PBC.sex == "f").to_numpy(int)


def trial_file(folder, frame=None, endpoint=(), outcome=(), subjects=(), **blocks):
    trial = example("competing-event")
    if frame is not None:
        frame.to_csv(folder / "data.csv", index=False)
        trial["data"]["subjects"]["file"] = "data.csv"
    trial["data"]["subjects"] |= dict(subjects)
    trial["endpoint"] |= dict(endpoint)
    trial["data"]["outcome"] = {
        key: value for key, value in (trial["data"]["outcome"] | dict(outcome)).items() if value is not None
    }
    return write_trial(folder, trial, **blocks)


@pytest.mark.parametrize(
    ("time", "columns", "expected"),
    [
        (DAYS, [], (0.04416195294, 0.1776006517)),
        (DAYS, ["age", "bili"], (0.03859483288, 0.1852466153)),
        (YEARS, [], (0.04401760893, 0.172185433)),
        (YEARS, ["age", "bili"], (0.056291842, 0.1749795104)),
    ],
)
def test_fine_gray_agrees_with_crr(time, columns, expected):
    covariates = PBC[columns].to_numpy() if columns else None
    fit = compare_subdistributions(Subdistribution(time, DIED, TRANSPLANTED), TREATED, covariates=covariates)
    assert (fit.estimate, fit.se) == approx(expected, abs=1e-8)


def test_strata_have_their_own_baselines_and_censoring():
    fit = compare_subdistributions(Subdistribution(DAYS, DIED, TRANSPLANTED, SEX), TREATED)
    assert fit.estimate == approx(0.016113, abs=1e-6)  # survival's finegray, then coxph


@pytest.mark.parametrize("pooled", [False, True])
def test_a_copy_in_another_stratum_halves_the_variance(pooled):
    time, died, transplanted, treated = (np.tile(column, 2) for column in (YEARS, DIED, TRANSPLANTED, TREATED))
    model = Subdistribution(time, died, transplanted, np.repeat([0, 1], len(PBC)), pool_censoring=pooled)
    fit = compare_subdistributions(model, treated)
    assert (fit.estimate, fit.se) == approx((0.04401760893, 0.172185433 / math.sqrt(2)), abs=1e-8)


def test_with_no_competing_event_these_are_the_log_rank_test_and_kaplan_meier():
    none = np.zeros(len(PBC), bool)
    fit = compare_subdistributions(Subdistribution(YEARS, DIED, none, SEX), TREATED, null=0.2)
    assert fit.z == approx(compare_survival(YEARS, DIED, TREATED, strata=SEX, null=0.2).z)
    for ours, theirs in zip(
        *(vars(c).values() for c in (aalen_johansen(YEARS, DIED, none), kaplan_meier(YEARS, DIED))), strict=True
    ):
        assert ours == approx(theirs)


def test_cumulative_incidence_agrees_with_survfit():
    curve = aalen_johansen(YEARS, DIED, TRANSPLANTED)
    spared, lower = curve.survival[[2, 9]], curve.lower[[2, 9]]
    assert 1 - spared == approx([0.1891025641, 0.5045567068])
    assert np.log(np.log(lower) / np.log(spared)) / Z_95 * spared * -np.log(spared) == approx(
        [0.022169422, 0.038450745]
    )


def test_the_report_gives_each_event_its_incidence(tmp_path):
    document = undrawn("final", trial_file(tmp_path, outcome={"robust": False}))
    results = document.values["results"]
    assert (results["control"]["risk"], results["treatment"]["risk"]) == approx((0.5140397, 0.5423609))
    assert results["control"]["competing"] + results["treatment"]["competing"] == 19
    assert results["proportional_hazards"]["chi_square"] == approx(0.5842, abs=1e-4)  # coxph's score test
    assert "The chance of the competing event (liver transplant) by ten years is" in words_of(document.summary)
    assert "Kaplan-Meier estimates" not in on_the_page(document) and not meant_for_programmers(document)


def test_the_default_is_cause_specific_with_the_same_risks(tmp_path):
    look = reportgen.analyse(trial_file(tmp_path, outcome={"model": None})).now
    assert (-look.estimate, look.se) == approx((0.05722377068, 0.1791647876))
    assert (look.absolute.control, look.absolute.by) == approx((0.5140397, 3650))


def test_any_time_to_event_has_a_risk_by_its_horizon(tmp_path):
    plain = {"model": None, "competing": None, "competing_name": None, "censored": [0, 1]}
    look = reportgen.analyse(trial_file(tmp_path, endpoint={"horizon": 30 * 12}, outcome=plain)).now
    assert look.absolute.treatment == approx((DAYS[TREATED] <= 360).mean())  # nobody is censored so early


def test_no_risk_is_given_beyond_the_follow_up(tmp_path):
    document = undrawn("final", trial_file(tmp_path, endpoint={"horizon": 9000}))
    assert document.values["results"]["control"]["risk"] is None
    assert "Not yet known" in on_the_page(document) and "years is" in words_of(document.summary)


DATED = {
    "subjects": {"randomised": "entered"},
    "looks": [{"cutoff": "2004-01-01"}],
    "design": {"size": 120, "timing": [0.5, 1], "efficacy": {"rule": "spending", "function": "pocock"}},
}


def test_a_competing_event_counts_only_by_the_cut_off_and_is_no_loss_to_follow_up(tmp_path):
    analysis = reportgen.analyse(trial_file(tmp_path, PBC.assign(entered="2000-01-01"), **DATED))
    assert set(analysis.outcomes().query("competing").id.astype(int)) == set(PBC.id[TRANSPLANTED & (DAYS <= 1461)])
    observed, possible = analysis.cohort.outcomes.followed(np.ones(len(PBC), bool))
    assert possible - observed == approx(np.maximum(1461 - DAYS[~DIED & ~TRANSPLANTED], 0).sum())


def test_dates_are_not_projected_for_events_that_will_be_ruled_out(tmp_path):
    frame = PBC.assign(entered="2000-01-01", status=np.resize([2, 1, 1, 1, 1], len(PBC)))
    assert reportgen.analyse(trial_file(tmp_path, frame, **DATED)).projection.milestones[-1] == (120, None)


def test_the_simulation_loses_patients_to_the_competing_event():
    status, time = np.resize([1, 2, 0, 0], 800), np.ones(800)
    data = FollowUp(time, status == 1, np.arange(800) < 400, np.where(status, np.inf, 0), competing=status == 2)
    _, variance = simulate_final_scores(data, np.zeros(100), 600)
    assert variance.mean() == approx(400 / 2 / 4, rel=0.06)  # half of those at risk have the event


def test_the_open_report_pools_both_events_and_cannot_see_the_arms(tmp_path):
    frame = PBC.assign(entered="2000-01-01")
    reports = [
        undrawn("open", with_open_outcomes(trial_file(tmp_path, frame.assign(trt=arms), {"horizon": 1000}, **DATED)))
        for arms in (PBC.trt, np.random.default_rng(1).permutation(PBC.trt))
    ]
    assert on_the_page(reports[0]) == on_the_page(reports[1])
    assert reports[0].values["results"]["pooled"]["competing"] == (TRANSPLANTED & (DAYS <= 1461)).sum()


@pytest.mark.parametrize("status", [[1, 1, 1, 1, 1, 1], [2, 1, 2, 0, 2, 1], [2, 2, 1, 2, 2, 2]])
def test_six_patients_get_a_report(tmp_path, status):
    frame = PBC[:6].assign(trt=[1, 2] * 3, status=status)
    results = undrawn("final", trial_file(tmp_path, frame)).values["results"]
    assert (results["estimate"] is None) == (2 not in status[1::2])
    assert (results["z"] is None) == (2 not in status)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"outcome": {"competing": None}}, "competing"),
        ({"outcome": {"competing": [1, 2]}}, "two meanings"),
        ({"endpoint": {"measure": "rmst_difference"}, "outcome": {"model": None}}, "competing"),
        ({"looks": [{arm: {"events": 5, "n": 9} for arm in ("control", "treatment")}]}, "summaries do not give"),
    ],
)
def test_what_would_be_wrong_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        reportgen.analyse(trial_file(tmp_path, **changes))


def test_competing_events_are_held_back_with_safety(tmp_path):
    path = trial_file(tmp_path, PBC.assign(entered="2000-01-01"), **DATED, report={"open": {"safety": False}})
    document = undrawn("open", with_open_outcomes(path))
    assert document.values["results"]["size"] == (DIED & (DAYS <= 1461)).sum()
    assert "competing" not in f"{document.values['results']} {on_the_page(document)}"
    assert "neither" not in on_the_page(document)


def test_by_default_each_arm_has_its_own_censoring_as_with_crrs_cengroup(tmp_path):
    trial = example("competing-event")
    del trial["data"]["outcome"]["robust"]
    assert reportgen.analyse(write_trial(tmp_path, trial)).now.natural_estimate == pytest.approx(1.047167576, abs=1e-8)
