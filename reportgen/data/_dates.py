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
# What is not known of a date is left out, or written as a hyphen or as UN.
_PARTIAL = re.compile(r"(19\d\d|20\d\d)(?:-(0[1-9]|1[0-2])(?:-(?:-|UNK?|UK))?|-(?:-|UNK?|UK)(?:-(?:\d\d|-|UNK?|UK))?)?")
_UNKNOWN_CLOCK = re.compile(r"(?<=\d)T[\d:-]*-(:[\d:-]*)?$")
_SERIAL = re.compile(r"\d+([.,]\d+)?")
EPOCHS = {
    "excel": datetime.date(1899, 12, 30),
    "excel1904": datetime.date(1904, 1, 1),
    "sas": datetime.date(1960, 1, 1),
    "spss": datetime.date(1582, 10, 14),
}
# From here on a day count is 1980 or later in Excel, and 2040 or later in SAS.
_ONLY_EXCEL = 29_221
ONLY_SECONDS = 1_000_000
_ONLY_MILLISECONDS = 10**11
_SAS_1970 = 3_653
_LONGEST = 100


class DateError(ValueError):
    pass


def _day_part(text: str) -> str:
    return _UNKNOWN_CLOCK.sub("", _CLOCK.sub("", text[:_LONGEST])).lower()


def evident_order(texts: Iterable[str]) -> str | None:
    """dmy or mdy, if the values that can be read only one way all agree."""
    orders = set()
    for text in texts:
        if match := _YEAR_LAST.fullmatch(_day_part(text)):
            first, second = int(match[1]), int(match[2])
            if min(first, second) <= 12 < max(first, second):
                orders.add("dmy" if first > 12 else "mdy")
    return orders.pop() if len(orders) == 1 else None


def may_be_swapped(texts: Iterable[str]) -> bool:
    """Whether a spreadsheet seems to have swapped day and month where it could, and left the rest as text."""
    converted, left = [], []
    for text in texts:
        if match := _YEAR_LAST.fullmatch(_day_part(text)):
            left.append(max(int(match[1]), int(match[2])))
        elif re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            converted.append(int(text[8:]))
    return len(converted) > 1 and len(left) > 1 and max(converted) <= 12 < min(left)


def partial_date(text: str) -> tuple[datetime.date, datetime.date] | None:
    """The first and last days of a year or a month."""
    if not (match := _PARTIAL.fullmatch(text.upper())):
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
    except (ValueError, OverflowError, re.error):
        raise DateError(f"is not a date{f' in the format {style}' if style else ''}") from None
    if not 1900 <= date.year <= 2200:
        raise DateError("is not a date between 1900 and 2200")
    return date


def _parsed(text: str, style: str | None, origin: str) -> datetime.date:
    day_part = _day_part(text)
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
        return _from_serial(int(re.split("[.,]", text)[0]), style, origin)
    raise DateError("is not a whole date with a four-digit year")


def _from_serial(count: int, style: str | None, origin: str) -> datetime.date:
    """A bare number has no format to say what it counts, and may have come from another program than the file's."""
    epoch = style if style in EPOCHS else _evident_epoch(count, origin)
    counts_time = epoch == "spss" or (epoch == "sas" and count >= ONLY_SECONDS)
    if counts_time and count >= _ONLY_MILLISECONDS:
        count //= 86_400_000
    elif counts_time:
        count //= 86_400
    elif epoch != "sas" and count < 10_000:
        raise DateError("is too small a number to be a date")
    return EPOCHS[epoch] + datetime.timedelta(days=count)


def _evident_epoch(count: int, origin: str) -> str:
    if _ONLY_EXCEL <= count < ONLY_SECONDS:
        return "excel1904" if origin == "excel1904" else "excel"
    if count < _SAS_1970:
        raise DateError("is too small a number to be a date")
    if origin in ("sas", "stata"):
        return "sas"
    if origin == "spss" and count >= ONLY_SECONDS:
        return "spss"
    raise DateError("is a number that could count from Excel's or from SAS's first day")
