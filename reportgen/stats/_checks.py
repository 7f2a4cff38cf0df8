"""What the public functions ask of their arguments. Each refusal is a ValueError that names the argument and the cause.

Single values are checked without NumPy, so that a check costs nothing beside the sum that it guards.
"""

import math
from collections.abc import Callable, Collection, Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reportgen.stats._numerics import Array, Integers, Mask

_ROUNDING = 1e-9


def _check(name: str, value: Any, holds: Callable[[float], bool], expected: str) -> None:
    try:
        if holds(value):
            return
    except (TypeError, ValueError):  # text, None or an array
        pass
    shown = repr(value) if isinstance(value, str) else value
    raise ValueError(f"{name} must be {expected}, but is {shown}")


def number(name: str, value: float) -> None:
    """It may be infinite."""
    _check(name, value, lambda x: not math.isnan(x), "a number")


def finite(name: str, value: float) -> None:
    _check(name, value, math.isfinite, "a finite number")


def positive(name: str, value: float) -> None:
    _check(name, value, lambda x: math.isfinite(x) and x > 0, "a finite number above 0")


def not_negative(name: str, value: float) -> None:
    _check(name, value, lambda x: math.isfinite(x) and x >= 0, "a finite number, 0 or more")


def between(name: str, value: float, low: float, high: float) -> None:
    """The ends are left out."""
    _check(name, value, lambda x: math.isfinite(x) and low < x < high, f"above {low} and below {high}")


def probability(name: str, value: float) -> None:
    between(name, value, 0, 1)


def share(name: str, value: float) -> None:
    """Unlike a `probability`, it may be 0 or 1."""
    _check(name, value, lambda x: math.isfinite(x) and 0 <= x <= 1 + _ROUNDING, "from 0 to 1")


def whole(name: str, value: float, least: int | None = 0, most: int | None = None) -> int:
    _check(name, value, lambda x: math.isfinite(x) and x == int(x), "a whole number")
    if least is not None and value < least:
        raise ValueError(f"{name} must be at least {least}, but is {value}")
    if most is not None and value > most:
        raise ValueError(f"{name} must be at most {most}, but is {value}")
    return int(value)


def events_among(name: str, events: float, patients: float) -> None:
    not_negative(name, events)
    if events > patients:
        raise ValueError(f"{name} must be at most the {patients} patients, but is {events}")


def one_of(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, but is {value!r}")


def instance(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be of type {kind.__name__}, but is {value!r}")


def listed(name: str, values: Any) -> list[Any]:
    """The items of a list, an array or a Series, by position."""
    if isinstance(values, str) or not isinstance(values, Collection) or getattr(values, "ndim", 1) != 1:
        raise ValueError(f"{name} must be a list of values, but is {values!r}")
    if isinstance(values, np.ndarray):
        return values.tolist()
    return list(values)


def named(name: str, values: Any) -> dict[str, Any]:
    """The items of a dictionary or a Series, by name."""
    if not hasattr(values, "items"):
        raise ValueError(f"{name} must be a dictionary by name, but is {values!r}")
    return dict(values.items())


def each(name: str, values: Any, check: Callable[[str, float], object]) -> tuple[float, ...]:
    """For a short list, such as one with a value for each look."""
    items, label = listed(name, values), f"each of {name}"
    for item in items:
        check(label, item)
    return tuple(map(float, items))


def wholes(name: str, values: Any, least: int | None) -> list[int]:
    items = listed(name, values)
    if set(map(type, items)) == {int} and (least is None or min(items) >= least):
        return items
    return [whole(f"each of {name}", item, least) for item in items]


def same_length(**arguments: Sized | None) -> None:
    lengths = {name: len(values) for name, values in arguments.items() if values is not None}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(f"the lengths must be equal, but {found}")


def everywhere(name: str, values: NDArray[Any], holds: Mask, expected: str) -> None:
    if not holds.all():
        place = np.argwhere(~holds)[0]
        raise ValueError(f"{name} must be {expected}, but has {values[tuple(place)]} at position {place[0]}")


def _as_floats(name: str, values: ArrayLike) -> Array:
    try:
        array = np.asarray(values)
        # Dates and durations would become nanoseconds.
        if array.dtype.kind in "biufO":
            return np.atleast_1d(array.astype(float, copy=False))
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} must be numbers, with none missing: not text, dates or durations")


def numbers(name: str, values: ArrayLike) -> Array:
    """One value or a row of them, which may be infinite."""
    array = _as_floats(name, values)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, but has the shape {array.shape}")
    everywhere(name, array, ~np.isnan(array), "numbers, with none missing")
    return array


def finite_numbers(name: str, values: ArrayLike) -> Array:
    array = numbers(name, values)
    everywhere(name, array, np.isfinite(array), "finite")
    return array


def amounts(name: str, values: ArrayLike) -> Array:
    """Times and counts."""
    array = finite_numbers(name, values)
    everywhere(name, array, array >= 0, "0 or more")
    return array


def positive_numbers(name: str, values: ArrayLike) -> Array:
    array = finite_numbers(name, values)
    everywhere(name, array, array > 0, "above 0")
    return array


def counts(name: str, values: ArrayLike, least: int = 0) -> Array:
    """Of any shape."""
    array = _as_floats(name, values)
    everywhere(name, array, np.isfinite(array) & (array >= least), f"counts of {least} or more, with none missing")
    return array


def broadcast(**arguments: Array) -> tuple[Array, ...]:
    """In one shape, where a single value stands for all."""
    try:
        return np.broadcast_arrays(*arguments.values())
    except ValueError:
        found = ", ".join(f"{name} has {values.shape}" for name, values in arguments.items())
        raise ValueError(f"the shapes must match, but {found}") from None


def flags(name: str, values: ArrayLike) -> Mask:
    """As a mask: an array of 1 and 0 would index the first two patients."""
    if isinstance(values, np.ndarray) and values.dtype == bool and values.ndim == 1:
        return values
    array = numbers(name, values)
    everywhere(name, array, (array == 0) | (array == 1), "1 or 0, or True or False")
    return array == 1


def columns(name: str, values: ArrayLike) -> Array:
    """A row for each patient. One covariate may come as a plain list."""
    array = _as_floats(name, values)
    if array.ndim > 2:
        raise ValueError(f"{name} must have a row for each patient, but has the shape {array.shape}")
    everywhere(name, array, np.isfinite(array), "finite numbers, with none missing")
    if array.ndim == 1:
        return array[:, None]
    return array


def codes(name: str, values: ArrayLike) -> Integers:
    """Labels of any kind, as whole numbers from 0."""
    array = values if isinstance(values, np.ndarray) else np.asarray(values, dtype=object)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one label for each patient, but has the shape {array.shape}")
    if array.dtype.kind == "i" and ((array >= 0) & (array <= len(array))).all():
        return array.astype(np.int64, copy=False)
    labels = array.tolist()
    everywhere(name, array, np.array([_is_label(label) for label in labels], dtype=bool), "labels, with none missing")
    code_of = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    return np.array([code_of[label] for label in labels], dtype=np.int64)


def _is_label(value: object) -> bool:
    # NaN differs from itself, and pandas's NA will not say.
    try:
        return value is not None and bool(value == value)
    except TypeError:
        return False
