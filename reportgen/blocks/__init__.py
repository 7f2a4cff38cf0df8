"""The pieces of a report. Each shows itself in Jupyter and carries the JSON form that every format is drawn from."""

from reportgen.blocks._base import MIME_TYPE, RECORD_TYPE, Block, Group, Json, Nothing, needs
from reportgen.blocks._blocks import (
    Captioned,
    Figure,
    Finding,
    Note,
    Reference,
    Row,
    Table,
    detail,
    facts,
    for_notes,
    heading,
    omitted,
    panel,
    pointing,
    prose,
    tiles,
)
from reportgen.blocks._directives import DetailsSlot, OmissionsSlot, Verbatim
from reportgen.blocks._page import Bar, Bars, Controls, Cover, Explorer, Facts, Heading, Panel, References, TrialIndex
from reportgen.blocks._preview import COLOURS, for_browser
from reportgen.blocks._text_width import width_in_ems

# The key, in an output's metadata, of what it was made from.
STAMP = "application/vnd.reportgen.stamp+json"

__all__ = [
    "COLOURS",
    "MIME_TYPE",
    "RECORD_TYPE",
    "STAMP",
    "Bar",
    "Bars",
    "Block",
    "Captioned",
    "Controls",
    "Cover",
    "DetailsSlot",
    "Explorer",
    "Facts",
    "Figure",
    "Finding",
    "Group",
    "Heading",
    "Json",
    "Note",
    "Nothing",
    "OmissionsSlot",
    "Panel",
    "Reference",
    "References",
    "Row",
    "Table",
    "TrialIndex",
    "Verbatim",
    "detail",
    "facts",
    "for_browser",
    "for_notes",
    "heading",
    "needs",
    "omitted",
    "panel",
    "pointing",
    "prose",
    "tiles",
    "width_in_ems",
]
