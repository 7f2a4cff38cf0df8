"""What each opinion expects of the rest of the trial, also from early measurements and unfinished follow-up.

The figures for a binary outcome with a beta prior are those of Saville, Connor, Ayers and Alvarez (2014).
"""

import numpy as np

from reportgen.analysis import TrialAtLook
from reportgen.analysis.beliefs import (
    Beliefs,
    View,
    auxiliary_levels,
    conditional_powers,
    exact_chance,
    final_estimate_beyond,
    final_positions,
    follow_up,
    most_events,
    pending_patients,
    simulated_success,
    success,
)
from reportgen.blocks import Block, Figure, Finding, Group, Note, Row, Table, omitted
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import GREY, canvas, legend_height, series
from reportgen.sections._axes import axis_name, chance_axis, effect_axis, favours, number_axis, swatch
from reportgen.sections._views import words_of
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._convinced import across
from reportgen.sections.interpretation._opinions import (
    alpha_sentence,
    by_prior,
    change_sentence,
    left_out,
    names_its_comparison,
    no_alpha_sentence,
    pen,
    unknown,
)
from reportgen.sections.interpretation._zones import Zones, draw_densities, draw_range, extent
from reportgen.stats.bayes import POSITIONS, RateEffect

_MOST_LOOKS = 6


def success_sentence(analysis: TrialAtLook, beliefs: Beliefs) -> str | None:
    found = [(success(analysis, view), view.opinion.label) for view in beliefs.after(analysis.now)]
    full = [(chances.full, name) for chances, name in found if chances.full is not None]
    if not full or analysis.plan.final_size is None:
        return None
    if (analysis.now.size or 0) >= analysis.plan.final_size:
        return (
            f"Nobody is left to observe, so the final test is {'passed' if full[0][0] > 0.5 else 'failed'} for certain."
        )
    text = (
        f"If the trial runs to {words_of(analysis).size(analysis.plan.size)}, the chance that it passes its final "
        f"test {across(full, beliefs)}."
    )
    enrolled = [(chances.enrolled, name) for chances, name in found if chances.enrolled is not None]
    pending = pending_patients(analysis)
    if pending and enrolled:
        text += (
            f" If accrual stopped now and the {fmt.counted(pending, 'pending outcomes')} came in, that chance "
            f"{across(enrolled, beliefs)}."
        )
    return text + alpha_sentence(analysis)


def outlook(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """The chance of success, in a sentence."""
    if waiting := no_alpha_sentence(analysis):
        return Note(waiting)
    sentence = None if analysis.has_ended else success_sentence(analysis, beliefs)
    return Finding(sentence) if sentence else Group()


def _across_looks(analysis: TrialAtLook, beliefs: Beliefs) -> Table | None:
    """The Bayesian columns of Saville and others' table 1."""
    looks = analysis.looks[-8:]
    if len(looks) < 2:
        return None
    found = {
        (view.opinion.name, look.number): (view.p_benefit, success(analysis.at(look), view).full)
        for look in looks
        for view in beliefs.after(look)
    }
    rows, printed = [], (Zones(words_of(analysis), beliefs).percent, fmt.percent)
    for which, heading in enumerate(
        (f"Posterior probability that {words_of(analysis).success}", "Predictive probability of passing the final test")
    ):
        rows.append(Row([heading], "heading"))
        for opinion in beliefs.opinions:
            chances = [found.get((opinion.name, look.number), (None, None))[which] for look in looks]
            cells = [fmt.ABSENT if chance is None else printed[which](chance) for chance in chances]
            rows.append(Row([opinion.label, *cells], "indented"))
    note = (
        "The posterior probability says what is likely to be true. The predictive probability says whether this "
        "trial will manage to show it."
    )
    columns = ["Prior", *(look.name for look in looks)]
    return Table(
        "The two probabilities at each look.",
        columns,
        rows,
        [note, change_sentence(list(looks), beliefs)],
        key="across-looks-table",
    )


@names_its_comparison
def chance_of_success(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """The predictive probability of passing the final test: at the full size, and if accrual stopped now."""
    predicts = success_sentence(analysis, beliefs) is not None
    return Group(success_now(analysis, beliefs), _across_looks(analysis, beliefs) if predicts else None)


def success_now(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    views, words, sentence = beliefs.after(analysis.now), words_of(analysis), success_sentence(analysis, beliefs)
    blank = unknown(beliefs, "p_success", "p_success_enrolled")
    if no_alpha_sentence(analysis):
        return blank
    if analysis.has_ended:
        return Group(blank, omitted("Predictions", "This comparison has ended, so no data are still to come."))
    if sentence is None:
        lacking = "a planned size" if analysis.plan.final_size is None else "an estimate, and data still to come"
        return Group(blank, omitted("Predictions", f"They need {lacking}."))
    lagged, rows, values = bool(pending_patients(analysis)), [], {}
    on_curve, in_counts = beliefs.is_exact(analysis.now), analysis.count_monitoring is not None
    asked = [] if on_curve else beliefs.thresholds
    for view in views:
        found, exact = success(analysis, view), in_counts or isinstance(view.belief, RateEffect)
        beyond = [final_estimate_beyond(analysis, view, effect) for _, effect in asked]
        shown = [found.full, found.enrolled, *beyond] if lagged else [found.full, *beyond]
        cells = [fmt.percent(chance, exact=exact and chance == 0 and words.one_arm) for chance in shown]
        rows.append([view.opinion.label, "Exact" if exact else "Approximate" if on_curve else "Normal", *cells])
        thresholds = [{"p_final_estimate_better": chance} for chance in beyond or [None] * len(beliefs.thresholds)]
        values[view] = {"p_success": found.full, "p_success_enrolled": found.enrolled, "thresholds": thresholds}
    both = (
        "The chance at the full size bears on futility: is it worth going on? The other bears on stopping "
        "accrual: are enough patients in already?"
    )
    notes = [
        both if lagged else "",
        "Success is the design's own final rule. Stopping at a look in between is not counted.",
        "Approximate: the posterior rests on the likelihood itself, but the data still to come are taken as normal."
        if any(row[1] == "Approximate" for row in rows)
        else "",
        "It assumes that the hazard ratio stays the same over time."
        if words.scale.measure.is_timed and words.scale.measure.is_ratio
        else "",
    ]
    columns = [
        "Prior",
        "Method",
        "Success at the full size",
        *(["Success if accrual stopped now"] if lagged else []),
        *(f"Final estimate {words.better} {words.given(value)}" for value, _ in asked),
    ]
    caption = "The predictive probability of success: conditional power, averaged over what each prior now believes."
    table = Table(caption, columns, rows, notes, (0, 1), key="success-table")
    return Group(blank, table, values=by_prior(values))


@names_its_comparison
def final_position(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Where the final interval will lie, in the Bayesian, mixed and likelihood modes (appendix B)."""
    zones, blank = Zones(words_of(analysis), beliefs), unknown(beliefs, "prediction")
    if (predicted := final_positions(analysis, beliefs)) is None:
        to_come = (analysis.plan.final_size or 0) > (analysis.now.size or 0) and not analysis.has_ended
        return Group(
            blank, left_out("The final estimate and its interval, predicted", analysis, beliefs) if to_come else None
        )
    likelihood, found = predicted
    every = [likelihood, *(chances for modes in found.values() for chances in modes.values())]
    shown = [
        name
        for name in POSITIONS
        if (zones.has_middle and name != "C_star") or name in "ACE" or any(chances[name] > 1e-9 for chances in every)
    ]
    rows = [Row(["The data alone", "Likelihood", *(fmt.percent(likelihood[name]) for name in shown)])]
    for view, by_mode in found.items():
        if view.opinion.prior.proper:
            for label, mode in ((view.opinion.label, "bayesian"), ("", "mixed")):
                rows.append(Row([label, mode.capitalize(), *(fmt.percent(by_mode[mode][name]) for name in shown)]))
    modes = (
        "The mode says how the prior is used. Bayesian: it predicts the data to come, and enters the final interval. "
        "Mixed: it only predicts them. Likelihood: it does neither."
    )
    return Group(
        blank,
        Table(
            f"Where the final {level_name(beliefs.prediction_level)} interval will lie, if the trial runs to "
            f"{words_of(analysis).size(analysis.plan.final_size or 0)}.",
            ["Prior", "Mode", *map(zones.position, shown)],
            rows,
            [modes, zones.position_key],
            text_columns=(0, 1),
            key="position-table",
        ),
        values=by_prior({view: {"prediction": found[view] | {"likelihood": likelihood}} for view in found}),
    )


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


def _lead(analysis: TrialAtLook, beliefs: Beliefs) -> tuple[View, RateEffect] | None:
    """The first beta prior, if it has something to predict."""
    if analysis.has_ended or analysis.awaits_alpha:
        return None
    for view in beliefs.after(analysis.now):
        if isinstance(view.opinion.prior, RateEffect) and 0 < (analysis.now.size or 0) < (analysis.plan.size or 0):
            return view, view.opinion.prior
    return None


@names_its_comparison
def posterior_at_each_look(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Figure 1."""
    name = next((opinion.name for opinion in beliefs.opinions if isinstance(opinion.prior, RateEffect)), None)
    shown = [
        (look, view)
        for look in analysis.looks[-_MOST_LOOKS:]
        for view in beliefs.after(look)
        if view.opinion.name == name
    ]
    if len(shown) < 2:
        return Group()
    labels = [f"{look.name}, {words_of(analysis).size(look.size or 0)}" for look, _ in shown]
    ends, top = extent(words_of(analysis), beliefs, [view.belief for _, view in shown]), legend_height(labels)
    styles = [series(index) for index in range(len(shown))][::-1]
    with canvas(top + 2.1) as page:
        axes = page.plot(left=0.2, top=top, right=0.2, bottom=0.62)
        draw_range(axes, beliefs)
        draw_densities(axes, [(view.belief, style) for (_, view), style in zip(shown, styles, strict=True)], ends)
        effect_axis(axes, words_of(analysis), ends, most=11)
        page.legend([(swatch(**style.line), label) for style, label in zip(styles, labels, strict=True)])
        svg = page.svg()
    caption = f"The posterior at each look, under the prior “{shown[0][1].opinion.label}”."
    alt = [
        f"{look.name}: {words_of(analysis).effect_and_interval(view.median, view.interval)}." for look, view in shown
    ]
    return Figure(caption, " ".join(alt), svg, "looks-figure")


@names_its_comparison
def power_over_posterior(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Figure 2: the predictive probability is conditional power, averaged over the posterior."""
    if (lead := _lead(analysis, beliefs)) is None:
        return Group()
    view, words, colour = lead[0], words_of(analysis), pen(lead[0].opinion).colour
    ends = extent(words, beliefs, [view.belief])
    effects = np.linspace(*ends, 121)
    if (power := conditional_powers(analysis, effects.tolist())) is None:
        return Group()
    density = view.belief.density(effects)
    with canvas(2.7) as page:
        axes = page.plot(top=0.32, bottom=0.62)
        axes.fill_between(effects, 0.45 * density / density.max(), color=colour, alpha=0.25, linewidth=0)
        axes.plot(effects, power, **words_of(analysis).pen.line)
        chance_axis(axes, "Conditional power")
        effect_axis(axes, words, ends, label=axis_name(words, "true "), most=10)
        favours(axes, words)
        posterior = swatch(color=colour, alpha=0.25, linewidth=8), "Posterior (not to scale)"
        page.legend([(swatch(**words_of(analysis).pen.line), "Conditional power"), posterior])
        svg = page.svg()
    caption = (
        f"Conditional power at each true {words.measure}, over the posterior under the prior "
        f"“{view.opinion.label}”. The predictive probability, {fmt.percent(success(analysis, view).full)}, "
        "averages over that doubt, where conditional power picks one point."
    )
    return Figure(caption, caption, svg, "power-posterior-figure")


@names_its_comparison
def predictive_in_context(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Figures 3 and 4: the predictive probability against the final size, and against the posterior probability."""
    if (lead := _lead(analysis, beliefs)) is None:
        return Group()
    (view, prior), planned, now = lead, analysis.plan.size or 0, int(analysis.now.size or 0)
    # A beta rule needs a quadrature for each table, so it gets fewer points.
    points = 9 if analysis.plan.binary and analysis.plan.binary.has_beta_rule else 33
    sizes = sorted({planned, *np.geomspace(now + 1, max(min(8 * planned, 4000), planned), points).astype(int).tolist()})
    looks = [look for look in analysis.looks[-4:] if look.counts and look.size]
    labels = [words_of(analysis).size(look.size or 0) for look in looks]
    with canvas(2.85) as page:
        left, right = page.axes(0.6, 0.35, 2.55, 2.0), page.axes(3.9, 0.35, 2.55, 2.0)
        left.plot(sizes, [exact_chance(analysis, prior, size) or 0 for size in sizes], **words_of(analysis).pen.line)
        left.plot([planned], [success(analysis, view).full or 0], **words_of(analysis).pen.point)
        left.axhline(view.p_benefit, color=GREY, linestyle=(0, (4, 2)), linewidth=1)
        number_axis(left, "x", (0, sizes[-1]), "Final number of patients", most=5, whole=True)
        for index, look in enumerate(looks):
            (centre, n), *control = look.counts
            reach = int(2.5 * np.sqrt(n)) + 1
            nearby = np.linspace(max(centre - reach, 0), min(centre + reach, n), 2 * points).round().astype(int)
            tables = [[(events, n), *control] for events in np.unique(nearby).tolist()]
            at = analysis.at(look)
            right.plot(
                [prior.update(*table).above(0.0) for table in tables],
                [exact_chance(at, prior, planned, counts=table) or 0 for table in tables],
                **series(len(looks) - 1 - index).line,
            )
        right.set_xticks(np.linspace(0, 1, 5), ["0%", "25%", "50%", "75%", "100%"])
        right.set(xlim=(0, 1), xlabel=f"Posterior chance of {words_of(analysis).success_noun}")
        for axes in (left, right):
            chance_axis(axes, "Predictive probability")
        page.legend(
            [(swatch(**series(len(looks) - 1 - index).line), f"At {label}") for index, label in enumerate(labels)]
        )
        svg = page.svg()
    caption = (
        f"The predictive probability under the prior “{view.opinion.label}”. Left: against the final size, "
        "with the planned size marked; as the trial grows it approaches the posterior probability, which is dashed. "
        "Right: against the posterior probability, for the results that each look could have had. The later the look, "
        "the more evidence success needs."
    )
    return Figure(caption, caption, svg, "predictive-figure")
