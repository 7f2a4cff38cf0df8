"""The listings: what they hold, and that a patient's row goes nowhere else."""

import csv
import io
import json
import stat
from unittest import mock

import pytest
from support import cli_here, files_in, pdf_text, undrawn, words_of, write_trial

from reportgen import RunError, analyse, write_reports
from reportgen.render.document import document_of
from reportgen.sections.listings import listings

SUBJECTS = """id,arm,had,dosed,start,died,cause
PT-1,New,New,Y,2020-01-01,2020-03-01,=1+1
PT-2,Old,New,Y,2020-01-01,{second},
PT-3,Old,Old,Y,2020-01-01,,
PT-4,New,,N,2020-01-01,{fourth},
PT-5,Old,Old,Y,2020-01-01,,
"""
BEFORE = ["PT-2,Sepsis,Y,N,2020-02-01", "PT-3,Fall,Y,N,2020-02-01", "PT-3,Stroke,Y,N,2020-02-02"]
NOW = ["PT-2,Sepsis,Y,Y,2020-02-01", *["PT-3,Fall,Y,N,2020-02-01"] * 2, "PT-3,Cough,N,N,2020-02-01"]
NOW += ["PT-5,#panic(),N,Y,2020-01-10", "PT-3,Too late,Y,N,2021-06-01"]


def listed_trial(folder, **blocks):
    transfers = {"one": (BEFORE, "", ""), "two": (NOW, "2020-08-01", "2020-01-05")}
    for name, (events, second, fourth) in transfers.items():
        (folder / name).mkdir(exist_ok=True)
        (folder / name / "s.csv").write_text(SUBJECTS.format(second=second, fourth=fourth))
        (folder / name / "e.csv").write_text("\n".join(["id,term,serious,fatal,onset", *events]))
    subjects = {"file": "s.csv", "id": "id", "arm": "arm", "arms": {"control": "Old", "treatment": "New"}}
    subjects |= {"received": "had", "treated": "dosed", "randomised": "start"}
    data = {
        "subjects": subjects | {"death_date": "died", "death_cause": "cause"},
        "outcome": {"status": "dosed", "event": ["N"], "no_event": ["Y"], "date": "start"},
        "adverse_events": {"file": "e.csv", **{name: name for name in ("term", "serious", "fatal", "onset")}},
    }
    looks = [
        {"cutoff": "2020-06-01", "folder": "one"},
        {"cutoff": "2020-12-01", "folder": "two", "decision": "stop"},
    ]
    endpoint = {"name": "Untreated", "measure": "risk_difference", "benefit": "lower"}
    return write_trial(
        folder, endpoint=endpoint, **{"data": data, "looks": looks, "report": {"listings": True}} | blocks
    )


def columns(sheet, *names):
    return [tuple(row[sheet[0].index(name)] for name in names) for row in sheet[1:]]


def test_what_is_listed_and_what_is_new(tmp_path):
    made = listings(analyse(listed_trial(tmp_path), 2))
    assert columns(made.sheets["deaths"], "Patient", "Randomised to", "Change", "Died", "Day", "Fatal events") == [
        ("PT-1", "New", "", "2020-03-01", "61", "None recorded"),
        ("PT-2", "Old", "New", "2020-08-01", "214", "Sepsis"),
        ("PT-5", "Old", "New", "Death not recorded", "", "#panic()"),
        ("PT-4", "New", "New", "2020-01-05", "5", "None recorded"),
    ]
    assert columns(made.sheets["serious-events"], "Patient", "Arm", "Event", "Change") == [
        ("PT-2", "New", "Sepsis", "Now fatal"),
        ("PT-3", "Old", "Fall", ""),
        ("PT-3", "Old", "Fall", "New"),
        ("PT-5", "Old", "#panic()", "New"),
        ("PT-3", "Old", "Stroke", "No longer listed"),
    ]
    words = words_of(document_of(made.pages).items())
    assert "4 serious events, of which 2 new since look 1." in words
    assert "PT-2 (randomised to Old)" in words


def test_what_was_not_supplied_is_said_to_be_absent(tmp_path):
    made = listings(analyse(write_trial(tmp_path, looks=[{"estimate": 0.8, "size": 50}])))
    assert (made.sheets, "no patient data" in words_of(document_of(made.pages).items())) == ({}, True)


def in_process(job, progress):
    """A notebook of one cell, with no kernel. The shipped ones are tested below."""
    document = {"kind": "values", "values": {"report": job.kind.name}}
    output = {"output_type": "display_data", "data": {"application/vnd.reportgen.v1+json": {"blocks": [document]}}}
    return {"metadata": {}, "cells": [{"cell_type": "code", "source": "", "metadata": {}, "outputs": [output]}]}


@pytest.fixture
def no_kernel():
    with mock.patch("reportgen.run.reports._executed", in_process):
        yield


def test_listings_are_closed_and_follow_batch_and_verify(tmp_path, no_kernel):
    trial, out = listed_trial(tmp_path), tmp_path / "reports"

    def run(*arguments):
        done = cli_here(*arguments, cwd=tmp_path)
        assert "PT-" not in done.stdout + done.stderr
        return done.returncode, done.stdout + done.stderr

    batch = ("batch", trial, "--format", "json")
    assert run(*batch)[0] == 0
    holding = {name.rpartition("/")[0] for name, content in files_in(out).items() if b"PT-" in content}
    assert holding == {"t/look-1/listings", "t/look-2/listings", "t/final-listings"}
    assert b"listings" not in (out / "index.html").read_bytes()
    for folder in (out / name for name in holding):
        modes = {stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()}
        assert (stat.S_IMODE(folder.stat().st_mode), modes, run("verify", folder)[0]) == (0o700, {0o600}, 0)
    sheet = out / "t/final-listings/deaths.csv"
    assert next(csv.DictReader(io.StringIO(sheet.read_text("utf-8-sig"))))["Cause"] == "'=1+1"
    assert "0 made, 0 re-rendered" in run(*batch)[1]
    sheet.write_text("")
    assert "deaths.csv has changed" in run("verify", sheet.parent)[1]
    assert "0 made, 2 re-rendered" in run(*batch)[1] and "PT-1" in sheet.read_text()
    listed_trial(tmp_path, report={})
    assert run(*batch)[1].count("listings is left as it is") == 3
    assert "listings is left as it is" in run("interim", trial, "--format", "json")[1]


def test_a_look_is_published_whole_and_no_copy_or_rehearsal_has_listings(tmp_path, no_kernel):
    trial, out = listed_trial(tmp_path), tmp_path / "reports"
    with mock.patch("reportgen.sections.listings.listings", side_effect=RunError("no")), pytest.raises(RunError):
        write_reports(trial, out, look=2, formats="json")
    assert not out.exists()
    write_reports(trial, out, report="rehearsal", formats="json")
    assert [path.name for path in out.glob("t/*/*")] == ["rehearsal"]
    write_reports(trial, out, look=2, formats="pdf", password="x")
    assert set(files_in(out / "t/look-2/send")) == {"report.pdf", "manifest.json"}
    assert "#panic()" in pdf_text((out / "t/look-2/listings/listings.pdf").read_bytes())


@pytest.mark.parametrize("kind", ["interim", "open", "final"])
def test_no_report_names_a_patient(tmp_path, kind):
    document = undrawn(kind, listed_trial(tmp_path))
    assert "PT-" not in json.dumps(vars(document)) and document.values["report"] == kind
