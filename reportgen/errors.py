"""The errors that reportgen raises on purpose."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

__all__ = ["DesignError", "InputError", "Problem", "RunError"]

_First = TypeVar("_First")
_Second = TypeVar("_Second")


@dataclass(frozen=True)
class Problem:
    """One thing wrong with an input: the file, the place in it, and the cause."""

    file: str
    cause: str
    line: int | None = None
    place: str = ""

    def __str__(self) -> str:
        location = self.file if self.line is None else f"{self.file}:{self.line}"
        return ": ".join(part for part in (location, self.place, self.cause) if part)


class InputError(Exception):
    """Bad input, with every problem found. The command line exits with status 2."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class RunError(Exception):
    """A notebook or a renderer failed. The command line exits with status 1."""


class DesignError(ValueError):
    """A design that cannot be met. The message says what to change."""


def raise_any(problems: Iterable[Problem]) -> None:
    if distinct := list(dict.fromkeys(problems)):
        raise InputError(*distinct)


def gathered(first: Callable[[], _First], second: Callable[[], _Second]) -> tuple[_First, _Second]:
    """The results of both steps, or one `InputError` with the problems of both."""
    try:
        done = first()
    except InputError as error:
        try:
            second()
        except InputError as other:
            raise InputError(*dict.fromkeys((*error.problems, *other.problems))) from None
        raise
    return done, second()
