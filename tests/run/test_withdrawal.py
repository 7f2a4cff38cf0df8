"""A final result that its trial file takes back leaves the index and others' sight at once, and stays out."""

import stat

import pytest
from support import BASE, cli_here, files_in, write_trial

pytestmark = pytest.mark.usefixtures("without_kernels")

LOOKS = [{"estimate": 0.8, "size": 100, "decision": "continue"}, {"estimate": 0.6173, "size": 200, "final": True}]


def revise(study, unblinded=True, looks=LOOKS, **blocks):
    write_trial(study, BASE | {"trial": BASE["trial"] | {"unblinded": unblinded}}, looks=looks, **blocks)


def run(study, *arguments):
    return cli_here(*arguments, "--format", "json", cwd=study)


def showing_the_result(folder):
    """The files that others can read, and that have the final estimate or link to it."""
    found = []
    for path in folder.iterdir():
        if stat.S_IMODE(path.stat().st_mode) & 0o077:
            if path.is_dir():
                found += showing_the_result(path)
            elif any(part in path.read_bytes() for part in (b"0.617", b"t/final")):
                found.append(path.name)
    return found


@pytest.fixture
def study(tmp_path, without_kernels):
    revise(tmp_path)
    write_trial(tmp_path, BASE | {"trial": {"id": "other"}}, "other.yaml")
    assert run(tmp_path, "batch", "trial.yaml").returncode == 0
    assert {"index.html", "comparison.csv", "results.json"} <= set(showing_the_result(tmp_path / "reports"))
    return tmp_path


@pytest.mark.parametrize("change", [{"unblinded": False}, {"looks": LOOKS[:1]}], ids=["blinded", "look removed"])
@pytest.mark.parametrize(
    "command", ["final trial.yaml", "design trial.yaml", "batch trial.yaml", "design other.yaml", "batch other.yaml"]
)
def test_any_command_withdraws_a_result_and_loses_nothing(study, command, change):
    before = set(files_in(study / "reports/t/final").values())
    revise(study, **change)
    assert "reports/t/final is" in run(study, *command.split()).stderr
    assert showing_the_result(study / "reports") == []
    assert not (study / "reports/comparison.csv").exists()
    assert before <= set(files_in(study / "reports/t").values())


def test_a_withdrawn_result_returns_only_when_its_trial_file_gives_it(study):
    before = files_in(study / "reports/t")
    revise(study, looks=LOOKS[:1])
    run(study, "batch", "trial.yaml")
    (study / "trial.yaml").write_text("format: [")
    for trial in ("other.yaml", "trial.yaml"):
        run(study, "batch", trial)
        assert showing_the_result(study / "reports") == []
    revise(study)
    run(study, "batch", "trial.yaml")
    assert {"comparison.csv", "results.json"} <= set(showing_the_result(study / "reports"))
    assert files_in(study / "reports/t") == before


def test_a_result_is_withdrawn_though_the_run_fails(study):
    revise(study, unblinded=False, report={"style": "absent.yaml"})
    assert run(study, "final", "trial.yaml").returncode == 2
    assert showing_the_result(study / "reports") == []


def test_a_batch_withdraws_a_result_though_the_trial_fails(study):
    revise(study, unblinded=False, report={"style": "absent.yaml"})
    assert run(study, "batch", "trial.yaml").returncode == 2
    assert showing_the_result(study / "reports") == []


@pytest.mark.parametrize("slip", ["oops: 1", "oops: ["])
@pytest.mark.parametrize("command", ["final trial.yaml", "batch trial.yaml", "design other.yaml"])
def test_a_typing_error_does_not_keep_a_blinded_result_open(study, command, slip):
    revise(study, unblinded=False)
    (study / "trial.yaml").write_text(f"{(study / 'trial.yaml').read_text()}\n{slip}\n")
    assert "reports/t/final is closed again" in run(study, *command.split()).stderr
    assert showing_the_result(study / "reports") == []


def test_a_wrong_key_alone_withdraws_nothing(study):
    revise(study, oops=1)
    assert run(study, "batch", "trial.yaml").returncode == 2
    assert "comparison.csv" in showing_the_result(study / "reports")


def test_the_index_follows_a_single_command(study):
    revise(study, looks=[LOOKS[0], LOOKS[1] | {"estimate": 0.9111}])
    run(study, "final", "trial.yaml")
    comparison = (study / "reports/comparison.csv").read_text()
    assert "0.911" in comparison and "0.617" not in comparison


def test_a_look_that_is_taken_out_takes_its_copy_to_send_along(study):
    assert cli_here("interim", "trial.yaml", "--coded", "--format", "html", cwd=study).returncode == 0
    revise(study, looks=[])
    run(study, "design", "trial.yaml")
    assert [path.name for path in study.glob("reports/t/look-1/send*")] == ["send.earlier-1"]
    assert "look-1" not in (study / "reports/index.html").read_text()
