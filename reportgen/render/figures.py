"""Pictures, for the formats that cannot take them as they are, and as files for a journal."""

import base64
import io
import struct
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from reportgen.blocks import Json
from reportgen.render._fonts import typeset
from reportgen.render.document import Document, file_stem
from reportgen.render.html import data_uri
from reportgen.render.style import Style
from reportgen.render.templates import typst_literal

_PNG_HEADER = 33  # bytes, to the end of the first chunk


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


def file_svg(path: Path) -> str:
    return path.read_text(encoding="utf-8") if path.suffix.lower() == ".svg" else _bitmap_as_svg(path.read_bytes())


def _alone_on_pages(svgs: Sequence[str], style: Style, size: str = "", **options: Any) -> Any:
    pages = [f'#image(bytes({typst_literal(svg)}), format: "svg"{size})' for svg in svgs]
    setup = "#set document(date: none)\n#set page(width: auto, height: auto, margin: 0pt)\n"
    return typeset(setup + "\n#pagebreak()\n".join(pages), style, **options)


def pngs(svgs: Sequence[str], style: Style, dpi: int, size: str = "") -> list[bytes]:
    """Each says its resolution, which Typst leaves out and journals check."""
    drawn = _alone_on_pages(svgs, style, size, format="png", ppi=dpi) if svgs else []
    chunk = b"pHYs" + struct.pack(">IIB", *[round(dpi / 0.0254)] * 2, 1)
    chunk = struct.pack(">I", 9) + chunk + struct.pack(">I", zlib.crc32(chunk))
    return [png[:_PNG_HEADER] + chunk + png[_PNG_HEADER:] for png in (drawn if isinstance(drawn, list) else [drawn])]


def png_size(png: bytes) -> tuple[int, int]:
    width, height = struct.unpack(">II", png[16:24])
    return width, height


def figure_files(document: Document, style: Style) -> dict[str, bytes]:
    figures = {
        f"figures/{file_stem(item)}": figure_svg(item)
        for item in document.items()
        if item["kind"] == "figure" and item["label"]
    }
    files: dict[str, bytes] = {}
    for (stem, svg), png in zip(figures.items(), pngs(list(figures.values()), style, 600), strict=True):
        files |= {f"{stem}.svg": svg.encode(), f"{stem}.png": png, f"{stem}.pdf": _alone_on_pages([svg], style)}
    return files
