"""Posteriors as differences in risk, and the stock priors."""

import math

import numpy as np
import pytest
from scipy import stats
from support import BASE, PARAMS, fenced, on_the_page, schema_faults, text_of, undrawn, write_trial

from reportgen.analysis.beliefs import in_patients
from reportgen.errors import InputError
from reportgen.results_json.interpretation import interpretation_values
from reportgen.sections import load_design, load_final, load_interim

FLAT = {"reference": {"family": "reference"}}
TYPICAL = {"priors": {"typical": {"family": "typical_trial"}}}


def binary(folder, control=(57, 125), treatment=(44, 124), measure="risk_ratio", benefit="lower", design=None, **keys):
    arms = {"control": control, "treatment": treatment}
    look = {arm: {"events": events, "n": n} for arm, (events, n) in arms.items()} | {"final": True}
    endpoint = BASE["endpoint"] | {"measure": measure, "benefit": benefit}
    return write_trial(
        folder, endpoint=endpoint, design=design or {}, looks=[look], interpretation={"priors": FLAT} | keys
    )


def priors_of(path):
    return interpretation_values(*load_final(path))["priors"]


@pytest.mark.parametrize("benefit", ["lower", "higher"])
@pytest.mark.parametrize("design", [{}, {"null_value": 1.2}])
def test_a_typed_risk_carries_the_quantiles_whatever_the_direction_or_margin(tmp_path, benefit, design):
    path = binary(tmp_path, benefit=benefit, design=design, absolute={"control_risk": 0.4, "gains": [0.05, -0.02]})
    found = priors_of(path)["reference"]["absolute"]
    ratio = stats.lognorm(math.sqrt(1 / 44 - 1 / 124 + 1 / 57 - 1 / 125), scale=44 / 124 / (57 / 125))
    assert [found["median"], *found["interval"]] == pytest.approx(0.4 * ratio.ppf([0.5, 0.025, 0.975]) - 0.4)
    gain, harm = (ratio.cdf(0.875), ratio.sf(1.05)) if benefit == "lower" else (ratio.sf(1.125), ratio.cdf(0.95))
    assert (found["gains"][0]["p"], found["gains"][1]["p_worse"]) == pytest.approx((gain, harm))


@pytest.mark.parametrize("measure", ["risk_ratio", "odds_ratio", "risk_difference"])
@pytest.mark.parametrize("events", [(1200, 600), (2700, 2850), (150, 240)])
def test_an_observed_risk_agrees_with_two_betas(tmp_path, measure, events):
    found = priors_of(binary(tmp_path, *((count, 3000) for count in events), measure))["reference"]["absolute"]
    control, treated = (np.random.default_rng(count).beta(count, 3000 - count, 100_000) for count in events)
    expected = np.quantile(treated - control, [0.5, 0.025, 0.975])
    assert [found["median"], *found["interval"]] == pytest.approx(expected, abs=6e-4)
    assert found["number_needed"]["to"] == ("treat" if events[1] < events[0] else "harm")
    assert found["number_needed"]["median"] == pytest.approx(3000 / abs(events[1] - events[0]), abs=1.01)


def test_a_hazard_ratio_gives_a_risk_by_a_time():
    analysis, beliefs = load_final(PARAMS / "colon.yaml")
    found, curves = in_patients(beliefs, analysis.first), analysis.now.absolute
    assert (found.by, found.control_risk) == pytest.approx((curves.by, curves.control))
    expected = 1 - (1 - curves.control) ** analysis.now.natural_estimate - curves.control
    assert next(iter(found.by_view.values())).effect.difference == pytest.approx(expected, abs=0.005)


def test_no_risk_passes_its_limits_and_an_impossible_gain_has_no_chance(tmp_path):
    path = binary(tmp_path, (5, 100), (30, 100), absolute={"control_risk": 0.6, "gains": [0.7, -0.5, -0.1]})
    document = undrawn("final", path)
    found = document.values["interpretation"]["priors"]["reference"]["absolute"]
    assert (found["interval"][1], found["gains"][0]["p"], found["gains"][1]["p_worse"]) == (0.4, 0, 0)
    assert "a gain of 70 in 100 is impossible" in on_the_page(document)
    assert "The chance of a harm of at least 10 in 100 is >99.9%" in on_the_page(document)
    assert schema_faults(document.values) == []


@pytest.mark.parametrize("arms", [((1, 40), (0, 40)), ((0, 40), (9, 40)), ((40, 40), (39, 40))])
def test_extreme_counts_and_lumps_keep_the_side_of_the_ratio(tmp_path, arms):
    normal = {"family": "normal", "centre": 1, "sd": 1}
    parts = [normal | {"weight": 0.5}, {"family": "lump", "centre": 1, "weight": 0.5}]
    priors = {"normal": normal, "lump": {"family": "mixture", "components": parts}}
    for found in priors_of(binary(tmp_path, *arms, priors=priors)).values():
        assert list(np.sign(found["absolute"]["interval"])) == list(np.sign(np.log(found["interval"])))


@pytest.mark.parametrize(
    ("absolute", "message"),
    [({"control_risk": 46}, "0.46 for 46%"), ({"control_risk": 0}, "above 0"), ({"gains": [2]}, "2 in 100")],
)
def test_bad_input_names_its_cause(tmp_path, absolute, message):
    with pytest.raises(InputError, match=message):
        load_final(binary(tmp_path, absolute=absolute))


def test_a_margin_adds_any_benefit_and_a_harmful_threshold_reads_as_harm(tmp_path):
    text = text_of(undrawn("final", binary(tmp_path, design={"null_value": 1.3}, thresholds=[1.1])))
    assert "The chance of any benefit is 94.7%" in text
    assert "Worse than 1.1" in text


def test_a_flat_prior_alone_is_not_repeated_in_the_appendix(tmp_path):
    text = text_of(undrawn("final", binary(tmp_path)))
    assert "The posteriors in full" not in text
    assert "A central estimate is given | Section" in text


def test_the_typical_trial_is_scaled_by_the_final_standard_error(tmp_path):
    def sd(beliefs):
        return beliefs.named("typical").prior.moments()[1]

    spread = math.sqrt(0.32 * 0.61**2 + 0.31 * 1.42**2 + 0.30 * 2.16**2 + 0.07 * 5.64**2)
    looks = [{"estimate": 0.8, "size": 100}, {"estimate": 0.8, "se": 0.11, "size": 400, "final": True}]
    path = write_trial(tmp_path, design={"size": 400}, looks=looks, interpretation=TYPICAL)
    assert sd(load_design(path)[1]) == sd(load_interim(path, 1)[1]) == pytest.approx(0.1 * spread)
    assert sd(load_final(path)[1]) == pytest.approx(0.11 * spread)
    assert "Left out: “Typical”" in on_the_page(undrawn("design", write_trial(tmp_path, interpretation=TYPICAL)))


def test_the_pessimist_mirrors_the_enthusiast_and_earlier_trials_may_share_an_effect(tmp_path):
    trials = {"a": {"estimate": 0.5, "se": 0.2}, "b": {"estimate": 1, "se": 0.2}}
    priors = {family: {"family": family} for family in ("enthusiastic", "pessimistic")}
    priors["pooled"] = {"family": "earlier_trials", "trials": trials, "heterogeneity": 0}
    priors |= {f"flat{index}": {"family": "reference"} for index in range(17)}
    _, beliefs = load_design(write_trial(tmp_path, design={"alternative": 0.7}, interpretation={"priors": priors}))
    hopeful, gloomy, pooled = (opinion.prior.moments() for opinion in beliefs.opinions[:3])
    assert gloomy == (-hopeful[0], hopeful[1])
    assert pooled == pytest.approx((math.log(2) / 2, 0.2 / math.sqrt(2)))


def test_the_manual_gets_the_table_from_an_abstract_in_fifteen_lines(tmp_path):
    source = fenced("examples.md", "yaml")[-1]
    (tmp_path / "trial.yaml").write_text(source)
    assert len(source.splitlines()) <= 15
    assert "Any | 2 or more | 5 or more | 10 or more" in text_of(undrawn("final", tmp_path / "trial.yaml"))
