"""Normal and reference priors (Spiegelhalter, Freedman and Parmar, 1994, sections 3.1 and 4.1)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from reportgen.stats._numerics import Array, floats, log_normal_density, panels
from reportgen.stats.bayes._distribution import Belief, with_breaks


@dataclass(frozen=True)
class Normal(Belief):
    mean: float
    sd: float

    def __post_init__(self) -> None:
        if not 0 < self.sd < math.inf:
            raise ValueError("a normal distribution needs a finite standard deviation above 0")

    def below(self, effect: float) -> float:
        return float(ndtr((effect - self.mean) / self.sd))

    def above(self, effect: float) -> float:
        return float(ndtr((self.mean - effect) / self.sd))

    def density(self, effects: ArrayLike) -> Array:
        return np.exp(log_normal_density(floats(effects), self.mean, self.sd))

    def nodes(self, breaks: ArrayLike = ()) -> tuple[Array, Array]:
        effects, weights = panels(with_breaks(self.mean + self.sd * np.linspace(-8, 8, 13), breaks))
        return effects, weights * self.density(effects)

    def moments(self) -> tuple[float, float]:
        return self.mean, self.sd

    def quantile(self, chance: float) -> float:
        return self.mean + self.sd * float(ndtri(chance))

    def highest_density_interval(self, level: float = 0.95) -> tuple[float, float]:
        return self.interval(level)

    def update(self, estimate: float, se: float) -> "Normal":
        """Equation 3."""
        share = self.sd**2 / (self.sd**2 + se**2)
        return Normal(self.mean + share * (estimate - self.mean), se * math.sqrt(share))

    def log_marginal(self, estimates: ArrayLike, se: float) -> Array:
        return log_normal_density(floats(estimates), self.mean, math.hypot(self.sd, se))

    def _estimate_beyond(self, value: float, se: float, side: int) -> float:
        return float(ndtr(side * (self.mean - value) / math.hypot(self.sd, se)))


@dataclass(frozen=True)
class Reference(Belief):
    """Flat over all effects. It gives no probabilities of its own, and its posterior is the likelihood."""

    @property
    def proper(self) -> bool:
        return False

    def update(self, estimate: float, se: float) -> Normal:
        return Normal(estimate, se)

    def below(self, effect: float) -> float:
        raise ValueError(_IMPROPER)

    def above(self, effect: float) -> float:
        raise ValueError(_IMPROPER)

    def density(self, effects: ArrayLike) -> Array:
        raise ValueError(_IMPROPER)

    def nodes(self, breaks: ArrayLike = ()) -> tuple[Array, Array]:
        raise ValueError(_IMPROPER)

    def log_marginal(self, estimates: ArrayLike, se: float) -> Array:
        raise ValueError(_IMPROPER)


_IMPROPER = "the reference prior is improper: update it with data first"


def sceptical(alternative: float, tail: float = 0.05) -> Normal:
    """Centred on the null, with a chance `tail` of exceeding the alternative (equation 5)."""
    return Normal(0.0, alternative / -float(ndtri(tail)))


def enthusiastic(alternative: float, tail: float = 0.05) -> Normal:
    """Centred on the alternative, with a chance `tail` of falling below the null."""
    return Normal(alternative, sceptical(alternative, tail).sd)
