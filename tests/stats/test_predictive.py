import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from support import PARAMS, example, report, results_json, words_of, write_trial

from reportgen import InputError
from reportgen.run.planning import check
from reportgen.stats.bayes import Beta, RateEffect
from reportgen.stats.predictive import (
    CountBoundaries,
    FollowUp,
    chance_of_success,
    predict_with_auxiliary,
    simulate_final_scores,
)
from reportgen.stats.predictive._binary import chance_higher

UNIFORM = {"family": "beta", "a": 1, "b": 1}


def one_arm(tmp_path, looks=(), **design):
    trial = example("single-arm")
    return write_trial(
        tmp_path, trial, design=trial["design"] | design, looks=[{"treatment": {"events": x, "n": n}} for x, n in looks]
    )


def pooled_z(x0, n0, x1, n1):
    rate = (x0 + x1) / (n0 + n1)
    with np.errstate(invalid="ignore", divide="ignore"):
        return (x1 / n1 - x0 / n0) / np.sqrt(rate * (1 - rate) * (1 / n0 + 1 / n1))


@pytest.mark.parametrize(
    ("look", "row"),
    [
        (1, [0.25, 0.81, 0.90, 0.64, 0.54]),
        (2, [0.24, 0.80, 0.73, 0.24, 0.30]),
        (3, [0.24, 0.79, 0.31, 0.060, 0.086]),
        (4, [0.23, 0.80, 0.013, 0.002, 0.003]),
    ],
)
def test_saville_table_1(look, row):
    values = results_json("interim", PARAMS / "single-arm.yaml", look=look)
    results, prior = values["results"], values["interpretation"]["priors"]["uniform"]
    power = results["conditional_power"]
    assert [
        results["p_one_sided"],
        prior["p_benefit"],
        power["alternative"],
        power["trend"],
        prior["p_success"],
    ] == approx(row, abs=0.005)


def test_a_toxicity_is_the_mirror_of_a_response(tmp_path):
    def made(benefit, null, alternative, events, a, b):
        futility = {"rule": "predictive", "probability": 0.1, "prior": {"family": "beta", "a": a, "b": b}}
        design = {
            "null_value": null,
            "alternative": alternative,
            "timing": [0.5, 1],
            "power": 0.8,
            "futility": futility,
        }
        endpoint, looks = (
            {"name": "Event", "measure": "proportion", "benefit": benefit},
            [{"treatment": {"events": events, "n": 20, "pending": 5}}],
        )
        values = results_json("interim", write_trial(tmp_path, endpoint=endpoint, design=design, looks=looks))
        priors = values["interpretation"]["priors"].values()
        found = [
            prior[key] for prior in priors for key in ("p_benefit", "p_success", "p_success_enrolled", "conflict_p")
        ]
        return [
            *found,
            *(values["design"][key] for key in ("size", "alpha", "power")),
            values["results"]["p_one_sided"],
            *values["results"]["conditional_power"].values(),
        ]

    assert made("lower", 0.4, 0.2, 5, 1, 2) == approx(made("higher", 0.6, 0.8, 15, 2, 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("futility", "counts"),
    [
        ({"rule": "predictive", "probability": 0.2, "prior": UNIFORM}, [10, 27, 42, 51]),
        ({"rule": "repeated_test", "probability": 0.005}, [6, 23, 37, 46]),
        ({"rule": "fixed", "events": [4, 24, 41], "at": [1, 2, 3]}, [4, 24, 41, None]),
        ({"rule": "posterior", "probability": 0.3, "prior": UNIFORM}, [8, 23, 35, 42]),
        (
            {"rule": "conditional_power", "probability": 0.2},
            [max(x for x in range(n) if stats.binom.sf(58 - x, 100 - n, 0.65) < 0.2) for n in (20, 50, 75, 90)],
        ),
    ],
)
def test_one_arm_rules_against_simulation(tmp_path, futility, counts):
    values = results_json("design", one_arm(tmp_path, futility=futility | {"binding": True}))
    design = values["design"]
    assert [look["futility_events"] for look in design["boundaries"]] == [*counts, 58]
    for rate, chance, size in ((0.5, "alpha", "expected_size_null"), (0.65, "power", "expected_size_alternative")):
        paths = np.random.default_rng(1).binomial([20, 30, 25, 15, 10], rate, (400_000, 5)).cumsum(axis=1)
        stops = paths <= [*(count or -1 for count in counts), 100]
        assert design[chance] == approx(np.mean((stops.argmax(axis=1) == 4) & (paths[:, -1] >= 59)), abs=0.002)
        assert design[size] == approx(np.array([20, 50, 75, 90, 100])[stops.argmax(axis=1)].mean(), abs=0.15)
    remaining = [
        look["futility_p_success_next"] for look in values["interpretation"]["priors"]["uniform"]["at_boundaries"][:3]
    ]
    assert remaining == approx(
        [stats.betabinom.sf(57 - x, 100 - n, x + 2, n - x) for x, n in zip(counts, (20, 50, 75), strict=False)]
    )


def test_simons_optimal_two_stage_design():
    crossing = CountBoundaries([10, 29], [11, 6], [1, 5]).crossing([0.1, 0.3])
    assert crossing.power == approx([0.047, 0.805], abs=0.0005)
    assert 29 * crossing.expected_fraction[0] == approx(15.0, abs=0.05)


def test_with_no_earlier_look_adjusted_inference_is_clopper_pearson():
    found, exact = (
        CountBoundaries([30], [20], [-1]).adjusted_inference(11, 0.2),
        stats.binomtest(11, 30, 0.2, "greater"),
    )
    assert (found.p_one_sided, *found.interval) == approx((exact.pvalue, *stats.binomtest(11, 30).proportion_ci()))


@pytest.mark.parametrize(
    ("look", "chance"),
    [
        ((0, 10), stats.betabinom.sf(58, 90, 1, 11)),
        ((10, 10), stats.betabinom.sf(48, 90, 11, 1)),
        ((59, 100), 1),
        ((58, 100), 0),
        ((0, 0), 42 / 101),
    ],
)
def test_none_all_and_nobody_left(tmp_path, look, chance):
    document = report("interim", one_arm(tmp_path, [look]))
    assert document.values["interpretation"]["priors"]["uniform"]["p_success"] == approx(chance)
    assert not any(word in words_of(document.items()) for word in ("Control", "randomis", "each arm"))


def test_more_patients_than_the_maximum(tmp_path):
    with pytest.raises(InputError, match="more patients than the maximum of 100"):
        check(one_arm(tmp_path, [(60, 101)]))


def test_a_single_arm_from_patient_data_has_every_report(tmp_path):
    pd.DataFrame(
        {"id": range(30), "start": pd.date_range("2024-01-01", periods=30), "result": ["yes", "no", "yes"] * 10}
    ).to_csv(tmp_path / "d.csv")
    outcome = {"status": "result", "event": "yes", "no_event": "no", "assessed_after": 5}
    data = {"subjects": {"file": "d.csv", "id": "id", "randomised": "start"}, "outcome": outcome}
    trial = write_trial(tmp_path, example("single-arm"), data=data, looks=[{"cutoff": "2024-01-26"}, {"final": True}])
    closed = report("interim", trial).values["results"]["treatment"]
    assert (closed["events"], closed["n"], closed["pending"]) == (14, 21, 5)
    assert report("open", trial).values["results"]["pooled"]["events"] is None
    assert report("final", trial).values["results"]["p_one_sided"] == approx(stats.binom.sf(19, 30, 0.5))


@pytest.mark.slow
@pytest.mark.parametrize(("benefit", "allocation"), [("higher", 1), ("lower", 2)])
@pytest.mark.parametrize("bayesian", [False, True])
def test_two_arms_against_every_table(tmp_path, benefit, allocation, bayesian):
    sign, events = (1, (4, 9)) if benefit == "higher" else (-1, (7, 4))
    design = {"size": 60, "allocation": allocation, "control_rate": 0.4}
    if bayesian:
        design["efficacy"] = {"rule": "posterior", "probability": 0.95, "prior": {"family": "beta", "a": 2, "b": 2}}
    looks = [
        {
            "control": {"events": events[0], "n": 12, "pending": 3},
            "treatment": {"events": events[1], "n": 15, "pending": 6},
        }
    ]
    endpoint, priors = (
        {"name": "Event", "measure": "risk_difference", "benefit": benefit},
        {"priors": {"p": {"family": "beta", "a": 1, "b": 3}}},
    )
    ours = results_json(
        "interim", write_trial(tmp_path, endpoint=endpoint, design=design, looks=looks, interpretation=priors)
    )["interpretation"]["priors"]["p"]

    def brute(n0, n1):
        more0, more1 = np.meshgrid(np.arange(n0 - 11), np.arange(n1 - 14))
        x0, x1, grid = more0 + events[0], more1 + events[1], np.linspace(0, 1, 801)[:, None, None]
        higher = np.trapezoid(
            stats.beta.pdf(grid, 2 + x0, 2 + n0 - x0) * stats.beta.sf(grid, 2 + x1, 2 + n1 - x1), dx=1 / 800, axis=0
        )
        wins = (higher if sign > 0 else 1 - higher) > 0.95 if bayesian else sign * pooled_z(x0, n0, x1, n1) >= 1.959964
        return (
            wins
            * stats.betabinom.pmf(more0, n0 - 12, 1 + events[0], 15 - events[0])
            * stats.betabinom.pmf(more1, n1 - 15, 1 + events[1], 18 - events[1])
        ).sum()

    assert (ours["p_success"], ours["p_success_enrolled"]) == approx(
        (brute(60 // (1 + allocation), 60 - 60 // (1 + allocation)), brute(15, 21))
    )


@pytest.mark.parametrize("link", ["difference", "ratio", "odds"])
def test_the_effect_of_two_betas_against_draws(link):
    rng, on = (
        np.random.default_rng(1),
        {"difference": lambda p: p, "ratio": np.log, "odds": lambda p: np.log(p / (1 - p))}[link],
    )
    draws = -(on(rng.beta(0.5, 10.5, 10**6)) - on(rng.beta(21, 31, 10**6)) + 0.2)
    effect = RateEffect(Beta(0.5, 10.5), Beta(21, 31), link, -1, -0.2)
    assert effect.above(0) == approx(np.mean(draws > 0), abs=0.001)
    assert np.mean(draws < effect.quantile(0.3)) == approx(0.3, abs=0.002)
    assert 1 - chance_higher(*np.array([[21.0], [31], [0.5], [10.5]]), link, -0.2)[0] == approx(
        effect.above(0), abs=1e-4
    )


@pytest.mark.parametrize(("size", "exact"), [(120, True), (3000, False)])
def test_two_arm_operating_characteristics_on_the_counts(tmp_path, size, exact):
    alternative = 0.4 + 2.5 / np.sqrt(size)
    design = {
        "size": size,
        "control_rate": 0.4,
        "alternative": alternative - 0.4,
        "timing": [0.5, 1],
        "efficacy": {"rule": "fixed", "z": [2.5, 2]},
        "futility": {"rule": "fixed", "z": [0.1]},
    }
    found = results_json("design", write_trial(tmp_path, example("lagged"), design=design))["design"]["on_counts"][-1]
    x = np.random.default_rng(7).binomial(size // 4, [0.4, alternative], (400_000, 2, 2)).cumsum(axis=1)
    first, last = (pooled_z(x[:, look, 0], n, x[:, look, 1], n) for look, n in enumerate((size / 4, size / 2)))
    assert (found["error"] == 0) == exact
    assert found["power"] == approx(
        np.mean((first >= 2.5) | (first > 0.1) & (last >= 2)), abs=0.002 + 3 * found["error"]
    )


def test_a_two_arm_predictive_rule_stops_exactly_when_its_chance_is_low(tmp_path):
    design = {
        "size": 80,
        "control_rate": 0.4,
        "alternative": 0.3,
        "timing": [0.5, 1],
        "futility": {"rule": "predictive", "probability": 0.15, "prior": UNIFORM},
    }
    seen = set()
    for events in (9, 10, 11):
        looks = [{"control": {"events": 8, "n": 20}, "treatment": {"events": events, "n": 20}}]
        values = results_json("interim", write_trial(tmp_path, example("lagged"), design=design, looks=looks))
        seen.add((values["results"]["crossed"], values["interpretation"]["priors"]["uniform"]["p_success"] < 0.15))
    assert seen == {("futility", True), (None, False)}


@pytest.mark.slow
def test_predictions_are_calibrated_with_and_without_an_early_outcome():
    rng, known, pending, final = np.random.default_rng(5), 20, 25, 50
    predicted, succeeded = [], []
    for _ in range(2500):
        # The prior: Beta(1, 1) on the rate, shared between two early results.
        cells = np.array([rng.choice(4, final, p=rng.dirichlet([0.5] * 4)) for _ in range(2)])
        early, outcome = cells // 2, cells % 2
        seen = outcome[:, :known].sum(axis=1)
        levels = [
            [
                (
                    outcome[arm, :known][early[arm, :known] == level].sum(),
                    (early[arm, :known] == level).sum(),
                    (early[arm, known : known + pending] == level).sum(),
                )
                for level in (0, 1)
            ]
            for arm in (0, 1)
        ]
        plain = [Beta(1, 1).update(events, known).predict(final - known) for events in seen]
        helped = [predict_with_auxiliary(Beta(1, 1), seen[arm], known, levels[arm], final - known) for arm in (0, 1)]

        def wins(more0, more1, seen=seen):
            return pooled_z(seen[0] + more0, final, seen[1] + more1, final) >= 1.96

        predicted.append([chance_of_success(*arms, wins) for arms in (plain, helped)])
        succeeded.append(wins(*outcome[:, known:].sum(axis=1)))
    predicted, succeeded = np.array(predicted), np.array(succeeded)
    for chances in predicted.T:
        for low in (0, 0.2, 0.4, 0.6, 0.8):
            rows = (chances >= low) & (chances <= low + 0.2)
            assert abs(succeeded[rows].sum() - chances[rows].sum()) < 3.2 * np.sqrt(
                (chances * (1 - chances))[rows].sum()
            )
    without, with_early = ((predicted.T - succeeded) ** 2).mean(axis=1)
    assert with_early < without


def test_an_early_outcome_with_nobody_to_learn_from_is_not_used(tmp_path):
    trial = example("lagged")
    for arm in trial["looks"][0].values():
        arm["auxiliary"] = {"early": {"pending": 5}}
    document = report("interim", write_trial(tmp_path, trial))
    prior = document.values["interpretation"]["priors"]["uniform"]
    assert prior["p_success_auxiliary"] == prior["p_success"] == approx(0.8813587, abs=1e-6)
    assert "has both yet" in words_of(document.items())


def log_rank(time, event, treated):
    """Observed minus expected events on treatment, and its variance."""
    at_risk = time >= time[event, None]
    share = (at_risk & treated).sum(axis=1) / at_risk.sum(axis=1)
    return (treated[event] - share).sum(), share @ (1 - share)


def test_simulated_follow_up_against_a_plain_simulation():
    rng, treated, entry = np.random.default_rng(3), np.arange(300) % 2 == 1, np.arange(300) / 100 - 2
    failure = rng.exponential(np.where(treated, 3 / 0.7, 3))
    seen = entry < 0
    time, event = np.minimum(failure, -entry)[seen], (failure <= -entry)[seen]
    data = FollowUp(time, event, treated[seen], np.where(event, np.inf, 0), entry[~seen])
    ours = simulate_final_scores(data, np.full(3000, np.log(0.7)), 160, pieces=1)
    theirs, now = [], np.array(log_rank(time, event, treated[seen]))
    for _ in range(3000):
        arms = np.r_[treated[seen], rng.random(100) < 0.5]
        hazard = rng.gamma(event.sum(), 1 / (time @ np.where(treated[seen], 0.7, 1))) * np.where(arms, 0.7, 1)
        ends = np.r_[time, np.zeros(100)] + np.r_[~event, np.ones(100)] * rng.exponential(1 / hazard)
        date = np.sort(entry + ends)[159]
        theirs.append(log_rank(np.minimum(ends, date - entry), entry + ends <= date, arms) - now)
    assert [ours[0].mean(), ours[0].std(), ours[1].mean()] == approx(
        [np.mean(theirs, 0)[0], np.std(theirs, 0)[0], np.mean(theirs, 0)[1]], abs=0.35
    )


@pytest.mark.slow
def test_the_simulation_is_seeded_and_near_the_normal_approximation():
    first, second = (
        results_json("interim", PARAMS / "simulated-adam.yaml", look=1)["interpretation"]["priors"] for _ in range(2)
    )
    assert first == second
    for prior in first.values():
        assert prior["p_success_simulated"]["value"] == approx(
            prior["p_success"], abs=4 * prior["p_success_simulated"]["error"]
        )


def test_a_continuous_outcome_uses_the_closed_form(tmp_path):
    arms = {
        "control": {"mean": 0, "sd": 2, "n": 40, "pending": 10},
        "treatment": {"mean": 0.7, "sd": 2, "n": 40, "pending": 10},
    }
    endpoint = {"name": "Score", "measure": "mean_difference", "benefit": "higher"}
    prior = results_json("interim", write_trial(tmp_path, endpoint=endpoint, design={"size": 200}, looks=[arms]))[
        "interpretation"
    ]["priors"]["reference"]
    z, critical = 0.7 / np.sqrt(0.2), stats.norm.isf(0.025)
    assert (prior["p_success"], prior["p_success_enrolled"]) == approx(
        [stats.norm.cdf((z - critical * np.sqrt(f)) / np.sqrt(1 - f)) for f in (0.4, 0.8)]
    )
