"""What a filter may ask of a column: some values, or a `Condition`."""

import datetime
from collections.abc import Callable
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from reportgen.trial._schema import Cells, Date, Name, Number, Section


def _as_limit(value: object) -> object:
    if isinstance(value, str):
        try:
            return float(value)  # or 0 would be read as the first day of 1970
        except ValueError:
            pass
    return value


Limit = Annotated[Number | Date, BeforeValidator(_as_limit)]


class Condition(Section):
    """All of its keys must hold. A blank cell is within no limit, and passes `not` unless that lists it."""

    model_config = {"serialize_by_alias": True}

    other_than: Annotated[Cells, Field(alias="not")] = ()
    """Leave out these values."""
    least: Annotated[Limit | None, Field(alias="from")] = None
    """A number or a date, which is included."""
    to: Limit | None = None
    """A number or a date, which is included."""
    above: Limit | None = None
    below: Limit | None = None

    @property
    def limits(self) -> dict[str, float | datetime.date]:
        """By their keys in the file."""
        given = {"from": self.least, "above": self.above, "to": self.to, "below": self.below}
        return {key: limit for key, limit in given.items() if limit is not None}

    @property
    def is_of_dates(self) -> bool:
        return any(isinstance(limit, datetime.date) for limit in self.limits.values())

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        limits = self.limits
        if not (limits or self.other_than):
            raise ValueError("expected values, or any of not, from, to, above and below")
        if len(set(map(type, limits.values()))) > 1:
            raise ValueError("expected the limits to be all numbers or all dates")
        for one, other in (("from", "above"), ("to", "below")):
            if one in limits and other in limits:
                raise ValueError(f"give '{one}' or '{other}', and not both")
        if len(limits) == 2:
            low, high = (each.toordinal() if isinstance(each, datetime.date) else each for each in limits.values())
            if low > high or (low == high and limits.keys() != {"from", "to"}):
                raise ValueError("nothing lies between these limits")
        return self


Chosen = Cells | Condition
Filter = dict[Name, Chosen]

_OF_NUMBERS = {"from": "at least", "above": "above", "to": "at most", "below": "below"}
_OF_DATES = {"from": "on or after", "above": "after", "to": "on or before", "below": "before"}


def values_kept(chosen: Chosen) -> tuple[str, ...]:
    """Those that it lists as wanted."""
    return () if isinstance(chosen, Condition) else chosen


def values_named(chosen: Chosen) -> tuple[str, ...]:
    """Those that it lists, whether as wanted or not."""
    return chosen.other_than if isinstance(chosen, Condition) else chosen


def condition_words(
    condition: Condition, value: Callable[[str], str] = str, day: Callable[[datetime.date], str] = str
) -> str:
    """To follow a column's name and "is"."""
    parts = [
        f"{_OF_DATES[key]} {day(limit)}" if isinstance(limit, datetime.date) else f"{_OF_NUMBERS[key]} {limit:.12g}"
        for key, limit in condition.limits.items()
    ]
    if condition.other_than:
        parts.append(f"not {' or '.join(map(value, condition.other_than))}")
    return " and ".join(parts)


def as_asked(name: str, chosen: Chosen) -> str:
    """For an error."""
    return f"{name} {condition_words(chosen)}" if isinstance(chosen, Condition) else f"{name} = {' or '.join(chosen)}"
