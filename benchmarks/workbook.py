"""A workbook costs by its filled cells: a table, a longer one, and the same with one stray cell far from it."""

import subprocess
import sys
import tempfile
from pathlib import Path

import openpyxl
from _timing import seconds, show

from reportgen.data.formats._files import read_table
from reportgen.trial import FileSpec

HEADER = ["id", "arm", "age", "days", "died"]
# A process of its own, since the peak of memory never falls. It needs Linux.
MEASURE = """
import pathlib, sys
from reportgen.data.formats._files import read_table
from reportgen.trial import FileSpec
read_table(pathlib.Path(sys.argv[1]), FileSpec(), ["id"], "data")
print(pathlib.Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
"""


def saved(path: Path, rows: int, stray: str | None = None) -> Path:
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.append(HEADER)
    for row in range(rows):
        sheet.append([f"P{row}", "AB"[row % 2], 40 + row % 37, row % 900, row % 3 == 0])
    if stray:
        sheet[stray] = "note"
    book.save(path)
    return path


def peak(path: Path) -> int:
    return int(subprocess.run([sys.executable, "-c", MEASURE, path], check=True, capture_output=True).stdout)


with tempfile.TemporaryDirectory() as name:
    files = [
        saved(Path(name, "plain.xlsx"), 2_000),
        saved(Path(name, "near.xlsx"), 2_000, "CV10000"),
        saved(Path(name, "far.xlsx"), 2_000, "XFD1048576"),
        saved(Path(name, "long.xlsx"), 20_000),
    ]
    readings = [lambda path=path: read_table(path, FileSpec(), HEADER, "data") for path in files]
    plain, near, far, long = seconds(*readings)
    show("Time per cell with ten times the cells", long / 10 / plain, at_most=1.5, detail=f"{long:.2f} s")
    show("Time with 17,000 times the span, and the same cells", far / near, at_most=1.5)
    show("Time with a stray cell, over without", far / plain, at_most=5, detail=f"{far:.3f} s and {plain:.3f} s")
    show("Memory with a stray cell, over without", peak(files[2]) / peak(files[0]), at_most=1.2)
