"""Numbers as people write them."""

import math
import re
from collections.abc import Iterable

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?")
_OTHER = {".": ",", ",": "."}
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{_OTHER[mark]}\d*)?") for mark in _OTHER}


def parse_number(text: str, decimal: str) -> float | None:
    if _PLAIN.fullmatch(text) and (decimal == "." or "." not in text):
        return number if math.isfinite(number := float(text)) else None
    text, grouping = text.replace("\u2212", "-"), _OTHER[decimal]
    if _SPACED.fullmatch(text):
        text = re.sub("[ '’]", "", text)
    if grouping in text:
        if not _GROUPED[grouping].fullmatch(text):
            return None
        text = text.replace(grouping, "")
    text = text.replace(decimal, ".")
    return float(text) if _PLAIN.fullmatch(text) and math.isfinite(float(text)) else None


def evident_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some value can only be read with."""
    marks: set[str] = set()
    for text in texts:
        if "." in text or "," in text:
            readable = [mark for mark in _OTHER if parse_number(text, mark) is not None]
            marks.update(readable if len(readable) == 1 else ())
    return marks


def reads_two_ways(text: str) -> bool:
    """As 1,234 and 1.234 do."""
    readings = {parse_number(text, mark) for mark in _OTHER}
    return None not in readings and len(readings) == 2


def fits_the_other_way(text: str, decimal: str, largest: float) -> bool:
    """Whether the reading that `decimal` rules out is the nearer in size to the largest of a column's other values."""
    taken, other = (abs(parse_number(text, mark) or 1) for mark in (decimal, _OTHER[decimal]))
    return largest > 0 and abs(math.log(other / largest)) < abs(math.log(taken / largest))
