"""A rule on how the cases split between two arms, applied at every case."""

import numpy as np
from scipy.special import bdtrc

from reportgen.stats._numerics import Array


def split_p(count: int, total: int, share: float) -> float:
    """The chance of `count` or more of `total` cases in an arm that has each with the chance `share`."""
    return float(bdtrc(count - 1, total, share)) if count else 1.0


def least_split(total: int, share: float, probability: float) -> int | None:
    """The fewest cases in that arm which meet the rule; None if even all of them would not."""
    # The slack lets a tail that equals the probability meet it, whatever the rounding.
    met = np.flatnonzero(bdtrc(np.arange(total), total, share) <= probability * (1 + 1e-12))
    return int(met[0]) + 1 if len(met) else None


def chance_met_by(most: int, share: float, probability: float, true_share: float | None = None) -> Array:
    """The chance that the rule has been met by each case from 1 to `most`. By default, that of a false alarm."""
    chance = share if true_share is None else true_share
    going_on, met = np.ones(1), np.zeros(most)
    for total in range(1, most + 1):
        going_on = np.convolve(going_on, [1 - chance, chance])
        if (least := least_split(total, share, probability)) is not None:
            met[total - 1], going_on = going_on[least:].sum(), going_on[:least]
    return met.cumsum()
