"""What the simulation of whole trials found, and that it still agrees with `analyse`."""

import importlib
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from reportgen.stats.estimation import Arm, compare_proportions, count_score, effect_where


@pytest.mark.parametrize("ratio", [0.05, 0.2, 1, 4])
def test_matched_counts_with_the_poisson_spread_give_the_binomial_test(ratio):
    """Each pair has one event, on treatment as often as the ratio says, so there is no overdispersion to allow for."""
    on_treatment, pairs = round(210 * ratio / (1 + ratio)), 210
    first = np.arange(pairs) < on_treatment
    count, treated = np.column_stack([first, ~first]).ravel().astype(float), np.tile([True, False], pairs)
    score = count_score(count, np.ones(2 * pairs), treated, np.repeat(np.arange(pairs), 2))
    for effect in (math.log(ratio), math.log(ratio) + 0.5):
        share = 1 / (1 + math.exp(-effect))
        variance = pairs * share * (1 - share)
        assert score(effect) == approx(((on_treatment - pairs * share) / math.sqrt(variance), variance), abs=1e-9)


@pytest.mark.parametrize(("ratio", "block"), [(0.2, 2), (5, 2), (0.2, 3)])
def test_the_robust_count_score_has_unit_variance_in_small_strata(ratio, block):
    rng, blocks = np.random.default_rng(block), 100
    treated, strata = np.tile(np.arange(block) > 0, blocks), np.repeat(np.arange(blocks), block)
    exposure = rng.uniform(0.5, 1.5, len(strata))
    means = 3 * exposure * ratio**treated * rng.gamma(2, 0.5, (1500, len(strata)))
    z = [count_score(count, exposure, treated, strata)(math.log(ratio))[0] for count in rng.poisson(means)]
    assert np.std(z) == approx(1, abs=0.06)


def test_a_stratum_with_one_patient_adds_nothing_to_the_count_score():
    count, treated = np.array([3.0, 0, 5, 2, 7]), np.array([True, False, False, True, True])
    exposure, strata = np.array([1, 2, 1.5, 1, 1]), np.array([0, 0, 1, 1, 2])
    without = count_score(count[:4], exposure[:4], treated[:4], strata[:4])(0.3)
    assert count_score(count, exposure, treated, strata)(0.3) == approx(without)


@pytest.mark.parametrize("measure", ["odds_ratio", "rate_ratio", "proportion"])
def test_the_simulation_agrees_with_analyse(monkeypatch, tmp_path, measure):
    """`simulate` raises if its first trials differ from those analysed from files."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    benchmark = importlib.import_module("error_rates")
    scenario = next(scenario for scenario in benchmark.SCENARIOS if scenario.measure == measure)
    _, tally = benchmark.simulate(scenario, 2, tmp_path)
    assert sum(tally["adjusted", verdict] for verdict in ("covers", "flatters", "slights")) == 2


@pytest.mark.parametrize(("x0", "x1"), [(20, 19), (19, 20), (0, 1), (1, 0), (20, 3), (20, 0)])
def test_an_odds_ratio_with_an_empty_cell_has_no_finite_root(x0, x1):
    """Rounding once gave the statistic the wrong sign far out, where every patient in an arm had the event."""
    fit = compare_proportions(Arm(20, x0), Arm(20, x1), "odds")
    opposite = compare_proportions(Arm(20, 20 - x0), Arm(20, 20 - x1), "odds")
    for effect in np.linspace(-20, 20, 81):
        assert fit.z_against(effect) * (x1 - x0) > 0
        assert fit.z_against(effect) == approx(-opposite.z_against(-effect), rel=1e-3)
    assert effect_where(fit, 0.0, 0.0) == math.copysign(math.inf, x1 - x0)
