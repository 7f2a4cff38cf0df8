"""Windows' ways, simulated: files held open, locks, drives, code pages and pasted text."""

import errno
import io
import ntpath
import os
import threading
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pikepdf
import pytest
from pypdf import PdfReader
from support import brief_design_notebook, cli_here, files_in, small_trials

from reportgen import InputError, RunError, _console, cli
from reportgen.data.adam import _draft
from reportgen.run import _files, _folders, _kernel, warm
from reportgen.run._execute import execute
from reportgen.run.encryption import check_password, encrypted
from reportgen.run.job import Options
from reportgen.run.planning import one_job
from reportgen.trial import load_trial, read_yaml

FOLDERS = ("closed", "open", "send", "listings")


def refusal(code):
    error = PermissionError(errno.EACCES, "Access is denied")
    error.winerror = code
    return error


@pytest.fixture
def look(tmp_path, monkeypatch):
    """A published look, and a function that publishes it again with another number."""
    monkeypatch.setattr(_files, "_PAUSES", (0,))
    monkeypatch.setattr(os, "fsync", lambda handle: None)
    job = one_job(small_trials(tmp_path, "a", design={"size": 100})[0], "design", None, Options(tmp_path / "out"))
    folder = job.trial_folder / "look-1"

    def publish(number, names=FOLDERS):
        files = {"results.json": b'{"size": %d}' % number, "report.pdf": b"%d" % number}
        _folders.publish(job, [_folders.Delivery(folder / name, files, True) for name in names])

    publish(1, FOLDERS[:3])
    return folder, publish


def test_a_refusal_at_any_step_changes_nothing(look, monkeypatch):
    (folder, publish), replace = look, os.replace
    before = files_in(folder)
    for step in count():
        moves = []

        def refusing(source, target, moves=moves, step=step):
            if source != target and (source, target) not in moves:
                moves.append((source, target))
            if moves[step : step + 1] == [(source, target)]:
                raise refusal(5)
            replace(source, target)

        monkeypatch.setattr(os, "replace", refusing)
        try:
            publish(2)
            break
        except RunError as error:
            assert "close whatever is using it" in str(error)
        assert files_in(folder) == before and sorted(os.listdir(folder)) == sorted(FOLDERS[:3])
    assert step == 9
    now = {path.parent.name: path.read_text() for path in folder.glob("*/report.pdf")}
    assert now == dict.fromkeys(FOLDERS, "2") | {f"{name}.earlier-1": "1" for name in FOLDERS[:3]}


@pytest.mark.parametrize("name", FOLDERS[:3])
def test_the_message_names_the_open_file(look, monkeypatch, name):
    (folder, publish), replace = look, os.replace
    held, before = folder / name / "report.pdf", files_in(folder)

    def as_windows(source, target):
        if source == held or source in held.parents:
            raise refusal(32 if source == held else 5)
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_windows)
    with pytest.raises(RunError) as raised:
        publish(2)
    assert f"another program is using {held}; close it" in str(raised.value)
    assert files_in(folder) == before


def test_a_moments_refusal_is_waited_out(look, monkeypatch):
    (folder, publish), replace, tries = look, os.replace, count()

    def every_other(source, target):
        if next(tries) % 2 == 0:
            raise refusal(5)
        replace(source, target)

    monkeypatch.setattr(os, "replace", every_other)
    publish(2)
    assert [(folder / name / "report.pdf").read_text() for name in FOLDERS] == ["2"] * 4


def test_a_refused_roll_back_says_so_and_keeps_the_earlier_report(look, monkeypatch):
    (folder, publish), replace = look, os.replace

    def refusing(source, target):
        if source.name == ".open.new" or target.name == ".closed.new":
            raise refusal(5)
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    with pytest.raises(RunError, match="may now be from different runs"):
        publish(2)
    assert (folder / "closed.earlier-1/report.pdf").read_text() == "1"


def test_a_second_run_waits_for_the_lock(tmp_path):
    entered = threading.Event()

    def second():
        with _files.locked(tmp_path):
            entered.set()

    waiting = threading.Thread(target=second)
    with _files.locked(tmp_path):
        waiting.start()
        assert not entered.wait(0.2)
    waiting.join(10)
    assert entered.is_set()
    assert set(os.listdir(tmp_path)) <= {".lock"}


def test_a_draft_finds_data_on_another_drive_and_out_of_a_link(tmp_path, monkeypatch):
    data = tmp_path / "adam/adsl.xpt"
    (tmp_path / "deep/down").mkdir(parents=True)
    (tmp_path / "link").symlink_to(tmp_path / "deep/down")
    assert _draft._path_from(tmp_path / "study", data) == Path("../adam/adsl.xpt")
    assert _draft._path_from(tmp_path / "link", data) == data
    monkeypatch.setattr(os.path, "relpath", lambda *_: ntpath.relpath("D:/adam", "C:/study"))
    assert _draft._path_from(tmp_path / "study", data) == data


@pytest.mark.parametrize(("stream", "write"), [("stdout", _console.show), ("stderr", _console.say)])
def test_a_code_page_without_the_letters(monkeypatch, stream, write):
    monkeypatch.setattr(f"sys.{stream}", console := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    write("Łódź")
    assert console.buffer.getvalue().decode("cp1252").strip() == r"\u0141ód\u017a"


def yaml_of(tmp_path, text):
    (tmp_path / "t.yaml").write_text(f"format: 1\ndata:\n{text}\n  last: 'x'\nend: \"y\"\n", "utf-8")
    return read_yaml(tmp_path / "t.yaml").data["data"]


@pytest.mark.parametrize(
    "path", [r"data\new.csv", r"C:\temp", r"C:\Users\me", r"data\adsl.xpt", r"data\s.csv", "data\\", r"\\nas\trial"]
)
def test_a_backslash_path_in_double_quotes(tmp_path, path):
    with pytest.raises(InputError, match=r"\b3\b.*single quotes"):
        yaml_of(tmp_path, f'  file: "{path}"')
    assert yaml_of(tmp_path, f"  file: '{path}'")["file"] == path


@pytest.mark.parametrize(
    "line",
    ["~~a: 1", "  ~a: 1", "  a:~1", "  a~: 1", "~", "  a: {b: 1,~c: 2}", "  a: {b:~1}", "  a: 'b'~", "  a: 1~# why"],
)
def test_a_no_break_space_in_the_layout(tmp_path, line):
    with pytest.raises(InputError, match=rf"\b3\b.*no-break.*column {line.index('~') + 1},"):
        yaml_of(tmp_path, line.replace("~", "\xa0"))


@pytest.mark.parametrize("ending", ["format: 1", "unblinded: true", "source: >-", "benefit: lower"])
def test_a_no_break_space_at_the_end_of_a_line(tmp_path, ending):
    before, after = (Path(__file__).parents[2] / "params/cgd.yaml").read_text("utf-8").split(f"{ending}\n")
    (tmp_path / "t.yaml").write_text(f"{before}{ending}\xa0\n{after}", "utf-8")
    line = before.count("\n") + 1
    with pytest.raises(InputError, match=rf"t.yaml:{line}: .*no-break"):
        load_trial(tmp_path / "t.yaml")


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("  file: 10~mg # a:~b", "10~mg"),
        ("  file: Essai~:~un,~deux", "Essai~:~un,~deux"),
        ("  file: |\n    ~a:~b", "~a:~b\n"),
        (r'  file: "data\\new\u00e9.csv"', "data\\newé.csv"),
        (r'  title: "a\nb \"c\""', 'a\nb "c"'),
    ],
)
def test_text_keeps_its_spaces_and_escapes(tmp_path, line, value):
    assert next(iter(yaml_of(tmp_path, line.replace("~", "\xa0")).values())) == value.replace("~", "\xa0")


@pytest.mark.parametrize(
    "password", ["ｐａｓｓ", "x" * 128, "ż" * 64, "e\u0301", "a\xa0b", "a\xadb", "abc\r", "\u05d0a", ""]
)
def test_a_password_that_readers_disagree_on_is_refused(password):
    with pytest.raises(InputError, match="password"):
        check_password(password)


@pytest.mark.parametrize("password", ["x" * 127, "Łódź 密码"])
def test_an_accepted_password_opens_in_another_reader(password):
    check_password(password)
    with pikepdf.new() as blank:
        blank.add_blank_page()
        blank.Root.Metadata = blank.make_stream(b"")
        blank.save(plain := io.BytesIO(), fix_metadata_version=False)
    assert PdfReader(io.BytesIO(encrypted(plain.getvalue(), password))).decrypt(password)


def test_formats_given_twice_add_up(monkeypatch):
    asked = []
    monkeypatch.setattr(cli, "_warm_up", lambda: None)
    monkeypatch.setattr(cli, "write_reports", lambda *_, formats, **options: asked.append(formats) or [])
    cli_here("design", "t.yaml", "--format", "pdf", "--format", "docx,html")
    cli_here("design", "t.yaml")
    assert asked == ["pdf,docx,html", "html,pdf"]


def test_no_private_method_of_jupyter_is_overridden():
    for own in (_kernel.PrivateKernel, _kernel._Launcher, _kernel._PromptClient):
        methods = [name for name, value in vars(own).items() if callable(value)]
        assert methods and not [name for name in methods if name.startswith("_")]


@pytest.mark.slow
@pytest.mark.skipif(not warm.CAN_FORK, reason="every kernel starts cold")
def test_a_kernel_that_cannot_be_forked_starts_cold(tmp_path, monkeypatch):
    start = warm.KernelServer.start_kernel
    monkeypatch.setattr(warm.KernelServer, "start_kernel", lambda self, asked: start(self, asked | {"folder": ""}))
    notebook = brief_design_notebook(tmp_path, "import os; print(os.getppid())")
    job = one_job(small_trials(tmp_path, "a", design={"size": 100})[0], "design", None, Options(tmp_path), notebook)
    outputs = execute(job, lambda *_: None)["cells"][-1]["outputs"]
    assert [int(output["text"]) for output in outputs if "text" in output] == [os.getpid()]


@pytest.mark.slow
def test_a_kernel_runs_over_an_encrypted_connection_as_on_windows(tmp_path, monkeypatch):
    monkeypatch.setattr(_kernel, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(_kernel, "kernel_server", lambda: None)
    cell = "import ipykernel; c = ipykernel.get_connection_info(unpack=True); print(c['transport'], *c)"
    notebook = brief_design_notebook(tmp_path, cell)
    job = one_job(small_trials(tmp_path, "a", design={"size": 100})[0], "design", None, Options(tmp_path), notebook)
    (output,) = execute(job, lambda *_: None)["cells"][-1]["outputs"]
    assert {"tcp", "curve_publickey"} <= set(output["text"].split())
