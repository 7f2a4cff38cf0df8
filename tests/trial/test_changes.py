"""`changes`: laid over a trial file, checked as the file is, marked, and kept out of what must not hold it."""

import json
import math

import numpy as np
import pytest
from scipy.stats import norm
from support import NOTEBOOKS, PARAMS, report

import reportgen
from reportgen import InputError, RunError, analyse
from reportgen.sections import interpretation, load_coded, load_design, load_final, load_interim, load_open

CGD, EOLIA = PARAMS / "cgd.yaml", PARAMS / "eolia.yaml"


def _sceptic(prior):
    return {"interpretation": {"priors": {"sceptical": prior}}}


def test_a_changed_prior_gives_the_conjugate_posterior_and_leaves_the_rest():
    analysis, beliefs = load_final(EOLIA, changes=_sceptic({"sd": np.float64(0.1)}))
    log_ratio, variance = math.log(44 / 124 / (57 / 125)), 1 / 44 - 1 / 124 + 1 / 57 - 1 / 125
    z = -log_ratio / variance / math.sqrt(1 / variance + 1 / 0.1**2)
    flat, sceptic, *_ = beliefs.after(analysis.now)
    assert sceptic.p_benefit == pytest.approx(norm.cdf(z))
    assert flat.p_benefit == pytest.approx(norm.cdf(-log_ratio / math.sqrt(variance)))
    assert load_final(EOLIA)[1].named("sceptical").spec.sd == 0.24


def test_changes_give_what_the_edited_file_gives(tmp_path):
    edited = tmp_path / "trial.yaml"
    edited.write_text(CGD.read_text("utf-8").replace("size: 50", "size: 60").replace("obrien_fleming", "pocock"))
    changed, _ = load_design(CGD, changes={"design": {"size": 60, "efficacy": {"function": "pocock"}}})
    assert changed.inputs() == load_design(edited)[0].inputs() != load_design(CGD)[0].inputs()
    assert analyse(CGD, changes={"design": {"size": 60}}).plan.size == 60


def test_none_removes_and_another_family_replaces():
    left = [each.name for each in load_final(EOLIA, changes=_sceptic(None))[1].opinions]
    assert left == ["reference", "strongly_skeptical", "enthusiastic", "typical_trial"]
    assert load_final(EOLIA, changes=_sceptic({"family": "reference"}))[1].named("sceptical").spec.sd is None


@pytest.mark.parametrize(
    ("changes", "place", "cause"),
    [
        ({"desing": {"size": 60}}, "desing", "unknown key"),
        ({"design": {"size": -1}}, "design.size", "at least 1"),
        ({"design": {"size": True}}, "design.size", "whole number"),
        ({"design": {"sise": None}}, "design.sise", "no such key"),
        ({"design": {"size": {60}}}, "design.size", "cannot hold a set"),
        ({"design": {"allocation": 121}}, "design.allocation", "a ratio was read"),
        ({"trial": {"control": False}}, "trial.control", "expected text"),
        ({"trial": {"unblinded": True}}, "trial.unblinded", "only the trial file"),
        ("design: {size: 60}", "", "expected a mapping"),
    ],
)
def test_bad_changes_are_refused_by_their_place(tmp_path, changes, place, cause):
    blind = tmp_path / "trial.yaml"
    blind.write_text(CGD.read_text("utf-8").replace("unblinded: true", "unblinded: false"))
    with pytest.raises(InputError) as error:
        load_design(blind, changes=changes)
    problem = error.value.problems[0]
    assert (problem.file, problem.line, problem.place or "") == ("changes", None, place)
    assert cause in problem.cause


@pytest.mark.parametrize("load", [load_open, load_coded])
def test_reports_that_go_outside_take_none(load):
    with pytest.raises(InputError, match="takes no changes"):
        load(CGD, changes={"report": {"open": {"outcomes": True}}})


def test_a_design_takes_no_results():
    with pytest.raises(InputError, match="holds no results"):
        load_design(CGD, changes={"looks": [{"estimate": 0.5, "se": 0.2}]})


def test_page_one_and_every_banner_say_so():
    document = report("final", EOLIA, changes=_sceptic({"sd": 0.1}))
    assert document.cover["banner"].startswith("EXPLORATORY")
    (mark,) = [item for item in document.summary if item.get("lead") == "Exploratory."]
    assert "interpretation.priors.sceptical.sd" in mark["text"]
    assert document.values["changes"] == ["interpretation.priors.sceptical.sd"]


def test_changed_beliefs_are_marked_beside_an_unchanged_analysis():
    (analysis, plain), (_, changed) = load_final(EOLIA), load_final(EOLIA, changes=_sceptic({"sd": 0.1}))
    assert "Exploratory." in json.dumps(interpretation.summary(analysis, changed).items())
    assert "Exploratory." not in json.dumps(interpretation.summary(analysis, plain).items())


def test_a_closed_report_stays_marked_as_closed():
    from reportgen.sections import front

    analysis, _ = load_interim(CGD, changes={"design": {"size": 60}})
    (cover,) = [item for item in front.cover(analysis).items() if item["kind"] == "cover"]
    assert cover["banner"].startswith("EXPLORATORY · CONFIDENTIAL")


def test_it_is_never_stored_as_the_trials_own(tmp_path):
    notebook = json.loads((NOTEBOOKS / "final.ipynb").read_text("utf-8"))
    parameters, load, cover = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"][:3]
    parameters["source"] = f"trial = None\nchanges = {_sceptic({'sd': 0.1})}"
    (tmp_path / "own.ipynb").write_text(json.dumps(notebook | {"cells": [parameters, load, cover]}))
    with pytest.raises(RunError, match="made with changes"):
        reportgen.write_reports(
            EOLIA, tmp_path / "out", report="final", notebook=tmp_path / "own.ipynb", formats="json"
        )
    assert not list(tmp_path.glob("out/**/results.json"))
