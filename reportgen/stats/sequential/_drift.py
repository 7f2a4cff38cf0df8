"""From a true effect to the drift of z, for a test whose variance depends on the hypothesis."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reportgen.stats._numerics import Array

Moments = Callable[[Array], tuple[Array, Array]]
"""At each effect: the mean of z when the information is 1, and its standard deviation. NaN if it cannot be."""

_STANDARD_ERRORS = np.arange(-400, 601) / 50


@dataclass(frozen=True)
class DriftCurve:
    """Rising, so that it has an inverse: straight between its knots, and with this `slope` beyond them."""

    effects: Array
    drifts: Array
    slope: float

    @staticmethod
    def of(moments: Moments, information: float, critical: float, alternative: float | None) -> "DriftCurve":
        """The drift at which a z of unit variance passes `critical` as often as the real one does."""
        root = math.sqrt(information)
        effects = np.unique(np.r_[_STANDARD_ERRORS / root, alternative or 0.0])
        mean, sd = moments(effects)
        drifts = critical + (mean * root - critical) / sd
        drifts[effects == 0] = 0.0
        # Near a rate of 0 or 1 the approximation can turn back. Those knots go; the null and the alternative stay.
        at = int(np.searchsorted(effects, alternative or 0.0))
        if alternative:
            drifts[at] = max(drifts[at], 1e-6)
            drifts[:at][drifts[:at] >= drifts[at]] = np.nan
        null = int(np.searchsorted(effects, 0.0))
        kept = np.r_[_records(-drifts[null::-1])[:0:-1], _records(drifts[null:])]
        return DriftCurve(effects[kept], drifts[kept], root)

    def drift_at(self, effects: Array) -> Array:
        return _extended(effects, self.effects, self.drifts, self.slope)

    def effect_at(self, drifts: Array) -> Array:
        return _extended(drifts, self.drifts, self.effects, 1 / self.slope)


def _records(values: Array) -> Array:
    """Which values are above all those before them."""
    return values > np.r_[-np.inf, np.fmax.accumulate(values)[:-1]]


def _extended(x: Array, knots: Array, values: Array, slope: float) -> Array:
    return np.interp(x, knots, values) + slope * (x - np.clip(x, knots[0], knots[-1]))


def size_ratio(moments: Moments, alternative: float, critical: float, z_power: float) -> float:
    """Farrington and Manning's fixed size, over the one that has the variance under the alternative alone."""
    mean, sd = (float(values[0]) for values in moments(np.array([alternative])))
    return (max(critical + sd * z_power, 0.0) / mean * alternative / (critical + z_power)) ** 2
