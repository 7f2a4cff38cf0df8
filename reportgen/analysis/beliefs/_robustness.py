"""Each prior against its source and the data, and how far a conclusion holds over classes of priors."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from reportgen.analysis._look import Look
from reportgen.analysis.beliefs._community import Beliefs, Opinion, View, exact_likelihood, on_internal_scale
from reportgen.analysis.beliefs._once import once
from reportgen.stats import Array, bayes, floats
from reportgen.stats.bayes import (
    Belief,
    Distribution,
    ExactPosterior,
    Likelihood,
    MetaAnalysis,
    Mixture,
    Normal,
    Partition,
    RateEffect,
    contaminated_chance,
    exact_posterior,
    exact_tipping_sd,
    tipping_weight,
)
from reportgen.stats.predictive import chance_of_success
from reportgen.trial.priors import Elicitation, elicit

Pair = tuple[float, float]

# Box's p is read as a conflict below the first, and as some surprise below the second.
CONFLICT, SURPRISE = 0.05, 0.2
_EQUALLY_LIKELY = np.array([Normal(0, 1).quantile(step / 40) for step in range(1, 40, 2)])


@once
def elicitation(beliefs: Beliefs, opinion: Opinion) -> Elicitation:
    return elicit(opinion.spec, beliefs.plan.scale)


@once
def meta_analysis(beliefs: Beliefs, opinion: Opinion) -> MetaAnalysis:
    return beliefs.plan.prior_maker.meta_analysis(opinion.spec)


def fitted_below(found: Elicitation, values: Array) -> Array:
    """The fit's distribution function on the elicited scale."""
    rising = found.stated.internal(found.edges[-1]) > found.stated.internal(found.edges[0])
    chance = found.fit.below if rising else found.fit.above
    return np.array([chance(found.stated.internal(value)) for value in values.tolist()])


def fit_gap(found: Elicitation) -> float:
    """The most by which the fit's cumulative chances differ from those of the experts' pool."""
    return float(np.abs(fitted_below(found, found.edges) - np.r_[0, found.pooled.cumsum()]).max())


def _count_conflict(prior: RateEffect, counts: list[tuple[int, int]]) -> float:
    """On the treatment's count or, with two arms, on the difference in proportions."""
    events, n = counts[0]
    other, m, control = 0, 1, np.ones(1)
    if prior.control:
        other, m = counts[1]
        control = prior.control.predict(m)

    def tail(side: int) -> float:
        return chance_of_success(
            control,
            prior.treatment.predict(n),
            lambda x0, x1: side * ((x1 - events) * m - (x0 - other) * n) >= 0,
            side > 0,
        )

    return min(1.0, 2 * min(tail(1), tail(-1)))


def _conflict_p(beliefs: Beliefs, opinion: Opinion, look: Look) -> float | None:
    """Box's check, two-sided. For a prior on the effect it needs the normal likelihood, or t's."""
    if isinstance(opinion.prior, RateEffect) and look.counts and all(n for _, n in look.counts):
        return _count_conflict(opinion.prior, look.counts)
    if isinstance(opinion.prior, Belief) and (data := beliefs.normal_likelihood(look)):
        return opinion.prior.conflict(data.mean, data.sd)
    basis = beliefs.basis(look)
    if isinstance(opinion.prior, Belief) and opinion.prior.proper and basis.reason == "small_sample" and basis.curve:
        assert look.estimate is not None and look.se and look.fit.freedom
        effects, weights = opinion.prior.nodes(basis.curve.edges)
        above = float(weights @ stdtr(look.fit.freedom, (effects - look.estimate) / look.se))
        return max(2 * min(above, 1 - above), 0.0)
    return None


@once
def conflicts(beliefs: Beliefs, look: Look) -> dict[Opinion, float]:
    """Box's p, for each prior that has one."""
    found = {opinion: _conflict_p(beliefs, opinion, look) for opinion in beliefs.opinions}
    return {opinion: p for opinion, p in found.items() if p is not None}


def in_conflict(beliefs: Beliefs, look: Look) -> list[Opinion]:
    return [opinion for opinion, p in conflicts(beliefs, look).items() if p < CONFLICT]


@dataclass(frozen=True)
class Weights:
    """Of a mixture's components."""

    before: list[float]
    now: list[float]
    log_bayes_factors: dict[float, float]


@once
def mixtures(beliefs: Beliefs, look: Look) -> dict[View, Weights]:
    found = {}
    for view in beliefs.after(look):
        if view.opinion.spec.components or view.opinion.spec.robust:
            factors = _log_bayes_factors(beliefs, view.opinion, look)
            found[view] = Weights(_weights(view.opinion.prior), _weights(view.belief), factors)
    return found


def _weights(belief: Distribution) -> list[float]:
    assert isinstance(belief, RateEffect | Mixture | ExactPosterior)
    mixture = belief.treatment if isinstance(belief, RateEffect) else belief
    return list(mixture.weights.tolist())


def _log_bayes_factors(beliefs: Beliefs, opinion: Opinion, look: Look) -> dict[float, float]:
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


class TippingPoint(NamedTuple):
    """The weight and the standard deviation of the weakest sceptic who is not convinced. A `size` of 0 is anyone."""

    size: float | None
    sd: float | None
    for_benefit: bool  # whether the data lean that way


@once
def tipping_point(beliefs: Beliefs, look: Look) -> TippingPoint | None:
    plan, curve = beliefs.plan, beliefs.basis(look).curve
    if look.estimate is not None and isinstance(beliefs.likelihood(look), RateEffect):
        weight = tipping_weight(plan.scale.null_value, *look.counts[0], beliefs.level)
        return TippingPoint(weight, None, look.estimate > 0)
    if curve:
        sd, side = exact_tipping_sd(curve, beliefs.level)
        for_benefit = side > 0
    elif data := beliefs.normal_likelihood(look):
        sd, for_benefit = bayes.tipping_sd(data.mean, data.sd, beliefs.level), data.mean > 0
    else:
        return None
    if math.isinf(sd):
        return TippingPoint(0.0, None, for_benefit)
    variance = plan.scale.measure.prior_variance(plan.spec)
    if variance is None and look.se and look.size:
        variance = look.se**2 * look.size
    return TippingPoint(None if variance is None else variance / sd**2, sd, for_benefit)


class Contamination(NamedTuple):
    """For each share of one prior that may be arbitrary, the bounds on each posterior chance."""

    opinion: Opinion
    by_weight: list[tuple[float, dict[str, Pair]]]


@once
def contaminated(beliefs: Beliefs, look: Look) -> Contamination | None:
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
    by_weight = [(weight, {name: bounds(weight, *ends) for name, ends in sets.items()}) for weight in spec.weights]
    return Contamination(opinion, by_weight)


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


@once
def partition_at(beliefs: Beliefs, look: Look) -> Partition | None:
    spec = beliefs.spec.partition
    if spec is None or (likelihood := _for_partition(beliefs, look, by_cox=spec.likelihood == "cox")) is None:
        return None
    return Partition(likelihood, beliefs.equivalence, spec.null_probability, spec.reject_below)


@dataclass(frozen=True)
class PartitionSearches:
    """What a prior needs to reject the range of equivalence or, with tails `margin` beyond it, to accept it."""

    margin: float
    least_quantile: Pair | None
    tails_to_accept: float
    least_shares: dict[int, float | None]  # to conclude for a side, of which 1 is superior


@once
def partition_searches(beliefs: Beliefs, look: Look) -> PartitionSearches | None:
    spec, partition = beliefs.spec.partition, partition_at(beliefs, look)
    if spec is None or partition is None:
        return None
    margin = spec.margin or (0.5 if beliefs.plan.scale.measure.is_ratio else 2 * partition.likelihood.se)
    return PartitionSearches(
        margin,
        partition.least_quantile(spec.tail),
        partition.tails_to_reject_alternative(margin),
        {side: partition.least_share_to_conclude(side) for side in (-1, 1)},
    )


class Prospects(NamedTuple):
    """Before the trial: the standard error at each size, and for each effect the partition's prospects at each."""

    ses: dict[int, float]
    by_effect: list[tuple[float, list[Pair]]]


@once
def prospects(beliefs: Beliefs) -> Prospects | None:
    spec, plan = beliefs.spec.partition, beliefs.plan
    if spec is None or plan.unit_variance is None:
        return None
    sizes = list(spec.sizes or ())
    if not sizes and plan.size:
        sizes = [math.ceil(plan.size / 2), plan.size, 2 * plan.size]
    if not sizes:
        return None
    ses = {size: math.sqrt(plan.unit_variance / size) for size in sizes}
    effects = [plan.scale.internal(effect) for effect in spec.effects] or _telling_effects(beliefs, min(ses.values()))
    rule = beliefs.equivalence, spec.null_probability, spec.reject_below
    by_effect = [(effect, [bayes.partition_prospects(effect, se, *rule) for se in ses.values()]) for effect in effects]
    return Prospects(ses, by_effect)


def _telling_effects(beliefs: Beliefs, least_se: float) -> list[float]:
    """Well short of the range of equivalence, inside it, as hoped for, and well beyond it."""
    limits, alternative = beliefs.equivalence, beliefs.plan.alternative
    hope = max(0.0, limits.upper + 2 * least_se) if alternative is None else max(alternative, limits.upper)
    return [limits.lower - hope, (limits.lower + limits.upper) / 2, hope, limits.upper + hope]


def partition_lines(beliefs: Beliefs, effect: float, se: float) -> list[Pair]:
    """For 20 equally likely results: the most on the range that can be overcome, at inferior shares of 0 and 1."""
    spec, lines = beliefs.spec.partition, []
    assert spec is not None
    for estimate in (effect + se * _EQUALLY_LIKELY).tolist():
        partition = Partition(Likelihood(estimate, se), beliefs.equivalence, spec.null_probability, spec.reject_below)
        first, last = partition.greatest_null_probability(np.array([0.0, 1.0])).tolist()
        lines.append((first, last))
    return lines
