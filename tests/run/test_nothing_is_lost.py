"""What a rerun keeps. The notebooks are the shipped ones, executed with no kernel and with blank figures."""

import json
import os
import stat
from unittest import mock

import pytest
from support import BASE, cli_here, files_in, is_whole, write_trial

from reportgen.run import _files, validation
from reportgen.run.job import Options

pytestmark = pytest.mark.usefixtures("without_kernels")

DESIGN = {"alternative": 0.7, "size": 400}


@pytest.fixture
def study(tmp_path):
    revise(tmp_path)
    return tmp_path


def revise(study, estimate=0.7, control="Old", **blocks):
    trial = BASE | {"trial": BASE["trial"] | {"control": control}, "design": DESIGN}
    write_trial(study, trial | {"looks": [{"estimate": estimate, "size": 200}]}, **blocks)


def run(study, command, formats, *options):
    done = cli_here(command, "trial.yaml", "--format", formats, *options, cwd=study)
    assert done.returncode == 0, done.stderr
    return done.stderr


def verified(folder):
    return cli_here("verify", folder).stderr.endswith(": verified\n")


def earlier(study):
    return sorted(path.name for path in study.rglob("*.earlier-*"))


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_an_edited_file_and_a_format_not_asked_for_stay(study):
    closed = study / "reports/t/look-1/closed"
    run(study, "interim", "html,docx")
    page = (closed / "report.html").read_bytes()
    (closed / "report.docx").write_text("my edit")
    assert "closed/report.docx as it is. It is kept where it is" in run(study, "interim", "json")
    assert ((closed / "report.docx").read_text(), (closed / "report.html").read_bytes()) == ("my edit", page)
    for edit, name in (("my edit", "report.kept.docx"), ("another", "report.kept-2.docx")):
        (closed / "report.docx").write_text(edit)
        assert f"It is kept as {name}" in run(study, "interim", "docx")
        assert (closed / name).read_text() == edit
    assert is_whole(closed) and verified(closed) and earlier(study) == []
    assert (closed / "report.html").read_bytes() == page


def test_other_words_keep_the_earlier_report_and_take_its_formats_along(study):
    look = study / "reports/t/look-1"
    run(study, "interim", "html")
    (look / "closed/report.docx").write_text("my version")
    (look / "open/minutes").mkdir()
    before = files_in(look / "closed")
    revise(study, control="Placebo")
    said = run(study, "interim", "json")
    assert "closed changed. The earlier report is in" in said and "number" not in said
    assert before.items() <= files_in(look / "closed.earlier-1").items()
    assert {name for name in os.listdir(look / "closed") if "report" in name} == {"report.ipynb", "report.kept.docx"}
    assert (look / "open/minutes").is_dir() and mode(look / "closed.earlier-1") == 0o700


def test_a_new_style_keeps_no_copy_and_a_batch_renews_what_stayed(study):
    run(study, "interim", "html", "--coded")
    (study / "house.yaml").write_text("paper: letter")
    revise(study, report={"style": "house.yaml"})
    run(study, "interim", "json")
    assert "1 made, 2 re-rendered" in run(study, "batch", "html")
    assert "3 unchanged" in run(study, "batch", "json")
    assert earlier(study) == [] and (study / "reports/t/look-1/send/report.html").exists()


def test_tables_and_figures_follow_the_same_rule(study):
    final = study / "reports/t/final"
    revise(study, looks=[{"estimate": 0.7, "size": 400, "final": True}])
    run(study, "final", "html")
    table = sorted(final.glob("tables/*"))[0]
    table.write_text("mine")
    before = files_in(final)
    run(study, "final", "json")
    assert files_in(final).keys() == before.keys() and table.read_text() == "mine"
    revise(study, looks=[{"estimate": 0.8, "size": 400, "final": True}])
    run(study, "final", "json")
    assert os.listdir(final / "tables") == [table.name]


def test_a_batch_keeps_what_no_manifest_lists(study):
    out, names = study / "reports", ("comparison.csv", "index.html", "t/design/report.docx", "t/design/notes.txt")
    (out / "t/design").mkdir(parents=True)
    for name in names:
        (out / name).write_text("mine")
    said = run(study, "batch", "json")
    mine = {name for name, content in files_in(out).items() if content == b"mine"}
    assert mine == {"comparison.csv", "index.kept.html", "t/design/report.docx", "t/design/notes.kept.txt"}
    assert "index.html as it is" in said and "notes.txt as it is" in said
    before = files_in(out)
    assert "kept" not in run(study, "batch", "json") and files_in(out) == before
    (out / "index.html").write_text("edited")
    assert "kept as index.kept-2.html" in run(study, "batch", "json")


def test_an_index_with_no_manifest_is_kept_where_others_cannot_read_it(study):
    out = study / "reports"
    run(study, "batch", "json")
    (out / ".index.json").unlink()
    (out / "comparison.csv").write_text("a result that is no longer open")
    run(study, "batch", "json")
    assert [(path.name, mode(path)) for path in out.glob("comparison*")] == [("comparison.kept.csv", 0o600)]


def test_a_design_is_kept_once_there_is_a_look(study):
    for size, looks, kept in ((300, [], []), (350, [], []), (400, [{"estimate": 0.7, "size": 200}], [350])):
        revise(study, design=DESIGN | {"size": size}, looks=looks)
        run(study, "design", "json")
        stored = study.glob("reports/t/design.earlier-*/results.json")
        assert [json.loads(path.read_text())["design"]["size"] for path in stored] == kept


@pytest.mark.parametrize("control", ["Old", "Placebo"])
@pytest.mark.parametrize("manifest", ["as released", "damaged", "lost"])
def test_a_folder_with_an_old_manifest_or_none(study, manifest, control):
    closed = study / "reports/t/look-1/closed"
    run(study, "interim", "html")
    path, page = closed / "manifest.json", (closed / "report.html").read_bytes()
    old = {key: value for key, value in json.loads(path.read_text()).items() if key != "words"}
    path.write_text(json.dumps(old) if manifest == "as released" else "{")
    if manifest == "lost":
        path.unlink()
    revise(study, control=control)
    run(study, "interim", "json")
    holding = [name for name, content in files_in(closed.parent).items() if content == page]
    assert holding == ["closed/report.html" if control == "Old" else "closed.earlier-1/report.html"]


def test_a_persons_file_stays_private_when_its_folder_opens(study):
    final, looks = study / "reports/t/final", [{"estimate": 0.7, "size": 400, "final": True}]
    revise(study, looks=looks)
    run(study, "final", "json")
    (final / "minutes.txt").write_text("closed session")
    write_trial(study, BASE | {"trial": BASE["trial"] | {"unblinded": True}}, design=DESIGN, looks=looks)
    run(study, "final", "json")
    assert mode(final / "results.json") == mode(study / "trial.yaml") and mode(final / "minutes.txt") == 0o600


def test_a_validation_report_follows_the_same_rule(tmp_path, monkeypatch):
    monkeypatch.setattr(validation, "KNOWN_VALUES", known := tmp_path / "known.csv")
    for formats, tolerance in ((("html",), 0.1), ((), 0.1), ((), 0.2)):
        assert not (tmp_path / "validation.earlier-1").exists()
        known.write_text(f"heading\ncolon,final,,results.estimate,A source,0.6888,{tolerance}")
        assert validation.validate(Options(tmp_path, formats)) == 0
    assert [path.parent.name for path in tmp_path.glob("*/report.html")] == ["validation.earlier-1"]
    assert verified(tmp_path / "validation")


@pytest.mark.parametrize("command", ["interim", "batch"])
def test_a_superseded_copy_leaves_send(study, command):
    send = study / "reports/t/look-1/send"
    run(study, "interim", "html", "--coded")
    (send / "letter.txt").write_text("It is 0.7")
    sent = files_in(send)
    run(study, command, "html")
    assert files_in(send) == sent and verified(send)
    revise(study, 0.9)
    assert "number: a number or a word" in cli_here("verify", send).stderr
    assert "send.earlier-1, with letter.txt" in run(study, command, "json")
    assert not send.exists() and files_in(send.with_name("send.earlier-1")) == sent


def test_a_copy_with_no_manifest_cannot_be_shown_to_be_current(study):
    run(study, "interim", "html", "--coded")
    (study / "reports/t/look-1/send/manifest.json").unlink()
    run(study, "interim", "json")
    assert earlier(study) == ["send.earlier-1"]


def test_an_encrypted_copy_is_judged_by_its_words(study, monkeypatch):
    send = study / "reports/t/look-1/send"
    monkeypatch.setenv("REPORTGEN_PASSWORD", "sesame")
    run(study, "interim", "html", "--coded")
    for _ in range(2):
        run(study, "interim", "pdf", "--coded", "--encrypt")
        assert sorted(os.listdir(send)) == ["manifest.json", "report.pdf"] and earlier(study) == ["send.earlier-1"]
    assert not {"inputs", "words"} & json.loads((send / "manifest.json").read_text()).keys()
    assert verified(send)
    revise(study, 0.9)
    assert "number: a number or a word" in cli_here("verify", send).stderr


def test_a_run_killed_at_any_rename_loses_nothing_and_leaves_no_withdrawn_copy(study):
    look, move = study / "reports/t/look-1", _files.move
    for step, estimate in enumerate((0.5, 0.55, 0.6, 0.65, 0.75)):
        run(study, "interim", "html", "--coded")
        before, left = [(look / name / "report.html").read_bytes() for name in ("closed", "send")], [step]
        revise(study, estimate)

        def killed(moves, left=left):
            for source, target in moves[: left[0] + 1]:
                move(source, target)
            raise SystemExit(9)

        with mock.patch.multiple("reportgen.run._folders", _move_all=killed, _tidy=lambda _: None):
            cli_here("interim", "trial.yaml", "--format", "json", cwd=study)
        run(study, "batch", "json")
        assert not (look / "send").exists() and not list(look.glob(".*"))
        assert [list(files_in(look).values()).count(page) for page in before] == [1, 1]
