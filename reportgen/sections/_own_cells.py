"""What a user's own cells need of the kernel: whole frames, vector figures, and warnings that name no path."""

import sys
import warnings
from functools import cache
from pathlib import Path
from typing import Any

from reportgen.blocks.plot import ignore_machine_settings
from reportgen.sections._reads import Reads

_MOST_ROWS = 5000
# The resolution is that of any bitmap within the figure.
_FIGURE_OPTIONS = {"bbox_inches": "tight", "dpi": 300, "metadata": {"Date": None, "Creator": None}}


def prepare_kernel(shell: Any, folder: Path) -> None:
    """`folder` is the trial file's. In a terminal's shell, this does nothing."""
    if hasattr(shell, "kernel"):
        _prepared(shell).trial_loaded(folder.resolve())
        _let_import(folder.resolve())


def load_ipython_extension(shell: Any) -> None:
    """Our own kernels start in the trial file's folder, and are ready for the cells before the loader's too."""
    _prepared(shell)
    _let_import(Path.cwd())


def _let_import(folder: Path) -> None:
    # Last, so that a stray file there hides no library.
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


@cache
def _prepared(shell: Any) -> Reads:
    html = shell.display_formatter.formatters["text/html"]
    # By name, since importing pandas costs more than most reports. Its version 3 changed the names.
    for module, name in (("frame", "DataFrame"), ("series", "Series")):
        html.for_type_by_name("pandas", name, _whole)
        html.for_type_by_name(f"pandas.core.{module}", name, _whole)
    ignore_machine_settings()
    shell.config.InlineBackend.figure_formats = {"svg"}
    shell.config.InlineBackend.print_figure_kwargs = _FIGURE_OPTIONS
    if inline := sys.modules.get("matplotlib_inline.backend_inline"):
        inline.set_matplotlib_formats("svg", **_FIGURE_OPTIONS)
    warnings.formatwarning = _warning_without_path
    return Reads(shell)


def _whole(frame: Any) -> str:
    if frame.ndim == 1:
        frame = frame.to_frame("" if frame.name is None else frame.name)
    return str(frame.to_html(max_rows=_MOST_ROWS, show_dimensions="truncate", border=0))


def _warning_without_path(
    message: Warning | str, category: type[Warning], filename: str, lineno: int, line: str | None = None
) -> str:
    return f"{category.__name__}: {message}\n"
