"""SAS, Stata and SPSS store a date as a number, and only its display format says what it counts."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import Any

from reportgen.data._dates import EPOCHS, ONLY_SECONDS

_DAY = 86_400
_SAS_MOMENT = re.compile(r"DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]|NLDATM|EURDFDT|(E|B|IS)8601(D[TNZX]|LX)")
_SAS_DATE = re.compile(
    r"DATE|DDMMYY|MMDDYY|YYMM|MMYY|MONYY|YYMON|YYQ|WEEKDAT|WORDDAT|JULIAN|NLDATE|EURDF|(E|B|IS)8601DA"
)
_SPSS_DATE = re.compile(r"[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR")
_CLOCK = re.compile(r"[DM]?TIME|HHMM|TOD|(E|B|IS)8601TM")
_STATA_PERIODS = {"m": 12, "q": 4, "h": 2, "w": 52}


def as_displayed(values: Sequence[Any], display: str | None, origin: str) -> Sequence[Any]:
    """The column with its numbers as dates or times, if its format says that they are."""
    convert = _converter(display or "", origin)
    if convert is None:
        return values
    shown = {}
    for value in set(values):
        try:
            shown[value] = convert(value) if isinstance(value, int | float) else value
        except (OverflowError, ValueError):
            shown[value] = value
    return [shown[value] for value in values]


def _converter(display: str, origin: str) -> Callable[[float], Any] | None:
    def after(days: float) -> datetime.date:
        return EPOCHS["spss" if origin == "spss" else "sas"] + datetime.timedelta(days=days // 1)

    if stata := re.match(r"%-?(?:t([a-zC])|d)", display):
        unit = (stata[1] or "d").lower()
        if unit in _STATA_PERIODS:
            return lambda count: _period(int(count), unit)
        return {"d": after, "c": lambda count: after(count / 1000 / _DAY)}.get(unit)
    name = display.upper()
    if _CLOCK.match(name):
        return lambda seconds: str(datetime.timedelta(seconds=seconds))
    if origin == "spss":
        return (lambda seconds: after(seconds / _DAY)) if _SPSS_DATE.match(name) else None
    if _SAS_MOMENT.match(name) or _SAS_DATE.match(name):
        # Dates and date-times are often given each other's formats, and their sizes tell them apart.
        return lambda count: after(count / _DAY if abs(count) >= ONLY_SECONDS else count)
    return None


def _period(count: int, unit: str) -> str:
    years, part = divmod(count, _STATA_PERIODS[unit])
    return f"{1960 + years}-{part + 1:02}" if unit == "m" else f"{1960 + years}{unit}{part + 1}"
