"""A user's Markdown and outputs, rendered without a kernel."""

import base64
import io
import re
import zipfile

import pandas as pd
import pytest
from PIL import Image
from support import pdf_text, word_text

from reportgen.render.csv import table_files
from reportgen.render.document import read_document
from reportgen.render.docx import render_docx
from reportgen.render.html import render_html
from reportgen.render.notes import about_cells, notes_file
from reportgen.render.pdf import render_pdf
from reportgen.render.style import Style

WIDGET = "application/vnd.jupyter.widget-view+json"


def markdown(source, **attachments):
    return {"cell_type": "markdown", "source": source, "metadata": {}, "attachments": attachments}


def code(*outputs, **metadata):
    outputs = [each if "output_type" in each else {"output_type": "display_data", "data": each} for each in outputs]
    return {"cell_type": "code", "source": "mine()", "execution_count": 1, "metadata": metadata, "outputs": outputs}


def stream(name, text):
    return {"output_type": "stream", "name": name, "text": text}


def read(*cells, **metadata):
    return read_document({"cells": list(cells), "metadata": metadata})


def body(document):
    return render_html(document, Style()).decode().partition("<main>")[2]


def picture(colour):
    file = io.BytesIO()
    Image.new("RGB", (8, 8), colour).save(file, "png")
    return {"image/png": base64.b64encode(file.getvalue()).decode()}


def test_a_frame_is_numbered_captioned_and_saved_like_our_tables():
    frame = pd.DataFrame(
        [[1, 2, "x"], [40, 4, "y"]],
        index=pd.MultiIndex.from_tuples([("UK", "S1"), ("UK", "S2")], names=["Country", "Site"]),
        columns=pd.MultiIndex.from_tuples([("Deaths", "Drug"), ("Deaths", "Placebo"), ("Audit", "Grade")]),
    )
    shown = {"text/html": frame.to_html()}
    document = read(markdown("## By site"), code(shown), code(shown, caption="Mine."))
    files = table_files(document)
    assert files["legends.txt"] == b"Table 1. By site.\n\nTable 2. Mine.\n\n"
    assert files["tables/Table-1.csv"].decode("utf-8-sig").splitlines() == [
        '"Country","Site","Deaths: Drug","Deaths: Placebo","Audit: Grade"',
        '"UK","S1",1,2,"x"',
        '"UK","S2",40,4,"y"',
    ]
    assert document.notes == {}


def test_a_footnote_mark_is_raised_and_a_spanning_cell_is_printed_once():
    table = """<table><thead><tr><td colspan=3>Events</td></tr><tr><th></th><th>A</th><th>B</th></tr></thead>
    <tbody><tr><th colspan=3>Blood</th></tr><tr><th>Bleeding</th><td>7<span class="gt_footnote_marks">2</span></td>
    <td>3<sup>Q</sup><style>b {}</style></td></tr>
    </tbody><tfoot><tr><td colspan=3>Two were fatal.</td></tr></tfoot></table>
    <table><caption>Title</caption><tr><td colspan=2>Headless</td></tr><tr><td>1</td><td>2</td></tr></table>"""
    document = read(code({"text/html": table}))
    for text in (body(document), pdf_text(render_pdf(document, Style())), word_text(render_docx(document, Style()))):
        assert [text.count(part) for part in ("Events", "Blood", "fatal", "Headless", "7²", "3^(Q)")] == [1] * 6
        assert "b {}" not in text and text.index("Title") < text.index("Headless")


def test_a_stylers_marks_are_bold_in_their_own_cells():
    styled = pd.DataFrame({"A": [4, 13], "B": [31, 12]}).style.map(lambda value: "color:red" if value > 20 else "")
    document = read(code({"text/html": styled.set_caption("Rates").to_html()}))
    assert re.findall("<b>(.*?)</b>", body(document)) == ["Table 1.", "31"]
    word = zipfile.ZipFile(io.BytesIO(render_docx(document, Style()))).read("word/document.xml").decode()
    assert re.findall(r'"Strong"/></w:rPr><w:t [^>]*>(\d+)<', word.partition("<w:tbl>")[2]) == ["31"]


def test_each_picture_stays_where_it_was_written():
    source = "Placebo:\n![p](attachment:a b.png)\nDrug: <img src='attachment:d.png'> and ![p](attachment:a%20b.png)"
    red, blue = picture("red"), picture("blue")
    document = read(markdown(source, **{"a b.png": red, "d.png": blue}))
    order = re.findall(r"Placebo|Drug|(?<=base64,)[^\"]+", body(document))
    assert order == ["Placebo", red["image/png"], "Drug", blue["image/png"], red["image/png"]]
    assert document.notes == {}


@pytest.mark.parametrize(
    "source",
    [
        "$$\nz = a\n- b % less\n\n+ c\n$$",
        "> $$z = a\n> - b\n> + c$$",
        "\\begin{align}\nz &= a\n- b\n+ c\n\\end{align}",
        "<b>So</b> \\\\[z = a\n- b + c\\\\]",
    ],
)
def test_a_formula_over_several_lines_keeps_its_signs(source):
    page = body(read(markdown(source)))
    assert re.findall("<m[io][^>]*>(.)</m[io]>", page) == list("z=a−b+c")
    assert "<li>" not in page


def test_simple_tags_are_read_and_code_is_left_alone():
    document = read(markdown("50 × 10<sup>9</sup>/L <!-- ask --> if $a<b$, `<i>$$`\n\n```\n$$\n- b\n$$\n```"))
    page = body(document)
    assert "10<sup>9</sup>/L" in page and "ask" not in page and "<mo>&lt;</mo>" in page
    assert "<code>&lt;i&gt;$$</code>" in page and "$$\n- b\n$$" in page
    assert document.notes == {}


@pytest.mark.parametrize(
    ("cell", "said"),
    [
        (code({"application/vnd.plotly.v1+json": {}}), "type application/vnd.plotly.v1+json cannot be shown"),
        (code({"text/html": "<div></div><script>draw(731)</script>"}), "interactive HTML cannot be shown"),
        (code({WIDGET: {"model_id": "a"}, "text/plain": "IntSlider(731)"}), "a widget cannot be shown"),
        (code({"image/png": "AAAA"}), "image/png cannot be shown"),
        (code({"text/plain": "<Fit at 0x7f731>"}), "no printed form"),
        (code(stream("stderr", "/a/b.py:3: ConvergenceWarning: 731"), tags=["hide"]), "ConvergenceWarning"),
        (code(stream("stdout", str(pd.DataFrame({"a": range(61)})))), "rows or columns were cut"),
        (markdown("![a](a.png)"), "a picture is left out"),
        ({"cell_type": "raw", "source": "731", "metadata": {}}, "a raw cell"),
    ],
)
def test_nothing_vanishes_in_silence_and_no_note_quotes_a_result(cell, said):
    document = read(markdown("Text"), code(tags=["injected-parameters"]), cell)
    (note,) = document.notes["Your own cells"]
    assert note.startswith("Cell 2") and said in note and "731" not in note
    assert about_cells(notes_file(document)) == "notes.txt has 1 line about the notebook's cells"


def test_a_figure_stands_alone_and_an_output_widget_gives_what_it_holds():
    state = {"state": {"a": {"state": {"outputs": [stream("stdout", "29 deaths")]}}}}
    document = read(
        code({"text/plain": "<Axes: >"}, picture("red"), {WIDGET: {"model_id": "a"}, "text/plain": "Output()"}),
        widgets={"application/vnd.jupyter.widget-state+json": state},
    )
    assert [item.get("text", item["kind"]) for item in document.items()] == ["figure", "29 deaths"]
    assert document.notes == {}
