import copy
import json

import numpy as np
import pandas as pd
import pytest
from support import BASE, PARAMS, cli_here, files_in, pdf_text, undrawn, word_text, words_of, write_trial

from reportgen import InputError, analyse
from reportgen.sections import load_coded, load_open
from reportgen.stats import repeats_arm, set_apart
from reportgen.trial import load_trial

COUNT, CUTOFF = 80, pd.Timestamp("2024-06-30")
DATA = {
    "subjects": {
        "file": "subjects.csv",
        "id": "id",
        "arm": "arm",
        "arms": {"control": "Old", "treatment": "New"},
        "randomised": "randomised",
        "baseline": ["age"],
    },
    "outcome": {"time": "days", "status": "status", "event": [1], "censored": [0]},
    "adverse_events": {"file": "ae.csv", "term": "term", "onset": "onset", "fatal": "fatal"},
}


def patients():
    """A sound trial: every fourth patient has the event, and the rest are followed to the cut-off."""
    random, number = np.random.default_rng(1), np.arange(COUNT)
    start = pd.Timestamp("2022-01-01") + pd.to_timedelta(5 * number, "D")
    status = (number % 4 == 0).astype(int)
    return pd.DataFrame(
        {
            "id": [f"PT{index:03}" for index in number],
            "arm": random.permutation(["Old", "New"] * (COUNT // 2)),
            "randomised": start,
            "age": random.integers(40, 76, COUNT),
            "status": status,
            "days": np.where(status, random.integers(30, 400, COUNT), (CUTOFF - start).days),
        }
    )


def write_transfer(folder, table, onset="2023-01-01", fatal="N", events=3):
    folder.mkdir(parents=True, exist_ok=True)
    table.to_csv(folder / "subjects.csv", index=False)
    rows = {"id": ["PT001", "PT002", "PT003"][:events], "term": "Rash", "onset": onset, "fatal": fatal}
    pd.DataFrame(rows).to_csv(folder / "ae.csv", index=False)


def with_data(folder, table, subjects=(), outcome=(), look=(), events=(), **blocks):
    write_transfer(folder, table, **dict(events))
    data = copy.deepcopy(DATA)
    data["subjects"].update(subjects)
    data["outcome"] = {key: value for key, value in (data["outcome"] | dict(outcome)).items() if value}
    return write_trial(folder, **{"data": data, "looks": [{"cutoff": CUTOFF.date(), **dict(look)}]} | blocks)


def raised(path):
    queries = analyse(path).queries
    for query in queries:
        assert not any(word in query.text + query.remedy for word in ("Old", "New", "PT0", ".csv"))
    return {query.key for query in queries}


def counts(control, treatment, **more):
    keys = ("events", "n")
    return {
        "control": dict(zip(keys, control, strict=True)),
        "treatment": dict(zip(keys, treatment, strict=True)),
    } | more


def means(first, second):
    return {"control": {"mean": 50, "sd": first, "n": 100}, "treatment": {"mean": 49, "sd": second, "n": 100}}


HR, OR, RR, MD = "hazard_ratio", "odds_ratio", "risk_ratio", "mean_difference"
FIGURES = [
    (HR, {}, [{"estimate": 0.69, "ci": [0.547, 0.871], "size": 200}], "too-precise"),
    (HR, {}, [{"estimate": 0.69, "ci": [0.547, 0.871], "size": 200, "level": 0.9}], None),
    (HR, {}, [{"estimate": 0.7, "ci": [0.6, 0.8], "size": 500}], None),
    (HR, {}, [{"estimate": 0.8, "se": 0.3, "size": 400}], "too-imprecise"),
    (HR, {}, [{"estimate": 0.05, "ci": [0.022, 0.097], "size": 170}], None),
    (HR, {}, [counts((80, 200), (50, 200), estimate=1.7, se=0.18)], "estimate-reversed"),
    (HR, {}, [counts((80, 200), (50, 200), estimate=0.5, se=0.18)], None),
    (HR, {"size": 100}, [{"estimate": 0.8, "size": 900}], "size-against-plan"),
    (HR, {}, [{"estimate": 0.6, "size": 200}, {"estimate": 1.6, "size": 300}], "estimate-reversed"),
    (HR, {}, [{"estimate": 1.0, "size": 200}, {"estimate": 0.5, "size": 250}], "result-jumped"),
    (HR, {}, [{"estimate": 0.7, "size": 200}, {"estimate": 0.85, "size": 300}], None),
    (OR, {}, [{"estimate": 1.48, "ci": [0.81, 6.68]}], "lopsided-interval"),
    (OR, {}, [{"estimate": 1.48, "se": 0.15, "size": 200}], "too-precise"),
    (RR, {}, [counts((57, 125), (44, 124), estimate=1.29, se=0.155)], "estimate-reversed"),
    (RR, {}, [counts((57, 125), (44, 124), estimate=0.4, se=0.155)], "estimate-against-summaries"),
    (RR, {}, [counts((57, 125), (44, 124), estimate=0.74, se=0.15)], None),
    (RR, {}, [counts((57, 125), (44, 124), size=1600)], "size-against-data"),
    (RR, {}, [counts((30, 100), (30, 100)), counts((28, 120), (36, 120))], "counts-fell"),
    (RR, {}, [counts((30, 100), (30, 100)), counts((42, 110), (36, 110))], "counts-rose"),
    (RR, {"allocation": 2}, [counts((60, 200), (30, 100))], "allocation"),
    (RR, {"allocation": 2}, [counts((30, 110), (60, 190))], None),
    (MD, {"sd": 10}, [means(0.92, 0.92)], "spread-against-plan"),
    (MD, {"sd": 10}, [means(100, 100)], "spread-against-plan"),
    (MD, {"sd": 10}, [means(13, 15)], None),
    (MD, {}, [means(10, 1)], "spread-between-arms"),
    (MD, {}, [means(10, 10), means(1, 1)], "precision-changed"),
    (
        "proportion",
        {"null_value": 0.5},
        [{"treatment": {"events": 2, "n": 20}}, {"treatment": {"events": 35, "n": 50}}],
        "counts-rose",
    ),
]


@pytest.mark.parametrize(("measure", "design", "looks", "key"), FIGURES)
def test_a_looks_figures(tmp_path, measure, design, looks, key):
    path = write_trial(tmp_path, endpoint=BASE["endpoint"] | {"measure": measure}, design=design, looks=looks)
    assert raised(path) == ({key} if key else set())


@pytest.mark.parametrize("path", [path for path in sorted(PARAMS.glob("*.yaml")) if load_trial(path).looks], ids=str)
def test_no_example_raises_a_query(path):
    analysis = analyse(path)
    assert [query for look in analysis.looks for query in analysis.queries_at(look.number)] == []


SAMPLES = {
    "lognormal": lambda random, size: random.lognormal(3, 1, size).round(),
    "wide lognormal": lambda random, size: random.lognormal(0, 2, size),
    "exponential": lambda random, size: random.exponential(30, size).round(),
    "negative binomial": lambda random, size: random.negative_binomial(0.5, 0.1, size).astype(float),
    "t": lambda random, size: random.standard_t(3, size),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_long_tail_is_seldom_set_apart(name):
    random = np.random.default_rng(2)
    alarms = [set_apart(SAMPLES[name](random, size)).any() for size in (6, 12, 25, 60, 200, 1000) for _ in range(200)]
    assert np.mean(alarms) < 0.005


@pytest.mark.parametrize(
    "planted", [[999], [999] * 30, [-99, 999, 9999], [-9], [999.9], [950], [500] * 4, [-800], [np.nan, 888]]
)
def test_codes_and_slips_are_set_apart(planted):
    values = np.append(np.random.default_rng(3).uniform(50, 100, 80).round(1), planted)
    assert values[set_apart(values)].tolist() == [value for value in planted if not np.isnan(value)]


@pytest.mark.parametrize(
    ("column", "outcome", "measure", "key"),
    [
        ("age", {}, HR, "values-apart-age"),
        ("days", {}, HR, "time-apart"),
        ("score", {"value": "score"}, MD, "outcome-apart"),
        ("score", {"count": "score", "exposure": "days"}, "rate_ratio", "outcome-apart"),
        ("days", {"count": "score", "exposure": "days"}, "rate_ratio", "time-apart"),
    ],
)
def test_a_missing_code_in_any_column(tmp_path, column, outcome, measure, key):
    table = patients().assign(score=np.arange(COUNT) % 7)
    table.loc[[1, 5], column] = 9999
    if outcome:
        outcome = dict.fromkeys(DATA["outcome"]) | outcome | {"assessed_after": 30}
    path = with_data(tmp_path, table, outcome=outcome, endpoint=BASE["endpoint"] | {"measure": measure})
    assert raised(path) == {key}
    assert analyse(path).queries[0].rows == f"subjects.csv, rows 3, 7, column {column}"


def test_dates_out_of_order(tmp_path):
    table = patients()
    assert raised(with_data(tmp_path, table)) == set()
    assert raised(with_data(tmp_path, table, events={"onset": "2021-01-01"})) == {"ae-before-randomisation"}
    assert raised(with_data(tmp_path, table, look={"cutoff": "2012-01-01"})) == {"cutoff-before-first-patient"}
    table.loc[0, "randomised"] = pd.Timestamp("2002-01-01")
    assert raised(with_data(tmp_path, table)) == {"randomisation-apart"}


def test_the_records_of_death(tmp_path):
    table, columns = patients(), {"death_date": "death", "disposition": "left", "disposition_date": "death"}
    table["death"] = (table.randomised + pd.to_timedelta(table.days, "D")).where(table.status == 1)
    table["left"] = np.where(table.status, "Died", "Ongoing")

    def after(row, column, value, **more):
        changed = table.copy()
        changed.loc[row, column] = value
        return raised(with_data(tmp_path, changed, columns, **more))

    assert after(0, "age", 50) == set()
    assert after(0, "age", 50, events={"fatal": "Y"}) == {"deaths-disagree"}
    assert after(0, "left", "Ongoing") == {"deaths-disagree"}
    assert after(0, "death", pd.NaT) == {"deaths-disagree", "deaths-against-outcome"}
    assert after(0, "status", 0) == {"deaths-against-outcome"}
    assert after(0, "days", 700) == {"follow-up-after-death"}
    assert "death-before-randomisation" in after(0, "death", pd.Timestamp("2021-01-01"))
    assert "ae-after-death" in after(1, "death", pd.Timestamp("2022-06-01"))


def test_long_silence_unless_something_explains_it(tmp_path):
    table = patients()
    months = table.assign(days=(table.days / 30.4).round(1), left="Withdrew")
    assert raised(with_data(tmp_path, months)) == {"long-unheard"}
    assert raised(with_data(tmp_path, months, outcome={"unit": "months"})) == set()
    assert raised(with_data(tmp_path, months, {"disposition": "left"})) == set()
    assert raised(with_data(tmp_path, months.assign(left="Ongoing"), {"disposition": "left"})) == {"long-unheard"}
    visit = 90 + np.random.default_rng(4).integers(-7, 8, COUNT)
    assert raised(with_data(tmp_path, table.assign(days=np.minimum(table.days, visit)))) == set()


def test_a_transfer_against_the_one_before(tmp_path):
    first, second = patients(), patients()
    looks = [{"cutoff": "2024-01-31", "folder": "one"}, {"cutoff": CUTOFF.date(), "folder": "two"}]
    path = with_data(tmp_path, first, looks=looks)
    write_transfer(tmp_path / "one", first)
    write_transfer(tmp_path / "two", second[::-1])
    assert raised(path) == set()
    second.loc[5, "arm"] = {"Old": "New", "New": "Old"}[second.arm[5]]
    second.loc[6, "randomised"] -= pd.Timedelta(days=3)
    second.loc[8, "status"] = 0
    second.loc[12, "days"] += 9
    write_transfer(tmp_path / "two", second.drop(index=9), events=2)
    changed, gone = ("arms", "randomisation", "outcomes"), ("patients", "events", "adverse-events")
    assert raised(path) == {f"{key}-changed" for key in changed} | {f"{key}-gone" for key in gone}
    assert all("1 patient" in query.text for query in analyse(path).queries)


NUMBER = np.arange(COUNT)
CODINGS = {
    "letters": lambda new: np.where(new, "K", "Q"),
    "dose": lambda new: np.where(new, 10 + 10 * (NUMBER % 3), 0),
    "dose by weight": lambda new: np.where(new, 50 + NUMBER * 0.7, NUMBER * 0.1),
    "near copy": lambda new: np.where(new ^ (NUMBER % 20 == 0), "K", "Q"),
    "blank for control": lambda new: np.where(new, NUMBER.astype(str), ""),
    "some untreated": lambda new: np.where(NUMBER % 3 == 0, "Not yet", np.where(new, "K", "Q")),
}
ROLES = {
    "baseline": ({"baseline": ["age", "given"]}, {}),
    "subgroups": ({"subgroups": ["given"]}, {}),
    "site": ({"site": "given"}, {}),
    "disposition": ({"disposition": "given"}, {}),
    "strata": ({}, {"strata": ["given"]}),
    "covariate": ({}, {"adjust_for": ["given"]}),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("coding", "role"), [*((coding, "baseline") for coding in CODINGS), *(("near copy", role) for role in ROLES)]
)
def test_a_column_that_repeats_the_arm_is_held_back(tmp_path, monkeypatch, coding, role):
    monkeypatch.setenv("REPORTGEN_ARM_A", "control")
    table = patients()
    table["given"] = CODINGS[coding](table.arm == "New")
    plain = with_data(tmp_path / "plain", table)
    path = with_data(tmp_path / "copy", table, *ROLES[role])
    key = "sites-hold-one-arm" if role == "site" else "repeats-arm"
    assert raised(path) - {"died-not-understood"} == {key}  # codes in a disposition may hide deaths
    for load in (load_open, load_coded):
        assert load(path).inputs() == load(plain).inputs()
        assert load(path).patients().equals(load(plain).patients())
    if coding == "near copy":
        assert "Given" not in words_of(undrawn("coded", path).items())
        assert words_of(undrawn("open", path).items()).count("Given") == 0


def test_shuffling_the_arms_with_their_copy_changes_nothing_open(tmp_path):
    table = patients()
    table["given"] = CODINGS["near copy"](table.arm == "New")
    table.loc[3, "age"] = 999

    def open_folder(name, table):
        with_data(tmp_path / name, table, *ROLES["baseline"])
        assert cli_here("interim", "trial.yaml", "--format", "html", cwd=tmp_path / name).returncode == 0
        return files_in(tmp_path / name / "reports/t/look-1/open")

    first = open_folder("as-is", table)
    assert b"Age is 999" in first["report.html"]
    table[["arm", "given"]] = table[["arm", "given"]].sample(frac=1, random_state=5).to_numpy()
    assert open_folder("shuffled", table.sort_values("arm")) == first


def test_a_rehearsal_leaves_out_a_column_that_names_the_real_arms(tmp_path, monkeypatch):
    monkeypatch.setenv("REPORTGEN_REHEARSAL", "1")
    path = with_data(tmp_path, patients().assign(given=lambda table: table.arm), *ROLES["subgroups"])
    assert raised(path) == {"repeats-arm"}
    assert "given" not in analyse(path).patients()
    assert "Given" not in words_of(undrawn("interim", path).items())


def test_chance_agreement_and_identifiers_do_not_repeat_the_arm():
    random, treated = np.random.default_rng(6), NUMBER < COUNT / 2
    assert not repeats_arm(NUMBER.astype(str).astype(object), treated)
    assert not repeats_arm(NUMBER.astype(float), treated)
    assert not repeats_arm(np.array(list("FFFFMMMM"), object), np.arange(8) < 4)
    alarms = [
        repeats_arm(random.integers(0, levels, size).astype(float), np.arange(size) % 2 == 0)
        for size in (4, 10, 16, 40, 200)
        for levels in (2, 5, 30, 10_000)
        for _ in range(50)
    ]
    assert not any(alarms)


def test_the_route_from_the_terminal_to_every_file(tmp_path):
    table = patients().assign(given=lambda table: table.arm)
    table.loc[3, "age"] = 999
    faults = {"subjects": ROLES["baseline"][0], "events": {"onset": "2021-01-01"}}
    path = with_data(tmp_path, table, look={"size": 40}, **faults)
    texts = {query.key: query.text for query in analyse(path).queries}
    assert list(texts) == ["size-against-data", "ae-before-randomisation", "repeats-arm", "values-apart-age"]
    assert [cli_here("check", path, *flag).returncode for flag in ((), ("--strict",))] == [0, 2]
    done = cli_here("interim", path, "--out", tmp_path / "out", "--coded", "--format", "html,pdf,docx")
    assert done.returncode == 0, done.stderr
    assert all(f"[{key}]" in done.stderr for key in texts)
    files = files_in(tmp_path / "out/t/look-1")

    def keys(folder):
        return [query["key"] for query in json.loads(files[f"{folder}/results.json"])["queries"]]

    assert keys("closed") == list(texts)
    assert b"4 queries about the data" in files["send/report.html"]
    assert keys("open") == ["ae-before-randomisation", "values-apart-age"]
    pages = files["closed/report.html"].decode(), pdf_text(files["closed/report.pdf"])
    for page in (*pages, word_text(files["closed/report.docx"])):
        words = " ".join(page.split())
        assert words.index("4 queries about the data") < words.index("its data hold 20") < words.index("Age is 999")
    assert b"subjects.csv, row 5, column age" in files["closed/notes.txt"]
    for name, content in files.items():
        if not name.startswith("closed") and not name.endswith((".pdf", ".docx")):
            assert b"row 5" not in content and "“Given”".encode() not in content, name


def test_an_answer_closes_a_query_and_stays_in_the_closed_report(tmp_path, monkeypatch):
    monkeypatch.setenv("REPORTGEN_ARM_A", "control")
    answered = {"ae-before-randomisation": "They date from the run-in."}
    path = with_data(tmp_path, patients(), look={"answered": answered}, events={"onset": "2021-01-01"})
    assert cli_here("check", path, "--strict").returncode == 0
    for kind in ("interim", "coded", "open"):
        document = undrawn(kind, path)
        assert document.values["queries"] == []
        assert ("the run-in" in words_of(document.items())) == (kind == "interim")


def test_counts_that_cannot_both_be_right_are_refused_until_answered(tmp_path):
    blocks = {
        "endpoint": {"name": "Response", "measure": "proportion", "benefit": "higher"},
        "design": {"null_value": 0.5},
    }
    first, second = {"treatment": {"events": 2, "n": 20}}, {"treatment": {"events": 45, "n": 50}}
    with pytest.raises(InputError, match="far more events than patients"):
        analyse(write_trial(tmp_path, looks=[first, second], **blocks), 1)
    second["answered"] = {"counts-rose": "Responses were confirmed late."}
    assert analyse(write_trial(tmp_path, looks=[first, second], **blocks)).open_queries == []
