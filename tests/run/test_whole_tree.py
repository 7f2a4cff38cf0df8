"""Shuffle or exchange the arms, and no name, permission or byte that others can read under --out changes."""

import json
import shutil
import stat

import numpy as np
import pandas as pd
import pytest
from support import BASE, PARAMS, cli_here, example, files_in, write_trial

from reportgen.run._manifest import file_checksum

pytestmark = pytest.mark.usefixtures("without_kernels")


def seen_by_others(folder):
    """Of a closed folder, only the name."""
    seen = {}
    for path in folder.iterdir():
        mode = stat.S_IMODE(path.stat().st_mode)
        if path.is_file():
            # A file's own permissions do not last through a copy or on Windows, so only the key relies on them.
            seen[path.name] = mode, path.name != "coding-key.json" and path.read_bytes()
        else:
            seen[path.name] = mode, mode != 0o700 and seen_by_others(path)
    return seen


def with_summaries(study, other_way):
    arms = ("treatment", "control") if other_way else ("control", "treatment")
    looks = [
        dict(zip(arms, ({"events": 70, "n": 175}, {"events": 49, "n": 175}), strict=True)),
        dict(zip(arms, ({"events": 135, "n": 350}, {"events": 101, "n": 350}), strict=True)) | {"final": True},
    ]
    design = {"alternative": 0.7, "control_rate": 0.4, "size": 700}
    write_trial(study, endpoint=BASE["endpoint"] | {"measure": "risk_ratio"}, design=design, looks=looks)


def with_patients(study, other_way):
    trial, subjects = example("cgd"), pd.read_csv(PARAMS / "data/cgd.csv", dtype=str)
    trial["trial"]["unblinded"] = False
    declared = trial["data"]["subjects"]
    declared["file"] = "patients.csv"
    if other_way:
        subjects[declared["arm"]] = np.random.default_rng(1).permutation(subjects[declared["arm"]])
        declared["arms"] = dict(zip(declared["arms"], reversed(declared["arms"].values()), strict=True))
    write_trial(study, trial)
    subjects.to_csv(study / "patients.csv", index=False)


def run(study, *arguments):
    done = cli_here(*arguments, cwd=study)
    assert done.returncode == 0, done.stderr
    return done.stderr


@pytest.mark.parametrize("write", [with_summaries, with_patients])
def test_nothing_that_others_can_read_depends_on_the_arms(tmp_path, write):
    def made(study, other_way):
        write(study, other_way)
        run(study, "batch", "trial.yaml", "--format", "html")
        for option in ("--rehearsal", "--coded"):
            run(study, "interim", "trial.yaml", "--format", "html", option)
        return seen_by_others(study / "reports")

    first, second = tmp_path / "first", tmp_path / "second"
    assert made(first, False) == made(second, True)
    closed = [next(study.glob("reports/*/look-1/closed/results.json")).read_bytes() for study in (first, second)]
    assert closed[0] != closed[1]
    # A correction of the arms, in each direction.
    assert made(first, True) == made(second, False)
    assert {path.name for path in first.glob("reports/**/*.earlier-*")} <= {
        f"{name}.earlier-1" for name in ("closed", "send", "rehearsal", "final")
    }


def test_a_copy_to_send_has_no_checksum_to_guess_from(tmp_path):
    with_summaries(tmp_path, False)
    run(tmp_path, "interim", "trial.yaml", "--format", "html", "--coded")
    sent = b"".join(files_in(tmp_path / "reports/t/look-1/send").values())
    assert file_checksum(tmp_path / "trial.yaml").encode() not in sent


@pytest.mark.parametrize("stored", ["today", "as released", "without the closed part"])
def test_a_design_report_is_still_verified_and_found_stale(tmp_path, stored):
    folder, batch = tmp_path / "reports/t/design", ("batch", "trial.yaml", "--format", "json")
    trial = write_trial(tmp_path, design={"size": 100})
    run(tmp_path, "design", "trial.yaml", "--format", "json")
    if stored != "today":
        shutil.rmtree(folder.with_name(".closed"))
    if stored == "as released":
        manifest = json.loads((folder / "manifest.json").read_text())
        manifest["inputs"][0]["sha256"] = file_checksum(trial)
        del manifest["words"]
        (folder / "manifest.json").write_text(json.dumps(manifest))
    run(tmp_path, "verify", folder)
    if stored != "without the closed part":
        assert "1 unchanged" in run(tmp_path, *batch)
        assert file_checksum(trial) not in (folder / "manifest.json").read_text()
    write_trial(tmp_path, design={"size": 200})
    said = cli_here("verify", folder).stderr
    assert "design.size was 100, and is 200" in said
    assert ("trial.yaml has changed" in said) is (stored != "without the closed part")
    assert "1 made" in run(tmp_path, *batch)
