"""Imputation and intercurrent events, against sums done the slow way."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency
from support import schema_faults, text_of, undrawn, write_trial

import reportgen
from reportgen.errors import InputError
from reportgen.stats.estimation import impute_visits
from reportgen.stats.estimation._repeated import _Model

ASSUMPTIONS = "at_random", "jump_to_reference", "copy_reference", "copy_increments"
BINARY = {"status": "y", "event": [1], "no_event": [0]}
TIMED = {"time": "t", "status": "y", "event": [1], "censored": [0]}


def visits(count=40):
    rng = np.random.default_rng(4)
    treated, baseline = np.arange(count) % 2 == 1, rng.normal(size=(count, 1))
    values = baseline + (rng.normal(size=(count, 3)) - treated[:, None]).cumsum(axis=1)
    values[(rng.random(values.shape) < 0.12).cumsum(axis=1).astype(bool)] = np.nan
    values[[0, 1], 0] = np.nan
    return values, treated, baseline


def from_the_data(values, treated, baseline):
    """Each assumption's estimate, and the first's with a shift of 2, from a fresh fit and patient by patient."""
    design, any_seen = np.column_stack([np.ones(len(values)), treated, baseline]), ~np.isnan(values).all(axis=1)
    layout = np.repeat(np.arange(3), 3), np.vstack([np.eye(3)] * 3), np.zeros(any_seen.sum(), int)
    point = _Model(values[any_seen], design[any_seen], *layout).fit(np.ones(3))[0]
    effects, between, last = point.coefficients.reshape(3, 3), point.between_visits[0], np.tile(values[:, -1], (4, 1))
    for patient in np.flatnonzero(np.isnan(values[:, -1])):
        seen = np.flatnonzero(~np.isnan(values[patient]))
        own, control = design[patient] @ effects, (design[patient] * [1, 0, 1]) @ effects
        before = np.arange(3) <= seen.max(initial=-1)
        gained = (own - control)[seen[-1]] if len(seen) else 0
        means = own, np.where(before, own, control), control, np.where(before, own, control + gained)
        slopes = np.linalg.solve(between[np.ix_(seen, seen)], between[seen, -1])
        last[:, patient] = [mean[-1] + slopes @ (values[patient] - mean)[seen] for mean in means]
    shifted = last[0] + 2 * (np.isnan(values[:, -1]) & treated)
    return np.linalg.lstsq(design, np.vstack([last, shifted]).T)[0][1]


def test_the_jackknife_is_that_of_refitting_without_each_patient():
    data = values, treated, baseline = visits()
    left_out = np.array([from_the_data(*(np.delete(part, row, axis=0) for part in data)) for row in range(40)])
    found = [impute_visits(values, treated, assumption, by_visit=baseline) for assumption in ASSUMPTIONS]
    fits = [*(each.fit() for each in found), found[0].fit(shift=2)]
    assert [fit.estimate for fit in fits] == pytest.approx(from_the_data(*data), abs=1e-6)
    assert [fit.se for fit in fits] == pytest.approx(left_out.std(axis=0) * 39**0.5, rel=1e-3)
    assert found[0].fit(shift=found[0].tipping_shift(0, -1)).z == pytest.approx(-1.959964)


def test_a_pending_outcome_is_not_imputed():
    values, treated, _ = visits()
    last = values[:, -1]
    fit = impute_visits(values, treated, "jump_to_reference", pending=np.isnan(last)).fit()
    assert fit.estimate == pytest.approx(np.nanmean(last[treated]) - np.nanmean(last[~treated]))


def test_too_few_observed_is_said():
    values, treated, _ = visits()
    values[6:, -1] = np.nan
    assert "too few outcomes were observed" in impute_visits(values, treated, "at_random")


def trial(folder, measure, outcome, columns, benefit="lower", look=None, endpoint=None, **blocks):
    """Patients alternate between control and treatment, and all enter on the first day of 2020."""
    frame = pd.DataFrame(columns)
    frame = frame.assign(id=frame.index, arm=np.where(frame.index % 2, "T", "C"), entered="2020-01-01")
    frame.to_csv(folder / "patients.csv", index=False)
    subjects = {"file": "patients.csv", "id": "id", "arm": "arm", "arms": {"control": "C", "treatment": "T"}}
    whole = {
        "format": 1,
        "trial": {"id": "t", "title": "A trial", "control": "Old", "treatment": "New"},
        "endpoint": {"name": "Outcome", "measure": measure, "benefit": benefit, **(endpoint or {})},
        "looks": [look or {"final": True}],
        "data": {"subjects": subjects | {"randomised": "entered"}, "outcome": outcome},
    }
    return write_trial(folder, whole, **blocks)


@pytest.mark.parametrize(
    ("impute", "benefit", "events"),
    [
        ("failure", "lower", (3, 4)),
        ("failure", "higher", (1, 2)),
        ("worst_case", "lower", (3, 2)),
        ("best_case", "lower", (1, 4)),
        ("worst_case", "higher", (1, 4)),
    ],
)
def test_a_missing_binary_outcome_is_filled_in_by_direction_and_arm(tmp_path, impute, benefit, events):
    outcome = BINARY | {"impute": impute, "pending": ["later"]}
    columns = {"y": [1, 1, 1, 0, 0, 0, "", "", "", "", "later", "later"]}
    now = reportgen.analyse(trial(tmp_path, "risk_difference", outcome, columns, benefit)).now
    assert ((now.treatment.events, now.control.events), now.size) == (events, 10)


def rescue(strategy, **keys):
    return {"intercurrent": {"rescue": {"name": "Rescue", "strategy": strategy, **(keys or {"date": "rescued"})}}}


RESCUED = {
    "t": [30, 10, 30, 5, 30, 30],
    "y": [1, 1, 0, 0, 0, 1],
    "rescued": ["2020-01-11", "2020-01-11", "2020-01-21", "2020-01-21", "", ""],
}


@pytest.mark.parametrize(
    ("strategy", "look", "times", "events"),
    [
        ("treatment_policy", None, [30, 10, 30, 5, 30, 30], [1, 1, 0, 0, 0, 1]),
        ("hypothetical", None, [10, 10, 20, 5, 30, 30], [0, 1, 0, 0, 0, 1]),
        ("while_on_treatment", None, [10, 10, 20, 5, 30, 30], [0, 1, 0, 0, 0, 1]),
        ("composite", None, [10, 10, 20, 5, 30, 30], [1, 1, 1, 0, 0, 1]),
        ("composite", {"cutoff": "2020-01-16"}, [10, 10, 15, 5, 15, 15], [1, 1, 0, 0, 0, 0]),
    ],
)
def test_each_strategy_for_a_time_to_event(tmp_path, strategy, look, times, events):
    path = trial(tmp_path, "hazard_ratio", TIMED | rescue(strategy), RESCUED, look=look)
    sample = reportgen.analyse(path).now.sample
    assert (sample.time.tolist(), sample.value.tolist()) == (times, events)


@pytest.mark.parametrize(("strategy", "values"), [("composite", [0, 0, 0, 0, 0, 1]), ("hypothetical", [0, 0, 0, 1])])
def test_only_an_event_before_a_binary_outcome_counts(tmp_path, strategy, values):
    path = trial(tmp_path, "risk_difference", BINARY | {"assessed_after": 20} | rescue(strategy), RESCUED, "higher")
    assert reportgen.analyse(path).now.sample.value.tolist() == values


@pytest.mark.parametrize(
    ("measure", "benefit", "outcome", "message"),
    [
        ("mean_difference", "lower", {"value": "t"} | rescue("composite"), "does not suit the mean difference"),
        ("risk_ratio", "lower", BINARY | rescue("while_on_treatment"), "does not suit the risk ratio"),
        ("hazard_ratio", "higher", TIMED | rescue("composite"), "a good one"),
        ("hazard_ratio", "lower", TIMED | rescue("hypothetical", flag="y"), "give its 'date'"),
        ("hazard_ratio", "lower", TIMED | rescue("treatment_policy", flag={"arm": "T"}), "defined by the arm"),
        ("hazard_ratio", "lower", TIMED | {"impute": "failure"}, "only a binary, ordinal or continuous"),
        ("risk_ratio", "lower", BINARY | {"impute": "at_random"}, "expected failure or worst_case"),
        ("mean_difference", "lower", {"value": "t", "shift": 1}, "goes with 'impute'"),
    ],
)
def test_what_does_not_suit_the_outcome_is_refused(tmp_path, measure, benefit, outcome, message):
    with pytest.raises(InputError, match=message):
        reportgen.analyse(trial(tmp_path, measure, outcome, RESCUED, benefit))


def test_the_tipping_counts_are_where_the_chi_squared_test_turns(tmp_path):
    control, treatment = [1] * 30 + [0] * 24 + [""] * 6, [1] * 16 + [0] * 36 + [""] * 8
    columns = {"y": [value for pair in zip(control, treatment, strict=True) for value in pair]}
    path = trial(tmp_path, "risk_difference", BINARY, columns)
    (unasked,) = reportgen.analyse(path).variants

    def passes(on_treatment, on_control):
        table = [[16 + on_treatment, 44 - on_treatment], [30 + on_control, 30 - on_control]]
        return chi2_contingency(table, correction=False).pvalue < 0.05

    assert (unasked.look.size, unasked.spec.prespecified) == (120, False)
    assert unasked.tipping.most == {c: sum(passes(t, c) for t in range(9)) - 1 for c in range(7)}
    assert unasked.tipping.as_observed == pytest.approx((8 * 16 / 52, 6 * 30 / 54))
    assert "the conclusion depends on the 14 missing outcomes" in text_of(undrawn("final", path))


def test_the_tipping_shift_takes_the_interval_to_the_null(tmp_path):
    columns = {"v": visits()[0][:, -1]}
    analyses = {"tips": {"tipping": True}}
    (tips,) = reportgen.analyse(trial(tmp_path, "mean_difference", {"value": "v"}, columns, analyses=analyses)).variants
    outcome = {"value": "v", "impute": "at_random", "shift": tips.tipping.shift}
    now = reportgen.analyse(trial(tmp_path, "mean_difference", outcome, columns)).now
    assert (now.p, now.size) == (pytest.approx(0.05, abs=1e-5), 40)


def test_a_time_to_event_has_no_tipping_point(tmp_path):
    with pytest.raises(InputError, match="a tipping point needs"):
        reportgen.analyse(trial(tmp_path, "hazard_ratio", TIMED, RESCUED, analyses={"tips": {"tipping": True}}))


def test_the_estimand_names_the_strategy_and_counts_the_events(tmp_path):
    text = text_of(undrawn("final", trial(tmp_path, "hazard_ratio", TIMED | rescue("composite"), RESCUED)))
    assert "Rescue: counted as a bad outcome (composite)" in text
    assert "Rescue | Composite | 0 | 2 (66.7%)" in text


def test_a_report_of_an_imputed_outcome_has_its_method_and_its_tipping_shift(tmp_path):
    path = trial(tmp_path, "mean_difference", {"value": "v", "impute": "copy_reference"}, {"v": visits()[0][:, -1]})
    document = undrawn("final", path)
    assert "Wolbers M" in text_of(document) and not schema_faults(document.values)
    (unasked,) = reportgen.analyse(path).variants
    assert document.values["results"]["analyses"]["missing_outcomes"]["tipping_shift"] == unasked.tipping.shift
