"""The defaults that hold a test's level, each against a sum or a library of its own."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
import yaml
from pytest import approx
from scipy import stats

import reportgen
from reportgen.errors import InputError
from reportgen.stats.estimation import (
    compare_by_model,
    compare_negative_binomial,
    compare_visits,
    fit_negative_binomial,
)
from reportgen.stats.estimation._few_events import few_risks_z
from reportgen.stats.multiplicity import dunnett_design
from reportgen.stats.sequential import Spending, StoppingRule

TREATED = np.arange(90) % 3 > 0
DEATH = {"name": "Death", "measure": "hazard_ratio", "benefit": "lower"}


def analysed(folder, endpoint, design, looks, *, columns=None, outcome=None, trial=None, subjects=None):
    content = {
        "format": 1,
        "trial": {"id": "t"} | (trial or {}),
        "endpoint": endpoint,
        "design": design,
        "looks": looks,
    }
    if columns:
        rows = [",".join(map(str, [i, *row])) for i, row in enumerate(zip(*columns.values(), strict=True))]
        (folder / "patients.csv").write_text("\n".join([",".join(["id", *columns]), *rows]))
        arms = {"file": "patients.csv", "id": "id", "arm": "arm", "arms": {"control": "0", "treatment": "1"}}
        content["data"] = {"subjects": arms | (subjects or {}), "outcome": outcome}
    (folder / "trial.yaml").write_text(yaml.safe_dump(content))
    return reportgen.analyse(folder / "trial.yaml", len(looks))


def uneven(shape=90):
    return (np.random.default_rng(1).normal(size=shape).T * np.where(TREATED, 1, 3)).T


def test_with_no_covariates_the_sandwich_test_is_welchs():
    values = uneven()
    welch = stats.ttest_ind(values[TREATED], values[~TREATED], equal_var=False)
    fit = compare_by_model(values, TREATED, "linear", hc2=True)
    assert 2 * stats.norm.sf(abs(fit.z)) == approx(welch.pvalue)
    assert fit.interval == approx(tuple(welch.confidence_interval()))


def test_an_arm_of_one_patient_shows_no_spread():
    assert compare_by_model([1, 2, 4, 9], [0, 0, 0, 1], "linear", hc2=True).z is None


@pytest.mark.parametrize(
    ("allocation", "keys", "kind"),
    [(2, {}, "HC2"), (2, {"robust": False}, "nonrobust"), (1, {}, "nonrobust"), (1, {"robust": True}, "HC2")],
)
def test_analysis_of_covariance_is_robust_where_the_arms_are_unequal(tmp_path, allocation, keys, kind):
    base = np.random.default_rng(2).normal(size=90)
    columns = {"arm": TREATED.astype(int), "base": base, "y": base + uneven()}
    endpoint = {"name": "Score", "measure": "mean_difference", "benefit": "lower"}
    outcome = {"value": "y", "adjust_for": ["base"]} | keys
    analysis = analysed(
        tmp_path, endpoint, {"allocation": allocation}, [{"final": True}], columns=columns, outcome=outcome
    )
    theirs = sm.OLS(columns["y"], sm.add_constant(np.column_stack([TREATED, base]))).fit(cov_type=kind)
    assert analysis.now.se == approx(theirs.bse[1])
    assert ("HC2" in analysis.first.method.test.name) == (kind == "HC2")
    assert ((analysis.first.method.textbook_level or 0) > 0.04) == (keys == {"robust": False})


@pytest.mark.parametrize(("keys", "kind"), [({}, "HC2"), ({"robust": False}, "HC0")])
def test_the_models_own_test_of_a_risk_difference_allows_for_a_small_sample(tmp_path, keys, kind):
    rng = np.random.default_rng(3)
    columns = {"arm": np.arange(60) % 2, "base": rng.normal(size=60), "y": rng.binomial(1, 0.3, 60)}
    endpoint = {"name": "Relapse", "measure": "risk_difference", "benefit": "lower"}
    outcome = {"status": "y", "event": "1", "no_event": "0", "adjust_for": ["base"], "test": "model"} | keys
    analysis = analysed(tmp_path, endpoint, {}, [{"final": True}], columns=columns, outcome=outcome)
    theirs = sm.OLS(columns["y"], sm.add_constant(np.column_stack([columns["arm"], columns["base"]]))).fit(
        cov_type=kind
    )
    assert analysis.now.se == approx(theirs.bse[1])


def test_with_every_visit_a_covariance_for_each_arm_gives_welchs_test():
    values = uneven((90, 3)).cumsum(axis=1)
    welch = stats.ttest_ind(values[TREATED, -1], values[~TREATED, -1], equal_var=False)
    fit = compare_visits(values, TREATED, by_arm=True)
    assert (2 * stats.norm.sf(abs(fit.last.z)), fit.freedom) == approx((welch.pvalue, welch.df), rel=1e-5)


def test_an_arm_too_small_for_its_own_covariance_shares_one_and_says_so():
    values, treated = uneven((90, 3)).cumsum(axis=1), np.arange(90) > 1
    fit = compare_visits(values, treated, by_arm=True).last
    assert fit.z == approx(compare_visits(values, treated).last.z)
    assert "too few for one each" in fit.estimator


def test_the_negative_binomial_sandwich_is_each_arms_own_variance_and_its_interval_inverts_its_test():
    counts = (
        np.random.default_rng(4).negative_binomial(*np.where(TREATED, [[4], [2 / 3]], [[0.5], [0.2]])).astype(float)
    )
    fit = compare_negative_binomial(
        fit_negative_binomial(counts, np.ones(90), TREATED, np.ones((90, 1))), 0, robust=True
    )
    assert fit.se**2 == approx(sum((stats.sem(counts[arm]) / counts[arm].mean()) ** 2 for arm in (TREATED, ~TREATED)))
    low, high = fit.interval
    assert (fit.z_against(low), fit.z_against(high)) == approx((1.959964, -1.959964))
    # The small, skewed control arm may well have a higher rate than it shows.
    assert fit.estimate - low > 1.05 * (high - fit.estimate)


def test_a_covariance_for_each_arm_takes_kenward_and_rogers_variance():
    """R's mmrm, with `us(visit | arm / id)` and `vcov = "Kenward-Roger-Linear"`."""
    patient = np.arange(24)
    treated = patient % 3 > 0
    values = np.sin(np.outer(patient + 1, [1, 2.3, 3.7]) ** 2).cumsum(axis=1) * np.where(treated, 1, 2)[:, None]
    values[patient % 4 == 0, 2] = values[patient % 8 == 0, 1] = np.nan
    fit = compare_visits(values.round(2), treated, by_arm=True)
    assert (fit.last.estimate, fit.last.se) == approx((1.008225, 0.665205), rel=1e-5)
    last = values[:, -1].round(2)
    welch = stats.ttest_ind(last[treated], last[~treated], equal_var=False, nan_policy="omit")
    assert fit.freedom == approx(min(welch.df, 7.9802))
    cautious = compare_visits(values.round(2), treated, by_arm=True, unequal=True)
    assert cautious.freedom == 5  # six controls reach the last visit
    assert stats.norm.sf(cautious.last.z) == approx(stats.t.sf(1.008225 / 0.665205, 5), rel=1e-4)


@pytest.mark.parametrize("measure", ["risk_ratio", "odds_ratio"])
@pytest.mark.parametrize(("margin", "is_corrected"), [(2, True), (1.5, False)])
def test_a_twofold_margin_is_corrected_for_skew_in_equal_arms(tmp_path, measure, margin, is_corrected):
    look = {"final": True, "control": {"events": 8, "n": 100}, "treatment": {"events": 5, "n": 100}}
    textbook, default = (
        analysed(tmp_path, DEATH | {"measure": measure}, {"null_value": margin} | keys, [look]).now
        for keys in ({"robust": False}, {})
    )
    assert "skewness" not in textbook.fit.test
    assert default.z < textbook.z if is_corrected else default.z == textbook.z


@pytest.mark.parametrize("margin", [2, 3, 4])
@pytest.mark.parametrize(("n", "risk"), [(30, 0.1), (100, 0.01), (100, 0.05), (300, 0.01)])
def test_a_risk_ratio_holds_its_level_against_a_wide_margin(margin, n, risk):
    x0, x1 = np.arange(n + 1)[:, None], np.arange(n + 1)
    chances = stats.binom.pmf(x0, n, risk) * stats.binom.pmf(x1, n, risk * margin)
    assert 0.01 < chances[few_risks_z(x0, n, x1, n, "ratio", math.log(margin)) < -1.96].sum() < 0.03


@pytest.mark.parametrize("measure", ["risk_difference", "risk_ratio", "odds_ratio"])
def test_a_rare_event_in_unequal_arms_is_corrected_for_skew_unless_the_design_says_not(tmp_path, measure):
    look = {"final": True, "control": {"events": 6, "n": 60}, "treatment": {"events": 6, "n": 180}}
    textbook, default = (
        analysed(tmp_path, DEATH | {"measure": measure}, {"allocation": 3} | keys, [look])
        for keys in ({"robust": False}, {})
    )
    score = math.sqrt(stats.chi2_contingency([[6, 54], [6, 174]], correction=False).statistic)
    third = 0.05 * 0.95 * 0.9 * (1 / 60**2 - 1 / 180**2)
    skewness, z = third / (0.05 * 0.95 * (1 / 60 + 1 / 180)) ** 1.5, default.now.z
    assert (textbook.now.z, z + skewness * (z**2 - 1) / 6) == approx((score, score))
    assert z < 1.96 < score and default.now.interval[0] < 0 < textbook.now.interval[0]
    assert few_risks_z(6, 60, 6, 180, default.plan.scale.measure.contrast, 0) == approx(-z)


@pytest.mark.parametrize(("contrast", "null"), [("difference", 0), ("difference", 0.03), ("ratio", 0.4), ("odds", 0.4)])
@pytest.mark.parametrize("treated", [180, 300])
def test_the_corrected_score_holds_its_level_on_both_sides(contrast, null, treated):
    odds = math.exp(null) / 19
    risk = {"difference": 0.05 + null, "ratio": 0.05 * math.exp(null), "odds": odds / (1 + odds)}[contrast]
    x0, x1 = np.arange(61)[:, None], np.arange(treated + 1)
    chances = stats.binom.pmf(x0, 60, 0.05) * stats.binom.pmf(x1, treated, risk)
    z = few_risks_z(x0, 60, x1, treated, contrast, null)
    assert 0.02 < max(chances[z > 1.96].sum(), chances[z < -1.96].sum()) < 0.03


def test_typed_totals_can_keep_the_textbook_test(tmp_path):
    look = {"final": True, "control": {"events": 12, "exposure": 100}, "treatment": {"events": 18, "exposure": 300}}
    endpoint = DEATH | {"measure": "rate_ratio"}
    exact, textbook = (
        analysed(tmp_path, endpoint, {"allocation": 3} | keys, [look]).now.z for keys in ({}, {"robust": False})
    )
    assert (exact, textbook) == approx((stats.norm.isf(stats.binom.cdf(18, 30, 0.75)), 4.5 / math.sqrt(30 * 3 / 16)))


def test_counts_in_unequal_arms_are_held_to_each_arms_own_variance(tmp_path):
    counts = np.zeros(90, int)
    counts[~TREATED], counts[TREATED] = np.tile([0, 0, 0, 0, 1, 6], 5), np.tile([1, 2, 3, 0, 6], 12)
    columns = {"arm": TREATED.astype(int), "count": counts, "years": np.ones(90)}
    outcome = {"count": "count", "exposure": "years", "unit": "years"}
    endpoint = DEATH | {"measure": "rate_ratio"}
    fit = analysed(tmp_path, endpoint, {"allocation": 2}, [{"final": True}], columns=columns, outcome=outcome).now.fit
    arms = counts[~TREATED], counts[TREATED]
    parts = np.array([arm.var(ddof=1) / arm.mean() ** 2 / len(arm) for arm in arms])
    freedoms = [(len(arm) - 1) / (1 + 3 * (arm.var(ddof=1) - arm.mean()) / arm.mean() ** 2) for arm in arms]
    t = math.log(arms[1].mean() / arms[0].mean()) / math.sqrt(parts.sum())
    unskewed = stats.norm.isf(stats.t.sf(t, parts.sum() ** 2 / (parts**2 / freedoms).sum()))
    assert 0.8 * unskewed < fit.z < unskewed < fit.textbook[1]
    assert [fit.z_against(end) for end in fit.interval] == approx([1.96, -1.96], abs=1e-3)


def test_totals_of_events_take_the_planned_dispersion(tmp_path):
    endpoint = {"name": "Attacks", "measure": "rate_ratio", "benefit": "lower"}
    look = {"control": {"events": 400, "exposure": 250}, "treatment": {"events": 300, "exposure": 250}}
    now = analysed(tmp_path, endpoint, {"dispersion": 3, "size": 1400}, [look]).now
    assert (now.z, now.se) == approx((100 / math.sqrt(3 * 700), math.sqrt(3 / 400 + 3 / 300)))
    assert now.information == approx(700 / 4 / 3)


def test_conditional_power_assumes_the_null_for_efficacy_and_the_alternative_for_futility(tmp_path):
    rules = {key: {"rule": "conditional_power", "probability": p} for key, p in (("efficacy", 0.9), ("futility", 0.1))}
    design = {"alternative": 0.7, "sizes": [100, 400]} | rules
    plan = analysed(tmp_path, DEATH, design, [{"estimate": 0.75, "size": 100}]).plan
    assert plan.design.boundaries.efficacy[0] == approx((1.959964 + 1.281552 * math.sqrt(0.75)) / 0.5, abs=1e-4)
    assert plan.spec.futility.effect == "alternative"


@pytest.mark.parametrize(("keys", "claim"), [({}, "not_shown"), ({"adjust_final": False}, "shown")])
def test_haybittle_petos_final_test_is_adjusted_unless_the_file_says_not(tmp_path, keys, claim):
    design = {"sizes": [100, 200], "efficacy": {"rule": "haybittle_peto", "z": 2.5} | keys}
    looks = [{"estimate": 0.9, "size": 100}, {"estimate": math.exp(-1.97 / math.sqrt(50)), "size": 200, "final": True}]
    assert analysed(tmp_path, DEATH, design, looks).first.standing.claim == claim


@pytest.mark.parametrize("sizes", [{"sizes": [100, 200, 300, 400]}, {}])
@pytest.mark.parametrize(("keys", "claim"), [({}, "withheld"), ({"adjust_final": False}, "shown")])
def test_the_verdict_waits_if_haybittle_petos_interim_tests_spend_all_of_alpha(tmp_path, sizes, keys, claim):
    design = sizes | {"efficacy": {"rule": "haybittle_peto", "z": 2.1} | keys}
    looks = [{"estimate": 0.9, "size": size} for size in (100, 200, 300)] + [
        {"estimate": 0.7, "size": 400, "final": True}
    ]
    assert analysed(tmp_path, DEATH, design, looks).first.standing.claim == claim


def test_a_file_that_asks_for_an_impossible_adjustment_is_refused(tmp_path):
    design = {"sizes": [100, 200, 300, 400], "efficacy": {"rule": "haybittle_peto", "z": 2.1, "adjust_final": True}}
    with pytest.raises(InputError):
        analysed(tmp_path, DEATH, design, [{"estimate": 0.9, "size": 100}])


@pytest.mark.parametrize(("opened", "shared"), [("2020-01-01", 1.0), ("2020-02-01", 0.5), ("2020-03-01", 0.0)])
def test_dunnetts_correlation_comes_from_the_controls_in_common(tmp_path, opened, shared):
    """Each treatment is open for two months, in each of which ten controls enter."""
    first = int(opened[5:7])
    entries = [
        (arm, month) for arm, months in enumerate([range(1, first + 2), (1, 2), (first, first + 1)]) for month in months
    ] * 10
    columns = {"arm": [arm for arm, _ in entries], "day": [f"2020-0{month}-15" for _, month in entries]}
    columns["y"] = np.random.default_rng(5).normal(size=len(entries))
    analysis = analysed(
        tmp_path,
        {"name": "Score", "measure": "mean_difference", "benefit": "lower"},
        {"multiplicity": {"procedure": "dunnett"}},
        [{"final": True}],
        columns=columns,
        outcome={"value": "y"},
        trial={"treatments": {"a": {"name": "A", "closed": "2020-02-28"}, "b": {"name": "B", "opened": opened}}},
        subjects={"randomised": "day", "arms": {"control": "0", "treatments": {"a": "1", "b": "2"}}},
    )
    bound = analysis.first.standing.test.bound
    both_below = stats.multivariate_normal(cov=[[1, shared / 2], [shared / 2, 1]]).cdf([bound, bound])
    assert both_below == approx(0.975, abs=3e-5)


def test_a_fall_in_the_overlap_moves_no_earlier_boundary_and_keeps_alpha():
    design = dunnett_design(StoppingRule([0.5, 1], Spending("pocock")), arms=3, information=1.0)
    before, after = design.sharing([1.0]).at_looks([0.5]), design.sharing([1.0, 0.0]).at_looks([0.5, 1], final=True)
    assert after.efficacy[0] == before.efficacy[0]
    one_arm = stats.multivariate_normal(cov=[[1, 0.5**0.5], [0.5**0.5, 1]]).cdf(after.efficacy)
    assert one_arm**3 == approx(0.975, abs=5e-5)


def test_a_rule_that_the_file_names_stands_with_its_real_level(tmp_path):
    rule = {"rule": "conditional_power", "probability": 0.9, "effect": "alternative"}
    design = {"alternative": 0.7, "sizes": [85, 170, 255, 340], "efficacy": rule}
    first = analysed(tmp_path, DEATH, design, [{"estimate": 0.75, "size": 85}]).first
    assert (first.standing.claim, first.method.rule_level) == ("shown", approx(0.14, abs=0.01))
