"""The `report` block of a trial file: how the pages look, and the authors' own words."""

from typing import Annotated, Literal, Self

from pydantic import Field

from reportgen.trial._fields import Name, Section, Size, Text

Paper = Literal["a4", "letter"]


class OpenOptions(Section):
    outcomes: bool | None = None
    """Default: only the information. true adds the pooled outcomes; false also hides information that counts events."""
    safety: bool = True
    """Show pooled adverse events and deaths."""
    dropped_arms: bool = False
    """Say which arms have been dropped or closed."""


class Paragraph(Section):
    """Plain text for the end of one section of one report. A blank line starts another paragraph."""

    section: Name
    """The section's heading, or Summary."""
    text: Text
    report: Literal["design", "closed", "open", "final"] = "final"
    look: Size | None = None
    """Required for a closed or an open report."""

    @property
    def _kind(self) -> str:
        return "interim" if self.report == "closed" else self.report

    def _is_for(self, kind: str, look: int | None) -> bool:
        return self._kind == kind and self.look in (None, look)


class Statements(Section):
    """What the reporting checklist asks for, and only the authors know."""

    changes: Text | None = None
    """Unplanned changes to the design or the outcomes, with reasons."""
    confidentiality: Text | None = None
    """How interim results were kept from those running the trial."""
    ending: Text | None = None
    """Why the trial ended."""
    similarity: Text | None = None
    """How alike the patients of the stages were."""
    documents: Text | None = None
    """Where the analysis plan and the charter can be read."""


class ReportOptions(Section):
    paper: Paper | None = None
    open: OpenOptions = OpenOptions()
    style: Text | None = None
    """A house style's settings file."""
    spelling: Literal["british", "american"] = "british"
    numbering: Literal["plain", "S", "e"] = "plain"
    """Of the final report: Table 1, Table S1 or eTable 1."""
    paragraphs: Annotated[tuple[Paragraph, ...], Field(max_length=200)] = ()
    statements: Statements = Statements()
    listings: bool = False
    """Also list deaths and serious events patient by patient, in a closed folder of their own."""

    def _used_by(self, kind: str, look: int | None) -> Self:
        """Without what is meant for other reports, so that adding it later changes nothing in this one."""
        paragraphs = tuple(paragraph for paragraph in self.paragraphs if paragraph._is_for(kind, look))
        not_final = {"numbering": "plain", "statements": Statements()} if kind != "final" else {}
        return self.model_copy(update={"paragraphs": paragraphs, "style": None, "listings": False, **not_final})
