"""The policies that follow from a sponsor's prices (Cressie and Biele, 1992)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtri

from reportgen.analysis._look import Look
from reportgen.analysis.beliefs._community import Beliefs
from reportgen.stats import Array, Integers, Mask
from reportgen.stats.bayes import Normal
from reportgen.stats.decision import Policy, Prices, optimal_policy, solve_policy
from reportgen.trial.interpretation_spec import DecisionSpec

TRIALS = 200_000
# The summary page and the section both need it.
_solved_once = lru_cache(maxsize=1)(optimal_policy)


@dataclass(frozen=True)
class Strip:
    """One stage and size so far. The policy continues between `abandon` and `adopt`, which are estimates."""

    stage: int
    size: int
    estimates: Array
    groups: Integers
    adopts: Mask

    @property
    def abandon(self) -> float:
        return self._first((self.groups > 0) | self.adopts)

    @property
    def adopt(self) -> float:
        return self._first(self.adopts)

    def _first(self, holds: Mask) -> float:
        return -math.inf if holds[0] else float(self.estimates[holds.argmax()]) if holds.any() else math.inf


@dataclass(frozen=True)
class Courses:
    """The expected net gain of each course that is open at a look.

    The gains rest on `belief`, a normal curve fitted to the posterior; `p_failing` is from the posterior itself.
    """

    belief: Normal
    p_failing: float
    gains: dict[str, float]
    stages_left: int
    next_group: int | None


@dataclass(frozen=True, repr=False)
class SponsorPolicies:
    """Sizes here are for each arm, as in `stats.decision`: half of the size in all."""

    spec: DecisionSpec
    beliefs: Beliefs

    @property
    def prior(self) -> Normal:
        return Normal(*self.beliefs.named(self.spec.prior).prior.moments())

    @property
    def variance(self) -> float:
        assert self.beliefs.plan.unit_variance is not None
        return self.beliefs.plan.unit_variance / 2

    @property
    def prices(self) -> Prices:
        spec = self.spec
        return Prices(
            spec.gain_per_unit, spec.loss, spec.cost_per_patient * (spec.patients_per_event or 1), spec.cost_per_stage
        )

    @property
    def cap(self) -> int | None:
        return self.spec.max_size and self.spec.max_size // 2

    @property
    def stage_counts(self) -> range:
        """The stated number of stages, with those below it and two above."""
        return range(1, min(self.spec.stages + 2, self.cap or 99) + 1)

    @cached_property
    def policy(self) -> Policy:
        spec = self.spec
        return _solved_once(
            *(self.prior, self.variance, self.prices, spec.stages, spec.early_acceptance, self.cap, 1.0),
            most_stages=self.stage_counts[-1],
            rivals=(spec.compare_group_size,) if spec.compare_group_size else (),
        )

    @cached_property
    def by_stages(self) -> dict[int, Policy]:
        return {count: self.policy.with_stages(count) for count in self.stage_counts}

    @cached_property
    def fixed(self) -> Policy:
        """With no size to compare with, the best first group is repeated."""
        stages = self.spec.stages
        size = self.spec.compare_group_size or min(self.policy.first_group_size, (self.cap or 10**15) // stages)
        return solve_policy(
            self.prior, self.variance, self.prices, stages, group_size=size, early_acceptance=self.spec.early_acceptance
        )

    def centres(self, chances: Array) -> Array:
        """Where the prior would be centred, at the same spread, to give each chance of no benefit."""
        return -self.prior.sd * ndtri(chances)

    def what_if(self, prior: Normal | None = None, **prices: float) -> Policy:
        """On coarser grids, which are enough for a table of changes."""
        changed, spec = replace(self.prices, **prices), self.spec
        return optimal_policy(
            prior or self.prior, self.variance, changed, spec.stages, spec.early_acceptance, self.cap, 0.5
        )

    def adopting(self, belief: Normal) -> float:
        return float(self.prices.adopting(belief.mean, belief.sd)[0])

    def strips(self) -> list[Strip]:
        """For the sizes that the trial is likely to reach."""
        policy, prior, sizes, strips = self.policy, self.prior, self.policy.simulate(trials=50_000).sizes, []
        for stage in range(1, policy.stages + 1):
            reached = np.unique(sizes[stage - 1][sizes[stage - 1] > (sizes[stage - 2] if stage > 1 else 0)])
            if not len(reached):
                break
            wanted = np.geomspace(reached[0], reached[-1], 6 if policy.stages < 6 else 3)
            for size in np.unique(reached[np.abs(reached[:, None] - wanted).argmin(axis=0)]).tolist():
                share = size / (size + self.variance / prior.sd**2)
                sd = prior.sd * math.sqrt(1 - share)
                means = np.union1d(np.linspace(-7, 7, 14_001) * sd, prior.mean + np.linspace(-6, 6, 2_001) * prior.sd)
                estimates = prior.mean + (means - prior.mean) / share
                strips.append(Strip(stage, size, estimates, *policy.action(stage, size, estimates)))
        return strips

    def courses(self, look: Look, *, ended: bool) -> Courses | None:
        spec = self.spec
        held = [view.belief for view in self.beliefs.after(look) if view.opinion.name == spec.prior]
        if not held:
            return None
        now, left = Normal(*held[0].moments()), 0 if ended else max(spec.stages - look.index - 1, 0)
        failing = held[0].below(0.0)
        room = None if spec.max_size is None else max(int(spec.max_size - (look.size or 0)) // 2, 0)
        left, gains = left if room is None else min(left, room), {"abandon": 0.0}
        if spec.early_acceptance or not left:
            gains["adopt"] = self.adopting(now)
        if not left:
            return Courses(now, failing, gains, 0, None)
        policy = solve_policy(now, self.variance, self.prices, left, early_acceptance=spec.early_acceptance, cap=room)
        return Courses(now, failing, gains | {"continue": policy.expected_net_gain}, left, policy.first_group_size)


def as_test(policy: Policy, alternative: float) -> dict[str, float]:
    """How often a policy adopts, and its size in all, by simulation."""
    null, good = (policy.simulate(effect, TRIALS) for effect in (0.0, alternative))
    return {
        "alpha": null.adopted.mean(),
        "power": good.adopted.mean(),
        "expected_size_null": 2 * null.sizes[-1].mean(),
        "expected_size_alternative": 2 * good.sizes[-1].mean(),
    }
