"""Typed screening counts, the patients outside a population, and the checklist of CONSORT 2025."""

import pytest
from support import example, results_json, undrawn, write_trial

from reportgen import analyse
from reportgen.errors import InputError


def cgd(folder, flow, **blocks):
    trial = example("cgd")
    trial["looks"] = [{"final": True, "flow": flow}]
    return write_trial(folder, trial, **blocks)


def keyed(document):
    return {item["key"]: item for item in document.items() if item.get("key")}


def test_the_diagram_has_the_reasons_and_those_outside_a_population(tmp_path):
    analyses = {"young": {"name": "Children", "population": {"age": {"below": 18}}}}
    path = cgd(tmp_path, {"screened": 200, "excluded": {"too ill": 50}}, analyses=analyses)
    items, adults = keyed(undrawn("final", path)), int((analyse(path).patients()["age"] >= 18).sum())
    assert "Screened: 200. Not randomised: 72. Too ill: 50. No reason given: 22." in items["flow-figure"]["alt"]
    (row,) = items["populations-table"]["rows"]
    assert "18" in row["cells"][0] and row["cells"][-1].startswith(f"{adults} ")
    places = {row["cells"][0]: row["cells"][2] for row in items["consort-table"]["rows"]}
    assert places["22a"] == items["flow-figure"]["label"] and places["3"] == "Not supplied"
    assert "Not in this report" not in places.values()


@pytest.mark.parametrize("kind", ["interim", "open"])
def test_typed_counts_need_no_patients(tmp_path, kind):
    look = {"estimate": 0.8, "size": 100, "flow": {"screened": 900, "excluded": {"Declined": 400}}}
    values = results_json(kind, write_trial(tmp_path, looks=[look]))
    assert values["results"]["flow"] == {"screened": 900, "randomised": 500, "treated": None}


@pytest.mark.parametrize(
    ("flow", "cause"),
    [({"screened": 150, "excluded": {"a": 30}}, "fewer than"), ({"screened": 20, "excluded": {"a": 30}}, "more are")],
)
def test_counts_that_cannot_be_are_refused(tmp_path, flow, cause):
    with pytest.raises(InputError, match=cause):
        analyse(cgd(tmp_path, flow))
