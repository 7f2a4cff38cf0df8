"""The looks held against a rule in counts: for a single arm, or for the split of events between two."""

from dataclasses import dataclass, replace
from functools import cached_property

from reportgen.analysis._look import Look
from reportgen.analysis.monitoring._monitor import Adjusted, Monitor, SplitToCome
from reportgen.stats import Array
from reportgen.stats.predictive import CountBoundaries, CountPlan, at_least
from reportgen.stats.sequential import Crossed


@dataclass(frozen=True, repr=False)
class CountMonitor(Monitor):
    """For a split, each look's boundaries are set at its own exposures, and the looks to come at the latest."""

    @cached_property
    def counts(self) -> CountPlan:
        return self._counts_at(self.last)

    def _counts_at(self, look: Look) -> CountPlan:
        plan = self.plan.at(look.number)
        assert plan.counts is not None
        counts = plan.counts_at(look.exposure_ratio) if look.exposure_ratio else plan.counts
        if plan.before is None:
            return counts
        numbers = [held.number for held in self.looks]
        return replace(counts, on_z=plan.design_over(numbers, lambda each: each.counts.on_z if each.counts else None))

    def _keeping_alpha(self, course: CountBoundaries) -> CountBoundaries:
        """After an amendment, the final count rises if the rules as written would add to the error."""
        if self.plan.before is None:
            return course
        most = max(self.plan.alpha / self.plan.sides, self.plan.at_outset.attained[0] or 0.0) + 1e-12
        while course.efficacy[-1] <= course.sizes[-1]:
            if self.counts.binding(course).crossing(self.counts.null).power[0] <= most:
                break
            course = CountBoundaries(course.sizes, [*course.efficacy[:-1], course.efficacy[-1] + 1], course.futility)
        return course

    @property
    def sizes(self) -> list[int]:
        return [look.spec.size or 0 if look.is_unknown else look.tally[1] for look in self.looks]

    @property
    def remaining(self) -> int:
        """The patients or events still to come."""
        return self.counts.size - self.sizes[-1]

    def successes(self, look: Look) -> int:
        return self.counts.flipped(*look.tally)

    @property
    def successes_still_needed(self) -> int:
        return max(self.counts.planned.efficacy[-1] - self.successes(self.last), 0)

    @cached_property
    def boundaries(self) -> CountBoundaries:
        """At the looks held."""
        found = self.counts.at_sizes(self.sizes, final=self.last.spec.final)
        efficacy, futility = list(found.efficacy), list(found.futility)
        for at, look in enumerate(self.looks):
            if look.exposure_ratio != self.last.exposure_ratio or self.plan.at(look.number) is not self.plan:
                own = self._counts_at(look).at_sizes(self.sizes[: at + 1], final=False)
                efficacy[at], futility[at] = own.efficacy[at], own.futility[at]
        held = CountBoundaries(found.sizes, efficacy, futility)
        return self._keeping_alpha(held) if self.last.spec.final else held

    @cached_property
    def whole_course(self) -> CountBoundaries:
        """At the looks held, and then at those still planned."""
        if self.last.spec.final:
            return self.boundaries
        held, ahead, count = self.boundaries, self.counts.with_looks_to_come(self.sizes), len(self.looks)
        efficacy, futility = [*held.efficacy, *ahead.efficacy[count:]], [*held.futility, *ahead.futility[count:]]
        return self._keeping_alpha(CountBoundaries(ahead.sizes, efficacy, futility))

    def _crossed(self, look: Look) -> Crossed | None:
        if self.successes(look) >= self.boundaries.efficacy[look.turn]:
            return "efficacy"
        if self.successes(look) <= self.boundaries.futility[look.turn]:
            return "futility"
        return None

    def _bound(self, look: Look, kind: str) -> int | None:
        if kind == "harm":
            return None
        successes, size = getattr(self.boundaries, kind)[look.turn], self.sizes[look.turn]
        return self.counts.flipped(successes, size) if 0 <= successes <= size else None

    def turns_on_missing_tests(self) -> bool:
        if not (missing := self._never_held(self.counts.sizes, self.sizes)):
            return False
        with_all = self.counts.at_sizes(sorted([*self.sizes, *map(int, missing)]), final=True)
        return (self.successes(self.last) >= with_all.efficacy[-1]) != (self.crossed(self.last) == "efficacy")

    def _course_from_review(self) -> CountBoundaries:
        """The tests held, the review with no boundary, and the tests to come. One that is overdue comes at once."""
        *held, now = self.sizes
        ahead = [max(size, now) for size in (*self.counts.sizes[len(held) : -1], self.counts.size)]
        found, at = self.counts.at_sizes([*held, *ahead], final=True), len(held)
        return CountBoundaries(
            [*held, now, *ahead],
            [*found.efficacy[:at], now + 1, *found.efficacy[at:]],
            [*found.futility[:at], -1, *found.futility[at:]],
        )

    def _gaps_from_planned_looks(self) -> list[float]:
        return [abs(planned - self.sizes[-1]) for planned in self.counts.sizes]

    @cached_property
    def alpha_attained(self) -> float:
        """Each stage's events split by the exposure gained in it, and those to come by the latest ratio."""
        course, rates = self.counts.binding(self.whole_course), []
        before = [0.0, 0.0]
        for look in self.looks:
            exposures = [arm.exposure or 0.0 for arm in look.arms] if self.counts.is_split and look.arms else before
            treatment, control = (now - then for now, then in zip(exposures, before, strict=True))
            stage = self.plan.counts_at(treatment / control) if treatment > 0 and control > 0 else self._counts_at(look)
            rates.append(stage.null)
            before = exposures
        return course.power_at_rates(rates + [self.counts.null] * (len(course.sizes) - len(rates)))

    @property
    def assumed_effects(self) -> dict[str, float | None]:
        effects = super().assumed_effects
        if self.counts.is_split and self.sizes[-1] and self.last.analysed:
            effects["trend"] = self.counts.effect_of(self.successes(self.last) / self.sizes[-1])
        return effects

    def _conditional_power(self, effects: Array) -> Array:
        course = self.counts.binding(self._course_from_review() if self.last.is_review else self.whole_course)
        rates = self.counts.success_rates(effects)
        return course.conditional_power(len(self.looks) - 1, self.successes(self.last), rates)

    def power_curve(self, effects: list[float]) -> list[float]:
        needed = self.successes_still_needed
        return [at_least(needed, self.remaining, self.counts.success_rate(effect)) for effect in effects]

    def split_to_come(self) -> SplitToCome | None:
        if not self.counts.is_split:
            return None
        return SplitToCome(self.counts.null, self.counts.size, self.successes_still_needed, self.remaining)

    def _stagewise_inference(self) -> Adjusted:
        bounds = self.counts.binding(self.boundaries)
        efficacy, futility = list(bounds.efficacy), list(bounds.futility)
        for look, kind in self.overruled:
            if kind == "efficacy":
                efficacy[look.turn] = look.tally[1] + 1
            else:
                futility[look.turn] = -1
        ordering = CountBoundaries(bounds.sizes, efficacy, futility)
        found = ordering.adjusted_inference(self.successes(self.last), self.counts.null)
        middle, low, high = map(self.counts.effect_of, (found.median_unbiased, *found.interval))
        return Adjusted(found.p_one_sided, middle, (low, high))
