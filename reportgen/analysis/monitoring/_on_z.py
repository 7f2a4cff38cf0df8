"""The looks held against boundaries on the z scale: with a planned size, or with one z for any number of looks."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from reportgen.analysis._information import Information, Timing
from reportgen.analysis._look import Look
from reportgen.analysis.monitoring._monitor import Adjusted, Monitor
from reportgen.stats import Array, sequential
from reportgen.stats.multiplicity import sequential_p_values
from reportgen.stats.sequential import Boundaries, Crossed
from reportgen.stats.sequential.scales import cumulative_alpha
from reportgen.trial import wants_precision

_CERTAIN_DRIFT = 100


@dataclass(frozen=True, repr=False)
class ZMonitor(Monitor):
    """Alpha that is passed on is for claims of benefit, so the side for harm stays that of the `first_design`."""

    design: sequential.Design
    timing: Timing = field(default_factory=Timing)
    first_design: sequential.Design | None = None
    holds_alpha: bool = True

    @property
    def fractions(self) -> list[float]:
        """At each look, the share that it had of the information that it will have at its end."""
        if self.timing.fractions:
            return self.timing.fractions[: len(self.looks)]
        return [(look.held_at or 0) / (self.plan.size or 1) for look in self.looks]

    @property
    def spending_times(self) -> list[float] | None:
        """None unless it spends by another endpoint."""
        if self.timing.fractions and self.timing.spending_times:
            return self.timing.spending_times[: len(self.looks)]
        return None

    @property
    def information(self) -> Information:
        spending_times = self.spending_times or self.fractions
        return Information(self.last, self.plan.final_size, self.fractions[-1], spending_times[-1])

    @property
    def has_future(self) -> bool:
        return super().has_future and self.fractions[-1] < 1

    @cached_property
    def by_size(self) -> bool:
        """Whether the looks' sizes measure their information. If not, their statistics do."""
        return not self.plan.by_precision

    def position(self, look: Look) -> float:
        """Where a look lies on an axis of size."""
        return look.held_at or 0

    @cached_property
    def boundaries(self) -> Boundaries:
        """At the looks held."""
        final, spending_times = self.last.spec.final, self.spending_times
        return self._in_force(lambda design: design.at_looks(self.fractions, final=final, spent_by=spending_times))

    @cached_property
    def whole_course(self) -> Boundaries:
        """At the looks held, and then at those still planned."""
        if not self.has_future:
            return self.boundaries
        return self._in_force(lambda design: design.with_looks_to_come(self.fractions, self.spending_times))

    @property
    def as_planned(self) -> Boundaries:
        """Had each look fallen where it was planned."""
        planned = self.design.boundaries
        if self.first_design:
            planned = replace(planned, harm=self.first_design.boundaries.harm)
        if self.holds_alpha:
            return planned
        futility = np.append(planned.futility[:-1], -np.inf)
        return replace(planned, efficacy=np.full_like(futility, np.inf), futility=futility)

    def _in_force(self, solve: Callable[[sequential.Design], Boundaries]) -> Boundaries:
        found = self._with_exact_beta_rules(solve(self.design))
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

    def _with_exact_beta_rules(self, boundaries: Boundaries) -> Boundaries:
        """Put the exact boundary of a rule with a beta prior in place of its normal approximation."""
        binary = self.plan.binary
        if binary is None or not binary.has_beta_rule:
            return boundaries
        for index, look in enumerate(self.looks):
            if not look.counts or not all(n for _, n in look.counts):
                continue
            (_, treated), (events, controls) = look.counts
            sizes, is_final = (controls, treated), look.spec.final
            efficacy, futility = binary.efficacy, binary.futility
            if efficacy and math.isfinite(boundaries.efficacy[index]) and not (is_final and efficacy.is_predictive):
                boundaries.efficacy[index] = binary.as_z(efficacy, sizes, events, efficacy=True)
            if futility and math.isfinite(boundaries.futility[index]) and not is_final:
                boundaries.futility[index] = binary.as_z(futility, sizes, events, efficacy=False)
        return boundaries

    def _crossed(self, look: Look) -> Crossed | None:
        return None if look.z is None else self.boundaries.crossed(look.index, look.z)

    def _bound(self, look: Look, kind: str) -> float | None:
        z = float(getattr(self.boundaries, kind)[look.index])
        return z if math.isfinite(z) else None

    def z_bound(self, look: Look, kind: str) -> float | None:
        return self.bound(look, kind)

    def effect_at(self, look: Look, kind: str) -> float | None:
        z = self.bound(look, kind)
        return None if z is None else look.estimate_reaching(z)

    @property
    def has_repeated_intervals(self) -> bool:
        return self.holds_alpha

    def _gaps_from_planned_looks(self) -> list[float]:
        return [abs(planned - self.fractions[-1]) for planned in self.plan.spec.timing]

    @cached_property
    def alpha_spent(self) -> list[float]:
        """By each look held, over both sides if there are two."""
        return cumulative_alpha(self.design, self.boundaries)

    def alpha_spent_by(self, look: Look) -> float:
        return self.alpha_spent[look.index]

    @property
    def alpha_attained(self) -> float:
        return self.alpha_spent[-1]

    def sequential_p_values(self) -> list[float]:
        z = [look.claiming_z for look in self.looks]
        return sequential_p_values(
            self.design.rule, self.fractions, z, final=self.last.spec.final, spent_by=self.spending_times
        )

    def critical_z(self, size: float | None = None) -> float | None:
        if not self.holds_alpha:
            return None
        if size is None:
            return float(self.whole_course.efficacy[-1])
        held, fraction = self.fractions, size / (self.plan.final_size or 1)
        earlier = held if fraction > held[-1] else held[:-1]
        return float(self.design.at_looks([*earlier, fraction], final=True).efficacy[-1])

    def _why_no_conditional_power(self) -> str | None:
        if reason := super()._why_no_conditional_power():
            return reason
        if not self.holds_alpha:
            return "the hypothesis holds no alpha to be tested at"
        if not self.has_future:
            return "the planned size has been reached"
        if self.last.z is None or not self.information.now:
            return "the data give no test statistic"
        if not self.information.at_end:
            return "it is not known how much information is still to come"
        return None

    def _conditional_power(self, effects: Array) -> Array:
        z, information = self.last.z, self.information.at_end
        assert z is not None and information is not None
        # With no events in an arm the trend is infinite; far less than that makes the outcome certain.
        drifts = np.nan_to_num(effects * math.sqrt(information), posinf=_CERTAIN_DRIFT, neginf=-_CERTAIN_DRIFT)
        return sequential.conditional_power(self.design.as_binding(self.whole_course), len(self.looks) - 1, z, drifts)

    def power_curve(self, effects: list[float]) -> list[float] | None:
        return self.conditional_power(effects) if self.has_conditional_power else None

    def _stagewise_inference(self) -> Adjusted | None:
        last, z = self.last, self.last.z
        if z is None or not (self.holds_alpha and last.information and self.fractions[-1]):
            return None
        ordering = copy.deepcopy(self.design.as_binding(self.boundaries))
        for look, kind in self.overruled:
            getattr(ordering, kind)[look.index] = math.inf if kind == "efficacy" else -math.inf
            if kind == "harm":
                ordering.futility[look.index] = -math.inf
        drift = sequential.adjusted_inference(ordering, z, 1.0)
        middle = last.effect_where(z - drift.median_unbiased)
        interval = last.effects_between(z - drift.interval[0], z - drift.interval[1])
        assert interval is not None
        return Adjusted(drift.p_one_sided, middle, interval)


@dataclass(frozen=True, repr=False)
class OpenEndedMonitor(ZMonitor):
    """No boundary depends on the information, and the alpha attained needs only its ratios between the looks."""

    @cached_property
    def by_size(self) -> bool:
        sizes = [look.held_size for look in self.looks if look.held_size is not None]
        is_known = len(sizes) == len(self.looks) and sizes == sorted(sizes)
        return is_known and not wants_precision(self.plan.spec, self.plan.scale)

    def position(self, look: Look) -> float:
        if self.by_size:
            return look.held_size or 0.0
        if look.spec.information is not None:
            return look.spec.information
        return look.information or 0.0

    @property
    def fractions(self) -> list[float]:
        """Of the most information so far. A look that has less than an earlier one adds nothing."""
        amounts = list(accumulate(map(self.position, self.looks), max))
        return [amount / (amounts[-1] or 1) for amount in amounts]

    @property
    def has_future(self) -> bool:
        return False

    @property
    def as_planned(self) -> Boundaries:
        return Boundaries(*np.empty((4, 0)))

    @property
    def out_of_turn(self) -> None:
        return None

    def _why_no_conditional_power(self) -> str:
        return "the trial has no planned size"
