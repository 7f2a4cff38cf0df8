"""A rule with no maximum size."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm
from support import example, meant_for_programmers, on_the_page, results_json, undrawn, write_trial

from reportgen import InputError
from reportgen.trial import load_trial

RULE = {"rule": "fixed", "z": 3}
TWO_SIDED = {"alpha": 0.05, "sides": 2, "efficacy": RULE}


def look(z, se, **more):
    return {"estimate": float(np.exp(-z * se)), "se": se, **more}


def chance_of_crossing(information, upper, sides):
    held = np.array(information, float)
    correlation = np.sqrt(np.minimum.outer(held, held) / np.maximum.outer(held, held))
    lower = -np.array(upper) if sides == 2 else np.full(len(upper), -np.inf)
    return 1 - multivariate_normal(cov=correlation, seed=1, abseps=1e-6).cdf(upper, lower_limit=lower)


@pytest.mark.parametrize(("sides", "sized"), [(1, True), (2, False)])
def test_the_alpha_attained_is_that_of_the_looks_held(sides, sized, tmp_path):
    looks = [look(1, 2 / size**0.5, size=size if sized else None) for size in (100, 150, 900)]
    design = {"alpha": 0.025 * sides, "sides": sides, "efficacy": RULE}
    document = undrawn("interim", write_trial(tmp_path, design=design, looks=looks), look=3)
    results = document.values["results"]
    assert [(each["efficacy_z"], each["harm_z"], each["fraction"]) for each in results["boundaries"]] == [
        (3, -3 if sides == 2 else None, None)
    ] * 3
    expected = chance_of_crossing([100, 150, 900], [3, 3, 3], sides)
    assert results["boundaries"][-1]["alpha_spent"] == pytest.approx(expected, abs=2e-5)
    assert set(results["conditional_power"].values()) == {None}
    assert "the chance of success and the overall chance of a false claim cannot be computed" in on_the_page(document)
    assert not meant_for_programmers(document)


@pytest.mark.parametrize(
    ("z", "final", "crossed"),
    [(2.9, False, None), (3.1, False, "efficacy"), (-3.1, False, "harm"), (2, True, "efficacy")],
)
def test_the_boundaries_are_applied_as_written(z, final, crossed, tmp_path):
    trial = write_trial(tmp_path, design=TWO_SIDED, looks=[look(0, 0.2), look(z, 0.1, final=final)])
    results = results_json("final" if final else "interim", trial)["results"]
    assert results["crossed"] == crossed
    assert results["boundaries"][-1]["efficacy_z"] == pytest.approx(norm.isf(0.025) if final else 3)


def test_an_adjusted_final_test_keeps_alpha(tmp_path):
    design = {"efficacy": {"rule": "haybittle_peto", "z": 2.5, "adjust_final": True}}
    trial = write_trial(tmp_path, design=design, looks=[look(0, 0.2), look(2, 0.1, final=True)])
    final = results_json("final", trial)["results"]["boundaries"][-1]["efficacy_z"]
    assert chance_of_crossing([25, 100], [2.5, final], 1) == pytest.approx(0.025, abs=1e-5)


def test_a_look_with_no_events_spends_nothing(tmp_path):
    trial = example("no-maximum-size")
    trial["looks"][0] = {"control": {"events": 0, "n": 0}, "treatment": {"events": 0, "n": 0}}
    found = results_json("interim", write_trial(tmp_path, trial), look=2)["results"]["boundaries"]
    assert [each["alpha_spent"] for each in found] == pytest.approx([0, 2 * norm.sf(3.5)])


def test_several_endpoints_each_have_the_rule(tmp_path):
    endpoints = {"stroke": {"name": "Stroke", "measure": "hazard_ratio", "benefit": "lower", "role": "primary"}}
    looks = [look(1, 0.2, endpoints={"stroke": look(3.2, 0.3)})]
    trial = write_trial(tmp_path, design=TWO_SIDED, endpoints=endpoints, looks=looks)
    document = undrawn("interim", trial)
    (stroke,) = document.values["results"]["comparisons"]["stroke"].values()
    assert (document.values["results"]["crossed"], stroke["crossed"]) == (None, "efficacy")
    assert "Each interim look Any 3.000 0.0013 Final Any 1.960" in on_the_page(document)


@pytest.mark.parametrize(
    "more",
    [
        {"efficacy": {"rule": "fixed", "z": [3, 2]}},
        {"efficacy": RULE | {"at": [1]}},
        {"futility": {"rule": "fixed", "z": 0}},
        {"harm": RULE},
        {"power": 0.8},
    ],
)
def test_what_needs_a_size_is_refused(more, tmp_path):
    with pytest.raises(InputError, match="no maximum size"):
        load_trial(write_trial(tmp_path, design=TWO_SIDED | more))
