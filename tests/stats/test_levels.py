"""The defaults that hold a test's level, each against a sum or a library of its own."""

import numpy as np
import pytest
import statsmodels.api as sm
import yaml
from pytest import approx
from scipy import stats

import reportgen
from reportgen.stats.estimation import (
    compare_by_model,
    compare_negative_binomial,
    compare_visits,
    fit_negative_binomial,
)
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


def test_a_fall_in_the_overlap_moves_no_earlier_boundary_and_keeps_alpha():
    design = dunnett_design(StoppingRule([0.5, 1], Spending("pocock")), arms=3, information=1.0)
    before, after = design.sharing([1.0]).at_looks([0.5]), design.sharing([1.0, 0.0]).at_looks([0.5, 1], final=True)
    assert after.efficacy[0] == before.efficacy[0]
    one_arm = stats.multivariate_normal(cov=[[1, 0.5**0.5], [0.5**0.5, 1]]).cdf(after.efficacy)
    assert one_arm**3 == approx(0.975, abs=5e-5)
