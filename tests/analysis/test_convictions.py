"""Who is convinced, against the conjugate formula; and that the pages and results.json share one computation."""

import math
from statistics import NormalDist
from unittest import mock

import pytest
from support import BASE, results_json, write_trial

from reportgen.analysis.beliefs import (
    _predictions,
    convictions,
    doubts_at_boundary,
    opposition,
    with_beliefs,
)
from reportgen.results_json.interpretation import interpretation_values
from reportgen.sections import load_design, load_interim

SE, SCEPTICAL_SD = 0.1, 0.1
PRIORS = {"reference": {"family": "reference"}, "doubter": {"family": "normal", "centre": 1, "sd": SCEPTICAL_SD}}


def at_z(folder, z, design=None, **interpretation):
    """A look whose hazard ratio lies z standard errors from 1, on the side of benefit."""
    path = write_trial(
        folder,
        design={"size": 800} | (design or {}),
        looks=[{"estimate": math.exp(-z * SE), "se": SE, "size": 400}],
        interpretation={"priors": PRIORS} | interpretation,
    )
    return load_interim(path)


def names(views):
    return [view.opinion.name for view in views]


# The doubter weighs as much as the data, so its posterior z is z / sqrt(2), and it needs z = 2.772.
@pytest.mark.parametrize(
    ("z", "expected"),
    [
        (1.95, {None: ["reference", "doubter"]}),
        (1.97, {"success": ["reference"], None: ["doubter"]}),
        (2.76, {"success": ["reference"], None: ["doubter"]}),
        (2.78, {"success": ["reference", "doubter"]}),
        (-2.0, {"failure": ["reference"], None: ["doubter"]}),
        (-2.78, {"failure": ["reference", "doubter"]}),
    ],
)
def test_every_account_of_who_is_convinced_agrees_with_the_formula(tmp_path, z, expected):
    trial, beliefs = at_z(tmp_path, z)
    found = convictions(beliefs, trial.first)
    assert {held: names(views) for held, views in found.by_conviction.items()} == expected
    assert found.trend == ("success" if z > 0 else "failure")

    opposing = opposition(beliefs, trial.first.now)
    assert opposing.view.opinion.name == "doubter"
    assert opposing.is_convinced == (None not in expected)
    assert opposing.chance == pytest.approx(NormalDist().cdf(abs(z) / math.sqrt(2)))

    stored = interpretation_values(trial, beliefs)["priors"]
    assert {name: stored[name]["convinced_of"] for name in stored} == {
        name: held for held, holders in expected.items() for name in holders
    }


def test_the_standard_follows_the_level(tmp_path):
    trial, beliefs = at_z(tmp_path, 1.7, level=0.9)
    assert beliefs.needed == pytest.approx(0.95)
    assert names(convictions(beliefs, trial.first).by_conviction["success"]) == ["reference"]


@pytest.mark.parametrize(("z", "held"), [(0.0, "failure"), (-2.0, "harm"), (4.3, "success"), (2.0, None)])
def test_missing_a_margin_of_superiority_is_not_harm(tmp_path, z, held):
    trial, beliefs = at_z(tmp_path, z, {"null_value": 0.8})
    assert convictions(beliefs, trial.first).views[0].convinced_of == held


def test_the_chance_of_success_is_the_predictive_power(tmp_path):
    trial, beliefs = at_z(tmp_path, 1.5)
    found = convictions(beliefs, trial.first)
    half_way = NormalDist().cdf(1.5 * math.sqrt(2) - NormalDist().inv_cdf(0.975))
    assert found.successes[found.views[0]] == pytest.approx(half_way)


def test_a_result_on_the_boundary_of_a_fixed_design_just_convinces_a_flat_prior(tmp_path):
    path = write_trial(tmp_path, design={"size": 400, "alternative": 0.75}, interpretation={"priors": PRIORS})
    trial, beliefs = load_design(path)
    found = doubts_at_boundary(beliefs)
    assert [opinion.name for opinion in found.doubters] == ["doubter"]
    assert list(found.least.values()) == pytest.approx([0.975, NormalDist().cdf(1.959964 / math.sqrt(2))])
    assert [opinion.name for opinion in convictions(beliefs, trial.first).lacking] == ["reference"]


def two_doses(folder):
    same = {"events": 42, "n": 300}
    return write_trial(
        folder,
        trial=BASE | {"trial": {"id": "t", "title": "T", "control": "P", "treatments": {"low": "Low", "high": "High"}}},
        endpoint={"name": "Death", "measure": "risk_ratio", "benefit": "lower"},
        looks=[{"control": {"events": 50, "n": 300}, "treatments": {"low": same, "high": same}}],
        interpretation={"external": {"other": {"estimate": 0.6, "se": 0.12, "from_look": 1}}},
    )


def test_outside_evidence_enters_the_first_treatment_alone(tmp_path):
    trial, beliefs = load_interim(two_doses(tmp_path))
    low, high = (convictions(own, each) for each, own in with_beliefs(trial.comparisons, beliefs))
    assert (low.outside_evidence, high.outside_evidence) == (["other"], [])
    assert (low.views[0].convinced_of, high.views[0].convinced_of) == ("success", None)

    stored = results_json("interim", two_doses(tmp_path))["interpretation"]
    listed = stored.pop("comparisons")["primary"]
    assert listed["low"] == stored
    assert (listed["low"]["outside_evidence"], listed["high"]["outside_evidence"]) == (["other"], [])


def test_the_pages_and_the_file_share_one_prediction(tmp_path):
    trial, beliefs = at_z(tmp_path, 1.5)
    with mock.patch.object(_predictions, "_success", wraps=_predictions._success) as predicted:
        convictions(beliefs, trial.first)
        interpretation_values(trial, beliefs)
    assert predicted.call_count == len(PRIORS)
