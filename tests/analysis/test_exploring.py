"""What a user holds in a notebook: how it shows itself, completes and answers `help`; and the tour."""

import inspect
import re

import nbformat
import pytest
from IPython.lib.pretty import pretty
from nbclient import NotebookClient
from support import NOTEBOOKS, PARAMS, ROOT

from reportgen.sections import load_design, load_final, load_interim


@pytest.fixture(scope="module")
def held():
    analysis, beliefs = load_final(PARAMS / "eolia.yaml")
    design, _ = load_design(PARAMS / "cgd.yaml")
    return {
        "analysis": analysis,
        "beliefs": beliefs,
        "look": analysis.now,
        "design": design,
        "plan": design.plans[0],
        "prior": beliefs.named("sceptical"),
        "posterior": beliefs.after(analysis.now)[0],
    }


# The risk ratio is (44/124)/(57/125), and the sceptic's limits are exp(±1.96 × 0.24).
@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("analysis", "risk ratio 0.778"),
        ("beliefs", "sceptical: median (95% interval) 1.00 (0.625 to 1.60)"),
        ("look", "Treatment: patients 124, events 44"),
        ("design", "Size: 50 events"),
        ("plan", "function: obrien_fleming"),
        ("prior", "family: normal"),
        ("posterior", "reference: risk ratio 0.778 (0.574 to 1.06)"),
    ],
)
def test_each_shows_itself_and_offers_only_what_is_explained(held, name, said):
    thing = held[name]
    assert said in pretty(thing)
    assert len(pretty(thing).splitlines()) <= 8
    assert "0.778" not in repr(thing)
    assert " at 0x" not in repr(thing)
    manual = (ROOT / "docs" / "library.md").read_text("utf-8")
    offered = [each for each in dir(thing) if not each.startswith("_")]
    assert offered
    for each in offered:
        member = getattr(type(thing), each, None)
        assert re.search(rf"`[\w.]*\b{each}\b", manual), each
        assert re.search(rf"\b{each}\b", type(thing).__doc__) or inspect.getdoc(member), each


def test_completion_offers_all_that_the_manual_documents(held):
    section = (ROOT / "docs" / "library.md").read_text("utf-8").split("## A trial at a look")[1].split("\n## ")[0]
    names = re.findall(r"`(\w+)", " ".join(re.findall(r"^\| (`.*?) \|", section, re.M)))
    assert len(names) > 5
    assert set(names) <= set(dir(held["analysis"]))


@pytest.mark.parametrize("name", ["single-arm", "colon-three-arms", "chart-elicited", "vaccine", "no-maximum-size"])
def test_other_kinds_of_trial_show_themselves(name):
    design, beliefs = load_design(PARAMS / f"{name}.yaml")
    things = [design, beliefs, *beliefs.opinions]
    if name == "single-arm":
        analysis, beliefs = load_interim(PARAMS / f"{name}.yaml")
        things += [analysis, *analysis.looks, *beliefs.after(analysis.now)]
    assert not re.search(r"\b(None|nan|inf)\b", "\n".join(map(pretty, things)))


def test_the_tour_runs_in_a_kernel_and_its_prose_is_true(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    tour = nbformat.read(NOTEBOOKS / "tour.ipynb", as_version=4)
    claims = """
flat, sceptic, hopeful = (view.p_benefit for view in tried_beliefs.after(tried.now))
assert 0.85 < sceptic < flat < 0.975 < hopeful
assert tried.results().equals(analysis.results())
"""
    tour.cells.append(nbformat.v4.new_code_cell(claims))
    NotebookClient(tour, kernel_name="python3").execute()
    (shown,) = next(cell.outputs for cell in tour.cells if cell.source == "beliefs")
    assert "Range of equivalence: 0.9 to 1" in shown.data["text/plain"]
    (report,) = tmp_path.glob("**/reports/**/report.html")
    assert report.with_suffix(".pdf").is_file()
    assert "Hopeful" in report.read_text("utf-8")
    assert "EXPLORATORY" not in report.read_text("utf-8")
