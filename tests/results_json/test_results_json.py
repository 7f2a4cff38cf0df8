"""results.json: what it holds, whichever cells a notebook has, and its schema."""

import copy
import json

import pytest
from jsonschema import Draft202012Validator
from nbformat.v4 import new_code_cell, new_notebook, new_output
from support import PARAMS, ROOT, results_json, schema_faults, write_trial

from reportgen.blocks import Group
from reportgen.render.document import read_document
from reportgen.results_json import results_schema
from reportgen.sections import front, load_final

CGD = PARAMS / "cgd.yaml"
STORED = sorted((ROOT / "tests" / "results_json" / "stored").glob("*.json"))


@pytest.fixture(scope="module")
def final():
    return results_json("final", CGD)


def _objects(schema):
    if isinstance(schema, dict):
        if "properties" in schema:
            yield schema
        for part in schema.values():
            yield from _objects(part)


def test_the_schema_is_valid_json_and_describes_every_key():
    schema = json.loads(json.dumps(results_schema()))
    Draft202012Validator.check_schema(schema)
    keys = [(key, part) for each in _objects(schema) for key, part in each["properties"].items()]
    assert [key for key, part in keys if not part.get("description")] == []
    # A comma in an unquoted description would make a keyword of the rest.
    assert [key for key, part in keys if any(" " in word or part[word] is None for word in part)] == []
    assert [each for each in _objects(schema["$defs"]) if "additionalProperties" not in each] == []


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_what_the_releases_stored_follows_the_schema(path):
    assert schema_faults(json.loads(path.read_text("utf-8"))) == []


@pytest.mark.parametrize(
    "place, key, value",
    [
        ("results", "estimat", 0.3),
        ("results", "estimate", "0.3"),
        ("results", "ci", [0.1, 0.2, 0.3]),
        ("results.standing", "claim", "proven"),
        ("results.control", "event", 3),
        ("design", "sise", 100),
    ],
)
def test_the_schema_catches_a_misspelt_or_mistyped_key(final, place, key, value):
    part = values = copy.deepcopy(final)
    for name in place.split("."):
        part = part[name]
    part[key] = value
    assert schema_faults(final) == []
    assert len(schema_faults(values)) == 1


def test_the_cover_alone_gives_the_results_and_a_users_cell_adds_to_them(final):
    analysis, _ = load_final(CGD)
    blocks = front.cover(analysis), Group(values={"mine": {"ratio": 2}})
    cells = [new_code_cell(outputs=[new_output("display_data", block._repr_mimebundle_())]) for block in blocks]
    values = json.loads(read_document(new_notebook(cells=cells)).results_json())
    assert values.pop("mine") == {"ratio": 2}
    assert values == {key: part for key, part in final.items() if key not in ("interpretation", "fingerprint")}
    assert schema_faults(values | {"mine": {"ratio": 2}}) == []


def test_the_standing_is_that_of_each_look(final):
    standing = {"claim": "shown", "aim": "benefit", "boundary": "efficacy", "look": 2, "worse": False}
    assert final["results"]["standing"] == standing
    first = results_json("interim", CGD, look=1)["results"]["standing"]
    assert first == standing | {"claim": "open", "boundary": None, "look": 1}


def test_each_comparison_has_a_standing_and_the_first_is_at_the_top():
    results = results_json("interim", PARAMS / "graph.yaml")["results"]
    listed = [each for arms in results["comparisons"].values() for each in arms.values()]
    assert listed[0]["standing"] == results["standing"]
    tested = [each for each in listed if each["multiplicity"]]
    assert [each["standing"]["claim"] == "shown" for each in tested] == [
        each["multiplicity"]["rejected"] for each in tested
    ]


@pytest.mark.parametrize("kind", ["open", "coded"])
@pytest.mark.parametrize("name", ["cgd", "simulated-adam"])
def test_no_open_or_coded_report_has_a_verdict(kind, name, monkeypatch):
    monkeypatch.setenv("REPORTGEN_ARM_A", "control")
    text = json.dumps(results_json(kind, PARAMS / f"{name}.yaml"))
    keys = ("standing", "crossed", "multiplicity", "guideline_met", "conditional_power")
    assert [key for key in keys if f'"{key}"' in text] == []


@pytest.mark.parametrize(
    "measure, design, arms",
    [
        ("rate_ratio", {"test": "exact"}, [{"events": 0, "exposure": 100}, {"events": 0, "exposure": 100}]),
        ("odds_ratio", {"control_rate": 0.4}, [{"events": 19, "n": 40}, {"events": 0, "n": 40}]),
    ],
)
def test_there_is_no_adjusted_estimate_without_a_nominal_one(measure, design, arms, tmp_path):
    rule = {"alternative": 0.3, "sizes": [80, 160], "efficacy": {"rule": "spending", "function": "pocock"}}
    trial = {
        "format": 1,
        "trial": {"id": "none", "control": "Placebo", "treatment": "Vaccine"},
        "endpoint": {"name": "Illness", "measure": measure, "benefit": "lower"},
        "design": rule | design,
        "looks": [{"control": arms[0], "treatment": arms[1], "decision": "stop"}],
    }
    results = results_json("final", write_trial(tmp_path, trial))["results"]
    assert results["estimate"] is None
    assert results["adjusted"]["median_unbiased"] is None
    assert results["adjusted"]["p_one_sided"] > 0
