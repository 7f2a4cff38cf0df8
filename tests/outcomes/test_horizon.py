"""Restricted means, survival at a time, and the check of proportional hazards. Constants: R's survival 3.5-3."""

import numpy as np
import pandas
import pytest
from pytest import approx
from support import PARAMS, example, meant_for_programmers, on_the_page, undrawn, with_open_outcomes, write_trial

from reportgen import InputError, analyse
from reportgen.outcomes.horizon import is_death
from reportgen.stats.estimation import compare_at_horizon, proportionality
from reportgen.stats.estimation._survival import read_curve

COLON = pandas.read_csv(PARAMS / "data" / "colon-both.csv").query("arm != 'Lev'")
YEARS, DIED = np.ceil(COLON.days.to_numpy() / 365.25), COLON.died.to_numpy() == 1
TREATED, MALE = (COLON.arm != "Obs").to_numpy(), (COLON.sex == "M").to_numpy().astype(int)


@pytest.mark.parametrize(
    ("area", "values", "errors"),
    [
        (True, [3.88590604, 3.96319018, 3.91912532, 4.35460993], [0.11760496, 0.11571846, 0.10816556, 0.10429861]),
        (False, [0.54362416, 0.57614580, 0.51000854, 0.70178338], [0.04080539, 0.03874569, 0.03890516, 0.03855678]),
    ],
)
def test_strata_with_ties_at_the_horizon_agree_with_r(area, values, errors):
    weights = np.array([149 * 163 / 312, 166 * 141 / 307])
    weights = np.repeat(weights / weights.sum(), 2) * [-1, 1, -1, 1]
    fit = compare_at_horizon(YEARS, DIED, TREATED, 5, area=area, strata=MALE)
    assert (fit.estimate, fit.se) == approx((weights @ values, np.linalg.norm(weights * errors)), abs=1e-7)


def test_without_censoring_they_are_a_mean_and_a_proportion():
    time, event = np.array([0.0, 1, 1, 4, 6, 9]), np.ones(6, bool)
    for horizon in (4, 7, 20):
        capped, share = np.minimum(time, horizon), (time > horizon).mean()
        assert read_curve(time, event, horizon, area=True) == approx((capped.mean(), capped.var() / 6))
        assert read_curve(time, event, horizon, area=False) == approx((share, share * (1 - share) / 6))


@pytest.mark.parametrize(
    ("time", "event", "strata", "why"),
    [
        ([1, 2, 3, 4], [1, 0, 1, 0], None, "no patient has yet"),
        ([1, 2, 3, 4], [0, 1, 0, 1], None, "no patient has yet"),  # each curve drops to zero with its last patient
        ([1, 9, 3, 4], [1, 0, 1, 0], None, "in one arm"),
        ([1, 9, 3, 9], [0, 0, 0, 1], None, "no events"),
        ([1, 9, 3, 9], [0, 0, 1, 0], [0, 1, 0, 1], "part of a stratum"),
        ([1, 9, 3, 9], [1, 0, 1, 0], [0, 1, 0, 1], "too few"),
        ([1, 9, 3, 9], [1, 0, 1, 0], [0, 0, 1, 1], "both arms"),
    ],
)
def test_what_the_data_cannot_tell_is_not_estimated(time, event, strata, why):
    arrays = np.array(time, float), np.array(event, bool), np.arange(4) > 1
    fit = compare_at_horizon(*arrays, 5, area=True, strata=strata and np.array(strata))
    assert fit.estimate is None and fit.z is None and why in fit.obstacle


def test_only_death_itself_is_called_being_alive():
    assert all(map(is_death, ["Time alive", "All-cause mortality", "Overall survival at 5 years", "Death"]))
    assert not any(map(is_death, ["Progression-free survival", "Death or stroke", "Cardiovascular death", "Time"]))


def test_the_example_is_worded_for_a_clinician():
    document = undrawn("final", PARAMS / "colon-five-years.yaml")
    assert "3.7 months longer alive over five years with Levamisole" in on_the_page(document)
    assert document.values["results"]["at_horizon"]["control"] == approx({"value": 1339.074591, "se": 33.465619})
    assert not meant_for_programmers(document) and not document.values["queries"]


def infections(folder, endpoint=(), design=(), outcome=(), subjects=(), **blocks):
    trial = example("cgd")
    trial["endpoint"] |= {"measure": "rmst_difference", "benefit": "higher", "horizon": 250, **dict(endpoint)}
    trial["design"] |= {"size": 128, "alternative": 42, **dict(design)}
    trial["data"]["outcome"] |= dict(outcome)
    trial["data"]["subjects"] |= dict(subjects)
    trial["looks"][0]["cutoff"] = "1989-03-30"
    del trial["interpretation"]
    return write_trial(folder, trial, **blocks)


def test_a_look_short_of_the_horizon_says_so_and_spends_nothing(tmp_path):
    trial = infections(tmp_path, design={"sd": 75})
    document = undrawn("interim", trial, look=1)
    assert "because no patient has yet been followed to the horizon" in on_the_page(document)
    assert "should fall due" not in on_the_page(document)
    first, second = analyse(trial, 2).looks
    monitor = analyse(trial, 2).monitoring
    assert first.size == 128 and first.estimate is None and monitor.bound(first, "efficacy") is None
    assert monitor.fractions == approx([0, 4 * 75**2 / 128 / second.se**2], rel=1e-5)
    assert not analyse(trial, 2).queries
    assert "Fewer than 10 patients in an arm have had the event" in on_the_page(undrawn("interim", trial, look=2))


def test_harm_in_survival_is_worded_as_harm(tmp_path):
    endpoint, design = {"measure": "survival_difference"}, {"alternative": 0.2, "control_rate": 0.6}
    trial = infections(tmp_path, endpoint, design, subjects={"arms": {"control": "interferon", "treatment": "placebo"}})
    text = on_the_page(undrawn("final", trial))
    assert "free of the event at 250 days is 2" in text and "points lower with Interferon" in text
    assert "one more is harmed by 250 days" in text and "alive" not in text


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"design": {"alternative": None}}, "spent-by-patients"),
        ({"endpoint": {"name": "Death", "benefit": "lower"}, "design": {"alternative": -42}}, "benefit-reversed"),
    ],
)
def test_a_doubtful_plan_is_queried(tmp_path, changes, key):
    assert [query.key for query in analyse(infections(tmp_path, **changes), 2).queries] == [key]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"endpoint": {"horizon": None}}, "horizon"),
        ({"design": {"alternative": 300}}, "between -250 and 250"),
        ({"looks": [{arm: {"n": 9, "events": 2} for arm in ("control", "treatment")}]}, "summaries do not give"),
        (
            {"endpoint": {"measure": "survival_difference"}, "design": {"alternative": 0.3, "control_rate": 0.8}},
            "a rate of 1.1",
        ),
    ],
)
def test_bad_input_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        analyse(infections(tmp_path, **changes))


def test_a_design_is_sized_and_a_look_may_be_an_estimate(tmp_path):
    endpoint = {"name": "Survival", "measure": "survival_difference", "benefit": "higher", "horizon": 24}
    looks = [{"estimate": 0.1, "se": 0.04, "final": True}]
    trial = write_trial(tmp_path, endpoint=endpoint, design={"alternative": 0.1, "control_rate": 0.6}, looks=looks)
    design = undrawn("design", trial)
    assert design.values["design"]["size"] == np.ceil(2 * (0.24 + 0.21) * (1.959964 + 1.281552) ** 2 / 0.01)
    assert "Controls alive at the horizon 60%" in on_the_page(design)
    assert undrawn("final", trial).values["results"]["z"] == approx(2.5)


def test_the_check_of_proportional_hazards_agrees_with_cox_zph():
    plain = proportionality(COLON.days.to_numpy(float), DIED, TREATED[:, None].astype(float), None)
    assert (plain.chi_square, plain.p) == approx((1.187538436, 0.2758266458))
    tied = proportionality(YEARS, DIED, np.column_stack([TREATED, COLON.age]).astype(float), MALE)
    assert tied.chi_square == approx(1.19110472683)
    assert proportionality(np.ones(len(DIED)), DIED, TREATED[:, None].astype(float), None) is None


@pytest.mark.parametrize(("shape", "benefit", "early"), [(1, "lower", None), (3, "lower", "New"), (3, "higher", "Old")])
def test_the_check_reaches_the_body_only_when_it_fails(tmp_path, shape, benefit, early):
    """A Weibull shape above 1 puts the treated arm's events off, and then hastens them."""
    time = -np.log(np.arange(1, 61) / 61)
    frame = pandas.DataFrame({"arm": np.repeat(["C", "T"], 60), "time": np.r_[time, 1.1 * time ** (1 / shape)], "y": 1})
    frame.to_csv(tmp_path / "data.csv", index_label="id")
    data = {
        "subjects": {"file": "data.csv", "id": "id", "arm": "arm", "arms": {"control": "C", "treatment": "T"}},
        "outcome": {"time": "time", "status": "y", "event": 1, "censored": 0, "unit": "years"},
    }
    endpoint = {"name": "Event", "measure": "hazard_ratio", "benefit": benefit}
    document = undrawn("final", write_trial(tmp_path, endpoint=endpoint, data=data, looks=[{"final": True}]))
    text, check = on_the_page(document), document.values["results"]["proportional_hazards"]
    assert "Proportional hazards: a test" in text
    assert ("appears to change with time" in text) == (check["p"] < 0.05) == bool(early)
    assert not early or (check["rises"] and f"more favourable to {early} early" in text)


def test_the_open_report_is_blind_and_the_coded_one_mirrors(tmp_path, monkeypatch):
    frame = pandas.read_csv(PARAMS / "data" / "cgd.csv")
    frame.assign(arm=np.random.default_rng(1).permutation(frame.arm)).to_csv(tmp_path / "shuffled.csv", index=False)
    trial = infections(tmp_path)
    shuffled = infections(tmp_path / "other", subjects={"file": str(tmp_path / "shuffled.csv")})
    one, other = (undrawn("open", with_open_outcomes(file), look=2) for file in (trial, shuffled))
    assert on_the_page(one) == on_the_page(other) and one.values == other.values
    for arm, gap in (("treatment", "longer"), ("control", "less")):
        monkeypatch.setenv("REPORTGEN_ARM_A", arm)
        text = on_the_page(undrawn("coded", trial, look=2))
        assert f"days {gap} free of the event over 250 days with Arm A" in text and "Placebo" not in text


@pytest.mark.parametrize("deaths", [(9, 3), (12, 0)])
def test_with_few_events_the_heights_get_the_score_test(deaths):
    from statsmodels.stats.proportion import score_test_proportions_2indep

    event = np.r_[np.arange(60) < deaths[0], np.arange(120) < deaths[1]]
    fit = compare_at_horizon(np.where(event, 1.0, 3.0), event, np.arange(180) >= 60, 2.0, area=False)
    expected = score_test_proportions_2indep(120 - deaths[1], 120, 60 - deaths[0], 60, correction=False)
    assert fit.z == approx(expected.statistic)
    assert 0 < fit.interval[0] < fit.estimate < fit.interval[1]
