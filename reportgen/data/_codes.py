"""When two spellings of a code mean the same, and which cells hold no value."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from reportgen.data._numbers import parse_number
from reportgen.data._table import UNCALCULATED, fold

YES = ("y", "yes", "true", "t", "1", "checked")
NO = ("n", "no", "false", "f", "0", "unchecked")
# For numbers, dates and statuses only: as a category, NA may be North America and None a severity.
NO_VALUE = {"", ".", "na", "n/a", "nan", "null", "#n/a", "nat"}
_SPECIAL_MISSING = re.compile(r"\.[a-z_]")
_WHOLE = re.compile(r"(-?\d+)(?:\.0+|,00?)")
_SAYS_MISSING = re.compile(
    r"missing|unknown|refused|(not|don't) (recorded|known?|done|measured|available|applicable|assessed|collected)"
)
_NEGATIVE = re.compile(r"(no|not|never|none|absent|negative|alive|recovered|resolved)\b|non|surviv", re.IGNORECASE)
_ERROR = re.compile(r"#(REF!|DIV/0!|VALUE!|NAME\?|NUM!|NULL!|SPILL!|CALC!|FIELD!|BLOCKED!|GETTING_DATA|###+)|Err:\d{3}")


def comparable(text: str) -> str:
    """1, 1.0 and 1,00 are one code; 01 is another."""
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else fold(text)


def yes_or_no(text: str) -> int | None:
    word = comparable(text)
    if word in YES:
        return 1
    if word in NO:
        return 0
    return None


def labelled_answer(code: str, labels: Mapping[str, str]) -> int | None:
    """Yes or no by the label. Labels such as Serious and Not serious leave 1 and 0 their sense; 1 and 2 have none."""
    if (answer := yes_or_no(labels.get(code, code))) is not None:
        return answer
    meant = {code: label for code, label in labels.items() if not says_missing(label)}
    if meant.keys() == {"0", "1"} and not _NEGATIVE.match(meant["1"]):
        return yes_or_no(code)
    return None


def category_key(text: str) -> str:
    """What the spellings of one category share, whatever their case, the width of their letters or a last full stop."""
    return unicodedata.normalize("NFKC", text).casefold().removesuffix(".") or text


def says_missing(label: str) -> bool:
    return _SAYS_MISSING.fullmatch(fold(label)) is not None


class MissingCodes:
    """The usual spellings of a missing value, and the `declared` ones, which match by value: -99 is -99.0."""

    def __init__(self, declared: Sequence[str], decimal: str | None) -> None:
        self.spellings = {fold(text) for text in declared}
        readings = (_reading(text, decimal) for text in declared)
        values = {value for value in readings if value is not None}
        # Stata stores most numbers in single precision.
        self.values = values | {float(np.float32(value)) for value in values if abs(value) < 1e7}
        self._decimal = decimal

    def declares(self, text: str) -> bool:
        if text.casefold() in self.spellings:
            return True
        return bool(self.values) and not re.match(r"0\d", text) and _reading(text, self._decimal) in self.values

    def is_spelt(self, text: str) -> bool:
        word = text.casefold()
        return word in NO_VALUE or word in self.spellings or (word[0] == "." and bool(_SPECIAL_MISSING.fullmatch(word)))

    def __contains__(self, text: str) -> bool:
        return self.is_spelt(text) or self.declares(text)


def _reading(text: str, decimal: str | None) -> float | None:
    readings = (parse_number(text, mark) for mark in (",." if decimal == "," else ".,"))
    return next((value for value in readings if value is not None), None)


def spreadsheet_fault(text: str) -> str | None:
    """What is wrong with a cell that a spreadsheet could not work out, in a workbook or in a file saved from one."""
    if text == UNCALCULATED:
        return "is a formula with no saved value; open the workbook in a spreadsheet program and save it again"
    return "is a spreadsheet's error, not a value; correct the cell" if _ERROR.fullmatch(text) else None


def chosen(cells: Iterable[str], labels: Mapping[str, str], values: Sequence[str]) -> set[str]:
    """The cells that a filter's values name: by label, or else by code, or else as another spelling of yes or no."""
    shown = {cell: comparable(labels.get(cell, cell)) for cell in cells}
    words = set(shown.values())
    # Among grades from 0 to 5, 1 is not a yes; nor is F a no, beside M.
    unsure = set()
    if any(word.isdigit() and word not in ("0", "1") for word in words):
        unsure |= {"0", "1"}
    if not words <= {*YES, *NO, *NO_VALUE}:
        unsure |= {"t", "f"}
    found: set[str] = set()
    for value in map(comparable, values):
        by_code = {cell for cell in labels if comparable(cell) == value}
        if by_code and value not in words:
            found |= by_code
            continue
        spellings = {value}
        if (answer := yes_or_no(value)) is not None and value not in unsure:
            spellings |= set(YES if answer else NO) - unsure
        found |= {cell for cell, word in shown.items() if word in spellings}
    return found
