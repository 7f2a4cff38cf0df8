"""After each fault: nothing is half-written, no report is lost, no process is left, and the next run finishes."""

import datetime
import errno
import json
import os
import re
import resource
import shutil
import signal
import socket
import subprocess
import sys

import psutil
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from support import (
    PARAMS,
    brief_design_notebook,
    cli,
    cli_here,
    command,
    fenced,
    files_in,
    is_whole,
    marked_processes,
    small_trials,
    until,
)

from reportgen import RunError
from reportgen.run import _folders, warm
from reportgen.run.job import Options
from reportgen.run.planning import one_job
from reportgen.run.reports import make_reports

# Trial b hangs for as long as the file "hang" is there, with a child of its own, and says which kernel it is.
HANGS = """
import os, pathlib, subprocess, time
if trial == "b.yaml" and os.path.exists("hang"):
    subprocess.Popen(["sleep", "300"])
    pathlib.Path("pid").write_text(str(os.getpid()))
    os.rename("pid", "kernel")
    time.sleep(300)
"""
BATCH = ("batch", ".", "--notebooks", ".", "--format", "html")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    study = tmp_path_factory.mktemp("faults")
    small_trials(study, *"abc", design={"size": 100})
    brief_design_notebook(study, HANGS)
    assert cli_here(*BATCH, cwd=study).returncode == 0
    return study


@pytest.fixture
def study(built, tmp_path):
    """Three trials whose reports are stale."""
    study = shutil.copytree(built, tmp_path / "study")
    small_trials(study, *"abc", design={"size": 200})
    yield study
    for process in marked_processes(study):
        process.kill()


def start(study, arguments, **options):
    environment = os.environ | {"REPORTGEN_TEST": str(study)}
    # A shell's background job ignores Ctrl-C, and its children would inherit that. They do not inherit a handler.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(
            arguments, cwd=study, env=environment, stderr=subprocess.PIPE, text=True, start_new_session=True, **options
        )
    finally:
        signal.signal(signal.SIGINT, before)


def hanging(study, *options):
    """A batch, and the kernel that is stuck in trial b."""
    (study / "hang").touch()
    running = start(study, command(*BATCH, *options))
    until((study / "kernel").exists)
    (study / "hang").unlink()
    return running, psutil.Process(int((study / "kernel").read_text()))


def sizes(study):
    return [json.loads((study / f"reports/{name}/design/results.json").read_text())["design"]["size"] for name in "abc"]


def assert_recovers(study, built):
    until(lambda: not marked_processes(study), 15)
    assert all(is_whole(study / f"reports/{name}/design") for name in "abc")
    done = cli_here(*BATCH, cwd=study)
    assert (done.returncode, sizes(study)) == (0, [200] * 3), done.stderr
    for name in "abc":
        assert set(os.listdir(study / "reports" / name)) - {".closed", ".lock"} == {"design", "design.earlier-1"}
        kept = files_in(study / f"reports/{name}/design.earlier-1")
        assert files_in(built / f"reports/{name}/design").items() <= kept.items()


@pytest.mark.parametrize(
    ("victim", "cause"),
    [(0, "death of its kernel"), (1, "death of its kernel"), (2, "its worker died")],
    ids=["kernel", "server", "worker"],
)
def test_a_killed_process_fails_one_report(study, built, victim, cause):
    running, kernel = hanging(study, "--jobs", 1)  # so that the last trial comes after the fault
    [kernel, *kernel.parents()][victim].kill()
    said = running.communicate(timeout=90)[1]
    assert (running.returncode, sizes(study)) == (1, [200, 100, 200])
    assert "b.yaml FAILED" in said
    assert cause in said
    assert_recovers(study, built)


@pytest.mark.parametrize(
    ("send", "number", "jobs"),
    [
        (os.kill, signal.SIGKILL, 2),
        (os.killpg, signal.SIGKILL, 1),
        (os.kill, signal.SIGTERM, 1),
        (os.killpg, signal.SIGINT, 2),
    ],
    ids=["killed", "group killed", "terminated", "Ctrl-C"],
)
def test_a_stopped_batch(study, built, send, number, jobs):
    running, _ = hanging(study, "--jobs", jobs)
    send(running.pid, number)
    assert "Traceback" not in running.communicate(timeout=30)[1]
    assert running.returncode != 0
    assert sizes(study)[1] == 100
    assert_recovers(study, built)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_single_command(study, built, number):
    (study / "hang").touch()
    running = start(study, command("design", "b.yaml", "--notebook", "design.ipynb"))
    until((study / "kernel").exists)
    (study / "hang").unlink()
    os.killpg(running.pid, number)
    assert "Traceback" not in running.communicate(timeout=30)[1]
    assert_recovers(study, built)


def test_a_cell_that_hangs(study, built):
    running, _ = hanging(study, "--timeout", 4, "--jobs", 1)
    said = running.communicate(timeout=90)[1]
    assert (running.returncode, sizes(study), "more than 4 seconds" in said) == (1, [200, 100, 200], True)
    assert_recovers(study, built)


def test_a_full_disk(study, built):
    """A limit on the size of a file makes writes fail part way, as a full disk does."""
    running = start(
        study, command(*BATCH, "--jobs", 1), preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))
    )
    said = running.communicate(timeout=90)[1]
    assert (running.returncode, sizes(study), "cannot write to" in said) == (1, [100] * 3, True)
    assert not list((study / "reports").glob("*/.design*"))
    assert_recovers(study, built)


@pytest.mark.parametrize("writes", range(4))
def test_no_space_at_any_write_leaves_the_folder_as_it_was(study, monkeypatch, writes):
    job, before, left = one_job(study / "a.yaml", "design", None, Options(study / "reports")), files_in(study), [writes]

    def sync(handle):
        left[0] -= 1
        if left[0] < 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", sync)
    files = dict.fromkeys(("results.json", "report.html"), b"{}")
    with pytest.raises(RunError, match="No space left"):
        _folders.publish(job, [_folders.Delivery(job.folder, files, False)])
    assert files_in(study) == before


def test_two_batches_in_one_folder(study, built):
    both = [start(study, command(*BATCH, "--jobs", 1)) for _ in range(2)]
    said = [running.communicate(timeout=120)[1] for running in both]
    assert [running.returncode for running in both] == [0, 0], said
    assert_recovers(study, built)


def test_a_look_left_half_published_is_made_again(tmp_path):
    def made(size):
        small_trials(tmp_path, "a", looks=[{"estimate": 0.8, "size": size}])
        return cli_here("batch", ".", "--format", "json", cwd=tmp_path).stderr

    folder = tmp_path / "reports/a/look-1/open"
    made(50)
    shutil.copytree(folder, tmp_path / "old")
    made(60)
    shutil.copytree(tmp_path / "old", folder, dirs_exist_ok=True)
    assert "2 made, 0 re-rendered, 1 unchanged" in made(60)


def test_a_kernel_started_cold_gives_the_same_bytes(tmp_path, monkeypatch):
    """As on systems that cannot fork safely."""
    assert cli_here("design", PARAMS / "neutron.yaml", "--out", tmp_path / "warm").returncode == 0
    monkeypatch.setattr(warm, "CAN_FORK", False)
    make_reports([one_job(PARAMS / "neutron.yaml", "design", None, Options(tmp_path / "cold"))], lambda *_: None)
    assert files_in(tmp_path / "cold") == files_in(tmp_path / "warm")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def write_certificate(path):
    """Self-signed, with its key, for every member of the cluster."""
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=cluster")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    certificate = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day).sign(
        key, hashes.SHA256()
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(secret + certificate.public_bytes(pem))


def test_on_dask_with_tls_a_killed_workers_job_goes_to_the_other(study, built, monkeypatch):
    write_certificate(study / "cluster.pem")
    settings = fenced("batch.md", "yaml")[0]
    (study / ".dask.yaml").write_text(re.sub(r"/etc/reportgen/\S+?\.pem", str(study / "cluster.pem"), settings))
    monkeypatch.setenv("DASK_CONFIG", str(study / ".dask.yaml"))
    port = free_port()
    address, dask = f"tls://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--protocol", "tls", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    cluster = [start(study, [*dask, "scheduler", "--port", str(port), *local])]
    cluster += [start(study, [*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]) for _ in range(2)]
    running, kernel = hanging(study, "--scheduler", address)
    (victim,) = [worker for worker in cluster if worker.pid == kernel.parent().ppid()]
    victim.kill()
    said = running.communicate(timeout=120)[1]
    assert (running.returncode, sizes(study)) == (0, [200] * 3), said
    for member in cluster:
        member.kill()
        member.communicate()
    assert "3 unchanged" in cli_here(*BATCH, cwd=study).stderr
    assert_recovers(study, built)


def test_a_scheduler_that_is_not_there(study):
    quick = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "1s"}
    done = cli(*BATCH, "--scheduler", f"tcp://127.0.0.1:{free_port()}", cwd=study, env=quick)
    assert (done.returncode, "cannot reach the scheduler" in done.stderr, sizes(study)) == (1, True, [100] * 3)
