"""What every prior and posterior can do."""

import math
from abc import ABC, abstractmethod
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, floats, rising_root


class Distribution(ABC):
    """A belief about the effect."""

    @property
    def proper(self) -> bool:
        return True

    @property
    def lumps(self) -> dict[float, float]:
        """The effects that have a probability of their own."""
        return {}

    @abstractmethod
    def below(self, effect: float) -> float:
        """The chance of an effect strictly below this one."""

    @abstractmethod
    def above(self, effect: float) -> float:
        """The chance of an effect strictly above this one."""

    @abstractmethod
    def density(self, effects: ArrayLike) -> Array:
        """The density, leaving out any lumps."""

    @abstractmethod
    def nodes(self, breaks: ArrayLike = ()) -> tuple[Array, Array]:
        """Effects and weights for taking expectations. Give `breaks` wherever the integrand changes quickly."""

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""
        effects, weights = self.nodes()
        mean = float(weights @ effects)
        return mean, math.sqrt(float(weights @ (effects - mean) ** 2))

    def quantile(self, chance: float) -> float:
        for effect, mass in self.lumps.items():
            if self.below(effect) <= chance <= self.below(effect) + mass:
                return effect
        mean, sd = self.moments()
        return rising_root(lambda effect: self.below(effect) - chance, mean, sd, tolerance=1e-12 * sd)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The equal-tailed credible interval.

        Args:
            level: The chance that it holds, above 0 and below 1.

        Returns:
            Its lower and upper ends.

        Example:
            >>> from reportgen.stats.bayes import Normal
            >>> [round(end, 2) for end in Normal(0, 1).interval(0.95)]
            [-1.96, 1.96]
        """
        check.probability("level", level)
        return self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)

    def highest_density_interval(self, level: float = 0.95) -> tuple[float, float]:
        """The shortest credible interval. With several peaks it may take in a trough."""
        check.probability("level", level)

        @cache
        def leaving(below: float) -> tuple[float, float]:
            return self.quantile(below), self.quantile(below + level)

        # A lump pins an end, so the tails that just take one in are tried as well.
        room, best = 1 - level - 1e-10, (1 - level) / 2
        tails = [
            end for effect in self.lumps for end in (self.below(effect) + 1e-12, 1 - self.above(effect) - level - 1e-12)
        ]
        tails += np.linspace(0, room, 17).tolist()
        for halving in range(5, 21):
            best = min((min(max(tail, 1e-10), room) for tail in tails), key=lambda tail: np.ptp(leaving(tail)))
            tails = [best, best - room / 2**halving, best + room / 2**halving]
        return leaving(best)


class Belief(Distribution):
    """A distribution that can be updated by an estimate with a normal likelihood."""

    @abstractmethod
    def update(self, estimate: float, se: float) -> "Belief":
        """The posterior."""

    @abstractmethod
    def log_marginal(self, estimates: ArrayLike, se: float) -> Array:
        """The log predictive density of an estimate with this standard error."""

    def estimate_above(self, value: float, se: float) -> float:
        """The predictive chance that an estimate with this standard error exceeds `value`."""
        return self._estimate_beyond(value, se, 1)

    def estimate_below(self, value: float, se: float) -> float:
        return self._estimate_beyond(value, se, -1)

    def _estimate_beyond(self, value: float, se: float, side: int) -> float:
        if math.isinf(value):
            return float(side * value < 0)
        effects, weights = self.nodes(value + se * np.linspace(-8, 8, 17))
        return min(float(weights @ ndtr(side * (effects - value) / se)), 1.0)

    def conflict(self, estimate: float, se: float) -> float | None:
        """Box's check, two-sided: twice the smaller predictive tail (Spiegelhalter and others, section 6.3)."""
        if not self.proper:
            return None
        return min(1.0, 2 * min(self.estimate_above(estimate, se), self.estimate_below(estimate, se)))


def with_breaks(edges: Array, breaks: ArrayLike) -> Array:
    extra = floats(breaks)
    return np.unique(np.concatenate([edges, extra[(extra > edges[0]) & (extra < edges[-1])]]))
