"""Graphs, sequential p-values and Dunnett's boundaries, against closed tests, scipy and simulation."""

import math
import runpy
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pytest
from pytest import approx
from scipy.stats import multivariate_normal, norm
from statsmodels.stats.multitest import multipletests
from support import ROOT

from reportgen.errors import DesignError
from reportgen.stats.multiplicity import Graph, dunnett_design, sequential_p_values
from reportgen.stats.sequential import Fixed, HaybittlePeto, Spending, StoppingRule, Unified, solve_design

NAMES = list("abcde")
RULES = [Spending(), Spending("pocock", at=[2]), Unified(0.75), HaybittlePeto(3.4, adjust_final=True)]


def random_graph(rng):
    passes = {a: dict(zip([b for b in NAMES if b != a], rng.dirichlet([0.4] * 5), strict=False)) for a in NAMES}
    return Graph(dict(zip(NAMES, [*rng.dirichlet([1] * 3), 0, 0], strict=True)), passes)


def absorbed(graph, members):
    """Where alpha ends up if it wanders along the edges until it meets a member: a Markov chain, solved outright."""
    moves = np.array([[0 if a in members else graph.passes[a].get(b, 0) for b in NAMES] for a in NAMES])
    visits = np.linalg.solve(np.eye(len(NAMES)) - moves.T, [graph.weights[name] for name in NAMES])
    return {name: visits[NAMES.index(name)] for name in members}


@pytest.mark.parametrize("seed", range(8))
def test_a_graph_is_the_closed_test_of_weighted_bonferroni_tests(seed):
    rng = np.random.default_rng(seed)
    graph, p = random_graph(rng), dict(zip(NAMES, 10 ** rng.uniform(-4, -1.3, 5), strict=True))
    subsets = [members for size in range(1, 6) for members in combinations(NAMES, size)]
    local = {
        members: 1 / max(w / p[name] + 1e-99 for name, w in absorbed(graph, members).items()) for members in subsets
    }
    for name, verdict in graph.test([p]).items():
        closed = min(max(value for members, value in local.items() if name in members), 1)
        assert verdict.adjusted_p == approx(closed)
        assert verdict.rejected == (closed <= 0.025) == (verdict.sequential_p <= verdict.alpha)
        assert graph.most_weight(name) == approx(absorbed(graph, [name])[name])


def test_the_order_of_rejection_does_not_matter():
    graph = random_graph(np.random.default_rng(0))
    for order in permutations("abd"):
        assert graph.without(*order).weights == approx(absorbed(graph, "ce"))


def test_holm_and_a_fixed_sequence():
    p = dict(zip(NAMES, [0.011, 0.002, 0.4, 0.011, 0.03], strict=True))
    holm = multipletests(list(p.values()), method="holm")[1]
    assert list(Graph.holm(NAMES).adjusted_p_values(p).values()) == approx(holm)
    assert list(Graph.fixed_sequence(NAMES).adjusted_p_values(p).values()) == [0.011, 0.011, 0.4, 0.4, 0.4]


def test_a_closed_loop_keeps_its_alpha_from_the_rest():
    graph = Graph({"a": 0.5, "c": 0.5}, {"a": {"b": 1}, "b": {"a": 1}, "c": {"a": 1}})
    assert graph.without("a", "b").weights == {"c": 0.5}


def test_an_earlier_look_counts_when_alpha_arrives_later():
    looks = [{"a": 0.2, "b": 0.001}, {"a": 0.01}]
    graph = Graph.fixed_sequence(["a", "b"])
    waiting, later = graph.test(looks[:1])["b"], graph.test(looks)["b"]
    assert (waiting.alpha, waiting.rejected, waiting.adjusted_p) == (0, False, 0.2)
    assert (later.alpha, later.rejected_at, later.sequential_p) == (0.025, 2, 0.001)


@pytest.mark.parametrize(
    ("weights", "passes"), [({"a": 0.6, "b": 0.5}, {}), ({"a": -0.1}, {}), ({"a": 1}, {"a": {"a": 1}})]
)
def test_an_impossible_graph_is_refused(weights, passes):
    with pytest.raises(DesignError):
        Graph(weights, passes)


def test_the_first_sequential_p_value_inverts_the_spending_function():
    expected = 2 * norm.sf(norm.isf(norm.sf(2.8) / 2) * math.sqrt(0.4))
    rule = StoppingRule([0.5, 0.7, 1], Spending())
    assert sequential_p_values(rule, [0.4, 0.6, 0.8], [2.8, None, -1]) == approx([expected] * 3)
    assert sequential_p_values(rule, [0.1], [2.8], spent_by=[0.4]) == approx([expected])


@pytest.mark.parametrize("efficacy", RULES)
def test_a_z_on_the_boundary_has_the_designs_alpha_as_its_sequential_p_value(efficacy):
    rule, held = StoppingRule([0.3, 0.6, 1], efficacy), [0.35, 0.7, 1.04]
    bounds = solve_design(replace(rule, alpha=0.007), information=1).at_looks(held, final=True).efficacy
    assert sequential_p_values(rule, held, [0.5, 1, bounds[2]], final=True)[-1] == approx(0.007, rel=1e-5)


def test_sequential_p_values_at_the_extremes():
    rule = StoppingRule([0.5, 1], Spending())
    assert sequential_p_values(rule, [0, 0.5], [None, -3]) == [1, 1]
    assert 0 < sequential_p_values(rule, [0.5], [60])[0] < 1e-100
    assert sequential_p_values(StoppingRule(), [0.5, 1], [5, 1], final=True) == approx([1, norm.sf(1)])
    with pytest.raises(DesignError, match="does not depend on alpha"):
        sequential_p_values(StoppingRule([1], Fixed([2])), [1], [3])


@pytest.mark.parametrize(
    ("rule", "arms", "expected"),
    [(StoppingRule([0.5, 1], Spending()), 2, [3.162528, 2.221301]), (StoppingRule(), 3, [2.348976])],
)
def test_dunnetts_boundaries_against_mvtnorm(rule, arms, expected):
    assert dunnett_design(rule, arms=arms, information=1).boundaries.efficacy == approx(expected, abs=2e-6)


@pytest.mark.parametrize(("efficacy", "allocation"), list(zip(RULES, [1, 0.5, 2, 1], strict=True)))
def test_dunnetts_boundaries_spend_alpha_at_unplanned_looks(efficacy, allocation):
    rule = StoppingRule([0.3, 0.6, 1], efficacy, Spending(), alpha=0.05, sides=2)
    design, held = dunnett_design(rule, 0.3, arms=2, allocation=allocation), np.array([0.35, 0.7, 1.04])
    bounds = design.at_looks(held, final=True)
    shared = allocation / (1 + allocation)
    over_looks = np.sqrt(np.minimum.outer(held, held) / np.maximum.outer(held, held))
    normal = multivariate_normal(cov=np.kron([[1, shared], [shared, 1]], over_looks), seed=1, abseps=2e-5)
    assert 1 - normal.cdf(np.tile(bounds.efficacy, 2)) == approx(0.025, abs=5e-5)
    assert (design.alpha, design.power) == approx((0.05, 0.9))
    assert bounds.harm == approx(-bounds.efficacy)
    assert design.at_looks(held[:2]).efficacy == approx(bounds.efficacy[:2], abs=1e-5)
    found = design.p_values(held, [0, 1, bounds.efficacy[2]], final=True)
    assert found == approx((design.alpha_for_one, 0.025), rel=1e-4)


@pytest.mark.parametrize("held", [[0.02, 0.3, 0.6, 0.8, 1], [0.5, 0.51, 1]])
def test_one_arm_has_the_ordinary_boundaries(held):
    rule = StoppingRule(held, Spending())
    ordinary = solve_design(rule, information=1).boundaries.efficacy
    assert dunnett_design(rule, arms=1, information=1).boundaries.efficacy == approx(ordinary, abs=2e-5)


def test_twelve_arms_at_ten_looks_by_simulation():
    times, rng = np.arange(1, 11) / 10, np.random.default_rng(3)
    design = dunnett_design(StoppingRule(times, Spending("pocock"), alpha=0.2), arms=12, information=1)
    sums = rng.standard_normal((40_000, 13, 10), np.float32).cumsum(axis=2)
    z = (sums[:, 1:].max(axis=1) - sums[:, 0]) / np.sqrt(20 * times)
    crossed = np.maximum.accumulate(z >= design.boundaries.efficacy, axis=1).mean(axis=0)
    assert crossed == approx(0.2 * np.log1p((math.e - 1) * times), abs=0.005)


def test_dunnetts_size_with_one_look():
    design = dunnett_design(StoppingRule(), 0.25, arms=3, power=0.8)
    assert design.information == approx(((2.348976 + norm.ppf(0.8)) / 0.25) ** 2, rel=1e-6)
    assert (design.inflation, design.alpha_for_one) == approx((1, norm.sf(2.348976)), rel=1e-5)
    assert design.p_values([1], [0], final=True) == approx((0.5, 0.75))
    assert design.p_values([1], [None], final=True) == design.p_values([0.5], [9], final=False) == (1, 1)


@pytest.mark.parametrize(
    ("rule", "options", "cause"),
    [
        (StoppingRule(), {"arms": 51}, "1 to 50 treatments"),
        (StoppingRule(), {"arms": 2, "allocation": 30}, "allocation"),
        (StoppingRule([0.5, 1], futility=Spending(), binding=True), {"arms": 2}, "binding"),
        (StoppingRule([0.3, 0.6, 1], HaybittlePeto(2.8, True)), {"arms": 10}, "spend all of alpha"),
    ],
)
def test_what_dunnett_cannot_do_is_refused(rule, options, cause):
    with pytest.raises(DesignError, match=cause):
        dunnett_design(rule, information=1, **options)


def test_every_procedure_holds_the_familywise_error():
    trials = 8_000
    found = dict(runpy.run_path(str(ROOT / "benchmarks" / "familywise.py"))["errors"](trials, correlation=0.5))
    margin = 3 * math.sqrt(0.025 * 0.975 / trials)
    assert max(error for errors in found.values() for error in errors.values()) < 0.025 + margin
    # Where theory says that all of alpha is used, it is.
    exact = found["Fixed sequence"]["No effect"], found["Dunnett"]["No effect"], found["Holm"]["Three effects"]
    assert exact == approx([0.025] * 3, abs=margin)
