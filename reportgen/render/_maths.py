"""LaTeX maths: the gaps between what people type, what pandoc reads and what Typst knows."""

import re
from collections.abc import Iterator
from typing import Any

from reportgen.blocks._blocks import Json
from reportgen.render import _pandoc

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


def users_formulas(items: list[Json]) -> list[_pandoc.Ast]:
    """Each as a paragraph of its own."""
    formulas: list[_pandoc.Ast] = []

    def collect(element: dict[str, Any]) -> Any:
        if element.get("t") == "Math":
            formulas.append([{"t": "Para", "c": [element]}])
        return element

    _pandoc.transformed([item["tree"] for item in items if item["kind"] == "prose" and not item["ours"]], collect)
    return formulas


def described(formula: _pandoc.Ast) -> str:
    """By its commands alone, since its numbers may be results."""
    commands = dict.fromkeys(re.findall(r"\\[A-Za-z]+", _pandoc.plain_text(formula)))
    return f"the formula with {', '.join(commands)}" if commands else "a formula"


def unread(items: list[Json]) -> Iterator[Json]:
    """A note for each formula that pandoc cannot read, and so leaves as it was typed."""
    formulas = users_formulas(items)
    for formula, html in zip(formulas, _pandoc.write(formulas, "html"), strict=True):
        if "<math" not in html:
            cause = "a command is unknown, or a brace is unmatched"
            text = f"In your notebook, {described(formula)} is printed as typed: {cause}."
            yield {"kind": "for_notes", "topic": "Maths that could not be set", "text": text}
