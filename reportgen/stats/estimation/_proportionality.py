"""Whether a hazard ratio stays the same over time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from reportgen.stats._numerics import Array, Integers, Mask
from reportgen.stats.estimation._newton import maximise
from reportgen.stats.estimation._survival import PartialLikelihood, kaplan_meier


@dataclass(frozen=True)
class Proportionality:
    """A score test on one degree of freedom. `rises` says which way the hazard ratio moves with time."""

    chi_square: float
    p: float
    rises: bool

    @property
    def fails(self) -> bool:
        return self.p < 0.05


def proportionality(time: Array, event: Mask, design: Array, strata: Integers | None) -> Proportionality | None:
    """Grambsch and Therneau's test of the first column, as R's cox.zph has it; None if the data cannot give one.

    It is the score test for a further term: that column times the share who have had the event so far.
    """
    return drift_test(PartialLikelihood(time, event, design, strata), design.shape[1], time, event)


def drift_test(
    model: Callable[..., tuple[float, Array, Array]], count: int, time: Array, event: Mask
) -> Proportionality | None:
    """The same for any partial likelihood of `count` coefficients that can weight each event by a clock."""
    if len(np.unique(time[event])) < 2 or (found := maximise(model, count)) is None:
        return None
    curve = kaplan_meier(time, event)
    clock = 1 - np.r_[1.0, curve.survival][np.searchsorted(curve.times, time)]
    clock -= clock[event].mean()
    _, score, shared = model(found[0], clock)
    own = model(found[0], clock**2)[2][0, 0]
    variance = own - shared[0] @ found[1] @ shared[0]
    if not variance > 1e-9 * max(own, 1e-6):
        return None
    chi_square = float(score[0] ** 2 / variance)
    return Proportionality(chi_square, float(chdtrc(1, chi_square)), bool(score[0] > 0))
