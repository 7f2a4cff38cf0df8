"""What each opinion expects of the rest of the trial."""

import math

from reportgen.blocks import Block, Finding, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row, omitted
from reportgen.sections._analysis import Analysis
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._beliefs import Beliefs, View, by_prior, unknown
from reportgen.sections.interpretation._zones import Zones
from reportgen.stats.bayes import Belief, Normal
from reportgen.stats.bayes._equivalence import POSITIONS
from reportgen.stats.sequential._rules import estimate_needed


def _rest_of_trial(analysis: Analysis) -> float | None:
    """The standard error of an estimate from the data still to come."""
    look, planned = analysis.now, analysis.plan.size
    if not planned or not look.se or not look.size or look.size >= planned:
        return None
    return look.se * math.sqrt(look.size / (planned - look.size))


def normal_success(analysis: Analysis, view: View) -> float | None:
    """The chance of passing the final test, if the trial runs to its planned size."""
    monitoring, z = analysis.monitoring, analysis.now.z
    if monitoring is None or monitoring.full_information is None or z is None or not isinstance(view.belief, Belief):
        return None
    return view.belief.estimate_above(
        *estimate_needed(z, monitoring.fractions[-1], monitoring.full_information, monitoring.final_z)
    )


def _final_estimate_beyond(analysis: Analysis, view: View, effect: float) -> float | None:
    """Emerson, Kittelson and Gillen, section 4."""
    look, rest = analysis.now, _rest_of_trial(analysis)
    if rest is None or look.estimate is None or not look.se or not isinstance(view.belief, Belief):
        return None
    return view.belief.estimate_above(effect + (effect - look.estimate) * (rest / look.se) ** 2, rest)


def success_sentence(analysis: Analysis, beliefs: Beliefs) -> str | None:
    found = sorted(
        (chance, view.opinion.label)
        for view in beliefs.after(analysis.now)
        if (chance := normal_success(analysis, view)) is not None
    )
    if not found or analysis.plan.size is None:
        return None
    (least, low), (most, high) = found[0], found[-1]
    span = f"runs from {fmt.percent(least)} under the prior “{low}” to {fmt.percent(most)} under “{high}”"
    if fmt.percent(least) == fmt.percent(most):
        span = f"is {fmt.percent(least)} under " + (f"the prior “{low}”" if len(found) == 1 else "every prior")
    return (
        f"If the trial runs to {analysis.words.size(analysis.plan.size)}, the chance that it passes its final "
        f"test {span}."
    )


def chance_of_success(analysis: Analysis, beliefs: Beliefs) -> Block:
    """The predictive probability of passing the final test, and of a final estimate beyond each threshold."""
    views, words, sentence = beliefs.after(analysis.now), analysis.words, success_sentence(analysis, beliefs)
    blank = Group(values=unknown(beliefs, "p_success", "p_success_enrolled"))
    if sentence is None or analysis.monitoring is None:
        why = (
            "They need a planned size."
            if analysis.plan.size is None
            else "They need an estimate, and data still to come."
        )
        return Group(blank, omitted("Predictions", why))

    def values(view: View) -> dict[str, object]:
        return {
            "p_success": normal_success(analysis, view),
            "thresholds": [{"p_final_estimate_better": chance} for chance in beyond(view)],
        }

    def beyond(view: View) -> list[float | None]:
        return [_final_estimate_beyond(analysis, view, effect) for _, effect in beliefs.thresholds]

    return Group(
        blank,
        Finding(sentence),
        Table(
            "The predictive probability of success: conditional power, averaged over what each prior now believes.",
            [
                "Prior",
                "Passes the final test",
                *(f"Final estimate {words.better} {words.given(value)}" for value, _ in beliefs.thresholds),
            ],
            [
                [view.opinion.label, *map(fmt.percent, (normal_success(analysis, view), *beyond(view)))]
                for view in views
            ],
            [
                (
                    f"The final test needs z of at least {fmt.number(analysis.monitoring.final_z, 2)}. Stopping "
                    "at a look in between is not counted."
                ),
                "It assumes that the hazard ratio stays the same over time." * (words.scale.measure.outcome == "time"),
            ],
            key="success-table",
        ),
        values=by_prior(views, values),
    )


def final_position(analysis: Analysis, beliefs: Beliefs) -> Block:
    """Where the final interval will lie, in the Bayesian, mixed and likelihood modes (appendix B)."""
    look, rest, zones = analysis.now, _rest_of_trial(analysis), Zones(analysis.words, beliefs)
    blank = Group(values=unknown(beliefs, "prediction"))
    if rest is None or look.estimate is None or not look.se:
        return blank
    data_alone, level = Normal(look.estimate, look.se), beliefs.prediction_level
    views = [view for view in beliefs.after(look) if isinstance(view.belief, Belief)]
    likelihood = beliefs.equivalence.final_position(data_alone, data_alone, rest, level)
    found = {
        view.opinion.name: {
            mode: beliefs.equivalence.final_position(view.belief, analysing, rest, level)
            for mode, analysing in (("bayesian", view.belief), ("mixed", data_alone))
        }
        for view in views
        if isinstance(view.belief, Belief)
    }
    every = [likelihood, *(chances for modes in found.values() for chances in modes.values())]
    shown = [
        name
        for name in POSITIONS
        if (zones.has_middle and name != "C_star") or name in "ACE" or any(chances[name] > 1e-9 for chances in every)
    ]
    rows = [Row(["The data alone", "Likelihood", *(fmt.percent(likelihood[name]) for name in shown)])]
    rows += [
        Row(
            [
                view.opinion.label * (mode == "bayesian"),
                mode.capitalize(),
                *(fmt.percent(chances[name]) for name in shown),
            ]
        )
        for view in views
        if view.opinion.prior.proper
        for mode, chances in found[view.opinion.name].items()
    ]
    modes = (
        "Bayesian: the prior both predicts and enters the final interval. Mixed: it only predicts. Likelihood: "
        "it does neither."
    )
    return Group(
        blank,
        Table(
            f"Where the final {level_name(level)} interval will lie, if the trial runs to "
            f"{analysis.words.size(analysis.plan.size or 0)}.",
            ["Prior", "Mode", *map(zones.position, shown)],
            rows,
            [modes, zones.position_key],
            text_columns=(0, 1),
            key="position-table",
        ),
        values=by_prior(views, lambda view: {"prediction": found[view.opinion.name] | {"likelihood": likelihood}}),
    )
