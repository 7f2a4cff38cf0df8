"""The decision problem by direct quadrature for each candidate size: the tests' oracle, and the benchmark's rival."""

import numpy as np
from scipy.special import ndtr


def direct_gains(mean, sd, variance, gain, loss, stages, sizes, *, points=201, early=False, stage_cost=0, cap=np.inf):
    """The expected net gain of each first group in `sizes`, at a cost of 1 a patient."""
    z, known = np.linspace(-7, 7, points), {}
    steps = np.linspace(-6, 6, points)
    weights = np.exp(-(steps**2) / 2) / np.exp(-(steps**2) / 2).sum()

    def spread(total):
        return (sd**-2 + total / variance) ** -0.5

    def perfect(means, total):
        u = means / spread(total)
        return gain * spread(total) * (np.exp(-u * u / 2) / np.sqrt(2 * np.pi) + u * ndtr(u))

    def continuing(means, total, left):
        for size in sizes:
            if total + size + left - 1 <= cap:
                later = means[:, None] + np.sqrt(spread(total) ** 2 - spread(total + size) ** 2) * steps
                regret = np.interp(later, z * spread(total + size), regrets(total + size, left - 1))
                yield perfect(means, total) - regret @ weights - 2 * size - stage_cost

    def regrets(total, left):
        if (total, left) not in known:
            means = z * spread(total)
            adopting = [perfect(means, total) - loss * ndtr(-z)] * (early or not left)
            options = [0 * z, *adopting, *(continuing(means, total, left) if left else ())]
            known[total, left] = perfect(means, total) - np.max(options, axis=0)
        return known[total, left]

    return np.concatenate(list(continuing(np.array([float(mean)]), 0, stages)))
