"""A design in counts of successes: a single arm's patients, or the events that fall on the side of benefit."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from reportgen.errors import DesignError
from reportgen.stats._numerics import Array
from reportgen.stats.bayes import Beta, RateEffect
from reportgen.stats.predictive._counts import CountBoundaries, at_least, least_count, successes_needed
from reportgen.stats.predictive._split_rate import SplitRate
from reportgen.stats.sequential import Crossing
from reportgen.stats.sequential._design import Design, looks_ahead
from reportgen.stats.sequential._rules import probability_at

LARGEST_ARM = 3_000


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
                lambda count: prior.update(count, patients).above(self.null) > rule.probability, patients, near
            )
        if rule and rule.events and patients == self.size:
            return self.flipped(rule.events[-1], patients)
        if rule and self.on_z and not rule.in_counts:
            return successes_needed(patients, self.null, float(ndtr(-self.on_z.boundaries.efficacy[-1])))
        return successes_needed(patients, self.null, self.alpha)

    def _chance(self, rule: CountRule, count: int, patients: int) -> float:
        """What the rule compares with its probability. It rises with the count."""
        to_come, needed = max(self.size - patients, 0), self._final_count - count
        if rule.kind == "posterior":
            return rule.prior(self.size).update(count, patients).above(self.null)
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
