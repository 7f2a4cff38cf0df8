"""One arm, exactly. A success is the good outcome, so for a toxicity it is a patient without the event."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtrc, betaincinv, ndtri

from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, Integers, floats, root_between
from reportgen.stats.bayes._beta import Beta, log_choose
from reportgen.stats.predictive._split_rate import SplitRate
from reportgen.stats.sequential import AdjustedInference, Crossing


def binomial(count: int, rates: ArrayLike) -> Array:
    """The chances of 0 to `count` successes: a row for each rate."""
    return _binomial_at(np.arange(count + 1), count, rates)


def _binomial_at(successes: Integers, count: int, rates: ArrayLike) -> Array:
    rate = floats(rates)[:, None]
    with np.errstate(divide="ignore"):
        # A finite stand-in for the log of 0, so that none of something impossible has a chance of 1.
        log_yes, log_no = np.maximum(np.log(rate), -1e300), np.maximum(np.log1p(-rate), -1e300)
    logs = log_choose(count, successes) + successes * log_yes + (count - successes) * log_no
    return np.exp(logs, out=np.zeros_like(logs), where=logs > -700)


def at_least(successes: int, count: int, rate: float) -> float:
    if successes <= 0:
        return 1.0
    if successes > count:
        return 0.0
    return float(bdtrc(successes - 1, count, rate))


def clopper_pearson(events: int, count: int, level: float = 0.95) -> tuple[float, float]:
    tail = (1 - level) / 2
    lower = float(betaincinv(events, count - events + 1, tail)) if events else 0.0
    return lower, float(betaincinv(events + 1, count - events, 1 - tail)) if events < count else 1.0


def least_count(holds: Callable[[int], bool], count: int, near: int | None = None) -> int:
    """The fewest successes for which something holds that stays true with more; `count` + 1 if there is none."""
    low, high, step = 0, count + 1, 1
    while near is not None and low <= near < high:
        if holds(near):
            high, near = near, near - step
        else:
            low, near = near + 1, near + step
        step *= 2
    while low < high:
        middle = (low + high) // 2
        if holds(middle):
            high = middle
        else:
            low = middle + 1
    return low


def successes_needed(count: int, null: float, alpha: float) -> int:
    """For the exact one-sided binomial test."""
    near = count * null + 0.5 - float(ndtri(alpha)) * math.sqrt(count * null * (1 - null))
    start = min(max(math.ceil(near), 0), count) if math.isfinite(near) else None
    return least_count(lambda successes: at_least(successes, count, null) <= alpha, count, start)


def earlier_given_later(earlier: int, later: int) -> Array:
    """The chance of each count at the earlier size (columns), given each at the later (rows), whatever the rate."""
    total, before = np.arange(later + 1)[:, None], np.arange(earlier + 1)
    new = np.r_[log_choose(later - earlier, np.arange(later - earlier + 1)), np.full(later + 1, -np.inf)]
    return np.exp(log_choose(earlier, before) + new[total - before] - log_choose(later, total))


def _carried(values: Array, later: int) -> Array:
    """`earlier_given_later` times `values`, with no matrix.

    At any one rate it is a ratio of two binomial sums. Each count takes a rate that suits it, so none underflows.
    """
    earlier, pieces = len(values) - 1, 1 + int(math.sqrt(later) / 10)
    rates = np.sin((np.arange(pieces) + 0.5) / pieces * math.pi / 2) ** 2
    before, step, total = (binomial(size, rates) for size in (earlier, later - earlier, later))
    before, step = (np.where(chances > 1e-150, chances, 0.0) for chances in (before * values, step))
    sums = np.array([np.convolve(*pair) for pair in zip(before, step, strict=True)])
    best = total.argmax(axis=0), np.arange(later + 1)
    return np.minimum(sums[best] / total[best], 1.0)


@dataclass(frozen=True)
class CountBoundaries:
    """The stopping rule of one arm, in counts of successes.

    Args:
        sizes: The patients so far at each look.
        efficacy: At each look, stop at this many successes or more. One above the size means no such boundary.
        futility: At each look, stop at this many or fewer. -1 means no such boundary.

    Example:
        >>> simon = CountBoundaries(sizes=[10, 29], efficacy=[11, 6], futility=[1, 5])
        >>> round(simon.power_at(0.3), 3)
        0.805
    """

    sizes: Sequence[int]
    efficacy: Sequence[int]
    futility: Sequence[int]

    def __post_init__(self) -> None:
        # A boundary that can never be met, or is met already, may lie below 0.
        for name, least in (("sizes", 0), ("efficacy", None), ("futility", None)):
            object.__setattr__(self, name, check.wholes(name, getattr(self, name), least))
        check.same_length(sizes=self.sizes, efficacy=self.efficacy, futility=self.futility)
        if not self.sizes:
            raise ValueError("sizes must have at least one look, but is empty")
        for size, upper, lower in zip(self.sizes[:-1], self.efficacy, self.futility, strict=False):
            if lower >= upper:
                raise ValueError(f"futility must be below efficacy, but at size {size} they are {lower} and {upper}")

    def without_futility(self) -> "CountBoundaries":
        return CountBoundaries(self.sizes, self.efficacy, [-1] * len(self.sizes))

    @cached_property
    def _reaching(self) -> list[Array]:
        """For each look and count, the chance of not having stopped before. It is the same for every rate."""
        reaching = [np.ones(self.sizes[0] + 1)]
        for look, size in enumerate(self.sizes[1:]):
            counts = np.arange(self.sizes[look] + 1)
            continues = (counts > self.futility[look]) & (counts < self.efficacy[look])
            going_on = np.where(continues, reaching[-1], 0.0)
            if going_on.min() == 1:
                reaching.append(np.ones(size + 1))
            elif size < self.sizes[look]:
                raise ValueError(f"sizes must not fall, but {size} follows {self.sizes[look]}")
            else:
                reaching.append(_carried(going_on, size))
        return reaching

    def power_at_rates(self, rates: Sequence[float]) -> float:
        """The chance of success, where the rate differs from one stage to the next."""
        going_on, power = np.ones(1), 0.0
        for size, upper, lower, rate in zip(self.sizes, self.efficacy, self.futility, rates, strict=True):
            going_on = np.convolve(going_on, binomial(max(size + 1 - len(going_on), 0), rate)[0])
            power += float(going_on[upper:].sum())
            going_on[upper:] = going_on[: max(lower + 1, 0)] = 0
        return power

    def crossing(self, truth: ArrayLike | Beta | SplitRate) -> Crossing:
        """Exact stopping chances, at each of several rates or averaged over a prior.

        Args:
            truth: Rates of success from 0 to 1, or a `Beta` prior for the rate.

        Returns:
            The chances of stopping for each reason: a row for each rate, and a column for each look.

        Example:
            >>> simon = CountBoundaries(sizes=[10, 29], efficacy=[11, 6], futility=[1, 5])
            >>> simon.crossing([0.1, 0.3]).power.round(3).tolist()
            [0.047, 0.805]
        """
        if not isinstance(truth, Beta | SplitRate):
            truth = check.numbers("truth", truth)
            check.everywhere("truth", truth, (truth >= 0) & (truth <= 1), "rates from 0 to 1")
        efficacy, futility = [], []
        for size, upper, lower, reaching in zip(self.sizes, self.efficacy, self.futility, self._reaching, strict=True):
            # Few counts can both be reached and stop the trial, when the looks are many.
            counts = np.flatnonzero(reaching)
            counts = counts[(counts >= upper) | (counts <= lower)]
            if isinstance(truth, Beta | SplitRate):
                chances = truth.predict(size)[None, counts]
            else:
                chances = _binomial_at(counts, size, truth)
            chances = chances * reaching[counts]
            efficacy.append(chances[:, counts >= upper].sum(axis=1))
            futility.append(chances[:, counts <= lower].sum(axis=1))
        above = np.column_stack(efficacy)
        return Crossing(
            floats(self.sizes) / max(self.sizes[-1], 1), above, np.column_stack(futility), np.zeros_like(above)
        )

    def power_at(self, rate: float) -> float:
        """As `crossing(rate).power`, and far quicker for boundaries that are asked about one rate only."""
        steps = np.diff([0, *self.sizes]).tolist()
        new = {step: binomial(step, rate)[0] for step in set(steps)}
        running, least, power = np.ones(1), 0, 0.0  # the chances of the counts still running, from `least` up
        for step, upper, lower in zip(steps, self.efficacy, self.futility, strict=True):
            running = np.convolve(running, new[step])
            start, stop = max(lower + 1 - least, 0), max(upper - least, 0)
            power += float(running[stop:].sum())
            running, least = running[start:stop], least + start
            if not len(running):
                break
        return power

    def conditional_power(self, look: int, successes: int, rates: ArrayLike) -> Array:
        """The chance of stopping for efficacy at a later look."""
        later = slice(look + 1, None)
        rest = CountBoundaries(
            [size - self.sizes[look] for size in self.sizes[later]],
            [count - successes for count in self.efficacy[later]],
            [count - successes for count in self.futility[later]],
        )
        return rest.crossing(rates).power

    def adjusted_inference(self, successes: int, null: float) -> AdjustedInference:
        """Exact, by the stage-wise ordering, for a trial that ended with this count at the last look."""
        as_good, better = (
            CountBoundaries(self.sizes, [*self.efficacy[:-1], count], self.futility)
            for count in (successes, successes + 1)
        )

        def rate_where(result: CountBoundaries, chance: float) -> float:
            def excess(rate: float) -> float:
                return float(result.crossing(rate).power[0]) - chance

            if excess(0) >= 0:
                return 0.0
            if excess(1) <= 0:
                return 1.0
            return root_between(excess, 0, 1)

        median = (rate_where(as_good, 0.5) + rate_where(better, 0.5)) / 2
        return AdjustedInference(
            float(as_good.crossing(null).power[0]), median, (rate_where(as_good, 0.025), rate_where(better, 0.975))
        )
