"""Numbers, dates and codes as people and programs write them, and which cells hold no value.

Day and month are never guessed.
"""

import calendar
import datetime
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

import numpy as np

from reportgen.data.formats._table import UNCALCULATED, fold

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?")
_OTHER = {".": ",", ",": "."}
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{_OTHER[mark]}\d*)?") for mark in _OTHER}
_MONTHS = "january february march april may june july august september october november december".split()
_CLOCK = re.compile(
    r"([T :,]+\d\d?:\d\d(:\d\d([.,]\d+)?)?|(?<=[\d-])T\d\d) ?([AP]M)? ?(Z|UTC|[+-]\d\d(:?\d\d)?)?$", re.IGNORECASE
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)|(19\d\d|20\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4})")
_DAY_NAME = re.compile(r"(?P<day>\d\d?)(st|nd|rd|th)?[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4})")
_NAME_DAY = re.compile(r"(?P<month>[a-z]{3,9})[-/. ]*(?P<day>\d\d?)(st|nd|rd|th)?[-/., ]+(?P<year>\d{4})")
_WHOLE_ISO = re.compile(r"\d{4}-(?!00)\d\d-(?!00)\d\d[^/]*")
# What is not known of a date is left out, or written as hyphens, as UN or the like.
_GAP = r"(?:unk?|uk|nk|xxx?|\?{2,3}|-{1,3}|00)"
_YEAR = r"(?P<year>19\d\d|20\d\d)"
_PARTIAL = [
    re.compile(form)
    for form in (
        rf"{_YEAR}(?:[-/](?P<month>0[1-9]|1[0-2]|[a-z]{{3}})(?:[-/]{_GAP})?)?",
        rf"{_YEAR}[-/]{_GAP}(?:[-/](?:\d\d|{_GAP}))?",
        rf"(?:(?:\d\d?|{_GAP})[-/. ]?)?(?!00){_GAP}[-/. ]?{_YEAR}",
        rf"00[-/.]00[-/.]{_YEAR}",
        rf"(?:{_GAP}[-/. ]?)?(?P<month>[a-z]{{3,9}})[-/., ]*{_YEAR}",
        rf"(?P<month>0?[1-9]|1[0-2])[-/.]{_YEAR}",
    )
]
_ONE_NUMBER = re.compile(rf"(?:(?P<first>\d\d?)[-/.]{_GAP}|{_GAP}[-/.](?P<second>\d\d?))[-/.]{_YEAR}")
_NO_YEAR = re.compile(r"--(\d\d|-)-(\d\d|-)|--\d\d|(\d\d?|unk?|uk)[-/. ]?(\d\d?|[a-z]{2,3})[-/. ]?(unkn?|uuuu)")
_UNKNOWN_CLOCK = re.compile(r"(?<=[\d-])T[\d:-]*-(:[\d:-]*)?$")
_SERIAL = re.compile(r"\d+([.,]\d+)?")
EPOCHS = {
    "excel": datetime.date(1899, 12, 30),
    "excel1904": datetime.date(1904, 1, 1),
    "sas": datetime.date(1960, 1, 1),
    "spss": datetime.date(1582, 10, 14),
}
# From here on a day count is 1980 or later in Excel, and 2040 or later in SAS.
_ONLY_EXCEL = 29_221
# A smaller count, before 1927, is a code and not a day.
FIRST_EXCEL_DAY = 10_000
ONLY_SECONDS = 1_000_000
_ONLY_MILLISECONDS = 10**11
_SAS_1970 = 3_653
_LONGEST = 100
YES = ("y", "yes", "true", "t", "1", "checked")
NO = ("n", "no", "false", "f", "0", "unchecked")
# For numbers, dates and statuses only: as a category, NA may be North America and None a severity.
NO_VALUE = {"", ".", "na", "n/a", "nan", "null", "#n/a", "nat"}
_SPECIAL_MISSING = re.compile(r"\.[a-z_]")
_WHOLE = re.compile(r"(-?\d+)(?:\.0+|,00?)")
# A comma before three digits may mark thousands, and an exponent with no sign may be a code, such as 1E2.
_DECIMAL = re.compile(r"-?((0|[1-9]\d*)?\.\d+|0,\d+|[1-9]\d*,(\d\d?|\d{4,})|\d(\.\d+)?[eE][+-]\d\d?)", re.ASCII)
# As a Japanese or Chinese keyboard types letters and digits.
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_THREE_AFTER_MARK = re.compile(r"-?[1-9]\d{0,2}([., '’]\d{3})+([.,]\d+)?")
_SAYS_MISSING = re.compile(
    r"missing|unknown|refused|(not|don't) (recorded|known?|done|measured|available|applicable|assessed|collected)"
)
_NEGATIVE = re.compile(r"(no|not|never|none|absent|negative|alive|recovered|resolved)\b|non|surviv", re.IGNORECASE)
_ERROR = re.compile(r"#(REF!|DIV/0!|VALUE!|NAME\?|NUM!|NULL!|SPILL!|CALC!|FIELD!|BLOCKED!|GETTING_DATA|###+)|Err:\d{3}")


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


def may_be_grouped(text: str) -> bool:
    """Whether a number is written with what may be a thousands mark."""
    return _THREE_AFTER_MARK.fullmatch(text) is not None


def fits_the_other_way(text: str, decimal: str, largest: float) -> bool:
    """Whether the reading that `decimal` rules out is the nearer in size to the largest of a column's other values."""
    taken, other = (abs(parse_number(text, mark) or 1) for mark in (decimal, _OTHER[decimal]))
    return largest > 0 and abs(math.log(other / largest)) < abs(math.log(taken / largest))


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


class PartialDateError(DateError):
    """No format can mend it."""


def has_no_year(text: str) -> bool:
    """As SDTM's --06-15, which could be any time."""
    return not _WHOLE_ISO.fullmatch(text) and _NO_YEAR.fullmatch(_day_part(text)) is not None


def partial_date(text: str, style: str | None = None) -> tuple[datetime.date, datetime.date] | None:
    """The first and last days of a year, a month, or an interval of several days."""
    if _WHOLE_ISO.fullmatch(text):
        return None
    if days := _interval(text):
        return days if days[0] < days[1] else None
    if not (known := _year_and_month(_day_part(text), style)):
        return None
    year, month = known
    first, last = month or 1, month or 12
    return datetime.date(year, first, 1), datetime.date(year, last, calendar.monthrange(year, last)[1])


def _year_and_month(text: str, style: str | None) -> tuple[int, int | None] | None:
    if (match := _ONE_NUMBER.fullmatch(text)) and 1 <= (number := int(match["first"] or match["second"])) <= 12:
        order = {"%d": "dmy", "%m": "mdy"}.get((style or "")[:2], style)
        if order not in ("dmy", "mdy"):
            return None
        return int(match["year"]), number if bool(match["first"]) == (order == "mdy") else None
    for match in filter(None, (form.fullmatch(text) for form in _PARTIAL)):
        written = match.groupdict().get("month")
        if not written:
            return int(match["year"]), None
        if month := int(written) if written.isdigit() else _month_named(written):
            return int(match["year"]), month
    return None


def _month_named(text: str) -> int:
    """0 if none is."""
    return next((number for number, name in enumerate(_MONTHS, 1) if name.startswith(text)), 0)


def _interval(text: str) -> tuple[datetime.date, datetime.date] | None:
    """SDTM's two dates with a stroke between them, either of which may be partial."""
    if text.count("/") != 1:
        return None
    ends = []
    for end in text.split("/"):
        if not re.match(r"(19|20)\d\d(-|$)", end):
            return None
        try:
            ends.append(partial_date(end) or (datetime.date.fromisoformat(_day_part(end)),) * 2)
        except ValueError:
            return None
    return (ends[0][0], ends[1][1]) if ends[0][0] <= ends[1][1] else None


def parse_date(text: str, style: str | None, origin: str) -> datetime.date:
    """`style` is a declared or evident format; `origin` is the kind of file."""
    if partial_date(text, style) or has_no_year(text):
        raise PartialDateError("is only part of a date, and a whole one is needed here")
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
    if within_a_day := _interval(text):
        return within_a_day[0]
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
        return datetime.date(int(match["year"]), _month_named(match["month"]), int(match["day"]))
    if _ONE_NUMBER.fullmatch(day_part):
        raise DateError("could have the day or the month first, and the other rows do not settle it")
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
    elif epoch != "sas" and count < FIRST_EXCEL_DAY:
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


def comparable(text: str) -> str:
    """1, 1.0 and 1,00 are one code, as are 0.1, .10 and 0,1; 01 is another."""
    if not text.isascii():
        text = text.translate(_FULL_WIDTH)
    if whole := _WHOLE.fullmatch(text):
        return whole[1]
    if _DECIMAL.fullmatch(text):
        # Digits past the fifteenth are left by binary arithmetic.
        return f"{Decimal(format(float(text.replace(',', '.')), '.15g')):f}"
    return fold(text)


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
