"""The building blocks of the trial file's schema, and validation that reports every error at once in plain terms."""

import ast
import copy
import datetime
import inspect
import json
import re
import types
import typing
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import ErrorDetails

from reportgen._text import CONTROL_CHARACTERS, suggestion
from reportgen.errors import InputError
from reportgen.trial._yaml import Location, Source

_SCALAR = {"type": ["string", "number", "boolean"]}
Number = Annotated[float, Field(ge=-1e12, le=1e12)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Count = Annotated[int, Field(ge=0, le=10_000_000)]
Size = Annotated[int, Field(ge=1, le=10_000_000)]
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


def without_blanks(model: type[BaseModel], data: Any) -> Any:
    if not isinstance(data, dict):
        return data
    return {key: value for key, value in data.items() if value is not None or key not in model.model_fields}


def _describe_keys(schema: dict[str, Any], model: type[BaseModel]) -> None:
    """From the string under each field. pydantic's own option would parse every class's source at each import."""
    described = {}
    for each in reversed(model.__mro__[: model.__mro__.index(Section)]):
        (definition,) = ast.parse(inspect.getsource(each)).body
        for pair in pairwise([*ast.iter_child_nodes(definition), None]):
            match pair:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                    described[name] = inspect.cleandoc(text)
                case ast.AnnAssign(target=ast.Name(id=name)), _:
                    described.pop(name, None)
    for name, field in model.model_fields.items():
        if name in described:
            schema["properties"][field.alias or name]["description"] = described[name]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, json_schema_extra=_describe_keys, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _blank_is_absent(cls, data: Any) -> Any:
        return without_blanks(cls, data)

    def given_keys(self) -> set[str]:
        return set(self.model_fields_set)


class Fault(NamedTuple):
    """A problem between keys. `absence` marks one that another error, by hiding a key, could have caused."""

    location: Location
    cause: str
    absence: bool = False


Faults = Iterator[Fault]


def keys_of_kind(given: set[str], at: Location, kind: str, needed: tuple[str, ...], allowed: tuple[str, ...]) -> Faults:
    """Faults for keys that one kind of rule or prior lacks, or has no use for."""
    for key in needed:
        if key not in given:
            yield Fault(at, f"{kind} needs '{key}'", absence=True)
    for key in sorted(given - {*needed, *allowed}):
        yield Fault((*at, key), f"{kind} does not take '{key}'")


def _clean(text: str) -> str:
    if odd := CONTROL_CHARACTERS.search(text):
        raise ValueError(f"holds the control character U+{ord(odd[0]):04X}")
    if not text.strip():
        raise ValueError("expected some text")
    return text.strip()


def _iso_date(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    try:
        year, month, day = map(int, re.fullmatch(r"(\d{4})-(\d\d?)-(\d\d?)", value.strip()).groups())  # type: ignore[union-attr]
        return datetime.date(year, month, day)
    except (AttributeError, ValueError):
        raise ValueError(f"expected a date as year-month-day, such as 2024-09-30, not {value!r}") from None


def _key(text: str) -> str:
    if not re.fullmatch(r"\w[\w +-]{0,59}", text):
        raise ValueError("expected a key of up to 60 letters and digits, with only _ + - or spaces between them")
    return text


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple | Mapping) else [value]


Text = Annotated[str, Field(max_length=5000), AfterValidator(_clean), WithJsonSchema(_SCALAR)]
Name = Annotated[str, Field(max_length=300), AfterValidator(_clean), WithJsonSchema(_SCALAR)]
Names = Annotated[
    tuple[Name, ...],
    BeforeValidator(as_list),
    WithJsonSchema({"anyOf": [_SCALAR, {"type": "array", "items": _SCALAR}]}),
]
# As `Name`, but the empty text is allowed, and stands for a blank cell.
Cell = Annotated[str, Field(max_length=300), AfterValidator(lambda text: text.strip() and _clean(text))]
Cells = Annotated[
    tuple[Cell, ...],
    BeforeValidator(as_list),
    WithJsonSchema({"anyOf": [_SCALAR, {"type": "array", "items": _SCALAR}]}),
]
Key = Annotated[Name, AfterValidator(_key)]
Positive = Annotated[float, Field(gt=0, le=1e12), AfterValidator(lambda value: _not_tiny(value))]
Date = Annotated[datetime.date, BeforeValidator(_iso_date)]


def _not_tiny(value: float) -> float:
    if value < 1e-12:
        raise ValueError("expected at least 1e-12")
    return value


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
    found = "; found nothing" if value is None else ""
    if isinstance(value, str):
        found = f"; found {value[:60]!r}"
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
    return [field.alias or name for name, field in model.model_fields.items()]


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
