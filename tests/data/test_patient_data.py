import csv
import datetime
import runpy
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from scipy import stats
from statsmodels.genmod.families import Poisson
from support import BASE, PARAMS, example, files_in, report, results_json, words_of, write_trial

import reportgen
from reportgen import InputError
from reportgen.analysis._frames import digest
from reportgen.data import patients_at_looks
from reportgen.data.formats import _files
from reportgen.run.planning import check
from reportgen.run.starter import write_starter
from reportgen.trial import load_trial

CGD = pd.read_csv(PARAMS / "data" / "cgd.csv", dtype={"id": str, "centre": str}, parse_dates=["randomised"])
SUBJECTS = {"file": "d.csv", "id": "id", "arm": "arm", "arms": {"control": "A", "treatment": "B"}}
SURVIVAL = {"time": "time", "status": "CNSR", "event": [0], "censored": [1]}


def cgd_from(tmp_path, name, **keys):
    trial = example("cgd")
    trial["data"]["subjects"] |= {"file": str(name), **keys}
    cuts = patients_at_looks(load_trial(write_trial(tmp_path, trial)))
    return [digest(cut.cohort) + digest(cut.treated) for cut in cuts]


def small(tmp_path, text, subjects=None, outcome=SURVIVAL, measure="hazard_ratio", looks=({"final": True},), **data):
    (tmp_path / "d.csv").write_text(text, "utf-8")
    data = {"subjects": SUBJECTS | (subjects or {}), "outcome": outcome, **data}
    return write_trial(tmp_path, data=data, looks=list(looks), endpoint=BASE["endpoint"] | {"measure": measure})


def complaint(path):
    with pytest.raises(InputError) as caught:
        check(path)
    return str(caught.value)


SAVED_AS = {
    "european.csv": lambda path: CGD.to_csv(
        path, sep=";", decimal=",", date_format="%d.%m.%Y", index=False, encoding="cp1252"
    ),
    "american.tsv": lambda path: CGD.to_csv(
        path, sep="\t", date_format="%m/%d/%Y 0:00", index=False, encoding="utf-16"
    ),
    "sas-dates.csv": lambda path: CGD.to_csv(path, date_format="%d%b%Y:00:00:00", index=False, quoting=csv.QUOTE_ALL),
    "titled.csv": lambda path: path.write_text(
        "CGD trial, closed\n\n" + CGD.to_csv(index=False).replace("\n", "\r\n,,,\n", 5)
    ),
    "padded.csv": lambda path: (
        CGD.assign(arm=" " + CGD.arm.str.upper() + " ").rename(columns=str.upper).to_csv(path, index=False)
    ),
    "sorted-by-arm.csv": lambda path: CGD.sort_values("arm").to_csv(path, index=False),
    "book.xlsx": lambda path: CGD.to_excel(path, index=False, startrow=3, startcol=1),
    "serial.xlsx": lambda path: CGD.assign(randomised=(CGD.randomised - pd.Timestamp("1899-12-30")).dt.days).to_excel(
        path, index=False
    ),
    "transport.xpt": lambda path: pyreadstat.write_xport(CGD, path),
    "stata.dta": lambda path: CGD.assign(arm=CGD.arm.astype("category")).to_stata(
        path, write_index=False, convert_dates={"randomised": "td"}
    ),
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_a_file_as_people_save_it_gives_the_same_patients(tmp_path, name):
    SAVED_AS[name](tmp_path / name)
    assert cgd_from(tmp_path, name) == cgd_from(tmp_path, PARAMS / "data" / "cgd.csv")


def test_a_windows_quote_in_a_transport_label(tmp_path):
    pyreadstat.write_xport(CGD, tmp_path / "a.xpt", column_labels={"age": "Patient@s age"})
    (tmp_path / "a.xpt").write_bytes((tmp_path / "a.xpt").read_bytes().replace(b"Patient@s", b"Patient\x92s"))
    assert cgd_from(tmp_path, "a.xpt") == cgd_from(tmp_path, PARAMS / "data" / "cgd.csv")


def test_ids_and_categories_stay_text_and_gaps_are_shown(tmp_path):
    text = "id,arm,time,CNSR,region\n001,A,0,0,NA\n01,A,5,1,NA\n1,B,3,0,EU\n2,B,,0,\n3,B,4,,EU\n"
    (tmp_path / "ae.csv").write_text("id,term,severity\n1,Rash,None\n1,Rash,Severe\n01,Rash,None\n")
    events = {"file": "ae.csv", "term": "term", "severity": "severity"}
    document = report("final", small(tmp_path, text, {"baseline": ["region"]}, adverse_events=events))
    results, page = document.values["results"], words_of(document.items())
    assert (results["control"]["n"], results["treatment"]["n"], results["missing_outcomes"]) == (2, 1, 2)
    assert (results["safety"]["terms"]["Rash"]["treatment"], results["safety"]["terms"]["Rash"]["control"]) == (1, 1)
    for phrase in ("NA 0 2 (100.0%)", "An event was recorded, but not its time 1", "none/severe"):
        assert phrase in page


def test_every_problem_is_listed_with_row_and_column(tmp_path):
    (tmp_path / "o.csv").write_text("id,time,CNSR\n1,5,0\n1,6,0\n9,5,1\n2,-1,2\n3,soon,1\n")
    found = complaint(small(tmp_path, "id,arm\n1,A\n2,B\n3,C\n4\n", outcome=SURVIVAL | {"file": "o.csv"}))
    for expected in (
        "d.csv: row 4, column arm: 'C' is not one of",
        "d.csv: row 5: the row has 1 cells",
        "o.csv: rows 2, 3, column id: one patient has more than one outcome row",
        "o.csv: row 4, column id: no patient",
        "o.csv: row 5, column CNSR: '2' is not one of",
        "o.csv: row 5, column time: '-1' is negative",
        "o.csv: row 6, column time: 'soon' is not a number",
    ):
        assert expected in found


def test_a_misspelt_arm_does_not_reveal_who_or_how_many(tmp_path):
    trial = example("cgd")
    trial["data"]["subjects"]["arms"]["control"] = "placbo"
    assert "row 3 and others, column arm" in complaint(write_trial(tmp_path, trial))


@pytest.mark.parametrize(
    ("column", "value", "key", "setting"),
    [
        ("start", "03/09/2018", "date_format", "dmy"),
        ("start", "21430", "date_format", "sas"),
        ("start", "03-Sep-18", "date_format", "%d-%b-%y"),
        ("age", '"1,234"', "decimal", ","),
    ],
)
def test_what_is_ambiguous_names_the_key_that_settles_it(tmp_path, column, value, key, setting):
    row = {"start": "2018-09-03", "age": "5"} | {column: value}
    text, keys = (
        f"id,arm,time,CNSR,start,age\n1,A,1,0,{row['start']},{row['age']}\n",
        {"randomised": "start", "baseline": ["age"]},
    )
    assert f"data.subjects.{key}" in complaint(small(tmp_path, text, keys))
    (cut,) = patients_at_looks(load_trial(small(tmp_path, text, keys | {key: setting})))
    assert cut.cohort.randomised[0] == datetime.date(2018, 9, 3)
    assert cut.cohort.variables["age"].numbers[0] in (5, 1.234)


@pytest.mark.parametrize(("day_one", "events"), [(False, 1), (True, 2)])
def test_the_cut_at_a_date(tmp_path, day_one, events):
    text = "id,arm,time,CNSR,start\n1,A,10,0,2020-01-01\n2,B,11,0,2020-01-01\n3,A,9,0,2020-01-11\n4,B,1,0,2020-01-12\n"
    trial = small(
        tmp_path, text, {"randomised": "start"}, SURVIVAL | {"day_one": day_one}, looks=[{"cutoff": "2020-01-11"}]
    )
    analysis = reportgen.analyse(trial)
    assert (analysis.now.size, len(analysis.patients())) == (events, 3)
    results = results_json("interim", trial)["results"]
    assert (results["size"], results["accrual"]["patients"]) == (events, 3)


def test_a_look_before_any_event_or_patient(tmp_path):
    for cutoff in ("1988-08-01", "1988-08-30"):
        trial = write_trial(tmp_path, example("cgd"), looks=[{"cutoff": cutoff}])
        for kind in ("interim", "open"):
            assert report(kind, trial).values["results"]["size"] == 0


def test_a_folder_for_each_look(tmp_path):
    for folder, rows in (("one", 60), ("two", 128)):
        (tmp_path / folder).mkdir()
        CGD[:rows].to_csv(tmp_path / folder / "cgd.csv", index=False)
    trial = example("cgd") | {"looks": [{"folder": "one"}, {"folder": "two"}]}
    trial["data"]["subjects"]["file"] = "cgd.csv"
    assert [cut.cohort.count for cut in patients_at_looks(load_trial(write_trial(tmp_path, trial)))] == [60, 128]


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "id": range(400),
            "arm": rng.choice(["A", "B"], 400),
            "age": rng.normal(60, 9, 400),
            "site": rng.choice(list("xyz"), 400),
            "years": rng.uniform(0.5, 2, 400),
        }
    )
    linear = 0.03 * (frame.age - 60) - 0.5 * (frame.arm == "B") + 0.3 * (frame.site == "x")
    return frame.assign(
        score=linear + rng.normal(size=400),
        ill=(rng.logistic(size=400) < linear) * 1,
        attacks=rng.poisson(frame.years * np.exp(linear)),
    )


BINARY = {"status": "ill", "event": [1], "no_event": [0]}
MODELS = {
    "mean_difference": ({"value": "score"}, lambda terms, data: smf.ols(f"score ~ {terms}", data).fit()),
    "odds_ratio": (BINARY, lambda terms, data: smf.logit(f"ill ~ {terms}", data).fit(disp=0)),
    "risk_ratio": (
        BINARY,
        lambda terms, data: smf.glm(f"ill ~ {terms}", data, family=Poisson()).fit(cov_type="HC0", tol=1e-13),
    ),
    "risk_difference": (BINARY, lambda terms, data: smf.ols(f"ill ~ {terms}", data).fit(cov_type="HC0")),
    "rate_ratio": (
        {"count": "attacks", "exposure": "years"},
        lambda terms, data: smf.glm(f"attacks ~ {terms}", data, family=Poisson(), exposure=data.years).fit(
            cov_type="HC0", tol=1e-13
        ),
    ),
}


@pytest.mark.parametrize("measure", MODELS)
def test_every_endpoint_adjusted_from_a_trial_file(tmp_path, frame, measure):
    outcome, fit = MODELS[measure]
    outcome = outcome | {"strata": ["site"], "adjust_for": ["age"], "test": "model", "robust": False}
    results = results_json(
        "final", small(tmp_path, frame.to_csv(index=False), {"subgroups": ["site", "age"]}, outcome, measure)
    )["results"]
    theirs = fit("arm + site + age", frame)
    estimate = np.log(results["estimate"]) if "ratio" in measure else results["estimate"]
    z = np.copysign(stats.norm.isf(theirs.pvalues["arm[T.B]"] / 2), theirs.params["arm[T.B]"])
    assert (estimate, results["se"], -results["z"]) == approx(
        (theirs.params["arm[T.B]"], theirs.bse["arm[T.B]"], z), abs=1e-6
    )


def test_the_interaction_test_is_that_of_a_logistic_model(tmp_path, frame):
    results = results_json(
        "final", small(tmp_path, frame.to_csv(index=False), {"subgroups": ["site"]}, BINARY, "odds_ratio")
    )["results"]
    theirs = smf.logit("ill ~ arm * site", frame).fit(disp=0).wald_test_terms(scalar=True).table.pvalue["arm:site"]
    assert results["subgroups"]["site"]["interaction_p"] == approx(theirs, abs=1e-6)


def test_safety_counts_patients_by_the_cut_off():
    folder, cutoff = PARAMS / "data" / "simulated", "2024-02-29"
    events = pd.read_csv(folder / "adae.csv").merge(pd.read_csv(folder / "adsl.csv")).query("RANDDT <= @cutoff")
    events = events[events.ASTDT.isna() | (events.ASTDT.fillna("") <= cutoff)]
    ours = results_json("interim", PARAMS / "simulated-adam.yaml")["results"]["safety"]
    for rows, found in [
        (events, ours["any_event"]),
        (events[events.AESER == "Y"], ours["serious"]),
        *((rows, ours["terms"][term]) for term, rows in events.groupby("AEDECOD")),
    ]:
        assert (found["control"], found["treatment"]) == tuple(
            rows[arm == rows.TRT01A].USUBJID.nunique() for arm in ("Placebo", "Study drug")
        )


def test_the_projected_date_is_close_to_what_happened():
    projected = results_json("open", PARAMS / "simulated-adam.yaml", look=1)["results"]["accrual"]["projected"][0]
    data = (
        pd.read_csv(PARAMS / "data/simulated/adtte.csv")
        .merge(pd.read_csv(PARAMS / "data/simulated/adsl.csv"))
        .query("CNSR == 0")
    )
    dates = sorted(pd.to_datetime(data.RANDDT) + pd.to_timedelta(data.AVAL - 1, "D"))
    assert abs((dates[projected["size"] - 1] - pd.Timestamp(projected["date"])).days) < 75


def test_the_simulated_trial_comes_from_its_generator(tmp_path):
    runpy.run_path(str(PARAMS / "data" / "simulate_adam.py"))["simulate"](tmp_path)
    assert files_in(tmp_path) == files_in(PARAMS / "data" / "simulated")


@pytest.mark.slow
def test_a_draft_from_adam_runs_once_its_todos_are_decided(tmp_path):
    trial, _ = write_starter(tmp_path, PARAMS / "data" / "simulated")
    assert complaint(trial).count("TODO") == 9
    text = trial.read_text()
    for answer in ("A trial", "Placebo", "Drug", "Event", "lower", "Placebo", "Study drug", "PRIMARY", "2024-02-29"):
        text = text.replace(": TODO", f": {answer}", 1)
    trial.write_text(text)
    drafted, shipped_file = (results_json("interim", path) for path in (trial, PARAMS / "simulated-adam.yaml"))
    assert drafted["queries"] == shipped_file["queries"] == []
    for key in ("population", "any_event", "related", "ended_treatment", "left_for_event", "deaths", "liver"):
        assert drafted["results"]["safety"][key] == shipped_file["results"]["safety"][key]
    assert drafted["results"]["measurements"] == shipped_file["results"]["measurements"]


def test_limits_on_tables_and_workbooks(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as bomb:
        bomb.writestr("xl/sharedStrings.xml", b" " * 20_000_000)
    (tmp_path / "long.csv").write_text("1\n" * 2_100_000)
    monkeypatch.setattr(_files, "MAX_BYTES", 10_000_000)
    for name, limit in (
        ("bomb.xlsx", "unpacks to more"),
        ("long.csv", "2,000,000 rows"),
    ):
        with pytest.raises(InputError, match=limit):
            cgd_from(tmp_path, name)
