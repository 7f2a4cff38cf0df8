"""The pieces of a report. Each shows itself in Jupyter and carries the JSON form that every format is drawn from."""

from reportgen.blocks._blocks import Block, Figure, Finding, Group, Note, Table

__all__ = ["Block", "Figure", "Finding", "Group", "Note", "Table"]
