"""Beliefs against the range of equivalence, now and at the end of the trial."""

import math
from dataclasses import dataclass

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
    """The effects from `lower` to `upper`, ends included, for which neither arm is clearly preferable."""

    lower: float = 0.0
    upper: float = 0.0

    def chances(self, belief: Distribution) -> Chances:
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
        return [["C", "B"], ["D", "C_star"]][belief.below(self.lower) <= tail][belief.above(self.upper) <= tail]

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
                return tail - final.below(limit) - lump_counts * final.lumps.get(limit, 0.0)

            return threshold(excess, centre, step)

        def upper_end_clears(limit: float, lump_counts: bool) -> float:
            def excess(estimate: float) -> float:
                final = analysing.update(estimate, se)
                return final.above(limit) + lump_counts * final.lumps.get(limit, 0.0) - tail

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
