"""Results that a committee stops a trial on, against independent calculations."""

import numpy as np
import pandas
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from scipy import optimize, stats
from statsmodels.discrete.conditional_models import ConditionalLogit
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint
from support import report, results_json, undrawn, words_of, write_trial

from reportgen import analyse
from reportgen.stats import estimation
from reportgen.stats.estimation import Arm

SPENDING = {"rule": "spending", "function": "obrien_fleming"}
VACCINE = {"null_value": 0.7, "alternative": 0.4, "size": 151, "timing": [0.35, 0.7, 1], "efficacy": SPENDING}
BINARY = {"status": "y", "event": 1, "no_event": 0}


def endpoint(measure, benefit="lower"):
    return {"name": "Outcome", "measure": measure, "benefit": benefit}


def from_patients(folder, frame, measure, outcome, subgroups=(), **blocks):
    frame.to_csv(folder / "data.csv", index_label="id")
    subjects = {"file": "data.csv", "id": "id", "arm": "arm", "arms": {"control": 0, "treatment": 1}}
    data = {"subjects": subjects | {"subgroups": list(subgroups)}, "outcome": outcome}
    return write_trial(folder, **{"endpoint": endpoint(measure), "data": data, "looks": [{"final": True}]} | blocks)


def cases(treated, controls):
    return [{"treatment": {"events": treated, "exposure": 1000}, "control": {"events": controls, "exposure": 1000}}]


@pytest.mark.parametrize("treated", [2, 1, 0])
def test_a_vaccine_trial_has_wilsons_interval_for_the_split(tmp_path, treated):
    results = results_json("interim", write_trial(tmp_path, design=VACCINE, looks=cases(treated, 53 - treated)))[
        "results"
    ]
    bound, share = results["boundaries"][0]["efficacy_z"], 0.7 / 1.7
    assert results["crossed"] == "efficacy"
    assert results["z"] == approx((53 * share - treated) / np.sqrt(53 * share * (1 - share)))
    for key, z in (("repeated_ci", bound), ("ci", stats.norm.isf(0.025))):
        shares = np.array(proportion_confint(treated, 53, 2 * stats.norm.sf(z), "wilson"))
        assert results[key] == approx(shares / (1 - shares), abs=1e-9)


@pytest.mark.parametrize(
    ("looks", "printed"),
    [(cases(0, 9) + cases(0, 53), "0 to 0.072"), (cases(9, 0) + cases(53, 0), "13.8 to infinity")],
)
def test_an_infinite_limit_is_printed_and_drawn(tmp_path, looks, printed):
    document = report("interim", write_trial(tmp_path, design=VACCINE, looks=looks))
    assert f"Its nominal 95% interval is {printed}." in words_of(document.items())
    figure = next(item for item in document.items() if item.get("key") == "estimate-figure")
    assert f"Not estimable ({printed})" in figure["svg"]


def test_a_large_hazard_ratio_inverts_the_weighted_log_rank_test(tmp_path):
    rng, arm = np.random.default_rng(1), np.arange(200) % 2
    time = rng.exponential(np.where(arm, 10, 1))
    frame = pandas.DataFrame({"arm": arm, "time": np.minimum(time, 3), "y": (time < 3).astype(int)})

    def z(ratio):
        shares = np.array([ratio * arm[time >= t].sum() / (ratio ** arm[time >= t]).sum() for t in time[time < 3]])
        return (arm[time < 3].sum() - shares.sum()) / np.sqrt((shares * (1 - shares)).sum())

    outcome = {"time": "time", "status": "y", "event": 1, "censored": 0}
    design = {"size": 240, "timing": [0.5, 1], "efficacy": SPENDING}
    trial = from_patients(tmp_path, frame, "hazard_ratio", outcome, design=design, looks=[{"decision": "stop"}])
    results = results_json("final", trial)["results"]
    limits = [optimize.brentq(lambda ratio, at=at: z(ratio) - at, 0.001, 1) for at in (1.959964, -1.959964)]
    assert results["adjusted"]["ci"] == approx(limits, rel=1e-5)
    assert results["adjusted"]["median_unbiased"] == approx(results["estimate"], rel=1e-5)


def test_strata_do_not_turn_a_failed_margin_into_a_success(tmp_path):
    frame = pandas.DataFrame({"arm": np.arange(100) // 50, "site": np.arange(100) % 2, "y": np.arange(100) // 99})
    design = {"null_value": 0.1, "alternative": 0, "control_rate": 0.05, "size": 100}
    for strata in ([], ["site"]):
        trial = from_patients(tmp_path, frame, "risk_difference", BINARY | {"strata": strata}, design=design)
        results = results_json("final", trial)["results"]
        assert (results["z"], results["crossed"]) == (approx(1.885618, abs=0.03), None)
        assert results["ci"][1] > 0.1


@pytest.mark.parametrize(("contrast", "name"), [("ratio", "ratio"), ("odds", "odds-ratio")])
def test_the_interval_against_a_margin_is_the_score_interval(contrast, name):
    fit = estimation.compare_proportions(Arm(60, 21), Arm(50, 9), contrast, 0.1)
    theirs = confint_proportions_2indep(9, 50, 21, 60, "score", name, correction=False)
    assert np.exp(fit.interval) == approx(theirs, abs=1e-5)


def test_a_risk_differences_limits_are_where_farrington_and_mannings_test_rejects():
    fit = estimation.compare_proportions(Arm(50, 50), Arm(50, 49), "difference", -0.1)
    for limit, z in zip(fit.interval, (1.959964, -1.959964), strict=True):
        rates = np.linspace(max(0, -limit), min(1, 1 - limit), 200_001)
        best = rates[np.argmax(stats.binom.pmf(50, 50, rates) * stats.binom.pmf(49, 50, (rates + limit).clip(0, 1)))]
        variance = (best * (1 - best) + (best + limit) * (1 - best - limit)) / 50
        assert (-0.02 - limit) / np.sqrt(variance) == approx(z, abs=1e-3)


def test_the_stratified_odds_score_is_the_non_central_hypergeometric():
    rng = np.random.default_rng(2)
    event, treated, strata = rng.random(90) < 0.4, np.arange(90) % 2 == 1, np.arange(90) // 18
    laws = [stats.nchypergeom_fisher(18, 9, event[strata == level].sum(), 2.5) for level in range(5)]
    z = ((event & treated).sum() - sum(law.mean() for law in laws)) / np.sqrt(sum(law.var() for law in laws))
    assert estimation.mantel_haenszel(event, treated, strata, "odds", np.log(2.5)).z == approx(z)


def test_a_risk_difference_with_no_events_has_its_interval(tmp_path):
    look = {"control": {"events": 0, "n": 105}, "treatment": {"events": 0, "n": 101}, "final": True}
    results = report("final", write_trial(tmp_path, endpoint=endpoint("risk_difference"), looks=[look])).values[
        "results"
    ]
    limits = [-proportion_confint(0, 105, method="wilson")[1], proportion_confint(0, 101, method="wilson")[1]]
    assert (results["estimate"], results["ci"], results["z"]) == (0, approx(limits), None)


def test_six_patients_an_arm_meet_the_boundary_on_t(tmp_path):
    design = {"alternative": 1.5, "sd": 1, "size": 24, "timing": [0.5, 1], "efficacy": SPENDING}
    look = {"control": {"mean": 0, "sd": 1, "n": 6}, "treatment": {"mean": 1.75, "sd": 1, "n": 6}}
    trial = write_trial(tmp_path, endpoint=endpoint("mean_difference", "higher"), design=design, looks=[look])
    results, se = results_json("interim", trial)["results"], 3**-0.5
    bound = results["boundaries"][0]
    reach = stats.t.isf(stats.norm.sf(bound["efficacy_z"]), 10) * se
    assert (results["p_one_sided"], results["crossed"]) == (approx(stats.t.sf(1.75 / se, 10)), None)
    assert (results["repeated_ci"], bound["efficacy_effect"]) == (approx([1.75 - reach, 1.75 + reach]), approx(reach))


def test_z_keeps_rising_where_the_tail_of_t_underflows():
    z = [
        estimation.compare_means(Arm(5000, mean=0, sd=1), Arm(5000, mean=gap, sd=1)).z
        for gap in np.arange(0.7, 0.9, 0.01)
    ]
    assert np.diff(z) == approx(0.45, abs=0.03)


@pytest.mark.parametrize("sizes", [[2] * 150, [1, 2, 3, 4, 5, 9, 17] * 8])
def test_small_strata_get_conditional_logistic_regression(tmp_path, sizes):
    rng, strata = np.random.default_rng(3), np.repeat(np.arange(len(sizes)), sizes)
    frame = pandas.DataFrame({"arm": np.arange(len(strata)) % 2, "set": strata, "age": rng.normal(size=len(strata))})
    frame["y"] = (rng.logistic(size=len(strata)) + rng.normal(size=len(sizes))[strata] + frame.age > frame.arm).astype(
        int
    )
    frame["shared"] = strata % 3
    outcome = BINARY | {"strata": ["set"], "adjust_for": ["age", "shared"]}
    fit = analyse(from_patients(tmp_path, frame, "odds_ratio", outcome)).now.fit
    with pytest.warns(UserWarning, match="no within-group variance"):
        theirs = ConditionalLogit(frame.y, frame[["arm", "age"]], groups=strata).fit(method="newton", disp=0)
    assert (fit.estimate, fit.se) == approx((theirs.params.arm, theirs.bse.arm), abs=1e-5)


@pytest.mark.parametrize(
    ("measure", "outcome"),
    [
        ("odds_ratio", BINARY),
        ("risk_ratio", BINARY),
        ("rate_ratio", {"count": "y", "exposure": "time"}),
        ("hazard_ratio", {"time": "time", "status": "y", "event": 1, "censored": 0}),
    ],
)
def test_the_test_of_interaction_keeps_a_level_with_no_estimate(tmp_path, measure, outcome):
    events = {("north", 0): 18, ("north", 1): 0, ("south", 0): 15, ("south", 1): 14, ("west", 0): 15, ("west", 1): 16}
    rows = [(*cell, int(i < count), 1 + i / 40) for cell, count in events.items() for i in range(40)]
    frame = pandas.DataFrame(rows, columns=["region", "arm", "y", "time"])
    found = results_json("final", from_patients(tmp_path, frame, measure, outcome, ["region"]))["results"]["subgroups"]
    north = found["region"]["levels"]["north"]
    assert 1e-6 < found["region"]["interaction_p"] < 0.002
    assert (north["estimate"], north["ci"][0]) == (None, 0) and north["ci"][1] < 0.3


def test_with_covariates_each_interval_stands_beside_its_own_estimate(tmp_path):
    rng, arm = np.random.default_rng(4), np.arange(300) % 2
    frame = pandas.DataFrame({"arm": arm, "age": rng.normal(size=300) + 0.4 * arm})
    frame["y"] = (rng.logistic(size=300) + 2 * frame.age > 0.5 * arm).astype(int)
    design = {"null_value": 2, "size": 300, "timing": [0.5, 1], "efficacy": SPENDING}
    document = undrawn(
        "final", from_patients(tmp_path, frame, "odds_ratio", BINARY | {"adjust_for": ["age"]}, design=design)
    )
    crude, model = (smf.logit(formula, frame).fit(disp=0) for formula in ("y ~ arm", "y ~ arm + age"))
    results, ratio = document.values["results"], np.exp(crude.params.arm)
    assert (results["estimate"], results["unadjusted_estimate"]) == approx((np.exp(model.params.arm), ratio))
    assert results["model_ci"] == approx(np.exp(model.conf_int().loc["arm"]).tolist())
    assert "is {:.2f} (nominal 95% interval {:.2f} to {:.2f};".format(ratio, *results["ci"]) in words_of(
        document.summary
    )
    assert f"Adjusted for them, it is {results['estimate']:.2f} (" in words_of(document.summary)


@pytest.mark.parametrize(("first", "second", "kind"), [(0.7, 0.6, "efficacy"), (1.4, 1.6, "harm")])
def test_an_overruled_boundary_is_left_out_of_the_ordering(tmp_path, first, second, kind):
    design = {"alpha": 0.05, "sides": 2, "size": 800, "timing": [0.5, 1], "efficacy": SPENDING}
    looks = [{"estimate": first, "size": 400, "decision": "continue"}, {"estimate": second, "size": 800, "final": True}]
    document = undrawn("final", write_trial(tmp_path, design=design, looks=looks))
    results = document.values["results"]
    assert results["adjusted"]["overruled"] == [{"look": 1, "boundary": kind}]
    assert (results["adjusted"]["median_unbiased"], results["adjusted"]["ci"]) == (
        approx(second),
        approx(results["ci"]),
    )
    assert f"went on through the {kind} boundary at look 1" in words_of(document.summary)


def test_a_single_arms_overruled_boundary_is_left_out_too(tmp_path):
    design = {"null_value": 0.3, "size": 40, "timing": [0.5, 1], "efficacy": {"rule": "fixed", "events": [12, 19]}}
    looks = [{"treatment": {"events": 13, "n": 20}}, {"treatment": {"events": 30, "n": 40}, "final": True}]
    trial = write_trial(tmp_path, endpoint=endpoint("proportion", "higher"), design=design, looks=looks)
    assert results_json("final", trial)["results"]["adjusted"]["ci"] == approx(
        proportion_confint(30, 40, method="beta")
    )
