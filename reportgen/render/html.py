"""The HTML report: one file that loads nothing."""

import base64
import mimetypes
from pathlib import Path

from reportgen.blocks import Json, for_browser
from reportgen.render.cells import figure_size
from reportgen.render.document import Document
from reportgen.render.style import Style
from reportgen.render.templates import render_template


def data_uri(content: bytes, mime: str) -> str:
    return f"data:{mime};base64,{base64.b64encode(content).decode()}"


def _figure_source(figure: Json) -> str:
    # As an image, an SVG can run no script and load nothing, whoever made it.
    if "svg" in figure:
        ours = figure.get("ours", True)  # those in a panel are not marked
        svg = for_browser(figure["svg"]) if ours else figure["svg"]
        return data_uri(svg.encode(), "image/svg+xml")
    return f"data:{figure['mime']};base64,{figure['bitmap']}"


def _file_source(path: Path) -> str:
    return data_uri(path.read_bytes(), mimetypes.MimeTypes().guess_type(path.name)[0] or "application/octet-stream")


def _font_faces(style: Style) -> list[Json]:
    """A house font that comes as files goes into the page."""
    if not style.font_files:
        return []
    from reportgen.render._fonts import font_set

    return [
        {"source": data_uri(file.read_bytes(), "font/ttf"), "weight": face.weight, "style": face.style}
        for file in style.font_files
        for face in font_set(False, style.font_files).fonts()
        if face.path and file.samefile(face.path) and face.family.casefold() == (style.font or "").casefold()
    ]


def render_html(document: Document, style: Style) -> bytes:
    return render_template(
        "report.html.j2",
        "html",
        document,
        style,
        figure_source=_figure_source,
        figure_size=figure_size,
        file_source=_file_source,
        font_faces=_font_faces(style),
    ).encode()
