"""A number as text: rounded half away from zero, and never minus zero. Pages reach these through `blocks.format`."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal

ABSENT = "–"
_ROUNDING = Context(prec=400, rounding=ROUND_HALF_UP)


def number(value: float | None, decimals: int = 0) -> str:
    if value is None or not math.isfinite(value):
        return ABSENT
    # Twelve digits first, so that 2.675, which is stored as 2.67499..., rounds as it was written.
    rounded = _ROUNDING.quantize(Decimal(f"{value:.12g}"), Decimal(1).scaleb(-decimals))
    return f"{'−' if rounded < 0 else ''}{rounded.copy_abs():,f}"


def decimals_for(value: float, digits: int) -> int:
    """The decimals that show this many significant digits."""
    return max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value and math.isfinite(value) else digits - 1


def significant(value: float | None, digits: int = 3) -> str:
    return number(value, decimals_for(value or 0.0, digits))


def as_given(value: float) -> str:
    """An input, to at most five digits and without trailing zeros."""
    text = significant(value, 5)
    return text.rstrip("0").rstrip(".") if "." in text else text
