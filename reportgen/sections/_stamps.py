"""In a kernel, each output records what it was made from, so that an export can refuse a mixture."""

import ast
import os
import sys
import weakref
from functools import cache
from typing import Any

from reportgen.analysis import PlannedTrial
from reportgen.analysis.beliefs import Beliefs
from reportgen.blocks import STAMP, Json
from reportgen.results_json import fingerprint_of
from reportgen.sections._own_cells import prepare_kernel
from reportgen.trial import Trial

# By the identity of each loaded object that is still alive.
_LOADED: dict[int, tuple[str, str | None]] = {}


def stamp(trial: Trial, subject: PlannedTrial, beliefs: Beliefs | None = None) -> None:
    """Any cell that reads these objects is stamped with their fingerprints, and with the trial's house style."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is None:
        return
    _watch(shell)
    style = os.path.abspath(trial.folder / trial.report.style) if trial.report.style else None
    _remember(subject, fingerprint_of(subject), style)
    if beliefs is not None:
        _remember(beliefs, fingerprint_of(subject, beliefs.inputs(subject.look_number)), style)
    prepare_kernel(shell, trial.folder)


def _remember(loaded: object, fingerprint: str, style: str | None) -> None:
    _LOADED[id(loaded)] = fingerprint[:16], style
    weakref.finalize(loaded, _LOADED.pop, id(loaded), None)


def _names_read(code: str) -> list[str]:
    """Those that the cell takes from other cells, and does not set itself."""
    try:
        names = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)]
    except (SyntaxError, ValueError):
        return []
    return sorted({name.id for name in names} - {name.id for name in names if isinstance(name.ctx, ast.Store)})


@cache
def _watch(shell: Any) -> None:
    from IPython.core.formatters import BaseFormatter

    current: Json = {}

    def before_cell(info: Any) -> None:
        current.clear()
        for name in _names_read(shell.transform_cell(info.raw_cell)):
            if found := _LOADED.get(id(shell.user_ns.get(name))):
                fingerprint, style = found
                current.setdefault("inputs", {})[name] = fingerprint
                current["style"] = style

    class Stamper(BaseFormatter):
        def __call__(self, shown: object) -> tuple[None, Json | None]:
            """Metadata, with no data."""
            return None, dict(current) or None

    shell.events.register("pre_run_cell", before_cell)
    shell.display_formatter.formatters[STAMP] = Stamper(parent=shell.display_formatter)
