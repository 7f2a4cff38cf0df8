"""A single arm's looks, set against its rule in counts."""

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
    counts: CountPlan

    @property
    def sizes(self) -> list[int]:
        return [look.counts[0][1] for look in self.looks]

    def successes(self, look: Look) -> int:
        return self.counts.flipped(*look.counts[0])

    @cached_property
    def boundaries(self) -> CountBoundaries:
        return self.counts.at_sizes(self.sizes, final=self.last.spec.final)

    def bound(self, look: Look, kind: str) -> int | None:
        """In events: the least extreme count that stops."""
        count, patients = -1 if look.overrun else getattr(self.boundaries, kind)[look.index], look.counts[0][1]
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
                efficacy[look.index] = look.counts[0][1] + 1
            else:
                futility[look.index] = -1
        found = CountBoundaries(bounds.sizes, efficacy, futility).adjusted_inference(self.successes(self.last), null)
        return AdjustedInference(
            found.p_one_sided, found.median_unbiased - null, (found.interval[0] - null, found.interval[1] - null)
        )
