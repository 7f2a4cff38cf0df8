"""Shrunken subgroups, against sums on a grid that use none of the package's algebra."""

import numpy as np
import pytest
from scipy.stats import binom, norm
from support import PARAMS, schema_faults, text_of, undrawn, write_trial

from reportgen.stats.bayes import Normal, shrink_levels

EFFECTS = np.linspace(-4, 4, 401)
REGIONS = {"North": (0.7, 0.1), "South": (0.8, 0.2), "West": (1.4, 0.25)}


def on_a_grid(likelihoods, scale):
    """The median ratio, and the chance of one below 1, in the last level."""
    density = 0
    for spread in (np.arange(40) + 0.5) * scale / 8:
        kernel = norm.pdf(EFFECTS[:, None], EFFECTS, spread)
        kernel /= kernel[200].sum()
        others = np.prod([kernel @ each for each in likelihoods[:-1]], axis=0)
        density += norm.pdf(spread, 0, scale) * (others @ kernel) * likelihoods[-1]
    below = (density.cumsum() - density / 2) / density.sum()
    return np.exp(np.interp(0.5, below, EFFECTS)), below[200]


def final(tmp_path, look, measure="hazard_ratio", benefit="lower", **blocks):
    endpoint = {"name": "Death", "measure": measure, "benefit": benefit}
    blocks = {"design": {}, "endpoint": endpoint, "looks": [{"final": True, **look}]} | blocks
    document = undrawn("final", write_trial(tmp_path, **blocks))
    assert not schema_faults(document.values)
    return document.values["interpretation"]["subgroups"]["Region"], text_of(document)


def typed(levels):
    subgroups = {name: {"estimate": estimate, "se": se} for name, (estimate, se) in levels.items()}
    return {"estimate": 0.78, "se": 0.085, "subgroups": {"Region": subgroups}}


@pytest.mark.parametrize(
    ("benefit", "stated", "scale"), [("lower", {}, 0.25), ("higher", {"subgroup_spread": 0.1}, 0.1)]
)
def test_the_stray_region_is_drawn_in(tmp_path, benefit, stated, scale):
    found, text = final(tmp_path, typed(REGIONS), benefit=benefit, interpretation=stated)
    median, below = on_a_grid([norm.pdf(EFFECTS, np.log(ratio), se) for ratio, se in REGIONS.values()], scale)
    assert found["levels"]["West"]["median"] == pytest.approx(median, abs=0.002)
    assert found["levels"]["West"]["p_benefit"] == pytest.approx(below if benefit == "lower" else 1 - below, abs=0.002)
    assert "moves most is “Region: West”" in text


def test_a_level_with_no_events_in_an_arm_has_an_answer(tmp_path):
    def arms(treated, controls, n):
        return {"treatment": {"events": treated, "n": n}, "control": {"events": controls, "n": n}}

    levels = {"North": arms(60, 80, 400), "None": arms(0, 0, 20), "West": arms(0, 6, 40)}
    found, _ = final(tmp_path, arms(60, 86, 460) | {"subgroups": {"Region": levels}}, "risk_ratio")
    risks = np.linspace(0.001, 0.5, 500)[:, None]
    west = (binom.pmf(6, 40, risks) * binom.pmf(0, 40, np.minimum(risks * np.exp(EFFECTS), 1))).max(axis=0)
    north = norm.pdf(EFFECTS, np.log(0.75), np.sqrt(1 / 60 + 1 / 80 - 2 / 400))
    assert found["levels"]["West"]["median"] == pytest.approx(on_a_grid([north, west], 0.25)[0], abs=0.03)
    low, high = found["levels"]["None"]["interval"]
    assert low < found["levels"]["North"]["interval"][0] < found["levels"]["North"]["interval"][1] < high


def test_patients_are_shrunken_with_half_the_alternative_as_the_scale():
    values = undrawn("interim", PARAMS / "cgd.yaml").values
    found = values["interpretation"]["subgroups"]["sex"]
    raw = [level["estimate"] for level in values["results"]["subgroups"]["sex"]["levels"].values()]
    assert found["spread"] == pytest.approx(abs(np.log(0.4)) / 2)
    assert np.ptp([level["median"] for level in found["levels"].values()]) < np.ptp(raw)


def test_a_single_level_keeps_its_own_estimate():
    (only,) = shrink_levels([Normal(0.3, 0.1)], 0.25)
    assert only.interval() == pytest.approx(Normal(0.3, 0.1).interval())
