"""The recursion over the looks (Armitage, McPherson and Rowe), done once for every effect size.

What is carried from look to look is the chance that a path ending at z has not yet stopped. Given its end a
Brownian path does not depend on its drift, so that chance serves all effects, and it lies in [0, 1] however far
into the tails z is. Multiplying by a normal density gives the continuation density for any one drift.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from reportgen.stats._numerics import ROOT_TWO_PI, Array, floats, legendre, rising_root

_ORDER = 24
_PANEL_WIDTH = 11.0  # in standard deviations of the narrowest kernel; good to about 1e-9
_TAIL = 7.5
_LARGEST_DRIFT = 200.0
_CELLS = 60_000  # of one temporary matrix, so that it stays in the processor's cache
_FEW_CELLS = 5_000  # below this, factorising the kernel costs more than it saves


class Survivors(NamedTuple):
    """The paths still running after a look, as quadrature nodes on the z scale. `step` is what `advance` was given."""

    fraction: float
    z: Array
    weight: Array
    step: tuple[float, ...] = ()

    @staticmethod
    @cache
    def at_start() -> "Survivors":
        return Survivors(0.0, np.zeros(1), np.ones(1))

    def _arrivals(self, fraction: float, drift: float) -> tuple[Array, Array, float]:
        """Each node's mass, and the mean and spread of the z that it leads to at `fraction`."""
        root, gap = math.sqrt(self.fraction), fraction - self.fraction
        distance = self.z - drift * root if drift else self.z
        mass, mean = self.weight * np.exp(-0.5 * distance * distance), self.z * (root / math.sqrt(fraction))
        return mass, mean + drift * gap / math.sqrt(fraction) if drift else mean, math.sqrt(gap / fraction)

    def beyond(self, fraction: float, bound: float, drift: float, side: int) -> float:
        """The chance of reaching the next look and being above (`side` 1) or below (-1) the bound there."""
        mass, mean, spread = self._arrivals(fraction, drift)
        return float(mass @ ndtr(side * (mean - bound) / spread))

    def bound_for(self, fraction: float, chance: float, drift: float, side: int) -> float:
        """The inverse of `beyond`, by Newton's method on the probit scale, where it is nearly linear."""
        if chance <= 1e-300:
            return side * math.inf
        if self.fraction == 0 and chance < 1 - 1e-12:
            return drift * math.sqrt(fraction) - side * float(ndtri(chance))
        mass, mean, spread = self._arrivals(fraction, drift)
        total = float(np.add.reduce(mass))
        if chance >= total * (1 - 1e-12):
            return -side * math.inf
        mass, mean = mass / total, mean * (side / spread)
        wanted = float(ndtri(chance / total))
        start = bound = (side * drift * math.sqrt(fraction) - float(ndtri(chance))) / spread
        if self.fraction > 0.8 * fraction:
            # Between close looks a boundary moves little, and the outermost node lies on the last one.
            bound = min(start, float(mean[-1 if side > 0 else 0]))
        for _ in range(12):
            distance = mean - bound
            probit = float(ndtri(mass @ ndtr(distance)))
            slope = float(mass @ np.exp(-0.5 * distance * distance))
            if not math.isfinite(probit) or slope == 0:
                break
            step = (probit - wanted) * math.exp(-0.5 * probit * probit) / slope
            bound += step
            if abs(step) < 1e-5:
                return side * bound * spread
        return side * spread * rising_root(lambda at: chance / total - float(mass @ ndtr(mean - at)), start, 1.0)

    def advance(self, fraction: float, lower: float, upper: float, next_fraction: float) -> "Survivors":
        """Carry the paths to `fraction`, and keep those between two finite limits."""
        spread = math.sqrt(1 - self.fraction / fraction)
        finest = min(spread, math.sqrt(1 - fraction / next_fraction))
        width = max(upper - lower, 0.0)
        count = max(1, math.ceil(width / (_PANEL_WIDTH * finest)))
        nodes, weights = _unit_panels(count)
        z, weight = lower + nodes * (width / count), weights * (width / count / ROOT_TWO_PI)
        if self.fraction > 0:
            weight *= self._smoothed(z * (math.sqrt(self.fraction / fraction) / spread), spread)
        return Survivors(fraction, z, weight, (fraction, lower, upper, next_fraction))

    def _smoothed(self, centres: Array, spread: float) -> Array:
        sources = self.z / spread
        cells = len(centres) * len(sources)
        if cells <= _FEW_CELLS:
            return _gaussian_kernel(centres, sources) @ self.weight / spread
        if cells <= _CELLS * _ORDER // 4:
            return _gaussian_sums(centres, sources, self.weight) / spread
        # Close looks need many nodes, but then each one draws on its neighbours only.
        parts = []
        for block in np.array_split(centres, math.ceil(len(centres) / 96)):
            near = slice(*np.searchsorted(sources, [block[0] - 12, block[-1] + 12]))
            parts.append(_gaussian_kernel(block, sources[near]) @ self.weight[near])
        return np.concatenate(parts) / spread


@lru_cache(32)
def _unit_panels(count: int) -> tuple[Array, Array]:
    nodes, weights = legendre(_ORDER)
    return (np.arange(count)[:, None] + nodes).ravel(), np.tile(weights, count)


def _gaussian_kernel(rows: Array, columns: Array) -> Array:
    kernel = rows[:, None] - columns
    kernel *= kernel
    kernel *= -0.5
    # Subnormal results would slow both exp and the product that follows.
    return np.exp(np.maximum(kernel, -600.0, out=kernel), out=kernel)


def _gaussian_sums(rows: Array, columns: Array, weights: Array) -> Array:
    """`_gaussian_kernel` times the weights, for nodes in equal panels, with a twelfth of the exponentials.

    Nodes at u and v from the middles of panels d apart have a kernel of exp(-(d + v)²/2) exp(uv) exp(ud - u²/2).
    """
    row_middles = (rows[::_ORDER] + rows[_ORDER - 1 :: _ORDER]) / 2
    column_middles = (columns[::_ORDER] + columns[_ORDER - 1 :: _ORDER]) / 2
    u, v = rows[:_ORDER] - row_middles[0], columns[:_ORDER] - column_middles[0]
    # Panels further apart than this add under 1e-78, and their factors would underflow.
    d = np.minimum(np.maximum(column_middles - row_middles[:, None], -30.0), 30.0)[:, :, None]
    sums = (np.exp(-0.5 * (d + v) ** 2) * weights.reshape(-1, _ORDER)) @ np.exp(v[:, None] * u)
    sums *= np.exp((d - 0.5 * u) * u)
    return sums.sum(axis=1).ravel()


def finite_limits(fraction: float, lower: float, upper: float, drifts: tuple[float, float]) -> tuple[float, float]:
    """The continuation region, with an open side closed where no path under these drifts goes."""
    root = math.sqrt(fraction)
    if math.isinf(lower):
        lower = upper if lower > 0 else min(drifts[0] * root, upper, 0.0) - _TAIL
    if math.isinf(upper):
        upper = lower if upper < 0 else max(drifts[1] * root, lower, 0.0) + _TAIL
    return (lower, upper) if math.isfinite(lower + upper) else (0.0, 0.0)


def next_active(fractions: list[float], active: list[bool], look: int) -> float:
    """The next look that has a boundary; one without does not interrupt the recursion."""
    return next((fractions[later] for later in range(look + 1, len(fractions)) if active[later]), fractions[-1])


class Paths:
    """The continuation densities for one set of boundaries, valid for drifts in a stated range.

    `known` are the steps that found the boundaries. They are used for as long as they are the steps needed.
    """

    def __init__(
        self, fractions: Array, lower: Array, upper: Array, drifts: tuple[float, float], known: Sequence[Survivors] = ()
    ) -> None:
        self.fractions = fractions
        times, lows, highs = fractions.tolist(), lower.tolist(), upper.tolist()
        active = [low > -math.inf or high < math.inf for low, high in zip(lows, highs, strict=True)]
        # With no lower boundary anywhere, a path far below zero can never matter.
        least = max(drifts[0], -_LARGEST_DRIFT) if max(lows) > -math.inf else 0.0
        reach = (least, min(drifts[1], _LARGEST_DRIFT))
        before, taken = [Survivors.at_start()], iter(known)
        for look, time in enumerate(times[:-1]):
            state = before[-1]
            if active[look]:
                step = time, *finite_limits(time, lows[look], highs[look], reach), next_active(times, active, look)
                if (same := next(taken, None)) and same.step == step:
                    state = same
                else:
                    state, taken = state.advance(*step), iter(())
            before.append(state)
        counts = [len(state.z) for state in before]
        self._look = np.arange(len(times)).repeat(counts)
        self._starts = list(accumulate(counts[:-1], initial=0))
        self._z = np.concatenate([state.z for state in before])
        self._weight = np.concatenate([state.weight for state in before])
        earlier = np.array([state.fraction for state in before])[self._look]
        self._root = np.sqrt(earlier)
        self._step = np.sqrt(fractions[self._look] - earlier)

    def above(self, bounds: Array) -> Callable[[float], float]:
        """The chance of ever being above the bounds, as a function of the drift that is quick to call again."""
        offset = (self._z * self._root - (bounds * np.sqrt(self.fractions))[self._look]) / self._step

        def chance(drift: float) -> float:
            drift = min(max(drift, -_LARGEST_DRIFT), _LARGEST_DRIFT)
            distance = self._z - drift * self._root
            return float((np.exp(-0.5 * distance * distance) * self._weight) @ ndtr(offset + drift * self._step))

        return chance

    def beyond(self, bounds: Array, drifts: ArrayLike, side: int) -> Array:
        """For each drift (rows) and look (columns): the chance of getting there and being beyond its bound."""
        drift = np.clip(floats(drifts), -_LARGEST_DRIFT, _LARGEST_DRIFT)
        offset = side * (self._z * self._root - (bounds * np.sqrt(self.fractions))[self._look]) / self._step
        chances = np.zeros((len(drift), len(bounds)))
        if offset.max() == -math.inf:
            return chances
        low, high = float(drift.min()), float(drift.max())
        # A chance is as smooth in the drift as a normal curve, so a long run of them interpolates to 1e-12.
        if low < high and len(drift) >= 4 * (degree := 24 + math.ceil(5 * (high - low))):
            nodes = chebpts1(degree + 1)
            known = self.beyond(bounds, low + (nodes + 1) * (high - low) / 2, side)
            series = np.linalg.solve(chebvander(nodes, degree), known)
            return np.clip(chebvander(2 * (drift - low) / (high - low) - 1, degree) @ series, 0.0, 1.0)
        rows = max(1, _CELLS // 4 // len(offset))
        for start in range(0, len(drift), rows):
            block = drift[start : start + rows, None]
            distance = self._z - block * self._root
            mass = np.exp(-0.5 * distance * distance) * self._weight
            mass *= ndtr(offset + block * (side * self._step))
            chances[start : start + rows] = np.add.reduceat(mass, self._starts, axis=1)
        return np.minimum(chances, 1.0)
