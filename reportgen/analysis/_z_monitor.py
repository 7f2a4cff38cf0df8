"""The looks held, set against boundaries on the z scale."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from reportgen.analysis._look import Look
from reportgen.analysis._monitor import Monitor, Timing
from reportgen.stats import sequential
from reportgen.stats.sequential._boundaries import Crossed
from reportgen.stats.sequential._scales import cumulative_alpha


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
        return not (self.last.spec.final or self.last.spec.dropped) and self.fractions[-1] < 1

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
        if not self.has_future or not self.last.information or self.last.z is None or not self.fractions[-1]:
            return None
        return self.last.information / self.fractions[-1]

    def conditional_power(self, effects: list[float]) -> list[float]:
        assert self.full_information is not None
        assert self.last.z is not None
        # With no events in an arm the trend is infinite; far less than that makes the outcome certain.
        drifts = np.nan_to_num(np.array(effects) * math.sqrt(self.full_information), posinf=100, neginf=-100)
        ahead = self.design._binding(self.whole_course)
        return sequential.conditional_power(ahead, len(self.looks) - 1, self.last.z, drifts).tolist()

    @cached_property
    def adjusted(self) -> sequential.AdjustedInference | None:
        if self.last.z is None or not (self.holds_alpha and self.last.information and self.fractions[-1]):
            return None
        last, z, ordering = self.last, self.last.z, copy.deepcopy(self.design._binding(self.boundaries))
        for look, kind in self.overruled:
            getattr(ordering, kind)[look.index] = math.inf if kind == "efficacy" else -math.inf
            if kind == "harm":
                ordering.futility[look.index] = -math.inf
        drift = sequential.adjusted_inference(ordering, z, 1.0)
        middle = last.effect_where(z - drift.median_unbiased)
        interval = last.effects_between(z - drift.interval[0], z - drift.interval[1])
        assert middle is not None and interval is not None
        return sequential.AdjustedInference(drift.p_one_sided, middle, interval)

    @cached_property
    def alpha_spent(self) -> list[float]:
        """By each look held, over both sides if there are two."""
        return cumulative_alpha(self.design, self.boundaries)
