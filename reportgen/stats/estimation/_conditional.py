"""Conditional logistic regression, which is not misled by having a parameter for each of many small strata."""

import numpy as np

from reportgen.stats._numerics import Array, Integers, Mask
from reportgen.stats.estimation._comparison import Comparison, wald
from reportgen.stats.estimation._covariates import varying_within
from reportgen.stats.estimation._newton import maximise

_MOST_COEFFICIENTS = 50


class ConditionalLikelihood:
    """The chance that the events fell on these patients, given how many each stratum has."""

    def __init__(self, event: Mask, design: Array, strata: Integers) -> None:
        sizes, events = np.bincount(strata), np.bincount(strata, event).astype(np.int64)
        # Choosing those without the event is the same problem with the signs reversed, and is shorter.
        flipped = (2 * events > sizes)[strata]
        design, chosen = np.where(flipped[:, None], -design, design), np.minimum(events, sizes - events)
        self._observed = design[event != flipped].sum(axis=0)
        order = np.argsort(strata, kind="stable")
        starts, self._batches = np.cumsum(sizes) - sizes, []
        # Strata of about one size are worked on together.
        batches = np.where(chosen > 0, np.ceil(np.log2(np.maximum(sizes, 1))), -1)
        for members in (np.flatnonzero(batches == batch) for batch in np.unique(batches[batches >= 0])):
            places = np.arange(sizes[members].max())
            rows = order[np.minimum(starts[members, None] + places, len(order) - 1)]
            self._batches.append((design[rows], places < sizes[members, None], chosen[members]))

    def __call__(self, coefficients: Array) -> tuple[float, Array, Array]:
        """The log likelihood, the score and the information."""
        value, score = float(self._observed @ coefficients), self._observed.copy()
        information = np.zeros((len(coefficients),) * 2)
        for x, present, chosen in self._batches:
            logs, means, covariances = _over_subsets(x, np.where(present, x @ coefficients, -np.inf), int(chosen.max()))
            own = np.arange(len(chosen)), chosen
            value -= float(logs[own].sum())
            score -= means[own].sum(axis=0)
            information += covariances[own].sum(axis=0)
        return value, score, information


def _over_subsets(x: Array, linear: Array, most: int) -> tuple[Array, Array, Array]:
    """For each stratum and size of subset: the log of the subsets' total odds, and the moments of their sums of x."""
    count, patients, width = x.shape
    logs = np.tile(np.r_[0.0, np.full(most, -np.inf)], (count, 1))
    means, covariances = np.zeros((count, most + 1, width)), np.zeros((count, most + 1, width, width))
    with np.errstate(invalid="ignore"):
        for patient in range(patients):
            including = logs[:, :-1] + linear[:, patient, None]
            logs[:, 1:] = np.logaddexp(logs[:, 1:], including)
            share = np.nan_to_num(np.exp(including - logs[:, 1:]))[..., None]
            gap = means[:, :-1] + x[:, patient, None] - means[:, 1:]
            between = ((1 - share) * gap)[..., None] * gap[..., None, :]
            covariances[:, 1:] += share[..., None] * (covariances[:, :-1] - covariances[:, 1:] + between)
            means[:, 1:] += share * gap
    return logs, means, covariances


def conditional_logistic(event: Mask, treated: Mask, strata: Integers, covariates: Array, null: float) -> Comparison:
    name, share = (
        "conditional logistic model",
        (np.bincount(strata, event) / np.maximum(np.bincount(strata), 1))[strata],
    )
    rows = (share > 0) & (share < 1)
    design = np.column_stack([treated[rows], varying_within(covariates[rows], strata[rows])]).astype(float)
    if design.shape[1] > _MOST_COEFFICIENTS:
        return Comparison(obstacle=f"the model would have more than {_MOST_COEFFICIENTS} coefficients")
    found = maximise(ConditionalLikelihood(event[rows], design, strata[rows]), design.shape[1]) if rows.any() else None
    if found is None:
        return Comparison(estimator=name, obstacle="the model has no finite estimate for these data")
    return wald(float(found[0][0]), float(found[1][0, 0]), null, name)
