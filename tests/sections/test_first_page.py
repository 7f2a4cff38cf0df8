"""Page one fits one page, agrees with the body, and says what it lacks or leaves out."""

import io
import re
from dataclasses import replace

import pytest
from pypdf import PdfReader
from support import BASE, PARAMS, example, undrawn, words_of, write_trial

from reportgen._query import Query
from reportgen.blocks import Table, heading
from reportgen.render.document import document_of
from reportgen.render.pdf import render_pdf
from reportgen.render.style import Style
from reportgen.sections import front, interpretation, load_final, load_interim, results
from reportgen.sections._comparisons import short_names
from reportgen.sections._views import words_of as wording_of
from reportgen.sections.page_one._effects import effect_rows

WITH_LOOKS = [path.stem for path in sorted(PARAMS.glob("*.yaml")) if example(path.stem).get("looks")]
RISK = {"name": "Death", "measure": "risk_ratio", "benefit": "lower"}
RULE = {"size": 1000, "timing": [0.5, 1], "efficacy": {"rule": "spending", "function": "obrien_fleming"}}
ARMS = {"low": "The transdermal patch at the lower dose", "high": "The transdermal patch at the higher dose"}


def loaded(trial):
    is_final = trial.parent == PARAMS and example(trial.stem)["looks"][-1].get("final")
    return load_final(trial) if is_final else load_interim(trial, None)


def first_page(analysis, beliefs):
    """With stand-ins for the tables that it may point to."""
    tables = [Table("All.", ["a"], [["b"]], key=key) for key in ("comparisons-table", "signals-table")]
    page = front.cover(analysis), results.summary(analysis), interpretation.summary(analysis, beliefs)
    return document_of(*page, heading("The body"), *tables)


def pages(document, paper="letter"):
    """Letter is the shorter."""
    pdf = render_pdf(replace(document, cover=document.cover | {"paper": paper}), Style())
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


def assert_fits(document, paper="letter"):
    first, second, *_ = found = pages(document, paper)
    assert "Interpretation" in first and re.search(
        r"look \d+ (· data to \d+ \w+ \d+ )?Contents|report.{0,30} Contents", second
    )
    return found


def counts(control, treatment, n=250):
    return {"control": {"events": control, "n": n}, "treatment": {"events": treatment, "n": n}}


def many(folder, endpoints, **blocks):
    """Three arms, and the last endpoint shows harm."""

    def result(high):
        arms = {"low": {"events": 48, "n": 250}, "high": {"events": high, "n": 250}}
        return {"control": {"events": 50, "n": 250}, "treatments": arms}

    watched = RISK | {"design": {"size": 1000}}
    further = {
        f"e{at}": watched | {"name": f"Endpoint {at}, with a long name, as assessed at 24 weeks", "role": "primary"}
        for at in range(2, endpoints + 1)
    }
    look = result(45) | {"endpoints": {key: result(95 if key == f"e{endpoints}" else 45) for key in further}}
    identity = {"id": "t", "title": "A long title " * 9, "control": "Old", "treatments": ARMS}
    return write_trial(folder, BASE | {"trial": identity}, endpoint=RISK, endpoints=further, looks=[look], **blocks)


@pytest.mark.parametrize("name", WITH_LOOKS)
def test_each_example_fits_and_quotes_the_bodys_figures(name):
    analysis, beliefs = loaded(PARAMS / f"{name}.yaml")
    document = first_page(analysis, beliefs)
    assert_fits(document)
    if not analysis.has_several:
        body = words_of(results.primary_endpoint(analysis).items())
        part = next(item for item in document.summary if item.get("title") in ("Benefit and harm", "The arms compared"))
        quoted = set(re.findall(r"\d[\d,.]*\d|\d", words_of([part["blocks"][0]])))
        for row in effect_rows(analysis)[:1]:
            if wording_of(analysis.first).scale.measure.is_ratio and not row.is_harm:
                mark = row.marks[0]
                quoted |= {mark.treated, mark.control, mark.said.difference, mark.said.interval}
        assert quoted and [figure for figure in quoted if figure not in body] == []


@pytest.mark.parametrize(("endpoints", "paper"), [(6, "letter"), (7, "a4"), (30, "letter")])
def test_many_hypotheses_fit_and_harm_is_never_left_out(tmp_path, endpoints, paper):
    found = assert_fits(first_page(*loaded(many(tmp_path, endpoints, design=RULE))), paper)
    assert f"Worse than control, by an unadjusted test: “Endpoint {endpoints}," in found[0]
    assert f"{2 * endpoints - 8} of the {2 * endpoints} are not on this page" in found[0]
    page = int(re.search(r"See Table 1, on page (\d+)", found[0])[1])
    assert "Table 1." in found[page - 1] and page > 1


def test_the_fullest_example_fits_with_queries_too():
    analysis, beliefs = loaded(PARAMS / "simulated-adam.yaml")
    vars(analysis)["queries"] = tuple(Query(f"q{at}", f"Doubt {at}: " + "a long reason, " * 14) for at in range(5))
    text = assert_fits(first_page(analysis, beliefs))[0]
    assert text.index("5 queries") < text.index("Doubt 0") < text.index("where the trial stands")


@pytest.mark.parametrize(
    ("treated", "opening"),
    [
        (110, "New is worse than Old, by an unadjusted test. No boundary is crossed."),
        (60, "No boundary is crossed."),
        (20, "The efficacy boundary is crossed."),
    ],
)
def test_harm_no_effect_and_benefit_with_no_safety_data(tmp_path, treated, opening):
    document = first_page(*loaded(write_trial(tmp_path, endpoint=RISK, design=RULE, looks=[counts(60, treated)])))
    text = assert_fits(document, "a4")[0]
    assert f"where the trial stands {opening}" in text
    assert "No safety data were supplied." in text and "Not known" in text


@pytest.mark.parametrize(("benefit", "worse"), [("lower", True), ("higher", False)])
def test_worse_is_on_one_side_whichever_way_benefit_runs(tmp_path, benefit, worse):
    analysis, _ = loaded(write_trial(tmp_path, endpoint=RISK | {"benefit": benefit}, looks=[counts(50, 100)]))
    (mark,) = effect_rows(analysis)[0].marks
    assert (mark.spread[0], mark.is_worse) == (pytest.approx(20 if worse else -20), worse)


def test_every_signal_is_shown_or_named_with_the_counts_of_the_body():
    analysis, _ = loaded(PARAMS / "simulated-adam.yaml")
    part = next(item for item in results.summary(analysis).items() if item["title"] == "Safety signals")
    table, rest, *_ = part["blocks"]
    shown = {row["cells"][0]: row["cells"][1:3] for row in table["rows"]}
    found = document_of(front.cover(analysis)).values["results"]["safety"]["signals"]["found"]
    assert rest["lead"].startswith(f"{len(found) - len(shown)} of the {len(found)} ")
    for signal in found:
        if signal["name"] not in rest["text"].removesuffix(".").split("; "):
            assert [int(cell.split()[0]) for cell in shown[signal["name"]]] == list(signal["patients"].values())


def test_poor_follow_up_shows():
    assert "Follow-up is incomplete." in words_of(results.summary(loaded(PARAMS / "cgd.yaml")[0]).items())


def test_the_meetings_details_reach_only_the_reports_that_may_have_them(tmp_path, monkeypatch):
    said = "Go on, though New looks worse."
    first = counts(20, 30, 100) | {"meeting": "2024-01-10", "prepared_by": "A. Smith", "protocol": "3.1"}
    later = [first | {"decision": "continue", "recommendation": said}, counts(50, 60) | {"protocol": "4.0"}]
    before, after = (
        write_trial(tmp_path, name=f"{name}.yaml", endpoint=RISK, looks=looks)
        for name, looks in (("before", [first]), ("after", later))
    )
    then, again = (load_interim(trial, 1)[0] for trial in (before, after))
    assert then.inputs() == again.inputs()
    assert front.cover(then).items() == front.cover(again).items()
    text = words_of(undrawn("interim", after, look=2).summary)
    assert f"After look 1, on 10 January 2024: continue. “{said}”" in text
    assert "Protocol 4.0 Prepared by A. Smith" in text
    monkeypatch.setenv("REPORTGEN_ARM_A", "control")
    for kind in ("open", "coded"):
        text = words_of(undrawn(kind, after, look=2).items())
        assert "A. Smith" in text and "looks worse" not in text


def test_short_names_stay_apart():
    assert short_names(list(ARMS.values()), 22) == ["…lower dose", "…higher dose"]
    assert short_names(["Death", "Admission to hospital for any cause"], 16) == ["Death", "Admission to ho…"]
