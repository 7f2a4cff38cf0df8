"""The Word report. Templates write its parts; pandoc writes the prose and the equations in them."""

import io
import re
import zipfile
from typing import Any
from xml.etree import ElementTree

from reportgen.errors import InputError, RunError
from reportgen.render import _pandoc
from reportgen.render._columns import on_paper
from reportgen.render.document import Document
from reportgen.render.figures import figure_svg, file_svg, png_size, pngs
from reportgen.render.pdf import report_date
from reportgen.render.style import Style
from reportgen.render.templates import blame, render_template

_DPI = 300
_EMU = 635  # in a twentieth of a point, Word's unit for everything but pictures
_PAGES = {"a4": (11906, 16838), "letter": (12240, 15840)}
_MARGIN = 1190
_PART = re.compile(r"<!--part (\S+)-->\s*")


def _picture(name: str, png: bytes, widest: int) -> dict[str, Any]:
    width, height = (pixels * 1440 * _EMU / _DPI for pixels in png_size(png))
    shrink = min(1.0, widest * _EMU / width, 12_500 * _EMU / height)
    return {"name": name, "width": round(width * shrink), "height": round(height * shrink)}


def render_docx(document: Document, style: Style) -> bytes:
    page = _PAGES[document.cover["paper"] or style.paper]
    width = page[0] - 2 * _MARGIN
    figures = [item for item in document.items() if item["kind"] == "figure"]
    media = {f"figure{count}": png for count, png in enumerate(pngs([*map(figure_svg, figures)], style, _DPI), 1)}
    for item, (name, png) in zip(figures, media.items(), strict=True):
        item["picture"] = _picture(name, png, width)
    if style.logo:
        media["logo"] = pngs([file_svg(style.logo)], style, _DPI, ', height: 12mm, width: 45mm, fit: "contain"')[0]
    runs = [item for item in document.items() if item["kind"] == "prose"]
    prose = _pandoc.write_word([on_paper(item["tree"]) for item in runs])
    text = render_template(
        "report.docx.j2",
        "docx",
        document,
        style,
        prose.fragments,
        page={"width": page[0], "height": page[1], "margin": _MARGIN, "text": width},
        date=report_date(document),
        media=list(media),
        logo=_picture("logo", media["logo"], width) if style.logo else None,
        links=prose.links,
        headings=[item for item in document.items() if item["kind"] == "heading"],
    )
    _, *pieces = _PART.split(text)
    parts = {name: xml.encode() for name, xml in zip(pieces[::2], pieces[1::2], strict=True)}
    _require_well_formed(parts, style)
    parts |= {"word/numbering.xml": prose.numbering, **{f"word/media/{name}.png": png for name, png in media.items()}}
    package = io.BytesIO()
    with zipfile.ZipFile(package, "w") as archive:
        for name, content in parts.items():
            # A fresh ZipInfo holds no clock time.
            packing = zipfile.ZIP_STORED if name.endswith(".png") else zipfile.ZIP_DEFLATED
            archive.writestr(zipfile.ZipInfo(name), content, packing)
    return package.getvalue()


def _require_well_formed(parts: dict[str, bytes], style: Style) -> None:
    for content in parts.values():
        try:
            ElementTree.fromstring(content)
        except ElementTree.ParseError as error:
            # An unclosed tag shows only further on, so the lines before are suspects too.
            suspects = content.decode().split("\n")[: error.position[0]][-4:]
            cause = f"the XML is not well formed: {str(error).partition(':')[0]}"
            if not style.templates:
                raise RunError(f"the Word report could not be written: {cause}") from None
            raise InputError(blame(cause, suspects, style, "*.docx.j2")) from None
