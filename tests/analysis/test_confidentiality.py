import io
import json
import shutil
import stat

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader
from pytest import approx
from support import (
    BASE,
    PARAMS,
    cli,
    cli_here,
    edited_notebook,
    example,
    executed,
    files_in,
    pdf_text,
    report,
    results_json,
    undrawn,
    with_open_outcomes,
    words_of,
    write_trial,
)

from reportgen.sections import load_coded


def test_shuffling_the_arms_changes_no_byte_of_the_open_folder(tmp_path):
    packs = []
    for name in ("as-is", "shuffled"):
        study = tmp_path / name
        shutil.copytree(PARAMS, study)
        if name == "shuffled":
            subjects = pd.read_csv(study / "data/simulated/adsl.csv", dtype=str)
            treated, arms = subjects.SAFFL == "Y", ["TRT01P", "TRT01A"]
            subjects.loc[treated, arms] = np.random.default_rng(1).permutation(subjects.loc[treated, arms].to_numpy())
            subjects.sort_values("TRT01P").to_csv(study / "data/simulated/adsl.csv", index=False)
        (study / "scratch").mkdir()
        done = cli("interim", "simulated-adam.yaml", cwd=study, env={"TMPDIR": str(study / "scratch")})
        assert done.returncode == 0, done.stderr
        assert list((study / "scratch").iterdir()) == []
        packs.append((done.stdout + done.stderr, files_in(study / "reports/simulated-adam/look-2")))
    (said, first), (said_again, second) = packs
    assert said == said_again
    assert {name.split("/")[0] for name in first if first[name] == second[name] and "notes" not in name} == {"open"}
    assert [name for name in first if name.startswith("open") and first[name] != second[name]] == []
    assert not any(b"SIM-0" in content for content in first.values())
    closed = tmp_path / "as-is/reports/simulated-adam/look-2/closed"
    assert {stat.S_IMODE(path.stat().st_mode) for path in (closed, *closed.iterdir())} == {0o700, 0o600}


def test_the_open_report_from_summaries_depends_only_on_the_totals(tmp_path):
    def made(control, treatment):
        looks = [{"control": {"events": control, "n": 50}, "treatment": {"events": treatment, "n": 52}}]
        return executed(
            "open",
            with_open_outcomes(
                write_trial(tmp_path, endpoint=BASE["endpoint"] | {"measure": "odds_ratio"}, looks=looks)
            ),
        )

    assert made(10, 30) == made(25, 15) != made(25, 16)


def test_the_open_report_ignores_an_estimate_and_its_error(tmp_path):
    first, second = (
        executed("open", write_trial(tmp_path, design={"size": 300}, looks=[look]))
        for look in ({"estimate": 0.5, "se": 0.2}, {"estimate": 1.4, "ci": [0.9, 2.2]})
    )
    assert first == second


def test_pooled_counts_can_be_switched_off(tmp_path):
    shown = undrawn("open", with_open_outcomes(write_trial(tmp_path, example("simulated-adam"))))
    hidden = undrawn(
        "open", write_trial(tmp_path, example("simulated-adam"), report={"open": {"outcomes": False, "safety": False}})
    )
    for phrase in (f"{shown.values['results']['size']} events", "Nausea", "Died", "Patients with the event"):
        assert phrase in words_of(shown.items())
        assert phrase not in words_of(hidden.items())


def test_an_error_in_a_closed_notebook_does_not_print_its_message(tmp_path):
    source = "import os\nprint(analysis.now.z); os.write(2, b'2.94')\nraise ValueError(analysis.now.z)"
    done = cli(
        "interim",
        PARAMS / "cgd.yaml",
        "--out",
        tmp_path / "out",
        "--notebook",
        edited_notebook(tmp_path, "interim", source, 2),
    )
    assert (done.returncode, "ValueError" in done.stderr, "2.94" in done.stderr + done.stdout) == (1, True, False)
    assert files_in(tmp_path / "out") == {}


@pytest.mark.parametrize("name", ["simulated-adam", "levamisole"])
def test_a_coded_report_is_the_same_whichever_arm_is_the_treatment(tmp_path, monkeypatch, name):
    swapped = example(name)
    if "data" in swapped:
        swapped["data"]["subjects"]["arms"] = {"control": "Study drug", "treatment": "Placebo"}
    else:
        swapped["looks"][0]["estimate"] = 1 / swapped["looks"][0]["estimate"]
    pages = []
    for trial, arm in ((example(name), "control"), (swapped, "treatment")):
        monkeypatch.setenv("REPORTGEN_ARM_A", arm)
        document = report("coded", write_trial(tmp_path, trial))
        pages.append(words_of(item for item in document.items() if "Fingerprint" not in str(item.get("pairs"))))
    assert pages[0] == pages[1]
    assert trial["trial"]["control"] not in pages[0]
    plain = results_json("interim", PARAMS / f"{name}.yaml")["results"]
    assert document.values["results"]["estimate"] == approx(1 / plain["estimate"])


def test_the_copy_to_send_is_alone_coded_and_encrypted(tmp_path, monkeypatch):
    arguments = ["interim", PARAMS / "cgd.yaml", "--out", tmp_path, "--coded", "--encrypt"]
    monkeypatch.setenv("REPORTGEN_PASSWORD", "")
    assert cli_here(*arguments).returncode == 2
    monkeypatch.delenv("REPORTGEN_PASSWORD")
    assert cli(*arguments, env={"REPORTGEN_PASSWORD": "sésame"}).returncode == 0
    sent = files_in(tmp_path / "cgd/look-2/send")
    assert not {"inputs", "words"} & json.loads(sent.pop("manifest.json")).keys()
    ((name, content),) = sent.items()
    pdf = PdfReader(io.BytesIO(content))
    assert (name, pdf.trailer["/Encrypt"]["/CF"]["/StdCF"]["/CFM"]) == ("report.pdf", "/AESV3")
    assert not pdf.decrypt("")
    assert pdf.decrypt("sésame")
    key = json.loads((tmp_path / "cgd/coding-key.json").read_text())
    a_against_b = "0.30" if key["A"] == "treatment" else "3.38"
    assert f"The hazard ratio is {a_against_b}" in pdf.pages[0].extract_text()
    assert cli_here(*arguments[:-1], "--look", 1).returncode == 0
    assert json.loads((tmp_path / "cgd/coding-key.json").read_text()) == key
    assert "Placebo" not in pdf_text(files_in(tmp_path / "cgd/look-1/send")["report.pdf"])
    assert not any("sésame".encode() in stored for stored in files_in(tmp_path).values())


@pytest.mark.parametrize(
    ("one_way", "other_way"),
    [
        ({"estimate": 0.73}, {"estimate": 1.37}),
        ({"estimate": 0.74}, {"estimate": 1.36}),
        ({"estimate": 0.73, "ci": [0.56, 0.96]}, {"estimate": 1.37, "ci": [1.04, 1.79]}),
        ({"estimate": 0.21}, {"estimate": 4.83}),
    ],
)
def test_a_typed_ratio_does_not_tell_which_way_round_it_was(tmp_path, monkeypatch, one_way, other_way):
    documents = []
    for arm_a, look in (("treatment", one_way), ("control", other_way)):
        monkeypatch.setenv("REPORTGEN_ARM_A", arm_a)
        documents.append(undrawn("coded", write_trial(tmp_path, looks=[look | {"size": 200}])))
    assert documents[0] == documents[1]
    assert documents[0].values["results"]["estimate"] == pytest.approx(one_way["estimate"], abs=0.011)


@pytest.mark.parametrize(("estimate", "beyond"), [(0.657, True), (0.658, False)])
def test_coding_never_rounds_across_the_boundary(tmp_path, monkeypatch, estimate, beyond):
    monkeypatch.setenv("REPORTGEN_ARM_A", "control")
    design = {"size": 400, "timing": [0.5, 1], "efficacy": {"rule": "spending", "function": "obrien_fleming"}}
    coded = load_coded(write_trial(tmp_path, design=design, looks=[{"estimate": estimate, "size": 200}]))
    assert coded.first.beyond(coded.first.now) is beyond
