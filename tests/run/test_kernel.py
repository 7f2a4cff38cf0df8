"""A kernel starts whatever the machine's settings, and leaves nothing behind."""

import gc
import os
import tempfile
import weakref
from unittest.mock import Mock

import psutil
import pytest
from support import brief_design_notebook, small_trials

from reportgen.run import _workers, warm
from reportgen.run._execute import execute
from reportgen.run.job import Options
from reportgen.run.planning import one_job


@pytest.fixture(params=["forked", "cold"])
def start(request, monkeypatch):
    """A server keeps the environment that it began with, so each test has its own."""
    monkeypatch.setattr(warm, "CAN_FORK", warm.CAN_FORK and request.param == "forked")
    warm.close_kernel_server()
    yield
    warm.close_kernel_server()


def printed(folder, source):
    """All that a notebook with this cell prints."""
    (trial,) = small_trials(folder, "a", design={"size": 100})
    job = one_job(trial, "design", None, Options(folder), brief_design_notebook(folder, source))
    cells = execute(job, lambda *_: None)["cells"]
    return "".join(output.get("text", "") for cell in cells for output in cell.get("outputs", ()))


def test_a_notebook_leaves_no_descriptor_or_thread_open(tmp_path, start):
    def held():
        assert printed(tmp_path, "print(1)") == "1\n"
        return psutil.Process().num_fds(), psutil.Process().num_threads()

    gc.disable()
    try:
        first, _, last = held(), held(), held()
    finally:
        gc.enable()
    assert last[0] <= first[0]
    assert last[1] <= first[1]


@pytest.mark.parametrize("banner", ["print('A banner\\n1')", "import os; os.write(1, b'\\xff' * 100_000)"])
def test_a_sitecustomize_that_prints(tmp_path, monkeypatch, start, banner):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(f"{banner}\nran = True")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    said = printed(tmp_path, "import os, sitecustomize; print(sitecustomize.ran, os.getppid())")
    server = warm.kernel_server()
    assert said == f"True {server.process.pid if server else os.getpid()}\n"


@pytest.mark.parametrize("name", ["あ" * 27, "x" * 100], ids=["Japanese", "Latin"])
def test_a_long_temporary_path(tmp_path, monkeypatch, name):
    with tempfile.TemporaryDirectory(prefix=name) as folder:
        monkeypatch.setattr(tempfile, "tempdir", folder)
        assert printed(tmp_path, "print(1)") == "1\n"


def test_pythonstartup_does_not_reach_the_kernel(tmp_path, monkeypatch, start):
    (tmp_path / "startup.py").write_text("mine = 1")
    monkeypatch.setenv("PYTHONSTARTUP", str(tmp_path / "startup.py"))
    assert printed(tmp_path, "import os; print('mine' in dir(), os.getenv('PYTHONSTARTUP'))") == "False None\n"


def test_a_worker_frees_one_task_before_the_next(monkeypatch):
    left, alive = [], []

    def rebuild(task):
        alive.append(sum(each() is not None for each in left))
        garbage = Mock()
        garbage.cycle = garbage
        left.append(weakref.ref(garbage))

    monkeypatch.setattr(_workers, "rebuild", rebuild)
    for _ in range(3):
        _workers._work(Mock(executes=False))
    assert alive == [0, 0, 0]
