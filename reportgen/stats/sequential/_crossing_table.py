"""The stopping chances at every drift, worked out once, for a design whose many looks make each one slow."""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from reportgen.stats._numerics import Array
from reportgen.stats.sequential._boundaries import Boundaries, Crossing
from reportgen.stats.sequential._paths import _LARGEST_DRIFT

_DEGREE = 19
# Far from the null only the early looks matter, and their chances change slowly with the drift.
_FAR = np.geomspace(12.0, _LARGEST_DRIFT, 10)
_EDGES = np.r_[-_FAR[::-1], -8.0, -4.0, 0.0, 4.0, 8.0, _FAR]


class CrossingTable:
    """A Chebyshev series between each pair of edges."""

    def __init__(self, boundaries: Boundaries) -> None:
        nodes, self.fractions = chebpts1(_DEGREE + 1), boundaries.fractions
        known = boundaries.crossing((_EDGES[:-1, None] + np.diff(_EDGES)[:, None] * (nodes + 1) / 2).ravel())
        chances = np.hstack([known.efficacy, known.futility, known.harm])
        self._series = np.linalg.inv(chebvander(nodes, _DEGREE)) @ chances.reshape(len(_EDGES) - 1, len(nodes), -1)

    def crossing(self, drifts: Array) -> Crossing:
        place = np.interp(drifts, _EDGES, np.arange(len(_EDGES)))
        piece = np.minimum(place.astype(int), len(_EDGES) - 2)
        terms, chances = chebvander(2 * (place - piece) - 1, _DEGREE), np.empty((len(drifts), 3 * len(self.fractions)))
        for index, series in enumerate(self._series):
            chances[piece == index] = terms[piece == index] @ series
        return Crossing(self.fractions, *np.hsplit(np.clip(chances, 0.0, 1.0), 3))
