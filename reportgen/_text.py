"""Bytes to text, for every file that a person may have saved from an editor or a spreadsheet."""

import difflib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import charset_normalizer

from reportgen.errors import InputError, Problem

# Given every code page to choose from, the library often takes one for another.
_OF_FILES: dict[str, Any] = {
    "cp_isolation": ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"],
    # In longer samples a word such as IFN-γ or Age≥65 looks so odd that UTF-8 loses; in shorter ones UTF-16 wins.
    "chunk_size": 14,
}
# A few cells, such as a lone °C, are too little to judge by their look. So only the line break before them is judged.
_OF_CELLS: dict[str, Any] = {"cp_isolation": ["utf_8", "cp1252"], "steps": 1, "chunk_size": 1}
_MOST_QUOTED, _LONGEST_QUOTED = 6, 30
CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if not path.is_file():
            raise InputError(Problem(str(path), "this is not a file" if path.exists() else "there is no such file"))
        if path.stat().st_size > limit:
            raise InputError(Problem(str(path), f"the file is larger than the limit of {limit // 10**6:,} MB"))
        return path.read_bytes()
    except OSError as error:
        raise InputError(Problem(str(path), f"cannot be read: {error.strerror}")) from None


class Decoded(NamedTuple):
    """`guessed_code_page` marks text that was taken for Windows-1252, as text in most other code pages would be."""

    text: str
    encoding: str
    guessed_code_page: bool = False


def decode(
    raw: bytes, file: str, encoding: str | None = None, remedy: str = "save it as UTF-8", *, cells: bool = False
) -> Decoded:
    """`cells` says that the bytes are texts taken from a binary file, each after a line break."""
    if encoding:
        try:
            return Decoded(raw.decode(encoding).removeprefix("\ufeff"), encoding)
        except UnicodeError as error:
            line = None if cells else raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(Problem(file, f"this is not valid {encoding} text; {remedy}", line)) from None
    options = _OF_CELLS if cells else _OF_FILES
    # A trial file's `encoding: cp1252` is about its data, and must not be taken for a statement about itself.
    match = charset_normalizer.from_bytes(raw, threshold=1, preemptive_behaviour=False, **options).best()
    if match is None:
        raise InputError(Problem(file, f"the encoding is neither Unicode nor Windows-1252; {remedy}"))
    return Decoded(str(match), match.encoding, match.encoding == "cp1252" and not raw.isascii())


def code_page_remark(file: str, words: Iterable[str], remedy: str) -> str:
    """Only a person can tell Windows-1252 from another code page, so a few of the accented `words` are quoted."""
    quoted: list[str] = []
    letters: set[str] = set()
    # A sign within a word is the likeliest trace of another code page, so such words come first.
    for word in sorted(set(words), key=lambda word: (word.isalpha(), word)):
        new_letters = {letter for letter in word if not letter.isascii()} - letters
        if new_letters and len(quoted) < _MOST_QUOTED:
            quoted.append(f"'{word[:_LONGEST_QUOTED]}'")
            letters |= new_letters
    if not quoted:
        return f"{file} was read as Windows-1252. If its accented letters come out wrong, {remedy}."
    return f"{file} was read as Windows-1252, which gives {', '.join(quoted)}. If any letter is wrong, {remedy}."


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about a name that is not known: the nearest that is, or else the choices."""
    names = {name.casefold(): name for name in known}
    if near := difflib.get_close_matches(word.casefold(), names, n=1):
        return f"did you mean {names[near[0]]!r}?"
    shown = list(names.values())
    return f"the choices are {', '.join(shown[:30])}{', ...' if len(shown) > 30 else ''}"
