"""The Jinja environments, and what is wrong in a user's templates. Each escapes whatever a template prints."""

import re
import traceback
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import nodes
from markupsafe import Markup

from reportgen._assets import TEMPLATES
from reportgen._text import suggestion
from reportgen.errors import InputError, Problem
from reportgen.render import _pandoc
from reportgen.render._columns import on_paper
from reportgen.render._pandoc import for_typst
from reportgen.render.document import Document
from reportgen.render.style import Style

_WRITERS = {"report.html.j2": "html", "report.typ.j2": "typst", "report.docx.j2": "docx"}
_BLOCKS = ("setup", "header", "footer", "title", "summary", "contents", "end")


def typst_literal(value: Any) -> str:
    """A Python value as Typst code. Text becomes a string, which Typst never reads as markup."""
    if isinstance(value, Markup):
        return str(value)
    if value is None or isinstance(value, bool):
        return {None: "none", True: "true", False: "false"}[value]
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, list | tuple):
        return f"({''.join(f'{typst_literal(item)}, ' for item in value)})"
    if isinstance(value, dict):
        return f"({', '.join(f'{typst_literal(key)}: {typst_literal(item)}' for key, item in value.items()) or ':'})"
    escaped = str(value).replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n").replace("\r", "")
    return f'"{escaped}"'


def environment_for(writer: str, folder: Path | None) -> jinja2.Environment:
    ours = jinja2.FileSystemLoader(TEMPLATES)
    theirs = [jinja2.FileSystemLoader(folder)] if folder else []
    is_typst = writer == "typst"
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PrefixLoader({"reportgen": ours}), *theirs, ours]),
        autoescape=True,
        finalize=jinja2.pass_context(lambda _, value: Markup(typst_literal(value))) if is_typst else None,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        # Typst code often has "{#".
        comment_start_string="{##" if is_typst else "{#",
        comment_end_string="##}" if is_typst else "#}",
    )


@cache
def shipped_environment(writer: str) -> jinja2.Environment:
    return environment_for(writer, None)


def compile_shipped(formats: Collection[str]) -> None:
    """Ahead of need, while a notebook runs."""
    for name, writer, pattern in (("html", "html", "*.html.j2"), ("pdf", "typst", "*.typ*")):
        for path in TEMPLATES.glob(pattern) if name in formats else ():
            prefix = "" if path.name.startswith("report.") else "reportgen/"  # as a report asks for its parts
            shipped_environment(writer).get_template(prefix + path.name)


def _written(trees: list[_pandoc.Ast], writer: str) -> list[str]:
    if writer != "typst":
        return _pandoc.write(trees, writer)
    return [for_typst(text) for text in _pandoc.write([on_paper(tree) for tree in trees], writer)]


def render_template(
    name: str, writer: str, document: Document, style: Style, prose: list[str] | None = None, **more: Any
) -> str:
    """`writer` is pandoc's name for the format; `prose` is the runs of prose in it, if they are written already."""
    runs = [item for item in document.items() if item["kind"] == "prose"]
    if prose is None:
        prose = _written([item["tree"] for item in runs], writer)
    for item, text in zip(runs, prose, strict=True):
        item[writer] = Markup(text)
    environment = environment_for(writer, style.templates) if style.templates else shipped_environment(writer)
    try:
        return environment.get_template(name).render(
            cover=document.cover, summary=document.summary, parts=document.parts, style=style, **more
        )
    except jinja2.TemplateSyntaxError as error:
        raise InputError(Problem(error.filename or name, f"template error: {error.message}", error.lineno)) from None
    except Exception as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename.endswith(".j2")]
        theirs = [frame for frame in frames if not frame.filename.startswith(str(TEMPLATES))]
        if not theirs:
            raise
        if isinstance(error, jinja2.TemplateNotFound):
            cause = f"there is no template {error}"
        else:
            cause = f"template error: {error}"
        raise InputError(Problem(theirs[-1].filename, cause, theirs[-1].lineno)) from None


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
