"""Bytes to text, for every file that a person may have saved from an editor or a spreadsheet."""

import codecs
import contextlib
import difflib
import re
from collections.abc import Iterable
from pathlib import Path

from reportgen.errors import InputError, Problem

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What other code pages, or UTF-8 with one stray byte, look like when read as Windows-1252.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[a-z][ŠŽŒŸ‚„ƒˆ‰‹›˜¤¥¦¨¬¯¸]|[a-z][†‡•£¢¡][a-z]|[ÃÂ][\x80-\xbf]|â€|\ufffd")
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


def decode(raw: bytes, file: str, encoding: str | None = None, remedy: str = "save it as UTF-8") -> str:
    """UTF-8, UTF-16 and UTF-32 announce themselves; Windows-1252 is accepted only where it reads as such."""
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if marked is None and encoding is None and raw[:200].count(0) * 4 > len(raw[:200]) > 0:
        marked = "utf-16-be" if raw[:200:2].count(0) > raw[1:200:2].count(0) else "utf-16-le"
    if marked is None and encoding is None:
        with contextlib.suppress(UnicodeDecodeError):
            return raw.decode()
    return raw.decode(text_encoding(raw, file, marked or encoding, remedy)).lstrip("\ufeff")


def text_encoding(raw: bytes, file: str, named: str | None, remedy: str, *, lines: bool = True) -> str:
    """An encoding in which all of these bytes read. `lines` says that a fault's line would mean something."""

    def refusal(cause: str, before: int) -> InputError:
        return InputError(Problem(file, cause, raw.count(b"\n", 0, before) + 1 if lines else None))

    try:
        raw.decode(named or "utf-8")
    except UnicodeError as error:
        if named:
            raise refusal(f"this is not valid {named} text; {remedy}", getattr(error, "start", 0)) from None
        if doubt := _NOT_WESTERN.search(raw.decode("cp1252", errors="replace")):
            cause = f"the encoding is neither UTF-8 nor, by the look of it, Windows-1252; {remedy}"
            raise refusal(cause, doubt.start()) from None
        return "cp1252"
    # Text in a code page of single bytes is almost never valid UTF-8 by chance.
    is_code_page = named and named.startswith(("cp125", "iso8859", "koi8", "mac-"))
    if is_code_page and not raw.isascii() and raw.decode(errors="ignore").encode() == raw:
        raise InputError(Problem(file, f"this is UTF-8 text, not {named}; {remedy}"))
    return named or "utf-8"


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about a name that is not known: the nearest that is, or else the choices."""
    names = {name.casefold(): name for name in known}
    if near := difflib.get_close_matches(word.casefold(), names, n=1):
        return f"did you mean {names[near[0]]!r}?"
    shown = list(names.values())
    return f"the choices are {', '.join(shown[:30])}{', ...' if len(shown) > 30 else ''}"
