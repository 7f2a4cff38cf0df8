"""Shorter imports for our own processes: a command, a worker, the kernel server. A caller's Python is left as it is."""

import gc
import sys
from importlib import import_module

# JupyterLab brings it. jsonschema then has it compile a grammar, for a format that no notebook uses.
_SLOW_EXTRA = "rfc3987_syntax"


def prepare_imports() -> None:
    """Collect garbage seldom, since imports make none."""
    gc.set_threshold(100_000)


def prepare_to_execute() -> None:
    prepare_imports()
    if _SLOW_EXTRA not in sys.modules:
        sys.modules[_SLOW_EXTRA] = None  # type: ignore[assignment]
        try:
            import_module("jsonschema")
        finally:
            del sys.modules[_SLOW_EXTRA]
