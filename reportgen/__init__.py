"""Reproducible reports for clinical trials: Results, and apart from them a Bayesian Interpretation."""

from reportgen._version import __version__
from reportgen.api import analyse, write_portfolio, write_reports
from reportgen.errors import InputError, RunError

__all__ = ["InputError", "RunError", "__version__", "analyse", "write_portfolio", "write_reports"]
