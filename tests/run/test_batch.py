"""Batch, verify and validate, through the commands. The first batch has real workers."""

import csv
import json
import os
import shutil
import stat

import pytest
from support import (
    BASE,
    PARAMS,
    brief_design_notebook,
    cli,
    cli_here,
    edited_notebook,
    example,
    files_in,
    is_whole,
    pdf_text,
    small_trials,
    write_trial,
)

from reportgen.run import validation
from reportgen.run._changes import changed_numbers
from reportgen.run.job import Options

LOOKS = [{"estimate": 0.6173, "size": 100, "decision": "continue"}, {"estimate": 0.7391, "size": 200, "final": True}]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    study = tmp_path_factory.mktemp("built")
    write_trial(study / "trials", name="blind.yaml", trial=BASE | {"trial": {"id": "blind"}}, design={}, looks=LOOKS)
    shutil.copy(PARAMS / "data/colon.csv", study / "trials")
    colon = {"design": {}} | example("colon")
    colon["data"]["subjects"]["file"] = "colon.csv"
    write_trial(study / "trials", colon, "colon.yml")
    (study / "trials/style.yaml").write_text("paper: letter")
    brief_design_notebook(study, "pass")
    done = cli("batch", "trials", "--notebooks", ".", cwd=study)
    assert done.returncode == 0, done.stderr
    assert "style.yaml: passed over" in done.stderr
    assert "Reports: 6 made" in done.stderr
    return study


@pytest.fixture
def study(built, tmp_path):
    """The whole study, moved elsewhere."""
    return shutil.copytree(built, tmp_path / "moved here")


def batch(study, *options):
    done = cli_here("batch", "trials", *options, cwd=study)
    assert done.returncode == 0, done.stderr
    return done.stderr


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_a_batch_gives_the_bytes_of_single_commands_elsewhere(built, tmp_path):
    elsewhere = {"TZ": "Asia/Kathmandu", "LC_ALL": "C", "PYTHONHASHSEED": "9"}
    for kind, name in (("interim", "blind.yaml"), ("final", "colon.yml")):
        assert cli(kind, built / "trials" / name, "--out", tmp_path, env=elsewhere).returncode == 0
    manifests = ("manifest.json", "/.closed/")  # with their closed parts, they have the paths
    alone = {name: content for name, content in files_in(tmp_path).items() if not any(map(name.count, manifests))}
    assert len(alone) > 12
    assert alone.items() <= files_in(built / "reports").items()


def test_staleness_is_judged_by_content(study):
    before = files_in(study / "reports")
    for path in (study / "trials").iterdir():
        os.utime(path)
    assert "0 made, 0 re-rendered, 6 unchanged" in batch(study)
    (study / "reports/colon/final/report.pdf").write_bytes(b"damaged")
    (study / "reports/blind/look-1/open/report.ipynb").unlink()
    (study / "reports/.closed/batch.json").write_text("{")
    assert "2 made, 1 re-rendered, 3 unchanged" in batch(study)
    assert "6 made" in batch(study, "--force")
    assert files_in(study / "reports") == before | {"colon/final/report.kept.pdf": b"damaged"}


def test_an_unchanged_batch_imports_no_numpy(study):
    done = cli("batch", "trials", cwd=study, env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "6 unchanged" in done.stderr
    assert imported & {"reportgen.run.batch", "numpy", "papermill", "nbconvert"} == {"reportgen.run.batch"}


def test_a_changed_template_re_renders_without_executing(study):
    (study / "house").mkdir()
    (study / "house.yaml").write_text("templates: house")
    template = study / "house/report.html.j2"
    template.write_text('{% extends "reportgen/report.html.j2" %}{% block footer %}First{% endblock %}')
    assert "0 made, 6 re-rendered" in batch(study, "--style", "house.yaml")
    edit(template, "First", "Second")
    assert "0 made, 6 re-rendered" in batch(study, "--style", "house.yaml")
    assert "<footer>Second" in (study / "reports/colon/design/report.html").read_text()
    assert cli_here("verify", study / "reports/colon/design").returncode == 0


def test_a_new_version_executes_again_and_moves_no_number(study):
    edit(study / "reports/colon/final/manifest.json", '"numpy": "', '"numpy": "0.')
    done = cli_here("verify", study / "reports/colon/final")
    assert (done.returncode, "version: numpy was 0." in done.stderr, "no number differs" in done.stderr) == (
        1,
        True,
        True,
    )
    assert "1 made, 0 re-rendered, 5 unchanged, 0 failed; 0 with a changed number" in batch(study)


def test_a_changed_number_is_named_kept_and_not_shown(study):
    closed = study / "reports/blind/look-1/closed"
    before = files_in(closed)
    edit(study / "trials/blind.yaml", "0.6173", "0.5519")
    found = cli_here("verify", closed)
    said = batch(study)
    assert found.returncode == 1
    assert "blind.yaml has changed" in found.stderr
    assert "number: results.estimate differs" in found.stderr
    assert "blind/look-1/closed: A NUMBER CHANGED" in said
    assert "look-1/open: A NUMBER" not in said
    assert not any(number in said + found.stderr for number in ("0.61", "0.55"))
    earlier = closed.with_name("closed.earlier-1")
    assert before.items() <= files_in(earlier).items()
    assert stat.S_IMODE(earlier.stat().st_mode) == 0o700
    changes = json.loads((earlier / "changes.json").read_text())["changes"]
    assert {"place": "results.estimate", "before": 0.6173, "after": 0.5519} in changes
    assert json.loads((closed / "results.json").read_text())["results"]["estimate"] == 0.5519


def test_a_number_that_is_only_in_a_table_counts_too(study):
    rows = list(csv.reader((study / "trials/colon.csv").open()))
    rows[1][rows[0].index("age")] = "430"
    csv.writer((study / "trials/colon.csv").open("w", buffering=1)).writerows(rows)
    assert "number: printed.baseline-table differs" in cli_here("verify", study / "reports/colon/final").stderr
    assert "colon/final: A NUMBER CHANGED" in batch(study)


def test_what_counts_as_a_changed_number():
    def changed(**values):
        files = [
            {"results.json": json.dumps(each).encode()} for each in ({"a": 1.0, "b": None, "fingerprint": "x"}, values)
        ]
        return [change.place for change in changed_numbers(*files)]

    assert changed(a=1 + 1e-13, b=None, new=2) == []
    assert changed(a=1.000001, b=0) == ["a", "b"]
    assert changed() == ["a"]


def test_the_index_has_nothing_closed_and_compares_the_unblinded(study):
    def index():
        with (study / "reports/comparison.csv").open(encoding="utf-8-sig") as file:
            return (study / "reports/index.html").read_text(), list(csv.DictReader(file))

    page, rows = index()
    final = json.loads((study / "reports/colon/final/results.json").read_text())
    assert "blind/look-1/open/report.pdf" in page
    assert not any(part in page for part in ("blind/final", "/closed"))
    assert [(row["trial"], row["prior"]) for row in rows] == [
        ("colon", name) for name in ("", *final["interpretation"]["priors"])
    ]
    assert float(rows[2]["estimate"]) == final["interpretation"]["priors"]["sceptical"]["median"]
    assert page.count("image/svg+xml") == 2
    edit(study / "trials/blind.yaml", "0.7391", "0.9")
    batch(study)
    assert index() == (page, rows)
    edit(study / "trials/colon.yml", '"unblinded": true', '"unblinded": false')
    batch(study)
    assert "colon/final" not in (study / "reports/index.html").read_text()
    assert not (study / "reports/comparison.csv").exists()


def test_bad_trials_are_named_and_stop_no_other(tmp_path):
    small_trials(tmp_path, "a", "z")
    (tmp_path / "broken.yaml").write_text("format: 1\ntrial: [")
    shutil.copy(tmp_path / "a.yaml", tmp_path / "twin.yaml")
    no_data = {"design": {}} | example("colon")
    no_data["data"]["subjects"]["file"] = "absent.csv"
    write_trial(tmp_path, no_data, "no-data.yaml")
    done = cli("batch", ".", "nowhere.yaml", "--format", "json", "--jobs", 1, cwd=tmp_path)
    assert done.returncode == 2
    for part in (
        "broken.yaml FAILED",
        "a.yaml has the same id",
        "absent.csv",
        "nowhere.yaml FAILED",
        "of which 4 failed",
    ):
        assert part in done.stderr
    assert all(is_whole(tmp_path / "reports" / name / "design") for name in ("a", "z", "colon"))


def test_a_report_keeps_its_own_notebook_and_formats(tmp_path):
    (trial,) = small_trials(tmp_path, "a")
    notebook = brief_design_notebook(tmp_path, "print('first words')")
    assert cli_here("design", trial, "--notebook", notebook, "--format", "docx", cwd=tmp_path).returncode == 0
    edit(notebook, "first words", "second words")
    assert "1 made" in cli_here("batch", trial, cwd=tmp_path).stderr
    files = files_in(tmp_path / "reports/a/design")
    assert ("second words" in pdf_text(files["report.pdf"]), "report.docx" in files) == (True, True)


def test_nothing_passes_from_one_run_to_the_next(tmp_path):
    source = """
import builtins, os, sys, matplotlib, numpy, reportgen.blocks.format as fmt
print("found", hasattr(builtins, "left"), os.environ.get("LEFT"), matplotlib.rcParams["lines.linewidth"], fmt.ABSENT,
      "left" in sys.path, "left" in globals(), numpy.geterr()["divide"])
builtins.left = left = os.environ["LEFT"] = fmt.ABSENT = trial
matplotlib.rcParams["lines.linewidth"] = 9
sys.path.append("left")
numpy.seterr(divide="raise")
os.chdir("/")
"""
    brief_design_notebook(tmp_path, source)
    small_trials(tmp_path, "a", "b", "c")
    done = cli("batch", ".", "--jobs", 1, "--notebooks", ".", "--format", "html", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    for name in "abc":
        assert (
            "found False None 1.5 – False False warn" in (tmp_path / f"reports/{name}/design/report.html").read_text()
        )


@pytest.mark.parametrize("place", ["blind/look-1/closed", "blind/look-1/open", "colon/final"])
def test_verify_passes_after_a_move_and_writes_nothing(study, place):
    before = files_in(study)
    done = cli_here("verify", ".", cwd=study / "reports" / place)
    assert (done.returncode, done.stderr, files_in(study)) == (0, ".: verified\n", before)


def test_verify_finds_an_edited_number(study):
    folder = study / "reports/colon/final"
    edit(folder / "results.json", '"size": 291', '"size": 292')
    (folder / "report.html").unlink()
    done = cli_here("verify", folder)
    assert done.returncode == 1
    for line in (
        "file: results.json has changed",
        "file: report.html is missing",
        "number: results.size was 292, and is 291",
    ):
        assert line in done.stderr


def test_verify_says_what_it_could_not_do(study):
    (study / "trials/colon.csv").unlink()
    shutil.rmtree(study / "reports/blind/look-1/closed")
    for place, status, cause in (
        ("colon/final", 1, "colon.csv is missing"),
        ("blind/look-1/open", 1, "not run again"),
        ("blind", 2, "not a report's folder"),
    ):
        done = cli_here("verify", study / "reports" / place)
        assert (done.returncode, cause in done.stderr) == (status, True)


def test_validate_passes(tmp_path):
    done = cli_here("validate", "--format", "pdf", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    text = pdf_text((tmp_path / "reports/validation/report.pdf").read_bytes())
    assert all(part in text for part in ("Passed", "Expected", "Computed", "Tolerance", "Spiegelhalter", "0.6887965"))


@pytest.mark.slow
def test_validate_fails_if_a_value_is_off(tmp_path, monkeypatch):
    rows = ["heading", *(f"colon,final,,results.{key},A source,0.6888,0.001" for key in ("estimate", "se", "absent"))]
    (tmp_path / "known.csv").write_text("\n".join(rows))
    monkeypatch.setattr(validation, "KNOWN_VALUES", tmp_path / "known.csv")
    assert validation.validate(Options(tmp_path, ("html",))) == 1
    assert "FAILED: 1 of 3" in (tmp_path / "validation/report.html").read_text()


def test_a_number_in_a_users_own_cell_counts_but_a_new_prior_does_not(tmp_path):
    def final(number, *priors):
        named = {name: {"family": "normal", "centre": 1, "sd": 0.3} for name in priors}
        (trial,) = small_trials(tmp_path, "a", looks=LOOKS[1:], interpretation={"priors": named})
        notebook = edited_notebook(tmp_path, "final", f"import pandas\npandas.DataFrame({{'x': [{number}]}})")
        return cli_here("final", trial, "--notebook", notebook, "--format", "json", cwd=tmp_path).stderr

    assert "A number changed" not in final(1.25, "one") + final(1.25, "one", "two")
    assert "A number changed" in final(7.25, "one", "two")
    changes = json.loads((tmp_path / "reports/a/final.earlier-2/changes.json").read_text())["changes"]
    assert changes == [{"place": "printed.own-cells", "before": ["0 1.25"], "after": ["0 7.25"]}]


def test_links_renames_and_reports_that_are_no_longer_given(study):
    (study / "store").mkdir()
    (study / "trials/blind.yaml").rename(study / "store/renamed.yaml")
    (study / "trials/linked").symlink_to("../store")
    (study / "store/back").symlink_to("../trials")
    (study / "trials/loop.yaml").symlink_to("loop.yaml")
    (study / "reports/blind/final").rename(study / "vault")
    (study / "reports/blind/final").symlink_to("../../vault")
    edit(study / "trials/colon.yml", '"id": "colon"', '"id": "bowel"')
    said = cli_here("batch", "trials", "--format", "json", cwd=study).stderr
    for part in ("loop.yaml FAILED", "6 made", "reports/colon/final is left as it is"):
        assert part in said
    assert '"colon"' not in (study / "reports/comparison.csv").read_text()
    assert (study / "reports/blind/final").is_symlink()
    assert cli_here("verify", study / "reports/blind/final").returncode == 0
