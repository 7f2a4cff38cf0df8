"""Slips that YAML misreads or blames on another line: a Windows path in double quotes, and a space that is not one."""

import re
from collections.abc import Sequence

BACKSLASH = "in double quotes a backslash starts an escape; write a path with / or put it in single quotes"
ODD_SPACE = (
    "this line has a no-break or other special space at column {}, as text pasted from Word or a web page may; "
    "type an ordinary space in its place"
)

_PATH_KEYS = frozenset(("file", "folder", "logo", "font_files", "templates"))
_DRIVE = re.compile(r'"[A-Za-z]:\\')
# An escaped backslash is matched too, so that it is stepped over.
_ESCAPE = re.compile(r"\\\\|\\([0abtnvfreN_LP]|x\d)")
_ESCAPED_END = re.compile(r'^[^"\'#\n]*"[^"\n]*(?<!\\)\\"[ \t\r]*(?:#[^"\n]*)?$', re.M)
_ODD = re.compile(r"[\xa0\u2000-\u200b\u202f\u205f\u3000]")
# What stands before or after a space that is part of the layout, and not of someone's text.
_LAYOUT_BEFORE = re.compile(r"^[ -]*$|(?:^[ -]*|[{,] *)[\w-]+:$")
_LAYOUT_AFTER = re.compile(r"\s*#\s")
_KEY_BEFORE, _KEY_AFTER = re.compile(r"(?:^[ -]*|[{,] *)\w+$"), re.compile(r"\s*\w+:\s")
_BLOCK_HEADER = re.compile(r"[:-] +[|>][\d+-]* *$")
# An odd space at either end of a value that a message quotes, as `repr` writes it.
_ODD_ESCAPE = r"\\(?:xa0|u200[0-9ab]|u202f|u205f|u3000)"
_QUOTED_ODD = re.compile(f"'{_ODD_ESCAPE}|{_ODD_ESCAPE}'")
_NEAR = 200


def is_mangled_path(written: str, keys: Sequence[object]) -> bool:
    """Whether this text, with its double quotes, is a path in which YAML reads `\\n` or the like as one character."""
    is_path = _DRIVE.match(written) or _PATH_KEYS.intersection([key for key in keys if isinstance(key, str)][-1:])
    return bool(is_path) and any(_ESCAPE.findall(written))


def escaped_closing_quote(text: str) -> int | None:
    """The first line on which a backslash takes away the closing quote."""
    found = _ESCAPED_END.search(text)
    return text.count("\n", 0, found.start()) + 1 if found else None


def odd_space_advice(cause: str) -> str:
    """What to add to a message that refuses a value with a special space beside it, which no editor shows."""
    return "; delete the no-break or other special space beside the value" if _QUOTED_ODD.search(cause) else ""


def odd_space(text: str, quoted: Sequence[range], failed_line: int | None = None) -> tuple[int, int] | None:
    """The line and column of the first special space outside quoted text and comments that upsets the layout."""
    if not _ODD.search(text):
        return None
    bare = list(text)
    for span in quoted:
        bare[span.start : span.stop] = re.sub(r"[^\n]", '"', text[span.start : span.stop])
    for number, line in enumerate("".join(bare).split("\n")[:failed_line], 1):
        code = re.split(r"(?:^| )#", line, maxsplit=1)[0]
        for found in _ODD.finditer(code, 0, _NEAR):
            before, after = code[: found.start()], code[found.end() :] + " "
            if (
                (number == failed_line and (before.endswith(tuple("\"']}:,")) or after.startswith(tuple("\"'[{"))))
                or (number == failed_line and _BLOCK_HEADER.search(before))
                or _LAYOUT_BEFORE.search(before)
                or _LAYOUT_AFTER.match(after)
                or (_KEY_BEFORE.search(before) and after.startswith(":") and ": " not in before.rpartition("{")[2])
                or ("{" in before and before.rstrip().endswith(("{", ",")) and _KEY_AFTER.match(after))
            ):
                return number, found.end()
    return None
