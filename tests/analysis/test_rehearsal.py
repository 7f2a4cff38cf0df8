import json
import shutil

import numpy as np
import pandas
import pytest
from support import PARAMS, cli_here, example, pdf_text, undrawn, words_of, write_trial

from reportgen import InputError, analyse, write_reports


@pytest.fixture
def rehearsing(monkeypatch):
    monkeypatch.setenv("REPORTGEN_REHEARSAL", "1")


def cgd_with(folder, change):
    change(pandas.read_csv(PARAMS / "data/cgd.csv")).to_csv(folder / "cgd.csv", index=False)
    trial = example("cgd")
    trial["data"]["subjects"]["file"] = "cgd.csv"
    return write_trial(folder, trial)


def test_a_rehearsal_is_the_same_whatever_the_arms_and_without_them(tmp_path, rehearsing):
    changes = [
        lambda data: data,
        lambda data: data.assign(arm=data.arm[::-1].tolist()),
        lambda data: data.drop(columns="arm"),
    ]
    first, *others = (undrawn("interim", cgd_with(tmp_path, change), look=2) for change in changes)
    assert others == [first, first]
    results = first.values["results"]
    assert (first.values["report"], results["size"], results["control"]["n"] + results["treatment"]["n"]) == (
        "rehearsal",
        27,
        128,
    )
    assert "Placebo (dummy)" in words_of(first.summary)
    assert "arm_in_file" not in analyse(PARAMS / "cgd.yaml").patients()


def test_no_subgroup_or_population_that_repeats_the_arm_shows_the_result(tmp_path, rehearsing):
    def rehearsal(relapsed):
        table = pandas.DataFrame({"id": range(200), "kit": ["K2", "K7"] * 100, "relapse": relapsed})
        table.to_csv(tmp_path / "patients.csv", index=False)
        subjects = {"file": "patients.csv", "id": "id", "arm": "arm", "arms": {"control": "P", "treatment": "D"}}
        outcome = {"status": "relapse", "event": [1], "no_event": [0]}
        path = write_trial(
            tmp_path,
            endpoint={"name": "Relapse", "measure": "risk_ratio", "benefit": "lower"},
            endpoints={"part": {"name": "Relapse on K2", "same_as": "primary", "population": {"kit": ["K2"]}}},
            data={"subjects": subjects | {"subgroups": ["kit"]}, "outcome": outcome},
            looks=[{}],
        )
        return undrawn("interim", path), analyse(path)

    (all_on_k2, analysis), (all_on_k7, _) = (rehearsal(pair * 60 + [0] * 80) for pair in ([1, 0], [0, 1]))
    assert all_on_k2 == all_on_k7
    by_kit = analysis.outcomes().merge(analysis.patients()).groupby("kit").value.sum()
    assert by_kit.sum() == 60 and by_kit.min() > 20


def test_a_rehearsal_is_the_same_whoever_had_which_course(tmp_path, rehearsing):
    """Ids and baselines are exchanged among the patients of each look, against all else in every file."""
    shutil.copytree(PARAMS / "data/simulated", tmp_path / "data/simulated")
    path = shutil.copy(PARAMS / "simulated-adam.yaml", tmp_path)
    before = undrawn("interim", path)
    files = {file: pandas.read_csv(file, dtype=str, keep_default_na=False) for file in tmp_path.rglob("*.csv")}
    subjects, own = files[tmp_path / "data/simulated/adsl.csv"], ["USUBJID", "SITEID", "AGE", "SEX", "REGION", "BMIBL"]
    old = subjects.USUBJID.tolist()
    for _, wave in subjects.groupby(np.searchsorted(["", "2023-08-31", "2024-02-29"], subjects.RANDDT.tolist())):
        subjects.loc[wave.index, own] = wave[own].to_numpy()[::-1]
    new = dict(zip(old, subjects.USUBJID, strict=True))
    for file, table in files.items():
        (table if table is subjects else table.assign(USUBJID=table.USUBJID.map(new))).to_csv(file, index=False)
    assert undrawn("interim", path) == before


@pytest.mark.parametrize("name", ["simulated-adam", "repeated-visits", "cgd-recurrent", "colon-three-arms"])
def test_shuffling_keeps_the_totals_and_raises_no_query(name, monkeypatch):
    real = analyse(PARAMS / f"{name}.yaml")
    monkeypatch.setenv("REPORTGEN_REHEARSAL", "1")
    dummy = analyse(PARAMS / f"{name}.yaml")
    assert [query.key for query in dummy.queries] == [query.key for query in real.queries]
    for one, other in zip(real.everyone, dummy.everyone, strict=True):
        values = [cut.cohort.outcomes.value for cut in (one, other)]
        assert np.array_equal(*map(np.sort, values), equal_nan=True) and not np.array_equal(*values, equal_nan=True)


def test_a_patient_keeps_one_course_from_transfer_to_transfer(tmp_path, rehearsing):
    trial, data = example("cgd"), pandas.read_csv(PARAMS / "data/cgd.csv")
    trial["data"]["subjects"]["file"] = "cgd.csv"
    for look, folder, table in zip(trial["looks"], "ab", (data[:100], data[3:]), strict=False):
        (tmp_path / folder).mkdir()
        table.to_csv(tmp_path / folder / "cgd.csv", index=False)
        look["folder"] = folder
    (query,) = analyse(write_trial(tmp_path, trial, looks=trial["looks"][:2])).queries
    assert "no longer hold 3 patients" in query.text


@pytest.mark.parametrize(
    "look",
    [
        {"estimate": 0.61, "ci": [0.45, 0.83], "size": 170},
        {"control": {"events": 100, "exposure": 900}, "treatment": {"events": 70, "exposure": 1000}},
    ],
)
def test_a_look_given_by_its_own_numbers_shows_no_effect(tmp_path, rehearsing, look):
    now = analyse(write_trial(tmp_path, looks=[look])).now
    assert (now.estimate, now.size) == (0, 170)


def test_a_single_arm_cannot_be_rehearsed(rehearsing):
    with pytest.raises(InputError, match="no dummy arms"):
        analyse(PARAMS / "single-arm.yaml")


@pytest.mark.slow
def test_the_command_marks_every_page_and_writes_nothing_else(tmp_path):
    from pypdf import PdfReader

    trial = cgd_with(tmp_path, lambda data: data.drop(columns="arm"))
    assert cli_here("interim", trial, "--rehearsal", "--out", tmp_path / "out", "--format", "pdf").returncode == 0
    folder = tmp_path / "out/cgd/look-2/rehearsal"
    assert list(folder.parent.iterdir()) == [folder] and folder.stat().st_mode & 0o077 == 0
    assert all(
        "REHEARSAL: the arms are dummies" in page.extract_text() for page in PdfReader(folder / "report.pdf").pages
    )
    assert "Interpretation" in pdf_text((folder / "report.pdf").read_bytes())
    assert json.loads((folder / "manifest.json").read_text())["report"] == "rehearsal"
    assert cli_here("verify", folder).returncode == 0
    with pytest.raises(InputError, match="a rehearsal has neither"):
        write_reports(trial, tmp_path, report="rehearsal", coded=True)


@pytest.mark.parametrize("look", [1, 2])
def test_another_analysis_is_dealt_the_same_courses_as_the_main_one(rehearsing, look):
    analysis = analyse(PARAMS / "cgd.yaml", look=look)
    everyone = analysis.variant(population={"age": {"from": 0}})
    assert (everyone.look.estimate, everyone.look.z) == pytest.approx((analysis.now.estimate, analysis.now.z))
    children = analysis.variant(population={"age": {"below": 18}}).look
    assert children.size == analysis.outcomes().merge(analysis.patients()).query("age < 18").value.sum()


@pytest.mark.parametrize("relapsed", [[0] * 199 + [1], [0, 0, 1, 1] * 50])
def test_no_other_analysis_shows_who_really_had_an_outcome_of_its_own(tmp_path, rehearsing, relapsed):
    def events_on_k2(bled):
        table = pandas.DataFrame({"id": range(200), "kit": ["K2", "K7"] * 100, "relapse": relapsed, "bled": bled})
        table.to_csv(tmp_path / "patients.csv", index=False)
        subjects = {"file": "patients.csv", "id": "id", "arm": "arm", "arms": {"control": "P", "treatment": "D"}}
        path = write_trial(
            tmp_path,
            endpoint={"name": "Relapse", "measure": "risk_difference", "benefit": "lower"},
            data={"subjects": subjects, "outcome": {"status": "relapse", "event": [1], "no_event": [0]}},
            looks=[{}],
        )
        variant = analyse(path).variant(population={"kit": ["K2"]}, outcome={"status": "bled"})
        return variant.patients.cohort.outcomes.value.tolist()

    all_on_k2, all_on_k7 = (events_on_k2(pair * 60 + [0] * 80) for pair in ([1, 0], [0, 1]))
    assert all_on_k2 == all_on_k7 and 20 < sum(all_on_k2) < 40
