"""What a journal takes."""

import csv
import html
import io
import re
import zipfile
from collections import Counter
from xml.etree import ElementTree

import docx
import pikepdf
import pytest
from PIL import Image
from pypdf import PdfReader
from support import (
    MARKUP,
    PARAMS,
    cli_here,
    example,
    fenced,
    files_in,
    pdf_text,
    report,
    shipped,
    undrawn,
    word_text,
    words_of,
    write_trial,
)

from reportgen.blocks import Table
from reportgen.render.csv import table_files
from reportgen.render.document import read_document
from reportgen.render.docx import render_docx
from reportgen.render.figures import figure_files
from reportgen.render.html import render_html
from reportgen.render.pdf import render_pdf
from reportgen.render.style import Style

RELATION = "/officeDocument/2006/relationships}"


def numbers(text):
    return Counter(re.findall(r"[−<>]?\d[\d,]*(?:\.\d+)?%?", re.sub(r",(?!\d{3})", " ", text)))


def html_text(page):
    body = re.search(r"<main>.*</main>", page.decode(), re.S)[0]
    controls = r'<div class="explorer".*?</script>|<p class="search".*?</p>|<script.*?</script>'
    body = re.sub(rf"{controls}|<math.*?</math>", " ", body, flags=re.S)
    return html.unescape(re.sub(r"<[^>]*>", " ", body))


def rows_of(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))


@pytest.mark.parametrize(
    ("name", "kind"), [("colon", "final"), ("eolia", "final"), ("simulated-adam", "interim"), ("sepsis", "design")]
)
def test_the_formats_carry_the_same_numbers(name, kind):
    document = shipped(kind, name)
    on_screen = numbers(html_text(render_html(document, Style())))
    assert on_screen.total() > 100
    assert numbers(word_text(render_docx(document, Style()))) == on_screen
    # The PDF has more: page numbers, and its figures' text.
    assert not on_screen - numbers(pdf_text(render_pdf(document, Style())))
    files = table_files(document)
    for table in (item for item in document.items() if item["kind"] == "table" and item["label"]):
        written = rows_of(files[f"tables/{table['label'].replace(' ', '-')}.csv"])[1:]
        for row, cells in zip(table["rows"], written, strict=True):
            for shown, cell in zip(row["cells"], cells, strict=False):
                assert cell.lstrip("'") in (shown, shown.replace("−", "-").replace(",", ""))


def test_a_reanalysis_from_the_command_line(tmp_path):
    (tmp_path / "trial.yaml").write_text(fenced("supplement.md", "yaml")[0])
    done = cli_here("final", "trial.yaml", "--format", "html,pdf,docx", "--figures", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    files = files_in(tmp_path / "reports/re-analysis/final")
    for text in (pdf_text(files["report.pdf"]), word_text(files["report.docx"]), html_text(files["report.html"])):
        for part in ("eTable 1", "eFigure 1", "First author; Second author", "Registry 0000", "Skeptical"):
            assert part in text
    picture = Image.open(io.BytesIO(files["figures/eFigure-1.png"]))
    assert (picture.width, round(picture.info["dpi"][0])) == (3960, 600)
    (page,) = PdfReader(io.BytesIO(files["figures/eFigure-1.pdf"])).pages
    assert ("Risk ratio" in page.extract_text(), len(page.images)) == (True, 0)
    assert rows_of(files["tables/eTable-1.csv"])[0][0] == "Prior"
    # What the first run wrote stays while it is current.
    assert cli_here("final", "trial.yaml", "--format", "json", cwd=tmp_path).returncode == 0
    assert files_in(tmp_path / "reports/re-analysis/final") | {"manifest.json": b""} == files | {"manifest.json": b""}


def test_word_has_real_structure():
    document = shipped("final", "cgd")
    content = render_docx(document, Style())
    word, package = docx.Document(io.BytesIO(content)), zipfile.ZipFile(io.BytesIO(content))
    assert "1  Results" in [part.text for part in word.paragraphs if part.style.name == "Heading 1"]
    assert len(word.inline_shapes) == sum(item["kind"] == "figure" for item in document.items())
    assert any(table.cell(0, 1).text == "Source" for table in word.tables)
    names = set(package.namelist())
    parts = {name: ElementTree.fromstring(package.read(name)) for name in names if not name.endswith(".png")}
    relations = parts["word/_rels/document.xml.rels"]
    assert {f"word/{link.get('Target')}" for link in relations if link.get("TargetMode") != "External"} <= names
    used = {value for part in parts["word/document.xml"].iter() for key, value in part.items() if RELATION in key}
    assert used and used <= {link.get("Id") for link in relations}
    assert {part.get("PartName")[1:] for part in parts["[Content_Types].xml"].iterfind("{*}Override")} <= names
    body = package.read("word/document.xml").decode()
    for mark in ("<m:oMath", "SEQ Table", "SEQ Figure", "<w:tblHeader/>"):
        assert mark in body
    defined = set(re.findall(r'styleId="(\w+)"', package.read("word/styles.xml").decode()))
    assert set(re.findall(r'<w:(?:p|r|tbl)Style w:val="(\w+)"', body)) <= defined
    assert content == render_docx(report("final", PARAMS / "cgd.yaml"), Style())


def test_a_closed_report_in_word_has_its_banner():
    word = docx.Document(io.BytesIO(render_docx(shipped("interim", "neutron"), Style())))
    assert all("CONFIDENTIAL" in section.header.paragraphs[0].text for section in word.sections)


def test_the_pdf_is_archival_and_tagged():
    with pikepdf.open(io.BytesIO(render_pdf(shipped("final", "eolia"), Style()))) as pdf:
        assert (pdf.open_metadata().pdfa_status, bool(pdf.Root.MarkInfo.Marked)) == ("2A", True)
        objects = [part for part in pdf.objects if isinstance(part, pikepdf.Dictionary)]
        fonts = [part for part in objects if part.get("/Type") == "/FontDescriptor"]
        figures = [part for part in objects if part.get("/S") == "/Figure"]
        assert fonts and all("/FontFile2" in font or "/FontFile3" in font for font in fonts)
        assert sum("/Alt" in figure for figure in figures) >= 5


def test_markup_stays_text_in_word_csv_and_svg(tmp_path):
    trial, title = example("colon"), " ".join(MARKUP) + " <!--part x--> </w:t>"
    trial["trial"] |= {"title": title, "control": "=1+1", "treatment": "<script>&"}
    document = report("final", write_trial(tmp_path, trial))
    assert title in word_text(render_docx(document, Style()))
    assert rows_of(table_files(document)["tables/Table-S1.csv"])[0] == ["", "<script>&", "'=1+1"]
    drawing = ElementTree.fromstring(figure_files(document, Style())["figures/Figure-S1.svg"])
    assert "<script>&" in drawing.itertext()
    assert not [part for part in drawing.iter() if part.tag.endswith("script")]


def test_csv_keeps_numbers_and_disarms_the_rest():
    cells = ["−0.07", "-3", "1,234.5", "010", "=1+1", " +a", "@a", "-2+3", "a;=1", "＝1", "−0.1 to 0.2"]
    output = {"output_type": "display_data", "data": Table("T.", ["x"], [[cell] for cell in cells])._repr_mimebundle_()}
    document = read_document(
        {"cells": [{"cell_type": "code", "source": "x", "execution_count": 1, "outputs": [output]}]}
    )
    lines = table_files(document)["tables/Table-1.csv"].decode().splitlines()[1:]
    assert lines[:3] == ["-0.07", "-3", "1234.5"]
    assert lines[3:] == [
        f'"{cell}"' for cell in ("010", "'=1+1", "' +a", "'@a", "'-2+3", "a;=1", "'＝1", "−0.1 to 0.2")
    ]


@pytest.mark.parametrize(
    ("name", "kind"),
    [("simulated-adam", "interim"), ("cgd", "final"), ("chart-elicited", "design"), ("single-arm", "interim")],
)
def test_american_spelling_leaves_no_british_word(tmp_path, name, kind):
    trial = example(name) | {"report": {"spelling": "american"}}
    trial["trial"] |= {"title": "T", "source": "S", "control": "C", "treatment": "N"}
    for prior in trial.get("interpretation", {}).get("priors", {}).values():
        prior.pop("source", None)
    items = [item for item in report(kind, write_trial(tmp_path, trial)).items() if item["kind"] != "references"]
    text = words_of(items) + " ".join(re.findall(r">([^<>]+)</text>", "".join(item.get("svg", "") for item in items)))
    found = re.findall(
        r"\b\w{3,}(?:is(?:ed?|ing|ation)|ysed?|our(?:s|ed)?|tre[ds]?)\b|\bscep\w+|judgement", text.lower()
    )
    assert set(found) <= {"otherwise", "surprise", "pointwise", "contour", "contours", "stepwise", "piecewise"}


def test_american_spelling_leaves_a_users_words_alone(tmp_path):
    trial = example("colon") | {"report": {"spelling": "american"}}
    trial["trial"] |= {"control": "Grey centre"}
    trial["data"]["subjects"]["labels"] = {"sex": "Randomised colour"}
    trial["interpretation"]["priors"] = {"Sceptic at the centre": {"family": "sceptical", "source": "Summarised views"}}
    document = report("final", write_trial(tmp_path, trial))
    text = words_of(document.items()) + "".join(item.get("svg", "") for item in document.items())
    for kept in (
        "Favors Grey centre",
        "Randomised colour",
        "Sceptic at the centre",
        "Summarised views",
        "randomization",
    ):
        assert kept in text
    assert not re.search("Gray|Randomized color|Skeptic at|Summarized views", text)


def checklist(document):
    tables = [item for item in document.items() if item.get("key") in ("robust-table", "adaptive-table")]
    return {row["cells"][0]: row["cells"][2] for table in tables for row in table["rows"]}


def test_the_checklist_points_only_to_what_is_there(tmp_path):
    trial = example("eolia")
    del trial["interpretation"]["priors"]["sceptical"]["source"]
    unsourced = undrawn("final", write_trial(tmp_path, trial))
    bare = checklist(unsourced)
    assert bare["2"] == "Not supplied"
    assert "interpretation.priors.sceptical.source" in unsourced.notes["Checklist items that were not supplied"][0]
    assert [item for item, place in bare.items() if not place.startswith("Not supplied")] == list("134567")
    said = dict.fromkeys(("changes", "confidentiality", "similarity", "documents"), "As the charter says.")
    document = undrawn("final", write_trial(tmp_path, example("cgd"), report={"statements": said}))
    named = {item["label"]: item.get("caption") or item["text"] for item in document.items() if item.get("label")}
    full = {item: [named[label] for label in place.split(", ")] for item, place in checklist(document).items()}
    assert full["11c"] == ["Statements by the authors"]
    assert "decision after each" in full["14c"][0]
    assert "Confidentiality of interim results" in words_of(document.items())


def test_no_posterior_means_no_tick(tmp_path):
    trial = example("eolia")
    trial["looks"][0]["treatment"]["events"] = 0
    trial["interpretation"]["likelihood"] = "normal"  # the likelihood itself would give one
    places = checklist(undrawn("final", write_trial(tmp_path, trial)))
    assert all(places[item].startswith("Not supplied") for item in "34567")


def test_the_methods_name_what_was_run_and_keep_the_parts_apart():
    def paragraphs(name):
        items = list(undrawn("final", PARAMS / f"{name}.yaml").items())
        panels = [words_of([item]) for item in items if item.get("title", "").startswith("For the")]
        return *panels, words_of(item for item in items if item["kind"] == "references")

    results, interpretation, references = paragraphs("cgd")
    assert all(part in results for part in ("Cox", "alpha spending", "median-unbiased", "reportgen 0."))
    assert not re.search("prior|posterior", results)
    assert "credible interval" in interpretation
    assert "Lan KKG" in references
    assert not re.search("Cox|spending|Lan KKG", " ".join(paragraphs("eolia")))


def test_outside_evidence_is_disclosed_wherever_a_posterior_is_summed_up(tmp_path):
    outside = {"external": {"Big study": {"estimate": 0.6, "ci": [0.5, 0.72], "from_look": 1}}}
    looks = [{"estimate": 1.0, "ci": [0.7, 1.43], "final": True}]
    document = undrawn("final", write_trial(tmp_path, looks=looks, design={"alternative": 0.7}, interpretation=outside))
    (paper,) = [item["blocks"] for item in document.items() if item.get("title") == "For the Interpretation"]
    assert all("Big study" in words_of(part) for part in (document.summary, paper[:1], paper[1:]))
    assert document.values["interpretation"]["opposing"] == {"prior": "sceptical", "convinced": True}


def test_a_prior_is_stated_in_enough_detail_to_build_it_again(tmp_path):
    parts = [
        {"family": "lump", "centre": 1, "weight": 0.3},
        {"family": "normal", "centre": 0.8, "sd": 0.4, "upper": 1, "weight": 0.7},
    ]
    priors = {"priors": {"Mixed": {"family": "mixture", "components": parts}}}
    document = undrawn("final", write_trial(tmp_path, example("eolia"), interpretation=priors))
    assert "30% on [Exactly 1]; 70% on [Normal around 0.8, SD of the log 0.4, truncated above 1]" in words_of(
        document.items()
    )
