"""Transfers as they come: a separate list, dates for times, flags, REDCap and ADaM."""

import datetime

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from pytest import approx
from support import BASE, ROOT, executed, fenced, results_json, undrawn, with_open_outcomes, words_of, write_trial

import reportgen
from reportgen import InputError
from reportgen.data import files_read, patients_at_looks
from reportgen.data.adam import draft_trial
from reportgen.trial import load_trial, rehearsed

ARMS = {"control": "C", "treatment": "T"}
SUBJECTS = {"file": "s.csv", "id": "id", "arm": "arm", "arms": ARMS, "randomised": "r"}
TIMED = {"time": "t", "status": "e", "event": [1], "censored": [0]}
ADTTE = {"file": "o.csv", "time": "AVAL", "day_one": True, "status": "CNSR", "event": [0], "censored": [1]}
FOUR = {"id": list("abcd"), "arm": list("CTCT"), "r": "2023-01-01", "t": [10, 20, 30, 400], "e": [1, 1, 0, 1]}


def trial(folder, s=None, subjects=None, outcome=TIMED, files=None, look=None, measure="hazard_ratio", **data):
    """Four patients, with the columns `s` added, at a look on the last day of 2023."""
    for name, columns in {"s": FOUR | (s or {}), **(files or {})}.items():
        (folder / name).parent.mkdir(exist_ok=True)
        pd.DataFrame({key: cells for key, cells in columns.items() if cells is not None}).to_csv(
            folder / f"{name}.csv", index=False
        )
    data = {"subjects": SUBJECTS | (subjects or {}), "outcome": outcome, **data}
    endpoint = BASE["endpoint"] | {"measure": measure}
    return write_trial(folder, data=data, looks=[look or {"cutoff": "2023-12-31"}], endpoint=endpoint)


def read(path):
    return patients_at_looks(load_trial(path))[-1]


def asked(path):
    return sorted({query.key for query in read(path).queries})


def refusal(path):
    with pytest.raises(InputError) as caught:
        read(path)
    return str(caught.value)


def with_events(folder, columns, s=None, subjects=None, look=None, **keys):
    count = len(next(iter(columns.values())))
    events = {"id": list("abcd")[:count], "term": "Rash"} | columns
    spec = {"file": "ae.csv", "term": "term", **keys}
    return trial(folder, s, subjects, files={"ae": events}, look=look, adverse_events=spec)


def with_list(folder, ids, arms, s=None, **keys):
    return trial(
        folder,
        {"arm": None} | (s or {}),
        {"arm": None},
        files={"list": {"patient": list(ids), "group": list(arms)}},
        randomisation={"file": "list.csv", "id": "patient", "arm": "group"},
        **keys,
    )


def test_the_list_is_joined_by_id_and_is_an_input(tmp_path):
    path = with_list(tmp_path, "DBca", "CTTC")
    assert read(path).treated.tolist() == [False, True, True, False]
    assert tmp_path / "list.csv" in files_read(load_trial(path))
    assert reportgen.analyse(path).patients().arm.tolist() == ["control", "treatment", "treatment", "control"]


def test_the_list_follows_a_looks_folder(tmp_path):
    path = with_list(tmp_path, "abcd", "TTCC", look={"folder": "may"})
    (tmp_path / "may").mkdir()
    for name in ("s.csv", "list.csv"):
        (tmp_path / name).rename(tmp_path / "may" / name)
    assert read(path).treated.tolist() == [True, True, False, False]


def test_a_patient_on_one_side_only_is_named_whatever_the_arm(tmp_path):
    first, second = (refusal(with_list(tmp_path, "abcx", arms)) for arms in ("CTCT", "TCTC"))
    assert first == second
    assert "list.csv: row 5, column patient: no patient in the subjects' file has this id: x" in first
    assert "s.csv: row 5, column id: this patient is not in the randomisation list: d" in first


def test_an_unlisted_patient_with_no_date_was_only_screened_in_a_rehearsal_too(tmp_path):
    path = with_list(tmp_path, "abc", "CTC", {"r": ["2023-01-01"] * 3 + [""]})
    assert (read(path).cohort.count, read(path).cohort.only_screened) == (3, 1)
    (tmp_path / "list.csv").unlink()
    dummy = rehearsed(load_trial(path))
    assert files_read(dummy) == [tmp_path / "s.csv"]
    assert patients_at_looks(dummy)[-1].cohort.only_screened == 1


def test_the_arm_has_one_source(tmp_path):
    path = trial(tmp_path, randomisation={"file": "s.csv", "arm": "arm"})
    assert "the arm comes from data.randomisation" in refusal(path)


def test_the_open_report_is_the_same_under_another_list(tmp_path):
    s = {"dead": list("YNNN"), "TRT01A": list("CTCT")}
    made = []
    for arms in ("CTCT", "TTCC"):
        path = with_list(tmp_path, "abcd", arms, s, adverse_events={"file": "s.csv", "term": "dead", "fatal": "dead"})
        made.append(executed("open", path))
    assert made[0] == made[1]


@pytest.mark.parametrize(("unit", "days"), [("days", 1), ("weeks", 7), ("months", 30.4375)])
@pytest.mark.parametrize("day_one", [False, True])
def test_a_composite_from_dates_against_a_patient_by_patient_count(tmp_path, unit, days, day_one):
    rng, first, cutoff = np.random.default_rng(1), datetime.date(2023, 11, 1), datetime.date(2023, 12, 31)

    def later(start, chance=1.0):
        return start + datetime.timedelta(int(rng.integers(60))) if rng.random() < chance else None

    starts = [later(first) for _ in range(300)]
    dates = [(later(start, 0.4), later(start, 0.4), later(start)) for start in starts]
    expected = []
    for start, (*events, seen) in zip(starts, dates, strict=True):
        counted = [day for day in events if day and day <= cutoff]
        end = min(counted) if counted else min(seen, cutoff)
        expected.append((bool(counted), ((end - start).days + day_one) / days))
    s = {"id": [f"p{n:03}" for n in range(300)], "arm": list("CT") * 150, "r": starts, "t": None, "e": None}
    s |= dict(zip(("stroke", "death", "seen"), zip(*dates, strict=True), strict=True))
    outcome = {"event_date": ["stroke", "death"], "last_seen": "seen", "unit": unit, "day_one": day_one}
    observed = read(trial(tmp_path, s, outcome=outcome)).cohort.outcomes
    assert np.column_stack([observed.value, observed.time]) == approx(np.array(expected, float))


def test_with_no_last_contact_only_an_event_shows_follow_up(tmp_path):
    s = {"died": ["2023-01-11", "2024-03-01", "", ""], "seen": ["", "", "", "2023-01-06"]}
    observed = read(trial(tmp_path, s, outcome={"event_date": "died", "last_seen": "seen"})).cohort.outcomes
    assert observed.time == approx([10, 364, np.nan, 5], nan_ok=True)
    assert observed.value == approx([1, 0, np.nan, 0], nan_ok=True)


@pytest.mark.parametrize("keys", [{"end": "to"}, {"time": "t"}, {"end": "to", "time": "t"}])
def test_a_start_of_its_own_governs_the_cut(tmp_path, keys):
    s = {
        "from": ["2023-12-21", "2023-12-21", "2024-01-01", ""],
        "to": ["2023-12-31", "2024-01-10", "2024-01-31", "2023-06-01"],
    }
    path = trial(tmp_path, s, outcome=TIMED | {"time": None, "start": "from"} | keys)
    observed = read(path).cohort.outcomes
    assert (observed.value[:2].tolist(), observed.time[:2].tolist()) == ([1, 0], [10, 10])
    assert (observed.awaited.tolist(), observed.missing.tolist()) == ([0, 0, 1, 0], [0, 0, 0, 1])
    assert asked(path) == []
    document = undrawn("interim", path)
    assert (document.values["results"]["size"], "nan" in words_of(document.items()).split()) == (1, False)


def test_a_time_that_contradicts_the_dates_is_queried_and_the_dates_win(tmp_path):
    s = {"to": ["2023-01-11", "2023-01-22", "2023-01-31", "2024-02-05"]}
    patients = read(trial(tmp_path, s, outcome=TIMED | {"end": "to"}))
    assert [(query.key, query.rows) for query in patients.queries] == [("time-against-dates", "s.csv, row 3, column t")]
    assert patients.cohort.outcomes.time.tolist() == [10, 21, 30, 364]


@pytest.mark.parametrize("date", ["2023-11", "2022-12-31"])
def test_an_end_that_is_partial_or_before_the_start_is_refused(tmp_path, date):
    path = trial(tmp_path, {"to": [date, *["2023-02-01"] * 3]}, outcome=TIMED | {"end": "to"})
    assert "row 2, column to" in refusal(path)


@pytest.mark.parametrize(
    ("outcome", "cause"),
    [
        ({"event_date": "r"}, "needs 'last_seen'"),
        ({"event_date": "r", "last_seen": "r", "status": "e"}, "does not take 'status'"),
        ({"end": "r"}, "needs 'status'"),
    ],
)
def test_the_ways_to_give_a_time_do_not_mix(tmp_path, outcome, cause):
    assert cause in refusal(trial(tmp_path, outcome=outcome))


@pytest.mark.parametrize(("last", "keys"), [(12.0, ["rounded-times"]), (12.1, []), (11.9, [])])
def test_an_event_within_rounding_of_the_cut_off(tmp_path, last, keys):
    # The window is 364 days, or 11.96 months.
    assert asked(trial(tmp_path, {"t": [1.5, 2.1, 3.3, last]}, outcome=TIMED | {"unit": "months"})) == keys


def test_a_blank_stratum_is_queried_once_its_patient_is_in(tmp_path):
    s, outcome = {"region": ["N", "N", "S", ""]}, TIMED | {"strata": ["region"]}
    assert asked(trial(tmp_path, s, outcome=outcome)) == ["blank-stratum"]
    assert asked(trial(tmp_path, s | {"r": ["2023-01-01"] * 3 + ["2024-01-01"]}, outcome=outcome)) == []


def test_a_site_is_a_category_and_codes_print_as_their_words(tmp_path):
    s = {"site": [101, 102, 103, 101], "sex": [1, 2, 2, 3]}
    keys = {"baseline": ["site", "sex"], "values": {"SEX": {"1": "Male", "2": "Female"}}}
    variables = read(trial(tmp_path, s, keys | {"site": "site"})).cohort.variables
    assert variables["site"].levels.tolist() == ["101", "102", "103", "101"]
    assert variables["sex"].levels.tolist() == ["Male", "Female", "Female", "3"]
    assert asked(trial(tmp_path, s, keys)) == ["code-as-measurement"]
    assert "no report prints this column" in refusal(trial(tmp_path, s, {"values": keys["values"]}))


def test_a_label_in_the_file_is_the_default(tmp_path):
    path = trial(tmp_path, subjects={"file": "s.xpt", "baseline": ["t", "e"], "labels": {"e": "Mine"}})
    pyreadstat.write_xport(pd.DataFrame(FOUR), tmp_path / "s.xpt", column_labels={"t": "Days", "e": "Event"})
    assert [variable.label for variable in read(path).cohort.variables.values()] == ["Days", "Mine"]


@pytest.mark.parametrize(
    "keys",
    [{"arms": ARMS | {"exclude": ["X", ""]}}, {"where": {"arm": ["C", "T"]}}],
)
@pytest.mark.parametrize("kind", ["open", "interim"])
def test_the_flow_tells_the_screened_from_the_randomised(tmp_path, keys, kind):
    dates = ["2023-01-01"] * 3 + ["2024-02-01", ""]
    s = {"id": list("abcde"), "arm": [*"CTXX", ""], "r": dates, "t": 5, "e": 1}
    flow = results_json(kind, trial(tmp_path, s, keys))["results"]["flow"]
    assert flow == {"screened": 4, "randomised": 3, "treated": None}


@pytest.mark.parametrize(
    ("cells", "flag", "fatal", "keys"),
    [
        (["Y", "N", "", "U"], "out", 1, []),
        ([1, 0, 0, 1], "out", 2, []),
        (["FATAL", "RECOVERED/RESOLVED", "NOT RECOVERED", "UNKNOWN"], "out", 1, []),
        (["Recovered", "Not fatal", "Ongoing"], "out", 0, []),
        (["Décès", "Guéri"], "out", 1, []),
        (["Fatal", "Died of it"], "out", 1, ["fatal-not-understood"]),
        (["Kuollut", "Toipunut"], "out", None, ["fatal-not-understood"]),
        ([5, 1, 1, 2], "out", None, ["fatal-not-understood"]),
        ([1, 1, 1], "out", None, ["fatal-not-understood"]),
        ([5, 1, 1, 2], {"out": 5}, 1, []),
        ([4, 1, 1, 2], {"out": 5}, 0, ["fatal-matches-nothing"]),
        (["Recovered", "Ongoing"], {"out": "FATAL"}, 0, []),
        (["N", "N"], {"out": "Y"}, 0, []),
        (["Death", "Recovered"], {"out": "FATAL"}, 0, ["fatal-not-understood"]),
    ],
)
def test_words_and_codes_for_a_fatal_event(tmp_path, cells, flag, fatal, keys):
    path = with_events(tmp_path, {"out": cells}, fatal=flag)
    found = read(path).cohort.adverse_events.fatal
    assert (None if found is None else found.sum(), asked(path)) == (fatal, keys)


@pytest.mark.parametrize(
    ("cells", "keys", "deaths", "queries"),
    [
        (["Death", "Completed", "Adverse event", ""], {}, 1, []),
        (["Verstorben", "Beendet", "", ""], {}, 1, []),
        (["Completed", "Lost to follow-up", "", ""], {}, None, []),
        (["Death", "Death from cancer", "", ""], {}, 1, ["died-not-understood"]),
        (["Kuollut", "Valmis", "", ""], {}, None, ["died-not-understood"]),
        ([4, 1, 1, 4], {}, None, ["died-not-understood"]),
        ([4, 1, 1, 4], {"died": {"end": 4}}, 2, []),
        ([4, 1, 1, 4], {"values": {"end": {"4": "Death", "1": "Completed"}}}, 2, []),
    ],
)
def test_words_and_codes_for_death_in_the_disposition(tmp_path, cells, keys, deaths, queries):
    path = trial(tmp_path, {"end": cells}, {"disposition": "end", **keys})
    found = results_json("open", with_open_outcomes(path))["results"].get("safety", {}).get("deaths", {})
    assert (found.get("patients"), asked(path)) == (deaths, queries)


@pytest.mark.parametrize("dated_by", [{"death_date": "on"}, {"disposition": "end", "disposition_date": "on"}])
def test_only_a_death_after_the_cut_off_is_undone_by_it(tmp_path, dated_by):
    s = {"dead": list("YYYN"), "on": ["2023-12-31", "2024-01-01", "", ""], "end": ["Death"] * 3 + [""]}
    cohort = read(with_events(tmp_path, {"out": ["Fatal"] * 3}, s, {"died": "dead", **dated_by}, fatal="out")).cohort
    assert cohort.died.tolist() == [True, False, True, False]
    assert cohort.adverse_events.fatal.tolist() == [True, False, True]


def test_an_event_counts_if_its_partial_date_may_precede_the_cut_off(tmp_path):
    dates = {"on": ["2023-06", "2023", "2023-07", "2023-06-15T10"]}
    path = with_events(tmp_path, dates, look={"cutoff": "2023-06-15"}, onset="on")
    assert read(path).cohort.adverse_events.patient.tolist() == [0, 1, 3]
    assert "2 events with only part of an onset date" in words_of(undrawn("open", path).items())


def test_a_filter_that_keeps_no_event_is_queried(tmp_path):
    assert len(read(with_events(tmp_path, {"te": ["Yes", "No"]}, where={"te": "Y"})).cohort.adverse_events.term) == 1
    assert asked(with_events(tmp_path, {"te": ["Oui", "Non"]}, where={"te": "Y"})) == ["events-filter"]
    assert asked(with_events(tmp_path, {"ser": ["Oui", "Non"]}, serious={"ser": "Y"})) == ["serious-matches-nothing"]


def test_an_uncoded_event_counts_but_an_empty_row_is_queried(tmp_path):
    columns = {"term": ["", "", ""], "AETERM": ["itch", "", ""], "ser": ["", "N", ""]}
    path = with_events(tmp_path, columns, serious="ser")
    assert (read(path).cohort.adverse_events.patient.tolist(), asked(path)) == ([0, 1], ["empty-events"])


def adam(folder, outcome=None, s=None, **columns):
    o = {"id": list("abcd"), "AVAL": [11, 21, 31, 401], "CNSR": [0, 0, 1, 0]} | columns
    events = {"file": "s.csv", "term": "t"}
    return trial(folder, s, outcome=ADTTE | (outcome or {}), files={"o": o}, adverse_events=events)


ENDS = ["2023-01-11", "2023-01-21", "2023-01-31", "2024-02-05"]


@pytest.mark.parametrize(
    ("changes", "keys"),
    [
        ({"STARTDT": "2023-01-01", "ADT": ENDS, "AVALU": "DAYS"}, []),
        ({"s": {"ITTFL": "Y", "FASFL": list("YYYN"), "SAFFL": "Y", "TRT01A": list("CTCT")}}, []),
        ({"ADT": "not a date"}, []),
        ({"ADT": ENDS, "outcome": {"day_one": False}}, ["time-against-dates"]),
        ({"STARTDT": "2023-01-03"}, ["start-date"]),
        ({"AVALU": "cycles"}, ["time-unit"]),
        ({"outcome": {"event": [1], "censored": [0]}}, ["censoring-reversed"]),
        ({"s": {"ITTFL": list("YYYN")}}, ["population-flag"]),
        ({"s": {"TRT01A": list("TTCT")}}, ["arm-received"]),
        ({"s": {"TRT01A": [*"CTC", ""], "SAFFL": list("YYYN")}}, []),
        ({"s": {"SAFFL": list("YYYN")}}, ["never-treated"]),
    ],
)
def test_what_adam_says_against_the_trial_file(tmp_path, changes, keys):
    assert asked(adam(tmp_path, **changes)) == keys


def test_a_flag_of_death_that_is_ignored(tmp_path):
    s = {"DTHFL": ["Y", "Y", "", ""], "DTHDT": ["2023-01-11", "", "", ""]}
    assert asked(trial(tmp_path, s, {"death_date": "DTHDT"})) == ["death-flag"]
    assert asked(trial(tmp_path, s, {"death_date": "DTHDT", "died": "DTHFL"})) == []


def test_avalu_outranks_the_default_unit_but_not_a_declared_one(tmp_path):
    months = {"AVAL": [2, 4, 8, 16], "AVALU": "MONTHS"}
    observed = read(adam(tmp_path, **months)).cohort.outcomes
    assert (observed.time.tolist(), observed.value.tolist()) == ([60.875, 121.75, 243.5, 365], [1, 1, 0, 0])
    assert "column AVALU: this is not in weeks" in refusal(adam(tmp_path, {"unit": "weeks"}, **months))


def documented(folder, heading):
    """The trial file that docs/data.md shows under this heading."""
    section = (ROOT / "docs" / "data.md").read_text("utf-8").partition(f"## {heading}\n")[2]
    text = next(text for text in fenced("data.md", "yaml") if text in section.partition("\n## ")[0])
    (folder / "trial.yaml").write_text(text, "utf-8")
    return folder / "trial.yaml"


LABELS = {
    "record_id": "Record ID",
    "redcap_event_name": "Event Name",
    "redcap_repeat_instrument": "Repeat Instrument",
    "ae_serious___1": "Serious (choice=Yes)",
}


def redcap_export():
    rows = []
    for patient in range(1, 22):
        own = {"record_id": patient, "redcap_event_name": "baseline_arm_1", "ae_serious___1": 0}
        rows.append(own | {"sex": 1 + patient % 3 % 2})
        if patient <= 20:
            rows.append(
                own | {"redcap_event_name": "randomisation_arm_1", "group": 1 + patient % 2, "rand_date": "2023-03-01"}
            )
            rows.append(own | {"redcap_event_name": "day_28_arm_1", "cured": int(patient <= 7)})
        for _ in range(2 if patient in (1, 3, 4) else 0):
            event = {"ae_term": "Rash", "ae_date": "2023-03", "ae_serious___1": int(patient == 3)}
            rows.append(own | {"redcap_repeat_instrument": "adverse_event"} | event)
    return pd.DataFrame(rows, dtype=object)


@pytest.mark.parametrize("labelled", [False, True])
def test_the_documented_redcap_transfer(tmp_path, labelled):
    path, export = documented(tmp_path, "A REDCap transfer"), redcap_export()
    if labelled:
        export["ae_serious___1"] = export["ae_serious___1"].map({0: "Unchecked", 1: "Checked"})
        export["cured"] = export["cured"].map({0: "No", 1: "Yes"})
        export, text = export.rename(columns=LABELS), path.read_text().replace("[1]", "[Yes]").replace("[0]", "[No]")
        for name, label in LABELS.items():
            text = text.replace(name, label)
        path.write_text(text)
    export.to_csv(tmp_path / "export.csv", index=False)
    values = results_json("interim", path)
    results = values["results"]
    assert (values["queries"], results["flow"]["screened"], results["size"]) == ([], 21, 20)
    assert results["estimate"] == approx(4 / 10 - 3 / 10)
    counts = [results["safety"][key][arm] for key in ("any_event", "serious") for arm in ("control", "treatment")]
    assert counts == [1, 2, 0, 1]
    patients = reportgen.analyse(path).patients()
    assert patients.sex.value_counts().to_dict() == {"Female": 13, "Male": 7}


def test_a_redcap_field_with_two_values_or_a_bad_one_names_its_own_rows(tmp_path):
    path, export = documented(tmp_path, "A REDCap transfer"), redcap_export()
    export.loc[1, "rand_date"], export.loc[2, "sex"] = "soon", 1
    export.to_csv(tmp_path / "export.csv", index=False)
    said = refusal(path)
    assert "row 3, column rand_date: 'soon'" in said
    assert "rows 2, 4, column sex: one patient has different values" in said


def test_the_documented_adam_transfer_is_what_init_drafts(tmp_path):
    (folder := tmp_path / "transfer").mkdir()
    ids, arms = {"USUBJID": list("abcde")}, ["Placebo", "Drug"] * 2 + ["Screen Failure"]
    adsl = {
        "TRT01P": arms,
        "RANDDT": ["2023-01-01"] * 4 + [""],
        "ITTFL": list("YYYYN"),
        "DTHFL": ["Y", "Y", "", "Y", ""],
    }
    adsl["DTHDT"] = [*ENDS[:2], "", ENDS[3], ""]
    adtte = {"USUBJID": list("abcd"), "PARAMCD": "OS", "AVAL": [0.4, 0.7, 1.0, 13.2], "AVALU": "MONTHS"}
    adtte |= {"CNSR": [0, 0, 1, 0], "STARTDT": "2023-01-01", "ADT": ENDS}
    for name, columns in (("adsl", ids | adsl), ("adtte", adtte)):
        pyreadstat.write_xport(pd.DataFrame(columns), folder / f"{name}.xpt")
    path, draft = documented(tmp_path, "An ADaM transfer"), draft_trial(folder, tmp_path)
    for line in ("where: {ITTFL: Y}", "died: DTHFL", "start: STARTDT", "end: ADT", "unit: months"):
        assert line in draft
        assert line in path.read_text()
    values = results_json("interim", path)
    results = values["results"]
    assert (values["queries"], results["size"], results["flow"]["screened"]) == ([], 2, 5)
    assert (results["safety"]["deaths"]["control"], results["safety"]["deaths"]["treatment"]) == (1, 1)
