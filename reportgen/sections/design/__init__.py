"""The Design part of a report."""

from reportgen.sections.design._assumptions import assumptions, statements
from reportgen.sections.design._boundaries import boundaries, planned_looks
from reportgen.sections.design._counts import futility_trade_off
from reportgen.sections.design._operating import candidates, operating_characteristics
from reportgen.sections.page_one._design import summary

__all__ = [
    "assumptions",
    "boundaries",
    "candidates",
    "futility_trade_off",
    "operating_characteristics",
    "planned_looks",
    "statements",
    "summary",
]
