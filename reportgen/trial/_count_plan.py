"""A single-arm design in counts of successes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from reportgen.errors import DesignError
from reportgen.stats.bayes import Beta, RateEffect
from reportgen.stats.predictive import CountBoundaries, successes_needed
from reportgen.stats.predictive._counts import at_least, least_count
from reportgen.stats.sequential import Design
from reportgen.stats.sequential._design import looks_ahead
from reportgen.trial._design_spec import DesignSpec, RuleSpec
from reportgen.trial._priors import PriorMaker
from reportgen.trial._scale import Scale

LARGEST_ARM = 3_000
COUNT_RULES = ("posterior", "predictive", "conditional_power", "repeated_test")


def in_counts(rule: RuleSpec) -> bool:
    return rule.rule in COUNT_RULES or rule.events is not None


def of_successes(belief: RateEffect) -> Beta:
    rate = belief.treatment
    return rate if belief.sign > 0 else Beta(rate.b, rate.a, rate.weights)


def predictive_chance(posterior: Beta, needed: int, to_come: int) -> float:
    return 1.0 if needed <= 0 else min(float(posterior.predict(to_come)[needed:].sum()), 1.0)


@dataclass(frozen=True)
class CountPlan:
    """`on_z` carries any rule that the charter states on the z scale, which is turned into counts here."""

    spec: DesignSpec
    scale: Scale
    size: int
    alpha: float
    on_z: Design | None = None

    def success_rate(self, effect: float) -> float:
        null = self.scale.null_value if self.scale.sign > 0 else 1 - self.scale.null_value
        return min(max(null + effect, 0.0), 1.0)

    def flipped(self, count: int, patients: int) -> int:
        """Events to successes, or successes to events."""
        return count if self.scale.sign > 0 else patients - count

    @property
    def null(self) -> float:
        return self.success_rate(0.0)

    @property
    def alternative(self) -> float | None:
        return None if self.spec.alternative is None else self.success_rate(self.scale.internal(self.spec.alternative))

    @cached_property
    def sizes(self) -> list[int]:
        return [math.floor(time * self.size + 0.5) for time in self.spec.timing]

    @cached_property
    def planned(self) -> CountBoundaries:
        return self.at_sizes(self.sizes, final=True)

    def binding(self, boundaries: CountBoundaries) -> CountBoundaries:
        return boundaries if self.spec.futility and self.spec.futility.binding else boundaries.without_futility()

    def with_looks_to_come(self, sizes: Sequence[int]) -> CountBoundaries:
        ahead = [math.floor(time * self.size + 0.5) for time in looks_ahead(self.spec.timing, sizes[-1] / self.size)]
        return self.at_sizes([*sizes, *ahead, max(self.size, sizes[-1])], final=True)

    def _prior(self, rule: RuleSpec) -> Beta:
        assert rule.prior is not None
        return of_successes(PriorMaker(self.scale, self.spec, self.size).rate_belief(rule.prior))

    def needed(self, patients: int) -> int:
        """The successes that pass a final analysis of this many patients."""
        rule = self.spec.efficacy
        if rule and rule.rule == "posterior":
            prior = self._prior(rule)
            return least_count(
                lambda count: prior.update(count, patients).above(self.null) > (rule.probability or 0), patients
            )
        if rule and rule.events and patients == self.size:
            return self.flipped(rule.events[-1], patients)
        if rule and self.on_z and not in_counts(rule):
            return successes_needed(patients, self.null, float(ndtr(-self.on_z.boundaries.efficacy[-1])))
        return successes_needed(patients, self.null, self.alpha)

    def _chance(self, rule: RuleSpec, count: int, patients: int) -> float:
        """What the rule compares with its probability. It rises with the count."""
        to_come, needed = max(self.size - patients, 0), self._final_count - count
        if rule.rule == "posterior":
            return self._prior(rule).update(count, patients).above(self.null)
        if rule.rule == "predictive":
            return predictive_chance(self._prior(rule).update(count, patients), needed, to_come)
        if rule.rule == "repeated_test":
            return 1 - at_least(count + 1, patients, self.alternative or 0)
        named = {"null": self.null, "alternative": self.alternative or 0, "trend": count / patients}
        return at_least(
            needed,
            to_come,
            named[rule.effect] if isinstance(rule.effect, str) else self.success_rate(self.scale.internal(rule.effect)),
        )

    @cached_property
    def _final_count(self) -> int:
        return self.needed(self.size)

    def interim_count(self, rule: RuleSpec | None, number: int, patients: int, z: float, *, efficacy: bool) -> int:
        none = patients + 1 if efficacy else -1
        if rule is None or not patients:
            return none
        interims = [look for look in range(1, len(self.sizes)) if rule.at is None or look in rule.at]
        if rule.events is not None:
            # A count means nothing at a size that it was not written for.
            written = {self.sizes[look - 1]: events for look, events in zip(interims, rule.events, strict=False)}
            return self.flipped(written[patients], patients) if patients in written else none
        if not in_counts(rule):
            if efficacy:
                return successes_needed(patients, self.null, float(ndtr(-z))) if math.isfinite(z) else none
            return int(
                np.clip(
                    np.floor(patients * self.null + z * math.sqrt(patients * self.null * (1 - self.null))), -1, patients
                )
            )
        if rule.at is not None and number not in interims:
            return none
        limit = rule.probability or 0
        if efficacy:
            return least_count(lambda count: self._chance(rule, count, patients) > limit, patients)
        return least_count(lambda count: self._chance(rule, count, patients) >= limit, patients) - 1

    def at_sizes(self, sizes: Sequence[int], *, final: bool) -> CountBoundaries:
        spec, efficacy, futility = self.spec, [], []
        on_z = self.on_z.at_looks([size / self.size for size in sizes], final=final) if self.on_z else None
        for index, size in enumerate(sizes):
            upper, lower = (float(on_z.efficacy[index]), float(on_z.futility[index])) if on_z else (math.inf, -math.inf)
            if final and index == len(sizes) - 1:
                spent = spec.efficacy is not None and not in_counts(spec.efficacy)
                efficacy.append(
                    self.interim_count(spec.efficacy, index + 1, size, upper, efficacy=True)
                    if spent
                    else self.needed(size)
                )
                futility.append(efficacy[-1] - 1 if spec.futility else -1)
            else:
                efficacy.append(self.interim_count(spec.efficacy, index + 1, size, upper, efficacy=True))
                futility.append(
                    min(self.interim_count(spec.futility, index + 1, size, lower, efficacy=False), efficacy[-1] - 1)
                )
        return CountBoundaries(list(sizes), efficacy, futility)

    def checked(self) -> "CountPlan":
        bounds = self.planned
        if len(set(self.sizes) - {0}) < len(self.sizes):
            raise DesignError(
                "two planned looks fall on the same number of patients; space out the timing, or raise the size"
            )
        if bounds.efficacy[-1] > self.size:
            raise DesignError(f"no result in {self.size} patients could pass the final test; raise the size, or alpha")
        for look, (lower, upper) in enumerate(zip(bounds.futility[:-1], bounds.efficacy, strict=False), 1):
            if lower + 1 >= upper:
                raise DesignError(f"every result would stop the trial at look {look}; make its rules less eager")
        return self

    def sized_for(self, power: float) -> "CountPlan":
        """The smallest size with this exact power. Power is not monotone in the size, so each is tried in turn."""
        alternative = self.alternative
        assert alternative is not None
        spread = ndtri(1 - self.alpha) * math.sqrt(self.null * (1 - self.null)) + ndtri(power) * math.sqrt(
            alternative * (1 - alternative)
        )
        rough = (spread / (alternative - self.null)) ** 2
        for size in range(max(int(0.75 * rough), len(self.sizes)), min(int(2 * rough) + 30, LARGEST_ARM) + 1):
            plan = replace(self, size=size)
            fixed_power = at_least(plan.needed(size), size, alternative)
            if fixed_power > power - 0.03 and plan.planned.crossing(alternative).power[0] >= power:
                return plan
        raise DesignError(
            f"no size within reach gives a power of {power:g}; lower it, or make the futility rule less eager"
        )
