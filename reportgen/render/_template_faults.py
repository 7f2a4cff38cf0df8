"""Finding what is wrong in a user's templates, and on which line."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import jinja2
from jinja2 import nodes

from reportgen._text import suggestion
from reportgen.errors import Problem
from reportgen.render._style import Style
from reportgen.render._templates import environment_for

_WRITERS = {"report.html.j2": "html", "report.typ.j2": "typst", "report.docx.j2": "docx"}
_BLOCKS = ("setup", "header", "footer", "title", "summary", "contents", "end")


def template_problems(folder: Path, at_key: Problem) -> Iterator[Problem]:
    """What can be found wrong in a user's templates without a report to render. `at_key` is where they are named."""
    if not any((folder / name).is_file() for name in _WRITERS):
        yield replace(at_key, cause=f"{folder} has none of {', '.join(_WRITERS)}")
    for name, writer in _WRITERS.items():
        if (folder / name).is_file():
            yield from _problems_in(folder / name, environment_for(writer, folder))


def _problems_in(path: Path, environment: jinja2.Environment) -> Iterator[Problem]:
    try:
        tree = environment.parse(path.read_text(encoding="utf-8"))
    except jinja2.TemplateSyntaxError as error:
        yield Problem(str(path), f"template error: {error.message}", error.lineno)
        return
    except UnicodeError:
        yield Problem(str(path), "save this template as UTF-8")
        return
    ours = f"reportgen/{path.name}"
    for extends in tree.find_all(nodes.Extends):
        if not isinstance(extends.template, nodes.Const):
            continue
        parent = extends.template.value
        if parent == path.name or parent not in environment.list_templates():
            yield Problem(str(path), f"there is no template {parent!r} to extend; ours is '{ours}'", extends.lineno)
        elif parent == ours:
            yield from _unknown_blocks(path, tree)


def _unknown_blocks(path: Path, tree: nodes.Template) -> Iterator[Problem]:
    """Jinja would pass over a misspelt block without a word."""
    for block in tree.body:
        if isinstance(block, nodes.Block) and block.name not in _BLOCKS:
            cause = f"there is no block {block.name!r}; {suggestion(block.name, _BLOCKS)}"
            yield Problem(str(path), cause, block.lineno)


def _likeness(line: str, written: str) -> float:
    """The share of a template line's own text that stands in a line that was written."""
    pieces = re.split(r"{%.*?%}|{{.*?}}", line.strip())
    return sum(len(piece) for piece in pieces if piece in written) / (len("".join(pieces)) + 2)


def blame(cause: str, refused: list[str], style: Style, pattern: str) -> Problem:
    """Find the line of a user's template that wrote one of these lines, which may hold results and are not shown."""
    assert style.templates is not None
    candidates = [
        (_likeness(line, suspect), str(path), number)
        for path in sorted(style.templates.rglob(pattern))
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
        for suspect in refused
    ]
    likeness, file, number = max(candidates, default=(0.0, str(style.templates), 0))
    return Problem(file, cause, number if likeness > 0.4 else None)
