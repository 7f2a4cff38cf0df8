import json
import re
import subprocess
import sys
import tomllib
import zipfile

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from ruamel.yaml import YAML
from support import ROOT, cli

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_conda_environment_is_in_step_with_pyproject():
    *conda, pip = YAML(typ="safe").load(ROOT / "environment.yml")["dependencies"]
    expected = {*PROJECT["dependencies"], f"python{PROJECT['requires-python']}", "pip", "--editable ."}
    assert {*conda, *pip["pip"]} == expected


def test_the_pins_meet_pyproject():
    pins = dict(re.findall(r"^([\w.-]+)==(\S+)", (ROOT / "requirements.txt").read_text(), re.M))
    for wanted in map(Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"]):
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier


def test_notebooks_are_committed_without_outputs():
    cells = [
        cell for path in (ROOT / "notebooks").glob("*.ipynb") for cell in json.loads(path.read_text("utf-8"))["cells"]
    ]
    assert cells
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


def test_the_wheel_works_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    installed = {"PYTHONPATH": str(tmp_path / "site")}
    where = [sys.executable, "-c", "from reportgen._assets import NOTEBOOKS; print(NOTEBOOKS)"]
    assert str(tmp_path) in subprocess.run(where, cwd=tmp_path, env=installed, capture_output=True, text=True).stdout
    for arguments in (["init", "."], ["interim", "trial.yaml"]):
        assert cli(*arguments, cwd=tmp_path, env=installed).returncode == 0
    assert (tmp_path / "reports/my-trial/look-2/closed/report.pdf").read_bytes().startswith(b"%PDF")
    assert cli("init", "cgd", "--example", "cgd", cwd=tmp_path, env=installed).returncode == 0
    assert (tmp_path / "cgd/data/cgd.csv").read_bytes() == (ROOT / "params/data/cgd.csv").read_bytes()


def test_nothing_advises_installing_the_package_by_name():
    """On the public index, the name is another project's."""
    files = [
        *ROOT.glob("*.md"),
        *ROOT.glob("docs/*.md"),
        *ROOT.glob("notebooks/*.ipynb"),
        *ROOT.glob("reportgen/**/*.py"),
    ]
    advice = re.compile(r"reportgen\[\w|install ['\"`]?reportgen\b")
    assert [file.name for file in files if advice.search(file.read_text("utf-8"))] == []
