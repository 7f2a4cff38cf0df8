"""What a trial under way, or just stopped, allows one to say."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, rising_root
from reportgen.stats.sequential._boundaries import Boundaries
from reportgen.stats.sequential._solve import _probit


@dataclass(frozen=True)
class AdjustedInference:
    p_one_sided: float
    median_unbiased: float
    interval: tuple[float, float]


def repeated_interval(z: float, information: float, boundary: float) -> tuple[float, float]:
    """The effects that this look's boundary would not reject (Jennison and Turnbull).

    Args:
        z: The statistic at the look.
        information: The look's information, above 0.
        boundary: Its efficacy boundary, as a z. An infinite one rejects nothing.

    Returns:
        The lower and upper ends.

    Example:
        >>> repeated_interval(z=2, information=100, boundary=3)
        (-0.1, 0.5)
    """
    check.finite("z", z)
    check.positive("information", information)
    if boundary != math.inf:
        check.not_negative("boundary", boundary)
    return (z - boundary) / math.sqrt(information), (z + boundary) / math.sqrt(information)


def conditional_power(boundaries: Boundaries, look: int, z: float, drifts: ArrayLike) -> Array:
    """The chance of crossing the efficacy boundary at a later look, given `z` at the look with this index.

    Args:
        boundaries: Those of all the looks, held and to come.
        look: The index of this look, from 0. It cannot be the last.
        z: The statistic there.
        drifts: Each assumed effect times the square root of the maximum information.

    Returns:
        A chance for each drift.

    Example:
        >>> from reportgen.stats.sequential import Spending, StoppingRule, solve_design
        >>> design = solve_design(StoppingRule([0.5, 1], Spending()), alternative=0.3)
        >>> conditional_power(design.boundaries, 0, z=1.5, drifts=[0, 3]).round(2).tolist()
        [0.1, 0.8]
    """
    check.instance("boundaries", boundaries, Boundaries)
    look = check.whole("look", look)
    if look >= len(boundaries.fractions) - 1:
        raise ValueError(f"look must have a later one, but is {look}, of {len(boundaries.fractions)} counted from 0")
    check.finite("z", z)
    drifts = check.numbers("drifts", drifts)
    now, later = float(boundaries.fractions[look]), boundaries.fractions[look + 1 :]

    def restarted(bounds: Array) -> Array:
        return (bounds[look + 1 :] * np.sqrt(later) - z * math.sqrt(now)) / np.sqrt(later - now)

    rest = Boundaries(later - now, *map(restarted, (boundaries.efficacy, boundaries.futility, boundaries.harm)))
    return rest.crossing(drifts).power


def adjusted_inference(boundaries: Boundaries, z: float, information: float, level: float = 0.95) -> AdjustedInference:
    """Stage-wise ordering (Tsiatis, Rosner and Mehta), for a trial that ended with `z` at the last of these looks.

    Args:
        boundaries: Those of the looks held. Pass `boundaries.without_futility()` if futility was not binding.
        z: The statistic at the last look.
        information: That of the last look.
        level: Of the interval.

    Returns:
        The one-sided p-value, the median unbiased estimate and the interval.

    Example:
        >>> from reportgen.stats.sequential import Spending, StoppingRule, solve_design
        >>> design = solve_design(StoppingRule([0.5, 1], Spending()), alternative=0.3)
        >>> found = adjusted_inference(design.boundaries, z=2.5, information=design.information)
        >>> round(found.p_one_sided, 4), round(found.median_unbiased, 2)
        (0.0071, 0.23)
    """
    check.instance("boundaries", boundaries, Boundaries)
    if not (boundaries.fractions > 0).any():
        raise ValueError("boundaries must have a look with some information, but has none")
    check.finite("z", z)
    check.positive("information", information)
    check.probability("level", level)
    held = boundaries.fractions > 0
    fractions = boundaries.fractions[held] / boundaries.fractions[-1]
    upper = np.append(boundaries.efficacy[held][:-1], z)
    ended = Boundaries(fractions, upper, np.append(boundaries.futility[held][:-1], z), boundaries.harm[held])
    paths = ended._paths(z - 12, z + 12)

    def effect_where(chance: float) -> float:
        wanted = float(ndtri(chance))

        def excess(drift: float) -> float:
            return _probit(float(paths.beyond(upper, drift, 1).sum())) - wanted

        return rising_root(excess, z + wanted, 0.3) / math.sqrt(information)

    tail = (1 - level) / 2
    p_one_sided = min(float(paths.beyond(upper, 0.0, 1).sum()), 1.0)
    return AdjustedInference(p_one_sided, effect_where(0.5), (effect_where(tail), effect_where(1 - tail)))
