"""Whether the effect differs between independent subgroups."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from reportgen.stats.estimation._comparison import Comparison, effect_where

_FURTHEST = 12.0


def interaction_p(fits: Sequence[Comparison]) -> float | None:
    """Wald's test or, where a level has a statistic but no usable estimate, a score test that keeps that level."""
    if any(fit.se is None and fit.z_against for fit in fits):
        return _by_score([fit for fit in fits if fit.z_against])
    usable = np.array([(fit.estimate, fit.se**-2) for fit in fits if fit.estimate is not None and fit.se])
    if len(usable) < 2:
        return None
    estimates, weights = usable.T
    return float(chdtrc(len(usable) - 1, weights @ (estimates - np.average(estimates, weights=weights)) ** 2))


def _by_score(fits: Sequence[Comparison]) -> float | None:
    """The sum of the squared statistics, against the common effect that makes it least."""
    if len(fits) < 2:
        return None
    own = np.clip([effect_where(fit, 0.0, 0.0) or 0.0 for fit in fits], -_FURTHEST, _FURTHEST)
    low, high = own.min(), own.max()
    for _ in range(6):
        grid = np.linspace(low, high, 13)
        sums = [sum(fit.z_against(effect) ** 2 for fit in fits if fit.z_against) for effect in grid]
        best = int(np.argmin(sums))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(chdtrc(len(fits) - 1, sums[best]))
