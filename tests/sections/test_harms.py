"""Chances of harm: on safety endpoints, and for adverse events under the hierarchical model."""

import math
import runpy

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats
from support import ROOT, words_of, write_trial

from reportgen.render.document import document_of
from reportgen.sections import interpretation, load_final, load_interim
from reportgen.stats.bayes import APART, shrink


def shown(section, trial, load=load_interim):
    """A section's words, and the Interpretation's part of results.json."""
    analysis, beliefs = load(trial)
    values = document_of(interpretation.summary(analysis, beliefs)).values["interpretation"]
    return words_of(document_of(section(analysis, beliefs)).items()), values


@pytest.mark.parametrize("counts", [(7, 0), (0, 3), (18, 22), (30, 12), (40, 59)])
def test_a_term_alone_agrees_with_quadrature(counts):
    def density(effect):
        chance = stats.nchypergeom_fisher.pmf(counts[0], 100, 40, sum(counts), math.exp(effect))
        return chance * math.exp(-0.5 * (effect / 2.5) ** 2)

    grid = np.linspace(0, 11, 89)
    above, below = (integrate.simpson([density(sign * effect) for effect in grid], x=grid) for sign in (1, -1))
    alone, _ = shrink(np.array([counts]), (40, 60), np.array([0]))
    assert alone.raised[0] == approx(above / (above + below), abs=1e-3)


def test_the_model_agrees_with_weighted_draws_from_its_prior():
    rng, draws = np.random.default_rng(1), 200_000
    counts, system = np.array([[5, 1], [3, 0], [1, 2]]), np.array([0, 0, 1])
    affected = rng.random((draws, 2)) < rng.random((draws, 1))
    follows = rng.random((draws, 3)) < (affected * rng.choice([0.25, 0.5, 0.75, 1], (draws, 2)))[:, system]
    effects = follows * rng.normal(rng.normal(0, 1, (draws, 2))[:, system], 0.5)
    effects = np.where(rng.random((draws, 3)) < APART, rng.normal(0, 2.5, (draws, 3)), effects)
    # In arms this large, the split of a term's patients is binomial.
    weights = np.exp((counts[:, 0] * effects - counts.sum(axis=1) * np.logaddexp(0, effects)).sum(axis=1))
    _, together = shrink(counts, (10**6, 10**6), system)
    for found, drawn in ((together.raised, effects > 0), (together.doubled, effects > math.log(2))):
        assert found == approx(np.average(drawn, axis=0, weights=weights), abs=0.01)
    assert together.mean == approx(np.average(effects, axis=0, weights=weights), abs=0.03)


def test_swapping_the_arms_mirrors_the_effects_even_at_extremes():
    counts, system = np.array([[900, 0], [900, 300], [0, 1], [4, 9]]), np.array([0, 0, 1, 1])
    first, second = shrink(counts, (900, 300), system)[1], shrink(counts[:, ::-1], (300, 900), system)[1]
    assert first.mean == approx(-second.mean)
    assert first.doubled[0] == approx(1)


def test_its_chances_are_calibrated_and_luck_is_seldom_believed():
    simulation = runpy.run_path(str(ROOT / "benchmarks" / "shrinkage.py"))
    found = [(true > 0, fit.raised) for _, true, _, fit in simulation["trials"](simulation["as_modelled"], 20)]
    raised, chance = map(np.concatenate, zip(*found, strict=True))
    for low, high in ((0, 0.2), (0.2, 0.8), (0.8, 1.01)):
        inside = (low <= chance) & (chance < high)
        assert raised[inside].mean() == approx(chance[inside].mean(), abs=0.05)
    by_luck = list(simulation["trials"](simulation["nothing"], 10))
    assert sum((alone.raised > 0.975).sum() for *_, alone, _ in by_luck) > 30
    assert sum((together.raised > 0.5).sum() for *_, together in by_luck) < 5


def test_an_isolated_harm_among_hundreds_of_quiet_terms_is_not_explained_away(tmp_path):
    # Patients 0 to 6 were randomised to control, and had the treatment.
    subjects = [f"{at},{'New' if at >= 100 else 'Old'},{'New' if at >= 107 or at < 7 else 'Old'}" for at in range(200)]
    events = [f"{at},Liver injury,S0" for at in range(7)]
    events += [f"{first + at},T{term},S{term % 15}" for term in range(300) for first in (10, 110) for at in range(3)]
    (tmp_path / "s.csv").write_text("\n".join(["id,arm,had", *subjects]))
    (tmp_path / "e.csv").write_text("\n".join(["id,term,system", *events]))
    arms = {"control": "Old", "treatment": "New"}
    data = {
        "subjects": {"file": "s.csv", "id": "id", "arm": "arm", "arms": arms, "received": "had"},
        "adverse_events": {"file": "e.csv", "term": "term", "body_system": "system"},
    }
    trial = write_trial(tmp_path, data=data, looks=[{"estimate": 0.8, "size": 50, "final": True}])
    words, values = shown(interpretation.events_in_proportion, trial, load_final)
    first, second, *_ = values["adverse_events"]["treatment"]
    assert (first["term"], first["p_raised"] > 0.5, second["p_raised"] < 0.05) == ("Liver injury", True, True)
    assert "“Liver injury” (7 patients against 0) point to a large harm from New" in words


def with_safety_endpoint(folder, endpoint, result, beliefs=None, design=None):
    spec = {"name": "Bleeding", "role": "safety", **endpoint} | ({"design": design} if design else {})
    looks = [{"estimate": 0.8, "size": 50, "endpoints": {"bleed": result}}]
    return write_trial(
        folder, endpoints={"bleed": spec}, looks=looks, interpretation={"endpoints": {"bleed": beliefs or {}}}
    )


@pytest.mark.parametrize(
    ("measure", "benefit", "estimate", "thresholds", "amounts", "design"),
    [
        ("risk_ratio", "lower", 2, [], [1.5], None),
        ("odds_ratio", "higher", 0.5, [], [1 / 1.5], None),
        ("hazard_ratio", "lower", 1.2, [3, 0.8, 2], [2, 3], {"null_value": 1.3}),
        ("risk_difference", "lower", 0.05, [], [0.02], None),
        ("mean_difference", "higher", -0.3, [-0.5], [-0.5], None),
        ("mean_difference", "lower", 0.3, [], [], None),
    ],
)
def test_the_chance_of_harm_on_any_measure(tmp_path, measure, benefit, estimate, thresholds, amounts, design):
    endpoint, result = {"measure": measure, "benefit": benefit}, {"estimate": estimate, "se": 0.3}
    trial = with_safety_endpoint(tmp_path, endpoint, result, {"thresholds": thresholds}, design)
    words, values = shown(interpretation.chances_of_harm, trial)
    scale = math.log if "ratio" in measure else float
    posterior = stats.norm(scale(estimate), 0.3)
    worse = posterior.sf if benefit == "lower" else posterior.cdf
    found = values["comparisons"]["bleed"]["treatment"]["harm"]["reference"]
    assert found["p_worse"] == approx(worse(0))
    assert found["beyond"] == [approx({"value": each, "p_worse": worse(scale(each))}) for each in amounts]
    assert ("default" in words) == bool(amounts and not thresholds)


def test_no_posterior_is_not_left_to_read_as_no_harm(tmp_path):
    counts = {"control": {"events": 0, "n": 100}, "treatment": {"events": 7, "n": 100}}
    trial = with_safety_endpoint(tmp_path, {"measure": "odds_ratio", "benefit": "lower"}, counts)
    assert "which is no reassurance" in shown(interpretation.chances_of_harm, trial)[0]
