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
from reportgen.stats import Array, floats, sequential
from reportgen.stats.multiplicity import sequential_p_values
from reportgen.stats.sequential import AmendedDesign, Boundaries, Crossed
from reportgen.stats.sequential.scales import cumulative_alpha
from reportgen.trial import wants_precision

CERTAIN_DRIFT = 100
_AT_ONCE = 0.01  # of the information still to come


@dataclass(frozen=True, repr=False)
class ZMonitor(Monitor):
    """Alpha that is passed on is for claims of benefit, so the side for harm stays that of the `first_design`."""

    design: sequential.Design
    timing: Timing = field(default_factory=Timing)
    first_design: sequential.Design | None = None
    holds_alpha: bool = True

    @property
    def fractions(self) -> list[float]:
        """Where each look lies for its boundaries. What is still to come is told by `information` alone."""
        if self.timing.fractions:
            return self.timing.fractions[: len(self.looks)]
        return [(look.held_at or 0) / (self.plan.size or 1) for look in self.looks]

    @property
    def spending_times(self) -> list[float] | None:
        """None unless it spends by another endpoint."""
        if self.timing.fractions and self.timing.spending_times:
            return self.timing.spending_times[: len(self.looks)]
        return None

    @cached_property
    def information(self) -> Information:
        return Information(self.plan, self.last, self.timing.patients)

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
        if self.spending_times and self.information.share:
            drawn_at = [*self.fractions, *self._times_ahead]
            return replace(self._expected_course, fractions=floats(drawn_at))
        return self._in_force(lambda design: design.with_looks_to_come(self.fractions, self.spending_times))

    @property
    def _times_ahead(self) -> list[float]:
        """The spending times of the planned looks that remain, and of the final one."""
        return [*sequential.looks_ahead(self.design.rule.timing, (self.spending_times or self.fractions)[-1]), 1.0]

    def _fraction_at(self, size: float, share: float) -> float:
        """Where a later look would lie for its boundaries, at a size of whose information there is this share now."""
        last = self.last
        if self.plan.size_of_information and last.information:
            size = self.plan.size_of_information * last.information / share
        if not last.held_at:
            return size / (self.plan.boundary_scale or 1)
        return self.fractions[-1] * max(size / last.held_at, 1.0)

    @cached_property
    def _expected_course(self) -> Boundaries:
        """As `whole_course`, but ending where the planned patients and follow-up will take it."""
        held, spent_by, share = self.fractions, self.spending_times, self.information.share
        if self.last.is_review:
            return self._in_force(self._course_from_review)
        is_shared = self.timing.fractions is not None and spent_by is None  # Dunnett's, which ends when all arms do
        if not (share and self.has_future) or is_shared or not (spent_by or self.plan.by_precision):
            return self.whole_course
        end, times = self._fraction_at(self.information.final_size or 0, share), self._times_ahead
        if spent_by:
            ahead = np.interp(times, [spent_by[-1], 1.0], [held[-1], end]).tolist()
            spent_by = [*spent_by, *times]
        else:
            ahead = [*(time for time in times[:-1] if time < end), end]
        return self._in_force(lambda design: design.at_looks([*held, *ahead], final=True, spent_by=spent_by))

    def _course_from_review(self, design: sequential.Design) -> Boundaries:
        """The tests held, the review with no boundary, and the tests to come. One that is overdue comes at once."""
        *held, now = self.fractions
        end, share = 1.0, self.information.share
        if share and self.plan.by_precision:
            end = self._fraction_at(self.information.final_size or 0, share)
        times = sequential.looks_ahead(design.rule.timing, held[-1] if held else 0.0)
        ahead = [max(time, now + _AT_ONCE * (end - now)) for time in times if time < end]
        found, at = design.at_looks([*held, *ahead, end], final=True), len(held)
        return replace(
            found,
            fractions=np.insert(found.fractions, at, now),
            efficacy=np.insert(found.efficacy, at, np.inf),
            futility=np.insert(found.futility, at, -np.inf),
            harm=np.insert(found.harm, at, -np.inf),
        )

    def turns_on_missing_tests(self) -> bool:
        times, z = self.spending_times or self.fractions, self.last.z
        if z is None or not (missing := self._never_held(self.design.rule.timing, times)):
            return False
        every = sorted([*times, *missing])
        fractions = np.interp(every, [0.0, *times], [0.0, *self.fractions]).tolist()
        with_all = self.design.at_looks(fractions, final=True, spent_by=every if self.spending_times else None)
        return (z >= float(with_all.efficacy[-1])) != (self.crossed(self.last) == "efficacy")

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

    @property
    def shares_as_held(self) -> list[float]:
        """Each look's fraction of the plan that set its boundaries."""
        if self.plan.before is None:
            return self.fractions
        return [
            look.weighted.fraction if look.weighted else self.plan.share_held(look.number, look.held_at)
            for look in self.looks
        ]

    def shares_of_size(self, course: Boundaries) -> Array:
        """Where to draw the looks of a course, against the size now planned."""
        return course.fractions

    def _in_force(self, solve: Callable[[sequential.Design], Boundaries]) -> Boundaries:
        found = self._with_exact_beta_rules(solve(self.design))
        if self.first_design and self.first_design is not self.design and self.plan.sides == 2:
            found = replace(found, harm=solve(self.first_design).harm)
        if idle := [look.turn for look in self.looks if not look.can_claim]:
            found = replace(found, efficacy=found.efficacy.copy())
            found.efficacy[idle] = np.inf
        if self.holds_alpha:
            return found
        # Where futility meets efficacy, it says only that a test is failed; and there is no test.
        futility = np.where(found.futility < found.efficacy, found.futility, -np.inf)
        return replace(found, efficacy=np.full_like(found.efficacy, np.inf), futility=futility)

    def _with_exact_beta_rules(self, boundaries: Boundaries) -> Boundaries:
        """Put the exact boundary of a rule with a beta prior in place of its normal approximation."""
        for index, look in enumerate(self.looks):
            binary = self.plan.at(look.number).binary
            if binary is None or not binary.has_beta_rule:
                continue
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
        return None if look.tested_z is None else self.boundaries.crossed(look.turn, look.tested_z)

    def _bound(self, look: Look, kind: str) -> float | None:
        z = float(getattr(self.boundaries, kind)[look.turn])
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
        return self.alpha_spent[look.turn]

    @property
    def alpha_attained(self) -> float:
        return self.alpha_spent[-1]

    def sequential_p_values(self) -> list[float]:
        z = [look.claiming_z for look in self.looks]
        final, amended = self.last.spec.final, self.design if isinstance(self.design, AmendedDesign) else None
        return sequential_p_values(
            self.design.rule, self.fractions, z, final=final, spent_by=self.spending_times, amended=amended
        )

    def critical_z(self, size: float | None = None) -> float | None:
        if not self.holds_alpha:
            return None
        if size is None:
            return float(self._expected_course.efficacy[-1])
        held, fraction = self.fractions, self._fraction_at(size, (self.last.size or size) / size)
        count = len(held) if fraction > held[-1] and not self.last.is_review else len(held) - 1
        spent_by = [*self.spending_times[:count], 1.0] if self.spending_times else None
        return float(self.design.at_looks([*held[:count], fraction], final=True, spent_by=spent_by).efficacy[-1])

    def _why_no_conditional_power(self) -> str | None:
        if reason := super()._why_no_conditional_power():
            return reason
        if not self.holds_alpha:
            return "the hypothesis holds no alpha to be tested at"
        if not self.has_future:
            return "the planned size has been reached"
        if self.last.z is None or not self.information.at_end:
            return "the data give no test statistic"
        if self.information.is_complete:
            return "the planned size has been reached"
        return None

    def _conditional_power(self, effects: Array) -> Array:
        z, information, share = self.last.z, self.information.at_end, self.information.share
        assert z is not None and information is not None and share is not None
        course, now = self.design.as_binding(self._expected_course), len(self.looks) - 1
        # The boundaries stay as they will be set, but the statistic moves with the information that really comes.
        set_at = course.fractions
        shares = np.interp(set_at, [0.0, set_at[now], set_at[-1]], [0.0, share, 1.0])
        # With no events in an arm the trend is infinite; far less than that makes the outcome certain.
        drifts = np.nan_to_num(effects * math.sqrt(information), posinf=CERTAIN_DRIFT, neginf=-CERTAIN_DRIFT)
        return sequential.conditional_power(replace(course, fractions=shares), now, z, drifts)

    def power_curve(self, effects: list[float]) -> list[float] | None:
        return self.conditional_power(effects) if self.has_conditional_power else None

    def _ordering(self) -> Boundaries:
        """Those that count in the stage-wise ordering."""
        ordering = copy.deepcopy(self.design.as_binding(self.boundaries))
        for look, kind in self.overruled:
            getattr(ordering, kind)[look.turn] = math.inf if kind == "efficacy" else -math.inf
            if kind == "harm":
                ordering.futility[look.turn] = -math.inf
        return ordering

    def _stagewise_inference(self) -> Adjusted | None:
        last, z = self.last, self.last.z
        if z is None or not (self.holds_alpha and last.information and self.fractions[-1]):
            return None
        drift = sequential.adjusted_inference(self._ordering(), z, 1.0)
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
