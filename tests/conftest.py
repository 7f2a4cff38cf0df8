import gc
import os
import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from unittest import mock

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The commands under test would otherwise compile the package at every start.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import pytest
from costs import is_costly
from hypothesis import settings

_BLANK_SVG = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 100"/>'

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The collector would otherwise search the modules and the tests again and again."""
    gc.freeze()
    gc.set_threshold(100_000)


def pytest_addoption(parser):
    parser.addoption("--renew-snapshots", action="store_true", help="write tests/snapshots/ afresh")


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        if not (item.get_closest_marker("slow") or is_costly(item.function, item.fixturenames)):
            item.add_marker("quick")
    # The long files go first, so that the workers end together.
    costly = Counter(item.path for item in items if not item.get_closest_marker("quick"))
    items.sort(key=lambda item: -costly[item.path])


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        if os.environ.get("REPORTGEN_REQUIRE_CHROMIUM"):
            pytest.fail("Chromium is not installed")
        pytest.skip("the browser tests were skipped, because Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


class _InTurn(ThreadPoolExecutor):
    """Here a notebook changes this process's environment, which must not happen while a thread starts pandoc."""

    def submit(self, work, *arguments):
        future = super().submit(work, *arguments)
        wait([future])
        return future


@pytest.fixture
def without_kernels():
    """The commands execute the shipped notebooks in this process, with blank figures."""
    import support

    from reportgen.analysis import CODING_VARIABLE, REHEARSAL_VARIABLE

    def execute(job, on_cell, environment):
        asked = {name: environment.get(name, "") for name in (CODING_VARIABLE, REHEARSAL_VARIABLE)}
        with mock.patch.dict(os.environ, asked):
            return support.executed(job.notebook.stem, job.trial_file, look=job.look)

    with (
        mock.patch("reportgen.run.reports.execute", execute),
        mock.patch("reportgen.run.reports.ThreadPoolExecutor", _InTurn),
        mock.patch("reportgen.blocks.plot.Canvas", support._BlankCanvas),
        mock.patch.object(support._BlankCanvas, "svg", lambda _: _BLANK_SVG),
        mock.patch("reportgen.cli._warm_up"),
        mock.patch("reportgen.api.kernel_server"),
    ):
        yield
