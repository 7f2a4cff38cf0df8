"""How often two arms would seem to differ if they did not."""

import numpy as np
from scipy.special import gammaln

from reportgen.stats._numerics import Z_95, Array, Integers


def split_z(treated: Integers, affected: Integers | int, sizes: tuple[int, int]) -> Array:
    """The score z of `treated` among `affected`. Beyond 1.96, the Miettinen-Nurminen interval excludes zero."""
    total, share = sum(sizes), sizes[0] / sum(sizes)
    variance = affected * share * (1 - share) * (total - affected) / (total - 1)
    return np.asarray((treated - affected * share) / np.sqrt(np.where(variance > 0, variance, np.inf)))


def expected_by_chance(affected: Integers, sizes: tuple[int, int]) -> float:
    """How many of these rows would differ at the 5% level, on average, were the patients dealt to the arms anew.

    Each row's split is hypergeometric. A rare event can seldom or never differ, so this is often far below 5%.
    """
    expected = 0.0
    for count, rows in zip(*np.unique(affected, return_counts=True), strict=True):
        treated = np.arange(max(0, count - sizes[1]), min(count, sizes[0]) + 1)
        cells = np.array([treated, sizes[0] - treated, count - treated, sizes[1] - count + treated])
        logs = -gammaln(cells + 1).sum(axis=0)
        weights = np.exp(logs - logs.max())
        expected += rows * weights[np.abs(split_z(treated, count, sizes)) > Z_95].sum() / weights.sum()
    return float(expected)
