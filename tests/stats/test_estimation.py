"""Each estimator against statsmodels, or against values printed by R."""

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats
from statsmodels.duration.survfunc import SurvfuncRight, survdiff
from statsmodels.stats import proportion
from statsmodels.stats.contingency_tables import StratifiedTable
from statsmodels.stats.weightstats import CompareMeans

from reportgen.stats import estimation
from reportgen.stats.estimation import Arm


def patients(seed, count=300):
    rng = np.random.default_rng(seed)
    treated, strata, covariates = rng.random(count) < 0.6, rng.integers(0, 3, count), rng.normal(size=(count, 2))
    return rng, treated, strata, covariates, -0.4 * treated + 0.3 * strata + covariates @ [0.5, -0.2]


@pytest.mark.parametrize("stratified", [False, True])
@pytest.mark.parametrize("adjusted", [False, True])
def test_cox_and_log_rank_with_heavy_ties(stratified, adjusted):
    rng, treated, strata, covariates, linear = patients(1)
    time, event = np.floor(rng.exponential(6 * np.exp(-linear))), rng.random(300) < 0.7
    strata, covariates = strata if stratified else None, covariates if adjusted else None
    ours = estimation.compare_survival(time, event, treated, strata=strata, covariates=covariates)
    design = np.column_stack([treated, *([covariates] * adjusted)]).astype(float)
    theirs = sm.PHReg(time, design, event, strata=strata, ties="efron").fit()
    assert (ours.estimate, ours.se) == approx((theirs.params[0], theirs.bse[0]), abs=1e-7)
    assert ours.z**2 == approx(survdiff(time, event, treated, strata=strata)[0])


def test_kaplan_meier_with_log_log_limits():
    rng = np.random.default_rng(2)
    time, event = np.floor(rng.exponential(9, 80)), rng.random(80) < 0.6
    ours, theirs = estimation.kaplan_meier(time, event), SurvfuncRight(time, event)
    assert ours.survival == approx(theirs.surv_prob)
    alive = theirs.surv_prob[:-1]
    spread = np.exp(1.959963985 * theirs.surv_prob_se[:-1] / (alive * -np.log(alive)))
    assert ours.lower[:-1] == approx(alive**spread)
    assert ours.upper[:-1] == approx(alive ** (1 / spread))


def test_median_of_four_failures_is_that_of_r():
    assert estimation.kaplan_meier(np.arange(1.0, 5), np.ones(4, bool)).median == 2.5


def test_separation_keeps_the_log_rank_test():
    fit = estimation.compare_survival(np.arange(1.0, 7), np.ones(6, bool), np.arange(6) > 2)
    assert (fit.estimate, fit.z) == (None, approx(-2.2476, abs=1e-4))


@pytest.mark.parametrize(("contrast", "theirs"), [("difference", "diff"), ("ratio", "ratio"), ("odds", "odds-ratio")])
@pytest.mark.parametrize("null", [0.0, 0.1, -0.15])
def test_proportions(contrast, theirs, null):
    fit = estimation.compare_proportions(Arm(120, 50), Arm(90, 25), contrast, null)
    natural = (lambda value: value) if contrast == "difference" else np.exp
    method = {"diff": "wald", "ratio": "log", "odds-ratio": "logit"}[theirs]
    interval = proportion.confint_proportions_2indep(25, 90, 50, 120, method=method, compare=theirs)
    assert natural(fit.estimate + 1.959963985 * fit.se * np.array([-1, 1])) == approx(interval)
    control = np.linspace(0.2, 0.7, 2_000_001)
    rate = {
        "difference": control + null,
        "ratio": control * np.exp(null),
        "odds": 1 / (1 + (1 / control - 1) / np.exp(null)),
    }[contrast]
    best = np.argmax(50 * np.log(control) + 70 * np.log1p(-control) + 25 * np.log(rate) + 65 * np.log1p(-rate))
    pearson = sum(
        (events - n * p) ** 2 / (n * p * (1 - p)) for events, n, p in ((50, 120, control[best]), (25, 90, rate[best]))
    )
    assert fit.z**2 == approx(pearson, abs=1e-4)
    assert np.sign(fit.z) == np.sign(fit.estimate - null)


def test_miettinen_nurminen_interval():
    # Newcombe (1998), table II, method 6: 56/70 - 48/80, 9/10 - 3/10, 5/56 - 0/29 and 0/10 - 0/20.
    lower, upper = estimation.difference_interval([48, 3, 0, 0], [80, 10, 29, 20], [56, 9, 5, 0], [70, 10, 56, 10])
    assert lower == approx([0.0528, 0.1700, -0.0326, -0.1658], abs=1e-4)
    assert upper == approx([0.3382, 0.8406, 0.1933, 0.2844], abs=1e-4)


def test_means():
    rng = np.random.default_rng(3)
    old, new = rng.normal(0, 1, 40), rng.normal(1, 3, 25)
    fit = estimation.compare_means(*(Arm(len(arm), mean=arm.mean(), sd=arm.std(ddof=1)) for arm in (old, new)))
    theirs = CompareMeans.from_data(new, old)
    assert stats.norm.sf(fit.z) == approx(theirs.ttest_ind("larger", usevar="unequal")[1])
    assert fit.interval == approx(theirs.tconfint_diff(usevar="unequal"))


def test_rates():
    fit = estimation.compare_rates(Arm(events=40, exposure=200), Arm(events=22, exposure=180))
    theirs = sm.GLM([30, 10, 22], [[0, 1], [0, 1], [1, 1]], sm.families.Poisson(), exposure=[99, 101, 180]).fit()
    assert (fit.estimate, fit.se) == approx((theirs.params[0], theirs.bse[0]))


@pytest.mark.parametrize("model", ["linear", "robust_linear", "logistic", "robust_poisson"])
def test_regressions(model):
    rng, treated, _, covariates, linear = patients(4)
    design, exposure = np.column_stack([treated, np.ones(300), covariates]), None
    if model == "linear":
        outcome = linear + rng.normal(size=300)
        theirs = sm.OLS(outcome, design).fit()
    elif model == "robust_poisson":
        exposure = rng.uniform(50, 400, 300)
        outcome = rng.poisson(exposure / 100 * np.exp(linear) * rng.gamma(2, 0.5, 300)).astype(float)
        theirs = sm.GLM(outcome, design, sm.families.Poisson(), exposure=exposure).fit(cov_type="HC0", tol=1e-13)
    else:
        outcome = (rng.logistic(size=300) < linear).astype(float)
        theirs = (
            sm.Logit(outcome, design).fit(disp=0)
            if model == "logistic"
            else sm.OLS(outcome, design).fit(cov_type="HC0")
        )
    repeated = np.column_stack([covariates, 2 * covariates[:, 0]])
    fit = estimation.compare_by_model(outcome, treated, model, covariates=repeated, exposure=exposure)
    assert (fit.estimate, fit.se) == approx((theirs.params[0], theirs.bse[0]), abs=1e-7)


def test_mantel_haenszel():
    rng, treated, strata, _, linear = patients(5)
    event = rng.logistic(size=300) < linear
    tables = [
        [[np.sum((strata == s) & (treated == t) & (event == e)) for e in (1, 0)] for t in (1, 0)] for s in range(3)
    ]
    theirs = StratifiedTable(tables)
    odds, ratio = (estimation.mantel_haenszel(event, treated, strata, contrast) for contrast in ("odds", "ratio"))
    assert (odds.estimate, odds.se) == approx((theirs.logodds_pooled, theirs.logodds_pooled_se))
    assert np.exp(ratio.estimate) == approx(theirs.riskratio_pooled)
    assert odds.z**2 == approx(theirs.test_null_odds().statistic)


@pytest.mark.slow
@pytest.mark.parametrize("contrast", ["difference", "ratio", "odds"])
def test_mantel_haenszel_errors_match_the_spread_of_simulated_trials(contrast):
    rng, treated, strata, *_ = patients(6, 900)
    risk = (0.2 + 0.15 * strata) * np.where(treated, 0.8, 1)
    fits = [estimation.mantel_haenszel(rng.random(900) < risk, treated, strata, contrast) for _ in range(3000)]
    assert np.mean([fit.se for fit in fits]) == approx(np.std([fit.estimate for fit in fits]), rel=0.04)


def test_a_separated_logistic_model_is_not_estimable():
    treated = np.arange(20) < 10
    assert "no finite estimate" in estimation.compare_by_model(treated.astype(float), treated, "logistic").obstacle
