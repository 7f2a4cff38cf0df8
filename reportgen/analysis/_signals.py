"""Safety signals: the rows whose nominal 95% interval excludes no difference between a treatment and control."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import numpy as np

from reportgen.analysis._safety import Tally
from reportgen.stats._chance import expected_by_chance, split_z
from reportgen.stats._numerics import Z_95

Kind = Literal["overview", "group", "term", "serious_term", "liver", "newly_above", "newly_below"]


class Gravity(IntEnum):
    GENERAL = 0  # any event, or any related or moderate one
    MEASUREMENT = 1
    TERM = 2
    SPECIAL_INTEREST = 3
    SEVERE = 4
    STOPPING = 5
    LIVER = 6
    SERIOUS = 7
    DEATH = 8


@dataclass(frozen=True, repr=False)
class Signal:
    """`name` is a term, a group's name, a measurement's label, or a key of the overview or of the liver tests.

    Each pair is for the treatment, then control.
    """

    kind: Kind
    name: str | int
    gravity: Gravity
    arm: str
    arms: tuple[str, str]
    counts: tuple[int, int]
    sizes: tuple[int, int]
    interval: tuple[float, float]
    z: float
    every_arm: tuple[tuple[int, int], ...] = ()  # each one's count and size, with control last

    @property
    def difference(self) -> float:
        return self.counts[0] / self.sizes[0] - self.counts[1] / self.sizes[1]

    @property
    def commoner_with(self) -> str:
        return self.arms[self.z < 0]


@dataclass(frozen=True, repr=False)
class Signals:
    """The gravest first, and then the clearest, with one row's arms together.

    Of the `compared` pairs of counts, `expected` would differ on average if the arms were alike.
    """

    found: tuple[Signal, ...] = ()
    compared: int = 0
    expected: float = 0.0


def screen(families: Iterable[tuple[Kind, Tally, dict[int, Gravity]]]) -> Signals:
    """Each family names the rows of its tally to compare, with their gravity."""
    found, compared, expected = [], 0, 0.0
    for kind, tally, gravities in families:
        for pair in tally.pairs:
            if pair.limits is None:
                continue
            rows = np.array(list(gravities), np.int64)
            rows = rows[pair.counts[rows].any(axis=1)]
            (one, other), affected = pair.groups.names, pair.counts[rows].sum(axis=1)
            sizes = pair.groups.sizes[0], pair.groups.sizes[1]
            compared, expected = compared + len(rows), expected + expected_by_chance(affected, sizes)
            for row, z in zip(rows.tolist(), split_z(pair.counts[rows, 0], affected, sizes).tolist(), strict=True):
                if abs(z) > Z_95:
                    counts, limits = tuple(pair.counts[row].tolist()), tuple(pair.limits[row].tolist())
                    key, name = pair.groups.keys[0], pair.names[row]
                    every = tuple(zip(tally.counts[row].tolist(), tally.groups.sizes, strict=True))
                    found.append(Signal(kind, name, gravities[row], key, (one, other), counts, sizes, limits, z, every))
    found.sort(key=lambda signal: (-signal.gravity, -round(abs(signal.z), 9), signal.kind, str(signal.name)))
    places: dict[object, int] = {}
    for signal in found:
        places.setdefault((signal.kind, signal.name), len(places))
    return Signals(tuple(sorted(found, key=lambda signal: places[signal.kind, signal.name])), compared, expected)
