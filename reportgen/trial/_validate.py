"""Validation that reports every error at once, in the user's terms."""

import copy
import json
import types
import typing
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from reportgen._text import suggestion
from reportgen.errors import InputError
from reportgen.trial._yaml import Location, Source

Model = TypeVar("Model", bound=BaseModel)

_EXPECTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string_type": "text (put quotes round text that starts with a bracket or a brace)",
    "tuple": "a list in square brackets",
    "dict": "keys with values",
    "model": "keys with values",
    "date": "a date such as 2024-09-30",
}
_LIMITS = {"gt": "above", "ge": "of at least", "lt": "below", "le": "of at most"}


def validate(model: type[Model], source: Source, stand_ins: Mapping[str, Any]) -> tuple[Model | None, list[Location]]:
    """Add the schema's errors to `source.problems`, and return what is left of the model without the bad parts.

    That remainder lets the checks between keys run in the same pass. `stand_ins` replace required blocks.
    """
    if not isinstance(source.data, dict):
        raise InputError(
            source.problem((), "the file is empty" if source.data is None else "expected keys with values")
        )
    data, bad = json.loads(json.dumps(source.data)), list[Location]()
    for attempt in range(25):
        try:
            return model.model_validate(data), bad
        except ValidationError as error:
            found: dict[Location, list[ErrorDetails]] = {}
            for details in error.errors(include_url=False):
                found.setdefault(_located(details, data), []).append(details)
        for location, group in found.items():
            bad.append(location)
            # A value that may have several forms fails each of them; the deepest failure is the one meant.
            if not attempt and not any(other[: len(location)] == location != other for other in found):
                source.problems.append(source.problem(location, _cause(model, location, group)))
        for location in sorted(found, key=len, reverse=True):
            _remove(data, location, stand_ins)
    return None, bad


def _located(details: ErrorDetails, data: Any) -> Location:
    """The error's path in the file, without the names that pydantic gives to the members of a union."""
    location: list[str | int] = []
    for part in details["loc"]:
        in_list = isinstance(data, list) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, dict) and part in data):
            data = data[part]
            location.append(part)
    if details["type"] == "missing" and isinstance(data, dict | type(None)) and location[-1:] != [details["loc"][-1]]:
        location.append(details["loc"][-1])
    return tuple(location)


def _cause(model: type[BaseModel], location: Location, group: list[ErrorDetails]) -> str:
    first = group[0]
    if first["type"] == "extra_forbidden":
        return f"unknown key; {suggestion(str(location[-1]), _keys_at(model, location[:-1]))}"
    if first["type"] == "missing":
        return "expected two values" if isinstance(first["loc"][-1], int) else "this key is required"
    for details in group:
        if details["type"] == "value_error":
            return str(details["ctx"]["error"])
    value = first["input"]
    found = f"; found {value[:60]!r}" if isinstance(value, str) else "; found nothing" if value is None else ""
    return f"expected {' or '.join(dict.fromkeys(map(_expectation, group)))}{found}"


def _expectation(details: ErrorDetails) -> str:
    kind, context = details["type"], details.get("ctx", {})
    if kind == "literal_error":
        return str(context["expected"])
    for key, words in _LIMITS.items():
        if key in context:
            return f"a number {words} {context[key]:g}"
    for key, words in (("max_length", "at most"), ("min_length", "at least")):
        if key in context:
            return f"{words} {context[key]:,} {'characters' if isinstance(details['input'], str) else 'entries'}"
    return next((words for prefix, words in _EXPECTED.items() if kind.startswith(prefix)), details["msg"])


def _keys_at(model: type[BaseModel], location: Location) -> list[str]:
    named = False
    for part in location:
        if isinstance(part, str) and not named:
            annotation = model.model_fields[part].annotation
            model, named = _model_in(annotation) or model, _is_named(annotation)
        else:
            named = False
    return list(model.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if (
        isinstance(annotation, type)
        and not isinstance(annotation, types.GenericAlias)
        and issubclass(annotation, BaseModel)
    ):
        return annotation
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)


def _is_named(annotation: Any) -> bool:
    return typing.get_origin(annotation) is dict or any(map(_is_named, typing.get_args(annotation)))


def _remove(data: dict[str, Any], location: Location, stand_ins: Mapping[str, Any]) -> None:
    """Take out the bad value or, if it is one that is missing, what needs it."""
    trail: list[Any] = [data]
    for part in location:
        holder: Any = trail[-1]
        if not (isinstance(holder, list) and isinstance(part, int)) and not (
            isinstance(holder, dict) and part in holder
        ):
            break
        trail.append(trail[-1][part])
    depth = max(len(trail) - 1, 1)
    if location[:1] == ("looks",) and depth == 2:
        data["looks"][location[1]] = {}  # the other looks keep their numbers
        return
    while isinstance(trail[depth - 1], list):
        depth -= 1
    if depth == 1 and location[0] in stand_ins:
        data[str(location[0])] = copy.deepcopy(stand_ins[str(location[0])])
    else:
        trail[depth - 1].pop(location[depth - 1], None)
