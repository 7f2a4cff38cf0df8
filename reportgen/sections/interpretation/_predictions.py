"""What each opinion expects of the rest of the trial."""

from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs
from reportgen.analysis.beliefs._predictions import final_estimate_beyond, final_positions, pending_patients, success
from reportgen.blocks import Block, Finding, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row, omitted
from reportgen.sections._views import words_of
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._likelihood import change_sentence, left_out
from reportgen.sections.interpretation._naming import alpha_sentence, names_its_comparison, no_alpha_sentence
from reportgen.sections.interpretation._opinions import by_prior, unknown
from reportgen.sections.interpretation._standing import across
from reportgen.sections.interpretation._zones import Zones
from reportgen.stats.bayes import RateEffect
from reportgen.stats.bayes._equivalence import POSITIONS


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
