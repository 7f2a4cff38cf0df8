"""Normal and reference priors (Spiegelhalter, Freedman and Parmar, 1994, sections 3.1 and 4.1)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, floats, log_normal_density, panels
from reportgen.stats.bayes._distribution import Belief, with_breaks


@dataclass(frozen=True)
class Normal(Belief):
    """A normal prior or posterior for the effect.

    Args:
        mean: Its centre.
        sd: Its standard deviation, above 0.

    Example:
        >>> round(Normal(mean=0.2, sd=0.1).above(0), 3)
        0.977
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        check.finite("mean", self.mean)
        check.positive("sd", self.sd)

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
        """Take in an estimate with a normal likelihood (equation 3).

        Args:
            estimate: The estimate of the effect.
            se: Its standard error, above 0.

        Returns:
            The posterior.

        Example:
            >>> Normal(0, 1).update(estimate=2, se=1).mean
            1.0
        """
        check.finite("estimate", estimate)
        check.positive("se", se)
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
        check.finite("estimate", estimate)
        check.positive("se", se)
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
    """Centred on the null, with a chance `tail` of exceeding the alternative (equation 5).

    Args:
        alternative: The effect that the trial was designed to find, above 0.
        tail: The chance of a larger effect, below a half.

    Returns:
        The prior.

    Example:
        >>> round(sceptical(alternative=0.3).above(0.3), 3)
        0.05
    """
    check.positive("alternative", alternative)
    check.between("tail", tail, 0, 0.5)
    return Normal(0.0, alternative / -float(ndtri(tail)))
