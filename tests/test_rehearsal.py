import json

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
