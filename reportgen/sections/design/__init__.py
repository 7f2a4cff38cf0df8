"""The Design part of a report."""

from reportgen.sections.design._assumptions import assumptions, statements
from reportgen.sections.design._boundaries import boundaries, planned_looks
from reportgen.sections.design._candidates import candidates
from reportgen.sections.design._counts import futility_trade_off
from reportgen.sections.design._operating import operating_characteristics
from reportgen.sections.design._paragraphs import text_to_paste
from reportgen.sections.design._scenarios import scenarios
from reportgen.sections.page_one._design import summary

__all__ = [
    "assumptions",
    "boundaries",
    "candidates",
    "futility_trade_off",
    "operating_characteristics",
    "planned_looks",
    "scenarios",
    "statements",
    "summary",
    "text_to_paste",
]
