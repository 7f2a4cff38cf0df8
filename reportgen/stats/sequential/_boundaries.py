"""Boundaries on the z scale, and the chances of crossing them, with a normal z or with the test that will be used.

The recursion over the looks (Armitage, McPherson and Rowe) is done once for every effect size.

What is carried from look to look is the chance that a path ending at z has not yet stopped. Given its end a
Brownian path does not depend on its drift, so that chance serves all effects, and it lies in [0, 1] however far
into the tails z is. Multiplying by a normal density gives the continuation density for any one drift.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import accumulate
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.typing import ArrayLike
from scipy.special import bdtr, gammaln, ndtr, ndtri, stdtr

from reportgen.stats import _checks as check
from reportgen.stats._numerics import ROOT_TWO_PI, Array, floats, legendre, rising_root

_ORDER = 24
_PANEL_WIDTH = 11.0  # in standard deviations of the narrowest kernel; good to about 1e-9
_TAIL = 7.5
_LARGEST_DRIFT = 200.0
_CELLS = 60_000  # of one temporary matrix, so that it stays in the processor's cache
_FEW_CELLS = 5_000  # below this, factorising the kernel costs more than it saves
Crossed = Literal["efficacy", "futility", "harm"]
_DEGREE = 19
# Far from the null only the early looks matter, and their chances change slowly with the drift.
_FAR = np.geomspace(12.0, _LARGEST_DRIFT, 10)
_EDGES = np.r_[-_FAR[::-1], -8.0, -4.0, 0.0, 4.0, 8.0, _FAR]
_MOST_TRIALS = 100_000
_MOST_SIMULATED_LOOKS = 500_000
_NEGLIGIBLE = 1e-15


class Survivors(NamedTuple):
    """The paths still running after a look, as quadrature nodes on the z scale. `step` is what `advance` was given."""

    fraction: float
    z: Array
    weight: Array
    step: tuple[float, ...] = ()

    @staticmethod
    @cache
    def at_start() -> "Survivors":
        return Survivors(0.0, np.zeros(1), np.ones(1))

    def _arrivals(self, fraction: float, drift: float) -> tuple[Array, Array, float]:
        """Each node's mass, and the mean and spread of the z that it leads to at `fraction`."""
        root, gap = math.sqrt(self.fraction), fraction - self.fraction
        distance = self.z - drift * root if drift else self.z
        mass, mean = self.weight * np.exp(-0.5 * distance * distance), self.z * (root / math.sqrt(fraction))
        return mass, mean + drift * gap / math.sqrt(fraction) if drift else mean, math.sqrt(gap / fraction)

    def beyond(self, fraction: float, bound: float, drift: float, side: int) -> float:
        """The chance of reaching the next look and being above (`side` 1) or below (-1) the bound there."""
        mass, mean, spread = self._arrivals(fraction, drift)
        return float(mass @ ndtr(side * (mean - bound) / spread))

    def bound_for(self, fraction: float, chance: float, drift: float, side: int) -> float:
        """The inverse of `beyond`, by Newton's method on the probit scale, where it is nearly linear."""
        if chance <= 1e-300:
            return side * math.inf
        if self.fraction == 0 and chance < 1 - 1e-12:
            return drift * math.sqrt(fraction) - side * float(ndtri(chance))
        mass, mean, spread = self._arrivals(fraction, drift)
        total = float(np.add.reduce(mass))
        if chance >= total * (1 - 1e-12):
            return -side * math.inf
        mass, mean = mass / total, mean * (side / spread)
        wanted = float(ndtri(chance / total))
        start = bound = (side * drift * math.sqrt(fraction) - float(ndtri(chance))) / spread
        if self.fraction > 0.8 * fraction:
            # Between close looks a boundary moves little, and the outermost node lies on the last one.
            bound = min(start, float(mean[-1 if side > 0 else 0]))
        for _ in range(12):
            distance = mean - bound
            probit = float(ndtri(mass @ ndtr(distance)))
            slope = float(mass @ np.exp(-0.5 * distance * distance))
            if not math.isfinite(probit) or slope == 0:
                break
            step = (probit - wanted) * math.exp(-0.5 * probit * probit) / slope
            bound += step
            if abs(step) < 1e-5:
                return side * bound * spread
        return side * spread * rising_root(lambda at: chance / total - float(mass @ ndtr(mean - at)), start, 1.0)

    def advance(self, fraction: float, lower: float, upper: float, next_fraction: float) -> "Survivors":
        """Carry the paths to `fraction`, and keep those between two finite limits."""
        spread = math.sqrt(1 - self.fraction / fraction)
        finest = min(spread, math.sqrt(1 - fraction / next_fraction))
        width = max(upper - lower, 0.0)
        count = max(1, math.ceil(width / (_PANEL_WIDTH * finest)))
        nodes, weights = _unit_panels(count)
        z, weight = lower + nodes * (width / count), weights * (width / count / ROOT_TWO_PI)
        if self.fraction > 0:
            weight *= self._smoothed(z * (math.sqrt(self.fraction / fraction) / spread), spread)
        return Survivors(fraction, z, weight, (fraction, lower, upper, next_fraction))

    def _smoothed(self, centres: Array, spread: float) -> Array:
        sources = self.z / spread
        cells = len(centres) * len(sources)
        if cells <= _FEW_CELLS:
            return _gaussian_kernel(centres, sources) @ self.weight / spread
        if cells <= _CELLS * _ORDER // 4:
            return _gaussian_sums(centres, sources, self.weight) / spread
        # Close looks need many nodes, but then each one draws on its neighbours only.
        parts = []
        for block in np.array_split(centres, math.ceil(len(centres) / 96)):
            near = slice(*np.searchsorted(sources, [block[0] - 12, block[-1] + 12]))
            parts.append(_gaussian_kernel(block, sources[near]) @ self.weight[near])
        return np.concatenate(parts) / spread


@lru_cache(32)
def _unit_panels(count: int) -> tuple[Array, Array]:
    nodes, weights = legendre(_ORDER)
    return (np.arange(count)[:, None] + nodes).ravel(), np.tile(weights, count)


def _gaussian_kernel(rows: Array, columns: Array) -> Array:
    kernel = rows[:, None] - columns
    kernel *= kernel
    kernel *= -0.5
    # Subnormal results would slow both exp and the product that follows.
    return np.exp(np.maximum(kernel, -600.0, out=kernel), out=kernel)


def _gaussian_sums(rows: Array, columns: Array, weights: Array) -> Array:
    """`_gaussian_kernel` times the weights, for nodes in equal panels, with a twelfth of the exponentials.

    Nodes at u and v from the middles of panels d apart have a kernel of exp(-(d + v)²/2) exp(uv) exp(ud - u²/2).
    """
    row_middles = (rows[::_ORDER] + rows[_ORDER - 1 :: _ORDER]) / 2
    column_middles = (columns[::_ORDER] + columns[_ORDER - 1 :: _ORDER]) / 2
    u, v = rows[:_ORDER] - row_middles[0], columns[:_ORDER] - column_middles[0]
    # Panels further apart than this add under 1e-78, and their factors would underflow.
    d = np.minimum(np.maximum(column_middles - row_middles[:, None], -30.0), 30.0)[:, :, None]
    sums = (np.exp(-0.5 * (d + v) ** 2) * weights.reshape(-1, _ORDER)) @ np.exp(v[:, None] * u)
    sums *= np.exp((d - 0.5 * u) * u)
    return sums.sum(axis=1).ravel()


def finite_limits(fraction: float, lower: float, upper: float, drifts: tuple[float, float]) -> tuple[float, float]:
    """The continuation region, with an open side closed where no path under these drifts goes."""
    root = math.sqrt(fraction)
    if math.isinf(lower):
        lower = upper if lower > 0 else min(drifts[0] * root, upper, 0.0) - _TAIL
    if math.isinf(upper):
        upper = lower if upper < 0 else max(drifts[1] * root, lower, 0.0) + _TAIL
    return (lower, upper) if math.isfinite(lower + upper) else (0.0, 0.0)


def next_active(fractions: list[float], active: list[bool], look: int) -> float:
    """The next look that has a boundary; one without does not interrupt the recursion."""
    return next((fractions[later] for later in range(look + 1, len(fractions)) if active[later]), fractions[-1])


class Paths:
    """The continuation densities for one set of boundaries, valid for drifts in a stated range.

    `known` are the steps that found the boundaries. They are used for as long as they are the steps needed.
    """

    def __init__(
        self, fractions: Array, lower: Array, upper: Array, drifts: tuple[float, float], known: Sequence[Survivors] = ()
    ) -> None:
        self.fractions = fractions
        times, lows, highs = fractions.tolist(), lower.tolist(), upper.tolist()
        active = [low > -math.inf or high < math.inf for low, high in zip(lows, highs, strict=True)]
        # With no lower boundary anywhere, a path far below zero can never matter.
        least = max(drifts[0], -_LARGEST_DRIFT) if max(lows) > -math.inf else 0.0
        reach = (least, min(drifts[1], _LARGEST_DRIFT))
        before, taken = [Survivors.at_start()], iter(known)
        for look, time in enumerate(times[:-1]):
            state = before[-1]
            if active[look]:
                step = time, *finite_limits(time, lows[look], highs[look], reach), next_active(times, active, look)
                if (same := next(taken, None)) and same.step == step:
                    state = same
                else:
                    state, taken = state.advance(*step), iter(())
            before.append(state)
        counts = [len(state.z) for state in before]
        self._look = np.arange(len(times)).repeat(counts)
        self._starts = list(accumulate(counts[:-1], initial=0))
        self._z = np.concatenate([state.z for state in before])
        self._weight = np.concatenate([state.weight for state in before])
        earlier = np.array([state.fraction for state in before])[self._look]
        self._root = np.sqrt(earlier)
        self._step = np.sqrt(fractions[self._look] - earlier)

    def above(self, bounds: Array) -> Callable[[float], float]:
        """The chance of ever being above the bounds, as a function of the drift that is quick to call again."""
        offset = (self._z * self._root - (bounds * np.sqrt(self.fractions))[self._look]) / self._step

        def chance(drift: float) -> float:
            drift = min(max(drift, -_LARGEST_DRIFT), _LARGEST_DRIFT)
            distance = self._z - drift * self._root
            return float((np.exp(-0.5 * distance * distance) * self._weight) @ ndtr(offset + drift * self._step))

        return chance

    def beyond(self, bounds: Array, drifts: ArrayLike, side: int) -> Array:
        """For each drift (rows) and look (columns): the chance of getting there and being beyond its bound."""
        drift = np.clip(floats(drifts), -_LARGEST_DRIFT, _LARGEST_DRIFT)
        offset = side * (self._z * self._root - (bounds * np.sqrt(self.fractions))[self._look]) / self._step
        chances = np.zeros((len(drift), len(bounds)))
        if offset.max() == -math.inf:
            return chances
        low, high = float(drift.min()), float(drift.max())
        # A chance is as smooth in the drift as a normal curve, so a long run of them interpolates to 1e-12.
        if low < high and len(drift) >= 4 * (degree := 24 + math.ceil(5 * (high - low))):
            nodes = chebpts1(degree + 1)
            known = self.beyond(bounds, low + (nodes + 1) * (high - low) / 2, side)
            series = np.linalg.solve(chebvander(nodes, degree), known)
            return np.clip(chebvander(2 * (drift - low) / (high - low) - 1, degree) @ series, 0.0, 1.0)
        rows = max(1, _CELLS // 4 // len(offset))
        for start in range(0, len(drift), rows):
            block = drift[start : start + rows, None]
            distance = self._z - block * self._root
            mass = np.exp(-0.5 * distance * distance) * self._weight
            mass *= ndtr(offset + block * (side * self._step))
            chances[start : start + rows] = np.add.reduceat(mass, self._starts, axis=1)
        return np.minimum(chances, 1.0)


@dataclass(frozen=True)
class Crossing:
    """The chance of stopping for each reason: a row for each effect, a column for each look."""

    fractions: Array
    efficacy: Array
    futility: Array
    harm: Array

    @property
    def power(self) -> Array:
        return np.minimum(self.efficacy.sum(axis=1), 1.0)

    @property
    def stopping(self) -> Array:
        """The distribution of the look at which the trial ends."""
        chances = self.efficacy + self.futility + self.harm
        chances[:, -1] = np.maximum(1 - chances[:, :-1].sum(axis=1), 0.0)
        return chances

    @property
    def stopping_early(self) -> Array:
        return self.stopping[:, :-1].sum(axis=1)

    @property
    def expected_fraction(self) -> Array:
        return self.stopping @ self.fractions


class _KeepsSteps:
    """Keeps the recursion that found some boundaries, so that their crossing chances need not repeat it.

    It is no part of their value, and a slot keeps it out of the fields, `vars`, copies and pickles.
    """

    __slots__ = ("_steps",)

    def found_by(self, steps: Sequence[Survivors]) -> Self:
        object.__setattr__(self, "_steps", steps)
        return self

    def __getstate__(self) -> dict[str, object]:
        return vars(self)


@dataclass(frozen=True)
class Boundaries(_KeepsSteps):
    """Stop at z >= `efficacy`, z <= `futility` or z <= `harm`. An infinite value means no such boundary."""

    fractions: Array
    efficacy: Array
    futility: Array
    harm: Array

    @property
    def lower_z(self) -> Array:
        return np.minimum(np.maximum(self.futility, self.harm), self.efficacy)

    def without_futility(self) -> Self:
        """As if no futility rule were obeyed, which is how a non-binding one counts towards alpha.

        Returns:
            The same boundaries for efficacy and harm.

        Example:
            >>> from reportgen.stats.sequential import Spending, StoppingRule, solve_design
            >>> design = solve_design(StoppingRule([0.5, 1], Spending(), futility=Spending()), alternative=0.3)
            >>> design.boundaries.without_futility().futility.tolist()
            [-inf, -inf]
        """
        return replace(self, futility=np.full_like(self.futility, -np.inf))

    def crossed(self, look: int, z: float) -> Crossed | None:
        """The boundary that `z` is on or beyond, at the look with this index.

        Args:
            look: The index of the look, from 0.
            z: The statistic there, which is positive for benefit.

        Returns:
            "efficacy", "futility", "harm" or None.

        Example:
            >>> from reportgen.stats.sequential import Spending, StoppingRule, solve_design
            >>> design = solve_design(StoppingRule([0.5, 1], Spending()), alternative=0.3)
            >>> design.boundaries.crossed(0, z=3.1)
            'efficacy'
        """
        look = check.whole("look", look, -len(self.fractions), len(self.fractions) - 1)
        check.number("z", z)
        if z >= self.efficacy[look]:
            return "efficacy"
        if z <= self.harm[look]:
            return "harm"
        return "futility" if z <= self.futility[look] else None

    def crossing(self, drifts: ArrayLike) -> Crossing:
        """Stopping chances for each drift, which is the mean of z at a fraction of 1."""
        drift = floats(drifts)
        paths = self.paths(float(drift.min()), float(drift.max()))
        harm = paths.beyond(self.harm, drift, -1)
        below = paths.beyond(self.lower_z, drift, -1) if (self.lower_z > self.harm).any() else harm
        return Crossing(self.fractions, paths.beyond(self.efficacy, drift, 1), np.maximum(below - harm, 0.0), harm)

    def paths(self, least_drift: float, greatest_drift: float) -> Paths:
        known = getattr(self, "_steps", ())
        return Paths(self.fractions, self.lower_z, self.efficacy, (least_drift, greatest_drift), known)

    def power_at(self, drift: float) -> float:
        return self.paths(drift, drift).above(self.efficacy)(drift)


class CrossingTable:
    """A Chebyshev series between each pair of edges."""

    def __init__(self, boundaries: Boundaries) -> None:
        nodes, self.fractions = chebpts1(_DEGREE + 1), boundaries.fractions
        known = boundaries.crossing((_EDGES[:-1, None] + np.diff(_EDGES)[:, None] * (nodes + 1) / 2).ravel())
        chances = np.hstack([known.efficacy, known.futility, known.harm])
        self._series = np.linalg.inv(chebvander(nodes, _DEGREE)) @ chances.reshape(len(_EDGES) - 1, len(nodes), -1)

    def crossing(self, drifts: Array) -> Crossing:
        place = np.interp(drifts, _EDGES, np.arange(len(_EDGES)))
        piece = np.minimum(place.astype(int), len(_EDGES) - 2)
        terms, chances = chebvander(2 * (place - piece) - 1, _DEGREE), np.empty((len(drifts), 3 * len(self.fractions)))
        for index, series in enumerate(self._series):
            chances[piece == index] = terms[piece == index] @ series
        return Crossing(self.fractions, *np.hsplit(np.clip(chances, 0.0, 1.0), 3))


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


def split_power(boundaries: Boundaries, events: int, null_share: float, share: float, exact_below: float = 0) -> Power:
    """Exact, for the score test of the share of events that fall in one arm. A higher share is better.

    At a look where an arm expects under `exact_below` events, the test is the exact binomial one.
    """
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
        if total * min(null_share, 1 - null_share) < exact_below:
            counts = least + np.arange(length)
            high, low = bdtr(total - counts, total, 1 - null_share), bdtr(counts, total, null_share)
            z = ndtri(np.clip(low, 1e-300, 0.5)) - ndtri(np.clip(high, 1e-300, 0.5))
        won = z >= boundaries.efficacy[look]
        power += float(running[won & (running > _NEGLIGIBLE)].sum())
        going_on = np.flatnonzero(~won & (z > boundaries.lower_z[look]) & (running > _NEGLIGIBLE))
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
        going_on = ~won & (z > boundaries.lower_z[look])
        wins, means, squares = wins + int(won.sum()), means[:, going_on], squares[:, going_on]
    power = wins / trials
    return Power(power, math.sqrt(max(power * (1 - power), 1 / trials) / trials))
