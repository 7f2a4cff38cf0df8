"""A real JupyterLab on loopback, driven as a statistician would."""

import json
import os
import secrets
import subprocess
import sys

import pytest
from playwright.sync_api import expect
from support import cli_here, pdf_text, until

_PATIENCE = 120_000  # milliseconds


@pytest.fixture
def lab(tmp_path):
    """The address of a server, with its token, in a folder that `init` has filled."""
    assert cli_here("init", "study", "--example", "eolia", "--notebooks", cwd=tmp_path).returncode == 0
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    token = secrets.token_hex()
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"),
        # Nothing may ask the internet for news, updates or extensions.
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        "--ServerApp.jpserver_extensions=jupyter_lsp=False",
    ]
    environment = os.environ | {name: str(tmp_path / name) for name in folders} | {"JUPYTER_TOKEN": token}
    with subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options], cwd=tmp_path / "study", env=environment
    ) as server:
        try:
            record = tmp_path / "JUPYTER_RUNTIME_DIR" / f"jpserver-{server.pid}.json"
            until(lambda: record.exists() and record.read_text().endswith("}"))
            yield json.loads(record.read_text())["url"], token
        finally:
            server.terminate()


def choose(page, menu, *entries):
    page.get_by_role("menuitem", name=menu, exact=True).click()
    for entry in entries:
        page.locator(".lm-Menu").get_by_text(entry, exact=True).click()


def test_open_run_all_and_export_the_pdf(browser, lab, tmp_path):
    address, token = lab
    notebook = tmp_path / "study/final.ipynb"

    def is_run_and_saved():
        page.keyboard.press("Control+s")
        page.wait_for_timeout(1000)
        cells = json.loads(notebook.read_text("utf-8"))["cells"]
        return all(cell["execution_count"] for cell in cells if cell["cell_type"] == "code")

    with browser.new_context() as context:
        context.set_default_timeout(_PATIENCE)
        page = context.new_page()
        page.goto(f"{address}lab/tree/final.ipynb?token={token}")
        page.get_by_text("| Idle").wait_for()
        choose(page, "Run", "Run All Cells")
        until(is_run_and_saved, 120)
        choose(page, "File", "Save and Export Notebook As")
        entries = page.locator(".lm-Menu-itemLabel", has_text="Reportgen")
        expect(entries).to_have_text(["Reportgen_docx", "Reportgen_html", "Reportgen_pdf"])
        with page.expect_download() as download:
            entries.last.click()
        assert download.value.suggested_filename == "final.pdf"
        text = pdf_text(download.value.path().read_bytes())
    assert all(words in text for words in ("EOLIA", "Final report", f"{44 / 124 / (57 / 125):.2f}", "Interpretation"))
