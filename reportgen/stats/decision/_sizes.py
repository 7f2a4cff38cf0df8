"""The total sizes that the backward induction tries."""

import math

import numpy as np

from reportgen.stats._numerics import ROOT_TWO_PI, Array, Integers
from reportgen.stats.decision._prices import Prices

_Z = np.linspace(-9, 9, 145)
_ALTERNATIVES = np.ceil(np.geomspace(1, 1e15, 64))


def posterior_sd(prior_sd: float, variance: float, size: Array | Integers | int) -> Array:
    return (prior_sd**-2 + np.atleast_1d(size) / variance) ** -0.5


def largest_group(prices: Prices, sd: float, variance: float, stages_after: int) -> int:
    """No larger group can be best, whatever the mean: its extra cost is more than a smaller one leaves to learn."""
    after = posterior_sd(sd, variance, _ALTERNATIVES)
    regret = prices._regret(after[:, None] * _Z, after[:, None])
    spread = sd * after * np.sqrt(_ALTERNATIVES / variance)
    # Expected regret is at most its peak, and at most its area times the peak of the predictive density.
    area = regret.sum(axis=1) * after * (_Z[1] - _Z[0])
    left = 1.5 * np.minimum(regret.max(axis=1), area / (ROOT_TWO_PI * spread)) + stages_after * prices.cost(1)
    return math.ceil((_ALTERNATIVES + left / (2 * prices.cost_per_patient)).min())


def candidate_totals(
    prices: Prices, prior_sd: float, variance: float, stages: int, cap: int | None, fineness: float
) -> Integers:
    """Every whole number at first, and then steps of 2.5%, as far as any best policy could go."""
    reach = 0
    for after in reversed(range(stages)):
        so_far = np.unique(np.linspace(0, reach, 4).astype(np.int64))
        reach = max(
            int(size) + largest_group(prices, float(sd), variance, after)
            for size, sd in zip(so_far, posterior_sd(prior_sd, variance, so_far), strict=True)
        )
    top, totals = min(reach + stages, cap or reach + stages), [1]
    while totals[-1] < top:
        step = 1 if totals[-1] <= stages else max(1, int(totals[-1] / (40 * fineness)))
        totals.append(min(totals[-1] + step, top))
    return np.array(totals)
