"""What a user's own cell put out, as items. Whatever cannot be shown leaves a `remark` for notes.txt."""

import base64
import copy
import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

from reportgen._text import CONTROL_CHARACTERS
from reportgen.blocks import MIME_TYPE, RECORD_TYPE, Json

_IMAGES = {"image/svg+xml": "svg", "image/png": "png", "image/jpeg": "jpg", "image/gif": "gif"}
_WIDGET, _WIDGET_STATE = "application/vnd.jupyter.widget-view+json", "application/vnd.jupyter.widget-state+json"
_COLOUR_CODES = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_WARNING = re.compile(r"\b(\w*Warning): ")
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_BARE_OBJECT = re.compile(r"<[^\n]* at 0x[0-9a-fA-F]+>|<[\w.]+ object>")
# What a plotting call returns beside its figure.
_PLOT_HANDLE = re.compile(r"<(Axes|Figure size|matplotlib\.|seaborn\.|\w+Container object)|^[\[(\s]*Text\(")
# How pandas, Polars and NumPy say that they left something out.
_CUT_SHORT = re.compile(
    r"\d+ rows [x×] \d+ columns|Length: \d+, dtype|<td>(\.\.\.|&hellip;)</td>|\d,? \.\.\.,? +-?\d|┆ …"
)


def joined(text: str | list[str]) -> str:
    return text if isinstance(text, str) else "".join(text)


def remark(text: str) -> Json:
    """It quotes nothing that the cell computed, which may be a result."""
    return {"kind": "remark", "text": text}


def not_shown(what: str) -> list[Json]:
    return [
        {"kind": "note", "lead": "", "text": "[An output of the notebook cannot be shown here.]"},
        remark(f"{what} cannot be shown in a report. Give a matplotlib figure, a picture, a data frame or text."),
    ]


def warnings_of(cell: Mapping[str, Any], *, ours: bool) -> Iterator[Json]:
    text = "".join(joined(output["text"]) for output in cell["outputs"] if output.get("name") == "stderr")
    for kind in dict.fromkeys(_WARNING.findall(text)):
        yield remark(f"it gave a warning, {kind}. The executed notebook has its words.")
    if text.strip() and not ours and not _WARNING.search(text):
        yield remark("it wrote to standard error. The executed notebook has its words.")


def output_items(output: Mapping[str, Any], cell: Mapping[str, Any], notebook: Mapping[str, Any]) -> Iterator[Json]:
    if output["output_type"] == "stream":
        if output["name"] == "stdout":
            yield from _printed(joined(output["text"]))
        return
    data, metadata = output.get("data", {}), cell.get("metadata", {})
    caption, alt = str(metadata.get("caption", "")), str(metadata.get("alt", ""))
    if MIME_TYPE in data:
        yield from copy.deepcopy(list(data[MIME_TYPE]["blocks"]))
    elif picture := image(data, caption, alt):
        yield picture
    elif _WIDGET in data:
        models = notebook.get("metadata", {}).get("widgets", {}).get(_WIDGET_STATE, {}).get("state", {})
        held = models.get(data[_WIDGET].get("model_id"), {}).get("state", {}).get("outputs")
        yield from () if held else not_shown("a widget")
        yield from warnings_of({"outputs": held or ()}, ours=False)
        for inner in held or ():
            yield from not_shown("an error in a widget") if "ename" in inner else output_items(inner, cell, notebook)
    elif "text/markdown" in data:
        yield {"kind": "markdown", "source": joined(data["text/markdown"])}
    elif "text/html" in data:
        yield {"kind": "html", "source": joined(data["text/html"]), "caption": caption}
        yield from _if_cut_short(joined(data["text/html"]))
    elif "text/latex" in data:
        yield {"kind": "markdown", "source": joined(data["text/latex"])}
    elif RECORD_TYPE not in data and set(data) - {"text/plain"}:
        yield from not_shown(f"an output of the type {min(set(data) - {'text/plain'})}")
    elif text := joined(data.get("text/plain", "")):
        yield from _plain(text)


def _plain(text: str) -> Iterator[Json]:
    if _PLOT_HANDLE.search(text):
        return
    if _BARE_OBJECT.fullmatch(text):
        yield remark("its value is an object with no printed form, and is left out.")
    else:
        yield from _printed(_ADDRESS.sub("", text))


def _printed(text: str) -> Iterator[Json]:
    yield {"kind": "printed", "text": CONTROL_CHARACTERS.sub("", _COLOUR_CODES.sub("", text)).rstrip("\n")}
    yield from _if_cut_short(text)


def _if_cut_short(text: str) -> Iterator[Json]:
    if _CUT_SHORT.search(text):
        yield remark("rows or columns were cut from what it shows. Use display(frame), with at most 5,000 rows.")


def image(data: Mapping[str, Any], caption: str, alt: str) -> Json | None:
    """None unless there is a picture that can be read."""
    mime = next((mime for mime in _IMAGES if mime in data), None)
    if mime is None:
        return None
    from PIL import Image

    figure = {"kind": "figure", "key": "", "caption": caption, "alt": alt or caption or "A figure added by the author"}
    content = joined(data[mime])
    try:
        if _IMAGES[mime] == "svg":
            svg = content if "<svg" in content else base64.b64decode(content).decode()
            return figure | {"svg": svg[svg.index("<svg") :]}
        Image.open(io.BytesIO(base64.b64decode(content))).close()
    except (ValueError, OSError):
        return None
    return figure | {"bitmap": "".join(content.split()), "mime": mime, "suffix": _IMAGES[mime]}
