import pytest
from ruamel.yaml import YAML
from support import PARAMS, cli_here, files_in

from reportgen.data import files_read
from reportgen.trial import load_trial

NAMES = sorted(path.stem for path in PARAMS.glob("*.yaml"))


@pytest.mark.parametrize("name", NAMES)
def test_an_example_comes_with_its_data_and_their_credit(name, tmp_path):
    assert cli_here("init", tmp_path, "--example", name).returncode == 0
    needed = [path.relative_to(tmp_path).as_posix() for path in files_read(load_trial(tmp_path / "trial.yaml"))]
    written = files_in(tmp_path)
    copied, shipped = written.pop("trial.yaml").splitlines(), (PARAMS / f"{name}.yaml").read_bytes().splitlines()
    assert [line for line in copied if b"unblinded:" not in line] == [
        line for line in shipped if b"unblinded:" not in line
    ]
    assert written.pop("trial.schema.json")
    assert written == {file: (PARAMS / file).read_bytes() for file in needed and [*needed, "data/README.md"]}


@pytest.mark.parametrize("name", NAMES)
def test_an_example_starts_blinded_and_says_so(name, tmp_path):
    assert cli_here("init", tmp_path, "--example", name).returncode == 0
    assert YAML(typ="safe").load(tmp_path / "trial.yaml")["trial"]["unblinded"] is False


def test_an_unknown_example_lists_the_choices(tmp_path):
    ran = cli_here("init", "--example", "nothing", cwd=tmp_path)
    assert ran.returncode == 2
    assert all(name in ran.stderr for name in NAMES)
    assert not files_in(tmp_path)


@pytest.mark.parametrize("own", ["trial.yaml", "data/cgd.csv", "data/README.md"])
def test_an_example_replaces_no_file(own, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / own).write_text("mine")
    ran = cli_here("init", "--example", "cgd", cwd=tmp_path)
    assert (ran.returncode, files_in(tmp_path)) == (2, {own: b"mine"})
    assert "exists already" in ran.stderr
