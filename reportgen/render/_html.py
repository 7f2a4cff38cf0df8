"""The HTML report: one file that loads nothing."""

import base64
import mimetypes
from pathlib import Path

from reportgen.blocks._blocks import Json
from reportgen.render._document import Document
from reportgen.render._style import Style
from reportgen.render._templates import render_template


def data_uri(content: bytes, mime: str) -> str:
    return f"data:{mime};base64,{base64.b64encode(content).decode()}"


def _figure_source(figure: Json) -> str:
    # As an image, an SVG can run no script and load nothing, whoever made it.
    if "svg" in figure:
        return data_uri(figure["svg"].encode(), "image/svg+xml")
    return f"data:{figure['mime']};base64,{figure['bitmap']}"


def _file_source(path: Path) -> str:
    return data_uri(path.read_bytes(), mimetypes.MimeTypes().guess_type(path.name)[0] or "application/octet-stream")


def render_html(document: Document, style: Style) -> bytes:
    return render_template(
        "report.html.j2", "html", document, style, figure_source=_figure_source, file_source=_file_source
    ).encode()
