"""A sponsor's prices, and the policy with the greatest expected net gain, by backward induction.

See Cressie and Biele (1992): equations 2.7 and 3.8 for the prices, and 3.12 to 3.19 and 6.3 for the induction.

The state is the posterior mean and a *total*: the patients in each arm so far, plus the smallest group for each
stage left. The smallest group therefore keeps the total, and one list of totals serves any number of stages.

A value is held as its difference from `_baseline`, whose expectation is the same before and after any group. The
difference vanishes in both tails, so that a step back is a Gaussian smoothing by FFT. Each state has a grid of
means on the scale of its own posterior; the scales double, so that one grid folds onto the next.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import scipy  # which loads its fft at first use
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from reportgen.stats import _checks as check
from reportgen.stats._numerics import ROOT_TWO_PI, Array, Integers, Mask, floats, normal_density, rising_root
from reportgen.stats.bayes._distribution import Normal

_Z = np.linspace(-9, 9, 145)
_ALTERNATIVES = np.ceil(np.geomspace(1, 1e15, 64))
# Halves a grid's resolution and keeps its first three moments.
_HALVING = {0: 16 / 32, 1: 9 / 32, -1: 9 / 32, 3: -1 / 32, -3: -1 / 32}


@dataclass(frozen=True)
class Prices:
    """Adopting gains `gain_per_unit` times a positive effect, and otherwise loses `loss`. Abandoning gains nothing.

    Args:
        gain_per_unit: The gain from adopting, for each unit of a positive effect.
        loss: The loss from adopting a treatment that is no better.
        cost_per_patient: The cost of a patient in either arm.
        cost_per_stage: The fixed cost of each stage, 0 or more. The others are above 0.

    Example:
        >>> Prices(gain_per_unit=5000, loss=2000, cost_per_patient=1, cost_per_stage=30).cost(10).tolist()
        [50.0]
    """

    gain_per_unit: float
    loss: float
    cost_per_patient: float
    cost_per_stage: float = 0.0

    def __post_init__(self) -> None:
        check.positive("gain_per_unit", self.gain_per_unit)
        check.positive("loss", self.loss)
        check.positive("cost_per_patient", self.cost_per_patient)
        check.not_negative("cost_per_stage", self.cost_per_stage)

    def cost(self, group_size: ArrayLike) -> Array:
        """Of one stage with this many patients in each of two arms."""
        return 2 * self.cost_per_patient * floats(group_size) + self.cost_per_stage

    def perfect_information(self, mean: ArrayLike, sd: ArrayLike) -> Array:
        """The expected gain of someone who will be told the true effect, for nothing, before choosing."""
        z = floats(mean) / floats(sd)
        return self.gain_per_unit * floats(sd) * (normal_density(z) + z * ndtr(z))

    def adopting(self, mean: ArrayLike, sd: ArrayLike) -> Array:
        """The expected gain of adopting now. Equation 3.8 is printed with the sign of its last term reversed."""
        return self.perfect_information(mean, sd) - self.loss * ndtr(-floats(mean) / floats(sd))

    def regret(self, mean: ArrayLike, sd: ArrayLike) -> Array:
        """What choosing now gives up against perfect information."""
        return np.minimum(self.perfect_information(mean, sd), self.loss * ndtr(-floats(mean) / floats(sd)))


def posterior_sd(prior_sd: float, variance: float, size: Array | Integers | int) -> Array:
    return (prior_sd**-2 + np.atleast_1d(size) / variance) ** -0.5


def largest_group(prices: Prices, sd: float, variance: float, stages_after: int) -> int:
    """No larger group can be best, whatever the mean: its extra cost is more than a smaller one leaves to learn."""
    after = posterior_sd(sd, variance, _ALTERNATIVES)
    regret = prices.regret(after[:, None] * _Z, after[:, None])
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

    def baseline(self, means: Array, sd: Array | float, left: int) -> Array:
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
            before = self.baseline(means, sds[:, None], left - 1)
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
        return Stage(sizes, sds, scales, value - self.baseline(means, sds[:, None], left), continuing, choices)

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
        return excess + self.induction.baseline(means, self.induction.prior.sd, self.stages - 1)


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


@dataclass(frozen=True)
class Outcomes:
    """Simulated trials, a column each. `sizes` has a row for each stage: the patients in each arm by its end."""

    adopted: Mask
    sizes: Integers
    net_gains: Array


@dataclass(frozen=True, repr=False)
class Policy:
    """Made by `solve_policy`. Sizes are patients in each arm."""

    prior: Normal
    stages: int
    _induction: Induction

    @cached_property
    def _start(self) -> Start:
        return self._induction.start(self.stages)

    @property
    def first_groups(self) -> Integers:
        """The sizes that were tried for the first group."""
        return self._start.groups

    def gains(self, prior_means: ArrayLike) -> Array:
        """The expected net gain of starting: a row for each of `first_groups`, and a column for each prior mean."""
        return self._start.gains(floats(prior_means))

    @cached_property
    def _starting_gains(self) -> Array:
        return self.gains(self.prior.mean)

    @property
    def expected_net_gain(self) -> float:
        """Of starting with the best first group. It is negative if it is best not to start."""
        return float(self._starting_gains.max())

    @property
    def _first(self) -> int:
        # Of sizes that tie to within the error of the grids, the smallest.
        tie = self._induction.prices.cost_per_patient / 1000
        return int((self._starting_gains >= self.expected_net_gain - tie).argmax())

    @property
    def first_group_size(self) -> int:
        return int(self.first_groups[self._first])

    @cached_property
    def break_even(self) -> float:
        """The prior chance of an effect below zero above which starting loses, as the prior's mean is moved."""
        sd = self.prior.sd
        return float(ndtr(-rising_root(lambda z: float(self.gains(z * sd).max()), 0.0, 1.0, 1e-9, doublings=200)))

    def with_stages(self, stages: int) -> "Policy":
        return replace(self, stages=stages)

    def _sizes_after(self, stage: int) -> Integers:
        return self._induction.stage(self.stages - stage).sizes

    def _act(self, stage: int, rows: Integers, means: Array) -> tuple[Integers, Mask]:
        """After this stage: the row to go to, or -1 to stop; and whether stopping is to adopt."""
        induction, left = self._induction, self.stages - stage
        table = induction.stage(left)
        may_adopt = induction.early_acceptance or not left
        adopting = induction.prices.adopting(means, table.sds[rows]) if may_adopt else np.zeros_like(means)
        if not left:
            return np.full(len(means), -1), adopting > 0
        last = table.continuing.shape[1] - 1
        at = np.clip(induction.position(means, table.scales[rows]), 0, last)
        column = np.minimum(at.astype(np.int64), last - 1)
        low, high = table.continuing[rows, column], table.continuing[rows, column + 1]
        goes_on = low + (at - column) * (high - low) > np.maximum(adopting, 0)
        return np.where(goes_on, table.choices[rows, np.rint(at).astype(np.int64)], -1), ~goes_on & (adopting > 0)

    def action(self, stage: int, size: int, estimates: ArrayLike) -> tuple[Integers, Mask]:
        """After `stage` stages and `size` patients an arm: the next group, or 0 to stop, and whether to adopt.

        A size that the policy cannot have reached is taken as the nearest that it can.

        Args:
            stage: The stages done, from 1.
            size: The patients in each arm so far.
            estimates: One or more estimates of the effect from those patients.

        Returns:
            For each estimate, the size of the next group, and whether to stop and adopt.

        Example:
            >>> policy = solve_policy(Normal(0, 1), variance=2, prices=Prices(5000, 2000, 1), stages=2)
            >>> groups, adopt = policy.action(stage=2, size=40, estimates=[-1, 1])
            >>> groups.tolist(), adopt.tolist()
            ([0, 0], [False, True])
        """
        stage = check.whole("stage", stage, 1, self.stages)
        check.not_negative("size", size)
        estimates = check.finite_numbers("estimates", estimates)
        sizes = self._sizes_after(stage)
        row = int(np.where(sizes > 0, np.abs(sizes - size), np.inf).argmin())
        share = size / (size + self._induction.variance / self.prior.sd**2)
        means = self.prior.mean + share * (estimates - self.prior.mean)
        rows, adopt = self._act(stage, np.full(len(means), row), means)
        groups = self._induction.totals[rows] - self._induction.totals[row] + self._induction.smallest
        return np.where(rows < 0, 0, groups), adopt

    def simulate(self, effect: float | None = None, trials: int = 200_000, seed: int = 1) -> Outcomes:
        """Start, and follow the policy: at this true effect or, by default, at effects drawn from the prior.

        Args:
            effect: The true effect, or None to draw one for each trial.
            trials: How many to simulate.
            seed: Of the random numbers.

        Returns:
            Whether each trial adopted the treatment, its sizes and its net gain.

        Example:
            >>> policy = solve_policy(Normal(0, 1), variance=2, prices=Prices(5000, 2000, 1), stages=2)
            >>> float(policy.simulate(effect=3, trials=100).adopted.mean())
            1.0
        """
        if effect is not None:
            check.finite("effect", effect)
        trials, seed = check.whole("trials", trials, 1), check.whole("seed", seed)
        induction, prices, random = self._induction, self._induction.prices, np.random.default_rng(seed)
        truth = random.normal(self.prior.mean, self.prior.sd, trials) if effect is None else np.full(trials, effect)
        sizes, adopted = np.zeros((self.stages + 1, trials), np.int64), np.zeros(trials, bool)
        sums, costs, live = np.zeros(trials), np.zeros(trials), np.arange(trials)
        rows = np.full(trials, self._start.row + self._first)
        weight = induction.variance / self.prior.sd**2
        for stage in range(1, self.stages + 1):
            sizes[stage] = sizes[stage - 1]
            sizes[stage, live] = self._sizes_after(stage)[rows]
            group = sizes[stage, live] - sizes[stage - 1, live]
            # Evenly spread first results take most of the noise out of the averages.
            noise = random.standard_normal(len(live)) if stage > 1 else ndtri((live + 0.5) / trials)
            sums[live] += group * truth[live] + np.sqrt(group * induction.variance) * noise
            costs[live] += prices.cost(group)
            means = (weight * self.prior.mean + sums[live]) / (weight + sizes[stage, live])
            rows, adopted[live] = self._act(stage, rows, means)
            live, rows = live[rows >= 0], rows[rows >= 0]
        gains = np.where(truth > 0, prices.gain_per_unit * truth, -prices.loss)
        return Outcomes(adopted, sizes[1:], np.where(adopted, gains, 0.0) - costs)


def solve_policy(
    prior: Normal,
    variance: float,
    prices: Prices,
    stages: int,
    *,
    group_size: int | None = None,
    early_acceptance: bool = False,
    cap: int | None = None,
    fineness: float = 1.0,
) -> Policy:
    """The policy with the greatest expected net gain.

    Args:
        prior: The sponsor's belief about the effect.
        variance: A group of n patients an arm gives an estimate with this variance over n.
        prices: What the outcomes and the patients are worth.
        stages: The most groups that may be taken.
        group_size: The size of every group (Berry and Ho). By default each is chosen, from 1 up.
        early_acceptance: Whether the treatment may be adopted before the last stage.
        cap: The most patients in each arm.
        fineness: Multiplies the number of points in both grids; at least 0.25.

    Returns:
        The policy, with its `expected_net_gain`, `first_group_size` and `break_even`.

    Example:
        >>> policy = solve_policy(Normal(0, 1), variance=2, prices=Prices(5000, 2000, 1), stages=2)
        >>> policy.first_group_size, round(policy.expected_net_gain)
        (17, 1867)
    """
    check.instance("prior", prior, Normal)
    check.positive("variance", variance)
    check.instance("prices", prices, Prices)
    stages = check.whole("stages", stages, 1)
    if group_size is not None:
        group_size = check.whole("group_size", group_size, 1)
    if cap is not None:
        cap = check.whole("cap", cap)
        if cap < stages * (group_size or 1):
            raise ValueError(f"a cap of {cap} leaves no room for every stage")
    check.finite("fineness", fineness)
    if fineness < 0.25:
        raise ValueError(f"fineness must be at least 0.25, but is {fineness}")
    if group_size is None:
        return optimal_policy(prior, variance, prices, stages, early_acceptance, cap, fineness)
    totals = np.array([stages * group_size])
    return Policy(
        prior, stages, Induction(prices, prior, variance, totals, group_size, stages, early_acceptance, fineness)
    )


def optimal_policy(
    prior: Normal,
    variance: float,
    prices: Prices,
    stages: int,
    early_acceptance: bool,
    cap: int | None,
    fineness: float,
    *,
    most_stages: int = 0,
    rivals: tuple[int, ...] = (),
) -> Policy:
    """`most_stages` leaves room for `_with_stages`. Fixed groups of the `rivals`' sizes are among those tried."""
    most = max(stages, most_stages)
    also = [size * done + stages - done for size in rivals for done in range(stages + 1)]
    if fineness > 0.5:
        # The steps between large totals are filled in around the first group of a rough solution.
        first = optimal_policy(prior, variance, prices, stages, early_acceptance, cap, 0.25).first_group_size
        also += (np.rint(first * np.linspace(0.9, 1.1, 21)) + stages - 1).tolist()
    totals = candidate_totals(prices, prior.sd, variance, most, cap, fineness)
    totals = np.union1d(totals, np.clip(also, 1, cap).astype(np.int64))
    return Policy(prior, stages, Induction(prices, prior, variance, totals, 1, most, early_acceptance, fineness))
