"""What a user holds in a notebook shows itself in a few lines, and completes to the names in the manual."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from reportgen._numbers import significant


class Explorable:
    # No docstring, since `help` would lend it to a subclass. `repr` has no result in it, since errors may quote it.
    _DOCUMENTED: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        # IPython would take a class's own `repr` before a method that it inherits.
        cls._repr_pretty_ = Explorable._repr_pretty_  # type: ignore[method-assign]

    def _lines(self) -> Iterable[str]:
        """A heading, and then what stands under it."""
        raise NotImplementedError

    def __str__(self) -> str:
        return "\n  ".join(self._lines())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if name.startswith("_") or name in self._DOCUMENTED]


def with_interval(estimate: float | None, ends: tuple[float, float] | None) -> str:
    if ends is None:
        return significant(estimate)
    lower, upper = ("no limit" if abs(end) == float("inf") else significant(end) for end in ends)
    return f"{significant(estimate)} ({lower} to {upper})"


def p_text(p: float | None) -> str:
    return "<0.0001" if p is not None and p < 0.0001 else significant(p, 2)


def as_written(keys: Mapping[str, Any]) -> str:
    """A part of the trial file on one line. What is nested in it is only named."""
    shown = {key: "…" if isinstance(value, dict | tuple | list) else value for key, value in keys.items()}
    return ", ".join(
        f"{key}: {value:g}" if isinstance(value, float) else f"{key}: {value}" for key, value in shown.items()
    )
