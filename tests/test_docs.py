import os
import re
import shutil
from unittest import mock

import pytest
from support import ROOT, fenced, results_json

import reportgen

DOCS = ROOT / "docs"


@pytest.mark.parametrize("source", fenced("library.md", "python")[1:])  # test_api.py has the first
def test_library_examples_run(source, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    exec(source, {})
    assert capsys.readouterr().out


def test_the_tutorial_leads_from_the_charter_to_the_end(tmp_path):
    *blocks, review, test, amendment, last_look = fenced("tutorial.md", "yaml")
    trial = tmp_path / "trial.yaml"
    for folder in ("transfer-1", "transfer-2", "transfer-3"):
        shutil.copytree(ROOT / "params" / "data" / "simulated", tmp_path / folder)

    trial.write_text("".join(blocks) + review)
    with mock.patch.dict(os.environ, REPORTGEN_REHEARSAL="1"):
        assert results_json("interim", trial)["report"] == "rehearsal"
    reviewed = results_json("interim", trial)
    assert (reviewed["results"]["estimate"], reviewed["queries"]) == (None, [])

    trial.write_text("".join(blocks) + test)
    tested = reportgen.analyse(trial)
    assert (tested.now.size, tested.standing.shown, tested.open_queries) == (117, (), [])

    held = test.replace("transfer-2}", "transfer-2, size: 117, decision: continue}")
    trial.write_text("".join(blocks) + amendment + held + last_look)
    final = results_json("final", trial)
    assert (final["results"]["standing"]["claim"], final["queries"]) == ("shown", [])
    assert final["results"]["boundaries"][0]["efficacy_z"] == tested.monitoring.bound(tested.now, "efficacy")
    assert final["results"]["z"] == reportgen.analyse(ROOT / "params" / "heart.yaml").now.z


def test_the_design_from_r_has_the_boundaries_and_size_that_r_gives(tmp_path):
    (tmp_path / "trial.yaml").write_text(fenced("from-r.md", "yaml")[0])
    design = results_json("design", tmp_path / "trial.yaml")["design"]
    assert design["size"] == 550
    assert [look["efficacy_z"] for look in design["boundaries"]] == pytest.approx([2.9626, 2.3590, 2.0141], abs=5e-5)
    assert [look["futility_z"] for look in design["boundaries"][:2]] == pytest.approx([0.4548, 1.2112], abs=5e-5)


def test_every_example_is_listed_once():
    first_cells = re.findall(r"^\|(.*?)\|", (DOCS / "examples.md").read_text("utf-8"), re.M)
    listed = re.findall(r"`(.+?)`", " ".join(first_cells))
    assert sorted(listed) == sorted(path.stem for path in (ROOT / "params").glob("*.yaml"))


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8").partition("## Documentation")[2]
    assert [page.name for page in DOCS.glob("*.md") if f"(docs/{page.name})" not in readme] == []


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)
    return [
        re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in re.findall(r"^#+ (.+)", prose, re.M)
    ]


@pytest.mark.parametrize("page", [*sorted(ROOT.glob("*.md")), *sorted(DOCS.glob("*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)
