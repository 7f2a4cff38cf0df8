"""The looks after an amendment made by arm, whose weighted statistic meets the boundaries of the plan before it."""

import math
from dataclasses import dataclass

import numpy as np

from reportgen.analysis._look import Look
from reportgen.analysis.monitoring._monitor import Adjusted
from reportgen.analysis.monitoring._on_z import CERTAIN_DRIFT, ZMonitor
from reportgen.stats import Array, floats, sequential
from reportgen.stats.sequential import Boundaries


@dataclass(frozen=True, repr=False)
class WeightedMonitor(ZMonitor):
    """Its `design` and `fractions` are those of the earlier plan. Its `plan` has the sizes now in force."""

    @property
    def fractions(self) -> list[float]:
        amended = self.plan.first_by_arm
        assert amended and amended.before
        stretch = self.plan.stretch_from(amended.before) / (self.plan.size or 1)
        return [look.weighted.fraction if look.weighted else (look.held_at or 0) * stretch for look in self.looks]

    @property
    def _expected_course(self) -> Boundaries:
        return self.whole_course

    def shares_of_size(self, course: Boundaries) -> Array:
        held = [(look.held_at or 0) / (self.plan.size or 1) for look in self.looks]
        timing = self.plan.spec.timing
        ahead = timing[len(timing) - (len(course.fractions) - len(held)) :]
        return np.maximum.accumulate([*held, *ahead])

    def _gaps_from_planned_looks(self) -> list[float]:
        return [abs(planned - self.fractions[-1]) for planned in self.design.rule.timing]

    def effect_at(self, look: Look, kind: str) -> float | None:
        if look.weighted is None or look.z is None or (bound := self.bound(look, kind)) is None:
            return super().effect_at(look, kind)
        return look.estimate_reaching(look.z + (bound - look.weighted.z) / look.weighted.per_usual_z)

    def repeated_interval(self, look: Look) -> tuple[float, float] | None:
        if (weighted := look.weighted) is None or (bound := self.bound(look, "efficacy")) is None:
            return super().repeated_interval(look)
        if weighted.per_effect <= 0:
            return None
        return (weighted.z - bound) / weighted.per_effect, (weighted.z + bound) / weighted.per_effect

    def critical_z(self, size: float | None = None) -> float | None:
        """As a value of the usual z, which is what every prediction forecasts."""
        last, now = self.last, self.fractions[-1]
        share = self.information.share if size is None else (last.size or size) / size
        if not share or share >= 1 or now >= 1 or last.z is None or last.tested_z is None:
            return None
        course = self.whole_course if size is None else self.design.at_looks([*self.fractions, 1.0], final=True)
        of_rest = (float(course.efficacy[-1]) - last.tested_z * math.sqrt(now)) / math.sqrt(1 - now)
        return last.z * math.sqrt(share) + of_rest * math.sqrt(1 - share)

    def _conditional_power(self, effects: Array) -> Array:
        z, information, share = self.last.tested_z, self.information.at_end, self.information.share
        assert z is not None and information is not None and share is not None
        # The information that really comes is spread over the weight that is left.
        drifts = effects * math.sqrt(information * (1 - share) / (1 - self.fractions[-1]))
        drifts = np.nan_to_num(drifts, posinf=CERTAIN_DRIFT, neginf=-CERTAIN_DRIFT)
        return sequential.conditional_power(self.design.as_binding(self.whole_course), len(self.looks) - 1, z, drifts)

    def _stagewise_inference(self) -> Adjusted | None:
        if (weighted := self.last.weighted) is None:
            return super()._stagewise_inference()
        if weighted.per_effect <= 0:
            return None
        slopes = [look.weighted.per_effect if look.weighted else (look.information or 0) ** 0.5 for look in self.looks]
        found = sequential.weighted_inference(self._ordering(), weighted.z, floats(slopes))
        return Adjusted(found.p_one_sided, found.median_unbiased, found.interval)
