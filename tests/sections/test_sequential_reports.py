import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import BASE, PARAMS, report, results_json, shipped, undrawn, words_of, write_trial

from reportgen import InputError
from reportgen.run.planning import check

OBF = {"rule": "spending", "function": "obrien_fleming"}


def test_sepsis_reproduces_emerson_table_1_and_figures():
    document = shipped("design", "sepsis")
    design, priors = document.values["design"], document.values["interpretation"]["priors"]
    assert [look["efficacy_effect"] for look in design["boundaries"]] == approx(
        [-0.170, -0.085, -0.057, -0.042], abs=0.0005
    )
    assert [look["futility_effect"] for look in design["boundaries"]] == approx(
        [0.047, -0.010, -0.031, -0.042], abs=0.0005
    )
    printed = {
        ("dogmatic_pessimist", "efficacy"): [0.524, 0.523, 0.522, 0.521],
        ("pessimistic", "efficacy"): [0.991, 0.974, 0.955, 0.936],
        ("reference", "efficacy"): [1.000, 0.998, 0.989, 0.977],
        ("dogmatic_optimist", "futility"): [0.795, 0.824, 0.836, 0.842],
        ("consensus", "futility"): [0.999, 0.997, 0.994, 0.991],
    }
    for (name, side), row in printed.items():
        assert [look[side] for look in priors[name]["at_boundaries"]] == approx(row, abs=0.0006)
    assert 1150 < priors["consensus"]["expected_size_truncated"] < 1200
    two_looks = np.array(design["candidates"]["Two analyses"]["efficacy_z"]) * np.sqrt(0.7742 / np.array([850, 1700]))
    assert two_looks == approx([0.0838, 0.0419], abs=5e-5)
    assert {"contours-futility-2", "candidate-contours", "size-contours"} <= {
        item.get("key") for item in document.items()
    }


def test_the_chance_that_the_final_estimate_passes_a_threshold():
    consensus = results_json("interim", PARAMS / "sepsis.yaml")["interpretation"]["priors"]["consensus"]
    assert [entry["p_final_estimate_better"] for entry in consensus["thresholds"]] == approx([0.350, 0.0192], abs=0.001)


def test_overrun_leads_and_the_stopping_look_is_adjusted():
    document = undrawn("final", PARAMS / "cgd.yaml")
    results = document.values["results"]
    assert (results["size"], results["adjusted"]["look"]) == (44, 2)
    assert results["adjusted"]["p_one_sided"] == approx(0.001710441, abs=2e-6)
    assert results["boundaries"][1]["repeated_ci"] == approx([0.0909125, 0.9648106], abs=1e-5)
    assert "median-unbiased" in words_of(document.summary)


def test_adjusted_inference_agrees_with_rpact(tmp_path):
    design = {"alternative": 0.7, "size": 300, "timing": [1 / 3, 2 / 3, 1], "efficacy": OBF}
    looks = [{"estimate": 0.7, "size": 100}, {"estimate": 0.66, "size": 200, "decision": "stop"}]
    adjusted = results_json("final", write_trial(tmp_path, design=design, looks=looks))["results"]["adjusted"]
    assert [adjusted["median_unbiased"], *adjusted["ci"]] == approx([0.6603078, 0.500375, 0.8716222], abs=1e-4)


# Under the null, rates of 0.3 and 0.2 at 2:1 pool to 7/30. A binary outcome has a variance under each hypothesis.
POOLED = 7 / 30 * 23 / 30


@pytest.mark.parametrize(
    ("measure", "design", "variance", "effect"),
    [
        ("hazard_ratio", {"alternative": 0.7}, 9 / 2, np.log(0.7)),
        ("hazard_ratio", {"alternative": 1, "null_value": 1.25}, 9 / 2, np.log(1.25)),
        ("rate_ratio", {"alternative": 0.8}, 9 / 2, np.log(0.8)),
        ("mean_difference", {"alternative": -4, "sd": 10}, 100 * 9 / 2, 4),
        ("risk_difference", {"alternative": -0.1, "control_rate": 0.3}, (4.5 * POOLED, 3 * 0.21 + 1.5 * 0.16), 0.1),
        ("risk_ratio", {"alternative": 2 / 3, "control_rate": 0.3}, (4.5 * POOLED, 3 * 0.21 + 1.5 * 0.16), 0.1),
        (
            "odds_ratio",
            {"alternative": 7 / 12, "control_rate": 0.3},
            (4.5 / POOLED, 3 / 0.21 + 1.5 / 0.16),
            np.log(12 / 7),
        ),
    ],
)
def test_size_from_power_is_the_textbook_one(tmp_path, measure, design, variance, effect):
    trial = write_trial(
        tmp_path, endpoint=BASE["endpoint"] | {"measure": measure}, design=design | {"allocation": "2:1"}
    )
    size = ((np.sqrt(variance) * stats.norm.ppf([0.975, 0.9])).sum() / effect) ** 2
    assert results_json("design", trial)["design"]["size"] == np.ceil(size)


@pytest.mark.parametrize("allocation", [1, 3])
def test_a_calibrated_handicap_gives_the_stated_alpha(tmp_path, allocation):
    rule = {"rule": "posterior", "probability": 0.975, "prior": {"family": "sceptical", "handicap": "calibrate"}}
    design = {
        "alpha": 0.05,
        "sides": 2,
        "alternative": 0.7,
        "timing": [0.2, 0.4, 0.6, 0.8, 1],
        "efficacy": rule,
        "allocation": allocation,
    }
    found = results_json("design", write_trial(tmp_path, design=design))["design"]
    assert (found["alpha"], found["power"]) == approx((0.05, 0.9), abs=1e-6)
    assert found["handicap"] == approx(0.2712 * 4 * allocation / (1 + allocation) ** 2, abs=1e-4)


@pytest.mark.parametrize(
    "rules",
    [
        {
            "efficacy": {"rule": "haybittle_peto", "z": 3},
            "futility": {"rule": "conditional_power", "probability": 0.1, "at": [2]},
        },
        {"efficacy": {"rule": "fixed", "z": [4, 3, 2]}, "futility": {"rule": "fixed", "z": [0, 0.5], "binding": True}},
        {"futility": {"rule": "predictive", "probability": 0.1, "prior": {"family": "enthusiastic"}}},
        {
            "efficacy": OBF | {"at": [2, "final"]},
            "futility": {"rule": "posterior", "probability": 0.3, "prior": {"family": "reference"}},
        },
    ],
)
def test_each_rule_is_reached_from_a_trial_file(tmp_path, rules):
    looks = [{"estimate": 0.95, "size": 90}, {"estimate": 1.2, "size": 260}]
    trial = write_trial(tmp_path, design={"alternative": 0.7, "timing": [0.3, 0.7, 1], **rules}, looks=looks)
    assert report("design", trial).values["design"]["power"] == approx(0.9)
    assert "The futility boundary is crossed" in words_of(report("interim", trial).summary)


def test_a_recorded_size_governs_the_boundary(tmp_path):
    arms = {"control": {"events": 60, "exposure": 99}, "treatment": {"events": 50, "exposure": 99}}
    trial = write_trial(
        tmp_path, design={"size": 200, "timing": [0.5, 1], "efficacy": OBF}, looks=[arms | {"size": 100}]
    )
    results = results_json("interim", trial)["results"]
    assert (results["size"], results["boundaries"][0]["efficacy_z"]) == (110, approx(2.962588, abs=1e-6))


def test_an_impossible_design_is_bad_input(tmp_path):
    rules = {"efficacy": {"rule": "fixed", "z": [2.5, 2]}, "futility": {"rule": "fixed", "z": [2.6]}}
    with pytest.raises(InputError, match=r"trial\.yaml:\d+: design: the boundaries meet at look 1"):
        check(write_trial(tmp_path, design={"size": 200, "timing": [0.5, 1], **rules}))


def test_nothing_is_left_to_spend_after_the_planned_size(tmp_path):
    looks = [
        {"estimate": 0.8, "size": 150},
        {"estimate": 0.85, "size": 300},
        {"estimate": 0.78, "size": 330, "final": True},
    ]
    document = undrawn(
        "final", write_trial(tmp_path, design={"size": 300, "timing": [0.5, 1], "efficacy": OBF}, looks=looks)
    )
    assert document.values["results"]["crossed"] is None
    assert "No error was left to spend" in words_of(document.summary)


def test_going_on_through_a_binding_boundary_is_said_on_the_summary(tmp_path):
    design = {"size": 300, "timing": [0.5, 1], "efficacy": OBF, "futility": OBF | {"binding": True}}
    looks = [{"estimate": 1.2, "size": 150}, {"estimate": 0.7, "size": 300, "final": True}]
    looks[1]["answered"] = {"result-jumped": "It is as reported."}
    assert "no longer controlled" in words_of(
        undrawn("final", write_trial(tmp_path, design=design, looks=looks)).summary
    )


@pytest.mark.parametrize(("events", "expected"), [(3, [0.1, 0.033, 0.297]), (0, [None, 0, 0.125])])
def test_a_first_look_stop_gives_the_score_interval(tmp_path, events, expected):
    look = {"control": {"events": 30, "n": 130}, "treatment": {"events": events, "n": 130}, "decision": "stop"}
    design, endpoint = {"size": 520, "timing": [0.5, 1], "efficacy": OBF}, BASE["endpoint"] | {"measure": "risk_ratio"}
    adjusted = report("final", write_trial(tmp_path, design=design, endpoint=endpoint, looks=[look])).values["results"][
        "adjusted"
    ]
    assert [adjusted["median_unbiased"], *adjusted["ci"]] == approx(expected, abs=0.001)
