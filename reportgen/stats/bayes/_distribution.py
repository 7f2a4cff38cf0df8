"""What every prior and posterior can do, the normal and reference priors, and the range of equivalence.

See Spiegelhalter, Freedman and Parmar (1994), sections 3.1 and 4.1.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, floats, log_normal_density, panels, rising_root, threshold

_IMPROPER = "the reference prior is improper: update it with data first"
POSITIONS = ("A", "B", "C", "C_star", "D", "E")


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


@dataclass(frozen=True)
class Chances:
    inferior: float
    equivalent: float
    superior: float


@dataclass(frozen=True)
class Equivalence:
    """The effects from `lower` to `upper`, ends included, for which neither arm is clearly preferable.

    Args:
        lower: The effect below which the treatment is inferior.
        upper: The effect above which it is superior; at least `lower`.

    Example:
        >>> Equivalence(0, 0.29).position((0.3, 0.7))
        'E'
    """

    lower: float = 0.0
    upper: float = 0.0

    def __post_init__(self) -> None:
        check.number("lower", self.lower)
        check.number("upper", self.upper)
        if self.lower > self.upper:
            raise ValueError(f"lower must be at most upper, but {self.lower} is above {self.upper}")

    def chances(self, belief: Distribution) -> Chances:
        """How a belief divides about the range.

        Args:
            belief: A proper prior, or a posterior.

        Returns:
            The chances of an effect below the range, within it and above it.

        Example:
            >>> from reportgen.stats.bayes import Normal
            >>> round(Equivalence(-1, 1).chances(Normal(0, 1)).equivalent, 3)
            0.683
        """
        check.instance("belief", belief, Distribution)
        inferior, superior = belief.below(self.lower), belief.above(self.upper)
        # Take the difference in the smaller tail, so that a tiny chance keeps its digits.
        lumps = belief.lumps
        if inferior > superior:
            between = belief.above(self.lower) + lumps.get(self.lower, 0.0) - superior
        else:
            between = belief.below(self.upper) + lumps.get(self.upper, 0.0) - inferior
        return Chances(inferior, max(between, 0.0), superior)

    def position(self, interval: tuple[float, float]) -> str:
        """A to E, as in Spiegelhalter, Freedman and Parmar (1994), figure 4."""
        low, high = interval
        if high < self.lower:
            return "A"
        if low > self.upper:
            return "E"
        if low >= self.lower:
            return "C_star" if high <= self.upper else "D"
        return "B" if high <= self.upper else "C"

    def position_of(self, belief: Distribution, tail: float) -> str:
        """The position of the interval that leaves out `tail` at each end, without finding its ends."""
        if belief.above(self.lower) < tail:
            return "A"
        if belief.below(self.upper) < tail:
            return "E"
        not_superior = belief.above(self.upper) <= tail
        if belief.below(self.lower) <= tail:
            return "C_star" if not_superior else "D"
        return "B" if not_superior else "C"

    def final_position(self, predicting: Belief, analysing: Belief, se: float, level: float = 0.95) -> dict[str, float]:
        """The chance of each position once further data with this standard error are in (appendix B).

        Both beliefs already include the data so far. `predicting` says what data to expect; `analysing` is
        updated by them to give the final interval. The ends of that interval rise with the new estimate, so
        each position is a run of estimates between critical values.
        """
        tail = (1 - level) / 2
        centre, sd = analysing.moments()
        step = se * (1 + se / sd) if sd > 0 else se

        def lower_end_clears(limit: float, lump_counts: bool) -> float:
            def excess(estimate: float) -> float:
                final = analysing.update(estimate, se)
                on_limit = final.lumps.get(limit, 0.0) if lump_counts else 0.0
                return tail - final.below(limit) - on_limit

            return threshold(excess, centre, step)

        def upper_end_clears(limit: float, lump_counts: bool) -> float:
            def excess(estimate: float) -> float:
                final = analysing.update(estimate, se)
                on_limit = final.lumps.get(limit, 0.0) if lump_counts else 0.0
                return final.above(limit) + on_limit - tail

            return threshold(excess, centre, step)

        inferior, not_superior = upper_end_clears(self.lower, True), upper_end_clears(self.upper, False)
        not_inferior, superior = lower_end_clears(self.lower, False), lower_end_clears(self.upper, True)
        runs = {
            "A": (-math.inf, inferior),
            "B": (inferior, min(not_superior, not_inferior)),
            "C": (not_superior, not_inferior),
            "C_star": (not_inferior, not_superior),
            "D": (max(not_superior, not_inferior), superior),
            "E": (superior, math.inf),
        }
        return {
            name: max(predicting.estimate_below(end, se) - predicting.estimate_below(start, se), 0.0)
            for name, (start, end) in runs.items()
        }
