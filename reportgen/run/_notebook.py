"""A report's notebook, read and checked."""

from pathlib import Path
from typing import TYPE_CHECKING

from reportgen._text import decode, read_bytes
from reportgen.errors import InputError, Problem

if TYPE_CHECKING:
    from nbformat import NotebookNode


_MAX_NOTEBOOK_BYTES = 100_000_000


def read_notebook(path: Path) -> "NotebookNode":
    import nbformat  # which most checks of a trial file do without

    file = str(path)
    text = decode(read_bytes(path, _MAX_NOTEBOOK_BYTES), file).text
    try:
        notebook = nbformat.convert(nbformat.reader.reads(text), 4)
        has_parameters = any("parameters" in cell.metadata.get("tags", ()) for cell in notebook.cells)
    except (ValueError, AttributeError, KeyError, TypeError, nbformat.ValidationError):
        raise InputError(Problem(file, "this is not a Jupyter notebook")) from None
    if not has_parameters:
        raise InputError(
            Problem(file, "no cell is tagged 'parameters'; start from a copy of one of reportgen's notebooks")
        )
    return notebook
