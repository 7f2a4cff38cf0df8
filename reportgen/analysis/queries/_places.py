"""Where in the files a query points, and how it counts what it saw."""

from pathlib import Path

import numpy as np

from reportgen._query import listed_rows
from reportgen.stats._numerics import Integers, Mask
from reportgen.trial._data_spec import DataSpec, FileSpec


def place(data: DataSpec, part: FileSpec | None, rows: Integers | None, chosen: Mask, column: str | None = None) -> str:
    """Empty in the pooled view, which has no rows."""
    if rows is None or part is None:
        return ""
    listed = np.unique(rows[chosen & (rows > 0)]).tolist()
    parts = [Path(part.file or data.subjects.file).name, listed and listed_rows(listed), column and f"column {column}"]
    return ", ".join(text for text in parts if text)


def counted(chosen: Mask, noun: str = "patient") -> str:
    count = int(chosen.sum())
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
