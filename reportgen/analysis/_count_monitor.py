"""Looks set against a rule in counts: a single arm's, or the split of events between two."""

from dataclasses import dataclass
from functools import cached_property

from reportgen.analysis._look import Look
from reportgen.analysis._monitor import Monitor
from reportgen.stats.predictive import CountBoundaries
from reportgen.stats.predictive._count_plan import CountPlan
from reportgen.stats.sequential import AdjustedInference
from reportgen.stats.sequential._boundaries import Crossed


@dataclass(frozen=True, repr=False)
class CountMonitor(Monitor):
    """For a split, each look's boundaries are set at its own exposures, and the looks to come at the latest."""

    def _counts_at(self, look: Look) -> CountPlan:
        assert self.plan.counts is not None
        return self.plan.counts_at(look.exposure_ratio) if look.exposure_ratio else self.plan.counts

    @cached_property
    def counts(self) -> CountPlan:
        return self._counts_at(self.last)

    @property
    def sizes(self) -> list[int]:
        return [look.tally[1] for look in self.looks]

    def successes(self, look: Look) -> int:
        return self.counts.flipped(*look.tally)

    @cached_property
    def boundaries(self) -> CountBoundaries:
        found = self.counts.at_sizes(self.sizes, final=self.last.spec.final)
        efficacy, futility = list(found.efficacy), list(found.futility)
        for at, look in enumerate(self.looks):
            if look.exposure_ratio != self.last.exposure_ratio:
                own = self._counts_at(look).at_sizes(self.sizes[: at + 1], final=False)
                efficacy[at], futility[at] = own.efficacy[at], own.futility[at]
        return CountBoundaries(found.sizes, efficacy, futility)

    @cached_property
    def whole_course(self) -> CountBoundaries:
        """The looks held, and then those still planned."""
        if self.last.spec.final:
            return self.boundaries
        held, ahead, count = self.boundaries, self.counts.with_looks_to_come(self.sizes), len(self.looks)
        return CountBoundaries(
            ahead.sizes, [*held.efficacy, *ahead.efficacy[count:]], [*held.futility, *ahead.futility[count:]]
        )

    @cached_property
    def alpha_attained(self) -> float:
        """Each stage's events split by the exposure gained in it, and those to come by the latest ratio."""
        course, rates, before = self.counts.binding(self.whole_course), [], [0.0, 0.0]
        for look in self.looks:
            exposures = [arm.exposure or 0.0 for arm in look.arms]
            treatment, control = (now - then for now, then in zip(exposures, before, strict=True))
            gained = treatment > 0 and control > 0
            rates.append((self.plan.counts_at(treatment / control) if gained else self._counts_at(look)).null)
            before = exposures
        return course.power_at_rates(rates + [self.counts.null] * (len(course.sizes) - len(rates)))

    @property
    def assumed_effects(self) -> dict[str, float | None]:
        if not (self.counts.is_split and self.sizes[-1]):
            return super().assumed_effects
        return super().assumed_effects | {"trend": self.counts.effect_of(self.successes(self.last) / self.sizes[-1])}

    def bound(self, look: Look, kind: str) -> int | None:
        """In events: the least extreme count that stops."""
        count, patients = -1 if look.overrun else getattr(self.boundaries, kind)[look.index], look.tally[1]
        return self.counts.flipped(count, patients) if 0 <= count <= patients else None

    def crossed(self, look: Look) -> Crossed | None:
        if look.overrun:
            return None
        if self.successes(look) >= self.boundaries.efficacy[look.index]:
            return "efficacy"
        return "futility" if self.successes(look) <= self.boundaries.futility[look.index] else None

    def successes_needed(self, look: Look) -> int:
        """Among the patients still to come, to pass the final test."""
        return max(self.counts.planned.efficacy[-1] - self.successes(look), 0)

    def conditional_power(self, effects: list[float]) -> list[float]:
        course = self.counts.binding(self.counts.with_looks_to_come(self.sizes))
        rates = [self.counts.success_rate(effect) for effect in effects]
        return course.conditional_power(len(self.looks) - 1, self.successes(self.last), rates).tolist()

    @cached_property
    def adjusted(self) -> AdjustedInference:
        null, bounds = self.counts.null, self.counts.binding(self.boundaries)
        efficacy, futility = list(bounds.efficacy), list(bounds.futility)
        for look, kind in self.overruled:
            if kind == "efficacy":
                efficacy[look.index] = look.tally[1] + 1
            else:
                futility[look.index] = -1
        found = CountBoundaries(bounds.sizes, efficacy, futility).adjusted_inference(self.successes(self.last), null)
        middle, low, high = map(self.counts.effect_of, (found.median_unbiased, *found.interval))
        return AdjustedInference(found.p_one_sided, middle, (low, high))
