"""Markdown and maths through pandoc, with one call for all the fragments of a report."""

import io
import json
import subprocess
import zipfile
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from reportgen.errors import RunError

Ast = list[dict[str, Any]]

MARKDOWN = "commonmark+tex_math_dollars+pipe_tables+strikeout+smart"
_DIVIDER = "REPORTGENFRAGMENTDIVIDER"
_DIVIDER_BLOCK = {"t": "Para", "c": [{"t": "Str", "c": _DIVIDER}]}


@cache
def _program() -> str:
    """The pinned copy in the wheel, before any other on the machine."""
    spec = find_spec("pypandoc")
    shipped = sorted(Path(spec.origin).parent.glob("files/pandoc*")) if spec and spec.origin else []
    return str(shipped[0]) if shipped else "pandoc"


@lru_cache(32)  # a batch's reports share their standing prose
def pandoc(source: str, *options: str) -> bytes:
    done = subprocess.run([_program(), *options], input=source.encode(), capture_output=True, check=False)
    if done.returncode:
        raise RunError(f"pandoc failed with status {done.returncode}")
    return done.stdout


def document(blocks: Ast, meta: dict[str, Any] | None = None) -> str:
    return json.dumps({"pandoc-api-version": [1, 23, 1], "meta": meta or {}, "blocks": blocks})


def parse(fragments: Sequence[str], reader: str = MARKDOWN) -> list[Ast]:
    if not fragments:
        return []
    divider = f"\n\n{_DIVIDER}\n\n" if reader == MARKDOWN else f"<p>{_DIVIDER}</p>"
    parts: list[Ast] = [[]]
    for block in json.loads(pandoc(divider.join(fragments), "--sandbox", "-f", reader, "-t", "json"))["blocks"]:
        if block == _DIVIDER_BLOCK:
            parts.append([])
        else:
            parts[-1].append(block)
    if len(parts) == len(fragments):
        return parts
    if len(fragments) == 1:
        return [[block for part in parts for block in part]]
    # An unclosed fence swallowed a divider.
    return [parse([fragment], reader)[0] for fragment in fragments]


def write(fragments: Sequence[Ast], writer: str) -> list[str]:
    if not fragments:
        return []
    blocks = [block for fragment in fragments for block in (_DIVIDER_BLOCK, *fragment)]
    options = ("--sandbox", "-f", "json", "-t", writer, "--wrap=none", "--eol=lf", "--mathml")
    text = pandoc(document(blocks), *options).decode()
    return [part.strip() for part in text.split(f"<p>{_DIVIDER}</p>" if writer == "html" else _DIVIDER)[1:]]


class WordProse(NamedTuple):
    """Fragments of a Word document's body, with the links and the list numbering that they refer to."""

    fragments: list[str]
    links: dict[str, str]
    numbering: bytes


def write_word(fragments: Sequence[Ast]) -> WordProse:
    mark = {"t": "RawBlock", "c": ["openxml", f"<{_DIVIDER}/>"]}
    blocks = [block for fragment in fragments for block in (*fragment, mark)]
    options = ("-f", "json", "-t", "docx", "-o", "-", "--syntax-highlighting=none")
    with zipfile.ZipFile(io.BytesIO(pandoc(document([mark, *blocks]), *options))) as package:
        relations = ElementTree.fromstring(package.read("word/_rels/document.xml.rels"))
        return WordProse(
            package.read("word/document.xml").decode().split(f"<{_DIVIDER}/>")[1:-1],
            {link.attrib["Id"]: link.attrib["Target"] for link in relations if link.get("TargetMode") == "External"},
            package.read("word/numbering.xml"),
        )


def transformed(node: Any, change: Callable[[dict[str, Any]], Any]) -> Any:
    """A copy of the tree with `change` applied to each element, from the leaves up."""
    if isinstance(node, list):
        return [transformed(item, change) for item in node]
    if isinstance(node, dict):
        return change({key: transformed(item, change) for key, item in node.items()})
    return node


def plain_text(node: Any) -> str:
    match node:
        case list():
            return "".join(map(plain_text, node))
        case {"t": "Str", "c": text} | {"t": "Code" | "Math" | "RawInline", "c": [_, text]}:
            return str(text)
        case {"t": "Space" | "SoftBreak" | "LineBreak"}:
            return " "
        case {"t": "Quoted", "c": [{"t": quote}, inner]}:
            return ("“{}”" if quote == "DoubleQuote" else "‘{}’").format(plain_text(inner))
        case {"c": inner}:
            return plain_text(inner)
    return ""
