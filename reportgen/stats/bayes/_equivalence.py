"""Beliefs against the range of equivalence, now and at the end of the trial."""

import math
from dataclasses import dataclass

from reportgen.stats import _checks as check
from reportgen.stats._numerics import threshold
from reportgen.stats.bayes._distribution import Belief, Distribution

POSITIONS = ("A", "B", "C", "C_star", "D", "E")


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
