"""Many log odds ratios, shrunk within their body systems by sums over a grid.

A system is quiet, and its terms' effects are zero; or it is affected, and a share of them lie about one mean.
Whatever its system does, any term may stand apart with a large effect of its own.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

from reportgen.stats._numerics import Array, Integers

# Fixed, since if it were learnt, hundreds of quiet terms would bury one real harm.
APART = 0.05
APART_SD = 2.5
SYSTEM_SD = 1.0
WITHIN_SD = 0.5
SHARES_OF_TERMS = np.array([0.25, 0.5, 0.75, 1.0])
SHARES_OF_SYSTEMS = (np.arange(20) + 0.5) / 20

# Midpoints of cells, with no effect and a doubling on their edges.
_EFFECTS = (np.arange(-256, 256) + 0.5) * math.log(2) / 16
_MEANS = np.linspace(-4.5, 4.5, 37)


@dataclass(frozen=True, repr=False)
class Effects:
    """For each term: the chances that its odds are raised and more than doubled, and its mean log odds ratio."""

    raised: Array
    doubled: Array
    mean: Array


def _normal(points: Array, mean: Array | float, sd: float) -> Array:
    return np.asarray(softmax(-0.5 * ((points - mean) / sd) ** 2, axis=-1))


def _log_normalisers(totals: list[int], sizes: tuple[int, int], effects: Array) -> dict[int, Array]:
    """For each total, the log of its coefficient in (1 + odds t)^treated (1 + t)^controls, up to a constant."""
    odds, ratio, log, found = np.exp(effects), np.full(len(effects), np.inf), np.zeros(len(effects)), {}
    wanted, (treated, controls) = set(totals), sizes
    # The coefficients have a recurrence, which is stable while all its terms are positive.
    for total in range(min(max(wanted), *sizes) + 1):
        if total in wanted:
            found[total] = log
        ratio = (odds * (treated - total) + controls - total + odds * (sum(sizes) - total + 1) / ratio) / (total + 1)
        log = log + np.log(ratio)
    for total in wanted - found.keys():
        first = np.arange(max(0, total - controls), min(total, treated) + 1)
        cells = np.array([first, treated - first, total - first, controls - total + first])
        found[total] = logsumexp(np.outer(effects, first) - gammaln(cells + 1).sum(axis=0), axis=1)
    return found


def _likelihoods(counts: Integers, sizes: tuple[int, int]) -> tuple[Array, Array]:
    """Given each term's total: at no effect, and over the grid. Each term's greatest is 1."""
    effects, totals = np.append(0.0, _EFFECTS), counts.sum(axis=1).tolist()
    normalisers = _log_normalisers(totals, sizes, effects)
    logs = np.outer(counts[:, 0], effects) - [normalisers[total] for total in totals]
    scaled = np.exp(logs - logs.max(axis=1, keepdims=True))
    return scaled[:, 0], scaled[:, 1:]


def _summarised(mass: Array) -> Effects:
    return Effects(mass @ (_EFFECTS > 0), mass @ (math.log(2) < _EFFECTS), mass @ _EFFECTS)


def _states_of_systems(log_evidence: Array, if_affected: Array) -> Array:
    """Each system's posterior over its states, of which the first is quiet. The share affected is learnt."""
    priors = np.column_stack([1 - SHARES_OF_SYSTEMS, np.outer(SHARES_OF_SYSTEMS, if_affected)])
    evidence = softmax(log_evidence, axis=1)
    by_share = evidence @ priors.T
    shares = softmax(np.log(by_share).sum(axis=0))
    return np.asarray(evidence * ((shares / by_share) @ priors))


def shrink(counts: Integers, sizes: tuple[int, int], system: Integers) -> tuple[Effects, Effects]:
    """Each term taken alone, and among all the others. `counts` and `sizes` are of treatment and then control."""
    at_zero, likelihood = _likelihoods(counts, sizes)
    wide, about_means = _normal(_EFFECTS, 0.0, APART_SD), _normal(_EFFECTS, _MEANS[:, None], WITHIN_SD)
    alone = likelihood * wide
    apart = alone.sum(axis=1, keepdims=True)

    # A row for each state of a system: the chance that a term follows the system, at each mean.
    follows = np.vstack([np.zeros(len(_MEANS)), np.kron(SHARES_OF_TERMS[:, None], np.eye(len(_MEANS)))])
    if_affected = np.tile(_normal(_MEANS, 0.0, SYSTEM_SD), len(SHARES_OF_TERMS)) / len(SHARES_OF_TERMS)
    with_system = likelihood @ about_means.T @ follows.T + np.outer(at_zero, 1 - follows.sum(axis=1))
    evidence = APART * apart + (1 - APART) * with_system
    log_evidence = np.zeros((system.max() + 1, len(follows)))
    np.add.at(log_evidence, system, np.log(evidence))

    weights = _states_of_systems(log_evidence, if_affected)[system] / evidence
    prior = APART * np.outer(weights.sum(axis=1), wide) + (1 - APART) * weights @ follows @ about_means
    return _summarised(alone / apart), _summarised(likelihood * prior)
