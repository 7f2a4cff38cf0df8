"""Backward induction on the expected net gain (Cressie and Biele, 1992, equations 3.12 to 3.19 and 6.3).

The state is the posterior mean and a *total*: the patients in each arm so far, plus the smallest group for each
stage left. The smallest group therefore keeps the total, and one list of totals serves any number of stages.

A value is held as its difference from `_baseline`, whose expectation is the same before and after any group. The
difference vanishes in both tails, so that a step back is a Gaussian smoothing by FFT. Each state has a grid of
means on the scale of its own posterior; the scales double, so that one grid folds onto the next.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy  # which loads its fft at first use
from scipy.special import ndtr

from reportgen.stats._numerics import Array, Integers, Mask
from reportgen.stats.bayes import Normal
from reportgen.stats.decision._prices import Prices
from reportgen.stats.decision._sizes import posterior_sd

# Halves a grid's resolution and keeps its first three moments.
_HALVING = {0: 16 / 32, 1: 9 / 32, -1: 9 / 32, 3: -1 / 32, -3: -1 / 32}


@dataclass(frozen=True)
class Stage:
    """With some stages left: a row for each total, and a column for each mean on that row's grid."""

    sizes: Integers
    sds: Array
    scales: Integers
    excess: Array
    continuing: Array
    choices: Integers


@dataclass(frozen=True)
class Induction:
    prices: Prices
    prior: Normal
    variance: float
    totals: Integers
    smallest: int
    most_stages: int
    early_acceptance: bool
    fineness: float
    _stages: dict[int, Stage] = field(default_factory=dict)

    @cached_property
    def _forced_cost(self) -> float:
        """What each stage left costs someone who is already sure to adopt."""
        return 0.0 if self.early_acceptance else float(self.prices.cost(self.smallest)[0])

    @cached_property
    def _finest(self) -> tuple[float, Array]:
        """The least scale, and its grid: 7 standard deviations past the effect that pays for the stages left."""
        paying = (self.most_stages - 1) * self._forced_cost / self.prices.gain_per_unit
        paying = min(paying, abs(self.prior.mean) + 16 * self.prior.sd)  # no mean gets farther
        scale = max(float(posterior_sd(self.prior.sd, self.variance, int(self.totals[-1]))[0]), paying / 9)
        points = round(32 * self.fineness)
        half = points * (8 if paying <= scale else 16)
        return scale, np.arange(-half, half) * scale / points

    def means(self, scale: int) -> Array:
        return self._finest[1] * 2.0**scale

    def position(self, means: Array, scales: Integers | int) -> Array:
        """Where these means lie, in columns, on their grids."""
        grid = self._finest[1]
        return (means / 2.0**scales - grid[0]) / (grid[1] - grid[0])

    def _baseline(self, means: Array, sd: Array | float, left: int) -> Array:
        return self.prices.perfect_information(means, sd) - left * self._forced_cost * ndtr(means / sd)

    def _states(self, left: int) -> tuple[Integers, Array, Integers]:
        sizes = self.totals - left * self.smallest
        sds = posterior_sd(self.prior.sd, self.variance, np.maximum(sizes, 0))
        return sizes, sds, np.maximum(np.ceil(np.log2(sds / self._finest[0]) - 1e-9), 0).astype(np.int64)

    def stage(self, left: int) -> Stage:
        if left not in self._stages:
            self._stages[left] = self._solve(left)
        return self._stages[left]

    def _solve(self, left: int) -> Stage:
        sizes, sds, scales = self._states(left)
        means = self._finest[1] * 2.0 ** scales[:, None]
        continuing, choices = np.full(means.shape, -np.inf), np.zeros(means.shape, np.int64)
        if left:
            before = self._baseline(means, sds[:, None], left - 1)
            for scale in np.unique(scales[sizes >= 0]).tolist():
                spectra = self._spectra(left - 1, scale)
                for row in np.flatnonzero((scales == scale) & (sizes >= 0)).tolist():
                    options = self._smoothed(spectra, left, row, scale)
                    best = options.argmax(axis=0)
                    continuing[row], choices[row] = before[row] + options[best, np.arange(len(best))], row + best
        resolved = sds > 4 * (means[:, 1] - means[:, 0])
        value = _larger(continuing, np.zeros_like(means), resolved)
        if self.early_acceptance or not left:
            value = _larger(value, self.prices.adopting(means, sds[:, None]), resolved)
        return Stage(sizes, sds, scales, value - self._baseline(means, sds[:, None], left), continuing, choices)

    def _spectra(self, left: int, scale: int) -> Array:
        """One FFT of each row of values, on this scale's grid. Rows on a coarser grid are out of reach."""
        stage = self.stage(left)
        excess = stage.excess.copy()
        for finer in range(int(stage.scales.min()), scale):
            rows = stage.scales <= finer
            excess[rows] = _folded(excess[rows])
        return scipy.fft.rfft(excess)

    def _smoothed(self, spectra: Array, left: int, row: int, scale: int) -> Array:
        """The expected excess, net of its cost, of each group that can be taken from this row."""
        after, grid = self.stage(left - 1), self.means(scale)
        groups = after.sizes[row:] - (after.sizes[row] - self.smallest)
        before = 1 / (after.sds[row] ** -2 - self.smallest / self.variance)
        spread = before * after.sds[row:] ** 2 * groups / self.variance / (grid[1] - grid[0]) ** 2
        damping = np.exp(np.maximum(np.multiply.outer(spread, self._curvature), -60))
        smoothed: Array = scipy.fft.irfft(spectra[row:] * damping, len(grid))
        smoothed -= self.prices.cost(groups)[:, None]
        return smoothed

    @cached_property
    def _curvature(self) -> Array:
        """Minus half the squared frequency, in a periodic form: the exact one would ring after a small group."""
        count = len(self._finest[1])
        second = 2 - 2 * np.cos(2 * math.pi * np.arange(count // 2 + 1) / count)
        return -0.5 * second * (1 + second / 12 + second**2 / 90)

    def start(self, stages: int) -> "Start":
        row = int(np.searchsorted(self.totals, stages * self.smallest))
        scale = int(self._states(stages)[2][row])
        options = self._smoothed(self._spectra(stages - 1, scale), stages, row, scale)
        return Start(self, stages, row, scale, self.stage(stages - 1).sizes[row:], options)


@dataclass(frozen=True)
class Start:
    """The choice of a first group, for any prior mean."""

    induction: Induction
    stages: int
    row: int
    scale: int
    groups: Integers
    options: Array

    def gains(self, means: Array) -> Array:
        """A row for each first group, and a column for each mean, by cubic interpolation."""
        at = np.clip(self.induction.position(means, self.scale), 1, self.options.shape[1] - 3)
        column = at.astype(np.int64)
        t = at - column
        weights = (
            -t * (t - 1) * (t - 2) / 6,
            (t * t - 1) * (t - 2) / 2,
            -t * (t + 1) * (t - 2) / 2,
            t * (t * t - 1) / 6,
        )
        excess = sum(weight * self.options[:, column + shift] for shift, weight in enumerate(weights, -1))
        return excess + self.induction._baseline(means, self.induction.prior.sd, self.stages - 1)


def _folded(values: Array) -> Array:
    """Onto a grid of as many points, twice as far apart."""
    count = values.shape[1]
    halved = sum(weight * np.roll(values, shift, axis=1)[:, ::2] for shift, weight in _HALVING.items())
    return np.pad(halved, ((0, 0), (count // 4, count // 4)))


def _larger(first: Array, second: Array, resolved: Mask) -> Array:
    """The maximum, with the Euler-Maclaurin term for each kink, so that sums over the grid are not biased by it."""
    gap, result = first - second, np.maximum(first, second)
    rows, columns = np.nonzero(((gap[:, :-1] > 0) != (gap[:, 1:] > 0)) & resolved[:, None])
    step = gap[rows, columns + 1] - gap[rows, columns]
    share = -gap[rows, columns] / step
    missed = np.abs(step) * (share * share - share + 1 / 6) / 2
    result[rows, columns] += missed * (1 - share)
    result[rows, columns + 1] += missed * share
    return result
