"""The Results of a trial with several endpoints or arms."""

import json
import math
from statistics import NormalDist

import pytest
import support
from support import BASE, words_of, write_trial

from reportgen.render.document import document_of
from reportgen.sections import front, load_final, load_interim, results
from reportgen.sections._graph_figure import _lanes

SPENDING = {"size": 400, "timing": [0.5, 1], "efficacy": {"rule": "spending", "function": "obrien_fleming"}}
STROKE = {"name": "Stroke", "measure": "hazard_ratio", "benefit": "lower"}
CELLS = ("summary", "all_comparisons", "testing_procedure", "primary_endpoint", "boundaries", "conditional_power")


@pytest.fixture(autouse=True)
def blank_figures(monkeypatch):
    monkeypatch.setattr(support.plot, "Canvas", support._BlankCanvas)


def at(z, size):
    """A hazard ratio with this z."""
    return {"estimate": math.exp(-z * 2 / math.sqrt(size)), "size": size}


def reported(folder, cells=CELLS, load=load_interim, **blocks):
    analysis, _ = load(write_trial(folder, **blocks))
    return document_of(front.cover(analysis), *(getattr(results, cell)(analysis) for cell in cells))


def text_of(document):
    return words_of(json.loads(json.dumps(list(document.items()))))


def rows(document, key):
    return [row["cells"] for item in document.items() if item.get("key") == key for row in item["rows"]]


def in_sequence(*hypotheses):
    return SPENDING | {"multiplicity": {"procedure": "fixed_sequence", "hypotheses": hypotheses}}


def test_a_hypothesis_that_holds_no_alpha_is_not_claimed(tmp_path):
    document = reported(
        tmp_path,
        endpoints={"stroke": STROKE | {"role": "primary", "design": {"size": 400}}},
        design=in_sequence("primary", "stroke"),
        looks=[at(1, 200) | {"endpoints": {"stroke": at(5, 200)}}],
    )
    text, stroke = text_of(document), document.values["results"]["comparisons"]["stroke"]["treatment"]
    assert "cannot be claimed: it holds no alpha, which could come only from rejecting “Death”" in text
    assert "boundary is crossed. With" not in text
    assert "Benefit shown" not in text
    assert rows(document, "conditional-power-table")
    assert (stroke["z"], stroke["crossed"]) == (pytest.approx(5), None)
    assert (stroke["multiplicity"]["rejected"], stroke["multiplicity"]["alpha"]) == (False, 0)
    assert document.values["results"]["z"] == pytest.approx(1)


@pytest.mark.parametrize("role", ["primary", "secondary"])
def test_a_comparison_outside_the_procedure_is_nominal(tmp_path, role):
    document = reported(
        tmp_path,
        endpoints={"stroke": STROKE | {"role": role, "design": {"size": 400}}, "other": STROKE | {"name": "Other"}},
        design=in_sequence("primary", "other"),
        looks=[at(1, 200) | {"endpoints": {"stroke": at(5, 200)}}],
    )
    standing = {row[0]: row[-1] for row in rows(document, "comparisons-table")}
    assert standing[f"Stroke ({role})"] == "Nominal only"
    assert standing["Other (secondary)"] == "Not analysed yet"
    assert "the charter does not test it" in text_of(document)
    assert "efficacy boundary" not in text_of(document).lower()
    assert "Efficacy" not in [row[-1] for row in rows(document, "boundaries-table")]


def test_an_earlier_look_counts_when_alpha_arrives(tmp_path):
    jumps = dict.fromkeys(("result-jumped", "result-jumped/stroke"), "Both looks were checked.")
    document = reported(
        tmp_path,
        endpoints={"stroke": STROKE | {"role": "primary", "design": {"size": 400}}},
        design=in_sequence("stroke", "primary"),
        looks=[
            at(3.5, 200) | {"endpoints": {"stroke": at(1, 200)}},
            at(1, 300) | {"endpoints": {"stroke": at(4, 300)}, "answered": jumps},
        ],
    )
    assert "“Death” passes its test at look 2 on its data of look 1" in words_of(document.summary)
    assert rows(document, "comparisons-table")[0][-1] == "Benefit shown on the data of look 1"
    spent = 2 - 2 * NormalDist().cdf(NormalDist().inv_cdf(1 - 0.0125) / math.sqrt(0.5))
    assert rows(document, "procedure-table")[1][2:5] == ["1", "3.500", f"{NormalDist().inv_cdf(1 - spent):.3f}"]
    # Both are shown, so neither has anything left to predict.
    assert rows(document, "conditional-power-table") == []


@pytest.mark.parametrize(("z", "met"), [(2, False), (4, True)])
def test_the_guideline_for_stopping(tmp_path, z, met):
    document = reported(
        tmp_path,
        endpoints={"stroke": STROKE | {"role": "component", "design": {"size": 400}}},
        design=SPENDING | {"stop_needs": ["primary", "stroke"]},
        looks=[at(4, 200) | {"endpoints": {"stroke": at(z, 200)}}],
    )
    assert document.values["results"]["guideline_met"] is met
    assert ("and “Stroke” is not." in text_of(document)) is not met
    table = next(item for item in document.items() if item.get("key") == "comparisons-table")
    assert [row["style"] for row in table["rows"]] == ["", "indented"]


@pytest.mark.parametrize(("benefit", "worse"), [("lower", False), ("higher", True)])
def test_harm_on_a_further_endpoint_reaches_the_summary(tmp_path, benefit, worse):
    document = reported(
        tmp_path,
        ["summary"],
        endpoints={"stroke": STROKE | {"benefit": benefit}},
        looks=[at(1, 200) | {"endpoints": {"stroke": at(3, 200)}}],
    )
    assert ("Worse than control, by an unadjusted test" in text_of(document)) is worse


def test_with_no_procedure_each_primary_has_its_own_final_test(tmp_path):
    document = reported(
        tmp_path,
        ["all_comparisons"],
        load_final,
        endpoints={"stroke": STROKE | {"role": "primary"}},
        looks=[at(1.95, 400) | {"final": True, "endpoints": {"stroke": at(1.97, 400)}}],
    )
    assert [row[-1] for row in rows(document, "comparisons-table")] == ["Benefit not shown", "Benefit shown"]
    assert "No procedure was given" in text_of(document)


def test_a_dropped_arm(tmp_path):
    document = reported(
        tmp_path,
        [*CELLS, "monitoring_history", "since_last_look"],
        trial=BASE | {"trial": {"id": "t", "control": "Old", "treatments": {"low": "Low", "high": "High"}}},
        design=SPENDING,
        looks=[
            {"treatments": {"low": at(0, 200), "high": at(1, 200)}, "dropped": ["low"]},
            {"treatments": {"high": at(2, 300)}},
        ],
    )
    assert rows(document, "history-table")[0][-1] == "Drop Low"
    assert "Dropped after look 1: Low." in text_of(document)
    assert rows(document, "comparisons-table")[1][-1].endswith("(as at look 1; arm dropped)")
    assert "Low and High, each against Old" in text_of(document)
    found = document.values["results"]["comparisons"]["primary"]
    assert [(each["look"], each["z"]) for each in found.values()] == [(1, 0), (2, pytest.approx(2))]


def test_every_comparison_has_the_keys_of_the_first(tmp_path):
    values = reported(
        tmp_path,
        ["all_comparisons", "primary_endpoint", "adjusted_inference", "boundaries"],
        load_final,
        endpoints={"stroke": STROKE},
        design=in_sequence("primary", "stroke"),
        looks=[at(3, 400) | {"final": True, "endpoints": {"stroke": at(1, 100)}}],
    ).values["results"]
    first, second = (values["comparisons"][key]["treatment"] for key in ("primary", "stroke"))
    assert first.keys() == second.keys() >= values.keys() - {"comparisons", "guideline_met", "accrual"}
    assert second["multiplicity"]["adjusted_p"] == pytest.approx(NormalDist().cdf(-1), abs=1e-6)


def test_arrows_that_overlap_take_different_lanes():
    assert _lanes(dict.fromkeys([(0, 1), (0, 3), (1, 3), (4, 6), (3, 0)], 0.5)) == {
        (1, 3): 1,
        (4, 6): 1,
        (0, 3): 2,
        (3, 0): 1,
    }
