"""The width of a text, from the advance widths of the font that is shipped. Kerning, which is slight, is left out."""

import json
import unicodedata
from functools import cache

from reportgen._assets import FONTS


@cache
def _advances(bold: bool) -> dict[str, float]:
    # Copied out of the fonts, which are slow to open. A test holds the copy to them, and renews it.
    font = json.loads((FONTS / "advances.json").read_bytes())["Bold" if bold else "Regular"]
    return {chr(code): int(width) / font["em"] for width, codes in font["codes_by_width"].items() for code in codes}


def _in_another_font(character: str) -> float:
    if unicodedata.category(character) in ("Mn", "Me", "Cf"):  # accents, and marks that do not print
        return 0.0
    if unicodedata.east_asian_width(character) in ("W", "F"):
        return 1.0
    return 0.65


def width_in_ems(text: str, *, bold: bool = False) -> float:
    """Of one line, as a multiple of the font's size."""
    advances = _advances(bold)
    return sum(advances[character] if character in advances else _in_another_font(character) for character in text)
