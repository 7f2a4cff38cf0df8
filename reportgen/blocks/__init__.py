"""The pieces of a report. Each shows itself in Jupyter and carries the JSON form that every format is drawn from."""

from reportgen.blocks._base import MIME_TYPE, Block, Group, Json
from reportgen.blocks._blocks import (
    Captioned,
    Custom,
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
from reportgen.blocks._page import Cover, Facts, Heading, Panel, References
from reportgen.blocks._text_width import width_in_ems

__all__ = [
    "MIME_TYPE",
    "Block",
    "Captioned",
    "Cover",
    "Custom",
    "DetailsSlot",
    "Facts",
    "Figure",
    "Finding",
    "Group",
    "Heading",
    "Json",
    "Note",
    "OmissionsSlot",
    "Panel",
    "Reference",
    "References",
    "Row",
    "Table",
    "Verbatim",
    "detail",
    "facts",
    "for_notes",
    "heading",
    "omitted",
    "panel",
    "pointing",
    "prose",
    "tiles",
    "width_in_ems",
]
