"""The information that a comparison has, and will have at its end. Every prediction reads them here."""

import math
from dataclasses import dataclass

from reportgen.analysis._look import Look


@dataclass(frozen=True, repr=False)
class Information:
    """Information is taken to grow in step with size. `final_size` is the size expected at the end."""

    look: Look
    final_size: int | None

    @property
    def now(self) -> float | None:
        return self.look.information

    def share_of(self, size: float) -> float | None:
        """How much it already has of the information at that size."""
        return self.look.held_at / size if self.look.held_at and size else None

    def at_end(self, share: float) -> float | None:
        """If it now has this share of it."""
        return self.now / share if self.now and share else None

    @property
    def size_to_come(self) -> int:
        return int((self.final_size or 0) - (self.look.size or 0))

    @property
    def pending(self) -> int:
        """The patients whose outcomes are awaited."""
        return sum(arm.pending for arm in self.look.arms)

    @property
    def size_with_pending(self) -> float | None:
        """None where information does not grow with patients, so that what they will add is not known."""
        look, measure = self.look, self.look.scale.measure
        if measure.size_counts_events or measure.spends_by_precision or not look.arms or not look.held_at:
            return None
        each_adds = look.held_at / look.size if look.effective_size and look.size else 1
        return look.held_at + each_adds * self.pending

    @property
    def se_of_rest(self) -> float | None:
        """The standard error of an estimate from the data still to come."""
        done = self.look.progress
        if not self.final_size or not self.look.se or not done or done >= self.final_size:
            return None
        return self.look.se * math.sqrt(done / (self.final_size - done))
