"""What the notebooks call: a loader for each report, and one small function for each table, figure or finding."""

from importlib import import_module
from types import ModuleType

from reportgen.sections._load import (
    CODING_VARIABLE,
    load_coded,
    load_design,
    load_final,
    load_interim,
    load_open,
    queries_and_remarks,
    require_ended,
    vet,
)

__all__ = [
    "CODING_VARIABLE",
    "appendix",
    "design",
    "front",
    "interpretation",
    "load_coded",
    "load_design",
    "load_final",
    "load_interim",
    "load_open",
    "queries_and_remarks",
    "require_ended",
    "results",
    "vet",
]


def __getattr__(name: str) -> ModuleType:
    """The sections load at first use, since a command needs only the loaders."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.{name}")
