import re
import shutil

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
    *blocks, first_look, both_looks = fenced("tutorial.md", "yaml")
    trial = tmp_path / "trial.yaml"
    for folder in ("transfer-1", "transfer-2"):
        shutil.copytree(ROOT / "params" / "data" / "simulated", tmp_path / folder)

    trial.write_text("".join(blocks) + first_look)
    assert results_json("design", trial)["design"]["power"] == pytest.approx(0.85, abs=0.002)
    assert f"size: {reportgen.analyse(trial).now.size}\n" in both_looks

    trial.write_text("".join(blocks) + both_looks.replace("transfer-2}", "transfer-2, decision: stop}"))
    final = results_json("final", trial)
    assert (final["look"], final["queries"]) == (2, [])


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
