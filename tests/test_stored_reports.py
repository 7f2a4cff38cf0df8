"""What each release stored still opens. An archive in stored/ has a trial file, and its look as that release wrote it.

The trial's numbers are illustrative. To add a release, run its `interim trial.yaml --format json` on the same file.
"""

import json
import zipfile

import pytest
from support import ROOT, cli_here, pdf_text, results_json, word_text

from reportgen.render.document import read_document
from reportgen.render.docx import render_docx
from reportgen.render.html import render_html
from reportgen.render.pdf import render_pdf
from reportgen.render.style import Style

ARCHIVES = sorted((ROOT / "tests" / "stored").glob("*.zip"))
CLOSED = "reports/stored/look-1/closed"


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.stem)
def study(request, tmp_path):
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(tmp_path)
    return tmp_path


def stored(study, name):
    return json.loads((study / CLOSED / name).read_bytes())


def test_every_release_has_an_archive():
    assert [path.stem for path in ARCHIVES] == ["0.1.0", "0.2.0"]


def test_its_notebook_gives_the_numbers_that_it_stored(study):
    assert json.loads(read_document(stored(study, "report.ipynb")).results_json()) == stored(study, "results.json")


def test_its_trial_file_gives_the_same_result_today(study):
    then, now = stored(study, "results.json")["results"], results_json("interim", study / "trial.yaml")["results"]
    assert then["estimate"] == pytest.approx(49 / 70)
    for key in ("estimate", "se", "z", "p", "repeated_ci"):
        assert now[key] == pytest.approx(then[key], rel=1e-6)
    assert now["boundaries"][0]["efficacy_z"] == pytest.approx(then["boundaries"][0]["efficacy_z"], rel=1e-6)


def test_its_notebook_renders_in_every_format(study):
    def document():
        return read_document(stored(study, "report.ipynb"))

    pages = (
        render_html(document(), Style()).decode(),
        pdf_text(render_pdf(document(), Style())),
        word_text(render_docx(document(), Style())),
    )
    for text in pages:
        assert "A stored trial" in text
        assert "Interpretation" in text


@pytest.mark.slow
def test_verify_reads_it_and_a_rerun_keeps_it(study):
    notebook = (study / CLOSED / "report.ipynb").read_bytes()
    checked = cli_here("verify", CLOSED, cwd=study)
    assert checked.returncode == 1
    assert "version: reportgen" in checked.stderr
    assert "input: trial.yaml" not in checked.stderr

    assert cli_here("interim", "trial.yaml", "--format", "json", cwd=study).returncode == 0
    assert (study / f"{CLOSED}.earlier-1" / "report.ipynb").read_bytes() == notebook
