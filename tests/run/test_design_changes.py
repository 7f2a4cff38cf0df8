"""A design that differs from the one in a stored report."""

import json

import pytest
from support import results_json, write_trial

from reportgen._kinds import INTERIM
from reportgen.run._design_changes import design_changes, design_record
from reportgen.run.job import Job, Options

RULE = {"rule": "haybittle_peto"}
DESIGN = {"alternative": 0.7, "power": 0.8, "timing": [0.5, 1], "efficacy": RULE}
LOOKS = [{"estimate": 0.8123, "size": 101}]


def job(folder, design):
    trial = write_trial(folder, design=design, looks=LOOKS)
    return Job("t", "A trial", (trial,), INTERIM, 1, True, Options(folder / "out"))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """The folder, and the size that was solved."""
    first = job(folder := tmp_path_factory.mktemp("trial"), DESIGN)
    values = results_json("interim", first.trial_file)
    files = {"results.json": values, "manifest.json": {"outputs": {}, "design": design_record(first)}}
    first.folder.mkdir(parents=True)
    for name, content in files.items():
        (first.folder / name).write_text(json.dumps(content))
    return folder, values["design"]["size"]


def test_writing_out_what_held_already_is_no_change(stored):
    folder, size = stored
    defaults = {"alpha": 0.025, "sides": 1, "null_value": 1, "allocation": "1:1", "information": "size"}
    for more in ({}, {"size": size}, {"size": size, "power": None}, defaults, {"efficacy": RULE | {"z": 3, "at": [1]}}):
        assert design_changes(job(folder, DESIGN | more)) == []


@pytest.mark.parametrize(
    ("more", "named"),
    [
        ({"size": 400}, "is now 400"),
        ({"power": 0.9}, "design.size was"),
        ({"efficacy": RULE | {"z": 2.8}}, "2.8"),
        ({"alpha": 0.05, "sides": 2}, "5"),
        ({"futility": {"rule": "fixed", "z": 0}}, "utility"),
    ],
)
def test_a_change_is_named(stored, more, named):
    (message,) = design_changes(job(stored[0], DESIGN | more))
    assert "the design differs from the one in the stored report of look 1" in message
    assert named in message
    assert "0.81" not in message


def test_a_damaged_report_is_passed_over(tmp_path):
    now = job(tmp_path, DESIGN)
    now.folder.mkdir(parents=True)
    (now.folder / "results.json").write_text("[")
    assert design_changes(now) == []


def test_a_report_that_records_no_design_is_passed_over(tmp_path):
    now = job(tmp_path, DESIGN)
    now.folder.mkdir(parents=True)
    (now.folder / "results.json").write_text(json.dumps({"design": {"size": 5}}))
    (now.folder / "manifest.json").write_text(json.dumps({"outputs": {}}))
    assert design_changes(now) == []
