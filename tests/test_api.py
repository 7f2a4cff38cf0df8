import inspect
import json
import re
import subprocess
import sys

import pandas
import pytest
from support import PARAMS, edited_notebook, example, fenced, pdf_text, with_open_outcomes, write_trial

import reportgen
from reportgen import InputError, analyse, write_reports
from reportgen.sections import load_coded, load_open
from reportgen.trial import load_trial

CGD, ADAM = PARAMS / "cgd.yaml", PARAMS / "simulated-adam.yaml"


def test_importing_the_package_or_analysing_loads_no_plots_or_frames():
    script = "import sys, reportgen; reportgen.analyse(sys.argv[1]); print({'matplotlib', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script, ADAM], capture_output=True, text=True).stdout == "set()\n"


def test_the_default_is_the_last_look():
    assert [(found.kind.name, found.now.number) for found in (analyse(CGD), analyse(load_trial(CGD), 2))] == [
        ("final", 3),
        ("interim", 2),
    ]


def test_the_frames_agree_with_a_cut_made_from_the_file():
    raw = pandas.read_csv(PARAMS / "data/cgd.csv", dtype={"id": str}, parse_dates=["randomised"])
    window = (pandas.Timestamp("1989-04-30") - raw.randomised).dt.days
    raw = raw.assign(time=raw.days.clip(upper=window), value=raw.infected * (raw.days <= window))[window >= 0]
    analysis = analyse(CGD, look=1)
    patients, outcomes = (frame.set_index("id").loc[raw.id] for frame in (analysis.patients(), analysis.outcomes()))
    assert len(analysis.patients()) == len(raw)
    assert outcomes[["time", "value"]].to_numpy().tolist() == raw[["time", "value"]].to_numpy().tolist()
    assert patients.arm.tolist() == raw.arm.map({"placebo": "control", "interferon": "treatment"}).tolist()
    assert patients.arm_in_file.tolist() == raw.arm.tolist()
    for column in ("randomised", "weight", "sex", "days"):
        assert patients[column].tolist() == raw[column].tolist()


def test_adverse_events_and_deaths_stop_at_the_cut_off():
    raw = pandas.read_csv(PARAMS / "data/simulated/adae.csv", parse_dates=["ASTDT"])
    analysis, cutoff = analyse(ADAM, look=1), pandas.Timestamp("2023-08-31")
    raw = raw[(raw.TRTEMFL == "Y") & ~(cutoff < raw.ASTDT) & raw.USUBJID.isin(analysis.patients().USUBJID)]
    events = analysis.adverse_events()
    assert sorted(zip(events.USUBJID, events.term, strict=True)) == sorted(zip(raw.USUBJID, raw.AEDECOD, strict=True))
    assert events.serious.sum() == (raw.AESER == "Y").sum()
    assert analysis.patients().DTHDT.max() <= cutoff < analyse(ADAM).patients().DTHDT.max()


def test_the_open_frames_have_no_arm_and_the_coded_ones_only_letters(tmp_path, monkeypatch):
    pooled, closed = (
        load_open(with_open_outcomes(write_trial(tmp_path, example("simulated-adam"))), 1),
        analyse(ADAM, 1),
    )
    for name in ("outcomes", "adverse_events"):
        assert getattr(pooled, name)().equals(getattr(closed, name)().filter(regex="^(?!arm(_received)?$)"))
    assert set(closed.patients()) - set(pooled.patients()) == {"arm", "TRT01P", "STUDYID", "TRT01A", "arm_received"}
    monkeypatch.setenv("REPORTGEN_ARM_A", "control")
    coded = load_coded(ADAM, 1).patients()
    assert "TRT01P" not in coded
    assert (coded.arm == "A").tolist() == (closed.patients().arm == "control").tolist()


@pytest.mark.parametrize(("switch", "frame"), [("outcomes", "outcomes"), ("safety", "adverse_events")])
def test_the_open_frames_obey_the_switches(tmp_path, switch, frame):
    pooled = load_open(write_trial(tmp_path, example("simulated-adam"), report={"open": {switch: False}}))
    assert "DTHDT" not in pooled.patients()
    with pytest.raises(InputError, match="report has no"):
        getattr(pooled, frame)()


def test_what_is_not_there_is_refused():
    with pytest.raises(InputError, match="no patient data"):
        analyse(PARAMS / "levamisole.yaml").patients()
    with pytest.raises(InputError, match="there is no endpoint 'death'"):
        analyse(CGD).outcomes("death")
    for look in (0, 4, -1, "2"):
        with pytest.raises(InputError, match="there is no look"):
            analyse(CGD, look)


def test_problems_of_the_design_and_the_data_come_together(tmp_path):
    trial = example("cgd")
    trial["data"]["subjects"]["site"] = "center"
    trial["design"] |= {"alternative": 0.99999, "size": None}
    with pytest.raises(InputError) as raised:
        analyse(write_trial(tmp_path, trial))
    assert [problem.place for problem in raised.value.problems] == ["design", "data.subjects"]


@pytest.mark.parametrize("function", [reportgen.analyse, reportgen.write_reports])
def test_the_docstrings_give_each_argument(function):
    names = [*inspect.signature(function).parameters, "Returns", "InputError"]
    assert [name for name in names if f"{name}:" not in function.__doc__] == []


@pytest.mark.slow
def test_the_manuals_sensitivity_analysis_is_a_numbered_table_in_the_pdf(tmp_path):
    source = fenced("library.md", "python")[0]
    notebook = edited_notebook(tmp_path, "interim", source)
    paths = write_reports(CGD, tmp_path, look=2, notebook=notebook, formats=["pdf"])
    closed = tmp_path / "cgd/look-2/closed"
    assert {path.parent.name for path in paths} == {"closed", "open"}
    text = " ".join(pdf_text((closed / "report.pdf").read_bytes()).split())
    results = json.loads((closed / "results.json").read_text())["results"]
    assert len(source.splitlines()) <= 10
    assert re.search(r"Table [A-Z]?\d+\. The hazard ratio without the youngest", text)
    assert "All patients 128 {:.2f} ({:.2f} to {:.2f})".format(results["estimate"], *results["ci"]) in text


@pytest.mark.slow
def test_by_default_every_report_is_written(tmp_path):
    trial = write_trial(tmp_path, looks=[{"estimate": 0.7, "size": 50, "decision": "stop"}])
    paths = write_reports(trial, out=tmp_path / "out", formats="json")
    assert sorted(paths) == sorted((tmp_path / "out").glob("t/[!.]*/**/[!.]*.*"))
    assert {path.parent.name for path in paths} == {"design", "closed", "open", "final"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"formats": ["pdf", "ps"]}, "found 'ps'"),
        ({"report": "closed"}, "expected design, interim, rehearsal or final"),
        ({"report": "design", "look": 1}, "not made at look 1"),
        ({"report": "final", "coded": True}, "only a look has"),
        ({"notebook": "mine.ipynb"}, "say which report"),
        ({"look": 1, "password": "secret", "formats": "html"}, "needs pdf"),
    ],
)
def test_bad_arguments_write_nothing(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        write_reports(CGD, tmp_path, **arguments)
    assert list(tmp_path.iterdir()) == []
