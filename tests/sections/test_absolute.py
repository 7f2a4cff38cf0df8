"""Effects in absolute terms, against statsmodels and sums by hand."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar
from scipy.stats import binom, chi2, norm
from statsmodels.duration.survfunc import SurvfuncRight
from support import BASE, PARAMS, write_trial

from reportgen.outcomes import MEASURES, Sample
from reportgen.sections import load_final, load_interim
from reportgen.sections._views import words_of as wording_of
from reportgen.sections.outcomes._absolute import absolute_sentence
from reportgen.stats.estimation import Arm


def analysed(folder, measure, look, benefit="lower", **blocks):
    endpoint = BASE["endpoint"] | {"measure": measure, "benefit": benefit}
    analysis, _ = load_interim(write_trial(folder, endpoint=endpoint, looks=[look], **blocks), None)
    return analysis.now.absolute, absolute_sentence(wording_of(analysis.first), analysis.now)


def counts(control, treatment, n=1000):
    return {"control": {"events": control, "n": n}, "treatment": {"events": treatment, "n": n}}


def score(treated, gap):
    """Miettinen and Nurminen's z, for these events in 1,000 against 300, with the likelihood searched by SciPy."""
    risk = minimize_scalar(
        lambda risk: -binom.logpmf([300, treated], 1000, [risk, risk + gap]).sum(), bounds=(0.2, 0.5), method="bounded"
    ).x
    return (treated / 1000 - 0.3 - gap) / math.sqrt(sum(p * (1 - p) for p in (risk, risk + gap)) / 1000 * 2000 / 1999)


@pytest.mark.parametrize(
    ("treated", "benefit", "said"),
    [
        (230, "lower", "15 patients given New, one more benefits (number needed to treat"),
        (230, "higher", "15 patients given New, one more is harmed (number needed to harm"),
        (400, "lower", "10 patients given New, one more is harmed"),
        (400, "higher", "10 patients given New, one more benefits"),
        (290, "lower", None),
    ],
)
def test_risks_and_the_number_needed(tmp_path, treated, benefit, said):
    effect, text = analysed(tmp_path, "odds_ratio", counts(300, treated), benefit)
    assert effect.difference == approx(treated / 1000 - 0.3)
    assert [score(treated, limit) for limit in effect.interval] == approx(norm.ppf([0.975, 0.025]), abs=1e-4)
    assert f"from 30% with Old to {treated // 10}% with New" in text
    assert said in text if said else "number needed" not in text


def test_a_planned_control_rate_is_not_passed_off_as_observed(tmp_path):
    effect, text = analysed(tmp_path, "risk_ratio", {"estimate": 0.7, "se": 0.1}, design={"control_rate": 0.3})
    assert effect is None and "cannot be put in absolute terms" in text


def test_a_difference_keeps_the_interval_that_it_was_given(tmp_path):
    effect, _ = analysed(tmp_path, "mean_difference", {"estimate": 3, "ci": [1, 5]}, "higher")
    assert (effect.difference, *effect.interval) == approx((3, 1, 5)) and effect.needed is None


def test_rates_with_no_event_in_one_arm(tmp_path):
    look = {"control": {"events": 20, "exposure": 500}, "treatment": {"events": 0, "exposure": 400}}
    effect, text = analysed(tmp_path, "hazard_ratio", look)
    low, high, top = chi2.ppf(0.025, 40) / 1000, chi2.ppf(0.975, 42) / 1000, -math.log(0.025) / 400
    assert effect.interval == approx((-high, -0.04 + math.hypot(top, 0.04 - low)))
    assert "from 4.0 with Old to 0.0 with New: a difference of −4.0 events per 100 units" in text


def test_the_interval_for_clustered_counts_covers():
    random, treated, covered = np.random.default_rng(1), np.arange(400) >= 200, 0
    for _ in range(400):
        events = random.poisson(random.gamma(0.7, np.where(treated, 2, 3) / 0.7)).astype(float)
        arms = [Arm(200, int(events[rows].sum()), exposure=200) for rows in (~treated, treated)]
        low, high = MEASURES["rate_ratio"].absolute(*arms, Sample(events, np.ones(400), treated), "years").interval
        covered += low < -1 < high
    assert covered / 400 == approx(0.95, abs=0.03)


def test_the_risk_by_a_time_is_kaplan_meiers():
    effect, data = load_final(PARAMS / "cgd.yaml")[0].now.absolute, pd.read_csv(PARAMS / "data/cgd.csv")
    assert min((arm.days > effect.by).mean() for _, arm in data.groupby("arm")) < 0.1
    arms = []
    for name in ("placebo", "interferon"):
        arm = data[data.arm == name]
        assert (arm.days >= effect.by).mean() >= 0.1
        curve = SurvfuncRight(arm.days, arm.infected)
        free, se = (values[curve.surv_times <= effect.by][-1] for values in (curve.surv_prob, curve.surv_prob_se))
        power = math.exp(norm.ppf(0.975) * se / (free * -math.log(free)))
        arms.append((1 - free, free ** (1 / power) - free, free - free**power))
    (control, control_below, control_above), (treated, below, above) = arms
    gap = treated - control
    assert (effect.control, effect.treatment) == approx((control, treated))
    assert effect.interval == approx((gap - math.hypot(below, control_above), gap + math.hypot(above, control_below)))


def test_an_arm_with_no_event_by_that_time_still_has_an_interval():
    sample = Sample(np.array([1.0, 1, 1, 0, 0, 0]), np.array([1.0, 2, 7, 9, 9, 9]), np.arange(6) > 2)
    effect = MEASURES["hazard_ratio"].absolute(Arm(3, 3), Arm(3, 0), sample, "days")
    exact = 1 - 0.025 ** (1 / 3)
    assert (effect.by, effect.difference, *effect.interval) == approx((7, -1, -1, -1 + math.hypot(exact, exact)))
