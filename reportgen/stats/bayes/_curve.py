"""A likelihood of any log-concave shape, tabulated once so that it is cheap to use again and again."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike
from scipy.special import ndtri

from reportgen.stats._numerics import Array, floats, root_between
from reportgen.stats.bayes._robustness import Likelihood

_DEGREE = 12
_POINTS = chebyshev.chebpts1(_DEGREE + 1)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))
_MOST_PIECES = 300
# Beyond a log ratio of this size a log likelihood is a straight line; and one that changes by less is level.
_REACH, _LEVEL = 20.0, 1e-3


def highest_point(log: Callable[[Array], Array], low: float, high: float) -> float:
    """Of a concave function."""
    for _ in range(11):
        grid = np.linspace(low, high, 65)
        best = int(np.argmax(log(grid)))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 64)]
    return float(grid[best])


def _pieces(log: Callable[[Array], Array], edges: Array) -> tuple[Array, Array]:
    """Edges, and a Chebyshev series between each pair. A piece is halved until its series has converged."""
    done: dict[float, Array] = {}
    waiting, top = deque(pairwise(edges)), float(log(edges[1:-1]).max())
    while waiting:
        low, high = waiting.popleft()
        values = log((low + high) / 2 + (high - low) / 2 * _POINTS)
        series, top = _TO_COEFFICIENTS @ values, max(top, values.max())
        converged = np.abs(series[-2:]).sum() < 1e-7 * (1 + top - values.max())
        if converged or high - low < 1e-7 or len(done) + len(waiting) >= _MOST_PIECES:
            done[low] = series
        else:
            waiting += [(low, (low + high) / 2), ((low + high) / 2, high)]
    return np.r_[sorted(done), edges[-1]], np.array([done[low] for low in sorted(done)])


@dataclass(frozen=True, eq=False, repr=False)
class LikelihoodCurve:
    """Its log is a Chebyshev series between each pair of `edges`, and is 0 at its highest.

    Beyond the first and the last edge the log falls at the rates in `falls`. A rate of 0 is a likelihood that levels
    off, as with no events in an arm; None is the end of the possible effects.
    """

    edges: Array
    series: Array
    falls: tuple[float, float] | None

    @staticmethod
    def of(log: Callable[[Array], Array], no_effect: float, widest: float = math.inf) -> "LikelihoodCurve":
        """For a log ratio, or for a difference that is at most `widest` from `no_effect`."""
        shares = np.array([-1, -0.5, -0.25, -0.125, 0, 0.125, 0.25, 0.5, 1])
        curve = LikelihoodCurve(*_pieces(log, no_effect + min(widest, _REACH) * shares), None)
        if math.isinf(widest):
            ends = curve.edges[[0, -1]]
            rates = curve.log(ends + np.array([1, -1])) - curve.log(ends)
            first, last = (rate if rate > _LEVEL else 0.0 for rate in rates.tolist())
            curve = replace(curve, falls=(first, last))
        series = curve.series.copy()
        series[:, 0] -= curve.log(curve.peak)[0]
        return replace(curve, series=series)

    def log(self, effects: ArrayLike) -> Array:
        at, edges = floats(effects), self.edges
        inside = np.clip(at, edges[0], edges[-1])
        piece = np.clip(np.searchsorted(edges, inside) - 1, 0, len(self.series) - 1)
        across = 2 * (inside - edges[piece]) / (edges[piece + 1] - edges[piece]) - 1
        values = floats(chebyshev.chebval(across, self.series[piece].T, tensor=False))
        if self.falls is None:
            return np.where(at == inside, values, -np.inf)
        return values - np.where(at < inside, *self.falls) * np.abs(at - inside)

    @property
    def limits(self) -> tuple[float, float]:
        return (float(self.edges[0]), float(self.edges[-1])) if self.falls is None else (-math.inf, math.inf)

    @property
    def is_flat(self) -> bool:
        """The data say nothing about the effect."""
        return float(np.ptp(self.log(self.edges))) < _LEVEL

    @property
    def open_side(self) -> int:
        """1 or -1 if it levels off on that side, so that its area is infinite; else 0."""
        if self.falls is None or min(self.falls) > 0:
            return 0
        return 1 if self.falls[1] == 0 else -1

    @cached_property
    def peak(self) -> float:
        """Where it levels off, the last edge stands for infinity."""
        if self.open_side:
            return float(self.edges[-1 if self.open_side > 0 else 0])
        return highest_point(self.log, self.edges[0], self.edges[-1])

    def _fallen(self, drop: float, side: int) -> float:
        """Where the log is this far below the peak on one side; failing that, the last edge."""
        end = float(self.edges[-1 if side > 0 else 0])
        if self.log(end)[0] > -drop:
            return end
        return root_between(lambda effect: float(self.log(effect)[0]) + drop, self.peak, end)

    @cached_property
    def spread(self) -> float:
        """A typical distance over which it changes. For a normal likelihood it is the standard error."""
        return max(abs(self._fallen(2.0, side) - self._fallen(0.5, side)) for side in (-1, 1)) or 1.0

    @property
    def as_likelihood(self) -> Likelihood:
        return Likelihood(self.peak, self.spread, lambda effect: float(self.log(effect)[0]))

    # The rest lets it be drawn as a distribution is.

    @property
    def lumps(self) -> dict[float, float]:
        return {}

    def density(self, effects: ArrayLike) -> Array:
        """Relative to the peak."""
        return np.exp(self.log(effects))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The likelihood-ratio interval; on an open side, cut where the curve has all but levelled off."""
        drop = float(ndtri((1 + level) / 2)) ** 2 / 2
        low, high = (
            self._fallen(0.1, -side) if side == self.open_side else self._fallen(drop, side) for side in (-1, 1)
        )
        return low, high
