"""The Interpretation of a trial with several endpoints and arms."""

import math

import pytest
from pytest import approx
from scipy.stats import norm
from support import BASE, results_json, undrawn, words_of, write_trial

from reportgen.render.document import document_of
from reportgen.sections import interpretation, load_final, load_interim

RULE = {"efficacy": {"rule": "spending", "function": "obrien_fleming"}, "timing": [0.5, 1]}
DESIGN = RULE | {"alternative": 0.7, "size": 400}
DOUBTER = {"family": "normal", "centre": 1, "size": 120, "source": "A registry", "prespecified": True}
WALK = {"name": "Walking", "measure": "mean_difference", "benefit": "higher"}
WALK_DESIGN = {"alternative": 10, "sd": 40, "size": 500}
WALK_BELIEFS = {
    "equivalence": [0, 5],
    "thresholds": [8],
    "priors": {"flat": {"family": "reference"}, "wary": {"family": "normal", "centre": -2, "sd": 4}},
}
BLEED = {"name": "Bleeding", "measure": "odds_ratio", "benefit": "lower", "role": "safety"}
RELAPSE = {"name": "Relapse", "measure": "hazard_ratio", "benefit": "lower", "role": "primary"}
ARMS = BASE["trial"] | {"treatments": {"low": "Low", "high": "High"}}
del ARMS["treatment"]


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, part in parts for at, leaf in leaves(part, (*path, key)).items()}


def further(trial, load=load_interim):
    loaded = load(trial)
    values = document_of(interpretation.summary(*loaded)).values
    items = list(document_of(interpretation.further_comparisons(*loaded)).items())
    return values["interpretation"]["comparisons"], items


def rows_of(items):
    return [row["cells"] for item in items if item["kind"] == "table" for row in item["rows"]]


@pytest.mark.parametrize("kind", ["design", "interim", "final"])
def test_a_comparison_is_interpreted_as_a_trial_of_its_own(tmp_path, kind):
    walked, final = {"estimate": 9, "se": 5, "size": 250}, {"final": kind == "final"}
    whole = write_trial(
        tmp_path,
        design=DESIGN,
        endpoints={"walk": WALK | {"role": "primary", "design": WALK_DESIGN}},
        looks=[{"estimate": 0.8, "size": 200, "endpoints": {"walk": walked}} | final],
        interpretation={"priors": {"doubter": DOUBTER}, "endpoints": {"walk": WALK_BELIEFS}},
    )
    alone = write_trial(
        tmp_path,
        name="alone.yaml",
        endpoint=WALK,
        design=RULE | WALK_DESIGN,
        looks=[walked | final],
        interpretation=WALK_BELIEFS,
    )
    found = results_json(kind, whole)["interpretation"]
    own, expected = (
        leaves(found["comparisons"]["walk"]["treatment"]),
        leaves(results_json(kind, alone)["interpretation"]),
    )
    assert own == approx(expected)
    assert found["comparisons"]["primary"]["treatment"]["priors"] == found["priors"]
    assert list(found["priors"]) == ["doubter"]


def test_no_prior_is_lent_and_each_arm_has_its_own_posterior(tmp_path):
    results = {"treatments": {"low": {"estimate": 0.9, "se": 0.1}, "high": {"estimate": 1.5, "se": 0.1}}}
    trial = write_trial(
        tmp_path,
        BASE | {"trial": ARMS},
        endpoints={"relapse": RELAPSE},
        looks=[results | {"endpoints": {"relapse": results}, "final": True}],
        interpretation={"equivalence": [0.8, 1], "priors": {"doubter": DOUBTER}},
    )
    values, items = further(trial, load_final)
    assert values["primary"]["high"]["priors"]["doubter"]["median"] == approx(1.5 ** (100 / 130))
    assert values["relapse"]["low"]["equivalence"] == approx([1, 1])
    assert list(values["relapse"]["low"]["priors"]) == ["reference"]
    assert values["relapse"]["low"]["priors"]["reference"]["p_benefit"] == approx(norm.cdf(-math.log(0.9) / 0.1))
    text = words_of(items)
    for said in ("no prior was given", "A registry", "Pre-specified", "not adjusted", "97.5%"):
        assert said in text
    assert [row[-1] for row in rows_of(items) if len(row) > 1] == ["Of harm", "No", "Of harm"]


def in_sequence(folder, hypotheses, death):
    return write_trial(
        folder,
        design=DESIGN | {"multiplicity": {"procedure": "fixed_sequence", "hypotheses": hypotheses}},
        endpoints={"relapse": RELAPSE | {"design": {"size": 400}}},
        looks=[{"estimate": death, "size": 200, "endpoints": {"relapse": {"estimate": 0.8, "size": 200}}}],
    )


def test_the_chance_of_success_waits_for_alpha(tmp_path):
    values, items = further(in_sequence(tmp_path, ["primary", "relapse"], 0.9))
    assert values["relapse"]["treatment"]["priors"]["reference"]["p_success"] is None
    assert "not tested until another hypothesis succeeds" in words_of(items)
    values, items = further(in_sequence(tmp_path, ["primary", "relapse"], 0.5))
    # Half way, under a flat prior; 1.9686 is the tabulated final boundary.
    expected = norm.cdf(math.sqrt(2) * -math.log(0.8) * math.sqrt(50) - 1.9686)
    assert values["relapse"]["treatment"]["priors"]["reference"]["p_success"] == approx(expected, abs=1e-4)
    assert "one-sided alpha of 0.025" in words_of(items)


def test_the_first_comparison_is_named_and_may_hold_no_alpha(tmp_path):
    document = undrawn("interim", in_sequence(tmp_path, ["relapse", "primary"], 0.9))
    assert {prior["p_success"] for prior in document.values["interpretation"]["priors"].values()} == {None}
    text = words_of(document.items())
    for said in ("Relapse: Reference", "For “Relapse”, someone with no prior opinion is not", "Death. The priors"):
        assert said in text
    assert "not tested until another hypothesis succeeds" in text


def test_comparisons_that_are_absent_finished_or_without_an_estimate(tmp_path):
    def counts(events):
        return {"control": {"events": events, "n": 50}, "treatment": {"events": 0, "n": 50}}

    once = {"estimate": 0.8, "size": 200}
    sized = RELAPSE | {"design": {"size": 400}}
    trial = write_trial(
        tmp_path,
        design=DESIGN,
        endpoints={"done": sized, "absent": sized, "never": sized, "bleed": BLEED, "none": BLEED},
        looks=[
            once | {"endpoints": {"done": once | {"final": True}, "absent": once}},
            {"estimate": 0.8, "size": 300, "endpoints": {"bleed": counts(6), "none": counts(0)}},
        ],
    )
    values, items = further(trial)
    flat = {key: found["treatment"]["priors"]["reference"] for key, found in values.items() if key != "primary"}
    assert [key for key in flat if flat[key]["median"]] == ["done", "absent"]
    assert [key for key in flat if flat[key]["p_success"]] == ["absent"]
    assert values["bleed"]["treatment"]["likelihood"] == "exact"
    text = words_of(items)
    for said in ("final analysis was at look 1", "figures are from look 1", "not been analysed", "no proper posterior"):
        assert said in text


def test_a_dropped_arm_has_no_chance_of_success(tmp_path):
    def look(size, *arms):
        return {"treatments": {arm: {"estimate": 0.9, "size": size} for arm in arms}}

    looks = [look(150, "low", "high") | {"dropped": ["low"]}, look(300, "high")]
    document = undrawn("interim", write_trial(tmp_path, BASE | {"trial": ARMS}, design=DESIGN, looks=looks))
    low, high = (document.values["interpretation"]["comparisons"]["primary"][arm]["priors"] for arm in ("low", "high"))
    assert (low["reference"]["p_success"], low["reference"]["prediction"]) == (None, None)
    assert 0 < high["reference"]["p_success"] < 0.5
    assert "dropped after look 1" in words_of(document.items())
