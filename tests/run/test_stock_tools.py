"""papermill and nbconvert, as a user runs them."""

import json
import os
import subprocess
import sys

import nbformat
import pytest
import yaml
from IPython.core.interactiveshell import InteractiveShell
from papermill.iorw import NoDatesSafeLoader
from papermill.translators import PythonTranslator
from support import BASE, PARAMS, cli_here, results_json, write_trial
from traitlets.config import Config

from reportgen import InputError, RunError
from reportgen._assets import NOTEBOOKS
from reportgen.analysis import REHEARSAL_VARIABLE
from reportgen.blocks import STAMP
from reportgen.render.document import read_document
from reportgen.render.exporters import HtmlExporter
from reportgen.sections import _parameters, load_coded, load_design, load_interim, load_open
from reportgen.trial import load_trial

FINAL = BASE | {
    "looks": [{"estimate": 0.76, "ci": [0.55, 1.04], "final": True}],
    "interpretation": {"priors": {"sceptical": {"family": "normal", "centre": 1, "sd": 0.24}}},
}
TYPED = """format: 1
trial: {id: t, control: Old}
endpoint: {name: Death, measure: hazard_ratio, benefit: lower}
design: {size: 100, allocation: 2}
"""


@pytest.fixture
def shell(tmp_path, monkeypatch):
    """IPython in this process, where a kernel would be."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    yield InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    InteractiveShell.clear_instance()


def injected(shell, monkeypatch, file, seen=True):
    """The `trial` that papermill -f gives a notebook."""
    monkeypatch.setattr(_parameters, "_file_given_to_papermill", lambda: file if seen else None)
    shell.run_cell(PythonTranslator.codify(yaml.load(file.read_text("utf-8"), NoDatesSafeLoader)), store_history=True)
    return shell.user_ns["trial"]


def papermill(folder, *arguments):
    command = [sys.executable, "-m", "papermill", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=os.environ | {"PWD": str(folder)}, capture_output=True, text=True)


@pytest.mark.parametrize("file", sorted(PARAMS.glob("*.yaml")), ids=lambda file: file.stem)
def test_each_example_is_a_parameter_file(shell, monkeypatch, file):
    trial = _parameters.read_trial(injected(shell, monkeypatch, file))
    assert trial.model_dump() == load_trial(file).model_dump()
    assert trial.folder.resolve() == type(file).cwd()


@pytest.mark.parametrize(
    ("clean", "typed", "shows_without_the_file"),
    [
        ("allocation: 2", "allocation: 2:1", True),
        ("control: Old", "control: no", True),
        ("control: Old", "control: 2.10", True),
        ("control: Old", "control: 007", False),
        ("size: 100", "size: 0100", False),
    ],
)
def test_what_yaml_1_1_changes_is_refused(shell, monkeypatch, tmp_path, clean, typed, shows_without_the_file):
    (file := tmp_path / "t.yaml").write_text(TYPED.replace(clean, typed))
    for seen in {True, not shows_without_the_file}:
        with pytest.raises(InputError, match=rf"(?s){typed.partition(':')[0]}.*YAML 1\.1"):
            load_design(injected(shell, monkeypatch, file, seen))
    file.write_text(TYPED.replace(clean, typed.replace(": ", ': "') + '"'))
    assert _parameters.read_trial(injected(shell, monkeypatch, file)).model_dump() == load_trial(file).model_dump()


@pytest.mark.parametrize("load", [load_open, load_coded])
def test_blind_notebooks_refuse_a_parameter_file(shell, monkeypatch, load):
    with pytest.raises(InputError, match="writes them into its output"):
        load(injected(shell, monkeypatch, PARAMS / "levamisole.yaml"))


def test_papermill_itself_with_a_trial_file(tmp_path):
    assert papermill(tmp_path, NOTEBOOKS / "final.ipynb", "out.ipynb", "-f", PARAMS / "eolia.yaml").returncode == 0
    values = read_document(nbformat.read(tmp_path / "out.ipynb", 4)).values
    assert values == results_json("final", PARAMS / "eolia.yaml")
    (tmp_path / "data").mkdir()
    (tmp_path / "t.yaml").write_text(TYPED.replace("100", "0100"))
    refused = papermill(tmp_path, NOTEBOOKS / "design.ipynb", "out.ipynb", "-f", "t.yaml", "--cwd", "data")
    assert "t.yaml:4: design.size: this did not arrive as typed" in refused.stderr


def ran(shell, source):
    """A cell, with its output as a kernel gives it."""
    value = shell.run_cell(source, store_history=True).result
    data, metadata = shell.display_formatter.format(value)
    outputs = [] if value is None else [nbformat.v4.new_output("display_data", data, metadata=metadata)]
    return nbformat.v4.new_code_cell(source, execution_count=1, outputs=outputs)


LOAD = "from reportgen.sections import *\nanalysis, beliefs = load_final('trial.yaml')"
CELLS = (LOAD, "front.cover(analysis)", "interpretation.summary(analysis, beliefs)", "len(repr(beliefs)) > 0")


def exported(cells, **config):
    return HtmlExporter(config=Config(config)).from_notebook_node(nbformat.v4.new_notebook(cells=cells))[0]


def test_an_export_refuses_cells_from_different_inputs(shell, tmp_path):
    file = write_trial(tmp_path, FINAL)
    cells = [ran(shell, source) for source in CELLS]
    cells[0], cells[3] = ran(shell, LOAD), ran(shell, CELLS[3])
    assert "A trial" in exported(cells)  # the same inputs, loaded twice
    file.write_text(file.read_text().replace("0.24", "0.08"))
    other = [ran(shell, source) for source in ("_, other = load_final('trial.yaml')", "len(repr(other)) > 0")]
    assert "A trial" in exported([*cells, *other])
    cells[0], cells[3] = ran(shell, LOAD), ran(shell, CELLS[3])
    with pytest.raises(RunError, match="`beliefs` was one thing in cell 3, and another in cell 4"):
        exported(cells)
    cells[2] = ran(shell, CELLS[2])
    assert "A trial" in exported(cells)  # the cover knows no prior


def test_an_export_keeps_the_house_style_and_takes_a_template(shell, tmp_path):
    for name in ("house", "other"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "report.html.j2").write_text(
            f'{{% extends "reportgen/report.html.j2" %}}{{% block footer %}}FOOTER OF {name}{{% endblock %}}'
        )
    (tmp_path / "house.yaml").write_text("templates: house")
    write_trial(tmp_path, FINAL, report={"style": "house.yaml"})
    cells = [ran(shell, source) for source in CELLS[:2]]
    assert "FOOTER OF house" in exported(cells)
    assert "FOOTER OF other" in exported(cells, TemplateExporter={"template_file": "other/report.html.j2"})
    with pytest.raises(InputError, match=r"expected a file called report\.html\.j2"):
        exported(cells, TemplateExporter={"template_file": "house.yaml"})

    assert cli_here("final", "trial.yaml", "--format", "html", cwd=tmp_path).returncode == 0
    stored = tmp_path / "reports/t/final/report.ipynb"
    assert STAMP in stored.read_text("utf-8")
    assert str(tmp_path) not in stored.read_text("utf-8")
    assert HtmlExporter().from_filename(str(stored))[0] == stored.with_suffix(".html").read_text("utf-8")


def test_a_stored_notebook_finds_its_trial(tmp_path, monkeypatch, without_kernels):
    assert cli_here("init", "study", "--example", "cgd", cwd=tmp_path).returncode == 0
    for arguments in (["design"], ["interim", "--look", 1], ["interim", "--look", 1, "--rehearsal"]):
        assert cli_here(*arguments, "study/trial.yaml", "--format", "json", cwd=tmp_path).returncode == 0
    folders = [path.parent for path in tmp_path.rglob("report.ipynb")]
    assert len(folders) == 4
    for folder in folders:
        monkeypatch.chdir(folder)
        monkeypatch.setenv(REHEARSAL_VARIABLE, "")
        is_rehearsal = json.loads((folder / "manifest.json").read_text())["report"] == "rehearsal"
        for _ in range(2):
            assert load_interim("trial.yaml", 1)[0].whole.is_rehearsal == is_rehearsal
        assert os.path.samefile(".", tmp_path / "study")
    (tmp_path / "study").rename(tmp_path / "moved")
    monkeypatch.chdir(tmp_path / "reports/cgd/design")
    with pytest.raises(InputError, match="set `trial` to the path"):
        load_design("trial.yaml")


def test_init_gives_the_notebooks_and_replaces_none(tmp_path):
    assert cli_here("init", "--notebooks", cwd=tmp_path).returncode == 0
    assert nbformat.read(tmp_path / "final.ipynb", 4).cells[0].source.startswith('trial = "trial.yaml"')
    (tmp_path / "final.ipynb").write_text("mine")
    (tmp_path / "open.ipynb").unlink()
    assert cli_here("init", "--notebooks", cwd=tmp_path).stdout.split() == ["open.ipynb"]
    assert (tmp_path / "final.ipynb").read_text() == "mine"
