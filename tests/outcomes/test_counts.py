"""The negative binomial model and recurrent events. R's answers are from MASS 7.3 and survival 3.5."""

import numpy as np
import pandas
import pytest
from pytest import approx
from scipy.stats import norm
from support import PARAMS, meant_for_programmers, on_the_page, results_json, undrawn, with_open_outcomes, write_trial

from reportgen import InputError, analyse
from reportgen.data import files_read
from reportgen.outcomes.recurrent import mean_count_of

PATIENTS, EVENTS = (pandas.read_csv(PARAMS / "data" / f"cgd-{name}.csv") for name in ("followed", "infections"))
ENDPOINT = {"name": "Infections", "measure": "rate_ratio", "benefit": "lower"}
TOTALS = {"model": "negative_binomial", "count": "infections", "exposure": "followed"}
EACH = {"model": "lwyy", "exposure": "followed", "recurrences": {"file": "events.csv", "time": "day"}}
EARLY = [{"cutoff": "1989-07-15"}]


def trial(folder, outcome=EACH, patients=PATIENTS, events=EVENTS, looks=({"final": True},), **blocks):
    place = folder / looks[0].get("folder", "")
    place.mkdir(exist_ok=True)
    patients.to_csv(place / "patients.csv", index=False)
    events.to_csv(place / "events.csv", index=False)
    subjects = {"file": "patients.csv", "id": "id", "arm": "arm", "randomised": "randomised"}
    subjects |= {"arms": {"control": "placebo", "treatment": "interferon"}, "subgroups": ["inheritance"]}
    data = {"subjects": subjects, "outcome": outcome}
    return write_trial(folder, endpoint=ENDPOINT, data=data, looks=list(looks), **blocks)


def with_event(patient, day):
    return pandas.concat([EVENTS, pandas.DataFrame({"id": [patient], "day": [day]})])


def result(path):
    look = analyse(path).now
    return np.exp(look.fit.estimate), look.se


@pytest.mark.parametrize(
    ("outcome", "answer"),
    [
        (TOTALS, (0.3566133971, 0.313681824)),
        (TOTALS | {"adjust_for": ["age"], "strata": ["inheritance"]}, (0.3593552916, 0.309923913)),
        ({"model": "negative_binomial", "count": "infections"}, (0.3684807256, 0.3251188066)),
        (EACH, (0.3344436964, 0.3119365771)),
        (EACH | {"adjust_for": ["age"], "strata": ["centre"]}, (0.2925448887, 0.2963654502)),
    ],
)
def test_estimates_are_those_of_r(tmp_path, outcome, answer):
    assert result(trial(tmp_path, outcome)) == approx(answer, rel=1e-5)


def test_heavy_ties_are_handled_as_efron_does(tmp_path):
    patients = PATIENTS.assign(followed=np.ceil(PATIENTS.followed / 30))
    events = EVENTS.assign(day=np.ceil(EVENTS.day / 30)).drop_duplicates()
    outcome = EACH | {"adjust_for": ["age"], "strata": ["inheritance"], "unit": "months"}
    assert result(trial(tmp_path, outcome, patients, events)) == approx((0.3737866243, 0.3047795975), rel=1e-6)


def test_a_cut_keeps_the_events_and_the_follow_up_by_that_date(tmp_path):
    path = trial(tmp_path, looks=EARLY)
    assert result(path) == approx((0.2614707407, 0.4343304645), rel=1e-6)
    outcomes = analyse(path).outcomes()
    assert outcomes.value.sum() == outcomes.filter(like="event_").count().sum() == 42


def test_the_negative_binomial_test_is_that_of_the_likelihood_ratio_or_on_request_wald(tmp_path):
    assert analyse(trial(tmp_path, TOTALS)).now.z ** 2 == approx(11.62261, abs=1e-4)  # R's drop1
    wald = analyse(trial(tmp_path, TOTALS | {"test": "model"})).now.z
    assert wald == approx(-np.log(0.3566133971) / 0.313681824, rel=1e-5)


def test_counts_with_no_overdispersion_get_the_poisson_answer(tmp_path):
    patients = PATIENTS.assign(infections=np.where(PATIENTS.arm == "placebo", 3, 2) + PATIENTS.id % 2, followed=100)
    treated, control = (arm.infections for _, arm in patients.groupby("arm"))
    answer = treated.mean() / control.mean(), (1 / treated.sum() + 1 / control.sum()) ** 0.5
    assert result(trial(tmp_path, TOTALS, patients)) == approx(answer)


def test_the_mean_cumulative_count_is_that_of_r(tmp_path):
    sample = analyse(trial(tmp_path)).now.sample
    curve = mean_count_of(sample.take(~sample.treated))
    step = np.searchsorted(curve.times, 300, side="right") - 1
    assert curve.mean[step] == approx(0.8929715592)
    assert np.log(curve.upper / curve.mean)[step] == approx(norm.ppf(0.975) * 0.16818917898 / 0.8929715592)


@pytest.mark.parametrize("outcome", [TOTALS, EACH])
@pytest.mark.parametrize("arms", [["placebo"], []])
def test_a_report_is_made_with_no_events_in_an_arm_or_in_either(tmp_path, outcome, arms):
    patients = PATIENTS.assign(infections=PATIENTS.infections * PATIENTS.arm.isin(arms))
    events = EVENTS[EVENTS.id.isin(patients.id[patients.infections > 0])]
    results = results_json("final", trial(tmp_path, outcome, patients, events))["results"]
    assert results["estimate"] is None
    assert (results["z"] > 4 and results["ci"][1] < 0.25) if arms else results["z"] is None


def test_strata_too_small_for_the_negative_binomial_model_get_a_robust_one_and_say_so(tmp_path):
    path = trial(tmp_path, TOTALS | {"strata": ["block"]}, PATIENTS.assign(block=PATIENTS.id // 4))
    assert "in place of the negative binomial model, as the strata are too small" in analyse(path).now.fit.estimator


@pytest.mark.parametrize(
    ("patient", "day", "cause"),
    [
        (1, 415, "after the end of the patient's follow-up"),
        (1, -1, "before randomisation"),
        (1, None, "has no time"),
        (999, 5, "no patient in the subjects' file"),
    ],
)
def test_an_impossible_event_is_refused_with_its_row(tmp_path, patient, day, cause):
    with pytest.raises(InputError, match=f"events.csv.*row 78.*{cause}"):
        analyse(trial(tmp_path, events=with_event(patient, day)))


def test_two_events_on_a_day_both_count_and_are_queried(tmp_path):
    twice = analyse(trial(tmp_path, events=with_event(1, 219)))
    assert (twice.now.size, [query.key for query in twice.queries]) == (77, ["events-repeated"])
    apart = result(trial(tmp_path, events=with_event(1, 218.9)))
    assert (np.exp(twice.now.fit.estimate), twice.now.se) == approx(apart, rel=2e-3)


def test_events_with_no_follow_up_are_a_missing_outcome_and_are_queried(tmp_path):
    analysis = analyse(trial(tmp_path, patients=PATIENTS.assign(followed=PATIENTS.followed.where(PATIENTS.id > 1))))
    assert (analysis.now.size, [query.key for query in analysis.queries]) == (74, ["events-without-follow-up"])


def test_the_file_of_events_follows_a_looks_folder_and_is_among_the_inputs(tmp_path):
    analysis = analyse(trial(tmp_path, looks=[{"folder": "may"}]))
    assert analysis.now.size == 76
    assert tmp_path / "may" / "events.csv" in files_read(analysis.whole)


def test_the_open_report_knows_neither_the_arms_nor_later_events(tmp_path):
    def opened(**data):
        document = undrawn("open", with_open_outcomes(trial(tmp_path, looks=EARLY, **data)), look=1)
        return document.values, on_the_page(document)

    later = pandas.concat([EVENTS, pandas.DataFrame({"id": 1, "day": range(400, 412)})])
    shuffled = PATIENTS.assign(arm=np.random.default_rng(1).permutation(PATIENTS.arm))
    assert opened() == opened(patients=shuffled, events=later[::-1])


@pytest.mark.parametrize(
    ("outcome", "words"),
    [(EACH, "events per patient-year"), ({"model": "negative_binomial", "count": "infections"}, "100 patients")],
)
def test_the_final_report_has_honest_units_and_no_query(tmp_path, outcome, words):
    document = undrawn("final", trial(tmp_path, outcome))
    assert words in on_the_page(document)
    assert (document.values["queries"], meant_for_programmers(document)) == ([], [])


def test_dispersion_multiplies_the_events_needed_and_a_priors_weight(tmp_path):
    beliefs = {"priors": {"own": {"family": "normal", "centre": 1, "size": 100}}}
    plans = [
        results_json("design", write_trial(tmp_path, endpoint=ENDPOINT, design=design, interpretation=beliefs))
        for design in ({"alternative": 0.78}, {"alternative": 0.78, "dispersion": 2.5})
    ]
    poisson = 4 * (norm.ppf(0.975) + norm.ppf(0.9)) ** 2 / np.log(0.78) ** 2
    assert [plan["design"]["size"] for plan in plans] == approx([poisson, 2.5 * poisson], abs=1)
    assert plans[1]["design"]["test_power"] is None
    limits = [plan["interpretation"]["priors"]["own"]["before"]["interval"][1] for plan in plans]
    assert np.log(limits) / norm.ppf(0.975) == approx([0.2, 0.2 * 2.5**0.5])


@pytest.mark.parametrize(("dispersion", "keys"), [(1.5, ["spread-against-plan"]), (8, [])])
def test_counts_that_vary_far_more_than_planned_are_queried(tmp_path, dispersion, keys):
    patients = PATIENTS.assign(infections=5 * PATIENTS.infections)
    path = trial(tmp_path, TOTALS, patients, design={"size": 380, "dispersion": dispersion})
    assert [query.key for query in analyse(path).queries] == keys


def test_dispersion_is_only_for_counts(tmp_path):
    with pytest.raises(InputError, match="does not use 'dispersion'"):
        analyse(write_trial(tmp_path, design={"dispersion": 2}, looks=[{"estimate": 0.8, "size": 100}]))


@pytest.mark.parametrize(
    ("look", "keys"),
    [
        ({"estimate": 0.8, "se": 0.4, "size": 500}, []),
        ({"estimate": 0.8, "se": 1.2, "size": 500}, ["too-imprecise"]),
        (
            {"control": {"events": 280, "exposure": 90}, "treatment": {"events": 220, "exposure": 90}},
            [],
        ),
    ],
)
def test_queries_allow_for_the_planned_dispersion(tmp_path, look, keys):
    path = write_trial(tmp_path, endpoint=ENDPOINT, design={"dispersion": 20}, looks=[look])
    assert [query.key for query in analyse(path).queries] == keys
