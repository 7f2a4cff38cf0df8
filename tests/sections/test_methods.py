"""The Methods, and the words for the paper, say what was done."""

import numpy as np
import pandas as pd
import pytest
from support import text_of, undrawn, write_trial

ENDPOINT = {"name": "Failure", "measure": "risk_difference", "benefit": "lower"}
OUTCOME = {"status": "failed", "event": [1], "no_event": [0]}
RULE = {"size": 200, "timing": [0.5, 1], "efficacy": {"rule": "spending", "function": "obrien_fleming"}}
ITT = "intention to treat"


def trial(folder, subjects=None, outcome=None, **blocks):
    rng, count = np.random.default_rng(1), 200
    age = rng.normal(60, 10, count).round()
    unrandomised = 4 if "RANDFL" in (subjects or {}).get("where", ()) else 0
    patients = {
        "id": range(count),
        "arm": ["C", "T"] * (count // 2),
        "age": age,
        "sex": rng.choice(["F", "M"], count),
        "adhered": rng.choice(["Y", "N"], count, p=[0.8, 0.2]),
        "RANDFL": ["N"] * unrandomised + ["Y"] * (count - unrandomised),
        "consented": "Y",
        "failed": (rng.random(count) < (age - 30) / 80).astype(int),
        "partly_known": [""] * 10 + ["0", "0", "1", "1", "0"] * 38,
    }
    pd.DataFrame(patients).to_csv(folder / "patients.csv", index=False)
    own = {"file": "patients.csv", "id": "id", "arm": "arm", "arms": {"control": "C", "treatment": "T"}}
    data = {"subjects": own | (subjects or {}), "outcome": OUTCOME | (outcome or {})}
    return write_trial(
        folder, **{"endpoint": ENDPOINT, "design": {}, "data": data, "looks": [{"final": True}]} | blocks
    )


def page(path, kind="final"):
    return " ".join(text_of(undrawn(kind, path)).split())


@pytest.mark.parametrize("kind", ["design", "final"])
@pytest.mark.parametrize("role", ["safety", "secondary"])
def test_an_endpoint_that_inherits_a_rule_is_not_said_to_be_monitored(tmp_path, kind, role):
    other = ENDPOINT | {"name": "Rash", "role": role, "outcome": OUTCOME}
    text = page(trial(tmp_path, design=RULE | {"control_rate": 0.4}, endpoints={"rash": other}), kind)
    assert "For “Failure”: the trial is monitored for efficacy" in text
    assert text.count("trial is monitored for") == 1


@pytest.mark.parametrize(
    ("subjects", "is_intention_to_treat"),
    [
        ({}, True),
        ({"where": {"consented": "Y"}}, True),
        ({"where": {"RANDFL": "Y"}}, True),
        ({"where": {"sex": "F"}, "baseline": ["sex"]}, True),
        ({"where": {"adhered": "Y"}}, False),
        ({"where": {"sex": "F", "adhered": "Y"}, "baseline": ["sex"]}, False),
    ],
)
def test_a_filter_on_the_subjects_may_end_intention_to_treat(tmp_path, subjects, is_intention_to_treat):
    text = page(trial(tmp_path, subjects))
    assert (ITT in text) == is_intention_to_treat
    assert ("selected by “adhered”" in text) != is_intention_to_treat


def test_only_the_whole_trial_is_by_intention_to_treat_beside_a_per_protocol_analysis(tmp_path):
    endpoints = {"pp": {"name": "Per protocol", "same_as": "primary", "population": {"adhered": "Y"}}}
    path = trial(tmp_path, endpoints=endpoints)
    before, after = page(path).split("For “Per protocol”: the risk difference")
    assert before.count(ITT) == 1
    assert ITT not in after
    assert "may have been chosen after randomisation" in after
    assert ITT not in page(path, "design")


def test_leaving_out_missing_outcomes_is_not_called_intention_to_treat(tmp_path):
    text = page(trial(tmp_path, outcome={"status": "partly_known"}))
    assert ITT not in text
    assert "by the arm randomised; patients with no known outcome are counted and left out" in text


def test_against_a_margin_the_methods_describe_the_crude_estimate_that_is_printed(tmp_path):
    text = page(trial(tmp_path, outcome={"adjust_for": ["age"]}, design={"null_value": 0.12}))
    assert "The estimate is adjusted for" not in text
    assert "Like the test, the estimate takes no covariates. A second estimate, adjusted for Age, comes from" in text


@pytest.mark.parametrize(("test", "takes_covariates"), [("score", False), ("model", True)])
def test_the_methods_say_if_the_test_lacks_the_estimates_covariates(tmp_path, test, takes_covariates):
    text = page(trial(tmp_path, {"where": {"RANDFL": "Y"}}, {"adjust_for": ["age"], "test": test}))
    assert ("The estimate is adjusted for Age." in text) == takes_covariates
    assert ("Like the test, the estimate takes no covariates." in text) != takes_covariates


def test_no_median_unbiased_estimate_is_described_where_there_were_no_events(tmp_path):
    arm = {"events": 0, "exposure": 100}
    path = write_trial(
        tmp_path,
        endpoint={"name": "Illness", "measure": "rate_ratio", "benefit": "lower"},
        design={"test": "exact", "alternative": 0.3, "sizes": [20, 40], "efficacy": RULE["efficacy"]},
        looks=[{"control": arm, "treatment": arm, "decision": "stop"}],
    )
    text = page(path)
    assert "median-unbiased rate ratio is" not in text
    assert "median-unbiased estimate and interval" not in text


def test_the_paper_reports_no_failed_test_of_a_trial_that_stopped_with_no_rule(tmp_path):
    arms = {"control": {"events": 150, "n": 500}, "treatment": {"events": 60, "n": 500}}
    path = write_trial(
        tmp_path,
        endpoint=ENDPOINT,
        design={},
        endpoints={"stroke": ENDPOINT | {"name": "Stroke"}},
        looks=[arms | {"endpoints": {"stroke": arms}, "decision": "stop"}],
    )
    paper = page(path).split("For the Results")[-1]
    assert "There is no stopping rule" in paper
    assert "not show" not in paper
