"""What goes where on the page: floats, long and wide tables, and maths."""

import io
import re
import zipfile
from itertools import pairwise

import pytest
from pypdf import PdfReader
from support import pdf_text, word_text

from reportgen import RunError
from reportgen.blocks import Figure, Finding, Note, Row, Table, heading, plot
from reportgen.blocks._page import Heading
from reportgen.render import _pandoc
from reportgen.render.document import document_of, read_document
from reportgen.render.docx import render_docx
from reportgen.render.html import render_html
from reportgen.render.pdf import render_pdf
from reportgen.render.style import Style

SYMBOLS = """
alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi varpi rho varrho sigma
varsigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega pm mp times
div cdot ast star circ bullet cap cup Cap Cup sqcap sqcup uplus vee wedge setminus oplus ominus otimes oslash odot
circleddash circledast circledcirc boxplus boxtimes dagger ddagger diamond bigcap bigcup bigodot bigotimes bigoplus
bigvee bigwedge bigsqcup sum prod coprod int iint oint le ge ne leq geq leqslant geqslant ll gg equiv sim simeq approx
cong asymp doteq propto prec succ preceq succeq lesssim gtrsim subset supset subseteq supseteq subsetneq in ni notin
perp mid nmid parallel models vdash triangleq coloneqq to gets mapsto leftarrow rightarrow leftrightarrow Leftarrow
Rightarrow Leftrightarrow longrightarrow uparrow downarrow nearrow searrow hookrightarrow rightsquigarrow
rightleftharpoons implies iff infty partial nabla forall exists nexists neg emptyset varnothing aleph hbar ell Re Im
wp top bot angle triangle square checkmark prime therefore because ldots cdots vdots ddots langle rangle lceil rceil
lfloor rfloor lVert rVert backslash Pr log ln exp min max arg argmax argmin det sup inf lim limsup sin tanh bmod quad
degree S P
"""
ACCENTS = """
hat widehat bar widebar overline underline tilde widetilde vec dot ddot check mathbb mathbf mathcal mathfrak mathrm
mathit mathsf boldsymbol text textbf emph operatorname sqrt overbrace underbrace boxed pmod xrightarrow
"""
MATRICES = ("matrix", "pmatrix", "bmatrix", "vmatrix", "Vmatrix", "cases", "aligned")


def markdown(source):
    return read_document({"cells": [{"cell_type": "markdown", "source": source, "metadata": {}}]})


def shown(html):
    outputs = [{"output_type": "display_data", "data": {"text/html": html}}]
    return read_document({"cells": [{"cell_type": "code", "source": "x", "execution_count": 1, "outputs": outputs}]})


def pages_of(document):
    return PdfReader(io.BytesIO(render_pdf(document, Style()))).pages


def figure(name, height):
    size = f'width="475pt" height="{height}pt" viewBox="0 0 475 {height}"'
    return Figure(name, name, f'<svg xmlns="http://www.w3.org/2000/svg" {size}/>', key=name)


def paragraphs(name, count):
    return [Note(f"{name}{number}.") for number in range(count)]


def page_with(texts, word):
    (number,) = (number for number, text in enumerate(texts) if word in text)
    return number


def test_a_figure_that_does_not_fit_lets_the_text_fill_the_page_and_stays_in_its_part():
    blocks = [heading("Results", "results"), figure("Fitting", 100), *paragraphs("before", 12), figure("Tall", 450)]
    blocks += [*paragraphs("after", 6), heading("Views", "interpretation"), Finding("Believed.")]
    texts = [page.extract_text() for page in pages_of(document_of(*blocks))]
    first = page_with(texts, "before0.")
    assert [page_with(texts, word) - first for word in ("Fitting", "after5.", "Tall", "Believed.")] == [0, 0, 1, 2]
    assert texts[first].rindex("Results") < texts[first].index("Fitting") < texts[first].index("before0.")


def test_a_figure_does_not_wait_behind_the_finding_of_the_next():
    blocks = [heading("Results", "results"), *paragraphs("before", 20), figure("One", 400)]
    blocks += [Heading(2, "Next"), Finding("About two."), figure("Two", 100)]
    text = pdf_text(render_pdf(document_of(*blocks), Style()))
    assert text.index("One") < text.index("About two.") < text.index("Two")


def test_a_long_tables_key_comes_first_and_no_group_heading_ends_a_page():
    rows = [row for group in range(70) for row in (Row([f"Group{group}"], "heading"), [f"row{group}", 1])]
    document = document_of(Table("Long.", ["Term", "Count"], rows, notes=["The key."]))
    texts = [page.extract_text() for page in pages_of(document)]
    assert all(re.findall(r"Group|row", text)[-1] == "row" for text in texts)
    for text in (texts[0], word_text(render_docx(document, Style())), render_html(document, Style()).decode()):
        assert text.count("The key.") == 1
        assert text.index("The key.") < text.index("Group0")


def wide_tables():
    names = [f"Measure{column}" for column in range(18)]
    rows = [[f"Row{row}", *(f"{row}{column:02}000.125" for column in range(18))] for row in (1, 2)]
    lines = [["Name", *names], ["-"] * 19, *rows]
    html = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in line)}</tr>" for line in rows)
    head = f"<tr><th rowspan=2>Name</th><th colspan=18>All</th></tr><tr><th>{'</th><th>'.join(names)}</th></tr>"
    return [
        document_of(Table("Wide.", ["Name", *names], rows, spans=[("", 1), ("First", 6), ("Rest", 12)])),
        markdown("\n".join("|" + "|".join(line) + "|" for line in lines)),
        shown(f"<table><thead>{head}</thead><tbody>{html}</tbody></table>"),
    ], rows


@pytest.mark.parametrize("kind", range(3), ids=["block", "markdown", "data frame"])
def test_a_wide_table_is_split_with_its_first_column_and_never_overprints(kind):
    documents, rows = wide_tables()
    (page,), word = pages_of(documents[kind]), word_text(render_docx(documents[kind], Style()))
    lines = {}

    def place(text, matrix, inner, *_):
        if re.fullmatch(r"\d+\.125", text.strip()):
            lines.setdefault(round(matrix[5] + inner[5]), []).append(matrix[4] + inner[4])

    printed = page.extract_text(visitor_text=place)
    for text in (printed, word):
        assert text.count("Row1") == text.count("Row2") == 3
        assert all(text.count(cell) == 1 for row in rows for cell in row[1:])
    # Nine digits and a point are 45 points wide.
    assert sum(map(len, lines.values())) == 36
    assert all(right - left > 47 for line in lines.values() for left, right in pairwise(line))


def test_common_latex_is_set_in_every_format():
    formulas = [rf"a \{name} b" for name in SYMBOLS.split()] + [rf"\{name}{{x}}" for name in ACCENTS.split()]
    formulas += [rf"\begin{{{name}}}a&b\\c&d\end{{{name}}}" for name in MATRICES]
    formulas += [r"\cfrac{a}{b}", r"\binom{n}{k}", r"{\rm d}x", r"\text{a sect}", r"\left\|x\right\|"]
    document = markdown("A sect, `$sect$` and \\$ sect \\$. " + " ".join(f"${formula}$" for formula in formulas))
    printed = pdf_text(render_pdf(document, Style()))
    assert set("∩⋂⊗⊙⊖⊕⊓⨂‖") <= set(printed)
    assert (printed.count("sect"), printed.count("$"), document.notes) == (4, 4, {})
    assert render_html(document, Style()).count(b"<math") == len(formulas)
    word = zipfile.ZipFile(io.BytesIO(render_docx(document, Style()))).read("word/document.xml")
    assert word.count(b"<m:oMath>") == len(formulas)


def test_maths_that_cannot_be_set_is_named_without_its_numbers(monkeypatch):
    document = markdown(r"$\alpha$ and $\madeup{0.731}$")
    (note,) = document.notes["Maths that could not be set"]
    assert r"\madeup is printed as typed" in note
    assert r"\madeup{0.731}" in pdf_text(render_pdf(document, Style()))
    monkeypatch.setattr(_pandoc, "_OLD_NAME", re.compile("(?!)"))
    with pytest.raises(RunError, match=r"the formula with \\cap cannot be set in the PDF"):
        render_pdf(markdown(r"$\alpha$ and $A \cap 0.731$"), Style())


def test_no_arm_or_prior_is_green_and_each_can_be_told_apart_in_grey():
    for pens in ([plot.series(place) for place in range(12)], plot.arm_pens(13)):
        for pen in pens:
            red, green, blue = bytes.fromhex(pen.colour[1:])
            assert green < max(red, blue)
        assert len({(pen.dash, pen.marker) for pen in pens}) == len(pens)


def test_a_row_with_no_name_stays_on_the_page_of_the_row_that_names_it():
    rows = [[f"Term{term}" if arm == 0 else "", f"Arm{arm}"] for term in range(40) for arm in range(5)]
    pages = pages_of(document_of(Table("Long.", ["Event", "Group"], rows)))
    assert len(pages) > 3
    assert all(re.search(r"Arm.", page.extract_text())[0] == "Arm0" for page in pages)


def test_a_parts_last_paragraph_is_not_alone_on_a_page():
    lengths = range(32, 42)
    blocks = [
        block
        for length in lengths
        for block in (
            heading(f"Part{length}", "interpretation" if length % 2 else "results"),
            *paragraphs("line", length),
            Finding("Found."),
            Note("Footnote."),
        )
    ]
    texts = [page.extract_text() for page in pages_of(document_of(*blocks))]
    assert any("Found." in text and "line" not in text for text in texts)
    assert all("Found." in text for text in texts if "Footnote." in text)
