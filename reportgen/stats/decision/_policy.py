"""The policy with the greatest expected net gain, and what following it leads to."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, Integers, Mask, floats, rising_root
from reportgen.stats.bayes import Normal
from reportgen.stats.decision._induction import Induction, Start
from reportgen.stats.decision._prices import Prices
from reportgen.stats.decision._sizes import candidate_totals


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

    def _with_stages(self, stages: int) -> "Policy":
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
