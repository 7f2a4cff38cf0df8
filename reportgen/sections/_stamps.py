"""In a kernel, each output records what it was made from, so that an export can refuse a mixture."""

import ast
import os
import sys
import weakref
from functools import cache
from pathlib import Path
from typing import Any

from reportgen.analysis import PlannedTrial, Portfolio
from reportgen.analysis.beliefs import Beliefs, PortfolioBeliefs
from reportgen.blocks import STAMP, Json
from reportgen.results_json import fingerprint_of
from reportgen.results_json.portfolio import portfolio_fingerprint
from reportgen.sections._own_cells import prepare_kernel
from reportgen.trial import PortfolioFile, Trial

# By the identity of each loaded object that is still alive.
_LOADED: dict[int, tuple[str, str | None]] = {}


def stamp(trial: Trial, subject: PlannedTrial, beliefs: Beliefs | None = None) -> None:
    """Any cell that reads these objects is stamped with their fingerprints, and with the trial's house style."""
    if not _prepare_any_kernel(trial.folder):
        return
    style = _style_of(trial)
    _remember(subject, fingerprint_of(subject), style)
    if beliefs is not None:
        _remember(beliefs, fingerprint_of(subject, beliefs.inputs(subject.look_number)), style)


def stamp_portfolio(file: PortfolioFile, portfolio: Portfolio, beliefs: PortfolioBeliefs) -> None:
    if _prepare_any_kernel(file.folder):
        _remember(portfolio, portfolio_fingerprint(portfolio), _style_of(file))
        _remember(beliefs, portfolio_fingerprint(portfolio, beliefs), _style_of(file))


def _prepare_any_kernel(folder: Path) -> bool:
    """Returns whether there is one."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is None:
        return False
    _watch(shell)
    prepare_kernel(shell, folder)
    return True


def _style_of(file: Trial | PortfolioFile) -> str | None:
    return os.path.abspath(file.folder / file.report.style) if file.report.style else None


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
