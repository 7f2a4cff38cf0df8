"""The PDF report, typeset by Typst as tagged PDF/A-2a."""

import datetime
import re

import typst

from reportgen.errors import InputError, RunError
from reportgen.render import _floats, _maths, _pandoc
from reportgen.render._document import Document
from reportgen.render._figures import figure_svg, file_svg
from reportgen.render._fonts import typeset
from reportgen.render._style import Style
from reportgen.render._template_faults import blame
from reportgen.render._templates import render_template

# PDF/A needs a date, and the clock would make every run differ.
_UNDATED = "2000-01-01"


def report_date(document: Document) -> datetime.date:
    return datetime.date.fromisoformat(document.cover["date"] or _UNDATED)


def _refuse_bad_maths(document: Document, style: Style) -> None:
    formulas = _maths.users_formulas(list(document.items()))
    for formula, markup in zip(formulas, _pandoc.write(formulas, "typst"), strict=True):
        try:
            typeset(_maths.for_typst(markup), style)
        except typst.TypstError:
            raise RunError(
                f"in your notebook, {_maths.described(formula)} cannot be set in the PDF; "
                "write it another way, or use --format html or docx"
            ) from None


def render_pdf(document: Document, style: Style) -> bytes:
    source = render_template(
        "report.typ.j2",
        "typst",
        document,
        style,
        date=report_date(document),
        figure_svg=figure_svg,
        file_svg=file_svg,
        floats=_floats,
    )
    try:
        return bytes(typeset(source, style, pdf_standards=["a-2a"]))
    except typst.TypstError as error:
        _refuse_bad_maths(document, style)
        if style.templates:
            lines = [source.split("\n")[int(line) - 1] for line in re.findall(r"─ .*:(\d+):\d+", error.diagnostic)]
            raise InputError(blame(f"Typst error: {error.message}", lines, style, "*.typ.j2")) from None
        raise RunError(f"the PDF could not be typeset: {error.message}") from None
