"""Raising the size in Mehta and Pocock's promising zone, for the weighted test."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from reportgen.stats._numerics import Array
from reportgen.stats.sequential._boundaries import Boundaries, Survivors, finite_limits

Zone = Literal["unfavourable", "promising", "favourable"]
# Asking for the paths as if a look followed so soon gives nodes fine enough for the cap on the size.
_FINE = 1.0005


@dataclass(frozen=True)
class PromisingZone:
    """At the last interim look, which has this `fraction` of the `planned` size, with `critical` z at the end."""

    promising: tuple[float, float]
    power: float
    planned: int
    max_size: int
    fraction: float
    critical: float

    def _z_with(self, power: float) -> float:
        return (self.critical + float(ndtri(power)) * math.sqrt(1 - self.fraction)) * math.sqrt(self.fraction)

    @property
    def edges(self) -> tuple[float, float]:
        """As values of z."""
        return self._z_with(self.promising[0]), self._z_with(self.promising[1])

    def zone(self, z: float) -> Zone:
        low, high = self.edges
        if z < low:
            return "unfavourable"
        return "promising" if z < high else "favourable"

    def _needed(self, z: Array) -> Array:
        """The z that the second stage must give by itself, whatever its size."""
        return (self.critical - z * math.sqrt(self.fraction)) / math.sqrt(1 - self.fraction)

    def sizes(self, z: Array) -> Array:
        """The least that restore the power at the trend, within the limits."""
        low, high = self.edges
        growth = (np.maximum(self._needed(z) + ndtri(self.power), 0.0) / np.maximum(z, 1e-9)) ** 2
        wanted = np.minimum(np.ceil(self.planned * self.fraction * (1 + growth) - 1e-9), self.max_size)
        return np.where((low <= z) & (z < high), np.maximum(wanted, self.planned), self.planned)

    def conditional_power(self, z: Array, sizes: Array | int, drift: Array | float) -> Array:
        """`drift` is the mean of z at the planned size."""
        return ndtr(drift * np.sqrt(sizes / self.planned - self.fraction) - self._needed(z))

    def gains(self, boundaries: Boundaries, drift: float) -> tuple[float, float, float]:
        """The chance of going on in the zone, and what the rule adds to the power and to the expected size."""
        times, lower, upper = (
            each.tolist() for each in (boundaries.fractions, boundaries.lower_z, boundaries.efficacy)
        )
        paths = Survivors.at_start()
        for look, time in enumerate(times[:-2]):
            paths = paths.advance(time, *finite_limits(time, lower[look], upper[look], (0.0, drift)), times[look + 1])
        low, high = self.edges
        paths = paths.advance(self.fraction, max(low, lower[-2]), min(high, upper[-2]), self.fraction * _FINE)
        z, sizes = paths.z, self.sizes(paths.z)
        mass = paths.weight * np.exp(-0.5 * (z - drift * math.sqrt(self.fraction)) ** 2)
        power = self.conditional_power(z, sizes, drift) - self.conditional_power(z, self.planned, drift)
        return float(mass.sum()), float(mass @ power), float(mass @ (sizes - self.planned))
