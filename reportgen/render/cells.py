"""The cells of an executed notebook as a flat list of items, a user's ordinary outputs included."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from reportgen.blocks import Json
from reportgen.errors import RunError
from reportgen.render._outputs import joined, output_items, remark, warnings_of
from reportgen.render._pandoc import unread
from reportgen.render._prose import with_prose

_OUR_CALL = re.compile(r"(front|design|results|interpretation|appendix)\.\w+\([\w, ]*\)\s*")


def is_our_call(source: str) -> bool:
    """Whether a cell is one of reportgen's own, and not a user's."""
    return bool(_OUR_CALL.fullmatch(source))


def _unfinished(cell: Mapping[str, Any]) -> bool:
    if cell["cell_type"] != "code" or not joined(cell["source"]).strip():
        return False
    return cell.get("execution_count") is None or any(output["output_type"] == "error" for output in cell["outputs"])


def read_cells(notebook: Mapping[str, Any]) -> list[Json]:
    items: list[Json] = []
    number = 0  # as in the author's notebook, which lacks the cell that papermill adds
    for cell in notebook["cells"]:
        number += "injected-parameters" not in cell.get("metadata", {}).get("tags", [])
        if _unfinished(cell):
            raise RunError(f"cell {number} of the notebook failed or has not been run, so there is no report to render")
        first_line = joined(cell["source"]).strip().partition("\n")[0][:50]
        name = f"Cell {number} ({first_line})" if cell["cell_type"] == "code" else f"Cell {number}"
        items += (item | {"cell": name} for item in _items_of(cell, notebook))
    return _tidied(with_prose(items))


def _items_of(cell: Mapping[str, Any], notebook: Mapping[str, Any]) -> Iterator[Json]:
    source, tags = joined(cell["source"]), cell.get("metadata", {}).get("tags", [])
    ours = is_our_call(source)
    if cell["cell_type"] == "code":
        yield from warnings_of(cell, ours=ours)
    if "hide" in tags:
        return
    if cell["cell_type"] == "markdown":
        yield {"kind": "markdown", "source": source, "tags": tags, "attachments": cell.get("attachments", {})}
    elif cell["cell_type"] == "code":
        for output in cell["outputs"]:
            yield from (item | {"ours": ours} for item in output_items(output, cell, notebook))
    elif source.strip():
        yield remark("a raw cell is left out. Make it a Markdown cell, or tag it hide.")


def _tidied(items: Iterator[Json]) -> list[Json]:
    """Remarks become notes, printed texts run on, and a frame with no caption takes that of its section."""
    shown: list[Json] = []
    notes: list[Json] = []
    section = "A table added by the author"
    for item in items:
        cell = item.pop("cell")
        if item["kind"] == "heading":
            section = item["text"]
        if item.pop("is_frame", False) and not item["caption"]:
            item["caption"] = section.rstrip(".") + "."
        if item["kind"] == "prose" and not item["ours"]:
            notes += unread(item, cell)
        if item["kind"] == "remark":
            notes.append({"kind": "for_notes", "topic": "Your own cells", "text": f"{cell}: {item['text']}"})
        elif item["kind"] == "printed" and shown and shown[-1]["kind"] == "printed":
            shown[-1]["text"] += "\n" + item["text"]
        else:
            shown.append(item)
    return shown + notes


def figure_size(figure: Json) -> tuple[float, float]:
    """An SVG's width and height in its own units, which for matplotlib are points; zeros for a bitmap."""
    box = re.search(r'viewBox="\S+ \S+ (\d+\.?\d*) (\d+\.?\d*)"', figure.get("svg", "")[:1000])
    return (float(box[1]), float(box[2])) if box else (0.0, 0.0)
