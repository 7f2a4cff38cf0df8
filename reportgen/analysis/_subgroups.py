"""The comparison within the levels of a baseline column, or of a factor whose results were typed."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from reportgen._numbers import as_given
from reportgen.analysis._groups import levels_of
from reportgen.analysis._look import Look
from reportgen.data import Variable
from reportgen.stats import Array, Mask
from reportgen.stats.estimation import Arm, interaction_p, trend_p

MOST_LEVELS = 20

Relation = Literal["is", "up_to", "over", "missing"]
_RELATIONS = {"is": "", "up_to": "Up to ", "over": "Over ", "missing": "Not recorded"}
_NUMBER = r"\d+(?:\.\d+)?"
_BELOW = re.compile(rf"^(?:<=?|≤|under|below|up to|less than) ?{_NUMBER}|^{_NUMBER} (?:or|and) (?:under|less|younger)")
_ABOVE = re.compile(
    rf"^(?:>=?|≥|over|above|more than) ?{_NUMBER}|^{_NUMBER}(?:\+| (?:or|and) (?:over|above|more|older))"
)
_BETWEEN = re.compile(rf"^{_NUMBER} ?(?:-|–|to) ?(?:<|under )?{_NUMBER}")


@dataclass(frozen=True, repr=False)
class Level:
    """Its `estimate` and `interval` are on the internal scale."""

    relation: Relation
    value: str | float
    arms: list[Arm]
    estimate: float | None
    interval: tuple[float, float] | None
    se: float | None
    look: Look  # its own fit, which the Interpretation shrinks

    @property
    def name(self) -> str:
        """On a page, and in results.json."""
        value = self.value if isinstance(self.value, str) else as_given(self.value)
        return _RELATIONS[self.relation] + value


@dataclass(frozen=True, repr=False)
class Subgroups:
    title: str
    levels: list[Level]
    interaction_p: float | None
    trend_p: float | None  # for three or more levels that have an order

    @property
    def may_differ(self) -> bool:
        return self.interaction_p is not None and self.interaction_p < 0.05

    @property
    def may_have_trend(self) -> bool:
        return self.trend_p is not None and self.trend_p < 0.05


def _bands(numbers: Array, cuts: Sequence[float]) -> list[tuple[Relation, str | float, Mask]]:
    """A value on a cut goes above it."""
    ends = [as_given(cut) for cut in cuts]
    names = [f"Under {ends[0]}", *(f"{low} to under {high}" for low, high in pairwise(ends)), f"{ends[-1]} or over"]
    places = np.where(np.isnan(numbers), -1, np.digitize(numbers, cuts))
    return [("is", name, places == place) for place, name in enumerate(names)]


def _split(variable: Variable, cuts: Sequence[float]) -> list[tuple[Relation, str | float, Mask]]:
    """With no `cuts`, a measurement is split at its median."""
    numbers = variable.numbers
    if numbers is not None and cuts:
        return _bands(numbers, cuts)
    if numbers is None or len(np.unique(numbers[~variable.missing])) <= 5:
        return [("is", *level) for level in levels_of(variable)]
    middle = float(np.nanmedian(numbers))
    return [("up_to", middle, numbers <= middle), ("over", middle, numbers > middle)]


def _place_of_band(name: str) -> tuple[float, int] | None:
    """Sorts names such as "<65", "65-74" and "75 or over". None for any other."""
    text = name.casefold()
    for side, pattern in enumerate((_BELOW, _BETWEEN, _ABOVE)):
        if pattern.match(text):
            return float(re.findall(_NUMBER, text)[0]), side
    return None


def _compared(title: str, looks: Sequence[tuple[Relation, str | float, Look]], *, in_order: bool) -> Subgroups:
    levels = [
        Level(relation, value, list(look.arms), look.estimate, look.interval_apart_from_test, look.se, look)
        for relation, value, look in looks
    ]
    known = [(str(value), look.fit) for relation, value, look in looks if relation != "missing"]
    fits = [fit for _, fit in known]
    bands = {place: fit for name, fit in known if (place := _place_of_band(name))}
    ordered = fits if in_order else []
    if not in_order and len(bands) == len(known):
        ordered = [bands[place] for place in sorted(bands)]
    return Subgroups(title, levels, interaction_p(fits), trend_p(ordered))


def subgroups_of(variable: Variable, cuts: Sequence[float], refit: Callable[[Mask], Look]) -> Subgroups | None:
    """None if there are too many levels."""
    parts = _split(variable, cuts)
    if len(parts) > MOST_LEVELS:
        return None
    if variable.missing.any():
        parts.append(("missing", "", variable.missing))
    looks = [(relation, value, refit(members)) for relation, value, members in parts]
    return _compared(variable.title, looks, in_order=variable.numbers is not None)


def typed_subgroups(title: str, levels: Mapping[str, Look]) -> Subgroups | None:
    """None if there are too many levels."""
    if len(levels) > MOST_LEVELS:
        return None
    return _compared(title, [("is", name, look) for name, look in levels.items()], in_order=False)
