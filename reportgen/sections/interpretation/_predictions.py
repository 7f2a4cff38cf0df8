"""What each opinion expects of the rest of the trial, also from early measurements and unfinished follow-up.

The figures for a binary outcome with a beta prior are those of Saville, Connor, Ayers and Alvarez (2014).
"""

import numpy as np

from reportgen.analysis import Comparison, TrialAtLook, information_of
from reportgen.analysis.beliefs import (
    Beliefs,
    Levels,
    Simulated,
    Simulation,
    auxiliary_levels,
    leading_beta,
    pending_patients,
    power_curve,
    predicted_positions,
    predictions,
    simulation,
    success_by_posterior,
    success_by_size,
    successes,
    with_early_measurement,
)
from reportgen.blocks import Block, Figure, Finding, Group, Note, Row, Table, needs, omitted
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import GREY, canvas, legend_height, series
from reportgen.sections._axes import axis_name, chance_axis, effect_axis, favours, number_axis, swatch
from reportgen.sections._to_come import same_patients_note, why_unknown
from reportgen.sections._views import words_of
from reportgen.sections._withheld import unless_withheld
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._convinced import across
from reportgen.sections.interpretation._opinions import (
    alpha_sentence,
    change_sentence,
    left_out,
    names_its_comparison,
    no_alpha_sentence,
    pen,
)
from reportgen.sections.interpretation._zones import Zones, draw_densities, draw_range, extent
from reportgen.stats.bayes import POSITIONS, RateEffect

# The latest looks that there is room for.
_MOST_COLUMNS, _MOST_DENSITIES, _MOST_CURVES = 8, 6, 4


def _planned_size(comparison: Comparison) -> str:
    """These sections are on the primary endpoint, which predicts only with a planned size of its own."""
    return words_of(comparison).size(comparison.plan.size or 0)


@needs("a planned size, and data still to come")
@unless_withheld
def outlook(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """The chance of success, in a sentence."""
    comparison = analysis.first
    if waiting := no_alpha_sentence(comparison):
        return Note(waiting)
    found = predictions(beliefs, comparison)
    full = [(each.full, view.opinion.label) for view, each in found.items() if each.full is not None]
    if not full:
        return Group()
    if information_of(comparison).is_complete:
        chance, _ = full[0]  # which is 0 or 1, under any prior
        result = "passed" if round(chance) else "failed"
        return Finding(f"Nobody is left to observe, so the final test is {result} for certain.")
    end = _planned_size(comparison)
    if comparison.plan.scale.measure.waits_for_follow_up:
        end += ", each followed to the horizon"
    text = f"If the trial runs to {end}, the chance that it passes its final test {across(full, beliefs)}."
    enrolled = [(each.enrolled, view.opinion.label) for view, each in found.items() if each.enrolled is not None]
    if enrolled and (pending := pending_patients(comparison)):
        text += (
            f" If accrual stopped now and the {fmt.counted(pending, 'pending outcomes')} came in, that chance "
            f"{across(enrolled, beliefs)}."
        )
    return Finding(text + alpha_sentence(analysis))


@needs("a comparison that has alpha to spend")
@unless_withheld
@names_its_comparison
def chance_of_success(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """The predictive probability of passing the final test: at the full size, and if accrual stopped now."""
    comparison = analysis.first
    if no_alpha_sentence(comparison):
        return Group()
    if comparison.has_ended:
        return omitted("Predictions", "This comparison has ended, so no data are still to come.")
    if not predictions(beliefs, comparison):
        if comparison.now.is_review and comparison.plan.first_by_arm:
            return omitted("Predictions", "The weighted test decides, and a review has no weight in it.")
        if comparison.plan.size and (reason := why_unknown(comparison)):
            return omitted("Predictions", reason)
        lacking = "a planned size" if comparison.plan.size is None else "an estimate, and data still to come"
        return omitted("Predictions", f"They need {lacking}.")
    return Group(_success_table(comparison, beliefs), _across_looks(comparison, beliefs))


def _success_table(comparison: Comparison, beliefs: Beliefs) -> Table:
    words, found = words_of(comparison), predictions(beliefs, comparison)
    is_lagged = pending_patients(comparison) > 0
    rows = []
    for view, each in found.items():
        chances = [each.full, each.enrolled, *each.beyond] if is_lagged else [each.full, *each.beyond]
        can_be_nil = each.method == "exact" and words.one_arm
        cells = [fmt.percent(chance, exact=can_be_nil and chance == 0) for chance in chances]
        rows.append([view.opinion.label, each.method.capitalize(), *cells])

    columns, notes = ["Prior", "Method", "Success at the full size"], []
    if is_lagged:
        columns.append("Success if accrual stopped now")
        notes.append(
            "The chance at the full size bears on futility: is it worth going on? The other bears on stopping "
            "accrual: are enough patients in already?"
        )
    if any(each.beyond for each in found.values()):
        columns += [f"Final estimate {words.better} {words.given(value)}" for value, _ in beliefs.thresholds]
    notes.append("Success is the design's own final rule. Stopping at a look in between is not counted.")
    if comparison.now.unadjusted is not None:
        notes.append("That test takes no covariates, so its chance is predicted from the unadjusted result.")
    if same_patients := same_patients_note(comparison):
        notes.append(same_patients)
    if any(each.method == "approximate" for each in found.values()):
        notes.append(
            "Approximate: the posterior rests on the likelihood itself, but the data still to come are taken as normal."
        )
    if words.scale.measure.is_timed and words.scale.measure.is_ratio:
        notes.append("It assumes that the hazard ratio stays the same over time.")
    caption = "The predictive probability of success: conditional power, averaged over what each prior now believes."
    return Table(caption, columns, rows, notes, (0, 1), key="success-table")


def _across_looks(comparison: Comparison, beliefs: Beliefs) -> Table | None:
    """The Bayesian columns of Saville and others' table 1."""
    looks, zones = comparison.looks[-_MOST_COLUMNS:], Zones(words_of(comparison), beliefs)
    if len(looks) < 2:
        return None
    posterior = {opinion: [fmt.ABSENT] * len(looks) for opinion in beliefs.opinions}
    predictive = {opinion: [fmt.ABSENT] * len(looks) for opinion in beliefs.opinions}
    for column, look in enumerate(looks):
        for view, success in successes(beliefs, comparison.at(look)).items():
            posterior[view.opinion][column] = zones.percent(view.p_benefit)
            predictive[view.opinion][column] = fmt.percent(success.full)
    rows = [
        Row([f"Posterior probability that {zones.words.success}"], "heading"),
        *(Row([opinion.label, *cells], "indented") for opinion, cells in posterior.items()),
        Row(["Predictive probability of passing the final test"], "heading"),
        *(Row([opinion.label, *cells], "indented") for opinion, cells in predictive.items()),
    ]
    note = (
        "The posterior probability says what is likely to be true. The predictive probability says whether this "
        "trial will manage to show it."
    )
    return Table(
        "The two probabilities at each look.",
        ["Prior", *(look.name for look in looks)],
        rows,
        [note, change_sentence(looks, beliefs)],
        key="across-looks-table",
    )


@needs("a planned size that has not yet been reached")
@unless_withheld
@names_its_comparison
def final_position(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Where the final interval will lie, in the Bayesian, mixed and likelihood modes (appendix B)."""
    comparison = analysis.first
    if (predicted := predicted_positions(beliefs, comparison)) is None:
        if comparison.has_ended or information_of(comparison).unknown or information_of(comparison).is_complete:
            return Group()
        return Group(left_out("The final estimate and its interval, predicted", comparison, beliefs))
    zones = Zones(words_of(comparison), beliefs)
    every = [predicted.likelihood, *(chances for modes in predicted.by_view.values() for chances in modes.values())]
    usual = ("A", "B", "C", "D", "E") if zones.has_middle else ("A", "C", "E")
    shown = [name for name in POSITIONS if name in usual or any(chances[name] > 1e-9 for chances in every)]

    def row(label: str, mode: str, chances: dict[str, float]) -> Row:
        return Row([label, mode, *(fmt.percent(chances[name]) for name in shown)])

    rows = [row("The data alone", "Likelihood", predicted.likelihood)]
    for view, by_mode in predicted.by_view.items():
        if view.opinion.prior.proper:
            rows += [row(view.opinion.label, "Bayesian", by_mode["bayesian"]), row("", "Mixed", by_mode["mixed"])]
    modes = (
        "The mode says how the prior is used. Bayesian: it predicts the data to come, and enters the final interval. "
        "Mixed: it only predicts them. Likelihood: it does neither."
    )
    return Table(
        f"Where the final {level_name(beliefs.prediction_level)} interval will lie, if the trial runs to "
        f"{_planned_size(comparison)}.",
        ["Prior", "Mode", *map(zones.position, shown)],
        rows,
        [modes, zones.position_key],
        text_columns=(0, 1),
        key="position-table",
    )


@needs("an auxiliary outcome, and data still to come")
@unless_withheld
@names_its_comparison
def with_early_outcomes(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """The chance of success with and without an auxiliary outcome."""
    comparison = analysis.first
    levels, words = auxiliary_levels(comparison), words_of(comparison)
    if levels is None or comparison.has_ended or comparison.awaits_alpha:
        return Group()
    if not (found := with_early_measurement(beliefs, comparison)):
        return omitted("Prediction from the early measurement", "It needs a beta prior and a planned size.")
    rows = []
    for view, early in found.items():
        plain = successes(beliefs, comparison)[view]
        rows.append([view.opinion.label, *map(fmt.percent, (plain.full, early.full, plain.enrolled, early.enrolled))])
    return Group(
        Note(
            "An early measurement hints at the outcomes that are pending. Its link with the outcome is "
            "learnt within each arm, from the patients who have both. It never enters the final test."
        ),
        *_early_against_final(list(zip((words.treatment, words.control), levels, strict=False))),
        Table(
            "The chance of success, without and with the early measurement.",
            ["Prior", *["Without", "With"] * 2],
            rows,
            spans=[("", 1), ("At the full size", 2), ("If accrual stopped now", 2)],
            key="auxiliary-table",
        ),
    )


def _early_against_final(arms: list[tuple[str, Levels]]) -> list[Block]:
    blocks: list[Block] = []
    if unlinked := [name for name, levels in arms if not any(both for _, both, _ in levels.values())]:
        names = fmt.listed(unlinked, "or")
        blocks.append(Note(f"No patient on {names} has both yet, so there the early measurement is not used."))
    rows = [
        [name, level, both, fmt.count_share(events, both), waiting]
        for name, levels in arms
        for level, (events, both, waiting) in levels.items()
    ]
    if rows:
        columns = ["Arm", "Early result", "Have both", "Of whom, with the event", "Outcome pending"]
        blocks.append(Table("The early measurement and the final outcome.", columns, rows, text_columns=(0, 1)))
    return blocks


@needs("a time to event from patient data, and events still to come")
@unless_withheld
@names_its_comparison
def simulated_follow_up(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """For a time to event: success by simulating the rest of the trial, beside the normal approximation."""
    comparison = analysis.first
    if (found := simulation(beliefs, comparison)) is None:
        return Group()
    both = {"Simulated": found.full, "Simulated, if accrual stopped now": found.enrolled}
    scenarios = {name: chances for name, chances in both.items() if chances}
    if not scenarios:
        return omitted(
            "Simulated follow-up",
            "The patients at risk are too few to reach the planned events, and no plan for recruitment was given.",
        )
    rows = [
        [view.opinion.label, fmt.percent(normal.full), *(_with_error(chances[view]) for chances in scenarios.values())]
        for view, normal in successes(beliefs, comparison).items()
    ]
    return Table(
        "The chance of success from simulating the remaining accrual and follow-up.",
        ["Prior", "Normal approximation", *scenarios],
        rows,
        [_simulation_note(comparison, found, beliefs.spec.simulation.seed)],
        key="simulation-table",
    )


def _with_error(chance: Simulated) -> str:
    return f"{fmt.percent(chance.value)} ± {fmt.number(100 * chance.error, 1)}"


def _simulation_note(comparison: Comparison, found: Simulation, seed: int) -> str:
    if not found.entering:
        recruits = "no more patients enter"
    elif found.entering == 1:
        recruits = "1 more patient enters at the recent rate"
    else:
        recruits = f"{fmt.number(found.entering)} more patients enter at the recent rate"
    note = (
        f"From {found.draws:,} trials (seed {seed}) with piecewise constant, proportional hazards, each followed to "
        f"{_planned_size(comparison)}; {recruits}, and nobody more is lost. After ± is the Monte Carlo standard error, "
        "in points."
    )
    if found.has_competing:
        note += " Competing events go on at a constant rate in each arm, and a trial ends early if nobody is left."
    return note


@needs("a beta prior, and counts at more than one look")
@unless_withheld
@names_its_comparison
def posterior_at_each_look(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """The first beta prior's posterior as the data came in (figure 1)."""
    words = words_of(analysis.first)
    opinion = next((opinion for opinion in beliefs.opinions if isinstance(opinion.prior, RateEffect)), None)
    looks = analysis.first.looks[-_MOST_DENSITIES:]
    shown = [(look, view) for look in looks for view in beliefs.after(look) if view.opinion is opinion]
    if opinion is None or len(shown) < 2:
        return Group()
    labels = [f"{look.name}, {words.size(look.size or 0)}" for look, _ in shown]
    ends, top = extent(words, beliefs, [view.belief for _, view in shown]), legend_height(labels)
    styles = [series(age) for age in reversed(range(len(shown)))]
    with canvas(top + 2.1) as page:
        axes = page.plot(left=0.2, top=top, right=0.2, bottom=0.62)
        draw_range(axes, beliefs)
        draw_densities(axes, [(view.belief, style) for (_, view), style in zip(shown, styles, strict=True)], ends)
        effect_axis(axes, words, ends, most=11)
        page.legend([(swatch(**style.line), label) for style, label in zip(styles, labels, strict=True)])
        svg = page.svg()
    alt = " ".join(f"{look.name}: {words.effect_and_interval(view.median, view.interval)}." for look, view in shown)
    return Figure(f"The posterior at each look, under the prior “{opinion.label}”.", alt, svg, "looks-figure")


@needs("a beta prior, and patients still to come")
@unless_withheld
@names_its_comparison
def power_over_posterior(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """The predictive probability is conditional power, averaged over the posterior (figure 2)."""
    comparison = analysis.first
    if (view := leading_beta(beliefs, comparison)) is None:
        return Group()
    words, colour = words_of(comparison), pen(view.opinion).colour
    ends = extent(words, beliefs, [view.belief])
    effects = np.linspace(*ends, 121)
    if (power := power_curve(comparison, effects.tolist())) is None:
        return Group()
    density = view.belief.density(effects)
    with canvas(2.7) as page:
        axes = page.plot(top=0.32, bottom=0.62)
        axes.fill_between(effects, 0.45 * density / density.max(), color=colour, alpha=0.25, linewidth=0)
        axes.plot(effects, power, **words.pen.line)
        chance_axis(axes, "Conditional power")
        effect_axis(axes, words, ends, label=axis_name(words, "true "), most=10)
        favours(axes, words)
        posterior = swatch(color=colour, alpha=0.25, linewidth=8), "Posterior (not to scale)"
        page.legend([(swatch(**words.pen.line), "Conditional power"), posterior])
        svg = page.svg()
    caption = (
        f"Conditional power at each true {words.measure}, over the posterior under the prior “{view.opinion.label}”. "
        f"The predictive probability, {fmt.percent(successes(beliefs, comparison)[view].full)}, averages over that "
        "doubt, where conditional power picks one point."
    )
    return Figure(caption, caption, svg, "power-posterior-figure")


@needs("a beta prior, and patients still to come")
@unless_withheld
@names_its_comparison
def predictive_in_context(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """The predictive probability against the final size, and against the posterior probability (figures 3 and 4)."""
    comparison = analysis.first
    if (view := leading_beta(beliefs, comparison)) is None:
        return Group()
    words, (sizes, chances) = words_of(comparison), success_by_size(comparison, view)
    looks = [look for look in comparison.looks[-_MOST_CURVES:] if look.counts and look.size]
    curves = list(zip(looks, map(series, reversed(range(len(looks)))), strict=True))
    with canvas(2.85) as page:
        left, right = page.axes(0.6, 0.35, 2.55, 2.0), page.axes(3.9, 0.35, 2.55, 2.0)
        left.plot(sizes, chances, **words.pen.line)
        left.plot([comparison.plan.size or 0], [successes(beliefs, comparison)[view].full or 0], **words.pen.point)
        left.axhline(view.p_benefit, color=GREY, linestyle=(0, (4, 2)), linewidth=1)
        number_axis(left, "x", (0, sizes[-1]), "Final number of patients", most=5, whole=True)
        for look, style in curves:
            right.plot(*success_by_posterior(comparison, view, look), **style.line)
        right.set_xticks(np.linspace(0, 1, 5), ["0%", "25%", "50%", "75%", "100%"])
        right.set(xlim=(0, 1), xlabel=f"Posterior chance of {words.success_noun}")
        for axes in (left, right):
            chance_axis(axes, "Predictive probability")
        page.legend([(swatch(**style.line), f"At {words.size(look.size or 0)}") for look, style in curves])
        svg = page.svg()
    caption = (
        f"The predictive probability under the prior “{view.opinion.label}”. Left: against the final size, "
        "with the planned size marked; as the trial grows it approaches the posterior probability, which is dashed. "
        "Right: against the posterior probability, for the results that each look could have had. The later the look, "
        "the more evidence success needs."
    )
    return Figure(caption, caption, svg, "predictive-figure")
