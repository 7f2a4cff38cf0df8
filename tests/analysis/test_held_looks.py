"""A look that was held reads as it was reported. The oracle is the same trial with a folder for each look."""

import json

import pytest
from support import BASE, PARAMS, example, results_json, text_of, undrawn, write_trial

import reportgen
from reportgen.errors import InputError

DESIGN = {"alternative": 0.4, "size": 50, "timing": [0.4, 0.6, 1]}
DESIGN["efficacy"] = {"rule": "spending", "function": "pocock"}
DATA = example("cgd")["data"] | {
    "adverse_events": {"file": "events.csv", "term": "term", "onset": "onset", "serious": "serious"}
}
DATA["subjects"] = DATA["subjects"] | {"file": "cgd.csv"}
FIRST, SECOND = {"cutoff": "1989-04-30", "decision": "continue"}, {"cutoff": "1989-07-15"}


def transfer(folder, late):
    """Without the `late` reports, it lacks some early infections on placebo, and twelve serious events."""
    header, *lines = (PARAMS / "data" / "cgd.csv").read_text().splitlines()
    rows = [dict(zip(header.split(","), line.split(","), strict=True)) for line in lines]
    for row in [row for row in rows if row["arm"] == "placebo" and row["infected"] == "1" and int(row["days"]) < 30]:
        row["infected"] = str(int(late))
    treated = [row["id"] for row in rows if row["arm"] == "interferon" and row["randomised"] < "1989-04"]
    events = [
        f"{treated[0]},Rash,1989-04-01,N",
        *(f"{each},Liver failure,1989-04-20,Y" for each in treated[:12] * late),
    ]
    folder.mkdir(exist_ok=True)
    (folder / "cgd.csv").write_text("\n".join([header, *(",".join(row.values()) for row in rows)]))
    (folder / "events.csv").write_text("\n".join(["id,term,onset,serious", *events]))


def trial_file(folder, *looks):
    return write_trial(folder, BASE, design=DESIGN, data=DATA, looks=list(looks))


def held(monkeypatch, folder, values):
    (folder / "results.json").write_text(json.dumps(values))
    monkeypatch.setenv("REPORTGEN_HELD", str(folder / "results.json"))


def numbers(value):
    if isinstance(value, dict | list | tuple):
        return [each for part in (value.values() if isinstance(value, dict) else value) for each in numbers(part)]
    return [value] if isinstance(value, int | float) else []


@pytest.fixture(scope="module")
def first_look(tmp_path_factory):
    transfer(folder := tmp_path_factory.mktemp("first"), late=False)
    return results_json("interim", trial_file(folder, FIRST))


def test_late_reports_move_nothing_that_the_committee_saw(tmp_path, monkeypatch, first_look):
    transfer(tmp_path, late=True)
    transfer(tmp_path / "first", late=False)
    own = undrawn("interim", trial_file(tmp_path, FIRST | {"folder": "first"}, SECOND))
    cut_again = undrawn("interim", trial := trial_file(tmp_path, FIRST, SECOND))
    held(monkeypatch, tmp_path, first_look)
    stored = undrawn("interim", trial)

    wanted, found, moved = (each.values["results"]["boundaries"] for each in (own, stored, cut_again))
    assert (moved[0]["crossed"], found[0]["crossed"]) == ("efficacy", None)
    assert numbers(found) == pytest.approx(numbers(wanted))
    for start in ("Serious adverse events: from 0 to 12", "New signals", "at look 1 |"):
        lines = [[line for line in text_of(each).splitlines() if start in line] for each in (own, stored)]
        assert lines[0] == lines[1] != []
    assert "Look 1 is as its closed report gave it" in text_of(stored)
    assert "Look 1 is cut from today's data" in text_of(cut_again).replace("’", "'")
    assert "no change" not in text_of(cut_again)
    assert "today" not in text_of(own).split("Since the last look")[1][:600]


def test_a_trial_that_stopped_keeps_the_test_that_stopped_it(tmp_path, monkeypatch, first_look):
    transfer(tmp_path, late=True)
    held(monkeypatch, tmp_path, first_look)
    final = undrawn("final", trial_file(tmp_path, FIRST | {"decision": "stop"}))
    for key in ("z", "estimate", "size", "ci"):
        assert final.values["results"][key] == pytest.approx(first_look["results"][key])
    assert "from a later transfer" in text_of(final)


def test_the_first_release_serves_as_far_as_it_holds_the_facts(tmp_path, monkeypatch, first_look):
    results = first_look["results"]
    kept = ("measure", "cutoff", "size", "control", "treatment", "estimate", "se", "ci", "z", "p", "boundaries")
    old = {key: results[key] for key in kept} | {"safety": {"serious": results["safety"]["serious"]}}
    transfer(tmp_path, late=True)
    held(monkeypatch, tmp_path, first_look | {"results": old})
    document = undrawn("interim", trial_file(tmp_path, FIRST, SECOND))
    assert document.values["results"]["boundaries"][0]["z"] == results["z"]
    assert "from 0 to 12" in text_of(document)
    assert "the last report did not screen" in text_of(document)


@pytest.mark.parametrize("name", ["colon-three-arms", "repeated-visits", "competing-event"])
def test_each_kind_of_result_is_read_back_whole(name, tmp_path, monkeypatch):
    trial = example(name)
    trial["looks"] = [trial["looks"][0] | {"final": False, "decision": "stop"}]
    path = write_trial(tmp_path, trial)
    stored, wanted = results_json("interim", path), results_json("final", path)["results"]
    held(monkeypatch, tmp_path, stored)
    found = results_json("final", path)
    assert numbers(found["results"]) == pytest.approx(numbers(wanted), rel=1e-6)


def test_a_record_that_cannot_be_read_is_named(tmp_path, monkeypatch):
    held(monkeypatch, tmp_path, [])
    with pytest.raises(InputError, match=r"results\.json.*cannot be read as the results"):
        reportgen.analyse(PARAMS / "cgd.yaml")
