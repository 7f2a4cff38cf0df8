"""Heavy ties, few events in unequal arms, censoring by arm, and the floor to a restricted mean's variance."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats
from support import on_the_page, undrawn, write_trial

from reportgen import analyse
from reportgen.stats.estimation import (
    Arm,
    Subdistribution,
    compare_at_horizon,
    compare_rates,
    compare_subdistributions,
    compare_survival,
    effect_where,
    with_few_totals,
)
from reportgen.stats.estimation._risk_sets import risk_sets

# Events at the first and at the second visit, and then patients with none: on control, and on treatment.
VISITS = [240, 154, 206, 283, 155, 162]


def at_visits(counts):
    return (np.repeat(values, counts) for values in ([1, 2, 2] * 2, [True, True, False] * 2, [False] * 3 + [True] * 3))


def few_events(seed=3):
    rng, treated = np.random.default_rng(seed), np.arange(200) >= 50
    time = rng.exponential(np.where(treated, 9, 4))
    return np.minimum(time, 1), time < 1, treated


def test_tied_times_against_a_margin_take_the_score_of_the_grouped_model():
    events, at_risk = np.array([240, 154, 283, 155]), np.array([600, 360, 600, 317])
    arm, family = np.array([0.0, 0, 1, 1]), sm.families.Binomial(sm.families.links.CLogLog())
    model = sm.GLM(np.c_[events, at_risk - events], np.tile(np.eye(2), (2, 1)), family, offset=arm * math.log(1.3))
    rao = model.fit(tol=1e-12).score_test(exog_extra=arm[:, None], observed=False)[0][0]
    fit = compare_survival(*at_visits(VISITS), null=math.log(1.3))
    assert fit.test == "complementary log-log score test"
    assert fit.z == approx(-math.sqrt(rao), abs=1e-6)
    assert fit.interval[0] < fit.estimate < math.log(1.3) < fit.interval[1]


def test_tied_times_with_no_margin_keep_the_log_rank_test():
    time, event, treated = at_visits(VISITS)
    fit = compare_survival(time, event, treated)
    assert (fit.test, fit.z**2) == ("log-rank test", approx(sm.duration.survdiff(time, event, treated)[0]))


@pytest.mark.parametrize("null", [0.0, math.log(0.7)])
def test_estimate_and_interval_find_the_true_ratio_however_heavy_the_ties(null):
    """A quarter of controls are spared at each visit, and half of the treated: a ratio of a half."""
    fit = compare_survival(*at_visits([12000, 3000, 1000, 8000, 4000, 4000]), null=null)
    assert (fit.estimate, effect_where(fit, 0.0, null)) == approx((math.log(0.5),) * 2, abs=1e-3)


def test_tied_times_in_matched_pairs_are_not_biased():
    rng, treated = np.random.default_rng(1), np.arange(40_000) % 2 == 1
    time = np.ceil(2 * rng.exponential(np.where(treated, 2, 1)))
    fit = compare_survival(np.minimum(time, 2), time <= 2, treated, strata=np.arange(40_000) // 2, null=math.log(0.5))
    assert abs(fit.z) < 2.5 and fit.estimate == approx(math.log(0.5), abs=0.04)


@pytest.mark.parametrize("ratio", [1.0, 1.5])
def test_few_events_take_the_exact_tail_over_the_risk_sets(ratio):
    time, event, treated = few_events()
    at_risk = time >= time[event][:, None]
    on, risk = (at_risk & treated).sum(axis=1), at_risk.sum(axis=1)
    shares, allotted = ratio * on / (ratio * on + risk - on), 3 * ratio / (3 * ratio + 1)
    permutation = (1 - 1 / risk).sum() * 200 / 199 * allotted * (1 - allotted)
    z = stats.norm.ppf(stats.poisson_binom(shares).cdf(event[treated].sum()))
    fit = compare_survival(time, event, treated, null=math.log(ratio), robust=True)
    assert fit.z == approx(z / math.sqrt(max(permutation / (shares @ (1 - shares)), 1)))
    assert fit.textbook == ("log-rank test", compare_survival(time, event, treated, null=math.log(ratio)).z)
    assert [fit.z_against(end) for end in fit.interval] == approx([1.959964, -1.959964])


def test_events_at_one_time_give_fishers_tail():
    fit = compare_survival(*at_visits([6, 0, 14, 5, 0, 55]), robust=True)
    assert stats.norm.cdf(fit.z) == approx(stats.fisher_exact([[5, 55], [6, 14]], alternative="less").pvalue)


@pytest.mark.parametrize("seed", range(60))
def test_awkward_data_give_an_interval_that_agrees_with_the_test(seed):
    rng = np.random.default_rng(seed)
    count, null = rng.choice([4, 12, 90]), rng.choice([0, 0.4])
    treated, strata = np.arange(count) % 3 > 0, rng.integers(3, size=count) if seed % 2 else None
    time = np.ceil(rng.choice([1, 3, 100]) * rng.exponential(np.where(treated, rng.choice([0.02, 1, 50]), 1)))
    status = np.where(time > np.median(time) * 2, 0, rng.choice(3, count, p=[0.1, 0.7, 0.2]))
    model = Subdistribution(time, status == 1, status == 2, strata, arms=treated)
    fits = [compare_survival(time, status > 0, treated, strata=strata, null=null, robust=r) for r in (False, True)]
    for fit in (*fits, compare_subdistributions(model, treated, null=null)):
        if fit.z is not None:
            low, high = fit.interval or fit.wald_interval
            assert (low > null, high < null) == (fit.z > 1.959964, fit.z < -1.959964)
            assert np.diff([fit.z_against(effect) for effect in np.linspace(-3, 3, 13)]).max() < 1e-6


def test_many_events_keep_the_usual_tests():
    rng, treated = np.random.default_rng(0), np.arange(900) >= 300
    assert compare_survival(rng.exponential(size=900), np.ones(900), treated, robust=True).test == "log-rank test"
    arms = Arm(events=120, exposure=100), Arm(events=200, exposure=200)
    assert with_few_totals(compare_rates(*arms), *arms, 0.0) == compare_rates(*arms)


def test_few_totals_take_the_binomial_test():
    arms = Arm(events=12, exposure=100), Arm(events=17, exposure=300)
    fit = with_few_totals(compare_rates(*arms), *arms, 0.0)
    assert stats.norm.cdf(fit.z) == approx(stats.binomtest(17, 29, 0.75, alternative="less").pvalue)


def test_censoring_by_arm_agrees_with_r():
    """cmprsk's crr, with `cengroup`."""
    row = np.arange(120)
    time, status, treated = row * 37 % 53 + 1.0, np.array([0, 1, 2, 1, 0, 2, 1])[(row**2 + row // 3) % 7], row % 2 == 1
    status[treated & (time < 20) & (row % 3 == 0)] = 0
    fit = compare_subdistributions(Subdistribution(time, status == 1, status == 2, arms=treated), treated)
    assert (fit.estimate, fit.se) == (approx(-0.1644146417), approx(0.2881011095, rel=2e-3))


def test_with_no_competing_event_fine_and_gray_have_the_plain_risk_sets():
    time, event, treated = few_events()
    weighted = Subdistribution(time, event, np.zeros(200, bool), arms=treated).risk_sets(treated)
    assert weighted.log_rank(0.3) == approx(risk_sets(time, event, treated, None).log_rank(0.3))


def test_a_restricted_mean_is_tested_with_the_pooled_variance_if_that_is_larger():
    time, event, larger = few_events()
    for treated in (larger, ~larger):
        own, fit = (compare_at_horizon(time, event, treated, 1.0, area=True, robust=r) for r in (False, True))
        assert fit.z == approx(own.estimate / max(own.se, math.sqrt(time.var() * (1 / 50 + 1 / 150))))
    flipped = np.arange(200) >= 150
    own, fit = (compare_at_horizon(time, event, flipped, 1.0, area=True, robust=r) for r in (False, True))
    assert fit.z == approx(own.estimate / math.sqrt(time.var() * (1 / 50 + 1 / 150))) and fit.se == own.se


def trial_with(folder, design, **outcome):
    table = np.column_stack([np.arange(200), *few_events()])
    np.savetxt(folder / "patients.csv", table, "%g", ",", header="id,time,died,arm", comments="")
    subjects = {"file": "patients.csv", "id": "id", "arm": "arm", "arms": {"control": "0", "treatment": "1"}}
    outcome |= {"time": "time", "unit": "years", "status": "died", "event": [1], "censored": [0]}
    trial = {
        "format": 1,
        "trial": {"id": "simulated"},
        "endpoint": {"name": "Death", "measure": "hazard_ratio", "benefit": "lower"},
        "design": {"size": int(few_events()[1].sum())} | design,
        "data": {"subjects": subjects, "outcome": outcome},
        "looks": [{"final": True}],
    }
    return write_trial(folder, trial)


@pytest.mark.parametrize(
    ("design", "outcome", "test"),
    [
        ({"allocation": 3}, {}, "exact conditional log-rank test"),
        ({"allocation": 3}, {"robust": False}, "log-rank test"),
        ({"null_value": 2}, {}, "exact conditional log-rank test"),
        ({"null_value": 1.3}, {}, "log-rank test"),
    ],
)
def test_the_trial_file_chooses_the_test(tmp_path, design, outcome, test):
    assert analyse(trial_with(tmp_path, design, **outcome)).now.fit.test == test


def test_the_report_says_how_to_repeat_the_test(tmp_path):
    page = on_the_page(undrawn("final", trial_with(tmp_path, {"allocation": 3})))
    plain = math.sqrt(sm.duration.survdiff(*few_events())[0])
    assert "hypergeometric distributions" in page and "Log-rank test, which does not decide" in page
    assert f"{plain:.3f}" in page
