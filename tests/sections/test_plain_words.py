"""The pages are for readers: keys, file names and column codes go to notes.txt."""

import pytest
from support import PARAMS, example, meant_for_programmers, on_the_page, undrawn, write_trial

from reportgen._terms import column_title, sentence_case


def test_the_coded_report_has_no_key(monkeypatch):
    """test_reports.py holds every example's other reports to this."""
    monkeypatch.setenv("REPORTGEN_ARM_A", "control")
    assert meant_for_programmers(undrawn("coded", PARAMS / "cgd.yaml")) == []


@pytest.mark.parametrize(
    "printed",
    [
        "Application site pruritus",
        "ECG T wave inversion",
        "Electrocardiogram QT prolonged",
        "COVID-19 pneumonia",
        "HIV infection",
        "Stage IV",
        "M",
        "LACS",
        "Rash",
        "Vitamin B12 deficiency",
        "Hepatitis A",
        "Dry eye",
        "Dementia Alzheimer's type",
        "Black or African American",
        "Lost to follow-up",
        "NYHA class III",
        "Œdème aigu",
    ],
)
def test_capitals_are_set_in_sentence_case(printed):
    assert sentence_case(printed.upper()) == printed


def test_other_text_is_left_as_it_was_typed():
    assert sentence_case("pH LOW in Urine") == "pH LOW in Urine"


def test_a_standard_name_has_its_meaning():
    titles = map(column_title, ["BMIBL", "AGEGR1N", "SEX", "Prior_therapy", "Age, years"])
    assert list(titles) == ["Body mass index at baseline", "Age group", "Sex", "Prior therapy", "Age, years"]


def small_trial(folder, **subjects):
    """Forty patients, each seen for 60 of the 360 days to the cut-off, and ten more in an arm that is not compared."""
    rows = [f"{n},{'ABC'[2 if n >= 40 else n % 2]},2020-01-01,60,{int(n < 4)},{20 + n % 9},{n % 7}" for n in range(50)]
    (folder / "patients.csv").write_text("\n".join(["id,arm,entry,days,died,BMIBL,XQ7", *rows]))
    arms = {"control": "A", "treatment": "B", "exclude": ["C"]}
    data = {
        "subjects": {"file": "patients.csv", "id": "id", "arm": "arm", "arms": arms, "randomised": "entry"} | subjects,
        "outcome": {"time": "days", "status": "died", "event": [1], "censored": [0]},
    }
    return write_trial(folder, data=data, looks=[{"cutoff": "2020-12-26"}])


@pytest.mark.parametrize("kind", ["interim", "open"])
def test_conduct_is_told_honestly(tmp_path, kind):
    document = undrawn(kind, small_trial(tmp_path, baseline=["BMIBL", "XQ7"]))
    text = on_the_page(document)
    # 40 × 60 days, of 4 × 60 + 36 × 360.
    assert "18% has been observed. Of 36 patients without the event, 36 have no news" in text
    assert "No primary outcome is missing" not in text
    assert "In all, 50 patients have been randomised. This report covers the 40 in the arms compared here" in text
    assert "No data on adverse events were supplied" in text
    assert meant_for_programmers(document) == []
    assert "Body mass index at baseline" in text
    assert "by their names: XQ7." in document.notes["Columns with no label"][0]
    assert any("data.adverse_events" in note for note in document.notes["Left out of the report"])


def test_the_closed_notes_say_what_the_open_report_holds_back(tmp_path):
    trial = write_trial(tmp_path, example("cgd"), report={"open": {"outcomes": False}})
    (note,) = undrawn("interim", trial, look=1).notes["Held back from the open report"]
    assert "report.open.outcomes" in note
