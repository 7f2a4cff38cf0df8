"""Numbers that are printed together come from one analysis."""

import csv

import numpy as np
import pytest
from scipy import integrate, stats
from support import results_json, text_of, undrawn, write_trial

import reportgen
from reportgen.outcomes import MEASURES, Sample
from reportgen.stats import Z_95
from reportgen.stats.bayes import LikelihoodCurve, Normal, exact_posterior
from reportgen.stats.estimation import Arm, compare_proportions, with_fisher_test

NAMES = {"id": "t", "control": "Placebo", "treatment": "Drug"}
SUBJECTS = {"file": "s.csv", "id": "id", "arm": "arm", "arms": {"control": "C", "treatment": "T"}}
TIMES = {"time": "days", "status": "event", "event": [1], "censored": [0]}


def trial(folder, measure, *, endpoint=None, **blocks):
    whole = {"name": "Relapse", "measure": measure, "benefit": "lower"} | (endpoint or {})
    return write_trial(folder, {"format": 1, "trial": NAMES, "endpoint": whole, "looks": [{"final": True}]} | blocks)


def typed(folder, measure, control, treatment, **blocks):
    return trial(folder, measure, looks=[{"final": True, "control": control, "treatment": treatment}], **blocks)


def save(path, **columns):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])


def test_each_estimate_is_printed_with_its_own_interval_and_p_value(tmp_path):
    from statsmodels.duration.hazard_regression import PHReg

    rng, treated = np.random.default_rng(4), np.arange(120) % 2
    risk = rng.normal(size=120)
    days = rng.exponential(100 * np.exp(0.6 * treated - 1.5 * risk))
    save(tmp_path / "s.csv", id=range(120), arm=np.where(treated, "T", "C"), days=days, event=[1] * 120, risk=risk)
    data = {"subjects": SUBJECTS, "outcome": TIMES | {"adjust_for": ["risk"]}}
    document = undrawn("final", trial(tmp_path, "hazard_ratio", data=data))
    results, text = document.values["results"], text_of(document)
    plain, adjusted = (PHReg(days, np.column_stack(terms)).fit() for terms in ([treated], [treated, risk]))
    assert results["model_p"] == pytest.approx(adjusted.pvalues[0], rel=1e-4)

    def printed(fit):
        return [f"{value:.2f}" for value in np.exp([fit.params[0], *fit.conf_int()[0]])]

    assert "is {} (nominal 95% interval {} to {}; two-sided p".format(*printed(plain)) in text
    assert (
        "the test that decides. Adjusted for them, it is {} ({} to {}; two-sided p".format(*printed(adjusted)) in text
    )
    assert "The analyses without and with covariates." in text


def test_a_binary_outcome_has_the_score_interval_unless_walds_is_named(tmp_path):
    arms = {"events": 7, "n": 20}, {"events": 2, "n": 20}
    document = undrawn("final", typed(tmp_path, "risk_difference", *arms))
    assert document.values["results"]["ci"] == pytest.approx([-0.4907, 0.0096], abs=5e-3)
    assert "For every" not in text_of(document)
    named = reportgen.analyse(typed(tmp_path, "risk_difference", *arms, endpoint={"interval": "wald"}))
    assert named.now.natural_model_interval == pytest.approx([-0.4969, -0.0031], abs=1e-4)


def test_no_default_interval_contradicts_its_test():
    inverted = 0
    for control in range(1, 30):
        for treatment in range(1, 12):
            fit = MEASURES["rate_ratio"].compare(
                Arm(events=control, exposure=10), Arm(events=treatment, exposure=10), 0.0
            )
            low, high = fit.interval or fit.wald_interval
            assert (low > 0, high < 0) == (fit.z > Z_95, fit.z < -Z_95)
            inverted += fit.interval is not None
    assert inverted


@pytest.mark.parametrize("table", [(52, 307, 27, 295), (0, 9, 5, 30), (4, 10, 6, 10), (3, 12, 3, 12)])
def test_fishers_two_sided_p_value_is_the_usual_sum(table):
    x0, n0, x1, n1 = table
    arms = Arm(n0, x0), Arm(n1, x1)
    fit = with_fisher_test(compare_proportions(*arms, "odds"), *arms, "odds")
    assert fit.fisher_p == pytest.approx(stats.fisher_exact([[x0, n0 - x0], [x1, n1 - x1]]).pvalue)


def test_the_reader_is_given_that_sum(tmp_path):
    arms, design = ({"events": 52, "n": 307}, {"events": 27, "n": 295}), {"alpha": 0.05, "sides": 2, "test": "exact"}
    document = undrawn("final", typed(tmp_path, "risk_ratio", *arms, design=design))
    assert document.values["results"]["fisher_p"] == pytest.approx(0.00534, abs=1e-5)
    assert "two-sided p = 0.0053" in text_of(document).replace("\xa0", " ")


@pytest.mark.parametrize("unit", [1e-4, 1, 1e4])
def test_a_flat_prior_agrees_with_a_small_t_test(tmp_path, unit):
    arms = ({"n": 6, "mean": mean * unit, "sd": 4 * unit} for mean in (4.9, 0))
    values = results_json("final", typed(tmp_path, "mean_difference", *arms))
    chance = values["interpretation"]["priors"]["reference"]["p_benefit"]
    assert chance == pytest.approx(stats.t.cdf(4.9 / (4 * (1 / 3) ** 0.5), 10), abs=1e-6)


@pytest.mark.parametrize(("estimate", "sd", "freedom"), [(2, 1, 10), (20, 4, 3), (60, 6, 30), (3, 0.05, 1)])
def test_a_prior_times_the_t_likelihood_even_with_two_peaks(estimate, sd, freedom):
    effects = np.linspace(-10 * sd, max(10 * sd, estimate + 10), 200_001)
    density = stats.norm.pdf(effects, 0, sd) * stats.t.pdf(effects - estimate, freedom)
    mean = integrate.trapezoid(effects * density, effects) / integrate.trapezoid(density, effects)
    posterior = exact_posterior(Normal(0, sd), LikelihoodCurve.of_t(estimate, 1, freedom))
    assert posterior.moments()[0] == pytest.approx(mean, rel=1e-4)


def test_a_sparse_scale_is_read_as_the_same_data_are_when_binary(tmp_path):
    counts = {"counts": [99, 1]}, {"counts": [92, 8]}
    scale = results_json("final", typed(tmp_path, "common_odds_ratio", *counts, endpoint={"levels": [0, 1]}))
    binary = results_json("final", typed(tmp_path, "odds_ratio", {"events": 1, "n": 100}, {"events": 8, "n": 100}))
    chances = [each["interpretation"]["priors"]["reference"]["p_benefit"] for each in (scale, binary)]
    assert scale["interpretation"]["likelihood"] == "exact"
    assert chances[0] == pytest.approx(chances[1], rel=1e-3)


def followed(last, events):
    time = np.tile([*events, *[last] * 20], 2).astype(float)
    return Sample(value=(time < last).astype(float), time=time, treated=np.arange(len(time)) < len(time) / 2)


def test_the_time_for_risks_is_rounded_only_if_few_events_are_lost():
    moment = MEASURES["hazard_ratio"].time_for_risks
    assert moment([followed(259, [100, 250, 255])], "days") == 259
    assert moment([followed(259, [*range(1, 30), 250])], "days") == pytest.approx(182.625)
    assert moment([followed(259, [100, 250]), followed(220, [100, 210])], "days") == 220


def test_all_arms_give_their_risks_by_one_time(tmp_path):
    days = [day for last in (400, 400, 250) for day in [100, 240, *[last] * 8]]
    save(tmp_path / "s.csv", id=range(30), arm=np.repeat(list("CAB"), 10), days=days, event=([1] * 2 + [0] * 8) * 3)
    names = {"id": "t", "control": "Placebo", "treatments": {"a": {"name": "Low"}, "b": {"name": "High"}}}
    subjects = SUBJECTS | {"arms": {"control": "C", "treatments": {"a": "A", "b": "B"}}}
    path = trial(tmp_path, "hazard_ratio", trial=names, data={"subjects": subjects, "outcome": TIMES})
    assert [each.now.absolute.by for each in reportgen.analyse(path).comparisons] == [250, 250]


def crossed_over(folder, received, /, **subjects):
    """Of 20 in each arm, four on control had the drug, and an event. One on the drug had nothing."""
    flags = ["Y"] * 39 + ["N"]
    arm = ["C"] * 20 + ["T"] * 20
    save(folder / "s.csv", id=range(40), arm=arm, TRT01A=received, SAFFL=flags, bad=[0, 1] * 20)
    save(folder / "ae.csv", id=range(4), term=["Liver injury"] * 4, serious=["Y"] * 4)
    data = {
        "subjects": SUBJECTS | subjects,
        "outcome": {"status": "bad", "event": [1], "no_event": [0]},
        "adverse_events": {"file": "ae.csv", "term": "term", "serious": "serious"},
    }
    return trial(folder, "risk_ratio", data=data, looks=[{}])


RECEIVED = ["T"] * 4 + ["C"] * 16 + ["T"] * 19 + [""]


def test_safety_is_by_adams_arm_received_as_if_it_were_named(tmp_path):
    found = results_json("interim", crossed_over(tmp_path, RECEIVED))["results"]["safety"]
    assert (found["serious"]["treatment"], found["serious"]["control"]) == (4, 0)
    named = crossed_over(tmp_path, RECEIVED, received="TRT01A", treated="SAFFL")
    assert found == results_json("interim", named)["results"]["safety"]
    as_randomised = results_json("interim", crossed_over(tmp_path, RECEIVED, received="arm"))
    assert as_randomised["results"]["safety"]["serious"]["control"] == 4


def test_the_open_report_does_not_depend_on_the_arm_received(tmp_path):
    other = ["C"] * 17 + ["T"] * 22 + [""]
    assert len({text_of(undrawn("open", crossed_over(tmp_path, received))) for received in (RECEIVED, other)}) == 1


def test_an_unknown_arm_in_a_column_that_was_not_named_is_queried(tmp_path):
    analysis = reportgen.analyse(crossed_over(tmp_path, ["Other", *RECEIVED[1:]]))
    assert "received-blank" in [query.key for query in analysis.queries]
