"""For a time to event: the chance of success, by simulating the rest of the trial."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._information import LAPSED_DAYS, randomisation_days
from reportgen.analysis._power_as_seen import information_of
from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.analysis.beliefs._once import once
from reportgen.analysis.beliefs._predictions import belief_for_test
from reportgen.data import Patients
from reportgen.outcomes import DAYS_IN
from reportgen.stats import Array
from reportgen.stats.predictive import FollowUp, recent_rate, simulate_final_scores
from reportgen.trial import calendar_of


class Simulated(NamedTuple):
    """A chance, and its Monte Carlo standard error."""

    value: float
    error: float


@dataclass(frozen=True, repr=False)
class Simulation:
    """With the patients still `entering`, and with those `enrolled` alone. Each is empty if too few are at risk."""

    draws: int
    entering: int
    has_competing: bool
    full: dict[View, Simulated]
    enrolled: dict[View, Simulated]  # empty too if nobody is still to enter


@once
def simulation(beliefs: Beliefs, comparison: Comparison) -> Simulation | None:
    views, size = beliefs.after(comparison.now), information_of(comparison).final_size
    if not views or size is None or (found := _follow_up(comparison)) is None:
        return None
    full, enrolled = found
    entering = len(full.entries)
    draws = beliefs.spec.simulation.draws or min(max(1_000_000 // (len(full.time) + entering), 400), 2000)

    def chances(data: FollowUp) -> dict[View, Simulated]:
        if _most_events(data) < size:
            return {}
        return {view: _simulated_success(comparison, view, data, draws) for view in views}

    return Simulation(draws, entering, full.competing is not None, chances(full), chances(enrolled) if entering else {})


def _can_be_simulated(comparison: Comparison) -> bool:
    look, monitor = comparison.now, comparison.outlook
    # The simulation ends at a count of events, which a plan by precision does not.
    if (outcome := comparison.study.outcome_spec) and outcome.censor_at:  # it would follow each patient without end
        return False
    if not look.scale.measure.can_be_simulated or comparison.plan.by_precision:
        return False
    if not look.spec.is_from_data or look.z is None or not look.information:
        return False
    return monitor is not None and monitor.has_future and monitor.critical_z() is not None


def _follow_up(comparison: Comparison) -> tuple[FollowUp, FollowUp] | None:
    """With the patients still to be recruited, and without them."""
    patients, data = comparison.now.patients, comparison.study.data
    if patients is None or data is None or data.outcome is None or not _can_be_simulated(comparison):
        return None
    days_in_unit, allocation = DAYS_IN[data.outcome.unit], comparison.plan.spec.allocation
    enrolled = _so_far(patients, days_in_unit)
    entries = _entry_times(comparison, patients, days_in_unit)
    return replace(enrolled, entries=entries, share_treated=allocation / (1 + allocation)), enrolled


def _so_far(patients: Patients, days_in_unit: float) -> FollowUp:
    outcomes = patients.cohort.outcomes
    assert outcomes is not None and outcomes.time is not None
    known = outcomes.known
    time, event = outcomes.time[known], outcomes.value[known] == 1
    unheard_of = np.zeros(len(time)) if outcomes.potential is None else outcomes.potential[known] - time
    is_over = ~outcomes.event_free[known] | (unheard_of * days_in_unit > LAPSED_DAYS)
    competing = None if outcomes.competing is None else outcomes.competing[known]
    return FollowUp(time, event, patients.treated[known], np.where(is_over, np.inf, -unheard_of), competing=competing)


def _entry_times(comparison: Comparison, patients: Patients, days_in_unit: float) -> Array:
    """Of those still to be recruited, at the recent rate."""
    cutoff, days = comparison.now.cutoff, randomisation_days(patients.cohort)
    if cutoff is None or not len(days) or not (each_day := recent_rate(days, cutoff.toordinal())):
        return np.zeros(0)
    planned = 0
    if accrual := comparison.plan.spec.accrual:
        planned = accrual.patients
    elif calendar := calendar_of(comparison.whole):
        planned = calendar.patients_compared
    return np.arange(1, planned - patients.cohort.count + 1) / (each_day * days_in_unit)


def _most_events(data: FollowUp) -> int:
    return int(data.event.sum() + np.isfinite(data.resumes).sum()) + len(data.entries)


def _simulated_success(comparison: Comparison, view: View, data: FollowUp, draws: int) -> Simulated:
    look, scale, spec = comparison.now, comparison.plan.scale, view.beliefs.spec.simulation
    critical = comparison.outlook.critical_z() if comparison.outlook else None
    assert critical is not None and look.z is not None and look.information is not None
    belief = belief_for_test(comparison, view)
    mean, sd = belief.moments()
    effects, weights = belief.nodes(mean + sd * np.linspace(-4, 4, 33))
    drawn = np.random.default_rng([spec.seed, 1]).choice(effects, draws, p=weights / weights.sum())
    log_ratios = scale.sign * drawn + scale.analysis_null
    score, variance = simulate_final_scores(
        data,
        log_ratios,
        information_of(comparison).final_size or 0,
        null=scale.analysis_null,
        pieces=spec.pieces,
        seed=spec.seed,
    )
    # Adding to the monitored statistic keeps whatever stratification it has so far.
    final_score = look.z * math.sqrt(look.information) + scale.sign * score
    z = final_score / np.sqrt(np.maximum(look.information + variance, 1e-9))
    wins = int((z >= critical).sum())
    smoothed = (wins + 1) / (draws + 2)
    return Simulated(wins / draws, math.sqrt(smoothed * (1 - smoothed) / draws))
