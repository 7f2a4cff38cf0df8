"""A design that is changed on the way: boundaries that leave the past alone, and the weighted test."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TypeVar

import numpy as np
from scipy.special import ndtri

from reportgen.stats._numerics import Array, rising_root
from reportgen.stats.sequential._boundaries import Boundaries
from reportgen.stats.sequential._design import Design
from reportgen.stats.sequential._rules import Setting
from reportgen.stats.sequential._solve import AdjustedInference, Schedule, Side, march, probit

Value = TypeVar("Value", float, Array)


@dataclass(frozen=True)
class AmendedDesign(Design):
    """Its first `held` looks keep the boundaries of the design `before`, or have none if there was none.

    A fraction of this design, times `stretch`, is the same look's fraction of that one.
    """

    before: Design | None = field(kw_only=True)
    held: int = field(kw_only=True)
    stretch: float = field(kw_only=True)

    @classmethod
    def of(cls, design: Design, before: Design | None, held: int, stretch: float) -> "AmendedDesign":
        own = {each.name: getattr(design, each.name) for each in fields(Design)}
        return cls(**own, before=before, held=held, stretch=stretch)

    @property
    def most_alpha(self) -> float:
        """One-sided. A charter whose own rule exceeds the stated alpha may keep that excess, but not add to it."""
        if isinstance(self.before, AmendedDesign):
            return self.before.most_alpha
        return max(self.rule.one_sided_alpha, self.before.alpha / self.before.rule.sides if self.before else 0.0)

    def _past(self, schedule: Schedule) -> Boundaries:
        count = sum(number <= self.held for number in schedule.numbers)
        fractions = schedule.fractions[:count] * self.stretch
        if self.before is None:
            none = np.full(count, np.inf)
            return Boundaries(fractions, none, -none, -none)
        spent_by = None if schedule.spent_by is None else schedule.spent_by[:count]
        return self.before._at(Schedule(fractions, schedule.numbers[:count], False, spent_by))

    def _efficacy_side(self, schedule: Schedule, setting: Setting) -> Side:
        side = _starting_with(self._past(schedule).efficacy, super()._efficacy_side(schedule, setting))
        if not schedule.closes or math.isnan(written := side.z[-1]):
            return side
        keeping_alpha = Side(np.append(side.z[:-1], math.nan), np.append(side.spent[:-1], self.most_alpha))
        least = march(schedule.fractions, keeping_alpha, None, self.rule.sides).efficacy[-1]
        return replace(side, z=np.append(side.z[:-1], max(written, least)))

    def _futility_side(self, schedule: Schedule, setting: Setting) -> Side:
        return _starting_with(self._past(schedule).futility, super()._futility_side(schedule, setting))


def _starting_with(used: Array, side: Side) -> Side:
    return replace(side, z=np.append(used, side.z[len(used) :]))


def weighted_stages(values: Sequence[Value], sizes: Sequence[Value], fractions: Sequence[float]) -> list[Value]:
    """Cui, Hung and Wang's statistic at each look: each stage's own z, weighted as the `fractions` say.

    `values` are the usual statistics, of all the data by each of the rising `sizes`. The first is kept as it is.
    """
    weighted = [values[0]]
    for now in range(1, len(values)):
        gained = values[now] * sizes[now] ** 0.5 - values[now - 1] * sizes[now - 1] ** 0.5
        of_stage = gained / (sizes[now] - sizes[now - 1]) ** 0.5
        share = fractions[now - 1] / fractions[now]
        weighted.append(weighted[-1] * math.sqrt(share) + of_stage * math.sqrt(1 - share))
    return weighted


def weighted_inference(boundaries: Boundaries, z: float, slopes: Array) -> AdjustedInference:
    """By the stage-wise ordering. `slopes` are the means of the weighted statistic at each look, for an effect of 1."""
    held = boundaries.fractions > 0
    efficacy, futility = np.append(boundaries.efficacy[:-1], z), np.append(boundaries.futility[:-1], z)

    def chance(effect: float) -> float:
        shifted = ((bounds - effect * slopes)[held] for bounds in (efficacy, futility, boundaries.harm))
        return Boundaries(boundaries.fractions[held], *shifted).power_at(0.0)

    def effect_where(tail: float) -> float:
        wanted, slope = float(ndtri(tail)), float(slopes[-1])
        return rising_root(lambda drift: probit(chance(drift / slope)) - wanted, z + wanted, 0.3) / slope

    return AdjustedInference(min(chance(0.0), 1.0), effect_where(0.5), (effect_where(0.025), effect_where(0.975)))
