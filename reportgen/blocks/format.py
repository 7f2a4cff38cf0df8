"""Numbers for the page: rounded half away from zero, never minus zero, and never a false 0 or 1."""

import datetime
import math
from collections.abc import Sequence

from reportgen._numbers import ABSENT as ABSENT
from reportgen._numbers import as_given as as_given
from reportgen._numbers import decimals_for as decimals_for
from reportgen._numbers import number as number
from reportgen._numbers import significant as significant

_MONTHS = "January February March April May June July August September October November December".split()


def percent(chance: float | None, *, exact: bool = False) -> str:
    """A probability. Only one that is known to be `exact` may read 0% or 100%."""
    if chance is None or math.isnan(chance):
        return ABSENT
    if exact and chance in (0, 1):
        return f"{chance:.0%}"
    if chance < 0.001:
        return "<0.1%"
    if chance > 0.999:
        return ">99.9%"
    return number(100 * chance, 0 if 0.0995 <= chance < 0.905 else 1) + "%"


def probability(chance: float | None, decimals: int = 3) -> str:
    if chance is None or math.isnan(chance):
        return ABSENT
    least = 10.0**-decimals
    if chance < least:
        return "<" + number(least, decimals)
    return ">" + number(1 - least, decimals) if chance > 1 - least else number(chance, decimals)


def p_value(p: float | None) -> str:
    return probability(p, 4 if p is not None and p < 0.01 else 3)


def p_clause(p: float | None) -> str:
    text = p_value(p)
    return f"p {text[0]} {text[1:]}" if text[0] in "<>" else f"p = {text}"


def share(part: float, whole: float, decimals: int = 0) -> str:
    """A count as a percentage, which reads 0% or 100% only if it is none or all."""
    if not whole:
        return ABSENT
    text, least = number(100 * part / whole, decimals), 10.0**-decimals
    if part not in (0, whole) and float(text.replace(",", "").replace("−", "-")) in (0, 100) and part < whole:
        return f"<{number(least, decimals)}%" if 2 * part < whole else f">{number(100 - least, decimals)}%"
    return text + "%"


def count_share(part: int, whole: int) -> str:
    return f"{part:,} ({share(part, whole, 1)})" if part and whole else f"{part:,}"


def counted(count: float, plural: str) -> str:
    text = number(count)
    return f"{text} {plural[:-1] if text == '1' else plural}"


def date(day: datetime.date) -> str:
    return f"{day.day} {_MONTHS[day.month - 1]} {day.year}"


def short_date(day: datetime.date) -> str:
    return f"{day.day} {month(day)}"


def month(day: datetime.date) -> str:
    return f"{_MONTHS[day.month - 1][:3]} {day.year}"


def listed(items: Sequence[str], joiner: str = "and") -> str:
    return f"{', '.join(items[:-1])} {joiner} {items[-1]}" if len(items) > 1 else "".join(items)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
