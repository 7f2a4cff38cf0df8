"""What happens in each arm, and the difference, in terms that a patient could count."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import gammaincinv

from reportgen.stats._numerics import Array, Mask
from reportgen.stats.estimation._summaries import difference_interval
from reportgen.stats.estimation._survival import aalen_johansen, kaplan_meier

Kind = Literal["risk", "rate", "mean"]


@dataclass(frozen=True)
class Absolute:
    """Treatment minus control, with a 95% interval. A risk from a curve is `by` a time, in the data's unit."""

    kind: Kind
    control: float | None
    treatment: float | None
    difference: float
    interval: tuple[float, float] | None
    by: float | None = None
    from_level: int | None = None  # on an ordered scale, the risk is of this level or a later one

    @property
    def needed(self) -> tuple[int, int, int] | None:
        """Patients treated for one outcome to change, and its limits; None unless the interval excludes no change."""
        if self.kind != "risk" or self.interval is None or self.interval[0] * self.interval[1] <= 0:
            return None
        near, far = sorted(map(abs, self.interval))
        number, least, most = (math.ceil(1 / gap - 1e-9) for gap in (abs(self.difference), far, near))
        return number, least, most


class Level(NamedTuple):
    """One arm's value, with its 95% limits."""

    value: float
    low: float
    high: float


def between(kind: Kind, control: Level, treatment: Level, by: float | None = None) -> Absolute:
    """Each arm's own limits, squared and added, so that an arm with few events keeps its skew."""
    gap = treatment.value - control.value
    below = math.hypot(treatment.value - treatment.low, control.high - control.value)
    above = math.hypot(treatment.high - treatment.value, control.value - control.low)
    return Absolute(kind, control.value, treatment.value, gap, (gap - below, gap + above), by)


def of_risks(x0: int, n0: int, x1: int, n1: int) -> Absolute:
    low, high = difference_interval([x0], n0, [x1], n1)
    return Absolute("risk", x0 / n0, x1 / n1, x1 / n1 - x0 / n0, (float(low[0]), float(high[0])))


def rate(events: float, exposure: float, dispersion: float = 1.0) -> Level:
    """With exact Poisson limits, on the fewer independent events that `dispersion` implies."""
    count, time = events / dispersion, exposure / dispersion
    low = float(gammaincinv(count, 0.025)) if count else 0.0
    return Level(events / exposure, low / time, float(gammaincinv(count + 1, 0.975)) / time)


def dispersion(counts: Array, exposure: Array) -> float:
    """The sandwich variance of a rate over Poisson's, and at least 1."""
    total = counts.sum()
    return max(1.0, float(((counts - exposure * total / exposure.sum()) ** 2).sum() / total)) if total else 1.0


def variance_over_mean(counts: Array, exposure: Array) -> float | None:
    """About the rate that the patients share. It is near 1 if their counts are Poisson."""
    if len(counts) < 2 or not counts.any() or not exposure.any():
        return None
    shares = exposure / exposure.sum()
    expected = counts.sum() * float(shares @ (1 - shares))
    return float(((counts - counts.sum() * shares) ** 2).sum() / expected) if expected else None


def risk_by(time: Array, event: Mask, moment: float, competing: Mask | None = None) -> Level:
    """From the curve. Where that is at 0 or 1 it has no limits, and the exact binomial one stands in."""
    curve = kaplan_meier(time, event) if competing is None else aalen_johansen(time, event, competing)
    step = int(np.searchsorted(curve.times, moment, side="right")) - 1
    if step < 0:
        spared = time >= moment if competing is None else (time >= moment) | competing
        return Level(0.0, 0.0, 1 - 0.025 ** (1 / int(spared.sum())))
    if curve.survival[step] == 0:
        return Level(1.0, 0.025 ** (1 / int(event.sum())), 1.0)
    return Level(*(1 - float(values[step]) for values in (curve.survival, curve.upper, curve.lower)))
