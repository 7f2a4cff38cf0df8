"""The mixed model for repeated measures: its numbers, its long file, and what the reports say."""

import numpy as np
import pandas
import pytest
from pytest import approx
from scipy import optimize, stats
from support import PARAMS, example, meant_for_programmers, on_the_page, undrawn, with_open_outcomes, write_trial

from reportgen import InputError, analyse
from reportgen.stats.estimation import compare_visits

VISITS = pandas.read_csv(PARAMS / "data/visits.csv")
SUBJECTS = pandas.read_csv(PARAMS / "data/visits-subjects.csv")
RULE = {"timing": [0.5, 1], "efficacy": {"rule": "spending", "function": "pocock"}}


def trial(folder, visits=VISITS, subjects=SUBJECTS, outcome=None, **blocks):
    """The example, with these rows, and these keys of its outcome changed or, if None, removed."""
    spec = example("repeated-visits")
    folder.mkdir(exist_ok=True)
    for part, frame in (("subjects", subjects), ("outcome", visits)):
        frame.to_csv(folder / f"{part}.csv", index=False)
        spec["data"][part]["file"] = f"{part}.csv"
    spec["data"]["outcome"] = {
        key: value for key, value in (spec["data"]["outcome"] | (outcome or {})).items() if value
    }
    spec["design"] |= blocks.pop("design", {})
    return write_trial(folder, spec, **blocks)


def simulated(seed, count, visits=3):
    rng = np.random.default_rng(seed)
    treated, baseline = np.arange(count) % 2 == 1, rng.normal(size=(count, 1))
    return rng, baseline + rng.normal(size=(count, visits)).cumsum(axis=1), treated, baseline


@pytest.mark.parametrize(
    ("outcome", "expected"),
    [
        ({}, (-2.5509156, 0.8435718, -6.6639844)),
        ({"baseline": None}, (-2.7925270, 0.8465669, None)),
        ({"strata": ["sex"]}, (-2.5452633, 0.8467023, None)),
    ],
)
def test_it_agrees_with_gls_in_r(tmp_path, outcome, expected):
    look = analyse(trial(tmp_path, outcome=outcome)).now
    assert (look.fit.estimate, look.se) == approx(expected[:2], abs=1e-5)
    assert expected[2] is None or look.absolute.control == approx(expected[2], abs=1e-5)


@pytest.mark.parametrize(("count", "scale"), [(6, 1), (40, 1e-8), (40, 1e8)])
def test_with_every_visit_it_is_the_t_test_of_the_last(count, scale):
    _, values, treated, _ = simulated(1, count)
    values = scale * (values + 1000 + 30 * treated[:, None])
    fit, expected = compare_visits(values, treated), stats.ttest_ind(values[treated, -1], values[~treated, -1])
    assert fit.freedom == approx(count - 2, rel=1e-5)
    assert fit.last.interval == approx(tuple(expected.confidence_interval()), rel=1e-7)


def test_the_degrees_of_freedom_agree_with_differences_of_the_plain_likelihood():
    rng, values, treated, baseline = simulated(2, 24)
    values[rng.random(values.shape) < 0.2] = np.nan
    seen, upper = ~np.isnan(values).ravel(), np.triu_indices(3)
    x, y = np.kron(np.column_stack([np.ones(24), baseline, treated]), np.eye(3))[seen], values.ravel()[seen]

    def plain(elements):
        root = np.zeros((3, 3))
        root[upper] = elements
        whole = np.kron(np.eye(24), root.T @ root)[np.ix_(seen, seen)]
        weights = np.linalg.inv(whole)
        covariance = np.linalg.inv(x.T @ weights @ x)
        rest = y - x @ covariance @ x.T @ weights @ y
        return np.linalg.slogdet(whole)[1] - np.linalg.slogdet(covariance)[1] + rest @ weights @ rest, covariance[
            -1, -1
        ]

    best, steps = optimize.minimize(lambda at: plain(at)[0], np.eye(3)[upper]).x, 1e-3 * np.eye(6)

    def slopes(at):
        return np.array([np.subtract(plain(at + step), plain(at - step)) / 2e-3 for step in steps])

    hessian = np.array([(slopes(best + step) - slopes(best - step))[:, 0] / 2e-3 for step in steps])
    slope, variance = slopes(best)[:, 1], plain(best)[1]
    fit = compare_visits(values, treated, by_visit=baseline)
    assert fit.last.se**2 == approx(variance, rel=1e-4)
    assert fit.freedom == approx(variance**2 / (slope @ np.linalg.solve(hessian, slope)), rel=1e-3)


def test_a_visit_that_tells_nothing_changes_nothing():
    rng, values, treated, baseline = simulated(3, 60)
    values[rng.random(60) < 0.3, -1] = np.nan
    expected, lone = compare_visits(values, treated, by_visit=baseline).last, np.r_[5.0, np.full(59, np.nan)]
    for first in (np.zeros(60), baseline[:, 0], np.full(60, np.nan), lone):
        fit = compare_visits(np.column_stack([first, values]), treated, by_visit=baseline).last
        assert (fit.estimate, fit.se) == approx((expected.estimate, expected.se))


def test_a_model_with_no_answer_says_why():
    _, values, treated, _ = simulated(4, 30)
    assert "covariates" in compare_visits(values, treated, common=treated[:, None] * 1.0).last.obstacle
    assert "converge" in compare_visits(np.column_stack([values, values[:, 0] + values[:, 1]]), treated).last.obstacle
    values[treated, -1] = np.nan
    assert "an arm has no patient" in compare_visits(values, treated).last.obstacle


@pytest.mark.parametrize("left_out", ["date", "visit_days", "neither"])
def test_a_cut_is_the_data_as_they_stood(tmp_path, left_out):
    day, rows = "2024-08-01", VISITS.merge(SUBJECTS)
    if left_out == "date":
        planned = pandas.to_datetime(rows.randomised) + pandas.to_timedelta(7 * rows.visit.str[5:].astype(int), "D")
        rows["date"] = planned.astype(str)
    cut = analyse(trial(tmp_path / "cut", outcome={left_out: None}, looks=[{"cutoff": day}]))
    then = analyse(trial(tmp_path / "then", rows[rows.date <= day], SUBJECTS[SUBJECTS.randomised <= day]))
    assert (cut.now.estimate, cut.now.se, cut.now.size) == approx((then.now.estimate, then.now.se, then.now.size))
    frame = cut.outcomes()
    assert frame.filter(like="value_").count().sum() == (rows.date <= day).sum()
    waited = (pandas.Timestamp(day) - pandas.to_datetime(cut.patients().randomised)).dt.days
    assert frame.pending[waited < 54].all() and not frame.pending[waited > 58].any()


def with_row(**cells):
    return pandas.concat([VISITS, VISITS.head(1).assign(**cells)])


@pytest.mark.parametrize(
    ("visits", "outcome", "message"),
    [
        (with_row(), {}, f"rows 2.*{len(VISITS) + 2}, column visit: one patient has this visit twice"),
        (with_row(visit="Week 12"), {}, "'Week 12' is not one of data.outcome.visits"),
        (with_row(visit=""), {}, "an empty cell is not one of"),
        (with_row(visit="Baseline", baseline=99), {}, "column baseline: one patient has different baseline values"),
        (with_row(id="nobody"), {}, "no patient in the subjects' file"),
        (VISITS.assign(baseline=""), {}, "no patient has a baseline value"),
        (VISITS, {"visits": ["8", "4", "6", "2"]}, "in order"),
        (VISITS, {"visit_days": [14, 28]}, "one number for each"),
        (VISITS, {"model": None}, "does not take 'visit'"),
    ],
)
def test_bad_input_is_refused(tmp_path, visits, outcome, message):
    with pytest.raises(InputError, match=message):
        analyse(trial(tmp_path, visits, outcome=outcome))


@pytest.mark.parametrize("name", ["BASELINE", "0", "Visit 1"])
def test_a_baseline_visit_is_no_fault_and_may_alone_hold_the_baseline(tmp_path, name):
    first = VISITS.drop_duplicates("id").assign(visit=name, change=lambda rows: rows.baseline)
    analysis = analyse(trial(tmp_path, pandas.concat([first, VISITS.assign(baseline="")])))
    assert analysis.now.fit.estimate == approx(-2.5509156, abs=1e-5) and not analysis.queries


def test_doubtful_early_visits_are_queried(tmp_path):
    visits = VISITS.copy()
    visits.loc[0, "change"], visits.loc[1, "date"] = 999, ""
    queries = analyse(trial(tmp_path, visits, looks=[{"cutoff": "2024-08-01"}])).queries
    assert {query.key: query.rows.split(", ")[1] for query in queries if query.rows} == {
        "outcome-apart": "row 2",
        "undated-visits": "row 3",
    }


def test_the_pages_count_those_with_only_early_visits(tmp_path):
    visits = VISITS.assign(baseline=VISITS.baseline.where(VISITS.id != "P001"))
    document = undrawn("final", trial(tmp_path, visits))
    text, last = on_the_page(document), (VISITS.visit == "Week 8").sum()
    assert f"Of those without it, {VISITS.id.nunique() - last} still count through earlier visits" in text
    assert "with no baseline value" in text and meant_for_programmers(document) == []
    results = document.values["results"]
    first, *_, final = results["visits"]
    controls = VISITS.merge(SUBJECTS).query("visit == 'Week 2' and arm == 'Placebo'").change
    assert results["size"] == last and (first["control"]["n"], first["control"]["mean"]) == approx(
        (len(controls), controls.mean())
    )
    assert final["treatment"]["model_mean"] - final["control"]["model_mean"] == approx(results["estimate"])


@pytest.mark.parametrize(
    ("cutoff", "why"), [("2024-02-25", "there is no patient with the last visit yet"), ("2024-03-21", "not converge")]
)
def test_a_look_too_early_still_has_a_report(tmp_path, cutoff, why):
    assert why in on_the_page(undrawn("interim", trial(tmp_path, design=RULE, looks=[{"cutoff": cutoff}])))


def test_the_open_report_is_the_same_with_the_arms_shuffled(tmp_path):
    shuffled = SUBJECTS.assign(arm=np.random.default_rng(0).permutation(SUBJECTS.arm))
    one, other = (
        undrawn(
            "open",
            with_open_outcomes(trial(tmp_path, subjects=subjects, design=RULE, looks=[{"cutoff": "2024-08-01"}])),
        )
        for subjects in (SUBJECTS, shuffled)
    )
    assert list(one.items()) == list(other.items()) and one.values == other.values
