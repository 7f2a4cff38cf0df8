"""The index of a batch, the page of changes, and the dry run."""

import csv
import html
import re
import stat

import pytest
from support import BASE, cli_here, files_in, write_trial

pytestmark = pytest.mark.usefixtures("without_kernels")

PRIORS = {"priors": {"reference": {"family": "reference"}, "sceptical": {"family": "normal", "centre": 1, "sd": 0.24}}}
RISKS = BASE["endpoint"] | {"measure": "odds_ratio"}


def ended(study, name="t", estimate=0.76, unblinded=True, **blocks):
    trial = BASE | {"trial": {"id": name, "unblinded": unblinded}, "interpretation": PRIORS}
    blocks = {"looks": [{"estimate": estimate, "se": 0.15, "final": True}]} | blocks
    return write_trial(study, trial, f"{name}.yaml", **blocks)


def batch(study, *options):
    return cli_here("batch", ".", "--format", "json", *options, cwd=study).stderr


def text_of(markup):
    markup = re.sub(r"(?s)<(style|script).*?</\1>", "", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def rows(study):
    body = (study / "reports/index.html").read_text().partition("<tbody>")[2].partition("</tbody>")[0]
    return {text.split()[0]: text for text in map(text_of, body.split("</tr>")) if text}


def compared(study):
    with (study / "reports/comparison.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_trial_is_marked_while_it_is_failed_stale_or_changed(tmp_path):
    ended(tmp_path)
    batch(tmp_path)
    assert not (tmp_path / "reports/t/design").exists()
    assert "0.76 (0.57 to 1.02) hazard ratio Current Final" in rows(tmp_path)["t"]
    ended(tmp_path, estimate=0.96, endpoint=BASE["endpoint"] | {"benefit": "lowr"})
    (tmp_path / "new.yaml").write_text("format: 1\ntrial: [")
    batch(tmp_path)
    assert ["Failed" in row for row in rows(tmp_path).values()] == [True, True]
    assert {row["status"] for row in compared(tmp_path)} == {"failed"}
    (tmp_path / "new.yaml").unlink()
    ended(tmp_path, estimate=0.96)
    cli_here("design", "t.yaml", "--format", "json", cwd=tmp_path)
    assert list(rows(tmp_path)) == ["t"] and "Out of date" in rows(tmp_path)["t"]
    batch(tmp_path)
    assert "Current Numbers changed in: Final." in rows(tmp_path)["t"]


def test_a_renamed_trial_counts_once_and_an_empty_arm_keeps_its_rows(tmp_path):
    looks = [{"control": {"events": 6, "n": 30}, "treatment": {"events": 0, "n": 29}, "final": True}]
    old = ended(tmp_path, "old", endpoint=RISKS, looks=looks)
    batch(tmp_path)
    old.unlink()
    ended(tmp_path, "new", endpoint=RISKS, looks=looks)
    for _ in range(2):
        assert "old.yaml, is gone" in batch(tmp_path)
    assert "Trial file lost" in rows(tmp_path)["old"]
    assert "59 patients – – No estimate an arm has no events" in rows(tmp_path)["new"]
    assert "Trials 1 " in text_of((tmp_path / "reports/index.html").read_text())
    assert [(row["trial"], row["prior"], "no events" in row["note"]) for row in compared(tmp_path)] == [
        ("new", "", True),
        ("new", "reference", True),
        ("new", "sceptical", False),
    ]


def test_a_blinded_trial_shows_its_progress_and_nothing_of_its_closed_reports(tmp_path, monkeypatch):
    def index(events):
        arms = {"control": {"events": events, "n": 100}, "treatment": {"events": 50 - events, "n": 100}}
        first = {"control": {"events": 9, "n": 50}, "treatment": {"events": 8, "n": 50}, "meeting": "2001-02-03"}
        design = {"alternative": 0.7, "control_rate": 0.4, "size": 800}
        looks = [first, arms | {"meeting": "2999-04-05"}]
        ended(tmp_path, unblinded=False, endpoint=RISKS, design=design, looks=looks)
        said = batch(tmp_path, "--style", "house.yaml")
        return said, [(tmp_path / "reports" / name).read_bytes() for name in ("index.html", ".index.json")]

    def fail(*_):
        raise ArithmeticError

    (tmp_path / "house.yaml").write_text('colours: {results: "#123456"}')
    _, before = index(25)
    assert b"#123456" in before[0]
    assert "Monitored to look 2 200 of 800 patients (25%) 3 Feb 2001 5 Apr 2999 None yet" in rows(tmp_path)["t"]
    said, after = index(38)
    assert after == before
    assert "Closed reports superseded: 1." in said and "verdict" not in said and "conviction" not in said
    page = tmp_path / "reports/t/look-2/closed.earlier-1/changes.html"
    assert "CONFIDENTIAL" in page.read_text() and stat.S_IMODE(page.stat().st_mode) == 0o600
    said, after = index(999)
    assert "FAILED" in said and after == before
    monkeypatch.setattr("reportgen.run._changes_page.changes_page", fail)
    said, after = index(30)
    assert "FAILED" in said and after == before


def test_the_page_of_changes_has_the_verdict_the_conviction_the_numbers_and_the_cause_in_order(tmp_path):
    ended(tmp_path, estimate=0.6)
    batch(tmp_path)
    ended(tmp_path, estimate=0.8)
    before = files_in(tmp_path)
    assert "t/final: would be made: t.yaml has changed" in batch(tmp_path, "--dry-run")
    assert files_in(tmp_path) == before
    assert "superseded: 1; 1 with a changed verdict, 1 with a changed conviction" in batch(tmp_path)
    page = text_of((tmp_path / "reports/t/final.earlier-1/changes.html").read_text())
    # Normal arithmetic: Phi(-log(estimate) / 0.15 * sqrt(0.24^2 / (0.24^2 + 0.15^2))).
    parts = (
        "was “Benefit shown”, and is now “Benefit not shown”",
        "Sceptical. It went from convinced of benefit to unconvinced. "
        "The chance under “Benefit” went from 99.8% to 90%",
        "The hazard ratio is 0.80",
        "t.yaml has changed",
        "looks[1].estimate 0.6 0.8",
    )
    places = [page.index(part) for part in parts]
    assert places == sorted(places)
    assert "1 unchanged" in batch(tmp_path, "--dry-run")
    assert "would be re-rendered: it has no html yet" in batch(tmp_path, "--dry-run", "--format", "html")
