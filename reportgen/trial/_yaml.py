"""YAML to plain lists, mappings and text, with the line of every key. The schema, not YAML, decides the types."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from reportgen._text import CONTROL_CHARACTERS, decode, read_bytes
from reportgen.errors import InputError, Problem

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
Location = tuple[str | int, ...]

CHANGES = "changes"  # in place of a file's name

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 20_000
MAX_LOOKS = 100
# The keys of a look whose values an error may quote. Any other may hold a result.
_HARMLESS_KEYS = frozenset(
    ("flow", "size", "cutoff", "folder", "decision", "final", "level", "dropped", "meeting", "review")
)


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


@dataclass
class Source:
    """A parsed file, which can say where any part of it stands."""

    file: str
    data: Any = None
    lines: dict[Location, int] = field(default_factory=dict)
    undecided: list[Location] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    guessed_code_page: bool = False
    # From a place in a narrowed study to its place in the file.
    relocate: Callable[[Location], Location] | None = None
    # The places at which changes were laid over the file.
    changed: tuple[Location, ...] = ()

    @property
    def changed_keys(self) -> list[str]:
        return list(dict.fromkeys(".".join(map(str, place)) for place in self.changed))

    def problem(self, location: Location, cause: str) -> Problem:
        location = self.relocate(location) if self.relocate else location
        known = next((location[:end] for end in range(len(location), 0, -1) if location[:end] in self.lines), ())
        is_changed = any(location[: len(place)] == place[: len(location)] for place in self.changed)
        advice = odd_space_advice(cause)
        if location[:1] == ("looks",) and not _HARMLESS_KEYS.intersection(location[2:3]):
            cause = cause.partition("; found")[0]
            # A missing colon or a decimal comma turns a result into a key.
            location = tuple(re.sub(r"\d[\d.,]*", "…", part) if isinstance(part, str) else part for part in location)
        place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
        if is_changed:
            return Problem(CHANGES, cause + advice, None, place)
        return Problem(self.file, cause + advice, self.lines.get(known, 1), place)


def read_yaml(path: Path) -> Source:
    source = Source(str(path))
    decoded = decode(read_bytes(path, MAX_BYTES), source.file)
    source.guessed_code_page = decoded.guessed_code_page
    text = decoded.text.rstrip("\x1a")
    builder = _Builder(source, text)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            builder.document()
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line + 1 if mark else None
        if slip := escaped_closing_quote("\n".join(text.split("\n")[:line])):
            raise InputError(Problem(source.file, BACKSLASH, slip)) from None
        if "escape" in str(error.problem):
            raise InputError(Problem(source.file, BACKSLASH, line)) from None
        builder.refuse_odd_space(line)
        hint = "; indent with spaces, not tabs" if "'\\t'" in str(error.problem) else ""
        hint = hint or "; check the indentation, and put quotes round text that holds ':', '#' or brackets"
        cause = f"this is not valid YAML: {error.problem}{hint}"
        raise InputError(Problem(source.file, cause, line)) from None
    except YAMLError:
        odd = CONTROL_CHARACTERS.search(text)
        line = text.count("\n", 0, odd.start()) + 1 if odd else None
        raise InputError(
            Problem(source.file, "this is not a YAML text file: it holds a control character", line)
        ) from None
    builder.refuse_odd_space()
    return source


class _Builder:
    """Works on the parser's events, so that a limit stops the reading as soon as it is passed."""

    def __init__(self, source: Source, text: str) -> None:
        self.source, self.text = source, text
        self.stream = self.events()
        self.quoted: list[range] = []
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.count = self.deepest = 0

    def events(self) -> Iterator[Any]:
        for event in YAML(typ="base", pure=True).parse(self.text):
            if isinstance(event, events.ScalarEvent) and event.style:
                self.quoted.append(range(event.start_mark.index, event.end_mark.index))
            yield event

    def refuse_odd_space(self, failed_line: int | None = None) -> None:
        if found := odd_space(self.text, self.quoted, failed_line):
            raise InputError(Problem(self.source.file, ODD_SPACE.format(found[1]), found[0])) from None

    def refuse(self, event: Any, cause: str) -> InputError:
        return InputError(Problem(self.source.file, cause, event.start_mark.line + 1))

    def document(self) -> None:
        for event in self.stream:
            if isinstance(event, events.NodeEvent):
                value = self.value(event, ())
                if value is not None and self.source.data is not None:
                    raise self.refuse(event, "a second YAML document starts here; a file holds one")
                self.source.data = self.source.data if value is None else value

    def value(self, event: Any, location: Location) -> Any:
        self.source.lines.setdefault(location, event.start_mark.line + 1)
        count_before, deepest_before, self.deepest = self.count, self.deepest, len(location)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.refuse(
                    event, f"*{event.anchor} names no finished anchor; put quotes round text that starts with *"
                )
            value, size, depth = self.anchors[event.anchor]
            self.count, self.deepest = self.count + size, len(location) + depth
        self.count += 1
        if self.count > MAX_VALUES:
            raise self.refuse(event, f"the file passes the limit of {MAX_VALUES:,} values, with its aliases expanded")
        if self.deepest > MAX_DEPTH:
            raise self.refuse(event, f"the file passes the limit of {MAX_DEPTH} levels of nesting")
        if not isinstance(event, events.AliasEvent):
            value = self.content(event, location)
            if event.anchor:
                self.anchors[event.anchor] = (value, self.count - count_before, self.deepest - len(location))
        self.deepest = max(self.deepest, deepest_before)
        return value

    def content(self, event: Any, location: Location) -> Any:
        if event.tag is not None and not str(event.tag).endswith(":str"):
            raise self.refuse(event, "YAML tags are not used; put quotes round text that starts with !")
        if isinstance(event, events.ScalarEvent):
            if event.style == '"' and is_mangled_path(
                self.text[event.start_mark.index : event.end_mark.index], location
            ):
                raise self.refuse(event, BACKSLASH)
            if event.value == "TODO" and event.style is None:
                self.source.undecided.append(location)
            return None if event.style is None and event.value in ("", "~", "null") else event.value
        return self.sequence(location) if isinstance(event, events.SequenceStartEvent) else self.mapping(location)

    def sequence(self, location: Location) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.stream), events.SequenceEndEvent):
            if location == ("looks",) and len(items) == MAX_LOOKS:
                raise self.refuse(event, f"there are more looks than the limit of {MAX_LOOKS}")
            items.append(self.value(event, (*location, len(items))))
        return items

    def mapping(self, location: Location) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self.stream), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self.refuse(event, "a key must be plain text; put quotes round text that starts with a brace")
            key, line = event.value, event.start_mark.line + 1
            first = self.source.lines.setdefault((*location, key), line)
            value = self.value(next(self.stream), (*location, key))
            if key in entries:
                place = self.source.problem((*location, key), "").place
                self.source.problems.append(
                    Problem(self.source.file, f"given twice, first on line {first}", line, place)
                )
            elif key == "<<" and isinstance(value, dict):
                merged = value
            else:
                entries[key] = value
        return {**merged, **entries}
