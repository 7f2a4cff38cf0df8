"""A design that differs from the one in a stored report."""

import json
from dataclasses import replace

import pytest
from support import results_json, write_trial

from reportgen._kinds import INTERIM
from reportgen.analysis import EDITED_VARIABLE
from reportgen.run._design_changes import design_changes, design_edit, design_record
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


def second_look(folder, design, **blocks):
    trial = write_trial(folder, design=design, looks=[*LOOKS, {"estimate": 0.5, "size": 180}], **blocks)
    return Job("t", "A trial", (trial,), INTERIM, 2, True, Options(folder / "out"))


@pytest.mark.parametrize(
    ("more", "drafted"),
    [
        ({"size": 400}, "design: {size: 400}"),
        ({"efficacy": RULE | {"z": 2.8}}, "design: {efficacy: {rule: haybittle_peto, z: 2.8"),
        ({"alternative": 0.75}, "alternative: 0.75"),
        ({"alpha": 0.05, "sides": 1}, "cannot be amended"),
    ],
)
def test_an_edit_that_moves_a_held_look_withholds_the_verdict(stored, more, drafted, monkeypatch):
    now = second_look(stored[0], DESIGN | more)
    monkeypatch.setenv(EDITED_VARIABLE, json.dumps(design_edit(now)))
    values = results_json("interim", now.trial_file)
    assert values["results"]["standing"]["claim"] == "withheld"
    assert drafted in next(query for query in values["queries"] if query["key"] == "design-edited")["settled_by"]


def test_other_edits_and_amendments_withhold_nothing(stored):
    folder, size = stored
    assert design_edit(job(folder, DESIGN | {"size": 400})) is None  # the look is not yet held
    assert design_edit(second_look(folder, DESIGN | {"size": size, "alternative": 0.75})) is None
    amendment = {"after_look": 1, "knowledge": "pooled", "reason": "Slow.", "design": {"size": 400}}
    amended = second_look(folder, DESIGN, amendments=[amendment])
    assert design_edit(amended) is None
    assert design_changes(amended) == []


def test_making_the_held_look_again_does_not_put_the_edit_on_record(stored):
    before = design_record(job(stored[0], DESIGN))
    edited = replace(second_look(stored[0], DESIGN | {"size": 400}), look=1)
    assert design_record(edited) == json.loads(json.dumps(before))
