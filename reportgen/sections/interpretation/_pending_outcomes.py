"""Predictions that use more than the outcomes so far: early measurements, and follow-up still under way."""

from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs
from reportgen.analysis.beliefs._follow_up import follow_up, most_events, simulated_success
from reportgen.analysis.beliefs._predictions import auxiliary_levels, success
from reportgen.blocks import Block, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import omitted
from reportgen.sections._views import words_of
from reportgen.sections.interpretation._naming import names_its_comparison
from reportgen.sections.interpretation._opinions import by_prior
from reportgen.stats.bayes import RateEffect


@names_its_comparison
def with_early_outcomes(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """The chance of success with and without an auxiliary outcome."""
    levels, words = auxiliary_levels(analysis), words_of(analysis)
    if levels is None or analysis.has_ended or analysis.awaits_alpha:
        return Group()
    views = [view for view in beliefs.after(analysis.now) if isinstance(view.belief, RateEffect)]
    if not views or analysis.plan.final_size is None:
        return omitted("Prediction from the early measurement", "It needs a beta prior and a planned size.")
    arms = list(zip((words.treatment, words.control), levels, strict=False))
    untaught = [name for name, arm in arms if not any(both for _, both, _ in arm.values())]
    seen = [
        [name, level, both, fmt.count_share(events, both), waiting]
        for name, arm in arms
        for level, (events, both, waiting) in arm.items()
    ]
    rows, values = [], {}
    for view in views:
        plain, early = success(analysis, view), success(analysis, view, levels)
        rows.append([view.opinion.label, *map(fmt.percent, (plain.full, early.full, plain.enrolled, early.enrolled))])
        values[view] = {"p_success_auxiliary": early.full, "p_success_enrolled_auxiliary": early.enrolled}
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
        values=by_prior(values),
    )


@names_its_comparison
def simulated_follow_up(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """For a time to event: success by simulating the rest of the trial, beside the normal approximation."""
    views, size = beliefs.after(analysis.now), analysis.plan.final_size
    if not views or size is None or (found := follow_up(analysis)) is None:
        return Group()
    full, enrolled = found
    scenarios = [("p_success_simulated", "Simulated", full)]
    if len(full.entries):
        scenarios.append(("p_success_enrolled_simulated", "Simulated, if accrual stopped now", enrolled))
    scenarios = [(key, name, data) for key, name, data in scenarios if most_events(data) >= size]
    if not scenarios:
        return omitted(
            "Simulated follow-up",
            "The patients at risk are too few to reach the planned events, and no plan for recruitment was given.",
        )
    draws = beliefs.spec.simulation.draws or min(max(1_000_000 // (len(full.time) + len(full.entries)), 400), 2000)
    rows, values = [], {}
    for view in views:
        chances = {key: simulated_success(analysis, view, data, draws) for key, _, data in scenarios}
        cells = [f"{fmt.percent(chance)} ± {fmt.number(100 * error, 1)}" for chance, error in chances.values()]
        rows.append([view.opinion.label, fmt.percent(success(analysis, view).full), *cells])
        values[view] = {key: {"value": chance, "error": error} for key, (chance, error) in chances.items()}
    more = len(full.entries)
    recruits = f"{fmt.counted(more, 'more patients')} enter at the recent rate" if more else "no more patients enter"
    note = (
        f"From {draws:,} trials (seed {beliefs.spec.simulation.seed}) with piecewise constant, proportional "
        f"hazards, each followed to {words_of(analysis).size(size)}; {recruits}, and nobody more is lost. After ± is "
        "the Monte Carlo standard error, in points."
    )
    if full.competing is not None:
        note += " Competing events go on at a constant rate in each arm, and a trial ends early if nobody is left."
    caption = "The chance of success from simulating the remaining accrual and follow-up."
    columns = ["Prior", "Normal approximation", *(name for _, name, _ in scenarios)]
    return Group(Table(caption, columns, rows, [note], key="simulation-table"), values=by_prior(values))
