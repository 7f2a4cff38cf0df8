"""What the notebooks call: a loader for each report, and one small function for each table, figure or finding."""

from importlib import import_module
from types import ModuleType

from reportgen.sections._load import (
    load_coded,
    load_design,
    load_final,
    load_interim,
    load_open,
    load_portfolio,
)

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
    "load_portfolio",
    "portfolio",
    "results",
]


def __getattr__(name: str) -> ModuleType:
    """The sections load at first use, since a script may need only the loaders."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.{name}")
