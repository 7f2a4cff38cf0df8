"""Sizes, the power of the test that will be used, and the reminder to record a solved size."""

import itertools
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats
from support import BASE, cli_here, undrawn, words_of, write_trial

from reportgen import InputError, write_reports
from reportgen.stats.predictive import BetaRule, CountBoundaries
from reportgen.stats.predictive._binary import _forecast, first_win
from reportgen.stats.sequential import _boundaries, scales
from reportgen.trial import load_trial
from reportgen.trial._plan import solve_plan

MARGIN = {"null_value": -0.1, "alternative": 0, "control_rate": 0.95, "allocation": 0.5}
SPENDING = {"rule": "spending", "function": "obrien_fleming"}
MONITORED = {"timing": [0.4, 0.7, 1], "efficacy": SPENDING, "futility": SPENDING}
LOOK = {"control": {"events": 95, "n": 100}, "treatment": {"events": 46, "n": 50}}


def trial_file(folder, measure, benefit, design, **blocks):
    endpoint = {"name": "Outcome", "measure": measure, "benefit": benefit}
    arms = {"id": "t", "treatment": "New"} if measure == "proportion" else BASE["trial"]
    return write_trial(folder, BASE | {"trial": arms}, endpoint=endpoint, design=design, **blocks)


def plan_of(folder, measure, benefit, **design):
    return solve_plan(load_trial(trial_file(folder, measure, benefit, design)).study())


def wins(boundaries, z):
    """The share of trials that cross for efficacy first. `z` has a row for each look."""
    running, won = np.ones(z.shape[1], bool), 0
    for row, upper, futile, harm in zip(z, boundaries.efficacy, boundaries.futility, boundaries.harm, strict=True):
        won += (running & (row >= upper)).sum()
        running &= (row < upper) & (row > max(futile, harm))
    return won / z.shape[1]


def test_size_against_a_margin(tmp_path):
    plan = plan_of(tmp_path, "risk_difference", "higher", **MARGIN)
    assert plan.exact_size == pytest.approx(340.1129, abs=1e-4)
    assert plan.size == 341
    assert plan.attained == pytest.approx((0.025, 0.9))
    assert plan.design.inflation == pytest.approx(1)


@pytest.mark.parametrize(
    ("allocation", "expected"), [(1, (171.20812, 170.2568, 124.68752)), (3, (221.72371, 220.4917, 161.47703))]
)
def test_sequential_size_for_a_risk_ratio_is_rpacts(tmp_path, allocation, expected):
    rule = {"timing": [0.2, 0.5, 1], "efficacy": {"rule": "unified", "shape": 0.7}}
    rates = {"null_value": 0.9, "alternative": 2, "control_rate": 0.2, "allocation": allocation}
    plan = plan_of(tmp_path, "risk_ratio", "higher", **rates, **rule)
    assert (plan.exact_size, *plan.expected_sizes) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("null", "allocation"), [(1, 1), (1, 3), (1.5, 0.5)])
def test_size_for_an_odds_ratio(tmp_path, null, allocation):
    shares, odds = np.array([1, allocation]) / (1 + allocation), special.logit(0.3)
    true = special.expit(odds + np.log([1, 0.6]))
    fitted = optimize.brentq(lambda at: shares @ (special.expit(at + np.log([1, null])) - true), -9, 9)
    sds = [np.sqrt((1 / (shares * p * (1 - p))).sum()) for p in (special.expit(fitted + np.log([1, null])), true)]
    expected = (stats.norm.ppf([0.975, 0.9]) @ sds / np.log(null / 0.6)) ** 2
    rates = {"null_value": null, "alternative": 0.6, "control_rate": 0.3, "allocation": allocation}
    plan = plan_of(tmp_path, "odds_ratio", "lower", **rates)
    assert plan.exact_size == pytest.approx(expected)
    assert plan.test_power.value == pytest.approx(0.9, abs=0.015)


def test_futility_and_candidates_agree_with_the_size(tmp_path):
    candidates = {"Fixed": {"timing": [1]}, "Small": {"timing": [1], "size": 225}}
    plan = plan_of(tmp_path, "risk_difference", "higher", **MARGIN, **MONITORED, candidates=candidates)
    on_normal = plan_of(tmp_path, "hazard_ratio", "lower", alternative=0.7, **MONITORED)
    assert plan.exact_size == pytest.approx(340.1129 * on_normal.design.inflation)
    assert plan.design.boundaries.futility == pytest.approx(on_normal.design.boundaries.futility)
    assert scales.effect_rejected(plan.design) == pytest.approx(plan.alternative)
    assert plan.design.effect_with_power(0.9) == pytest.approx(plan.alternative)
    shares = [np.array(each.expected_sizes) / each.exact_size for each in (plan, on_normal)]
    assert shares[0] == pytest.approx(shares[1])
    assert plan.test_power.value == pytest.approx(0.9, abs=0.015)
    fixed, small = plan.candidates().values()
    assert fixed.size == 341
    # In a fixed design, the normal quantile of the power is straight in the root of the size.
    slope = 0.1 / np.sqrt(0.0475 * 4.5)
    expected = stats.norm.cdf(stats.norm.ppf(0.9) + slope * (np.sqrt(225) - np.sqrt(340.1129)))
    assert small.attained[1] == pytest.approx(expected, abs=1e-6)


def test_power_curve_against_a_margin_follows_the_counts(tmp_path):
    plan = plan_of(tmp_path, "risk_difference", "higher", **MARGIN, size=341)
    effects = [0.02, 0.05, 0.08, 0.1, 0.12]
    assert plan.crossing(effects).power == pytest.approx(plan.crossing_on_counts(effects).power, abs=0.025)


@pytest.mark.parametrize(
    "futility",
    [
        SPENDING,
        {"rule": "conditional_power", "probability": 0.3},
        {"rule": "predictive", "probability": 0.1, "prior": {"family": "sceptical"}},
    ],
)
def test_recording_the_size_keeps_the_design(tmp_path, futility):
    design = MARGIN | MONITORED | {"futility": futility}
    solved = plan_of(tmp_path, "risk_difference", "higher", **design)
    given = plan_of(tmp_path, "risk_difference", "higher", **design, size=solved.size)
    assert solved.attained[1] == pytest.approx(0.9)
    assert 0.9 <= given.attained[1] < 0.902
    assert given.design.boundaries.futility == pytest.approx(solved.design.boundaries.futility, abs=0.01)


def test_power_at_a_given_size_with_no_margin_has_one_variance(tmp_path):
    plan = plan_of(tmp_path, "risk_difference", "higher", alternative=0.2, control_rate=0.4, size=200)
    assert plan.attained[1] == pytest.approx(stats.norm.cdf(0.2 / np.sqrt(0.48 / 100) - stats.norm.ppf(0.975)))


def test_power_rises_with_the_effect_at_any_rates(tmp_path):
    rng = np.random.default_rng(3)
    for _ in range(40):
        measure, control = rng.choice(["risk_ratio", "odds_ratio"]), rng.choice([0.001, 0.05, 0.5, 0.9])
        design = {"control_rate": control, "allocation": rng.choice([0.01, 1, 100]), "null_value": rng.choice([1, 1.1])}
        plan = plan_of(tmp_path, measure, "lower", **design, alternative=rng.choice([0.02, 0.3, 0.6]))
        assert plan.attained[1] == pytest.approx(0.9)
        assert np.diff(plan.crossing(np.linspace(-9, 9, 60)).power).min() > -1e-9
        assert plan.crossing(plan.design.effect_with_power(0.995)).power == pytest.approx(0.995)


def test_few_events_have_less_power_than_schoenfeld_gives(tmp_path):
    design = {"null_value": 0.7, "alternative": 0.4, "size": 137}
    document = undrawn("design", trial_file(tmp_path, "hazard_ratio", "lower", design))
    treated, null = np.arange(138), 0.7 / 1.7
    passes = (137 * null - treated) / np.sqrt(137 * null * (1 - null)) >= stats.norm.ppf(0.975)
    exact = stats.binom.pmf(treated[passes], 137, 0.4 / 1.4).sum()
    assert document.values["design"]["test_power"] == pytest.approx(exact)
    said = words_of(document.items())
    assert f"the power is {exact:.0%}, not 90.6%" in said[: said.index("Assumptions and size")]
    assert "Schoenfeld DA" in said
    monitored = {"null_value": 0.7, "alternative": 0.4, "timing": [0.35, 0.7, 1], "efficacy": SPENDING}
    plan = plan_of(tmp_path, "hazard_ratio", "lower", **monitored)
    assert (plan.size, plan.test_power.value) == pytest.approx((137, 0.85), abs=0.005)


@pytest.mark.parametrize(
    ("benefit", "null", "alternative", "allocation"),
    [("lower", 0.7, 0.4, 1), ("higher", 1, 2.5, 2), ("lower", 1, 0.98, 1)],
)
def test_monitored_split_of_events_against_simulation(tmp_path, benefit, null, alternative, allocation):
    design = {"null_value": null, "alternative": alternative, "allocation": allocation}
    plan = plan_of(tmp_path, "rate_ratio", benefit, **design, **MONITORED)
    events = np.floor(np.array(MONITORED["timing"]) * plan.size + 0.5).astype(int)[:, None]
    expected, share = (allocation * ratio / (1 + allocation * ratio) for ratio in (null, alternative))
    treated = np.random.default_rng(2).binomial(np.diff(events, axis=0, prepend=0), share, (3, 200_000)).cumsum(axis=0)
    z = plan.scale.sign * (treated - events * expected) / np.sqrt(events * expected * (1 - expected))
    assert plan.test_power.value == pytest.approx(wins(plan.design.boundaries, z), abs=0.003)


def test_monitored_t_test_against_simulated_patients(tmp_path):
    design = {"alternative": -3, "sd": 2, "allocation": 2, "size": 24, "timing": [0.5, 0.75, 1]}
    plan = plan_of(tmp_path, "mean_difference", "lower", **MONITORED | design)
    rng = np.random.default_rng(2)
    control, treated = rng.normal(0, 2, (8, 60_000)), rng.normal(-3, 2, (16, 60_000))
    p = [stats.ttest_ind(treated[: 2 * n], control[:n], equal_var=False, alternative="less").pvalue for n in (4, 6, 8)]
    assert plan.test_power.value == pytest.approx(wins(plan.design.boundaries, stats.norm.isf(p)), abs=0.006)
    assert plan.test_power.value < plan.attained[1] - 0.03


@pytest.mark.parametrize(("size", "alternative"), [(150, -0.2), (10_000_000, -0.001)])
def test_monitored_counts_against_simulation(tmp_path, size, alternative):
    design = {"alternative": alternative, "control_rate": 0.3, "size": size, "timing": [0.4, 0.8, 1]}
    plan = plan_of(tmp_path, "risk_difference", "lower", **MONITORED | design)
    n, rng = np.array([[2], [4], [5]]) * size // 10, np.random.default_rng(2)
    control, treated = (
        rng.binomial(np.diff(n, axis=0, prepend=0), rate, (3, 200_000)).cumsum(axis=0) / n
        for rate in (0.3, 0.3 + alternative)
    )
    pooled = (control + treated) / 2
    z = (control - treated) / np.sqrt(np.maximum(2 * pooled * (1 - pooled) / n, 1e-30))
    assert plan.test_power.value == pytest.approx(wins(plan.design.boundaries, z), abs=0.004)


@pytest.mark.parametrize(
    ("measure", "design", "name", "author"),
    [
        ("risk_difference", MARGIN, "Farrington and Manning's approximation", "Farrington CP"),
        ("mean_difference", {"alternative": 0.2, "sd": 1}, "The normal approximation", "Jennison C"),
        ("proportion", {"null_value": 0.2, "alternative": 0.4}, "The exact binomial distribution", "A'Hern RP"),
    ],
)
def test_the_approximation_is_named(tmp_path, measure, design, name, author):
    said = words_of(undrawn("design", trial_file(tmp_path, measure, "higher", design)).items())
    assert name in said
    assert author in said
    assert "overstates" not in said


@pytest.mark.parametrize(
    "rule", [{}, {"timing": [0.5, 1], "futility": {"rule": "conditional_power", "probability": 0.1}}]
)
def test_a_single_arm_too_large_names_the_limit(tmp_path, rule):
    with pytest.raises(InputError, match="3,000 patients, the limit for a single arm") as caught:
        plan_of(tmp_path, "proportion", "higher", null_value=0.5, alternative=0.51, **rule)
    assert "futility rule" not in str(caught.value)


@pytest.mark.parametrize("rule", [{}, MONITORED])
def test_the_closed_report_asks_for_a_solved_size(tmp_path, rule):
    path = trial_file(tmp_path, "risk_difference", "higher", MARGIN | rule, looks=[LOOK])
    document = undrawn("interim", path)
    assert f"now solved as {document.values['design']['size']} patients" in document.notes["Sizes to record"][0]


def test_the_terminal_asks_for_a_solved_size(tmp_path, capsys):
    path = trial_file(tmp_path, "risk_difference", "higher", MARGIN, looks=[LOOK])
    batch = ("batch", path, "--out", tmp_path / "out", "--format", "json")
    runs = [cli_here(*arguments) for arguments in (("check", path), batch, batch)]
    assert [run.returncode for run in runs] == [0, 0, 0]
    write_reports(path, tmp_path / "out", report="interim", formats="json")
    for said in (*(run.stderr for run in runs), capsys.readouterr().err):
        assert said.count("now solved as 341 patients") == 1
    for design, looks in ((MARGIN | {"size": 225}, [LOOK]), (MARGIN, [])):
        path = trial_file(tmp_path, "risk_difference", "higher", design, looks=looks)
        assert "design.size" not in cli_here("check", path).stderr


BETA = {"family": "beta", "a": 1, "b": 1}
BETA_RULES = {
    "efficacy": {"rule": "posterior", "probability": 0.99, "prior": BETA},
    "futility": {"rule": "predictive", "probability": 0.05, "prior": BETA},
}


@pytest.mark.parametrize("rules", [{"efficacy": SPENDING}, BETA_RULES])
def test_the_largest_trial_needs_little_memory(tmp_path, rules):
    design = {"alternative": -0.001, "control_rate": 0.3, "size": 10_000_000, "timing": [0.5, 1]} | rules
    plan = plan_of(tmp_path, "risk_difference", "lower", **design)
    tracemalloc.start()
    try:
        power = plan.test_power
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
    assert power.value == pytest.approx(plan.attained[1], abs=4 * power.error)


@pytest.mark.parametrize("benefit", ["lower", "higher"])
def test_a_beta_rule_in_a_large_trial_is_near_its_z_boundary(tmp_path, benefit):
    design = {"control_rate": 0.3, "size": 200_000, "timing": [0.5, 1]} | BETA_RULES
    plan = plan_of(tmp_path, "risk_difference", benefit, **design)
    for kind in ("efficacy", "futility"):
        z = plan.binary.as_z(getattr(plan.binary, kind), (50_000, 50_000), 15_000, efficacy=kind == "efficacy")
        assert z == pytest.approx(getattr(plan.design.boundaries, kind)[0], abs=0.01)


@pytest.mark.parametrize(("first", "now", "end"), [(0, 5, 3000), (0, 4000, 9000), (1200, 4000, 9000), (3, 9, 9)])
def test_a_forecast_leaves_out_no_likely_count(first, now, end):
    counts = first + np.arange(4)
    ends, chances = _forecast(BetaRule(True, 0.1, 0.5, 2), counts, now, end)
    expected = [stats.betabinom.pmf(ends - count, end - now, 0.5 + count, 2 + now - count) for count in counts]
    assert chances == pytest.approx(np.array(expected), abs=1e-10)
    assert chances.sum(axis=1) == pytest.approx(1, abs=1e-10)


def test_thresholds_are_found_even_where_the_guides_mislead():
    thresholds = np.random.default_rng(1).integers(0, 61, 200)
    found = first_win(lambda control, treated: treated >= thresholds[control], np.arange(200), np.arange(60))
    assert found.tolist() == thresholds.tolist()


@pytest.mark.parametrize("rate", [0.002, 0.5, 0.53, 0.999])
def test_the_largest_single_arm_against_a_direct_sum(rate):
    middle = round(1500 * rate)
    bounds = CountBoundaries([1500, 3000], [middle + 2, 2 * middle], [middle - 30, -1])
    going_on = np.arange(middle - 29, middle + 2)
    later = stats.binom.pmf(going_on, 1500, rate) @ stats.binom.sf(2 * middle - going_on - 1, 1500, rate)
    assert bounds.crossing(rate).efficacy[0] == pytest.approx([stats.binom.sf(middle + 1, 1500, rate), later], rel=1e-9)


@pytest.mark.parametrize("rules", [MONITORED, {"efficacy": SPENDING, "sides": 2, "alpha": 0.05}])
def test_the_table_for_many_looks_agrees_with_the_recursion(tmp_path, rules):
    timing = [0.01, *(look / 20 for look in range(1, 21))]
    design = plan_of(tmp_path, "hazard_ratio", "lower", **rules | {"timing": timing}, alternative=0.7).design
    effects = np.sinh(np.linspace(-4, 4, 90))
    table, direct = design.crossing_often(effects), design.crossing(effects)
    for kind in ("efficacy", "futility", "harm"):
        assert getattr(table, kind) == pytest.approx(getattr(direct, kind), abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_a_single_arm_gets_the_size_that_a_plain_search_finds(tmp_path, seed):
    random = np.random.default_rng(seed)
    null, gain, looks = random.uniform(0.1, 0.6), random.uniform(0.15, 0.3), int(random.integers(2, 9))
    uniform = {"family": "beta", "a": 1, "b": 1}
    efficacy = [SPENDING, {"rule": "posterior", "probability": 0.99, "prior": uniform}][seed % 2]
    futility = [SPENDING, {"rule": "predictive", "probability": 0.05, "prior": uniform}, None][seed % 3]
    design = {"null_value": null, "alternative": null + gain, "efficacy": efficacy, "futility": futility}
    timing = [look / looks for look in range(1, looks + 1)]
    path = trial_file(tmp_path, "proportion", "higher", design | {"timing": timing})
    counts = solve_plan(load_trial(path).study()).counts

    def power(size):
        bounds, running, total = replace(counts, size=size).planned, np.ones(1), 0.0
        for patients, upper, lower in zip(bounds.sizes, bounds.efficacy, bounds.futility, strict=True):
            before, after = np.arange(len(running)), np.arange(patients + 1)
            running = stats.binom.pmf(after[:, None] - before, patients - before[-1], null + gain) @ running
            total += running[upper:].sum()
            running *= (after > lower) & (after < upper)
        assert bounds.power_at(null + gain) == pytest.approx(total, abs=1e-12)
        return total

    spread = stats.norm.ppf([0.975, 0.9]) @ stats.bernoulli.std([null, null + gain])
    sizes = itertools.count(max(int(0.75 * (spread / gain) ** 2), looks))
    assert counts.size == next(size for size in sizes if power(size) >= 0.9)


@pytest.mark.parametrize(("fraction", "step"), [(0.1, 0.01), (0.9, 0.01), (0.5, 0.001)])
def test_the_factorised_kernel_is_the_normal_density(fraction, step):
    before = _boundaries.Survivors.at_start().advance(fraction, -7.5, 3.0, fraction + step)
    after = before.advance(fraction + step, -7.5, 3.5, fraction + 2 * step)
    rows, columns = after.z * np.sqrt(fraction / step), before.z * np.sqrt(fraction / step + 1)
    expected = np.exp(-0.5 * (rows[:, None] - columns) ** 2) @ before.weight
    assert _boundaries._gaussian_sums(rows, columns, before.weight) == pytest.approx(expected, rel=1e-10, abs=1e-70)
