"""What the notebooks call: a loader for each report, and one small function for each table, figure or finding."""

from reportgen.sections import appendix, design, front, interpretation, results
from reportgen.sections._load import load_coded, load_design, load_final, load_interim, load_open

__all__ = [
    "appendix",
    "design",
    "front",
    "interpretation",
    "load_coded",
    "load_design",
    "load_final",
    "load_interim",
    "load_open",
    "results",
]
