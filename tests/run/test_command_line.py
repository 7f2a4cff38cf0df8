"""The commands, with real kernels."""

import base64
import io
import json
import re
import shutil
import subprocess
import sys
from zipfile import ZipFile

import nbformat
import pytest
from pypdf import PdfReader
from support import (
    PARAMS,
    brief_design_notebook,
    cli,
    cli_here,
    edited_notebook,
    example,
    files_in,
    pdf_text,
    word_text,
    write_trial,
)

from reportgen._assets import NOTEBOOKS


def test_init_then_interim_in_an_awkward_folder(tmp_path):
    folder = tmp_path / "étude {pm} one"
    assert cli("init", folder).returncode == 0
    done = cli("interim", folder / "trial.yaml", "--out", folder / "out {x}")
    closed = folder / "out {x}" / "my-trial" / "look-2" / "closed"
    assert set(files_in(closed)) == {
        *("report.html", "report.pdf", "report.ipynb", "results.json", "manifest.json", "notes.txt")
    }
    assert str(closed / "report.pdf") in done.stdout
    nbformat.validate(nbformat.read(closed / "report.ipynb", 4))
    stored = (closed / "report.ipynb").read_text()
    assert stored.count(":is(.reportgen-cell") == 1 < stored.count(r"class=\"reportgen-cell")
    manifest = json.loads((closed / "manifest.json").read_text())
    assert (closed / manifest["inputs"][0]["path"]).samefile(folder / "trial.yaml")
    assert "numpy" in manifest["versions"]
    assert cli("init", folder).returncode == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["final", PARAMS / "levamisole.yaml"], "decision: stop"),
        (["interim", PARAMS / "colon.yaml"], "reportgen final"),
        (["interim", PARAMS / "cgd.yaml", "--look", "7"], "no look 7"),
        (["design", PARAMS / "cgd.yaml", "--format", "odt"], "odt"),
        (["design", PARAMS / "cgd.yaml", "--notebook", PARAMS / "cgd.yaml"], "not a Jupyter notebook"),
        (["check", PARAMS / "cgd.yaml", "absent.yaml"], "absent.yaml: there is no such file"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(tmp_path, arguments, cause):
    done = cli_here(*arguments, cwd=tmp_path)
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert cause in done.stderr


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    out = tmp_path_factory.mktemp("earlier")
    assert cli_here("design", PARAMS / "neutron.yaml", "--out", out).returncode == 0
    return out


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("raise ValueError('no')", "raised ValueError"),
        ("import sys; sys.exit(0)", "sys.exit"),
        ("import time; time.sleep(600)", "more than 4 seconds"),
        ("import os; os.kill(os.getpid(), 9)", "death of its kernel"),
    ],
)
def test_a_failed_run_names_its_cell_and_leaves_the_earlier_report(tmp_path, earlier, source, cause):
    before, notebook = files_in(earlier), edited_notebook(tmp_path, "design", source, at=2)
    done = cli_here("design", PARAMS / "neutron.yaml", "--out", earlier, "--notebook", notebook, "--timeout", 4)
    assert done.returncode == 1
    assert "neutron/design: cell 3 of" in done.stderr
    assert cause in done.stderr
    assert files_in(earlier) == before


def test_another_file_with_the_same_id_is_refused(tmp_path, earlier):
    before = files_in(earlier)
    done = cli_here("interim", write_trial(tmp_path, example("neutron")), "--out", earlier)
    assert (done.returncode, files_in(earlier)) == (2, before)
    assert "another trial file" in done.stderr


def test_a_new_run_keeps_what_a_person_put_in_the_folder(tmp_path):
    folder = tmp_path / "neutron" / "design"
    for formats in ("html", "json"):
        assert cli_here("design", PARAMS / "neutron.yaml", "--out", tmp_path, "--format", formats).returncode == 0
        (folder / f"minutes-{formats}.txt").write_text("kept")
        if formats == "html":  # as the release left it, with a person's own notes
            manifest = json.loads((folder / "manifest.json").read_text())
            del manifest["outputs"]["notes.txt"]
            (folder / "manifest.json").write_text(json.dumps(manifest))
            (folder / "notes.txt").write_text("mine")
    assert (folder / "notes.kept.txt").read_text() == "mine"
    assert set(files_in(folder)) == {
        "notes.txt",
        "notes.kept.txt",
        "report.html",
        "report.ipynb",
        "results.json",
        "manifest.json",
        "minutes-html.txt",
        "minutes-json.txt",
    }


def test_a_users_own_cells_appear_in_every_format(tmp_path):
    source = """
import matplotlib.pyplot as plt, pandas as pd
from IPython.display import Markdown
print("printed words")
display(pd.DataFrame({"framed": [314159]}))
display(Markdown("## Mine\\n\\n---\\n\\n- [A link](https://example.org)\\n\\nSome *maths*: $\\\\alpha^2$"))
plt.plot([1, 2]);
"""
    done = cli_here(
        "design",
        PARAMS / "neutron.yaml",
        "--out",
        tmp_path,
        "--notebook",
        brief_design_notebook(tmp_path, source),
        "--format",
        "html,pdf,docx",
    )
    assert done.returncode == 0, done.stderr
    files = files_in(tmp_path / "neutron" / "design")
    for text in ("printed words", "framed", "314159", "Mine"):
        assert text in files["report.html"].decode()
        assert text in pdf_text(files["report.pdf"])
        assert text in word_text(files["report.docx"])
    assert "dataframe" not in pdf_text(files["report.pdf"])
    figures = re.findall(rb"data:image/svg\+xml;base64,([^\"]+)", files["report.html"])
    assert sum(b"#1f77b4" in base64.b64decode(figure) for figure in figures) == 1  # matplotlib's first colour
    assert b"<msup>" in files["report.html"]
    assert b"/Subtype/Image" not in files["report.pdf"].replace(b" ", b"")
    drawn = [page.get_contents().operations for page in PdfReader(io.BytesIO(files["report.pdf"])).pages]
    strokes = [values for page in drawn for values, operator in page if operator in (b"SCN", b"RG")]
    assert [0x1F, 0x77, 0xB4] in [[round(255 * value) for value in stroke] for stroke in strokes]
    assert any(name.startswith("word/media/") for name in ZipFile(io.BytesIO(files["report.docx"])).namelist())


def test_stock_papermill_and_nbconvert_give_the_same_bytes_elsewhere(tmp_path):
    shutil.copytree(PARAMS, tmp_path / "copy")
    elsewhere = {"TZ": "Pacific/Auckland", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONHASHSEED": "5"}
    assert cli("interim", "cgd.yaml", "--look", 1, cwd=tmp_path / "copy", env=elsewhere).returncode == 0
    ours = files_in(tmp_path / "copy" / "reports" / "cgd" / "look-1" / "closed")
    for arguments in (
        [
            "papermill",
            NOTEBOOKS / "interim.ipynb",
            "stock.ipynb",
            "-p",
            "trial",
            PARAMS / "cgd.yaml",
            "-p",
            "look",
            "1",
        ],
        ["nbconvert", "--to", "reportgen-html", "stock.ipynb"],
        ["nbconvert", "--to", "reportgen-pdf", "stock.ipynb"],
    ):
        subprocess.run([sys.executable, "-m", *arguments], cwd=tmp_path, check=True, capture_output=True)
    for suffix in ("html", "pdf"):
        assert (tmp_path / f"stock.{suffix}").read_bytes() == ours[f"report.{suffix}"]
