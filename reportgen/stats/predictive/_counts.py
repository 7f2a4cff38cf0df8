"""Exact designs in counts of successes: a single arm's patients, or the events that fall on the side of benefit.

A success is the good outcome, so for a toxicity it is a patient without the event.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtrc, betaincinv, expit, log_expit, logit, ndtr, ndtri, softmax

from reportgen.errors import DesignError
from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, Integers, floats, panels, root_between
from reportgen.stats.bayes._beta import Beta, RateEffect, log_choose
from reportgen.stats.bayes._distribution import Distribution
from reportgen.stats.sequential._boundaries import Crossing
from reportgen.stats.sequential._design import Design, looks_ahead
from reportgen.stats.sequential._rules import probability_at
from reportgen.stats.sequential._solve import AdjustedInference

LARGEST_ARM = 3_000


@dataclass(frozen=True, eq=False)
class SplitRate:
    """Nodes for the log odds of a success. It is updated and predicts as a `Beta` does."""

    log_odds: Array
    log_weights: Array

    @staticmethod
    def of(belief: Distribution, null: float, size: int, *breaks: float) -> "SplitRate":
        """Fine enough for `size` events. `above` is exact at the `null` rate, and at the effects in `breaks`."""
        centre, step = float(logit(null)), min(0.25, 4 / math.sqrt(size))
        edges = np.unique(np.r_[np.arange(-5, 5, step) - centre, np.arange(-30.0, 31.0), breaks])
        effects, weights = belief.nodes(edges) if belief.proper else panels(edges)
        return SplitRate(effects[weights > 0] + centre, np.log(weights[weights > 0]))

    @property
    def weights(self) -> Array:
        return np.asarray(softmax(self.log_weights))

    @property
    def rates(self) -> Array:
        return np.asarray(expit(self.log_odds))

    def update(self, events: int, n: int) -> "SplitRate":
        gain = events * log_expit(self.log_odds) + (n - events) * log_expit(-self.log_odds)
        return SplitRate(self.log_odds, self.log_weights + gain)

    def above(self, rate: float) -> float:
        return min(float(self.weights[self.log_odds > logit(rate) + 1e-12].sum()), 1.0)

    def predict(self, count: int) -> Array:
        weights, events = self.weights, np.arange(count + 1)
        odds = self.log_odds[weights > 1e-16, None]
        chances = np.exp(log_choose(count, events) + events * odds + count * log_expit(-odds))
        return np.asarray(weights[weights > 1e-16] @ chances)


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


@dataclass(frozen=True)
class CountRule:
    """`prior` is for the rate of success, given the planned size. `effect` is what conditional power assumes."""

    kind: str
    probability: float = 0.0
    prior: Callable[[int], Beta | SplitRate] = lambda size: Beta(1.0, 1.0)
    effect: float | str = "alternative"
    events: Sequence[int] | None = None
    at: Sequence[int] | None = None
    binding: bool = False
    by_look: Sequence[float] = ()
    beyond: float = 0.0  # the effect that a posterior rule must beat

    @property
    def in_counts(self) -> bool:
        return self.kind in ("posterior", "predictive", "conditional_power", "repeated_test") or self.events is not None


def of_successes(belief: RateEffect) -> Beta:
    rate = belief.treatment
    return rate if belief.sign > 0 else Beta(rate.b, rate.a, rate.weights)


def predictive_chance(posterior: Beta | SplitRate, needed: int, to_come: int) -> float:
    return 1.0 if needed <= 0 else min(float(posterior.predict(to_come)[needed:].sum()), 1.0)


@dataclass(frozen=True)
class CountPlan:
    """`null` is a rate of success, and `target` the gain on it that the trial is planned for.

    `on_z` carries any rule that the charter states on the z scale, which is turned into counts here.
    With `is_split`, the events of two arms stand for the patients, and an effect is a gain in the log odds.
    """

    sign: int
    null: float
    target: float | None
    timing: Sequence[float]
    size: int
    alpha: float
    efficacy: CountRule | None
    futility: CountRule | None
    on_z: Design | None
    is_split: bool = False

    @property
    def unit(self) -> str:
        return "events" if self.is_split else "patients"

    def effect_of(self, rate: float) -> float:
        return float(logit(rate) - logit(self.null)) if self.is_split else rate - self.null

    def success_rates(self, effects: Array) -> Array:
        return np.array([self.success_rate(effect) for effect in effects.tolist()])

    def success_rate(self, effect: float) -> float:
        if self.is_split:
            return float(expit(logit(self.null) + effect))
        return min(max(self.null + effect, 0.0), 1.0)

    def flipped(self, count: int, patients: int) -> int:
        """Events to successes, or successes to events."""
        return count if self.sign > 0 else patients - count

    @property
    def alternative(self) -> float | None:
        return None if self.target is None else self.success_rate(self.target)

    @cached_property
    def sizes(self) -> list[int]:
        return [math.floor(time * self.size + 0.5) for time in self.timing]

    @cached_property
    def planned(self) -> CountBoundaries:
        return self.at_sizes(self.sizes, final=True)

    def binding(self, boundaries: CountBoundaries) -> CountBoundaries:
        return boundaries if self.futility and self.futility.binding else boundaries.without_futility()

    def with_looks_to_come(self, sizes: Sequence[int]) -> CountBoundaries:
        ahead = [math.floor(time * self.size + 0.5) for time in looks_ahead(self.timing, sizes[-1] / self.size)]
        return self.at_sizes([*sizes, *ahead, max(self.size, sizes[-1])], final=True)

    @cached_property
    def alpha_spent(self) -> Array:
        return self.binding(self.planned).crossing(self.null).efficacy[0].cumsum()

    def fixed_power(self, rates: Array) -> Array:
        """Of the final test alone."""
        return np.array([at_least(self.planned.efficacy[-1], self.size, rate) for rate in rates])

    def at_cut_off(self, probability: float) -> Crossing:
        """Under the null and the alternative, with this futility cut-off: its own rule's, or else a predictive one."""
        rule = self.futility if self.futility and self.futility.probability else CountRule("predictive")
        varied = replace(self, futility=replace(rule, probability=probability, by_look=()) if probability else None)
        return varied.planned.crossing([self.null, self.alternative or 0])

    def needed(self, patients: int) -> int:
        """The successes that pass a final analysis of this many patients."""
        rule = self.efficacy
        if rule and rule.kind == "posterior":
            prior, sd = rule.prior(self.size), math.sqrt(patients * self.null * (1 - self.null))
            near = math.ceil(patients * self.null + float(ndtri(rule.probability)) * sd)
            return least_count(
                lambda count: prior.update(count, patients).above(self._to_beat(rule)) > rule.probability,
                patients,
                near,
            )
        if rule and rule.events and patients == self.size:
            return self.flipped(rule.events[-1], patients)
        if rule and self.on_z and not rule.in_counts:
            return successes_needed(patients, self.null, float(ndtr(-self.on_z.boundaries.efficacy[-1])))
        return successes_needed(patients, self.null, self.alpha)

    def _to_beat(self, rule: CountRule) -> float:
        return self.success_rate(rule.beyond) if rule.beyond else self.null

    def _chance(self, rule: CountRule, count: int, patients: int) -> float:
        """What the rule compares with its probability. It rises with the count."""
        to_come, needed = max(self.size - patients, 0), self._final_count - count
        if rule.kind == "posterior":
            return rule.prior(self.size).update(count, patients).above(self._to_beat(rule))
        if rule.kind == "predictive":
            return predictive_chance(rule.prior(self.size).update(count, patients), needed, to_come)
        if rule.kind == "repeated_test":
            return 1 - at_least(count + 1, patients, self.alternative or 0)
        named = {"null": self.null, "alternative": self.alternative or 0, "trend": count / patients}
        rate = named[rule.effect] if isinstance(rule.effect, str) else self.success_rate(rule.effect)
        return at_least(needed, to_come, rate)

    @cached_property
    def _final_count(self) -> int:
        return self.needed(self.size)

    def interim_count(
        self, rule: CountRule | None, number: int, patients: int, z: float, *, efficacy: bool, near: int | None = None
    ) -> int:
        none = patients + 1 if efficacy else -1
        if rule is None or not patients:
            return none
        if rule.events is not None:
            interims = [look for look in range(1, len(self.sizes)) if rule.at is None or look in rule.at]
            # A count means nothing at a size that it was not written for.
            written = {self.sizes[look - 1]: events for look, events in zip(interims, rule.events, strict=False)}
            return self.flipped(written[patients], patients) if patients in written else none
        if not rule.in_counts:
            if efficacy:
                return successes_needed(patients, self.null, float(ndtr(-z))) if math.isfinite(z) else none
            if self.is_split and math.isfinite(z):
                # Below 0, the exact test's z is the quantile of the other tail.
                if z < 0:
                    return patients - successes_needed(patients, 1 - self.null, float(ndtr(z)))
                return successes_needed(patients, self.null, float(ndtr(-z))) - 1
            count = patients * self.null + z * math.sqrt(patients * self.null * (1 - self.null))
            return math.floor(min(max(count, -1), patients))
        if rule.at is not None and not (number in rule.at and 1 <= number < len(self.sizes)):
            return none
        probability = probability_at(number, rule.at, rule.by_look, rule.probability)
        if efficacy:
            return least_count(lambda count: self._chance(rule, count, patients) > probability, patients, near)
        return least_count(lambda count: self._chance(rule, count, patients) >= probability, patients, near) - 1

    def at_sizes(self, sizes: Sequence[int], *, final: bool) -> CountBoundaries:
        efficacy: list[int] = []
        futility: list[int] = []
        on_z = self.on_z.at_looks([size / self.size for size in sizes], final=final) if self.on_z else None
        for index, size in enumerate(sizes):
            upper, lower = (float(on_z.efficacy[index]), float(on_z.futility[index])) if on_z else (math.inf, -math.inf)
            if final and index == len(sizes) - 1:
                if self.efficacy and not self.efficacy.in_counts:
                    efficacy.append(self.interim_count(self.efficacy, index + 1, size, upper, efficacy=True))
                else:
                    efficacy.append(self.needed(size))
                futility.append(efficacy[-1] - 1 if self.futility else -1)
            else:
                # A boundary is nearly straight, so the last two looks tell where to start the search.
                above, below = (2 * side[-1] - side[-2] if index > 1 else None for side in (efficacy, futility))
                efficacy.append(self.interim_count(self.efficacy, index + 1, size, upper, efficacy=True, near=above))
                futile = self.interim_count(self.futility, index + 1, size, lower, efficacy=False, near=below)
                futility.append(min(futile, efficacy[-1] - 1))
        return CountBoundaries(list(sizes), efficacy, futility)

    def checked(self) -> "CountPlan":
        bounds = self.planned
        if len(set(self.sizes) - {0}) < len(self.sizes):
            raise DesignError(
                f"two planned looks fall on the same number of {self.unit}; space out the timing, or raise the size"
            )
        if bounds.efficacy[-1] > self.size:
            raise DesignError(
                f"no result in {self.size} {self.unit} could pass the final test; raise the size, or alpha"
            )
        for look, (lower, upper) in enumerate(zip(bounds.futility[:-1], bounds.efficacy, strict=False), 1):
            if lower + 1 >= upper:
                raise DesignError(f"every result would stop the trial at look {look}; make its rules less eager")
        return self

    def sized_for(self, power: float) -> "CountPlan":
        """The smallest size with this exact power. Power is not monotone in the size, so each is tried in turn."""
        alternative = self.alternative
        if alternative is None:
            raise DesignError("give an alternative to solve the size from, or the size itself")
        null_sd, other_sd = (math.sqrt(rate * (1 - rate)) for rate in (self.null, alternative))
        rough = ((ndtri(1 - self.alpha) * null_sd + ndtri(power) * other_sd) / (alternative - self.null)) ** 2
        largest, enough_without_stopping = min(int(2 * rough) + 30, LARGEST_ARM), False
        for size in range(max(int(0.75 * rough), len(self.sizes)), largest + 1):
            plan = replace(self, size=size)
            fixed_power = at_least(plan.needed(size), size, alternative)
            enough_without_stopping |= fixed_power >= power
            # The quick sum rounds differently, so the one that is reported has the last word.
            close = fixed_power > power - 0.03 and plan.planned.power_at(alternative) > power - 1e-9
            if close and plan.planned.crossing(alternative).power[0] >= power:
                return plan
        limit, remedy = "", "give the size"
        if largest == LARGEST_ARM:
            kind = "an exact test" if self.is_split else "a single arm"
            limit, remedy = f", the limit for {kind},", "choose an alternative further from the null value"
        if self.futility and enough_without_stopping:
            remedy = "make the futility rule less eager"
        raise DesignError(
            f"no size up to {largest:,} {self.unit}{limit} gives a power of {power:g}; lower it, or {remedy}"
        )
