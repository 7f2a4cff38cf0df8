"""The joint posterior of two differences in risk: Jeffreys's prior on each risk, joined by a normal copula."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, ndtr, softmax

from reportgen.stats._numerics import Array, Mask, floats

Counts = tuple[float, float]  # events and patients

_SCORES = np.linspace(-5, 5, 201)
_WEIGHTS = softmax(-(_SCORES**2) / 2)
_MOST_CORRELATION = 0.995  # beyond it, the integrand is a step that the grid cannot follow


def excess_risk(of: Counts, over: Counts) -> Array:
    """The posterior quantiles of one risk less another, at a fixed grid of normal scores."""
    first, second = (betaincinv(events + 0.5, n - events + 0.5, ndtr(_SCORES)) for events, n in (of, over))
    differences = np.subtract.outer(first, second).ravel()
    order = np.argsort(differences)
    weights = np.outer(_WEIGHTS, _WEIGHTS).ravel()[order]
    return floats(np.interp(ndtr(_SCORES), weights.cumsum() - weights / 2, differences[order]))


def influence_on_risk(time: Array, event: Mask, by: float) -> Array:
    """What each patient adds to Kaplan and Meier's risk by a time. The squares sum to Greenwood's variance."""
    moments, place = np.unique(time, return_inverse=True)
    counted = event & (time <= by)
    at_risk = np.bincount(place)[::-1].cumsum()[::-1]
    events = np.bincount(place, counted, len(moments))
    hazard, left = events / at_risk, np.maximum(at_risk - events, 1)
    return floats(np.prod(1 - hazard) * (counted / left[place] - np.cumsum(hazard / left)[place]))


@dataclass(frozen=True, eq=False)
class TradeOff:
    """`prevented` and `caused` come from `excess_risk`. Either is negative where the treatment does the opposite."""

    prevented: Array
    caused: Array
    correlation: float

    @property
    def medians(self) -> tuple[float, float]:
        return float(np.median(self.prevented)), float(np.median(self.caused))

    def chance_of_net_benefit(self, rate: float) -> float:
        """That the events prevented outnumber `rate` times those caused."""
        correlation = min(max(self.correlation, -_MOST_CORRELATION), _MOST_CORRELATION)
        needed = np.interp(rate * self.caused, self.prevented, _SCORES, -np.inf, np.inf)
        return min(float(_WEIGHTS @ ndtr((correlation * _SCORES - needed) / math.sqrt(1 - correlation**2))), 1.0)

    def outline(self, level: float) -> tuple[Array, Array]:
        """The events prevented and caused around a region that holds this share of the posterior."""
        radius, angles = math.sqrt(-2 * math.log1p(-level)), np.linspace(0, 2 * math.pi, 91)
        prevented = np.interp(radius * np.cos(angles), _SCORES, self.prevented)
        return prevented, np.interp(radius * np.cos(angles - math.acos(self.correlation)), _SCORES, self.caused)
