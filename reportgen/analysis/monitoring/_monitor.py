"""The looks held against a stopping rule: boundaries on the z scale, one z for all looks, or a rule in counts."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from typing import Self

import numpy as np

from reportgen.analysis._information import Information
from reportgen.analysis._look import Look
from reportgen.stats import sequential
from reportgen.stats.predictive import CountBoundaries, CountPlan, at_least
from reportgen.stats.sequential import Crossed
from reportgen.stats.sequential.scales import cumulative_alpha
from reportgen.trial import Plan, wants_precision


@dataclass(frozen=True)
class Timing:
    """Where another comparison sets the pace. Each list has an entry for each look that was tested.

    `fractions` are of the information that the comparison will have at its end, and say how its looks are correlated.
    `spending_times` say how much of its alpha it has spent by each. Without them, both are its own share of its size.
    """

    fractions: list[float] | None = None
    spending_times: list[float] | None = None


@dataclass(frozen=True)
class SplitToCome:
    """Of the `remaining` events, those `needed` on the side of benefit. `null` is that side's share at the null."""

    null: float
    final_size: int
    needed: int
    remaining: int


@dataclass(frozen=True)
class Adjusted:
    """Inference that allows for the looks. Where the data give no nominal estimate, they give no adjusted one."""

    p_one_sided: float
    median_unbiased: float | None
    interval: tuple[float, float]


@dataclass(frozen=True, repr=False)
class Monitor(ABC):
    """`looks` ends at the look where the trial stopped; overrun after that is not tested against a boundary.

    Effects are on the internal scale.
    """

    plan: Plan
    looks: tuple[Look, ...]

    @property
    def last(self) -> Look:
        return self.looks[-1]

    def at(self, look: Look) -> Self:
        return replace(self, looks=self.looks[: look.index + 1])

    @property
    def crossed_earlier(self) -> list[tuple[Look, Crossed]]:
        return [(look, kind) for look in self.looks[:-1] if (kind := self.crossed(look))]

    @property
    def overruled(self) -> list[tuple[Look, Crossed]]:
        """The boundaries that should have ended the trial and did not. They are left out of the ordering."""
        binding = bool(self.plan.spec.futility and self.plan.spec.futility.binding)
        return [(look, kind) for look, kind in self.crossed_earlier if binding or kind != "futility"]

    @property
    def assumed_effects(self) -> dict[str, float | None]:
        """Those at which conditional power is given."""
        return {"null": 0.0, "alternative": self.plan.alternative, "trend": self.last.effect_where(0)}

    def powers(self) -> dict[str, float | None]:
        """Conditional power under each assumed effect that there is."""
        return dict(self._powers)

    @cached_property
    def _powers(self) -> dict[str, float | None]:
        known = {name: effect for name, effect in self.assumed_effects.items() if effect is not None}
        found = zip(known, self.conditional_power(list(known.values())), strict=True)
        return dict.fromkeys(self.assumed_effects) | dict(found)

    @abstractmethod
    def bound(self, look: Look, kind: str) -> float | None:
        """The least extreme value of the monitored statistic that stops the trial for this reason."""

    def z_bound(self, look: Look, kind: str) -> float | None:
        """As `bound`, if the monitored statistic is z."""
        return None

    @property
    def has_future(self) -> bool:
        return not (self.last.spec.final or self.last.spec.dropped)

    def critical_z(self, size: float | None = None) -> float | None:
        """The z that passes the final test: as planned, or were it held at this size. None if no z does."""
        return None

    def split_to_come(self) -> SplitToCome | None:
        """What the final test needs, if it is of the split of events."""
        return None

    @abstractmethod
    def power_curve(self, effects: list[float]) -> list[float] | None:
        """The conditional power that a predictive probability averages, if there is a test still to pass."""

    @abstractmethod
    def crossed(self, look: Look) -> Crossed | None: ...

    @abstractmethod
    def conditional_power(self, effects: list[float]) -> list[float]:
        """The chance of success at a later look, if the rest of the data follow each effect."""

    @property
    @abstractmethod
    def adjusted(self) -> Adjusted | None:
        """Inference that allows for the looks, had the trial ended at the last."""

    def _adjusted(self, p_one_sided: float, middle: float, interval: tuple[float, float]) -> Adjusted:
        return Adjusted(p_one_sided, None if self.last.estimate is None else middle, interval)


@dataclass(frozen=True, repr=False)
class ZMonitor(Monitor):
    """Alpha that is passed on is for claims of benefit, so the side for harm stays that of the `first_design`."""

    design: sequential.Design
    timing: Timing = field(default_factory=Timing)
    first_design: sequential.Design | None = None
    holds_alpha: bool = True

    @property
    def fractions(self) -> list[float]:
        if self.timing.fractions:
            return self.timing.fractions[: len(self.looks)]
        return [(look.held_at or 0) / (self.plan.size or 1) for look in self.looks]

    @property
    def spent_by(self) -> list[float] | None:
        if self.timing.fractions and self.timing.spending_times:
            return self.timing.spending_times[: len(self.looks)]
        return None

    @cached_property
    def boundaries(self) -> sequential.Boundaries:
        final = self.last.spec.final
        return self._in_force(lambda design: design.at_looks(self.fractions, final=final, spent_by=self.spent_by))

    def _in_force(self, solve: Callable[[sequential.Design], sequential.Boundaries]) -> sequential.Boundaries:
        found = self._on_counts(solve(self.design))
        if self.first_design and self.first_design is not self.design and self.plan.sides == 2:
            found = replace(found, harm=solve(self.first_design).harm)
        if idle := [look.index for look in self.looks if not look.can_claim]:
            found = replace(found, efficacy=found.efficacy.copy())
            found.efficacy[idle] = np.inf
        if self.holds_alpha:
            return found
        # Where futility meets efficacy, it says only that a test is failed; and there is no test.
        futility = np.where(found.futility < found.efficacy, found.futility, -np.inf)
        return replace(found, efficacy=np.full_like(found.efficacy, np.inf), futility=futility)

    def _on_counts(self, boundaries: sequential.Boundaries) -> sequential.Boundaries:
        """Put the exact boundary of a rule with a beta prior in place of its normal approximation."""
        binary = self.plan.binary
        for index, look in enumerate(self.looks if binary and binary.has_beta_rule else ()):
            if binary is None or not look.counts or not all(n for _, n in look.counts):
                continue
            (_, treated), (events, controls) = look.counts
            for rule, values in ((binary.efficacy, boundaries.efficacy), (binary.futility, boundaries.futility)):
                efficacy = rule is binary.efficacy
                if (
                    rule
                    and math.isfinite(values[index])
                    and (not look.spec.final or (efficacy and not rule.is_predictive))
                ):
                    values[index] = binary.as_z(rule, (controls, treated), events, efficacy=efficacy)
        return boundaries

    @property
    def has_future(self) -> bool:
        return super().has_future and self.fractions[-1] < 1

    @cached_property
    def whole_course(self) -> sequential.Boundaries:
        """The looks held, and then those still planned."""
        return (
            self._in_force(lambda design: design.with_looks_to_come(self.fractions, self.spent_by))
            if self.has_future
            else self.boundaries
        )

    @property
    def final_z(self) -> float:
        return float(self.whole_course.efficacy[-1])

    def critical_z(self, size: float | None = None) -> float | None:
        if not self.holds_alpha:
            return None
        if size is None:
            return self.final_z
        held, fraction = self.fractions, size / (self.plan.final_size or 1)
        earlier = held if fraction > held[-1] else held[:-1]
        return float(self.design.at_looks([*earlier, fraction], final=True).efficacy[-1])

    def power_curve(self, effects: list[float]) -> list[float] | None:
        return self.conditional_power(effects) if self.holds_alpha and self.full_information else None

    def crossed(self, look: Look) -> Crossed | None:
        return None if look.overrun or look.z is None else self.boundaries.crossed(look.index, look.z)

    def bound(self, look: Look, kind: str) -> float | None:
        value = math.inf if look.overrun else float(getattr(self.boundaries, kind)[look.index])
        return value if math.isfinite(value) else None

    def z_bound(self, look: Look, kind: str) -> float | None:
        return self.bound(look, kind)

    def effect_at(self, look: Look, kind: str) -> float | None:
        if (z := self.bound(look, kind)) is None or not look.information:
            return None
        if look.fit.by_score or look.estimate is None or (limit := look.effect_where(z)) is None:
            return z / math.sqrt(look.information)
        return look.estimate - limit

    def repeated_interval(self, look: Look) -> tuple[float, float] | None:
        bound = self.bound(look, "efficacy")
        return None if bound is None else look.effects_between(bound, -bound)

    @property
    def full_information(self) -> float | None:
        """What the monitored statistic would carry at the planned size, if there is still a way to go."""
        if not self.has_future or self.last.z is None:
            return None
        return Information(self.last, self.plan.final_size).at_end(self.fractions[-1])

    def conditional_power(self, effects: list[float]) -> list[float]:
        assert self.full_information is not None
        assert self.last.z is not None
        # With no events in an arm the trend is infinite; far less than that makes the outcome certain.
        drifts = np.nan_to_num(np.array(effects) * math.sqrt(self.full_information), posinf=100, neginf=-100)
        ahead = self.design.as_binding(self.whole_course)
        return sequential.conditional_power(ahead, len(self.looks) - 1, self.last.z, drifts).tolist()

    @cached_property
    def adjusted(self) -> Adjusted | None:
        if self.last.z is None or not (self.holds_alpha and self.last.information and self.fractions[-1]):
            return None
        last, z, ordering = self.last, self.last.z, copy.deepcopy(self.design.as_binding(self.boundaries))
        for look, kind in self.overruled:
            getattr(ordering, kind)[look.index] = math.inf if kind == "efficacy" else -math.inf
            if kind == "harm":
                ordering.futility[look.index] = -math.inf
        drift = sequential.adjusted_inference(ordering, z, 1.0)
        middle = last.effect_where(z - drift.median_unbiased)
        interval = last.effects_between(z - drift.interval[0], z - drift.interval[1])
        assert middle is not None and interval is not None
        return self._adjusted(drift.p_one_sided, middle, interval)

    @cached_property
    def alpha_spent(self) -> list[float]:
        """By each look held, over both sides if there are two."""
        return cumulative_alpha(self.design, self.boundaries)


@dataclass(frozen=True, repr=False)
class OpenEndedMonitor(ZMonitor):
    """No boundary depends on the information, and the alpha attained needs only its ratios between the looks."""

    @cached_property
    def by_size(self) -> bool:
        """Whether the looks' sizes measure their information. If not, their statistics do."""
        sizes = [look.held_size for look in self.looks if look.held_size is not None]
        is_known = len(sizes) == len(self.looks) and sizes == sorted(sizes)
        return is_known and not wants_precision(self.plan.spec, self.plan.scale)

    def amount(self, look: Look) -> float:
        recorded = look.spec.information
        return (look.held_size if self.by_size else look.information if recorded is None else recorded) or 0.0

    @property
    def fractions(self) -> list[float]:
        """Of the most information so far. A look that has less than an earlier one adds nothing."""
        amounts = list(accumulate(map(self.amount, self.looks), max))
        return [amount / (amounts[-1] or 1) for amount in amounts]

    @property
    def has_future(self) -> bool:
        return False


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

    def split_to_come(self) -> SplitToCome | None:
        counts = self.counts
        if not counts.is_split:
            return None
        return SplitToCome(counts.null, counts.size, self.successes_needed(self.last), counts.size - self.sizes[-1])

    def power_curve(self, effects: list[float]) -> list[float]:
        needed, remaining = self.successes_needed(self.last), self.counts.size - self.sizes[-1]
        return [at_least(needed, remaining, self.counts.success_rate(effect)) for effect in effects]

    def conditional_power(self, effects: list[float]) -> list[float]:
        course = self.counts.binding(self.counts.with_looks_to_come(self.sizes))
        rates = [self.counts.success_rate(effect) for effect in effects]
        return course.conditional_power(len(self.looks) - 1, self.successes(self.last), rates).tolist()

    @cached_property
    def adjusted(self) -> Adjusted:
        null, bounds = self.counts.null, self.counts.binding(self.boundaries)
        efficacy, futility = list(bounds.efficacy), list(bounds.futility)
        for look, kind in self.overruled:
            if kind == "efficacy":
                efficacy[look.index] = look.tally[1] + 1
            else:
                futility[look.index] = -1
        found = CountBoundaries(bounds.sizes, efficacy, futility).adjusted_inference(self.successes(self.last), null)
        middle, low, high = map(self.counts.effect_of, (found.median_unbiased, *found.interval))
        return self._adjusted(found.p_one_sided, middle, (low, high))
