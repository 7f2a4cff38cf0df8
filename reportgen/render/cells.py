"""The cells of an executed notebook as a flat list of items, a user's ordinary outputs included."""

import base64
import copy
import re
from collections.abc import Iterator, Mapping
from typing import Any

from reportgen._text import CONTROL_CHARACTERS
from reportgen.blocks import MIME_TYPE, Json
from reportgen.errors import RunError
from reportgen.render import _pandoc
from reportgen.render._pandoc import readable

_IMAGES = {"image/svg+xml": "svg", "image/png": "png", "image/jpeg": "jpg"}
_COLOUR_CODES = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_UNSEEN_HTML = re.compile(r"<(style|script)\b.*?</\1\s*>", re.DOTALL | re.IGNORECASE)
_OUR_CALL = re.compile(r"(front|design|results|interpretation|appendix)\.\w+\([\w, ]*\)\s*")
_LINK_SCHEMES = ("https://", "http://", "mailto:")
_NO_ATTRIBUTES: list[Any] = ["", [], []]


def _joined(text: str | list[str]) -> str:
    return text if isinstance(text, str) else "".join(text)


def is_our_call(source: str) -> bool:
    """Whether a cell is one of reportgen's own, and not a user's."""
    return bool(_OUR_CALL.fullmatch(source))


def _unfinished(cell: Mapping[str, Any]) -> bool:
    if cell["cell_type"] != "code" or not _joined(cell["source"]).strip():
        return False
    return cell.get("execution_count") is None or any(output["output_type"] == "error" for output in cell["outputs"])


def read_cells(notebook: Mapping[str, Any]) -> list[Json]:
    items: list[Json] = []
    for number, cell in enumerate(notebook["cells"], 1):
        tags = cell.get("metadata", {}).get("tags", [])
        if _unfinished(cell):
            raise RunError(f"cell {number} of the notebook failed or has not been run, so there is no report to render")
        if "hide" in tags:
            continue
        if cell["cell_type"] == "markdown":
            attachments = cell.get("attachments", {})
            items.append(
                {"kind": "markdown", "source": _joined(cell["source"]), "tags": tags, "attachments": attachments}
            )
        elif cell["cell_type"] == "code":
            ours = {"ours": is_our_call(_joined(cell["source"]))}
            items.extend(
                item | ours for output in cell["outputs"] for item in _output(output, cell.get("metadata", {}))
            )
    return _with_prose(items)


def _output(output: Mapping[str, Any], metadata: Mapping[str, Any]) -> Iterator[Json]:
    if output["output_type"] == "stream":
        # Warnings hold paths of the machine; they stay in the notebook.
        if output["name"] == "stdout":
            yield _printed(_joined(output["text"]))
        return
    data = output.get("data", {})
    if MIME_TYPE in data:
        yield from copy.deepcopy(list(data[MIME_TYPE]["blocks"]))
    elif image := _image(data, metadata.get("caption", ""), metadata.get("alt", "")):
        yield image
    elif "text/markdown" in data:
        yield {"kind": "markdown", "source": _joined(data["text/markdown"])}
    elif "text/html" in data:
        yield {"kind": "html", "source": _UNSEEN_HTML.sub("", _joined(data["text/html"]))}
    elif "text/latex" in data:
        yield {"kind": "markdown", "source": _joined(data["text/latex"])}
    elif (text := _joined(data.get("text/plain", ""))) and " at 0x" not in text:
        yield _printed(text)


def _printed(text: str) -> Json:
    return {"kind": "printed", "text": CONTROL_CHARACTERS.sub("", _COLOUR_CODES.sub("", text)).rstrip("\n")}


def _image(data: Mapping[str, Any], caption: str, alt: str) -> Json | None:
    for mime, suffix in _IMAGES.items():
        if mime in data:
            figure = {
                "kind": "figure",
                "key": "",
                "caption": caption,
                "alt": alt or caption or "A figure added by the author",
            }
            content = _joined(data[mime])
            if suffix == "svg":
                return figure | {"svg": content if "<svg" in content else base64.b64decode(content).decode()}
            return figure | {"bitmap": "".join(content.split()), "mime": mime, "suffix": suffix}
    return None


def figure_size(figure: Json) -> tuple[float, float]:
    """An SVG's width and height in its own units, which for matplotlib are points; zeros for a bitmap."""
    box = re.search(r'viewBox="\S+ \S+ (\d+\.?\d*) (\d+\.?\d*)"', figure.get("svg", "")[:1000])
    return (float(box[1]), float(box[2])) if box else (0.0, 0.0)


def _with_prose(items: list[Json]) -> list[Json]:
    """Markdown and HTML become headings and runs of prose, with nothing left in them that loads or runs."""
    trees = {
        kind: iter(_pandoc.parse([item["source"] for item in items if item["kind"] == kind], reader))
        for kind, reader in (("markdown", _pandoc.MARKDOWN), ("html", "html"))
    }
    result: list[Json] = []
    for item in items:
        if item["kind"] in trees:
            result.extend(_split(next(trees[item["kind"]]), item))
        elif item["kind"] == "printed" and result and result[-1]["kind"] == "printed":
            result[-1]["text"] += "\n" + item["text"]
        else:
            result.append(item)
    return result


def _split(tree: _pandoc.Ast, source: Json) -> list[Json]:
    """Headings and the runs of prose between them, and then any attached pictures."""
    tags = source.get("tags", [])
    standing = "omit-if-empty" in tags
    ours = source.get("ours") or standing
    tree, pictures = _without_pictures(tree, source.get("attachments", {}))
    items: list[Json] = []
    for block in _pandoc.transformed(tree, _made_safe):
        if block["t"] == "Header":
            level, _, words = block["c"]
            text = _pandoc.plain_text(words)
            items.append({"kind": "heading", "level": level, "text": text, "tags": tags, "ours": ours})
        elif items and items[-1]["kind"] == "prose":
            items[-1]["tree"].append(block)
        else:
            items.append({"kind": "prose", "tree": [block], "standing": standing, "ours": ours})
    return items + pictures


def _without_pictures(tree: _pandoc.Ast, attachments: Mapping[str, Any]) -> tuple[_pandoc.Ast, list[Json]]:
    """An attached picture becomes a figure. Any other would have to be loaded, so it is only named."""
    pictures: list[Json] = []

    def taken_out(element: dict[str, Any]) -> Any:
        if element.get("t") != "Image":
            return element
        _, words, (target, _) = element["c"]
        alt = _pandoc.plain_text(_pandoc.transformed(words, _made_safe))
        picture = _image(attachments.get(target.removeprefix("attachment:"), {}), "", alt)
        if picture is None:
            return {"t": "Str", "c": f"[picture not included: {alt}]"}
        pictures.append(picture)
        return {"t": "Str", "c": ""}

    return _pandoc.transformed(tree, taken_out), pictures


def _made_safe(element: dict[str, Any]) -> Any:
    match element:
        case {"t": "RawInline", "c": [_, text]}:
            return {"t": "LineBreak"} if re.fullmatch(r"<br ?/?>", text) else {"t": "Str", "c": text}
        case {"t": "RawBlock", "c": [_, text]}:
            return {"t": "Plain", "c": [{"t": "Str", "c": "" if text.startswith("<!--") else text}]}
        case {"t": "Math", "c": [display, tex]}:
            return {"t": "Math", "c": [display, readable(tex)]}
        case {"t": "Link", "c": [_, text, [target, _]]} if not target.startswith(_LINK_SCHEMES):
            return {"t": "Span", "c": [_NO_ATTRIBUTES, text]}
        case {"t": "Div" | "Span" | "Link" | "Code" | "CodeBlock" | "Table" | "Figure", "c": [_, *rest]}:
            return {"t": element["t"], "c": [_NO_ATTRIBUTES, *_without_attributes(rest)]}
    return element


def _without_attributes(node: Any) -> Any:
    """Table rows and cells carry ids and styles of their own."""
    match node:
        case [str(), list(), list()]:
            return _NO_ATTRIBUTES
        case list():
            return [_without_attributes(item) for item in node]
    return node
