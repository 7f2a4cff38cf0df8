import numpy as np
import pytest
from direct_decision import direct_gains
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, optimize, stats
from support import BASE, PARAMS, example, report, results_json, undrawn, words_of, write_trial

from reportgen import InputError
from reportgen.render.pdf import render_pdf
from reportgen.render.style import Style
from reportgen.stats.bayes import Normal
from reportgen.stats.decision import Prices, solve_policy
from reportgen.trial import load_trial

MARKET, COSTLY = (2, Prices(5000, 2000, 1)), (0.5, Prices(100, 5000, 1))
FLAT = Normal(0, 1)


@pytest.mark.parametrize(("mean", "sd"), [(0.3, 1), (-0.4, 0.2)])
def test_the_gain_of_adopting_against_quadrature(mean, sd):
    belief = stats.norm(mean, sd)
    expected = integrate.quad(lambda x: 5000 * x * belief.pdf(x), 0, np.inf)[0] - 2000 * belief.cdf(0)
    assert MARKET[1].adopting(mean, sd)[0] == approx(expected)


@pytest.mark.parametrize(
    ("problem", "stages", "gain", "fixed", "size", "break_even"),
    [
        (MARKET, 1, 1832.327, 1831.402, 34, 0.9802),
        (MARKET, 3, 1878.708, 1821.592, 11, 0.9958),
        (COSTLY, 1, 17.628, -22.925, 5, 0.7391),
        (COSTLY, 2, 22.354, -43.407, 2, 0.8619),
    ],
)
def test_the_papers_examples(problem, stages, gain, fixed, size, break_even):
    policy = solve_policy(FLAT, *problem, stages)
    assert (policy.expected_net_gain, policy.first_group_size) == (approx(gain, abs=0.002), size)
    assert policy.break_even == approx(break_even, abs=1e-4)
    assert solve_policy(FLAT, *problem, stages, group_size=30).expected_net_gain == approx(fixed, abs=0.002)


@pytest.mark.parametrize(
    ("early", "stage_cost", "cap"), [(False, 0, None), (True, 0, None), (False, 7, 9), (True, 3, 9)]
)
def test_every_option_against_direct_quadrature(early, stage_cost, cap):
    policy = solve_policy(Normal(0.2, 0.7), 1, Prices(300, 900, 1, stage_cost), 3, early_acceptance=early, cap=cap)
    direct = direct_gains(0.2, 0.7, 1, 300, 900, 3, range(1, 19), early=early, stage_cost=stage_cost, cap=cap or 99)
    assert policy.gains(0.2)[:7, 0] == approx(direct[:7], abs=0.05)


def test_a_very_large_best_group_is_found():
    policy = solve_policy(Normal(0.1, 0.2), 2, Prices(1e7, 2.5e6, 1), 1)
    direct = direct_gains(0.1, 0.2, 2, 1e7, 2.5e6, 1, sizes := range(3000, 9000, 100), points=200_001)
    assert policy.first_group_size == approx(sizes[direct.argmax()], rel=0.02)
    assert policy.expected_net_gain == approx(direct.max(), rel=1e-6)


def test_costs_that_dwarf_the_prices_lose_just_the_first_group():
    assert solve_policy(FLAT, 2, Prices(2, 5, 2000), 3).expected_net_gain == approx(-4000, abs=0.1)
    assert solve_policy(FLAT, *COSTLY, 2, group_size=1000).expected_net_gain == approx(-2000, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("problem", [MARKET, COSTLY, (50, Prices(2e9, 5e8, 2e4, 1e6))])
@pytest.mark.parametrize("early", [False, True])
def test_the_gain_holds_on_a_finer_grid_and_in_simulation(problem, early):
    policy, finer = (solve_policy(FLAT, *problem, 3, early_acceptance=early, fineness=by) for by in (1, 2))
    assert policy.expected_net_gain == approx(finer.expected_net_gain, rel=1e-3)
    earned = policy.simulate(trials=400_000, seed=7).net_gains
    assert abs(earned.mean() - policy.expected_net_gain) < 3 * earned.std() / np.sqrt(len(earned))


@pytest.mark.parametrize(("problem", "chance"), [(MARKET, 0.99), (COSTLY, 0.8)])
def test_starting_gains_beyond_the_papers_printed_break_even(problem, chance):
    earned = solve_policy(Normal(-stats.norm.ppf(chance), 1), *problem, 2).simulate(trials=1_000_000).net_gains
    assert earned.mean() > 5 * earned.std() / 1000


def test_one_stage_has_the_errors_of_a_fixed_test():
    policy = solve_policy(FLAT, *MARKET, 1)
    share = 34 / 36
    critical = optimize.brentq(lambda mean: MARKET[1].adopting(mean, np.sqrt(1 - share))[0], -1, 1) / share
    for effect in (0, 0.3):
        assert policy.simulate(effect).adopted.mean() == approx(
            stats.norm.sf(critical, effect, (2 / 34) ** 0.5), abs=1e-4
        )
    assert policy.action(1, 34, [critical - 1e-6, critical + 1e-6])[1].tolist() == [False, True]


@pytest.mark.slow
@settings(max_examples=20)
@given(
    st.floats(-1, 1), st.floats(0.3, 8), st.floats(30, 3000), st.floats(30, 3000), st.integers(1, 3), st.integers(1, 40)
)
def test_more_freedom_never_lowers_the_gain(mean, variance, gain, loss, stages, fixed):
    def solved(stages, **options):
        return solve_policy(Normal(mean, 0.8), variance, Prices(gain, loss, 1), stages, **options)

    best, early = solved(stages), solved(stages, early_acceptance=True).expected_net_gain
    assert best.expected_net_gain >= solved(stages, group_size=fixed).expected_net_gain - 0.01
    assert early >= best.expected_net_gain - 0.01
    assert solved(stages + 1, early_acceptance=True).expected_net_gain >= early - 0.01
    # A first group of one cannot be split, so a one-sided procedure may then have to buy one more pair.
    forced = 2 * (best.first_group_size == 1)
    assert solved(stages + 1).expected_net_gain >= best.expected_net_gain - forced - 0.01
    assert early <= Prices(gain, loss, 1).perfect_information(mean, 0.8)[0]


PRICES = {"prior": "ours", "gain_per_unit": 3000, "loss": 900, "cost_per_patient": 1, "stages": 2}


def priced(folder, centre=0.9, prior=None, decision=(), **blocks):
    priors = {"ours": prior or {"family": "normal", "centre": centre, "sd": 0.4}}
    return write_trial(folder, interpretation={"priors": priors, "decision": PRICES | dict(decision)}, **blocks)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["design", "interim"])
def test_either_direction_of_a_ratio_gives_the_same_decision(tmp_path, kind):
    def made(benefit, power):
        endpoint, looks = BASE["endpoint"] | {"benefit": benefit}, [{"estimate": 0.8**power, "size": 60}]
        return results_json(kind, priced(tmp_path, 0.9**power, endpoint=endpoint, looks=looks))["interpretation"]

    lower, higher = made("lower", 1)["decision"], made("higher", -1)["decision"]
    prior = Normal(-np.log(0.9), 0.4)
    if kind == "design":
        expected = solve_policy(prior, 2, Prices(3000, 900, 1), 2).expected_net_gain
        assert [lower["expected_net_gain"], higher["expected_net_gain"]] == approx([expected] * 2, abs=0.01)
        assert lower["policy"][0]["abandon"] == approx(1 / higher["policy"][0]["abandon"])
        assert lower["policy"][0]["abandon"] > 1
    else:
        now = prior.update(-np.log(0.8), np.sqrt(4 / 60))
        direct = direct_gains(now.mean, now.sd, 2, 3000, 900, 1, range(1, 80), points=2001)
        assert lower == approx(higher)
        assert (lower["continuing"], lower["stopping"]) == approx((direct.max(), 0), abs=0.01)
        assert lower["next_group_size"] == direct.argmax() + 1


def test_a_look_is_worded_as_a_consequence_of_the_prices(tmp_path):
    document = undrawn("interim", PARAMS / "drug-programme.yaml")
    page = words_of(next(part for part in document.parts if part["part"] == "interpretation")["items"])
    assert "leave out the interests of the patients" in page
    assert "At the stated prices, continuing has" in page
    trial = example("drug-programme")
    del trial["interpretation"]["decision"]
    without = undrawn("interim", write_trial(tmp_path, trial))
    assert "sponsor" not in words_of(without.items())
    assert without.values["results"] == document.values["results"]


@pytest.mark.parametrize(
    ("estimates", "decision", "best"),
    [
        ([3], {}, "abandon"),
        ([0.3], {}, "continue"),
        ([0.3], {"early_acceptance": True}, "adopt"),
        ([0.3], {"max_size": 50}, "adopt"),
        ([1, 1, 0.5], {}, "adopt"),
    ],
)
def test_what_is_open_at_a_look(tmp_path, estimates, decision, best):
    looks = [{"estimate": estimate, "size": 60 * number} for number, estimate in enumerate(estimates, 1)]
    values = results_json("interim", priced(tmp_path, looks=looks, decision=decision))
    assert values["interpretation"]["decision"]["best"] == best


@pytest.mark.parametrize(
    "decision",
    [{"gain_per_unit": 1, "loss": 1}, {"stages": 1, "max_size": 2}, {"early_acceptance": True, "loss": 0.01}],
)
def test_hopeless_and_trivial_problems_still_give_a_report(tmp_path, decision):
    document = report("design", priced(tmp_path, decision=decision, design={"null_value": 1.3, "alternative": 1}))
    assert "benefit" not in words_of(document.items())
    assert document.values["interpretation"]["decision"]["first_group_size"] == 1
    assert render_pdf(document, Style()).startswith(b"%PDF")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"prior": {"family": "reference"}}, "improper"),
        ({"prior": {"family": "normal", "centre": 1, "sd": 1, "upper": 2}}, "is truncated"),
        ({"prior": {"family": "lump", "centre": 1}}, "needs a normal prior"),
        ({"decision": {"prior": "our"}}, "did you mean 'ours'"),
        ({"decision": {"loss": 0}}, "loss: expected a number above 0"),
        ({"decision": {"cost_per_patient": -1}}, "cost_per_patient: expected a number above 0"),
        ({"decision": {"stages": 11}}, "at most 10"),
        ({"decision": {"max_size": 100, "compare_group_size": 30}}, "at least 120"),
        ({"endpoint": BASE["endpoint"] | {"measure": "mean_difference"}}, "planning variance: give design.sd"),
    ],
)
def test_bad_input(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        load_trial(priced(tmp_path, **change))
