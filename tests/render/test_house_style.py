import io
import shutil
from pathlib import Path

import docx
import matplotlib
import pytest
from PIL import Image
from pypdf import PdfReader
from ruamel.yaml import YAML
from support import (
    PARAMS,
    cli_here,
    example,
    executed,
    fenced,
    files_in,
    pdf_text,
    results_json,
    shipped,
    undrawn,
    words_of,
    write_trial,
)

from reportgen import InputError
from reportgen.render.docx import render_docx
from reportgen.render.html import render_html
from reportgen.render.pdf import render_pdf
from reportgen.render.settings import load_style
from reportgen.run.planning import check

LOGO = '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="30"><rect width="90" height="30" fill="teal"/></svg>'
RENDERERS = {"html": render_html, "typ": render_pdf, "docx": render_docx}


@pytest.fixture
def style(tmp_path):
    """The examples in the docs."""
    for folder in ("fonts", "templates"):
        (tmp_path / folder).mkdir()
    shutil.copy(Path(matplotlib.get_data_path()) / "fonts/ttf/DejaVuSerif.ttf", tmp_path / "fonts")
    (tmp_path / "logo.svg").write_text(LOGO)
    for suffix, template in zip(RENDERERS, fenced("style.md", "jinja"), strict=True):
        (tmp_path / "templates" / f"report.{suffix}.j2").write_text(template)
    (tmp_path / "style.yaml").write_text(fenced("style.md", "yaml")[0])
    return tmp_path / "style.yaml"


def test_the_documented_style_reaches_every_format(tmp_path, style):
    trial = write_trial(tmp_path, example("eolia"), report={"style": "style.yaml"})
    done = cli_here("final", trial, "--format", "html,pdf,docx", "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    files, footer = files_in(tmp_path / "out/eolia/final"), "Prepared by the trials unit for eolia"
    for part in (footer, "#00594c", 'alt="Logo"', '@font-face { font-family: "DejaVu Serif"'):
        assert part in files["report.html"].decode()
    assert footer in pdf_text(files["report.pdf"])
    assert b"DejaVuSerif" in files["report.pdf"]
    assert PdfReader(io.BytesIO(files["report.pdf"])).pages[0].mediabox.width == 612
    word = docx.Document(io.BytesIO(files["report.docx"]))
    assert (word.sections[0].footer.paragraphs[-1].text, word.sections[0].page_width.pt) == (footer, 612)
    assert str(word.styles["Heading 1"].font.color.rgb) == "00594C"


def test_a_bitmap_logo(tmp_path):
    Image.new("RGB", (300, 100), "teal").save(tmp_path / "logo.jpg")
    (tmp_path / "style.yaml").write_text("logo: logo.jpg")
    pdf = render_pdf(shipped("design", "neutron"), load_style(tmp_path / "style.yaml"))
    assert len(PdfReader(io.BytesIO(pdf)).pages[0].images) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("logo: absent.png", "logo: there is no file"),
        ("logo: style.yaml", "not a PNG, JPEG or SVG"),
        ("font: Robotto", "no font called 'Robotto' on this machine; did you mean 'Roboto'"),
        ("font_files: [absent.ttf]", "there is no file"),
        ("font_files: [logo.svg]\nfont: Roboto", "not a TrueType"),
        ("templates: absent", "there is no folder"),
        ("templates: fonts", "has none of report.html.j2"),
        ("colours: {results: red}", "expected a colour in quotes"),
        ("colors: {}", "did you mean 'colours'"),
    ],
)
def test_bad_settings_are_named_with_their_line(style, text, cause):
    style.write_text(f"paper: a4\n{text}\n")
    with pytest.raises(InputError, match=f"style.yaml:2: .*{cause}"):
        load_style(style)


def test_a_colour_without_quotes_is_not_taken_for_a_comment(style):
    style.write_text("colours:\n  results: #00594c\n")
    with pytest.raises(InputError, match=r"style.yaml:2: .*in quotes"):
        load_style(style)


@pytest.mark.parametrize(
    ("suffix", "line", "cause"),
    [
        ("html", "{% block footer %}{% if %}{% endblock %}", "template error"),
        ("html", "{% block foter %}x{% endblock %}", "did you mean 'footer'"),
        ("html", "{% block footer %}{{ cover.nothing }}{% endblock %}", "nothing"),
        ("html", "{% block footer %}{% include 'absent.j2' %}{% endblock %}", "no template .*absent.j2"),
        ("typ", "{% block end %}#nonsense(){% endblock %}", "unknown variable: nonsense"),
        ("docx", "{% block end %}<w:p><w:r></w:p>{% endblock %}", "not well formed"),
    ],
)
def test_an_error_in_a_template_is_named_with_its_line(style, suffix, line, cause):
    name = f"report.{suffix}.j2"
    (style.parent / "templates" / name).write_text(f'{{% extends "reportgen/{name}" %}}\n\n{line}\n')
    with pytest.raises(InputError, match=f"{name}:3: .*{cause}"):
        RENDERERS[suffix](shipped("design", "neutron"), load_style(style))


def test_paragraphs_reach_their_own_section_of_their_own_report(tmp_path):
    trial = write_trial(tmp_path, example("cgd") | YAML(typ="safe").load(fenced("style.md", "yaml")[1]))
    texts = [item.get("text") for item in undrawn("final", trial).items()]
    end = texts.index("Allowing for the stopping rule")
    assert texts[end - 2 : end] == [
        "Deaths were confirmed from hospital records.",
        "A blank line starts another paragraph.",
    ]
    assert "One site" in words_of(undrawn("interim", trial, look=1).summary)
    for kind, look in (("open", 1), ("interim", 2)):
        assert "One site" not in str(executed(kind, trial, look=look))
        assert results_json(kind, trial, look=look) == results_json(kind, PARAMS / "cgd.yaml", look=look)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"paragraphs": [{"section": "Primary end point", "text": "x"}]}, "did you mean 'Primary endpoint'"),
        ({"paragraphs": [{"section": "Summary", "text": "x", "report": "open"}]}, "give 'look'"),
        ({"style": "absent.yaml"}, "report.style: there is no file"),
    ],
)
def test_bad_report_options(tmp_path, options, cause):
    with pytest.raises(InputError, match=rf"trial.yaml:\d+: .*{cause}"):
        check(write_trial(tmp_path, report=options))
