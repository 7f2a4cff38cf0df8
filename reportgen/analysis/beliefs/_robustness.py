"""Each prior against its source and the data, and how far a conclusion holds over classes of priors."""

import math
from functools import partial

import numpy as np
from scipy.special import ndtri

from reportgen.analysis._look import Look
from reportgen.analysis.beliefs._community import Beliefs, Opinion, View, exact_likelihood, on_internal_scale
from reportgen.stats import Array, bayes, floats
from reportgen.stats.bayes import (
    Belief,
    ExactPosterior,
    Likelihood,
    Mixture,
    Partition,
    RateEffect,
    contaminated_chance,
    exact_posterior,
    exact_tipping_sd,
    tipping_weight,
)
from reportgen.stats.predictive import chance_of_success
from reportgen.trial.priors import Elicitation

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


def conflict_p(beliefs: Beliefs, opinion: Opinion, look: Look) -> float | None:
    """Box's check, two-sided. For a prior on the effect it needs the normal likelihood."""
    if isinstance(opinion.prior, RateEffect) and look.counts and all(n for _, n in look.counts):
        return _count_conflict(opinion.prior, look.counts)
    if isinstance(opinion.prior, Belief) and (data := beliefs.normal_likelihood(look)):
        return opinion.prior.conflict(data.mean, data.sd)
    return None


def log_bayes_factors(beliefs: Beliefs, opinion: Opinion, look: Look) -> dict[float, float]:
    """For each lump, against the rest of the prior, on the trial's data alone."""
    prior, curve = opinion.prior, beliefs.basis(look).curve
    if not isinstance(prior, Mixture):
        return {}
    effects = [effect for effect, mass in prior.lumps.items() if 0 < mass < 1 - 1e-12]
    if curve:
        posterior = ExactPosterior(prior, curve)
        return {effect: posterior.log_bayes_factor(effect) for effect in effects}
    data = beliefs.normal_likelihood(look)
    return {effect: prior.log_bayes_factor(effect, data.mean, data.sd) for effect in effects} if data else {}


def _trend_z(beliefs: Beliefs, look: Look) -> float | None:
    """The trial's own z, unless there is none or outside evidence has a say."""
    combined = beliefs.evidence(look) if look.z is None or beliefs.external(look.number) else None
    return float(ndtri(combined.above(0.0))) if combined else look.z


def opposing_view(beliefs: Beliefs, look: Look) -> tuple[View, int] | None:
    """The opinion with most to unlearn, and the trend: 1 for the treatment, -1 against it, 0 for little effect."""
    if (z := _trend_z(beliefs, look)) is None:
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


def tipping_point(beliefs: Beliefs, look: Look) -> tuple[float | None, float | None, bool] | None:
    """The weight and the standard deviation of the weakest sceptic who is not convinced. A weight of 0 is anyone.

    The last is whether the data lean towards benefit.
    """
    plan, curve = beliefs.plan, beliefs.basis(look).curve
    if look.estimate is not None and isinstance(beliefs.likelihood(look), RateEffect):
        return tipping_weight(plan.scale.null_value, *look.counts[0], beliefs.level), None, look.estimate > 0
    if curve:
        sd, side = exact_tipping_sd(curve, beliefs.level)
    elif data := beliefs.normal_likelihood(look):
        sd, side = bayes.tipping_sd(data.mean, data.sd, beliefs.level), 1 if data.mean > 0 else -1
    else:
        return None
    if math.isinf(sd):
        return 0.0, None, side > 0
    variance = plan.scale.measure.prior_variance(plan.spec)
    if variance is None and look.se and look.size:
        variance = look.se**2 * look.size
    return None if variance is None else variance / sd**2, sd, side > 0


def contaminated(beliefs: Beliefs, look: Look) -> tuple[Opinion, list[tuple[float, dict[str, Pair]]]] | None:
    """For each share of one prior that may be arbitrary, the bounds on each posterior chance."""
    spec, limits = beliefs.spec.contamination, beliefs.equivalence
    if spec is None:
        return None
    opinion, curve = beliefs.named(spec.prior), beliefs.basis(look).curve
    assert isinstance(opinion.prior, Belief)
    if curve and (posterior := exact_posterior(opinion.prior, curve)):
        bounds = partial(contaminated_chance, posterior, posterior.log_evidence, curve.as_likelihood)
    elif data := beliefs.normal_likelihood(look):
        bounds = partial(bayes.contamination_bounds, opinion.prior, data.mean, data.sd)
    else:
        return None
    sets = {
        "inferior": (-math.inf, limits.lower),
        "equivalent": (limits.lower, limits.upper),
        "superior": (limits.upper, math.inf),
        "benefit": (0.0, math.inf),
    }
    return opinion, [(weight, {name: bounds(weight, *ends) for name, ends in sets.items()}) for weight in spec.weights]


def _for_partition(beliefs: Beliefs, look: Look, *, by_cox: bool) -> Likelihood | None:
    if curve := beliefs.basis(look).curve:
        return curve.as_likelihood
    if (data := beliefs.normal_likelihood(look)) is None:
        return None
    if not (by_cox and look.sample and (exact := exact_likelihood(look))):
        return Likelihood(data.mean, data.sd)
    log = on_internal_scale(exact, look)
    peak = log(floats(data.mean))[0]
    return Likelihood(data.mean, data.sd, lambda effect: float(log(floats(effect))[0] - peak))


def partition_at(beliefs: Beliefs, look: Look) -> Partition | None:
    spec = beliefs.spec.partition
    if spec is None or (likelihood := _for_partition(beliefs, look, by_cox=spec.likelihood == "cox")) is None:
        return None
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
