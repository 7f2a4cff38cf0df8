"""A single arm's looks, set against its rule in counts."""

from dataclasses import dataclass
from functools import cached_property

from reportgen.analysis._look import Look
from reportgen.stats.predictive import CountBoundaries
from reportgen.stats.predictive._count_plan import CountPlan
from reportgen.stats.sequential import AdjustedInference


@dataclass(frozen=True, repr=False)
class CountMonitor:
    """`looks` ends at the look where the trial stopped."""

    plan: CountPlan
    looks: tuple[Look, ...]

    @property
    def last(self) -> Look:
        return self.looks[-1]

    @property
    def sizes(self) -> list[int]:
        return [look.counts[0][1] for look in self.looks]

    def successes(self, look: Look) -> int:
        return self.plan.flipped(*look.counts[0])

    @cached_property
    def boundaries(self) -> CountBoundaries:
        return self.plan.at_sizes(self.sizes, final=self.last.spec.final)

    def bound(self, look: Look, kind: str) -> int | None:
        """In events: the least extreme count that stops."""
        count, patients = -1 if look.overrun else getattr(self.boundaries, kind)[look.number - 1], look.counts[0][1]
        return self.plan.flipped(count, patients) if 0 <= count <= patients else None

    def crossed(self, look: Look) -> str | None:
        if look.overrun:
            return None
        if self.successes(look) >= self.boundaries.efficacy[look.number - 1]:
            return "efficacy"
        return "futility" if self.successes(look) <= self.boundaries.futility[look.number - 1] else None

    def conditional_power(self, look: Look, rates: list[float]) -> list[float]:
        course = self.plan.binding(self.plan.with_looks_to_come(self.sizes[: look.number]))
        return course.conditional_power(look.number - 1, self.successes(look), rates).tolist()

    @cached_property
    def adjusted(self) -> AdjustedInference:
        """On the internal scale."""
        null = self.plan.null
        found = self.plan.binding(self.boundaries).adjusted_inference(self.successes(self.last), null)
        return AdjustedInference(
            found.p_one_sided, found.median_unbiased - null, (found.interval[0] - null, found.interval[1] - null)
        )
