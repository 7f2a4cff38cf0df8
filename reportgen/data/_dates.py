"""Dates as people and programs write them. Day and month are never guessed."""

import calendar
import datetime
import re
from collections.abc import Iterable

_MONTHS = "january february march april may june july august september october november december".split()
_CLOCK = re.compile(
    r"([T :,]+\d\d?:\d\d(:\d\d([.,]\d+)?)?|(?<=\d)T\d\d) ?([AP]M)? ?(Z|UTC|[+-]\d\d:?\d\d)?$", re.IGNORECASE
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)|(19\d\d|20\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4})")
_DAY_NAME = re.compile(r"(?P<day>\d\d?)(st|nd|rd|th)?[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4})")
_NAME_DAY = re.compile(r"(?P<month>[a-z]{3,9})[-/. ]*(?P<day>\d\d?)(st|nd|rd|th)?[-/., ]+(?P<year>\d{4})")
_PARTIAL = re.compile(r"(19\d\d|20\d\d)(?:-(0[1-9]|1[0-2]))?")
_SERIAL = re.compile(r"\d+([.,]\d+)?")
_EPOCHS = {"excel": datetime.date(1899, 12, 30), "sas": datetime.date(1960, 1, 1)}
# From here on a day count is 1980 or later in Excel, and 2040 or later in SAS.
_ONLY_EXCEL = 29_221
_ONLY_SECONDS = 1_000_000


class DateError(ValueError):
    pass


def evident_order(texts: Iterable[str]) -> str | None:
    """dmy or mdy, if the values that can be read only one way all agree."""
    orders = set()
    for text in texts:
        if match := _YEAR_LAST.fullmatch(_CLOCK.sub("", text)):
            first, second = int(match[1]), int(match[2])
            if min(first, second) <= 12 < max(first, second):
                orders.add("dmy" if first > 12 else "mdy")
    return orders.pop() if len(orders) == 1 else None


def partial_date(text: str) -> tuple[datetime.date, datetime.date] | None:
    """The first and last days of a year or a month."""
    if not (match := _PARTIAL.fullmatch(text)):
        return None
    year, first, last = int(match[1]), int(match[2] or 1), int(match[2] or 12)
    return datetime.date(year, first, 1), datetime.date(year, last, calendar.monthrange(year, last)[1])


def parse_date(text: str, style: str | None, origin: str) -> datetime.date:
    """`style` is a declared or evident format; `origin` is the kind of file."""
    if partial_date(text):
        raise DateError("is only part of a date, and a whole one is needed here")
    try:
        date = _parsed(text, style, origin)
    except DateError:
        raise
    except (ValueError, OverflowError):
        raise DateError(f"is not a date{f' in the format {style}' if style else ''}") from None
    if not 1900 <= date.year <= 2200:
        raise DateError("is not a date between 1900 and 2200")
    return date


def _parsed(text: str, style: str | None, origin: str) -> datetime.date:
    day_part = _CLOCK.sub("", text).lower()
    if (match := _YEAR_FIRST.fullmatch(day_part)) and not (style and style.startswith("%Y")):
        return datetime.date(*(int(part) for part in match.groups() if part))
    if style and "%" in style:
        return datetime.datetime.strptime(text if "%H" in style or "%I" in style else day_part, style).date()
    if match := _YEAR_LAST.fullmatch(day_part):
        first, second, year = map(int, match.groups())
        if style not in ("dmy", "mdy") and first != second:
            raise DateError("could have the day or the month first, and the other rows do not settle it")
        return datetime.date(year, first, second) if style == "mdy" else datetime.date(year, second, first)
    if match := _DAY_NAME.fullmatch(day_part) or _NAME_DAY.fullmatch(day_part):
        month = [name.startswith(match["month"]) for name in _MONTHS].index(True) + 1
        return datetime.date(int(match["year"]), month, int(match["day"]))
    if _SERIAL.fullmatch(text):
        return _from_serial(int(re.split("[.,]", text)[0]), style if style in _EPOCHS else origin)
    raise DateError("is not a whole date with a four-digit year")


def _from_serial(count: int, epoch: str) -> datetime.date:
    if epoch == "sas" and count >= _ONLY_SECONDS:
        count //= 86_400
    elif epoch not in _EPOCHS:
        if not _ONLY_EXCEL <= count < _ONLY_SECONDS:
            raise DateError("is a number that could count from Excel's or from SAS's first day")
        epoch = "excel"
    elif epoch == "excel" and count < 10_000:
        raise DateError("is too small a number to be a date")
    return _EPOCHS[epoch] + datetime.timedelta(days=count)
