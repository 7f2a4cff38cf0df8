"""A design as each prior sees it: assurance, size, and results on a boundary (Emerson, Kittelson and Gillen, 2007)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reportgen.analysis.beliefs._community import Beliefs, Opinion, View, for_normal_likelihood
from reportgen.analysis.beliefs._once import once
from reportgen.stats import Array, panels
from reportgen.stats.bayes import Beta, Distribution, RateEffect
from reportgen.stats.predictive import CountPlan, CountRule, SplitRate, of_successes, predictive_chance
from reportgen.stats.sequential import Crossing, Design, estimate_needed
from reportgen.trial import Plan

_REPEATED_TEST = CountRule("repeated_test", probability=0.005)


def _averaged(design: Design, prior: Distribution, *breaks: float) -> tuple[Array, Array, Crossing]:
    """Effects and weights that integrate over a prior, with what the design does at each effect."""
    # The chances change within a few standard errors of the null, counted at the last look and at the first.
    earliest = math.sqrt(design.boundaries.fractions[0])
    drifts = np.r_[np.arange(-8.0, 11.0), np.arange(-10.0, 11.0, 2) / earliest]
    effects, weights = prior.nodes(np.r_[design.effects_at(drifts), breaks])
    return effects, weights, design.crossing_often(effects)


def _success_rate(plan: CountPlan, view: View) -> Beta | SplitRate:
    if isinstance(view.belief, RateEffect):
        return of_successes(view.belief)
    return SplitRate.of(view.belief, plan.null, plan.size, view.beliefs.equivalence.upper)


def _assurance_by_z(design: Design, view: View) -> dict[str, float | None]:
    upper = view.beliefs.equivalence.upper
    effects, weights, crossing = _averaged(design, view.belief, upper)
    superior = weights * (effects > upper)
    return {
        "assurance": float(weights @ crossing.power),
        "assurance_if_superior": float(superior @ crossing.power / superior.sum()) if superior.sum() > 1e-9 else None,
        "p_harm_shown": float(weights @ crossing.harm.sum(axis=1)) if view.beliefs.plan.sides == 2 else None,
    } | _clearing_the_range(design, view)


def _clearing_the_range(design: Design, view: View) -> dict[str, float | None]:
    """That the reference interval at the full size lies wholly beyond it (Spiegelhalter and others, equation 8)."""
    if not view.beliefs.has_range:
        return {}
    se = design.information**-0.5
    needed = view.beliefs.equivalence.upper + view.beliefs.reach * se
    return {"p_clears_range": for_normal_likelihood(view.belief).estimate_above(needed, se)}


def _assurance_by_counts(plan: CountPlan, view: View) -> dict[str, float | None]:
    prior, least = _success_rate(plan, view), plan.success_rate(view.beliefs.equivalence.upper)
    overall, superior = float(plan.planned.crossing(prior).power[0]), prior.above(least)
    if isinstance(prior, SplitRate):
        rates, weights = prior.rates, prior.weights * (prior.rates > least)
    else:
        between = [prior.quantile(1 - superior * share) for share in np.linspace(0.975, 0.025, 39)]
        rates, weights = panels(np.array([least, *between, 1.0]))
        weights = weights * prior.density(rates)
    given = float(weights @ plan.planned.crossing(rates).power / weights.sum()) if superior > 1e-9 else None
    return {"assurance": overall, "assurance_if_superior": given}


@once
def assurances(beliefs: Beliefs) -> dict[View, dict[str, float | None]]:
    """Power averaged over each prior, also given that the treatment is truly superior."""
    return _assurances(beliefs.plan, beliefs)


@once
def candidate_assurances(beliefs: Beliefs) -> dict[str, dict[View, float | None]]:
    """Each candidate's power, averaged over the trial's own priors."""
    return {
        name: {view: chances["assurance"] for view, chances in _assurances(plan, beliefs).items()}
        for name, plan in beliefs.plan.candidates().items()
    }


def _assurances(plan: Plan, beliefs: Beliefs) -> dict[View, dict[str, float | None]]:
    if counts := plan.counts:
        return {view: _assurance_by_counts(counts, view) for view in beliefs.before}
    design = plan.effect_design
    return {view: _assurance_by_z(design, view) for view in beliefs.before} if design else {}


def usual_effects(design: Design) -> tuple[float, float]:
    """The effects between those with power 0.001 and 0.999."""
    return design.effect_with_power(0.001), design.effect_with_power(0.999)


def _ending_by_z(design: Design, view: View, usual: tuple[float, float]) -> list[Array]:
    """The chance of ending at each look: under the whole prior, and under its part within the usual effects."""
    effects, weights, crossing = _averaged(design, view.belief, *usual)

    def under(mass: Array) -> Array:
        if mass.sum() <= 1e-12:
            return np.full(crossing.stopping.shape[1], np.nan)
        return np.asarray(mass @ crossing.stopping / mass.sum())

    is_usual = (effects > usual[0]) & (effects < usual[1])
    return [under(weights), under(weights * is_usual)]


def _ending_by_counts(plan: CountPlan, view: View) -> Array:
    return np.asarray(plan.planned.crossing(_success_rate(plan, view)).stopping[0])


@dataclass(frozen=True)
class Ending:
    """The chance that the trial ends at each look, and its expected size."""

    chances: Array
    expected: float


class Endings(NamedTuple):
    """Under the whole prior and, for a design on the z scale, under its part within the usual effects."""

    whole: Ending
    truncated: Ending | None = None


@once
def endings(beliefs: Beliefs) -> dict[View, Endings]:
    plan, design, found = beliefs.plan, beliefs.plan.effect_design, {}
    if plan.counts:
        for view in beliefs.before:
            chances = _ending_by_counts(plan.counts, view)
            found[view] = Endings(Ending(chances, float(chances @ plan.counts.sizes)))
    elif design and plan.exact_size is not None and beliefs.before:
        usual, sizes = usual_effects(design), design.boundaries.fractions * plan.exact_size
        for view in beliefs.before:
            whole, truncated = (Ending(each, float(each @ sizes)) for each in _ending_by_z(design, view, usual))
            found[view] = Endings(whole, truncated)
    return found


def expected_sizes(design: Design, size: float, means: Array, sds: Array) -> Array:
    """Under each of a grid of normal priors, truncated to the usual effects."""
    effects, weights = panels(np.linspace(*usual_effects(design), 41))
    exponent = -0.5 * ((effects - means[..., None]) / sds[..., None]) ** 2
    mass = weights * np.exp(exponent - exponent.max(axis=2, keepdims=True))
    return np.asarray(mass @ (design.crossing(effects).expected_fraction * size) / mass.sum(axis=2))


class EdgeChances(NamedTuple):
    """That stopping is right; and, before the last look, of final success had the trial gone on."""

    right: float
    success: float | None


@dataclass(frozen=True)
class Edge:
    """A result just on a boundary. Stopping there rejects the effect `rejected`."""

    index: int
    is_final: bool
    kind: str
    z: float
    se: float
    rejected: float

    @property
    def estimate(self) -> float:
        return self.z * self.se

    def chances(self, design: Design, prior: Distribution) -> EdgeChances:
        posterior = for_normal_likelihood(prior).update(self.estimate, self.se)
        right = posterior.above(0.0) if self.kind == "efficacy" else posterior.below(self.rejected)
        if (fraction := float(design.boundaries.fractions[self.index])) == 1:
            return EdgeChances(right, None)
        needed = estimate_needed(self.z, fraction, design.information, float(design.boundaries.efficacy[-1]))
        return EdgeChances(right, posterior.estimate_above(*needed))


def edges_of(design: Design, kind: str) -> list[Edge]:
    fractions, values = design.boundaries.fractions.tolist(), getattr(design.boundaries, kind).tolist()
    rejects_alternative = kind == "futility" and any(map(math.isfinite, values))
    rejected = design.effect_with_power(1 - design.rule.beta) if rejects_alternative else 0.0
    return [
        Edge(index, index == len(values) - 1, kind, z, 1 / math.sqrt(fraction * design.information), rejected)
        for index, (fraction, z) in enumerate(zip(fractions, values, strict=True))
        if math.isfinite(z)
    ]


@once
def at_z_boundaries(beliefs: Beliefs) -> dict[Opinion, dict[Edge, EdgeChances]]:
    """What each prior would conclude from a result just on each boundary (table I)."""
    if (design := beliefs.plan.effect_design) is None:
        return {}
    edges = edges_of(design, "efficacy") + edges_of(design, "futility")
    return {opinion: {edge: edge.chances(design, opinion.prior) for edge in edges} for opinion in beliefs.opinions}


@dataclass(frozen=True, repr=False)
class AtCount:
    """Each prior's chance of benefit, and of passing the final test. It `is_settled` if nothing can turn it."""

    is_settled: bool
    benefit: dict[View, float]
    passing: dict[View, float]


@dataclass(frozen=True, repr=False)
class CountEdge:
    """At the look with this `index` and `size`, the `successes` that just stop; and the count that just goes on."""

    rule: str
    index: int
    successes: int
    size: int
    stops: AtCount
    goes_on: AtCount


@once
def at_count_boundaries(beliefs: Beliefs) -> list[CountEdge]:
    if (plan := beliefs.plan.counts) is None:
        return []

    def at(count: int, size: int) -> AtCount:
        found = {view: _chances_at_count(plan, view, min(max(count, 0), size), size) for view in beliefs.before}
        return AtCount(
            is_settled=not 0 < plan.planned.efficacy[-1] - count <= plan.size - size,
            benefit={view: benefit for view, (benefit, _) in found.items()},
            passing={view: passing for view, (_, passing) in found.items()},
        )

    edges = []
    for rule, counts in _stopping_counts(plan).items():
        for index, (count, size) in enumerate(zip(counts, plan.sizes, strict=False)):
            if 0 <= count <= size:
                onward = count - 1 if rule == "efficacy" else count + 1
                edges.append(CountEdge(rule, index, count, size, at(count, size), at(onward, size)))
    return edges


def _stopping_counts(plan: CountPlan) -> dict[str, list[int]]:
    """The successes that just stop at each look: by the design's rules and, for comparison, by a repeated test."""
    rules = {"efficacy": list(plan.planned.efficacy), "futility": list(plan.planned.futility[:-1])}
    if plan.alternative is not None and not (plan.futility and plan.futility.kind == "repeated_test"):
        rules["repeated_test"] = [
            plan.interim_count(_REPEATED_TEST, look, size, 0.0, efficacy=False)
            for look, size in enumerate(plan.sizes[:-1], 1)
        ]
    return rules


def _chances_at_count(plan: CountPlan, view: View, count: int, size: int) -> tuple[float, float]:
    """Of benefit, and of passing the final test, after `count` successes in `size` patients."""
    posterior = _success_rate(plan, view).update(count, size)
    return posterior.above(plan.null), predictive_chance(posterior, plan.planned.efficacy[-1] - count, plan.size - size)
