"""The PDF report, typeset by Typst as tagged PDF/A-2a."""

import datetime
import re
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import typst

from reportgen.blocks import Json
from reportgen.errors import InputError, RunError
from reportgen.render import _pandoc, pdf
from reportgen.render._fonts import typeset
from reportgen.render.cells import figure_size
from reportgen.render.document import Document
from reportgen.render.figures import figure_svg, file_svg
from reportgen.render.style import Style
from reportgen.render.templates import blame, render_template

_TALL = 0.5  # of its width, which is a third of a page
# PDF/A needs a date, and the clock would make every run differ.
_UNDATED = "2000-01-01"


class Run(NamedTuple):
    """Figures that float, if any, and the items that follow."""

    floating: list[Json]
    following: list[Json]


def is_tall(figure: Json) -> bool:
    width, height = figure_size(figure)
    return height >= _TALL * width


def _floats(item: Json) -> bool:
    """Only its number and caption let a figure stand away from its text."""
    return item["kind"] == "figure" and bool(item["label"])


def _overtaking(figures: Sequence[Json], before: Json | None, after: Sequence[Json]) -> int:
    """How many of the items `after` these figures may be set before them."""
    # A small figure leaves a small gap, and is not worth parting from its section.
    stops = {"figure"} if any(map(is_tall, figures)) else {"figure", "heading"}
    end = next((at for at, item in enumerate(after) if item["kind"] in stops), len(after))
    if end < len(after) and after[end]["kind"] == "figure":
        # The words that lead to the next figure must not seem to lead to these.
        while end and after[end - 1]["kind"] in ("heading", "finding", "note", "prose"):
            end -= 1
    if end and after[0]["kind"] == "heading" and before and before["kind"] == "heading":
        return 0
    return end


def runs(items: Sequence[Json]) -> list[Run]:
    """The items in order."""
    found: list[Run] = []
    at = 0
    while at < len(items):
        figures = list(takewhile(_floats, items[at:]))
        after = items[at + len(figures) :]
        count = 0
        if figures:
            before = items[at - 1] if at else None
            count = _overtaking(figures, before, after)
        if count:
            found.append(Run(figures, list(after[:count])))
            at += len(figures) + count
        else:
            in_place = figures or [items[at]]
            _add_in_place(found, in_place)
            at += len(in_place)
    return found


def _add_in_place(found: list[Run], items: list[Json]) -> None:
    if found and not found[-1].floating:
        found[-1].following.extend(items)
    else:
        found.append(Run([], items))


def report_date(document: Document) -> datetime.date:
    return datetime.date.fromisoformat(document.cover["date"] or _UNDATED)


def _refuse_bad_maths(document: Document, style: Style) -> None:
    formulas = _pandoc.users_formulas(list(document.items()))
    for formula, markup in zip(formulas, _pandoc.write(formulas, "typst"), strict=True):
        try:
            typeset(_pandoc.for_typst(markup), style)
        except typst.TypstError:
            raise RunError(
                f"in your notebook, {_pandoc.described(formula)} cannot be set in the PDF; "
                "write it another way, or use --format html or docx"
            ) from None


def render_pdf(document: Document, style: Style) -> bytes:
    source = render_template(
        "report.typ.j2",
        "typst",
        document,
        style,
        date=report_date(document),
        figure_svg=figure_svg,
        file_svg=file_svg,
        floats=pdf,
    )
    try:
        return bytes(typeset(source, style, pdf_standards=["a-2a"]))
    except typst.TypstError as error:
        _refuse_bad_maths(document, style)
        if style.templates:
            lines = [source.split("\n")[int(line) - 1] for line in re.findall(r"─ .*:(\d+):\d+", error.diagnostic)]
            raise InputError(blame(f"Typst error: {error.message}", lines, style, "*.typ.j2")) from None
        raise RunError(f"the PDF could not be typeset: {error.message}") from None
