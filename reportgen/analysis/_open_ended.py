"""The looks of a trial with no maximum size, set against one z for all."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from reportgen.analysis._look import Look
from reportgen.analysis._z_monitor import ZMonitor
from reportgen.trial._plan import wants_precision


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
