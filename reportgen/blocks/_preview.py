"""A cell's blocks as Jupyter shows them: by the HTML report's template, with a quiet line for what is not there."""

import base64
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from reportgen._assets import TEMPLATES

if TYPE_CHECKING:
    import jinja2

Json = dict[str, Any]


class Colours(NamedTuple):
    results: str = "#14476f"
    interpretation: str = "#6a3687"
    banner: str = "#a3231c"


COLOURS = Colours()

# Our figures are laid out for Roboto, and the last of their fallback fonts is much wider.
_NARROWED = "".join(
    f"<style>@font-face{{font-family:'DejaVu Sans';font-weight:{weight};"
    f"src:local('{name}');size-adjust:{size}}}</style>"
    for name, weight, size in (("DejaVu Sans", 400, "88%"), ("DejaVu Sans Bold", 700, "80%"))
)
_GATHERED = {
    "details": "In the report, the other cells' tables for the statistician are gathered here.",
    "omissions": "In the report, whatever the other cells left out is listed here.",
}
_UNSEEN = ("values", "verbatim", "for_notes", "omitted", *_GATHERED)


def for_browser(svg: str) -> str:
    """One of our own figures, whose labels then fit where Roboto is not installed."""
    return svg.replace("</svg>", _NARROWED + "</svg>")


@cache
def cell_template() -> "jinja2.Template":
    import jinja2

    ours = jinja2.PrefixLoader({"reportgen": jinja2.FileSystemLoader(TEMPLATES)})
    environment = jinja2.Environment(
        loader=ours, autoescape=True, undefined=jinja2.ChainableUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.get_template("reportgen/cell.html.j2")


def preview(items: list[Json], why_empty: str) -> str:
    blocks = _shown(items)
    return cell_template().render(
        blocks=blocks,
        remarks=_remarks(items) or ([] if blocks else [why_empty]),
        colours=COLOURS,
        figure_source=_figure_source,
        figure_size=lambda _: (0, 0),
    )


def _figure_source(figure: Json) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(for_browser(figure['svg']).encode()).decode()}"


def _remarks(items: list[Json]) -> list[str]:
    remarks = []
    for item in items:
        if item["kind"] == "omitted":
            needs = f" It needs {item['needs']}." if "needs" in item else ""
            remarks.append(f"Left out: {item['what']}. {item['why']}{needs}")
        elif item["kind"] in _GATHERED:
            remarks.append(_GATHERED[item["kind"]])
    if any(item.get("detail") for item in _shown(items)):
        remarks.append("In the report, the detail for the statistician moves to the appendix.")
    return list(dict.fromkeys(remarks))


def _shown(items: list[Json]) -> list[Json]:
    return [_unnumbered(item) for item in items if item["kind"] not in _UNSEEN]


def _unnumbered(item: Json) -> Json:
    """With what the template expects of a whole report. A cell alone cannot know its numbers."""
    match item:
        case {"kind": "panel", "blocks": blocks}:
            return item | {"blocks": _shown(blocks)}
        case {"kind": "figure", "caption": caption}:
            return item | {"label": "Figure" if caption else ""}
        case {"kind": "table", "caption": caption, "rows": rows}:
            rows = [row | {"cells": [cell_text(cell) for cell in row["cells"]]} for row in rows]
            return item | {"label": "Table" if caption else "", "rows": rows, "pieces": [{"long": False}]}
        case {"kind": "markdown", "source": source} if source.startswith("### "):
            return {"kind": "heading", "level": 3, "text": source.removeprefix("### ")}
    return item


def cell_text(cell: str | Json) -> str:
    return cell if isinstance(cell, str) else "(numbered in the report)"
