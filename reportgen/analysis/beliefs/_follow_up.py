"""For a time to event: the chance of success, by simulating the rest of the trial."""

import math
from dataclasses import replace

import numpy as np

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._projection import LAPSED_DAYS, randomisation_days
from reportgen.analysis.beliefs._community import View
from reportgen.outcomes._observations import DAYS_IN
from reportgen.stats.predictive import FollowUp, simulate_final_scores
from reportgen.stats.predictive._accrual import recent_rate
from reportgen.trial._procedure import calendar_of


def follow_up(comparison: Comparison) -> tuple[FollowUp, FollowUp] | None:
    """With the patients still to be recruited, and without them."""
    look, data, accrual = comparison.now, comparison.study.data, comparison.plan.spec.accrual
    # The simulation ends at a count of events, which a plan by precision does not.
    if not look.scale.measure.can_be_simulated or comparison.plan.by_precision:
        return None
    if not (look.patients and look.spec._from_data):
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
