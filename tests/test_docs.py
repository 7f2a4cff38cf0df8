import re

import pytest
from support import ROOT, fenced, report

DOCS = ROOT / "docs"


@pytest.mark.parametrize("source", fenced("library.md", "python")[1:])  # test_api.py has the first
def test_library_examples_run(source, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    exec(source, {})
    assert capsys.readouterr().out


def test_the_tutorial_builds_a_trial_with_all_its_reports(tmp_path):
    (tmp_path / "trial.yaml").write_text("".join(fenced("tutorial.md", "yaml")))
    assert [report(kind, tmp_path / "trial.yaml").values["look"] for kind in ("design", "interim", "final")] == [
        None,
        2,
        3,
    ]


@pytest.mark.parametrize("page", [*sorted(ROOT.glob("*.md")), *sorted(DOCS.glob("*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[^):]*\)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
