"""Each prior against its source and the data, and how far a conclusion holds over classes of priors."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from reportgen.analysis._look import Look
from reportgen.analysis.beliefs._community import Beliefs, Opinion, View
from reportgen.stats import bayes
from reportgen.stats._numerics import Array
from reportgen.stats.bayes import Belief, Likelihood, Mixture, Partition, RateEffect
from reportgen.stats.bayes._robustness import tipping_weight
from reportgen.stats.predictive import chance_of_success
from reportgen.trial._stated_effects import Elicitation

Pair = tuple[float, float]


def fitted_below(found: Elicitation, values: Array) -> Array:
    """The fit's distribution function on the elicited scale."""
    rising = found.stated.internal(found.edges[-1]) > found.stated.internal(found.edges[0])
    return np.array(
        [(found.fit.below if rising else found.fit.above)(found.stated.internal(value)) for value in values.tolist()]
    )


def fit_gap(found: Elicitation) -> float:
    """The most by which the fit's cumulative chances differ from those of the experts' pool."""
    return float(np.abs(fitted_below(found, found.edges) - np.r_[0, found.pooled.cumsum()]).max())


def _count_conflict(prior: RateEffect, counts: list[tuple[int, int]]) -> float:
    """On the treatment's count or, with two arms, on the difference in proportions."""
    (events, n), (other, m) = counts[0], counts[1] if prior.control else (0, 1)
    control = prior.control.predict(m) if prior.control else np.ones(1)

    def tail(side: int) -> float:
        return chance_of_success(
            control,
            prior.treatment.predict(n),
            lambda x0, x1: side * ((x1 - events) * m - (x0 - other) * n) >= 0,
            side > 0,
        )

    return min(1.0, 2 * min(tail(1), tail(-1)))


def conflict_p(opinion: Opinion, look: Look) -> float | None:
    """Box's check, two-sided."""
    if isinstance(opinion.prior, RateEffect) and look.counts and all(n for _, n in look.counts):
        return _count_conflict(opinion.prior, look.counts)
    if isinstance(opinion.prior, Belief) and look.estimate is not None and look.se:
        return opinion.prior.conflict(look.estimate, look.se)
    return None


def log_bayes_factors(opinion: Opinion, look: Look) -> dict[float, float]:
    """For each lump, against the rest of the prior."""
    prior = opinion.prior
    if not isinstance(prior, Mixture) or look.estimate is None or not look.se:
        return {}
    return {
        effect: prior.log_bayes_factor(effect, look.estimate, look.se)
        for effect, mass in prior.lumps.items()
        if 0 < mass < 1 - 1e-12
    }


def opposing_view(beliefs: Beliefs, look: Look) -> tuple[View, int] | None:
    """The opinion with most to unlearn, and the trend: 1 for the treatment, -1 against it, 0 for little effect."""
    combined = beliefs.evidence(look) if beliefs.external(look.number) else None
    if (z := combined.mean / combined.sd if combined else look.z) is None:
        return None
    trend = 0 if abs(z) < 1 else 1 if z > 0 else -1
    held = [
        view
        for view in beliefs.after(look)
        if view.opinion.prior.proper
        and view.opinion.spec.family != "reference"
        and (view.opinion.spec.a, view.opinion.spec.b) != (1, 1)
    ]
    stock = [view for view in held if view.opinion.is_kind("sceptical" if trend else "enthusiastic")]
    if stock:
        return stock[0], trend
    direction = 1 if trend > 0 else -1
    rival = min(held, key=lambda view: direction * view.opinion.prior.above(0.0), default=None)
    # A prior that already agreed with the trend opposes nothing.
    return (rival, trend) if rival and direction * (rival.opinion.prior.above(0.0) - 0.5) <= 0.01 else None


def tipping_point(beliefs: Beliefs, look: Look) -> tuple[float | None, float | None] | None:
    """The weight and the standard deviation of the weakest sceptic who is not convinced. A weight of 0 is anyone."""
    plan = beliefs.plan
    if look.estimate is None:
        return None
    if isinstance(beliefs.likelihood(look), RateEffect):
        return tipping_weight(plan.scale.null_value, *look.counts[0], beliefs.level), None
    assert look.se is not None
    sd = bayes.tipping_sd(look.estimate, look.se, beliefs.level)
    variance = plan.scale.measure.prior_variance(plan.spec) or (look.se**2 * look.size if look.size else None)
    return (0.0, None) if math.isinf(sd) else (None if variance is None else variance / sd**2, sd)


def contaminated(beliefs: Beliefs, look: Look) -> tuple[Opinion, list[tuple[float, dict[str, Pair]]]] | None:
    """For each share of one prior that may be arbitrary, the bounds on each posterior chance."""
    spec, limits = beliefs.spec.contamination, beliefs.equivalence
    if spec is None or look.estimate is None or not look.se:
        return None
    opinion = beliefs.named(spec.prior)
    assert isinstance(opinion.prior, Belief)
    bounds = partial(bayes.contamination_bounds, opinion.prior, look.estimate, look.se)
    sets = {
        "inferior": (-math.inf, limits.lower),
        "equivalent": (limits.lower, limits.upper),
        "superior": (limits.upper, math.inf),
        "benefit": (0.0, math.inf),
    }
    return opinion, [(weight, {name: bounds(weight, *ends) for name, ends in sets.items()}) for weight in spec.weights]


def partition_at(beliefs: Beliefs, look: Look) -> Partition | None:
    spec, scale = beliefs.spec.partition, beliefs.plan.scale
    if spec is None or look.estimate is None or not look.se:
        return None
    likelihood = Likelihood(look.estimate, look.se)
    if spec.likelihood == "cox" and look.sample:
        profile = scale.measure.log_likelihood(look.sample)
        likelihood = replace(likelihood, log_ratio=lambda effect: profile(scale.sign * effect + scale.analysis_null))
    return Partition(likelihood, beliefs.equivalence, spec.null_probability, spec.reject_below)


def prospects(beliefs: Beliefs) -> tuple[dict[int, float], list[tuple[float, list[Pair]]]] | None:
    """Before the trial: the standard error at each size, and for each effect the partition's prospects at each."""
    spec, plan, limits = beliefs.spec.partition, beliefs.plan, beliefs.equivalence
    assert spec is not None
    sizes = spec.sizes or (plan.size and (math.ceil(plan.size / 2), plan.size, 2 * plan.size))
    if not sizes or plan.unit_variance is None:
        return None
    ses = {size: math.sqrt(plan.unit_variance / size) for size in sizes}
    hope = max(plan.alternative or 0.0, limits.upper + (2 * min(ses.values()) if plan.alternative is None else 0))
    usual = [limits.lower - hope, (limits.lower + limits.upper) / 2, hope, limits.upper + hope]
    rule = limits, spec.null_probability, spec.reject_below
    effects = [plan.scale.internal(effect) for effect in spec.effects] or usual
    return ses, [(effect, [bayes.partition_prospects(effect, se, *rule) for se in ses.values()]) for effect in effects]
