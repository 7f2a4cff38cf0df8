"""Two arms on an ordered scale, from their counts: the common odds ratio, that at each cut, and planning."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from reportgen.stats._numerics import Array
from reportgen.stats.estimation._comparison import Comparison, wald, with_score_test
from reportgen.stats.estimation._proportional_odds import ESTIMATOR, LIMIT, TableModel

_NO_OVERLAP = "no patient in one arm did better than any in the other"
_ALL_ALIKE = "no two patients who can be compared have different outcomes"
_MOST_STRATA, _ENOUGH_STRATA, _TINY_STRATUM = 100, 15, 10


def later_than(counts: Array) -> Array:
    """Those beyond each cut between two levels."""
    return np.cumsum(counts[..., :0:-1], axis=-1)[..., ::-1]


def has_tiny_strata(counts: Array) -> bool:
    """A term for each would inflate the estimate, or take too long."""
    strata = len(counts)
    return strata > _MOST_STRATA or (strata >= _ENOUGH_STRATA and counts.sum() < _TINY_STRATUM * strata)


def compare_levels(counts: Array, null: float = 0.0) -> Comparison:
    """`counts` are by stratum, by arm with control first, and by level."""
    if not counts.sum(axis=(0, 2)).all():
        return Comparison(obstacle="an arm has no patient with a known outcome")
    later = later_than(counts)
    earlier = counts.sum(axis=2, keepdims=True) - later
    # For each stratum, the pairs of patients that a cut parts with the treated one above it, and below it.
    above, below = (later[:, 1] * earlier[:, 0]).sum(axis=1), (later[:, 0] * earlier[:, 1]).sum(axis=1)
    if not (above + below).any() or (model := TableModel.of(counts)) is None:
        return Comparison(estimator=ESTIMATOR, obstacle=_ALL_ALIKE)
    if has_tiny_strata(counts):
        sizes = np.maximum(counts.sum(axis=(1, 2)), 1)
        return _mantel_haenszel(above / sizes, below / sizes, null)
    fit = model.estimate(null)
    if fit.estimate is None and len(counts) == 1:
        fit = replace(fit, obstacle=_NO_OVERLAP)
    return with_score_test(fit, model.score, null, "proportional odds score test", limit=LIMIT)


def _mantel_haenszel(above: Array, below: Array, null: float) -> Comparison:
    """Summed over the strata and the cuts, with a variance from the spread between strata."""
    estimator = "Mantel-Haenszel estimator over all the cuts, since the strata are too small or many for a model"

    def score(effect: float) -> tuple[float, float]:
        gain, loss = above * math.exp(-effect / 2), below * math.exp(effect / 2)
        variance = float(((gain - loss) ** 2).sum())
        if not variance:
            return math.nan, 0.0
        return float((gain - loss).sum()) / math.sqrt(variance), float((gain + loss).sum() / 2) ** 2 / variance

    fit = Comparison(estimator=estimator, obstacle="within the strata, the outcomes never differ in one direction")
    if above.any() and below.any():
        estimate = math.log(above.sum() / below.sum())
        fit = wald(estimate, float(((above / above.sum() - below / below.sum()) ** 2).sum()), null, estimator)
    return with_score_test(fit, score, null, "robust score test", limit=LIMIT)


def uneven_cuts_p(counts: Array) -> float | None:
    """Wald's test that every cut has one odds ratio, over the cuts with five patients a side in each of two arms."""
    later, sizes = later_than(counts), counts.sum(axis=1, keepdims=True)
    usable = ((later >= 5) & (sizes - later >= 5)).all(axis=0) & counts[:, 1:].any(axis=0)
    if usable.sum() < 2:
        return None
    later = later[:, usable]
    logits = np.log(later / (sizes - later))
    first, last = (pick.outer(*[np.arange(later.shape[1])] * 2) for pick in (np.minimum, np.maximum))
    covariance = (sizes[:, :, None] / (later[:, first] * (sizes - later)[:, last])).sum(axis=0)
    gaps = np.diff(logits[1] - logits[0])
    spread = np.diff(np.diff(covariance, axis=0), axis=1)
    return float(chdtrc(len(gaps), gaps @ np.linalg.solve(spread, gaps)))


def shifted(shares: Array, odds_ratio: float) -> Array:
    """The shares of an arm that has this many times the odds of a later level."""
    later = np.minimum(later_than(shares / shares.sum()), 1)
    return -np.diff(np.r_[1, odds_ratio * later / (1 + (odds_ratio - 1) * later), 0])


def rank_z(control: Array, treatment: Array) -> Array:
    """The score test of no effect, for many trials at once: a row of counts for each."""
    totals = control + treatment
    size = totals.sum(axis=1, keepdims=True)
    ranks = (2 * np.cumsum(totals, axis=1) - totals - size) / size
    variance = control.sum(axis=1) * treatment.sum(axis=1) * (totals * ranks**2).sum(axis=1) / size[:, 0] ** 2
    return (treatment * ranks).sum(axis=1) / np.sqrt(np.maximum(variance, 1e-300))
