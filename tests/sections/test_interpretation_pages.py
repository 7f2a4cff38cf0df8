"""The Interpretation as it is read: its length, its one standard of being convinced, and its box on page one."""

import io
import json
import math
import re

import pytest
from pypdf import PdfReader
from scipy.stats import norm
from support import BASE, NOTEBOOKS, PARAMS, report, text_of, undrawn, words_of, write_trial

from reportgen.render.pdf import render_pdf
from reportgen.render.style import Style

GREEN = "#62bfa2"
DESIGN = {"alternative": 0.7, "size": 400}
TWELVE = {
    f"centre_{number}": {"family": "normal", "centre": 0.6 + 0.05 * number, "size": 60, "source": "Simulated opinion"}
    for number in range(12)
}


def trial_with(folder, estimate, design=DESIGN, **interpretation):
    looks = [{"estimate": estimate, "size": 200}]
    return write_trial(folder, design=design, looks=looks, interpretation=interpretation)


def cut_down(folder, kind, part):
    """The shipped notebook with only its box, or only its Interpretation's body, so that nothing else is drawn."""
    notebook = json.loads((NOTEBOOKS / f"{kind}.ipynb").read_text("utf-8"))
    kept, inside = notebook["cells"][:2], False
    for cell in notebook["cells"][2:]:
        source = "".join(cell["source"])
        inside = source.startswith("# Interpretation") if source.startswith("# ") else inside
        if inside if part == "body" else source.startswith("interpretation.summary"):
            kept.append(cell)
    (folder / f"{part}.ipynb").write_text(json.dumps(notebook | {"cells": kept}))
    return str(folder / part)


def length_in_pages(document):
    """From the heading, or the box's title, to the last line above the foot of the last page."""
    pages, lines = PdfReader(io.BytesIO(render_pdf(document, Style()))).pages, []
    for number, page in enumerate(pages):

        def note(text, outer, inner, *_, number=number, height=float(page.mediabox.height)):
            depth = 1 - (inner[5] * outer[3] + outer[5]) / height
            if text.strip() and 0.07 < depth < 0.93:
                lines.append((number + depth, text.strip()))

        page.extract_text(visitor_text=note)
    start = max(at for at, text in lines if re.search(r"Interpretation(: who.*)?$", text))
    return max(at for at, _ in lines) - start


def box_of(folder, trial, kind="interim"):
    document = undrawn(cut_down(folder, kind, "box"), trial)
    bars = next((item for item in document.items() if item["kind"] == "bars"), None)
    rows = {row["label"]: dict(zip(bars["names"], row["cells"], strict=True)) for row in bars["rows"]} if bars else {}
    return words_of(document.items()), rows, bars


@pytest.mark.parametrize(
    ("kind", "name"),
    [("interim", name) for name in ("cgd", "sepsis", "single-arm", "lagged", "toxoplasmosis")]
    + [("final", name) for name in ("misonidazole", "cgd")],
)
def test_the_examples_take_three_pages_at_most(tmp_path, kind, name):
    assert 0.2 < length_in_pages(report(cut_down(tmp_path, kind, "body"), PARAMS / f"{name}.yaml")) < 2.8


@pytest.mark.parametrize("estimate", [4.9, 1.0, 0.5])
def test_twelve_priors_fit_and_each_chance_is_the_same_wherever_it_is_quoted(tmp_path, estimate):
    trial = trial_with(tmp_path, estimate, priors=TWELVE, equivalence=[0.8, 1])
    body = report(cut_down(tmp_path, "interim", "body"), trial)
    assert length_in_pages(body) < 2.8
    assert length_in_pages(undrawn(cut_down(tmp_path, "interim", "box"), trial)) < 0.25

    table = next(item for item in body.items() if item.get("key") == "beliefs-table")
    headings = [column["label"] for column in table["columns"]][2:]
    in_body = {row["cells"][0]: dict(zip(headings, row["cells"][2:], strict=True)) for row in table["rows"]}
    assert in_body == box_of(tmp_path, trial)[1]
    # A prior worth 60 events and data worth 200, on the log scale.
    mean = (60 * math.log(0.6) + 200 * math.log(estimate)) / 260
    printed = float(in_body["Centre 0"]["Inferior"].strip("<>%"))
    assert printed == pytest.approx(100 * norm.cdf(mean * math.sqrt(260) / 2), abs=0.5)


def test_a_flat_prior_alone_takes_half_a_page(tmp_path):
    trial = trial_with(tmp_path, 0.6, priors={"reference": {"family": "reference"}})
    body = report(cut_down(tmp_path, "interim", "body"), trial)
    assert length_in_pages(body) < 0.5
    assert not {"figure", "table"} & {item["kind"] for item in body.items()}


def test_a_chance_just_short_of_the_bar_does_not_print_as_the_bar(tmp_path):
    estimate = math.exp(-norm.ppf(0.9748) * 2 / math.sqrt(200))
    text, rows, _ = box_of(tmp_path, trial_with(tmp_path, estimate))
    assert (rows["Reference"]["Benefit"], rows["Reference"]["Convinced"]) == ("97.48%", "No")
    assert "needs a chance of 97.5%" in text


def test_harm_reads_as_harm(tmp_path):
    trial = trial_with(tmp_path, 4.9, equivalence=[0.8, 1])
    text, rows, _ = box_of(tmp_path, trial)
    assert {(row["Any harm"], row["Convinced"]) for row in rows.values()} == {(">99.9%", "Of harm")}
    body = undrawn(cut_down(tmp_path, "interim", "body"), trial)
    findings = [item["text"] for item in body.items() if item["kind"] == "finding"]
    assert findings[0].startswith("Every prior is convinced of harm")
    assert "The data conflict with" in findings[1]
    assert "benefit" not in text + " ".join(findings)


def test_non_inferiority_is_not_green(tmp_path):
    _, rows, bars = box_of(tmp_path, trial_with(tmp_path, 0.9, {"null_value": 1.3, "alternative": 1, "size": 600}))
    assert rows["Reference"]["Convinced"] == "Of non-inferiority"
    assert GREEN not in bars["colours"]
    assert GREEN in box_of(tmp_path, trial_with(tmp_path, 0.9))[2]["colours"]


def test_a_design_says_who_leans_and_never_what_is_ethical(tmp_path):
    worried = {"family": "normal", "centre": 1.2, "sd": math.log(1.2) / norm.ppf(0.92)}
    priors = {"worried": worried, "sceptical": {"family": "sceptical"}}
    trial = write_trial(tmp_path, BASE, design=DESIGN, interpretation={"priors": priors})
    text, rows, _ = box_of(tmp_path, trial, "design")
    assert "“Worried” leans most, at 92.0% for harm" in text
    assert all(row["Success"].endswith("%") for row in rows.values())
    assert "ethic" not in text + words_of(undrawn(cut_down(tmp_path, "design", "body"), trial).items())


@pytest.mark.parametrize("doses", [2, 7])
def test_outside_evidence_is_said_to_enter_the_first_comparison_alone(tmp_path, doses):
    arms = {f"dose_{number}": f"Dose {number}" for number in range(1, doses + 1)}
    trial = write_trial(
        tmp_path,
        trial={"format": 1, "trial": {"id": "t", "title": "Like doses", "control": "Placebo", "treatments": arms}},
        endpoint={"name": "Death", "measure": "risk_ratio", "benefit": "lower"},
        looks=[{"control": {"events": 50, "n": 300}, "treatments": {arm: {"events": 42, "n": 300} for arm in arms}}],
        interpretation={"external": {"other": {"estimate": 0.6, "se": 0.12, "source": "Invented", "from_look": 1}}},
    )
    box = words_of(undrawn(cut_down(tmp_path, "interim", "box"), trial).items())
    assert "Outside evidence enters the chances for “Death: Dose 1” alone." in box
    claims = re.findall(r"enters every posterior.*", text_of(undrawn("interim", trial)))
    assert len(claims) == 2
    assert all("for “Death: Dose 1” (and for no other comparison)" in claim for claim in claims)


def test_no_size_is_given_for_an_endpoint_that_spends_by_another(tmp_path):
    response = {"control": {"events": 100, "n": 280}, "treatment": {"events": 120, "n": 280}}
    trial = write_trial(
        tmp_path,
        endpoints={"response": {"name": "Response", "measure": "risk_ratio", "benefit": "higher"}},
        design={
            "size": 300,
            "timing": [0.25, 0.5, 1],
            "efficacy": {"rule": "spending", "function": "obrien_fleming"},
            "multiplicity": {"procedure": "holm", "hypotheses": ["primary", "response"]},
        },
        looks=[{"estimate": 0.8, "size": 75, "endpoints": {"response": response}}],
    )
    text = text_of(undrawn("interim", trial))
    assert set(re.findall(r"the trial runs to ([\d,]+ \w+)", text)) == {"300 events"}
    assert "2,240" not in text  # the 560 patients so far, over the primary's quarter
