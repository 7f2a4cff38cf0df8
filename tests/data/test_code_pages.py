"""A file that was taken for Windows-1252 has some of its words quoted, to whoever runs the program alone."""

import json

import pytest
from support import cli_here, undrawn, write_trial

from reportgen import InputError, analyse
from reportgen.render.notes import notes_file

TERMS = ["Ból głowy", "Gorączka", "Zmęczenie"]


def polish_trial(folder, encoding=None, **blocks):
    subjects = [f"Pö{row};{('Próba', 'Lék')[row % 2]};{('Zgón', 'Nie')[row % 3 > 0]};Wałęsa;Łąka" for row in range(40)]
    events = [f"Pö{row};{TERMS[row % 3]};Recovered" for row in range(30)] + ["Pö31;Pani Kożuch;Recovered"] * 2
    (folder / "subjects.csv").write_bytes("\n".join(["id;arm;died;name;site", *subjects]).encode("cp1250"))
    (folder / "events.csv").write_bytes("\n".join(["id;term;outcome", *events]).encode("cp1250"))
    named = {"encoding": encoding} if encoding else {}
    arms = {"control": "Próba", "treatment": "Lék"}
    trial = {
        "format": 1,
        "trial": {"id": "t"},
        "endpoint": {"name": "Death", "measure": "risk_difference", "benefit": "lower"},
        "data": {
            "subjects": {"file": "subjects.csv", "id": "id", "arm": "arm", "arms": arms, "site": "site", **named},
            "outcome": {"status": "died", "event": ["Zgón"], "no_event": ["Nie"]},
            "adverse_events": {"file": "events.csv", "term": "term", **named},
        },
        "looks": [{}],
    }
    return write_trial(folder, trial | blocks)


def checked(path):
    run = cli_here("check", "--strict", str(path))
    assert run.returncode == 0, run.stderr
    return run.stderr


@pytest.mark.parametrize("looks", [[], [{}]])
def test_check_quotes_words_that_tell_of_no_patient_arm_or_outcome(tmp_path, looks):
    said = checked(polish_trial(tmp_path, looks=looks))
    assert "events.csv was read as Windows-1252, which gives 'Gor¹czka', 'g³owy', 'Ból', 'Zmêczenie'." in said
    assert "data.adverse_events.encoding" in said
    assert said.count("subjects.csv") == 1 and "which gives '£¹ka'." in said
    assert not any(word in said for word in ("Pö", "Próba", "Lék", "Zgón", "Wa³", "Ko¿uch"))


def test_a_named_code_page_is_used_without_remark(tmp_path):
    path = polish_trial(tmp_path, "cp1250")
    assert "Windows-1252" not in checked(path)
    assert set(analyse(path).adverse_events().term) == {*TERMS, "Pani Kożuch"}


def test_terms_in_another_alphabet_are_refused_until_their_code_page_is_named(tmp_path):
    path = polish_trial(tmp_path)
    (tmp_path / "events.csv").write_bytes("id;term;outcome\nP1;Сыпь;Recovered\nP2;Rash;Recovered\n".encode("cp1251"))
    with pytest.raises(InputError, match=r"make no sense as Windows-1252.*data\.adverse_events\.encoding"):
        analyse(path)


def test_only_the_closed_notes_have_the_remark(tmp_path, monkeypatch):
    monkeypatch.setenv("REPORTGEN_ARM_A", "control")
    path = polish_trial(tmp_path)
    assert not analyse(path).queries
    assert "'g³owy'" in notes_file(undrawn("interim", path)).decode()
    for kind in ("open", "coded"):
        assert "1252" not in notes_file(undrawn(kind, path)).decode()


def test_a_trial_file_in_another_code_page(tmp_path):
    trial = {
        "format": 1,
        "trial": {"id": "t", "title": "Ból głowy", "authors": ["Wałęsa"]},
        "endpoint": {"name": "Death", "measure": "risk_difference", "benefit": "lower"},
    }
    (path := tmp_path / "t.yaml").write_bytes(json.dumps(trial, ensure_ascii=False).encode("cp1250"))
    remark = "t.yaml was read as Windows-1252, which gives 'g³owy', 'Ból'. If any letter is wrong, save it as UTF-8."
    assert remark in checked(path)
    assert "'g³owy'" in notes_file(undrawn("design", path)).decode()
