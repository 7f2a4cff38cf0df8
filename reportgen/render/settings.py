"""A house style's settings file, read and checked before any kernel starts."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typst
from pydantic import AfterValidator

from reportgen._text import suggestion
from reportgen.errors import Problem, raise_any
from reportgen.render._fonts import font_set
from reportgen.render.figures import file_svg, pngs
from reportgen.render.style import Style
from reportgen.render.templates import template_problems
from reportgen.trial import Location, Name, Names, Paper, Section, Source, Text, read_yaml, validate

_COLOUR_FORM = 'expected a colour in quotes, such as "#14476f"'


def _colour(text: str) -> str:
    if not re.fullmatch(r"#?[0-9a-fA-F]{6}", text):
        raise ValueError(f"{_COLOUR_FORM}; found {text!r}")
    return "#" + text.lstrip("#")


Colour = Annotated[Name, AfterValidator(_colour)]


class Colours(Section):
    results: Colour = Style.results_colour
    interpretation: Colour = Style.interpretation_colour
    banner: Colour = Style.banner_colour


class Settings(Section):
    logo: Text | None = None
    colours: Colours = Colours()
    font: Name | None = None
    font_files: Names = ()
    paper: Paper = "a4"
    templates: Text | None = None


def load_style(path: Path | None) -> Style:
    if path is None:
        return Style()
    source = read_yaml(path)
    found, _ = validate(Settings, source, {})
    settings = found or Settings()
    logo, templates = (path.parent / name if name else None for name in (settings.logo, settings.templates))
    fonts = tuple(path.parent / name for name in settings.font_files)
    colours = settings.colours.results, settings.colours.interpretation, settings.colours.banner
    files = (path, *filter(None, [logo, *fonts, templates]))
    style = Style(settings.paper, *colours, settings.font, fonts, logo, templates, files=files)
    raise_any(
        sorted([*source.problems, *_problems(style, source)], key=lambda problem: (problem.file, problem.line or 0))
    )
    return style


def _problems(style: Style, source: Source) -> Iterator[Problem]:
    # Without quotes, YAML takes a colour for a comment.
    written = source.data.get("colours")
    for name, value in written.items() if isinstance(written, dict) else ():
        if value is None:
            yield source.problem(("colours", name), _COLOUR_FORM)
    named: list[tuple[Location, Path]] = [(("font_files", at), file) for at, file in enumerate(style.font_files)]
    named += [(("logo",), style.logo)] if style.logo else []
    absent = [source.problem(place, f"there is no file {file}") for place, file in named if not file.is_file()]
    yield from absent
    if style.logo and style.logo.is_file() and not _is_picture(style.logo):
        yield source.problem(("logo",), f"{style.logo} is not a PNG, JPEG or SVG picture that can be read")
    if all(file.is_file() for file in style.font_files):
        yield from _font_problems(style, source)
    if style.templates and not style.templates.is_dir():
        yield source.problem(("templates",), f"there is no folder {style.templates}")
    elif style.templates:
        yield from template_problems(style.templates, source.problem(("templates",), ""))


def _is_picture(path: Path) -> bool:
    try:
        return path.suffix.lower() in (".png", ".jpg", ".jpeg", ".svg") and bool(pngs([file_svg(path)], Style(), 5))
    except (OSError, ValueError, typst.TypstError):
        return False


def _font_problems(style: Style, source: Source) -> Iterator[Problem]:
    if style.font is None:
        if style.font_files:
            yield source.problem(("font_files",), "also give 'font', the name of the family in these files")
        return
    faces = font_set(not style.font_files, style.font_files).fonts()
    for at, file in enumerate(style.font_files):
        if not any(face.path and file.samefile(face.path) for face in faces):
            yield source.problem(("font_files", at), f"{file} is not a TrueType or OpenType font")
    if style.font.casefold() not in {face.family.casefold() for face in faces}:
        where = "in font_files" if style.font_files else "on this machine"
        known = sorted({face.family for face in faces})
        yield source.problem(
            ("font",), f"there is no font called {style.font!r} {where}; {suggestion(style.font, known)}"
        )
