"""Predictions that use more than the outcomes so far: early measurements, and follow-up still under way."""

import math

import numpy as np

from reportgen.analysis._projection import LAPSED_DAYS, randomisation_days
from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.blocks import Block, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import omitted
from reportgen.outcomes._observations import DAYS_IN
from reportgen.sections._views import Analysis
from reportgen.sections.interpretation._opinions import by_prior
from reportgen.sections.interpretation._success import auxiliary_levels, success
from reportgen.stats.bayes import RateEffect
from reportgen.stats.predictive import FollowUp, simulate_final_scores
from reportgen.stats.predictive._accrual import recent_rate


def with_early_outcomes(analysis: Analysis, beliefs: Beliefs) -> Block:
    """The chance of success with and without an auxiliary outcome."""
    levels, words = auxiliary_levels(analysis), analysis.words
    if levels is None:
        return Group()
    views = [view for view in beliefs.after(analysis.now) if isinstance(view.belief, RateEffect)]
    if not views or analysis.plan.size is None:
        return omitted("Prediction from the early measurement", "It needs a beta prior and a planned size.")
    arms = list(zip((words.treatment, words.control), levels, strict=False))
    untaught = [name for name, arm in arms if not any(both for _, both, _ in arm.values())]
    found = {view.opinion.name: (success(analysis, view), success(analysis, view, levels)) for view in views}
    seen = [
        [name, level, both, fmt.count_share(events, both), waiting]
        for name, arm in arms
        for level, (events, both, waiting) in arm.items()
    ]
    rows = [
        [
            view.opinion.label,
            *(
                fmt.percent(getattr(chances, when))
                for when in ("full", "enrolled")
                for chances in found[view.opinion.name]
            ),
        ]
        for view in views
    ]
    return Group(
        Note(
            "An early measurement hints at the outcomes that are pending. Its link with the outcome is "
            "learnt within each arm, from the patients who have both. It never enters the final test."
        ),
        Note(f"No patient on {fmt.listed(untaught, 'or')} has both yet, so there the early measurement is not used.")
        if untaught
        else None,
        Table(
            "The early measurement and the final outcome.",
            ["Arm", "Early result", "Have both", "Of whom, with the event", "Outcome pending"],
            seen,
            text_columns=(0, 1),
        )
        if seen
        else None,
        Table(
            "The chance of success, without and with the early measurement.",
            ["Prior", *["Without", "With"] * 2],
            rows,
            spans=[("", 1), ("At the full size", 2), ("If accrual stopped now", 2)],
            key="auxiliary-table",
        ),
        values=by_prior(
            views,
            lambda view: {
                "p_success_auxiliary": found[view.opinion.name][1].full,
                "p_success_enrolled_auxiliary": found[view.opinion.name][1].enrolled,
            },
        ),
    )


def _follow_up(analysis: Analysis) -> tuple[FollowUp, FollowUp] | None:
    """With the patients still to be recruited, and without them."""
    look, data, accrual = analysis.now, analysis.study.data, analysis.plan.spec.accrual
    if (
        not (look.patients and look.spec._from_data and data and data.outcome)
        or not analysis.words.scale.measure.is_timed
    ):
        return None
    cohort, outcomes, unit = look.patients.cohort, look.patients.cohort.outcomes, DAYS_IN[data.outcome.unit]
    assert outcomes is not None and outcomes.time is not None
    known = outcomes.known
    time, event = outcomes.time[known], outcomes.value[known] == 1
    gap = np.zeros(len(time)) if outcomes.potential is None else outcomes.potential[known] - time
    enrolled = FollowUp(
        time, event, look.patients.treated[known], np.where(event | (gap * unit > LAPSED_DAYS), np.inf, -gap)
    )
    days, allocation = randomisation_days(cohort), analysis.plan.spec.allocation
    rate = recent_rate(days, look.cutoff.toordinal()) if look.cutoff and len(days) else 0
    entries = np.arange(1, accrual.patients - cohort.count + 1) / (rate * unit) if accrual and rate else np.zeros(0)
    return FollowUp(time, event, enrolled.treated, enrolled.resumes, entries, allocation / (1 + allocation)), enrolled


def _simulated(analysis: Analysis, view: View, data: FollowUp, draws: int) -> tuple[float, float]:
    """The chance of success, and its Monte Carlo standard error."""
    look, scale, spec, monitoring = (
        analysis.now,
        analysis.plan.scale,
        view.beliefs.spec.simulation,
        analysis.z_monitoring,
    )
    assert monitoring is not None and look.z is not None and look.information is not None
    mean, sd = view.belief.moments()
    effects, weights = view.belief.nodes(mean + sd * np.linspace(-4, 4, 33))
    drawn = np.random.default_rng([spec.seed, 1]).choice(effects, draws, p=weights / weights.sum())
    log_ratios = scale.sign * drawn + scale.analysis_null
    score, variance = simulate_final_scores(
        data, log_ratios, analysis.plan.size or 0, null=scale.analysis_null, pieces=spec.pieces, seed=spec.seed
    )
    # Adding to the monitored statistic keeps whatever stratification it has so far.
    z = (look.z * math.sqrt(look.information) + scale.sign * score) / np.sqrt(
        np.maximum(look.information + variance, 1e-9)
    )
    wins = int((z >= monitoring.final_z).sum())
    smoothed = (wins + 1) / (draws + 2)
    return wins / draws, math.sqrt(smoothed * (1 - smoothed) / draws)


def simulated_follow_up(analysis: Analysis, beliefs: Beliefs) -> Block:
    """For a time to event: success by simulating the rest of the trial, beside the normal approximation."""
    views, monitoring, size = beliefs.after(analysis.now), analysis.z_monitoring, analysis.plan.size
    if (
        not views
        or monitoring is None
        or monitoring.full_information is None
        or size is None
        or (found := _follow_up(analysis)) is None
    ):
        return Group()
    full, enrolled = found
    scenarios = {"p_success_simulated": ("Simulated", full)} | (
        {"p_success_enrolled_simulated": ("Simulated, if accrual stopped now", enrolled)} if len(full.entries) else {}
    )
    scenarios = {
        key: (name, data)
        for key, (name, data) in scenarios.items()
        if data.event.sum() + np.isfinite(data.resumes).sum() + len(data.entries) >= size
    }
    if not scenarios:
        return omitted(
            "Simulated follow-up",
            "The patients at risk are too few to reach the planned events; design.accrual gives those still to come.",
        )
    draws = beliefs.spec.simulation.draws or min(max(1_000_000 // (len(full.time) + len(full.entries)), 400), 2000)
    chances = {
        view.opinion.name: {key: _simulated(analysis, view, data, draws) for key, (_, data) in scenarios.items()}
        for view in views
    }
    rows = [
        [
            view.opinion.label,
            fmt.percent(success(analysis, view).full),
            *(
                f"{fmt.percent(chance)} ± {fmt.number(100 * error, 1)}"
                for chance, error in chances[view.opinion.name].values()
            ),
        ]
        for view in views
    ]
    recruits = (
        f"{fmt.counted(len(full.entries), 'more patients')} enter at the recent rate"
        if len(full.entries)
        else "no more patients enter"
    )
    note = (
        f"From {draws:,} trials (seed {beliefs.spec.simulation.seed}) with piecewise constant, proportional "
        f"hazards, each followed to {analysis.words.size(size)}; {recruits}, and nobody more is lost. After ± is "
        "the Monte Carlo standard error, in points."
    )
    return Group(
        Table(
            "The chance of success from simulating the remaining accrual and follow-up.",
            ["Prior", "Normal approximation", *(name for name, _ in scenarios.values())],
            rows,
            [note],
            key="simulation-table",
        ),
        values=by_prior(
            views,
            lambda view: {
                key: {"value": chance, "error": error} for key, (chance, error) in chances[view.opinion.name].items()
            },
        ),
    )
