import base64
import html
import io
import re

import pytest
import typst
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from pypdf import PdfReader
from support import MARKUP, PARAMS, example, executed, pdf_text, report, shipped, write_trial

from reportgen import RunError
from reportgen._assets import FONTS, NOTEBOOKS
from reportgen.blocks import Table
from reportgen.render import _fonts
from reportgen.render.document import read_document
from reportgen.render.html import render_html
from reportgen.render.pdf import render_pdf
from reportgen.render.style import Style


def notebook_of(*cells):
    return {"cells": list(cells), "metadata": {}}


def mostly_empty(pdf):
    """The numbers of the pages whose text ends in their top half, other than those before a new part."""
    parts = {pdf.get_destination_page_number(entry) for entry in pdf.outline if not isinstance(entry, list)}

    def lowest(page):
        heights = []
        page.extract_text(visitor_text=lambda text, matrix, *_: text.strip() and heights.append(matrix[5]))
        return min(height for height in heights if height > 55) / page.mediabox.height  # above the running foot

    return [number for number, page in enumerate(pdf.pages[:-1], 1) if number not in parts and lowest(page) > 0.5]


def code(data):
    output = {"output_type": "display_data", "data": data}
    return {"cell_type": "code", "source": "x", "execution_count": 1, "metadata": {}, "outputs": [output]}


def test_markup_stays_text_in_titles_arms_and_figures(tmp_path):
    trial, title = example("cgd"), " ".join(MARKUP)
    trial["trial"] |= {"title": title, "control": "_a $x$ <script>", "treatment": "#panic() {{7*7}}", "source": title}
    document = report("interim", write_trial(tmp_path, trial))
    page, printed = render_html(document, Style()).decode(), pdf_text(render_pdf(document, Style()))
    assert title in html.unescape(page)
    assert page.count("<script>") == render_html(shipped("interim", "cgd"), Style()).decode().count("<script>")
    for text in MARKUP:
        assert text in printed
    curves = next(item for item in document.items() if item.get("key") == "kaplan-meier")
    assert html.unescape(curves["svg"]).count(">_a $x$ <script><") == 2


def test_html_loads_nothing_and_shows_no_code():
    page = render_html(shipped("final", "cgd"), Style()).decode()
    targets = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert targets and all(target.startswith(("data:", "#")) for target in targets)
    assert "@import" not in page
    assert "interpretation.summary(" in (NOTEBOOKS / "final.ipynb").read_text("utf-8")
    assert "interpretation.summary" not in page


@pytest.mark.parametrize(("paper", "width"), [("a4", 595), ("letter", 612)])
def test_every_page_has_its_running_heads(tmp_path, paper, width):
    document = report("interim", write_trial(tmp_path, example("cgd"), report={"paper": paper}))
    pdf = PdfReader(io.BytesIO(render_pdf(document, Style())))
    texts = [page.extract_text() for page in pdf.pages]
    for number, text in enumerate(texts, 1):
        for part in (
            "CONFIDENTIAL",
            "Interferon gamma in",
            "Closed report, look 2",
            "15 July 1989",
            f"Page {number} of {len(texts)}",
        ):
            assert part in text
    assert round(pdf.pages[0].mediabox.width) == width
    assert "Interpretation: who is convinced" in texts[0]
    assert "Contents" in texts[1]
    assert mostly_empty(pdf) == []
    assert next(entry.title for entry in pdf.outline if not isinstance(entry, list)).endswith("Results")


def test_a_long_table_breaks_and_repeats_its_heading():
    table = Table("Long.", ["Heading", "Value"], [[f"row{number}x", number] for number in range(200)])
    pages = PdfReader(
        io.BytesIO(render_pdf(read_document(notebook_of(code(table._repr_mimebundle_()))), Style()))
    ).pages
    assert len(pages) >= 4
    assert all("Heading" in page.extract_text() for page in pages)
    assert sum(len(re.findall(r"row\d+x", page.extract_text())) for page in pages) == 200


def test_greek_and_cyrillic_are_shown(tmp_path):
    trial = example("eolia")
    trial["trial"]["title"] = "Δοκιμή Испытание"
    assert "Δοκιμή Испытание" in pdf_text(render_pdf(report("final", write_trial(tmp_path, trial)), Style()))


def write_font(path, characters):
    """A font that shows each of these characters as a triangle."""
    pen, glyphs = TTGlyphPen(None), {ord(character): f"uni{ord(character):X}" for character in characters}
    pen.moveTo((0, 0))
    pen.lineTo((500, 800))
    pen.lineTo((1000, 0))
    pen.closePath()
    font, names = FontBuilder(1000), [".notdef", *glyphs.values()]
    font.setupGlyphOrder(names)
    font.setupCharacterMap(glyphs)
    font.setupGlyf(dict.fromkeys(names, pen.glyph()))
    font.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Triangles", "styleName": "Regular", "psName": "Triangles"})
    font.setupOS2(fsType=0)
    font.setupPost()
    font.save(path)


def test_chinese_is_named_until_the_machine_has_a_font_for_it(tmp_path, monkeypatch):
    def font_set(system, files=()):
        return typst.Fonts(include_system_fonts=False, font_paths=[FONTS, tmp_path] if system else [FONTS])

    monkeypatch.setattr(_fonts, "font_set", font_set)
    trial = example("eolia")
    trial["trial"]["title"] = "临床试验"
    document = report("final", write_trial(tmp_path, trial))
    with pytest.raises(RunError, match=r"no font on this machine has '临' \(U\+4E34"):
        render_pdf(document, Style())
    write_font(tmp_path / "installed.ttf", "临床试验")
    assert "临床试验" in pdf_text(render_pdf(document, Style()))


def test_a_character_that_no_font_has_is_named_even_in_a_figure():
    svg = '<svg xmlns="http://www.w3.org/2000/svg" width="99" height="20"><text y="12">\U0003fffd</text></svg>'
    with pytest.raises(RunError, match=r"U\+3FFFD"):
        render_pdf(read_document(notebook_of(code({"image/svg+xml": svg}))), Style())


def test_a_users_markdown_and_html_cannot_load_or_run_anything():
    source = "![far](https://example.org/a.png) <script>alert(1)</script> [x](javascript:alert(1))\n\n```\nunclosed"
    markdown = {"cell_type": "markdown", "source": source, "metadata": {}}
    output = code({"text/html": '<p onclick="x()">kept</p><img src="https://example.org/b.png"><script>x()</script>'})
    page = render_html(read_document(notebook_of(markdown, markdown, output)), Style()).decode()
    assert "kept" in page
    assert not re.search("example.org|<script|javascript:|onclick", page)


def test_an_unfinished_notebook_is_not_rendered():
    notebook = executed("design", PARAMS / "chart.yaml")
    notebook["cells"][-1]["execution_count"] = None
    with pytest.raises(RunError, match="has not been run"):
        read_document(notebook)


def test_drawing_leaves_matplotlib_alone_and_ignores_its_settings():
    import matplotlib

    plain = render_html(shipped("design", "chart"), Style())
    with matplotlib.rc_context({"lines.linewidth": 9, "axes.grid": True}):
        assert render_html(report("design", PARAMS / "chart.yaml"), Style()) == plain
        assert matplotlib.rcParams["lines.linewidth"] == 9
    assert b"<svg" in base64.b64decode(re.search(rb"svg\+xml;base64,([^\"]+)", plain)[1])
