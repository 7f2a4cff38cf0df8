"""The same inputs give the same report, and other inputs do not, whatever a user's cells read or print."""

import json
import os
import shutil
import subprocess
import sys
from datetime import datetime

import matplotlib
import pytest
from support import brief_design_notebook, cli_here, edited_notebook, example, files_in, write_trial

from reportgen.run._changes import changed_numbers, say_the_same
from reportgen.run._incidentals import note_incidentals
from reportgen.run._manifest import changed_since_read, checksum, file_checksum, fonts_beside, read_manifest
from reportgen.sections._axes import swatch

OWN = """import glob, os, time, warnings
import matplotlib.pyplot as plt, pandas as pd, helper
print(os.getpid(), time.ctime(), object(), helper.LIMIT, len(glob.glob("*.csv")))
warnings.warn("look out")
display(pd.read_csv("si" + "tes.csv"))
plt.plot([1, 2])"""


def test_own_cells_are_whole_verify_and_are_made_again_when_what_they_read_changes(tmp_path):
    write_trial(tmp_path, example("chart"), looks=[])
    (tmp_path / "helper.py").write_text("LIMIT = 5")
    (tmp_path / "sites.csv").write_text("Site\n" + "".join(f"S{site}\n" for site in range(61)))
    brief_design_notebook(tmp_path, OWN)
    made = cli_here("design", "trial.yaml", "--notebook", "design.ipynb", "--format", "html", cwd=tmp_path)
    assert "notes.txt has 1 line" in made.stdout + made.stderr
    folder = tmp_path / "reports/chart/design"
    page, stored = (folder / "report.html").read_text(), (folder / "report.ipynb").read_text()
    assert all(f">S{site}<" in page for site in range(61))
    assert "image/svg+xml" in page and "image/png" not in page
    assert "UserWarning: look out" in stored and str(tmp_path) not in stored and "ipykernel_" not in stored
    assert cli_here("verify", folder).returncode == 0

    def batch():
        done = cli_here("batch", "trial.yaml", "--format", "html", cwd=tmp_path)
        return done.stdout + done.stderr

    assert "1 unchanged" in batch()
    for name in ("helper.py", "sites.csv", "more.csv"):
        with (tmp_path / name).open("a") as file:
            file.write("0\n")
    changed = changed_since_read(read_manifest(folder), folder)
    assert set(changed) == {tmp_path, tmp_path / "helper.py", tmp_path / "sites.csv"}
    assert "1 made" in batch()


def test_an_open_report_holds_no_checksum_of_what_its_cells_read(tmp_path):
    write_trial(tmp_path, example("chart"), looks=[{"estimate": 0.8, "size": 100}])
    (tmp_path / "arms.txt").write_bytes(b"AB")
    notebook = json.loads((path := edited_notebook(tmp_path, "open", "open('arms.txt').close()")).read_text())
    kept = [cell for cell in notebook["cells"] if any(part in "".join(cell["source"]) for part in ("trial", "cover("))]
    path.write_text(json.dumps(notebook | {"cells": [*kept, notebook["cells"][-1]]}))
    made = cli_here("interim", "trial.yaml", "--look", 1, "--open-notebook", path, "--format", "json", cwd=tmp_path)
    assert made.returncode == 0, made.stderr
    folder = tmp_path / "reports/chart/look-1/open"
    assert not any(checksum(b"AB").encode() in content for content in files_in(folder).values())
    (tmp_path / "arms.txt").write_bytes(b"BA")
    verified = cli_here("verify", folder)
    assert "arms.txt has changed" in verified.stdout + verified.stderr


def run_at(moment, text):
    output = {"output_type": "stream", "name": "stdout", "text": text}
    cell = {"cell_type": "code", "source": "x", "execution_count": 1, "metadata": {}, "outputs": [output]}
    notebook, started = {"cells": [cell], "metadata": {}}, datetime.fromisoformat(moment).timestamp()
    note_incidentals(notebook, started, started + 9)
    return json.dumps(notebook).encode()


@pytest.mark.parametrize(
    ("later", "same"),
    [
        ("Wed, 06 Jan 2027 16:41:02; cut 2027-01-04, dosed 08:15:00, 7 deaths", True),
        ("Wed, 06 Jan 2027 16:41:02; cut 2027-01-04, dosed 08:15:00, 8 deaths", False),
        ("Wed, 06 Jan 2027 16:41:02; cut 2027-01-04, dosed 08:45:00, 7 deaths", False),
        ("Wed, 06 Jan 2027 16:41:02; cut 2027-01-05, dosed 08:15:00, 7 deaths", False),
    ],
)
def test_the_clock_is_no_changed_number_but_a_time_in_the_data_is(later, same):
    before = run_at("2027-01-04 10:00:00", "Mon, 04 Jan 2027 10:00:03; cut 2027-01-04, dosed 08:15:00, 7 deaths")
    after = run_at("2027-01-06 16:40:55", later)
    assert say_the_same(before, after) == same
    assert bool(changed_numbers({"report.ipynb": before}, {"report.ipynb": after})) != same


@pytest.mark.skipif(os.name != "posix", reason="needs links")
def test_a_linked_template_and_a_font_beside_a_listed_one_are_inputs(tmp_path):
    templates, shared = tmp_path / "templates", tmp_path / "shared"
    templates.mkdir(), shared.mkdir()
    (templates / "shared").symlink_to(shared)
    (shared / "circle").symlink_to(templates)
    states = set()
    for text in ("OLD", "NEW"):
        (shared / "address.txt").write_text(text)
        (tmp_path / f"{text}.ttf").write_text(text)
        states |= {file_checksum(templates), *fonts_beside([tmp_path / "OLD.ttf"])}
    assert len(states) == 4


def test_a_legends_sample_ignores_the_users_settings():
    with matplotlib.rc_context({"lines.linewidth": 6}):
        assert swatch().get_linewidth() == 1.5


@pytest.mark.skipif(not shutil.which("localedef"), reason="needs glibc's locales")
def test_a_figure_is_the_same_in_turkish(tmp_path):
    if subprocess.run(["localedef", "-i", "tr_TR", "-f", "ISO-8859-9", tmp_path / "tr_TR"], check=False).returncode:
        pytest.skip("no Turkish locale")
    script = """from reportgen.blocks.plot import canvas
with canvas(1) as page: page.text(1, 0.5, "benefit\\nfirst", ha="center"); print(page.svg())"""
    environments = ({}, {"LOCPATH": str(tmp_path), "LC_ALL": "tr_TR"})
    here, there = (
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | env) for env in environments
    )
    assert here == there
