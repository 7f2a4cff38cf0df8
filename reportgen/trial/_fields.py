"""The building blocks of the trial file's schema."""

import ast
import datetime
import inspect
import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema, model_validator

from reportgen._text import CONTROL_CHARACTERS
from reportgen.trial._yaml import Location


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

    def _given(self) -> set[str]:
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


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple | Mapping) else [value]


_SCALAR = {"type": ["string", "number", "boolean"]}

Text = Annotated[str, Field(max_length=5000), AfterValidator(_clean), WithJsonSchema(_SCALAR)]
Name = Annotated[str, Field(max_length=300), AfterValidator(_clean), WithJsonSchema(_SCALAR)]
Names = Annotated[
    tuple[Name, ...],
    BeforeValidator(_as_list),
    WithJsonSchema({"anyOf": [_SCALAR, {"type": "array", "items": _SCALAR}]}),
]
# As `Names`, but the empty text is allowed, and stands for a blank cell.
Cells = Annotated[
    tuple[Annotated[str, Field(max_length=300), AfterValidator(lambda text: text.strip() and _clean(text))], ...],
    BeforeValidator(_as_list),
    WithJsonSchema({"anyOf": [_SCALAR, {"type": "array", "items": _SCALAR}]}),
]
Key = Annotated[Name, AfterValidator(_key)]
Number = Annotated[float, Field(ge=-1e12, le=1e12)]
Positive = Annotated[float, Field(gt=0, le=1e12), AfterValidator(lambda value: _not_tiny(value))]
Probability = Annotated[float, Field(gt=0, lt=1)]
Count = Annotated[int, Field(ge=0, le=10_000_000)]
Size = Annotated[int, Field(ge=1, le=10_000_000)]
Date = Annotated[datetime.date, BeforeValidator(_iso_date)]


def _not_tiny(value: float) -> float:
    if value < 1e-12:
        raise ValueError("expected at least 1e-12")
    return value
