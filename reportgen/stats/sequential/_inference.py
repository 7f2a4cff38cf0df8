"""What a trial under way, or just stopped, allows one to say."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from reportgen.stats._numerics import Array, floats, rising_root
from reportgen.stats.sequential._boundaries import Boundaries
from reportgen.stats.sequential._solve import _probit


@dataclass(frozen=True)
class AdjustedInference:
    p_one_sided: float
    median_unbiased: float
    interval: tuple[float, float]


def repeated_interval(z: float, information: float, boundary: float) -> tuple[float, float]:
    """The effects that this look's boundary would not reject (Jennison and Turnbull)."""
    return (z - boundary) / math.sqrt(information), (z + boundary) / math.sqrt(information)


def conditional_power(boundaries: Boundaries, look: int, z: float, drifts: ArrayLike) -> Array:
    """The chance of crossing the efficacy boundary at a later look, given `z` at the look with this index."""
    now, later = float(boundaries.fractions[look]), boundaries.fractions[look + 1 :]

    def restarted(bounds: Array) -> Array:
        return (bounds[look + 1 :] * np.sqrt(later) - z * math.sqrt(now)) / np.sqrt(later - now)

    rest = Boundaries(later - now, *map(restarted, (boundaries.efficacy, boundaries.futility, boundaries.harm)))
    return rest.crossing(floats(drifts)).power


def adjusted_inference(boundaries: Boundaries, z: float, information: float, level: float = 0.95) -> AdjustedInference:
    """Stage-wise ordering (Tsiatis, Rosner and Mehta), for a trial that ended with `z` at the last of these looks.

    `information` is that of the last look. Pass `boundaries.without_futility()` if futility was not binding.
    """
    held = boundaries.fractions > 0
    fractions = boundaries.fractions[held] / boundaries.fractions[-1]
    upper = np.append(boundaries.efficacy[held][:-1], z)
    ended = Boundaries(fractions, upper, np.append(boundaries.futility[held][:-1], z), boundaries.harm[held])
    paths = ended._paths(z - 12, z + 12)

    def effect_where(chance: float) -> float:
        wanted = float(ndtri(chance))
        excess = lambda drift: _probit(float(paths.beyond(upper, drift, 1).sum())) - wanted  # noqa: E731
        return rising_root(excess, z + wanted, 0.3) / math.sqrt(information)

    tail = (1 - level) / 2
    p_one_sided = min(float(paths.beyond(upper, 0.0, 1).sum()), 1.0)
    return AdjustedInference(p_one_sided, effect_where(0.5), (effect_where(tail), effect_where(1 - tail)))
