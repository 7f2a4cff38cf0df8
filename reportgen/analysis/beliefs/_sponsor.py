"""The policies that follow from a sponsor's prices (Cressie and Biele, 1992)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import ndtri

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._look import Look
from reportgen.analysis.beliefs._community import Beliefs
from reportgen.analysis.beliefs._once import once
from reportgen.stats import Array, Integers, Mask
from reportgen.stats.bayes import Normal
from reportgen.stats.decision import Policy, Prices, optimal_policy, solve_policy
from reportgen.trial.interpretation_spec import DecisionSpec

TRIALS = 200_000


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
        if holds[0]:
            return -math.inf
        return float(self.estimates[holds.argmax()]) if holds.any() else math.inf


@dataclass(frozen=True)
class Courses:
    """The expected net gain of each course that is open at a look.

    The gains rest on `belief`, a normal curve fitted to the posterior; `p_failing` is from the posterior itself.
    """

    belief: Normal
    p_failing: float
    adopting: float  # its worth now, even if that course is not yet open
    gains: dict[str, float]
    stages_left: int
    next_group: int | None

    @property
    def best(self) -> str:
        return max(self.gains, key=self.gains.__getitem__)

    @property
    def stopping(self) -> float:
        return max(gain for course, gain in self.gains.items() if course != "continue")


@dataclass(frozen=True, repr=False)
class Change:
    """The policy when one thing is changed. `amount` is a factor or, for the prior's mean, the new mean."""

    what: Literal["gain", "loss", "prior_mean", "prior_sd"]
    amount: float
    policy: Policy


@dataclass(frozen=True)
class Operating:
    """The best policy, that with fixed groups, and any design, each as a test. `error` bounds the standard errors."""

    alternative: float
    error: float
    best: dict[str, float]
    fixed: dict[str, float]
    design: dict[str, float] | None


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
        return self.spec.max_size // 2 if self.spec.max_size else None

    @property
    def stage_counts(self) -> range:
        """The stated number of stages, with those below it and two above."""
        return range(1, min(self.spec.stages + 2, self.cap or 99) + 1)

    @cached_property
    def policy(self) -> Policy:
        spec = self.spec
        return optimal_policy(
            self.prior,
            self.variance,
            self.prices,
            spec.stages,
            spec.early_acceptance,
            self.cap,
            1.0,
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

    @property
    def adopting_now(self) -> float:
        return self.adopting(self.prior)

    @property
    def first_course(self) -> Literal["adopt", "start", "abandon"]:
        gain = self.policy.expected_net_gain
        if self.spec.early_acceptance and self.adopting_now > max(gain, 0):
            return "adopt"
        return "start" if gain > 0 else "abandon"

    @property
    def perfect_information(self) -> float:
        """The expected gain from being told the true effect for nothing."""
        return float(self.prices.perfect_information(self.prior.mean, self.prior.sd)[0])

    @property
    def value_of_perfect_information(self) -> float:
        """What that adds to choosing now."""
        return self.perfect_information - max(self.adopting_now, 0.0)

    @cached_property
    def changes(self) -> list[Change]:
        prior, prices, factors = self.prior, self.prices, (0.5, 2.0)
        means = prior.mean - prior.sd / 2, prior.mean + prior.sd / 2
        return [
            *(Change("gain", by, self.what_if(gain_per_unit=by * prices.gain_per_unit)) for by in factors),
            *(Change("loss", by, self.what_if(loss=by * prices.loss)) for by in factors),
            *(Change("prior_mean", mean, self.what_if(Normal(mean, prior.sd))) for mean in means),
            *(Change("prior_sd", by, self.what_if(Normal(prior.mean, by * prior.sd))) for by in factors),
        ]

    @cached_property
    def operating(self) -> Operating:
        plan, design = self.beliefs.plan, None
        hope = plan.alternative or max(self.prior.mean, self.prior.sd / 2)
        if plan.effect_design and plan.exact_size:
            crossing = plan.crossing([0.0, hope])
            design = _characteristics(*crossing.power, *(crossing.expected_fraction * plan.exact_size))
        return Operating(hope, 0.5 / math.sqrt(TRIALS), _as_test(self.policy, hope), _as_test(self.fixed, hope), design)

    @once
    def strips(self) -> list[Strip]:
        """For the sizes that the trial is likely to reach."""
        policy, strips = self.policy, []
        before = 0
        for stage, sizes in enumerate(policy.simulate(trials=50_000).sizes, 1):
            reached = np.unique(sizes[sizes > before])
            if not len(reached):
                break
            wanted = np.geomspace(reached[0], reached[-1], 6 if policy.stages < 6 else 3)
            nearest = reached[np.abs(reached[:, None] - wanted).argmin(axis=0)]
            strips += [self._strip(stage, size) for size in np.unique(nearest).tolist()]
            before = sizes
        return strips

    def _strip(self, stage: int, size: int) -> Strip:
        prior = self.prior
        weight_of_data = size / (size + self.variance / prior.sd**2)
        sd = prior.sd * math.sqrt(1 - weight_of_data)
        means = np.union1d(np.linspace(-7, 7, 14_001) * sd, prior.mean + np.linspace(-6, 6, 2_001) * prior.sd)
        estimates = prior.mean + (means - prior.mean) / weight_of_data
        return Strip(stage, size, estimates, *self.policy.action(stage, size, estimates))

    def courses(self, look: Look, *, ended: bool) -> Courses | None:
        spec = self.spec
        views = self.beliefs.for_decision(look).after(look)
        held = next((view.belief for view in views if view.opinion.name == spec.prior), None)
        if held is None:
            return None
        now, room = Normal(*held.moments()), None
        left = 0 if ended else max(spec.stages - look.index - 1, 0)
        if spec.max_size is not None:
            room = max(int(spec.max_size - (look.size or 0)) // 2, 0)
            left = min(left, room)
        adopting, gains, next_group = self.adopting(now), {"abandon": 0.0}, None
        if spec.early_acceptance or not left:
            gains["adopt"] = adopting
        if left:
            policy = solve_policy(
                now, self.variance, self.prices, left, early_acceptance=spec.early_acceptance, cap=room
            )
            gains["continue"], next_group = policy.expected_net_gain, policy.first_group_size
        return Courses(now, held.below(0.0), adopting, gains, left, next_group)


@once
def sponsor_policies(beliefs: Beliefs) -> SponsorPolicies | None:
    return SponsorPolicies(beliefs.spec.decision, beliefs) if beliefs.spec.decision else None


@once
def sponsor_courses(beliefs: Beliefs, comparison: Comparison) -> Courses | None:
    policies = sponsor_policies(beliefs)
    return policies.courses(comparison.now, ended=comparison.kind.has_ended) if policies else None


def _as_test(policy: Policy, alternative: float) -> dict[str, float]:
    """How often a policy adopts, and its size in all, by simulation."""
    null, good = (policy.simulate(effect, TRIALS) for effect in (0.0, alternative))
    return _characteristics(
        null.adopted.mean(), good.adopted.mean(), 2 * null.sizes[-1].mean(), 2 * good.sizes[-1].mean()
    )


def _characteristics(alpha: float, power: float, size_at_null: float, size_at_alternative: float) -> dict[str, float]:
    return {
        "alpha": alpha,
        "power": power,
        "expected_size_null": size_at_null,
        "expected_size_alternative": size_at_alternative,
    }
