"""Laboratory values and vital signs, against counts made with pandas."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import undrawn, words_of, write_trial

import reportgen
from reportgen import InputError
from reportgen.analysis import PooledTrial
from reportgen.blocks import Group
from reportgen.data import files_read
from reportgen.results_json import report_values
from reportgen.sections import results
from reportgen.trial import load_trial

CUTOFF = "2024-04-15"
ARMS = {"control": "P", "treatment": "D"}
LABS = {
    "file": "labs.csv",
    "parameter": "test",
    "value": "value",
    "date": "date",
    "visit": "visit",
    "low": "low",
    "high": "high",
    "baseline": "base",
    "unit": "unit",
    "liver": {"alt": "ALT", "bilirubin": "BILI"},
}


def simulated(count=90):
    """The drug raises ALT. Five patients got the other arm, and one got nothing."""
    random = np.random.default_rng(4)
    start = pd.Timestamp("2024-01-01") + pd.to_timedelta(random.integers(0, 120, count), "D")
    subjects = pd.DataFrame({"id": [f"S{number:03}" for number in range(count)], "arm": ["P", "D"] * (count // 2)})
    subjects = subjects.assign(got=subjects.arm, randomised=start, dose=start + pd.Timedelta(days=1), y=0)
    subjects.loc[:4, "got"], subjects.loc[7, "dose"], subjects.loc[::3, "y"] = "D", pd.NaT, 1
    tests = pd.DataFrame({"test": ["ALT", "BILI", "HGB"], "low": [6, 3, 12], "high": [40, 20, 17], "mid": [25, 22, 14]})
    labs = subjects.merge(tests, how="cross").merge(pd.DataFrame({"day": [0, 1, 14, 28, 56]}), how="cross")
    rise = np.where((labs.got == "D") & (labs.test == "ALT") & (labs.day > 1), 2.5, 1)
    labs["value"] = (labs.mid * rise * random.lognormal(0, 0.5, len(labs))).round()
    labs = labs.assign(date=labs.randomised + pd.to_timedelta(labs.day, "D"), unit="U")
    labs = labs.assign(visit="Day " + labs.day.astype(str), base=np.where(labs.day == 0, "Y", ""))
    return subjects, labs[["id", "test", "value", "date", "visit", "low", "high", "base", "unit"]]


SUBJECTS, ROWS = simulated()


def trial(folder, labs=ROWS, subjects=SUBJECTS, report=None, **keys):
    folder.mkdir(exist_ok=True)
    subjects.to_csv(folder / "subjects.csv", index=False)
    labs.to_csv(folder / "labs.csv", index=False)
    columns = {"id": "id", "arm": "arm", "received": "got", "randomised": "randomised", "first_dose": "dose"}
    data = {
        "subjects": {"file": "subjects.csv", "arms": ARMS, **columns},
        "outcome": {"status": "y", "event": [1], "no_event": [0], "assessed_after": 0},
        "measurements": {"labs": {key: value for key, value in (LABS | keys).items() if value}},
    }
    endpoint = {"name": "Relapse", "measure": "risk_difference", "benefit": "lower"}
    return write_trial(folder, endpoint=endpoint, data=data, looks=[{"cutoff": CUTOFF}], report=report or {})


def of_one_patient(folder, *rows, **keys):
    """S001, on the drug from 10 January, has these results of ALT: value, date, and any other cells."""
    subjects = SUBJECTS.assign(randomised="2024-01-09", dose="2024-01-10")
    usual = {"id": "S001", "test": "ALT", "visit": "V", "low": 6, "high": 40, "base": "", "unit": "U"}
    cells = [usual | {"value": value, "date": date} | dict(*more) for value, date, *more in rows]
    cells.append(usual | {"test": "BILI", "value": 45, "date": "2024-02-01", "high": 20})
    return reportgen.analyse(trial(folder, pd.DataFrame(cells), subjects, **keys))


def values_of(analysis):
    return report_values(analysis)["results"]


def keys_of(analysis):
    return {query.key.removesuffix(":labs") for query in analysis.queries if query.key.endswith(":labs")}


def alt_of(analysis):
    parameter = analysis.review.measured[0].parameters[0]
    return parameter.measured.sizes[0], *(int(tally.counts[0, 0]) for tally in parameter.outside.values())


def test_counts_courses_and_the_liver_agree_with_pandas(tmp_path):
    analysis = reportgen.analyse(trial(tmp_path))
    rows = ROWS.merge(SUBJECTS).query("dose <= @CUTOFF and date <= @CUTOFF")
    rows = rows.assign(above=rows.value > rows.high, below=rows.value < rows.low, times=rows.value / rows.high)
    later, first = rows.query("date > dose"), rows.query("base == 'Y'").set_index(["id", "test"])
    later = later.join(first[["value", "above", "below"]].add_suffix("_0"), ["id", "test"])
    later["change"] = later.value - later.value_0
    found = values_of(analysis)
    for key, arm in ARMS.items():
        for test, own in later[later.got == arm].groupby("test"):
            counts = found["measurements"]["labs"][test]
            assert counts["measured"][key] == own.id.nunique()
            for side in ("above", "below"):
                assert counts[f"{side}_range"][key] == own[own[side]].id.nunique()
                assert counts[f"newly_{side}"][key] == own[own[side] & ~own[f"{side}_0"]].id.nunique()
        peaks = later[later.got == arm].pivot_table("times", "id", "test", "max")
        liver = [found["safety"]["liver"][line][key] for line in ("transaminase_3x", "bilirubin_2x", "both")]
        assert liver == [(peaks.ALT >= 3).sum(), (peaks.BILI >= 2).sum(), len(peaks.query("ALT >= 3 and BILI >= 2"))]
    assert found["safety"]["liver"]["both"]["treatment"] > 0

    alt, course = later.query("test == 'ALT'"), analysis.review.measured[0].parameters[0].course
    by_visit = alt.groupby(["visit", "got"]).change
    assert course.means == pytest.approx(by_visit.mean().unstack().to_numpy())
    assert course.margins == pytest.approx((by_visit.sem() * stats.t.ppf(0.975, by_visit.size() - 1)).unstack().values)
    assert course.weeks * 7 == pytest.approx([13, 27, 55])
    means = alt.groupby(["got", "id"]).change.mean()
    welch = stats.ttest_ind(means["D"], means["P"], equal_var=False, alternative="greater")
    assert course.z == pytest.approx([stats.norm.isf(welch.pvalue)])

    words = words_of(results.measurements(analysis).items())
    assert "ALT (U), above" in words and "ALT (U), higher with New" in words
    signals = [(signal.kind, signal.name) for signal in analysis.review.signals.found if signal.z > 0]
    assert signals[0][0] == "liver" and ("newly_above", "ALT (U)") in signals
    assert "liver tests suggest injury" in words_of(results.summary(analysis).items())
    assert "ALT (U) newly above the range" in words_of(results.safety(analysis).items())
    assert "S0" not in str(Group(results.measurements(analysis), results.all_measurements(analysis)).items())
    frame = analysis.measurements("labs")
    assert frame[frame.after_dose & (frame.id != "S007")].value.sum() == later.value.sum()
    assert frame.date.max() <= pd.Timestamp(CUTOFF)
    assert not keys_of(analysis)


@pytest.mark.parametrize(
    ("value", "date", "expected", "queries"),
    [
        (41, "2024-01-10", (0,), set()),
        (41, CUTOFF, (1, 1, 0), set()),
        (40, "2024-01-11", (1, 0, 0), set()),
        ("<6", "2024-02-01", (1, 0, 1), set()),
        ("<= 6", "2024-02-01", (1, 0, 0), set()),
        ("<50", "2024-02-01", (1, 0, 0), set()),
        (">40", "2024-02-01", (1, 1, 0), set()),
        ("Haemolysed", "2024-02-01", (0,), {"text-results"}),
        ("Not done", "2024-02-01", (0,), set()),
        (41, "2024-02", (1, 1, 0), set()),
        (41, "2024-01", (0,), {"undated-results"}),
        (41, "2024-04", (0,), {"undated-results"}),
        (41, "", (0,), {"undated-results"}),
    ],
)
def test_a_result_is_counted_or_queried(tmp_path, value, date, expected, queries):
    analysis = of_one_patient(tmp_path, (value, date))
    assert (alt_of(analysis), keys_of(analysis)) == (expected, queries)


@pytest.mark.parametrize(("value", "high", "both"), [(3.3, 1.1, 1), (119, 40, 0), (">1000", 40, 1), ("<200", 40, 0)])
def test_the_edge_of_the_liver_corner(tmp_path, value, high, both):
    analysis = of_one_patient(tmp_path, (value, "2024-03-01", {"high": high, "low": 0}))
    assert analysis.review.measured[0].liver.tallies["both"].counts[0, 0] == both


@pytest.mark.parametrize(
    ("other", "keys", "query"),
    [
        ({"unit": "ukat/L", "low": 0.1, "high": 0.7}, {}, "mixed-units"),
        ({"low": 0.1, "high": 0.7}, {"unit": None}, "mixed-units"),
        ({"high": ""}, {}, "missing-range"),
        ({"base": "Y"}, {}, "late-baseline"),
        ({"DTYPE": "LOCF", "value": 99}, {}, "derived-measurements"),
    ],
)
def test_doubtful_rows_are_queried(tmp_path, other, keys, query):
    analysis = of_one_patient(tmp_path, (20, "2024-02-01"), (0.5, "2024-03-01", other), **keys)
    assert keys_of(analysis) == {query}
    assert alt_of(analysis)[:2] == (1, 0)
    assert analysis.review.measured[0].parameters[0].is_mixed == (query == "mixed-units")


@pytest.mark.parametrize(("keys", "queries"), [({}, {"several-baselines"}), ({"baseline": None}, set())])
def test_the_last_baseline_is_used(tmp_path, keys, queries):
    flagged = {"base": "Y"}
    rows = (20, "2024-01-09", flagged), (90, "2024-01-02", flagged), (50, "2024-02-01")
    analysis = of_one_patient(tmp_path, *rows, **keys)
    assert keys_of(analysis) == queries
    assert analysis.review.measured[0].parameters[0].newly["above"].counts[0, 0] == 1
    assert analysis.measurements("labs").query("is_baseline").value.tolist() == [20]


@pytest.mark.parametrize(
    ("cells", "keys", "message"),
    [
        ({"id": "X9"}, {}, "rows 2, 3, column id: no patient in the subjects' file"),
        ({"test": ""}, {"liver": None}, "needs the name of its parameter"),
        ({"low": 50}, {}, "the lower limit is above the upper"),
        ({"date": "soon"}, {}, "rows 2, 3, column date"),
        ({}, {"liver": {"alt": "ALAT", "bilirubin": "BILI"}}, "no row has the parameter 'ALAT'; did you mean 'ALT'"),
        ({}, {"high": None}, "this needs 'high'"),
        ({}, {"visit": "got"}, "would print patients' ids or arms"),
    ],
)
def test_refusals(tmp_path, cells, keys, message):
    with pytest.raises(InputError, match=message):
        of_one_patient(tmp_path, (20, "2024-02-01", cells), (21, "2024-02-02", cells), **keys)


def test_unscheduled_visits_count_but_are_not_drawn_and_no_range_is_not_none_outside(tmp_path):
    labs = ROWS.assign(visit=ROWS.visit.replace("Day 28", "Unscheduled 2.1"))
    analysis = reportgen.analyse(trial(tmp_path, labs, low=None, high=None, liver=None))
    assert analysis.review.measured[0].parameters[0].course.weeks * 7 == pytest.approx([13, 55])
    assert values_of(analysis)["measurements"]["labs"]["ALT"]["above_range"] is None


def test_the_open_report_follows_its_switch_and_not_the_arms(tmp_path):
    shown = {"open": {"safety": True, "outcomes": True}}
    shuffled = SUBJECTS.copy()
    shuffled[["arm", "got"]] = SUBJECTS[["arm", "got"]].sample(frac=1, random_state=1).to_numpy()
    paths = trial(tmp_path / "a", report=shown), trial(tmp_path / "b", ROWS[::-1], shuffled, report=shown)
    first, second = (undrawn("open", path) for path in paths)
    assert first.values == second.values and first.values["results"]["measurements"]["labs"]["ALT"]["measured"]
    assert words_of(first.items()) == words_of(second.items())
    hidden = load_trial(trial(tmp_path / "c", report={"open": {"safety": False}}))
    assert PooledTrial.of(hidden).cohort.measurements is None


def test_the_fingerprint_sees_what_the_look_saw(tmp_path):
    def inputs(name, changed):
        labs = ROWS.assign(value=ROWS.value + changed)
        return reportgen.analyse(trial(tmp_path / name, labs)).inputs()

    assert inputs("a", 0) == inputs("b", ROWS.date > CUTOFF) != inputs("c", ROWS.date == ROWS.date.min())
    assert tmp_path / "a" / "labs.csv" in files_read(load_trial(tmp_path / "a" / "trial.yaml"))
