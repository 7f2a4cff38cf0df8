"""What an opinion expects of the rest of the trial, for each comparison, by whichever method suits it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._groups import categories_of
from reportgen.analysis._planned import PlannedComparison
from reportgen.analysis._projection import LAPSED_DAYS, randomisation_days
from reportgen.analysis.beliefs._community import Beliefs, View, for_normal_likelihood
from reportgen.outcomes import DAYS_IN
from reportgen.stats import Array, Integers, Mask
from reportgen.stats.bayes import POSITIONS, Belief, Beta, Distribution, RateEffect
from reportgen.stats.predictive import (
    FollowUp,
    SplitRate,
    at_least,
    chance_of_success,
    predict_with_auxiliary,
    predictive_chance,
    recent_rate,
    simulate_final_scores,
)
from reportgen.stats.sequential import estimate_needed
from reportgen.trial import calendar_of

Compared = TypeVar("Compared", bound=PlannedComparison)
# For each level of the early measurement: events and patients among those with both outcomes, and those pending.
Levels = dict[str, tuple[int, int, int]]
Positions = dict[str, float]


def with_beliefs(comparisons: Iterable[Compared], beliefs: Beliefs) -> list[tuple[Compared, Beliefs]]:
    return [(each, beliefs.of(each.question)) for each in comparisons]


@dataclass(frozen=True)
class Success:
    """At the full size, and if accrual stopped now."""

    full: float | None = None
    enrolled: float | None = None


def pending_patients(comparison: Comparison) -> int:
    return sum(arm.pending for arm in (comparison.now.treatment, comparison.now.control) if arm)


def final_z_at(comparison: Comparison, size: float) -> float:
    """The critical value if the final analysis were held at this size."""
    monitoring = comparison.z_monitoring
    assert monitoring is not None
    held, fraction = monitoring.fractions, size / (comparison.plan.final_size or 1)
    earlier = held if fraction > held[-1] else held[:-1]
    return float(monitoring.design.at_looks([*earlier, fraction], final=True).efficacy[-1])


def _on_normal_likelihood(comparison: Comparison, belief: Belief) -> Success:
    monitoring, look = comparison.z_monitoring, comparison.now
    if monitoring is None or look.z is None or not look.information or not look.held_at:
        return Success()
    z, held, information = look.z, look.held_at, look.information
    # The data so far enter the final estimate as they are; t's allowance for a small sample will have lapsed.
    so_far = z if look.fit.by_score or look.estimate is None else look.estimate * information**0.5

    def chance(size: float, critical: float) -> float:
        if size <= held or not np.isfinite(critical):
            return float(z >= critical)
        return belief.estimate_above(*estimate_needed(so_far, held / size, information * size / held, critical))

    measure = comparison.plan.scale.measure
    each_adds = held / look.size if look.effective_size and look.size else 1
    enrolled = held + each_adds * pending_patients(comparison)
    # Where information does not grow with size, what the pending patients will add is not known.
    lagged = not (measure.size_counts_events or measure.spends_by_precision) and look.treatment is not None
    return Success(
        chance(comparison.plan.final_size or 0, monitoring.final_z) if monitoring.has_future else None,
        chance(enrolled, final_z_at(comparison, enrolled)) if lagged else None,
    )


def auxiliary_levels(comparison: Comparison) -> list[Levels] | None:
    """For treatment and then control, if there is an early measurement."""
    look = comparison.now
    if look.patients and look.spec.is_from_data:
        outcomes, treated = look.patients.cohort.outcomes, look.patients.treated
        if outcomes is None or outcomes.auxiliary is None:
            return None
        kinds = (outcomes.known & (outcomes.value == 1), outcomes.known, outcomes.pending & ~outcomes.known)

        def cells(members: Mask) -> tuple[int, int, int]:
            events, both, waiting = (int((members & kind).sum()) for kind in kinds)
            return events, both, waiting

        return [
            {name: cells(members & arm) for name, members in categories_of(outcomes.auxiliary)}
            for arm in (treated, ~treated)
        ][: len(look.counts)]
    arms = [arm.auxiliary for arm in (look.spec.treatment, look.spec.control) if arm]
    names = dict.fromkeys(name for arm in arms for name in arm)
    levels = [
        {name: (arm[name].events, arm[name].n, arm[name].pending) if name in arm else (0, 0, 0) for name in names}
        for arm in arms
    ]
    return levels if names else None


def exact_chance(
    comparison: Comparison,
    prior: RateEffect,
    size: int,
    *,
    enrolled_only: bool = False,
    levels: list[Levels] | None = None,
    counts: list[tuple[int, int]] | None = None,
) -> float | None:
    """By enumeration, for a final analysis of `size` patients. `counts` replaces the observed ones."""
    plan, look = comparison.plan, comparison.now
    counts = counts or look.counts
    enrolled = [
        n + (arm.pending if arm else 0) for (_, n), arm in zip(counts, (look.treatment, look.control), strict=False)
    ]

    def forecast(index: int, arm: Beta, final: int) -> Array:
        events, n = counts[index]
        if levels and any(both for _, both, _ in levels[index].values()):
            return predict_with_auxiliary(arm, events, n, list(levels[index].values()), final - n)
        return arm.update(events, n).predict(final - n)

    if plan.counts is not None:
        final = enrolled[0] if enrolled_only else max(size, counts[0][1])
        chances = forecast(0, prior.treatment, final if not levels else max(final, enrolled[0]))[:: prior.sign]
        needed = (
            plan.counts.planned.efficacy[-1] if final == plan.final_size else plan.counts.needed(final)
        ) - plan.counts.flipped(*counts[0])
        return 1.0 if needed <= 0 else min(float(chances[needed:].sum()), 1.0)
    if (binary := plan.binary) is None or comparison.z_monitoring is None or prior.control is None:
        return None
    sizes = binary.split(0 if enrolled_only else size, (enrolled[1], enrolled[0]))
    if not all(sizes):
        return 0.0
    critical = final_z_at(comparison, sum(sizes)) if enrolled_only else comparison.z_monitoring.final_z

    def wins(more0: Integers, more1: Integers) -> Mask:
        return binary.wins(sizes, critical, counts[1][0] + more0, counts[0][0] + more1)

    return chance_of_success(
        forecast(1, prior.control, sizes[0]), forecast(0, prior.treatment, sizes[1]), wins, prior.sign > 0
    )


def success(comparison: Comparison, view: View, levels: list[Levels] | None = None) -> Success:
    prior, size = view.opinion.prior, comparison.plan.final_size
    if comparison.has_ended or comparison.awaits_alpha or comparison.plan.is_open_ended:
        return Success()
    if (monitor := comparison.count_monitoring) and (counts := monitor.counts).is_split:
        rate = SplitRate.of(view.belief, counts.null, counts.size)
        return Success(predictive_chance(rate, monitor.successes_needed(monitor.last), counts.size - monitor.sizes[-1]))
    if isinstance(view.belief, Belief):
        return _on_normal_likelihood(comparison, view.belief)
    if not isinstance(prior, RateEffect) or size is None:
        return Success()
    return Success(
        *(exact_chance(comparison, prior, size, enrolled_only=only, levels=levels) for only in (False, True))
    )


def conditional_powers(comparison: Comparison, effects: list[float]) -> list[float] | None:
    if monitor := comparison.count_monitoring:
        counts, (events, n) = monitor.counts, comparison.now.tally
        needed = counts.planned.efficacy[-1] - counts.flipped(events, n)
        return [at_least(needed, counts.size - n, counts.success_rate(effect)) for effect in effects]
    monitoring = comparison.z_monitoring
    return monitoring.conditional_power(effects) if monitoring and monitoring.full_information else None


def _rest_of_trial(comparison: Comparison) -> float | None:
    """The standard error of an estimate from the data still to come."""
    look, planned = comparison.now, comparison.plan.final_size
    if not planned or not look.se or not look.progress or look.progress >= planned:
        return None
    return look.se * math.sqrt(look.progress / (planned - look.progress))


def final_estimate_beyond(comparison: Comparison, view: View, effect: float) -> float | None:
    """Emerson, Kittelson and Gillen, section 4."""
    look, rest, planned = comparison.now, _rest_of_trial(comparison), comparison.plan.final_size or 0
    if isinstance(view.belief, RateEffect) and view.belief.control is None and planned:
        events, n = look.counts[0]
        finals = view.belief.sign * ((events + np.arange(planned - n + 1)) / planned - view.belief.null)
        return float(view.belief.treatment.predict(planned - n)[finals > effect + 1e-12].sum())
    if rest is None or look.estimate is None or not look.se:
        return None
    return for_normal_likelihood(view.belief).estimate_above(
        effect + (effect - look.estimate) * (rest / look.se) ** 2, rest
    )


def _position_by_counts(predicting: RateEffect, analysing: RateEffect, to_come: int, beliefs: Beliefs) -> Positions:
    found, limits, tail = dict.fromkeys(POSITIONS, 0.0), beliefs.equivalence, (1 - beliefs.prediction_level) / 2
    for events, chance in enumerate(predicting.treatment.predict(to_come).tolist()):
        if chance > 1e-12:
            final = analysing.treatment.update(events, to_come)
            found[limits.position_of(replace(analysing, treatment=final), tail)] += chance
    return found


def final_positions(
    comparison: Comparison, beliefs: Beliefs
) -> tuple[Positions, dict[View, dict[str, Positions]]] | None:
    """Where the final interval will lie: in the likelihood mode, and for each opinion in the Bayesian and mixed."""
    rest, data_alone = _rest_of_trial(comparison), beliefs.likelihood(comparison.now)
    to_come = int((comparison.plan.final_size or 0) - (comparison.now.size or 0))
    if not isinstance(data_alone, Distribution) or to_come <= 0 or comparison.has_ended:
        return None
    if rest is None and not isinstance(data_alone, RateEffect):
        return None

    def positions(predicting: Distribution, analysing: Distribution) -> Positions:
        if isinstance(predicting, RateEffect) and isinstance(analysing, RateEffect) and predicting.control is None:
            return _position_by_counts(predicting, analysing, to_come, beliefs)
        return beliefs.equivalence.final_position(
            for_normal_likelihood(predicting), for_normal_likelihood(analysing), rest or 0, beliefs.prediction_level
        )

    return positions(data_alone, data_alone), {
        view: {"bayesian": positions(view.belief, view.belief), "mixed": positions(view.belief, data_alone)}
        for view in beliefs.after(comparison.now)
    }


def follow_up(comparison: Comparison) -> tuple[FollowUp, FollowUp] | None:
    """With the patients still to be recruited, and without them."""
    look, data, accrual = comparison.now, comparison.study.data, comparison.plan.spec.accrual
    # The simulation ends at a count of events, which a plan by precision does not.
    if not look.scale.measure.can_be_simulated or comparison.plan.by_precision:
        return None
    if not (look.patients and look.spec.is_from_data):
        return None
    if not (data and data.outcome and comparison.z_monitoring) or comparison.z_monitoring.full_information is None:
        return None
    if look.z is None or not look.information:
        return None
    cohort, outcomes, unit = look.patients.cohort, look.patients.cohort.outcomes, DAYS_IN[data.outcome.unit]
    assert outcomes is not None and outcomes.time is not None
    known = outcomes.known
    time, event = outcomes.time[known], outcomes.value[known] == 1
    gap = np.zeros(len(time)) if outcomes.potential is None else outcomes.potential[known] - time
    resumes = np.where(~outcomes.event_free[known] | (gap * unit > LAPSED_DAYS), np.inf, -gap)
    competing = None if outcomes.competing is None else outcomes.competing[known]
    enrolled = FollowUp(time, event, look.patients.treated[known], resumes, competing=competing)
    days, allocation = randomisation_days(cohort), comparison.plan.spec.allocation
    rate = recent_rate(days, look.cutoff.toordinal()) if look.cutoff and len(days) else 0
    planned = accrual.patients if accrual else 0
    if not accrual and (calendar := calendar_of(comparison.whole)):
        planned = calendar.patients_compared
    entries = np.arange(1, planned - cohort.count + 1) / (rate * unit) if rate else np.zeros(0)
    return replace(enrolled, entries=entries, share_treated=allocation / (1 + allocation)), enrolled


def most_events(data: FollowUp) -> int:
    return int(data.event.sum() + np.isfinite(data.resumes).sum()) + len(data.entries)


def simulated_success(comparison: Comparison, view: View, data: FollowUp, draws: int) -> tuple[float, float]:
    """The chance of success, and its Monte Carlo standard error."""
    look, scale, monitoring = comparison.now, comparison.plan.scale, comparison.z_monitoring
    spec = view.beliefs.spec.simulation
    assert monitoring is not None and look.z is not None and look.information is not None
    mean, sd = view.belief.moments()
    effects, weights = view.belief.nodes(mean + sd * np.linspace(-4, 4, 33))
    drawn = np.random.default_rng([spec.seed, 1]).choice(effects, draws, p=weights / weights.sum())
    log_ratios = scale.sign * drawn + scale.analysis_null
    score, variance = simulate_final_scores(
        data, log_ratios, comparison.plan.final_size or 0, null=scale.analysis_null, pieces=spec.pieces, seed=spec.seed
    )
    # Adding to the monitored statistic keeps whatever stratification it has so far.
    z = (look.z * math.sqrt(look.information) + scale.sign * score) / np.sqrt(
        np.maximum(look.information + variance, 1e-9)
    )
    wins = int((z >= monitoring.final_z).sum())
    smoothed = (wins + 1) / (draws + 2)
    return wins / draws, math.sqrt(smoothed * (1 - smoothed) / draws)
