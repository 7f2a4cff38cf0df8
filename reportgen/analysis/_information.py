"""Three things that are not one fraction: the information now, the information at the end, and the spending time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from reportgen.analysis._look import Look


@dataclass(frozen=True)
class Timing:
    """Where another comparison sets the pace. Each list has an entry for each look that was tested.

    `fractions` are of the information that the comparison will have at its end, and say how its looks are correlated.
    `spending_times` say how much of its alpha it has spent by each. Without them, both are its own share of its size.
    """

    fractions: list[float] | None = None
    spending_times: list[float] | None = None

    @classmethod
    def following(cls, spending_times: list[float], sizes: Sequence[float], planned_size: int | None) -> Self:
        """Of a comparison that had these `sizes` when the endpoint that it spends by had come this far."""
        if sizes[-1] and spending_times[-1]:
            # It is expected to end with what it has now, over the share of the other endpoint that is done.
            return cls([size * spending_times[-1] / sizes[-1] for size in sizes], spending_times)
        if sizes[-1] and planned_size:  # the other endpoint has had no look yet, so there is nothing to spend
            return cls([size / planned_size for size in sizes], spending_times)
        return cls(None, spending_times)


@dataclass(frozen=True, repr=False)
class Information:
    """A comparison's, at a look. It is taken to grow in step with size.

    `final_size` is the size expected at the end, which need not have been planned. `fraction` is the share that it
    has of its information at the end. `spending_time` is the time by which it spends alpha, which may be another
    endpoint's share: no prediction and no size on a page rests on it.
    """

    look: Look
    final_size: int | None
    fraction: float | None = None
    spending_time: float | None = None

    @property
    def now(self) -> float | None:
        return self.look.information

    @property
    def at_end(self) -> float | None:
        return self.now / self.fraction if self.now and self.fraction else None

    def share_of(self, size: float) -> float | None:
        """How much it already has of the information at that size."""
        return self.look.held_at / size if self.look.held_at and size else None

    def at_size(self, size: float) -> float | None:
        return self.now / (self.share_of(size) or 1.0) if self.now else None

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
