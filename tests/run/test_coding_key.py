"""A and B mean the same arms in every copy that a committee sees."""

import pytest
from support import PARAMS, cli_here, files_in

from reportgen import InputError
from reportgen.run._coding_key import KEY_FILE, arms_by_letter

ARMS = ["control", "treatment"]


@pytest.mark.parametrize(
    "copy",
    ["look-1/send/report.html", "look-12/send/report.pdf", "look-1/send.earlier-2/report.docx"],
)
def test_no_key_is_drawn_while_a_copy_is_left(tmp_path, copy):
    (tmp_path / copy).parent.mkdir(parents=True)
    (tmp_path / copy).write_text("Arm A")
    with pytest.raises(InputError, match="key is missing") as refusal:
        arms_by_letter(tmp_path, ARMS)
    assert str((tmp_path / copy).parent) in str(refusal.value)
    assert not (tmp_path / KEY_FILE).exists()


def test_other_reports_do_not_hold_up_the_first_key(tmp_path):
    for folder in ("closed", "closed.earlier-1", "open", "send"):
        (tmp_path / "look-1" / folder).mkdir(parents=True)
        (tmp_path / "look-1" / folder / ("minutes.txt" if folder == "send" else "report.html")).touch()
    assert sorted(arms_by_letter(tmp_path, ARMS)) == ARMS


def test_a_copy_that_is_only_encrypted_does_not_hold_up_the_first_key(tmp_path):
    (send := tmp_path / "look-1/send").mkdir(parents=True)
    (send / "report.pdf").touch()
    (send / "manifest.json").write_text('{"report": "interim", "encrypted": true, "outputs": {}}')
    assert sorted(arms_by_letter(tmp_path, ARMS)) == ARMS


def test_a_lost_key_stops_the_next_look_until_it_is_restored(tmp_path, without_kernels):
    def coded(look):
        return cli_here(
            "interim", PARAMS / "cgd.yaml", "--look", look, "--coded", "--format", "html", "--out", tmp_path
        )

    assert coded(1).returncode == 0
    key = (tmp_path / "cgd" / KEY_FILE).rename(tmp_path / "backup")
    before, refused = files_in(tmp_path), coded(2)
    assert (refused.returncode, KEY_FILE in refused.stderr, files_in(tmp_path)) == (2, True, before)
    key.rename(tmp_path / "cgd" / KEY_FILE)
    assert coded(2).returncode == 0
