"""The worked examples of Spiegelhalter, Freedman and Parmar (1994), from trial file to results."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats
from support import PARAMS, results_json

from reportgen.stats.bayes import Equivalence, Normal


def priors(kind, name):
    return results_json(kind, PARAMS / f"{name}.yaml")["interpretation"]["priors"]


def test_neutron_therapy():
    clinical = priors("interim", "neutron")["clinical"]
    assert [clinical["before"][f"p_{zone}"] for zone in ("inferior", "equivalent", "superior")] == approx(
        [0.28, 0.46, 0.26], abs=0.005
    )
    assert clinical["p_superior"] == approx(0.004, abs=0.0005)
    assert clinical["conflict_p"] == approx(2 * stats.norm.sf((0.416 + 0.169) / np.sqrt(4 / 48 + 4 / 59)), abs=1e-4)


def test_levamisole_table_2():
    sceptical = priors("interim", "levamisole")["sceptical"]
    printed = {
        "bayesian": [0, 0.004, 0.407, 0.590, 0],
        "mixed": [0, 0.001, 0.256, 0.737, 0.006],
        "likelihood": [0, 0, 0.091, 0.845, 0.064],
    }
    for mode, row in printed.items():
        assert [sceptical["prediction"][mode][position] for position in "ABCDE"] == approx(row, abs=0.001)
    assert (sceptical["position"], sceptical["p_inferior"]) == ("D", approx(0.015, abs=0.0005))


def test_misonidazole_table_3():
    document = results_json("final", PARAMS / "misonidazole.yaml")["interpretation"]
    # From the table's own inputs: its enthusiastic 0.088 and 0.016 do not quite follow from them.
    for prior, (centre, weight) in zip(document["priors"].values(), [(0, 0), (0, 73 / 4), (0.38, 73 / 4)], strict=True):
        precision = weight + 0.193**-2
        mean = (centre * weight - 0.108 / 0.193**2) / precision
        assert -np.log(prior["median"]) == approx(mean, abs=1e-4)
        assert prior["p_superior"] == approx(stats.norm.sf(0.414, mean, precision**-0.5), abs=2e-5)
    assert document["opposing"] == {"prior": "enthusiastic", "convinced": True}


def test_chart_assurance_against_quadrature():
    clinical, prior = priors("design", "chart")["clinical"], stats.norm(-np.log(0.72615), 2 / np.sqrt(77))

    def weighted_power(effect):
        return prior.pdf(effect) * stats.norm.cdf(effect * np.sqrt(218) / 2 - stats.norm.isf(0.025))

    superior = -np.log(0.6839)
    assert clinical["assurance"] == approx(integrate.quad(weighted_power, -3, 3)[0], abs=1e-8)
    assert clinical["assurance_if_superior"] == approx(
        integrate.quad(weighted_power, superior, 3)[0] / prior.sf(superior), abs=1e-8
    )


def test_half_way_with_z_of_one():
    now = Normal(1, 1)
    assert Equivalence().final_position(now, now, 1)["E"] == approx(0.293, abs=0.0005)


@pytest.mark.parametrize("limits", [(0, 0.1), (-0.5, 0.5), (0, 0)])
def test_final_position_against_simulation(limits):
    rng, now, zone = np.random.default_rng(1), Normal(0.15, 0.3), Equivalence(*limits)
    estimates = rng.normal(rng.normal(0.15, 0.3, 20_000), 0.2)
    seen = [zone.position(now.update(estimate, 0.2).interval()) for estimate in estimates]
    for position, chance in zone.final_position(now, now, 0.2).items():
        assert seen.count(position) / 20_000 == approx(chance, abs=0.012)
