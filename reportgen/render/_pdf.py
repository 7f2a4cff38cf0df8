"""The PDF report, typeset by Typst as tagged PDF/A-2a."""

import base64
import datetime
import difflib
import io
import re
from pathlib import Path
from typing import Any

import typst

from reportgen._assets import FONTS
from reportgen.blocks._blocks import Json
from reportgen.errors import InputError, Problem, RunError
from reportgen.render._document import Document
from reportgen.render._fonts import fonts_for
from reportgen.render._html import data_uri
from reportgen.render._style import Style
from reportgen.render._templates import render_template

# PDF/A needs a date, and the clock would make every run differ.
_UNDATED = "2000-01-01"


def report_date(document: Document) -> datetime.date:
    return datetime.date.fromisoformat(document.cover["date"] or _UNDATED)


def _bitmap_as_svg(content: bytes) -> str:
    """Typst's source is text, so a bitmap goes in inside an SVG."""
    from PIL import Image

    with Image.open(io.BytesIO(content)) as picture:
        width, height = (round(pixels * 72 / max(picture.info.get("dpi", (96,))[0], 72), 2) for pixels in picture.size)
        source = data_uri(content, picture.get_format_mimetype() or "")
    size = f'width="{width}" height="{height}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}><image {size} href="{source}"/></svg>'


def figure_svg(figure: Json) -> str:
    return figure["svg"] if "svg" in figure else _bitmap_as_svg(base64.b64decode(figure["bitmap"]))


def _file_svg(path: Path) -> str:
    return path.read_text(encoding="utf-8") if path.suffix.lower() == ".svg" else _bitmap_as_svg(path.read_bytes())


def typeset(source: str, style: Style, **options: Any) -> Any:
    """The source holds its own pictures, so that nothing closed is ever put in a temporary folder."""
    fonts = fonts_for(source, style.font_files, system=bool(style.font and not style.font_files))
    return typst.compile(source.encode(), root=FONTS, font_paths=fonts, **options)  # type: ignore[type-var]


def render_pdf(document: Document, style: Style) -> bytes:
    source = render_template(
        "report.typ.j2", "typst", document, style, date=report_date(document), figure_svg=figure_svg, file_svg=_file_svg
    )
    try:
        return bytes(typeset(source, style, pdf_standards=["a-2a"]))
    except typst.TypstError as error:
        if style.templates:
            raise InputError(_blame(error, source, style.templates)) from None
        raise RunError(f"the PDF could not be typeset: {error.message}") from None


def _blame(error: typst.TypstError, source: str, folder: Path) -> Problem:
    """Find the line of the user's template that Typst refused. The line itself may hold results, so it is not shown."""
    place = re.search(r"─ .*:(\d+):\d+", error.diagnostic)
    refused = source.split("\n")[int(place[1]) - 1].strip() if place else ""
    candidates = [
        (difflib.SequenceMatcher(None, refused[:300], line.strip()).ratio(), str(path), number)
        for path in sorted(folder.rglob("*.typ.j2"))
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
    ]
    likeness, file, number = max(candidates, default=(0.0, str(folder), 0))
    return Problem(file, f"Typst error: {error.message}", number if likeness > 0.4 else None)
