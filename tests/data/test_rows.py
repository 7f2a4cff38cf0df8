"""The record of the rows, the queries that it raises, and rows that mean something else. The data are invented."""

import csv

import pandas as pd
import pytest
from file_writers import FRAMES, write_ods, write_xlsx
from support import cli_here, schema_faults, text_of, undrawn, write_trial

from reportgen._kinds import INTERIM
from reportgen.analysis import PooledTrial, TrialAtLook
from reportgen.data import FileRows
from reportgen.trial import load_trial

SUBJECTS = [
    {
        "id": n,
        "arm": "CT"[n % 2],
        "rand": "2024-01-01",
        "first": "2024-01-02T09:00",
        "last": "2024-01-31",
        "y": n % 3 % 2,
    }
    for n in range(12)
]
EVENTS = {"file": "ae.csv", "term": "term", "onset": "onset"}
LABS = {"file": "lb.csv", "parameter": "test", "value": "AVAL", "date": "date", "low": "low", "high": "high"}


def event(patient, onset="2024-01-11", **more):
    return {"id": patient, "term": "Rash", "onset": onset, **more}


def result(patient, date, value, **more):
    return {"id": patient, "test": "ALT", "date": date, "AVAL": value, "low": 5, "high": 40, **more}


def trial(folder, files, subjects=None, look=None, blocks=None, **data):
    for name, rows in ({"subjects": SUBJECTS} | files).items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0] if rows else event(0)))
            writer.writeheader()
            writer.writerows(rows)
    own = {"file": "subjects.csv", "id": "id", "arm": "arm", "arms": {"control": "C", "treatment": "T"}}
    own |= {"randomised": "rand", "first_dose": "first", "last_dose": "last"} | (subjects or {})
    outcome = {"status": "y", "event": [1], "no_event": [0], "assessed_after": 28}
    whole = {
        "format": 1,
        "trial": {"id": "rows", "control": "Placebo", "treatment": "Drug"},
        "endpoint": {"name": "Response", "measure": "risk_difference", "benefit": "higher"},
        "data": {"subjects": own, "outcome": outcome} | data,
        "looks": [{"cutoff": "2024-12-31"} | (look or {})],
    }
    return write_trial(folder, whole | (blocks or {}))


def analysed(*given, **more):
    return TrialAtLook.of(load_trial(trial(*given, **more)).study(), INTERIM)


def asked(analysis):
    return [query.key for query in analysis.open_queries]


def test_each_row_is_used_or_left_out_for_its_own_reason(tmp_path):
    others = [
        SUBJECTS[0] | {"id": "screened", "arm": "X", "rand": "", "first": "", "last": ""},
        SUBJECTS[0] | {"id": "later", "rand": "2025-02-01", "first": "2025-02-01", "last": "2025-03-01"},
        SUBJECTS[0] | {"id": "undosed", "first": "", "last": ""},
    ]
    events = [event(n, te="Y") for n in (0, 1, "screened", "undosed")]
    events += [event(2, te="N"), event(3, "2025-01-05", te="Y")]
    dated = [("2023-12-20", 9), ("2024-01-01", 9), ("2024-02-01", 9), ("2024-03-01", ""), ("2025-03-01", 9)]
    path = trial(
        tmp_path,
        {"subjects": SUBJECTS + others, "ae": events, "lb": [result(0, *each) for each in dated]},
        {"arms": {"control": "C", "treatment": "T", "exclude": ["X"]}},
        adverse_events=EVENTS | {"where": {"te": "Y"}},
        measurements={"labs": LABS},
    )
    assert TrialAtLook.of(load_trial(path).study(), INTERIM).rows == {
        "subjects": FileRows(15, 13, {"not_randomised": 1, "after_cutoff": 1}),
        "adverse_events": FileRows(6, 2, {"filter": 1, "patient_left_out": 1, "after_cutoff": 1, "not_treated": 1}),
        "labs": FileRows(5, 2, {"after_cutoff": 1, "blank": 1, "before_first_dose": 1}),
    }
    assert (
        "rows of patients: 15 read, 13 used; 1 not randomised" in (done := cli_here("check", path)).stdout + done.stderr
    )


@pytest.mark.parametrize("kind", ["interim", "open"])
def test_dates_ten_years_out_withhold_the_tables(tmp_path, kind):
    events = [event(n, "2034-01-11", ser="Y") for n in range(6)]
    document = undrawn(kind, trial(tmp_path, {"ae": events}, adverse_events=EVENTS | {"serious": "ser"}))
    values, text = document.values, text_of(document)
    assert [query["withholds"] for query in values["queries"]] == [["tables/adverse_events"]]
    assert "serious" not in values["results"]["safety"] and not schema_faults(values)
    assert "The tables of adverse events are withheld" in text and "6 after the cut-off" in text
    assert "No serious" not in text and "No data on adverse events" not in text


def test_an_empty_file_withholds_its_tables_until_it_is_answered(tmp_path):
    doubted = analysed(tmp_path, {"ae": []}, adverse_events=EVENTS)
    assert asked(doubted) == ["no-rows:adverse_events"] and not doubted.review.lines and not doubted.first.is_withheld
    look = {"answered": {"no-rows:adverse_events": "None has been reported."}}
    assert "any_event" in analysed(tmp_path, {"ae": []}, look=look, adverse_events=EVENTS).review.lines


def test_a_file_that_is_mostly_blank_is_queried(tmp_path):
    results = [result(n, "2024-02-01", 9 if n < 3 else "") for n in range(12)]
    analysis = analysed(tmp_path, {"lb": results}, measurements={"labs": LABS})
    assert asked(analysis) == ["rows-lost:labs"] and not analysis.review.measured


@pytest.mark.parametrize(
    ("cells", "chosen", "doubt"),
    [
        (["On treatment", "On-treatment"], ["On treatment"], "near-miss"),
        (["Week 4", "WEEK4"], ["Week 4"], "near-miss"),
        (["A", "B"], ["A", "Z"], "unmatched"),
        (["Day 1", "Day -1"], ["Day 1"], None),
        (["Visit 11", "Visit 1.1"], ["Visit 11"], None),
        (["HER2", "HER2-"], ["HER2"], None),
        (["ALT", "_ALT"], ["ALT"], None),
    ],
)
def test_a_filter_that_may_miss_its_rows(tmp_path, cells, chosen, doubt):
    events = [event(n, when=cell) for n, cell in enumerate(cells)]
    analysis = analysed(tmp_path, {"ae": events}, adverse_events=EVENTS | {"where": {"when": chosen}})
    assert asked(analysis) == ([f"filter-{doubt}:adverse_events"] if doubt else [])
    assert analysis.withheld_files == (("adverse_events",) if doubt else ())


def test_a_doubt_about_who_is_in_withholds_everything(tmp_path):
    subjects = [row | {"set": "Full set" if row["id"] > 1 else "Full-set"} for row in SUBJECTS]
    files, where = {"subjects": subjects, "ae": [event(3)]}, {"where": {"set": "Full set"}}
    analysis = analysed(tmp_path, files, where, adverse_events=EVENTS)
    assert analysis.first.is_withheld and analysis.withheld_files == ("adverse_events",)


def test_unmatched_values_of_an_arm_and_a_population(tmp_path):
    endpoints = {"some": {"name": "In some", "same_as": "primary", "population": {"part": ["a", "z"]}}}
    files = {"subjects": [row | {"part": "ab"[row["id"] > 7]} for row in SUBJECTS]}
    arms = {"arms": {"control": ["C", "PBO"], "treatment": "T"}}
    analysis = analysed(tmp_path, files, arms, blocks={"endpoints": endpoints})
    assert asked(analysis) == ["population-unmatched/some", "arm-unmatched"]
    assert [each.is_withheld for each in analysis.comparisons] == [False, True]


def test_the_open_record_does_not_count_the_events_of_an_arm_left_out(tmp_path):
    files = {"subjects": [*SUBJECTS, SUBJECTS[0] | {"id": 99, "arm": "X"}], "ae": [event(0), event(99)]}
    arms = {"arms": {"control": "C", "treatment": "T", "exclude": ["X"]}}
    assert list(PooledTrial.of(load_trial(trial(tmp_path, files, arms, adverse_events=EVENTS)).study()).rows) == [
        "subjects"
    ]


def test_derived_outcomes_count_only_if_they_are_chosen(tmp_path):
    files = {"qs": [{"id": n, "y": n % 3 % 2, "DTYPE": "LOCF" if n < 4 else ""} for n in range(12)]}
    outcome = {"file": "qs.csv", "status": "y", "event": [1], "no_event": [0], "assessed_after": 28}
    analysis = analysed(tmp_path, files, outcome=outcome)
    assert asked(analysis) == ["derived-outcomes"] and not analysis.first.is_withheld
    assert analysis.rows["outcome"] == FileRows(12, 8, {"derived": 4}) and analysis.first.now.size == 8
    assert analysed(tmp_path, files, outcome=outcome | {"where": {"DTYPE": ["", "LOCF"]}}).first.now.size == 12


def test_the_clock_parts_the_baseline_from_later_results_and_text_fills_a_blank(tmp_path):
    day = [("07:00", 10, ""), ("08:30", 20, ""), ("11:00", "", ">1000")]
    results = [result(0, f"2024-01-02T{time}", value, AVALC=text) for time, value, text in day]
    frame = analysed(tmp_path, {"lb": results}, measurements={"labs": LABS}).measurements("labs")
    assert frame.value[frame.is_baseline].tolist() == [20] and frame.value[frame.after_dose].tolist() == [1000]


def write_with_moments(path, rows, column):
    frame, kind = pd.DataFrame(rows), path.suffix[1:]
    if kind == "ods":
        cell = '<table:table-cell office:value-type="date" office:date-value="{}:00"/>'
        frame[column] = [cell.format(text).encode() for text in frame[column]]
    else:
        frame[column] = pd.to_datetime(frame[column])
    if kind in FRAMES:
        FRAMES[kind](frame, path)
    else:
        {"ods": write_ods, "xlsx": write_xlsx}[kind](path, [list(frame), *frame.to_numpy().tolist()])
    return path.name


@pytest.mark.parametrize("kind", ["xpt", "dta", "sav", "parquet", "xlsx", "ods"])
def test_the_clock_is_read_from_stored_date_times_too(tmp_path, kind):
    day = [("07:00", 10), ("08:59", 20), ("09:01", 1000)]
    results = [result(0, f"2024-01-02T{time}", value) for time, value in day]
    labs = LABS | {"file": write_with_moments(tmp_path / f"lb.{kind}", results, "date")}
    subjects = {"file": write_with_moments(tmp_path / f"dm.{kind}", SUBJECTS, "first")}
    frame = analysed(tmp_path, {}, subjects, measurements={"labs": labs}).measurements("labs")
    assert frame.value[frame.is_baseline].tolist() == [20] and frame.value[frame.after_dose].tolist() == [1000]


def test_every_record_of_death_and_seriousness_is_held_against_the_others(tmp_path):
    kinds = [(5, "", ""), (3, "FATAL", ""), (5, "FATAL", "Y"), (2, "RECOVERED/RESOLVED", "N")]
    events = [event(n, grade=grade, AEOUT=end, AESDTH=flag, ser="N") for n, (grade, end, flag) in enumerate(kinds)]
    spec = EVENTS | {"severity": "grade", "fatal": "AESDTH", "serious": "ser"}
    analysis = analysed(tmp_path, {"ae": events}, adverse_events=spec)
    assert asked(analysis) == ["fatal-disagrees", "serious-disagrees"] and analysis.review.lines["fatal"].sum() == 3


@pytest.mark.parametrize(("cells", "unknown"), [(["Y", "N", ""], 1), (["Y", "", ""], 0)])
def test_blank_causality_has_its_own_row_unless_blank_is_the_only_no(tmp_path, cells, unknown):
    events = [event(n, rel=cell) for n, cell in enumerate(cells)]
    lines = analysed(tmp_path, {"ae": events}, adverse_events=EVENTS | {"related": "rel"}).review.lines
    assert lines["related"].sum() == 1 and sum(lines.get("causality_unknown", [])) == unknown


def test_events_and_time_come_from_one_window(tmp_path):
    files = {"subjects": [row | {"end": "2024-04-10", "why": "Completed"} for row in SUBJECTS]}
    files["ae"] = [event(1), event(3, "2024-03-01")]  # on days 10 and 60, with 30 of treatment and 100 of follow-up
    on_treatment = analysed(tmp_path, files, adverse_events=EVENTS).review.rates("any_event")
    assert on_treatment[0] == pytest.approx(36525 * 1 / (10 + 5 * 30))
    followed = analysed(tmp_path, files, {"disposition": "why", "disposition_date": "end"}, adverse_events=EVENTS)
    assert followed.review.rates("any_event")[0] == pytest.approx(36525 * 2 / (10 + 60 + 4 * 100))


def test_deaths_dated_by_disposition_are_news_since_the_last_look(tmp_path):
    ends = [{"why": "Death", "end": "2024-09-01"} if n == 0 else {"why": "Ongoing", "end": ""} for n in range(12)]
    files = {"subjects": [row | end for row, end in zip(SUBJECTS, ends, strict=True)]}
    files["subjects"][1] |= {"why": "Death", "end": "2024-03-01"}
    looks = [{"cutoff": "2024-06-30", "decision": "continue"}, {"cutoff": "2024-12-31"}]
    path = trial(tmp_path, files, {"disposition": "why", "disposition_date": "end"}, blocks={"looks": looks})
    assert "Deaths: from 0 to 1 with Placebo" in text_of(undrawn("interim", path))
