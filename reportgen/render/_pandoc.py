"""Markdown and LaTeX maths through pandoc, with one call for all the fragments of a report."""

import io
import json
import re
import subprocess
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from reportgen.blocks import Json
from reportgen.errors import RunError

Ast = list[dict[str, Any]]

MARKDOWN = "commonmark+tex_math_dollars+pipe_tables+strikeout+smart+autolink_bare_uris"
NO_ATTRIBUTES: list[Any] = ["", [], []]
_DIVIDER = "REPORTGENFRAGMENTDIVIDER"
_DIVIDER_BLOCK = {"t": "Para", "c": [{"t": "Str", "c": _DIVIDER}]}
_RAISED = dict(zip("0123456789+-−=(),*†‡§¶ ", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁼⁽⁾˒*†‡§¶ ", strict=True))
_RAISED |= dict(zip("abcdefghijklmnoprstuvwxyz", "ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ", strict=True))
_LOWERED = dict(zip("0123456789+-−=()", "₀₁₂₃₄₅₆₇₈₉₊₋₋₌₍₎", strict=True))
_COMMAND = re.compile(r"\\[A-Za-z]+|\\.")
_SYNONYMS = {
    r"\argmax": r"\operatorname*{arg\,max}",
    r"\argmin": r"\operatorname*{arg\,min}",
    r"\cfrac": r"\dfrac",
    r"\degree": r"{}^{\circ}",
    r"\emph": r"\textit",
    r"\hphantom": r"\phantom",
    r"\textcolor": r"\color",
    r"\thickspace": r"\;",
    r"\widebar": r"\overline",
    r"\P": r"\text{¶}",
    r"\S": r"\text{§}",
}
_OLD_FONT = re.compile(r"\{\s*\\(rm|bf|it|cal|sf|tt)(?![A-Za-z])\s*([^{}]*)\}")
_TYPST_MATHS = re.compile(r"\\.|`[^`]*`|(\$(?:\\.|[^$\\])*\$)", re.DOTALL)
# Typst has renamed these since pandoc learnt them. Quoted text is matched first, to be left alone.
_OLD_NAME = re.compile(r'"(?:\\.|[^"\\])*"|(?<![A-Za-z.])(?:(sect)|(dot|times|plus|minus|dash)\.circle)(?![A-Za-z])')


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
        case {"t": "Superscript", "c": inner}:
            return _shifted(plain_text(inner), _RAISED, "^")
        case {"t": "Subscript", "c": inner}:
            return _shifted(plain_text(inner), _LOWERED, "_")
        case {"t": "Strikeout", "c": inner}:
            return f"[struck out: {plain_text(inner)}]"
        case {"t": "CodeBlock", "c": [_, text]}:
            return f"{text} "
        case {"t": "Para" | "Plain", "c": inner}:
            return plain_text(inner) + " "
        case {"c": inner}:
            return plain_text(inner)
    return ""


def _shifted(text: str, letters: dict[str, str], sign: str) -> str:
    """So that a count of 7 with footnote 2 never reads as 72."""
    return "".join(letters[each] for each in text) if set(text) <= set(letters) else f"{sign}({text})"


def grid(rows: list[Any], count: int) -> list[list[Any]]:
    """A table's rows with a cell in every place. One that spans several is the same object in each."""
    places: list[list[Any]] = [[None] * count for _ in rows]
    for at, (_, cells) in enumerate(rows):
        for attributes, align, down, across, blocks in cells:
            start = places[at].index(None) if None in places[at] else count
            cell = [attributes, align, 1, 1, blocks]
            for line in places[at : at + down]:
                for index in range(start, min(start + across, count)):
                    line[index] = cell
    return [[cell or [NO_ATTRIBUTES, {"t": "AlignDefault"}, 1, 1, []] for cell in line] for line in places]


def readable(tex: str) -> str:
    """The same formula, in commands that pandoc reads."""
    tex = _COMMAND.sub(lambda found: _SYNONYMS.get(found[0], found[0]), tex)
    # For Typst, pandoc would give this matrix the double bars of a Vmatrix.
    tex = tex.replace(r"\begin{vmatrix}", r"\left|\begin{matrix}").replace(r"\end{vmatrix}", r"\end{matrix}\right|")
    return _OLD_FONT.sub(r"{\\math\1{\2}}", tex)


def for_typst(markup: str) -> str:
    """pandoc's Typst, with today's names for its symbols."""

    def renamed(found: re.Match[str]) -> str:
        intersection, circled = found.groups()
        if intersection:
            return "inter"
        if circled:
            return f"{circled}.o"
        return found[0]

    def mended(found: re.Match[str]) -> str:
        return _OLD_NAME.sub(renamed, found[0]).replace('delim: "||"', 'delim: "‖"') if found[1] else found[0]

    return _TYPST_MATHS.sub(mended, markup)


def users_formulas(items: list[Json]) -> list[Ast]:
    """Each as a paragraph of its own."""
    formulas: list[Ast] = []

    def collect(element: dict[str, Any]) -> Any:
        if element.get("t") == "Math":
            formulas.append([{"t": "Para", "c": [element]}])
        return element

    transformed([item["tree"] for item in items if item["kind"] == "prose" and not item["ours"]], collect)
    return formulas


def described(formula: Ast) -> str:
    """By its commands alone, since its numbers may be results."""
    commands = dict.fromkeys(re.findall(r"\\[A-Za-z]+", plain_text(formula)))
    return f"the formula with {', '.join(commands)}" if commands else "a formula"


def unread(prose: Json, cell: str) -> Iterator[Json]:
    """A note for each formula that pandoc cannot read, and so leaves as it was typed."""
    formulas = users_formulas([prose])
    for formula, html in zip(formulas, write(formulas, "html"), strict=True):
        if "<math" not in html:
            cause = "a command is unknown, or a brace is unmatched"
            text = f"{cell}: {described(formula)} is printed as typed: {cause}."
            yield {"kind": "for_notes", "topic": "Maths that could not be set", "text": text}
