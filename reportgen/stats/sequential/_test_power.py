"""The power that a design's boundaries have with the test that will be used, in place of a normal z."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, ndtri, stdtr

from reportgen.stats._numerics import Array
from reportgen.stats.sequential._boundaries import Boundaries

_MOST_TRIALS = 100_000
_MOST_SIMULATED_LOOKS = 500_000
_NEGLIGIBLE = 1e-15


@dataclass(frozen=True)
class Power:
    """`error` is the Monte Carlo standard error, and 0 for an exact value."""

    value: float
    error: float = 0.0


def trials_to_simulate(looks: int) -> int:
    """Fewer for a design with many looks, so that the work is bounded."""
    return min(_MOST_TRIALS, _MOST_SIMULATED_LOOKS // looks // 1000 * 1000)


def _likely_counts(count: int, share: float) -> tuple[int, Array]:
    """The least count that a binomial could well give, and the chances from there on."""
    reach = 9 * math.sqrt(count * share * (1 - share)) + 15
    counts = np.arange(max(int(count * share - reach), 0), min(int(count * share + reach), count) + 1)
    logs = counts * math.log(share / (1 - share)) - gammaln(counts + 1) - gammaln(count - counts + 1)
    chances = np.exp(logs - logs.max())
    return int(counts[0]), chances / chances.sum()


def split_power(boundaries: Boundaries, events: int, null_share: float, share: float) -> Power:
    """Exact, for the score test of the share of events that fall in one arm. A higher share is better."""
    power, before, least, running = 0.0, 0, 0, np.ones(1)
    for look, fraction in enumerate(boundaries.fractions.tolist()):
        if not (total := math.floor(fraction * events + 0.5)):
            continue
        first, step = _likely_counts(total - before, share)
        length = len(running) + len(step) - 1
        padded = 1 << length.bit_length()
        running = np.fft.irfft(np.fft.rfft(running, padded) * np.fft.rfft(step, padded), padded)[:length]
        least, before = least + first, total
        z = (least + np.arange(length) - total * null_share) / math.sqrt(total * null_share * (1 - null_share))
        won = z >= boundaries.efficacy[look]
        power += float(running[won & (running > _NEGLIGIBLE)].sum())
        going_on = np.flatnonzero(~won & (z > boundaries._lower[look]) & (running > _NEGLIGIBLE))
        if not len(going_on):
            break
        least, running = least + int(going_on[0]), running[going_on[0] : going_on[-1] + 1]
    return Power(min(power, 1.0))


def welch_power(boundaries: Boundaries, patients: int, allocation: float, effect: float) -> Power:
    """By seeded simulation of each arm's mean and sum of squares. `effect` is in standard deviations."""
    rng, trials = np.random.default_rng(1), trials_to_simulate(len(boundaries.fractions))
    before, means, squares, wins = np.zeros(2), np.zeros((2, trials)), np.zeros((2, trials)), 0
    for look, fraction in enumerate(boundaries.fractions.tolist()):
        total = math.floor(fraction * patients + 0.5)
        control = math.floor(total / (1 + allocation) + 0.5)
        sizes = np.array([control, total - control], dtype=float)
        for arm in np.flatnonzero(sizes > before):
            new = sizes[arm] - before[arm]
            gap = rng.normal(0, 1 / math.sqrt(new), means.shape[1]) - means[arm]
            squares[arm] += rng.gamma((new - 1) / 2, 2, len(gap)) + gap**2 * new * before[arm] / sizes[arm]
            means[arm] += gap * new / sizes[arm]
        before = sizes
        if sizes.min() < 2:
            continue
        variances = squares / (sizes * (sizes - 1))[:, None]
        variance = variances.sum(axis=0)
        freedom = variance**2 / (variances**2 / (sizes - 1)[:, None]).sum(axis=0)
        t = (effect + means[1] - means[0]) / np.sqrt(variance)
        z = -np.sign(t) * ndtri(np.maximum(stdtr(freedom, -np.abs(t)), 1e-300))
        won = z >= boundaries.efficacy[look]
        going_on = ~won & (z > boundaries._lower[look])
        wins, means, squares = wins + int(won.sum()), means[:, going_on], squares[:, going_on]
    power = wins / trials
    return Power(power, math.sqrt(max(power * (1 - power), 1 / trials) / trials))
