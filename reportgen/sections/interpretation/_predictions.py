"""What each opinion expects of the rest of the trial."""

import math
from dataclasses import replace

import numpy as np

from reportgen.analysis.beliefs._community import Beliefs, View, for_normal_likelihood
from reportgen.blocks import Block, Finding, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row, omitted
from reportgen.sections._views import Analysis
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._opinions import by_prior, unknown
from reportgen.sections.interpretation._posterior import likelihood_of
from reportgen.sections.interpretation._success import pending_patients, success
from reportgen.sections.interpretation._zones import Zones
from reportgen.stats.bayes import Distribution, RateEffect
from reportgen.stats.bayes._equivalence import POSITIONS


def _rest_of_trial(analysis: Analysis) -> float | None:
    """The standard error of an estimate from the data still to come."""
    look, planned = analysis.now, analysis.plan.size
    if not planned or not look.se or not look.size or look.size >= planned:
        return None
    return look.se * math.sqrt(look.size / (planned - look.size))


def _final_estimate_beyond(analysis: Analysis, view: View, effect: float) -> float | None:
    """Emerson, Kittelson and Gillen, section 4."""
    look, rest, planned = analysis.now, _rest_of_trial(analysis), analysis.plan.size or 0
    if isinstance(view.belief, RateEffect) and analysis.words.one_arm and planned:
        events, n = look.counts[0]
        finals = view.belief.sign * ((events + np.arange(planned - n + 1)) / planned - view.belief.null)
        return float(view.belief.treatment.predict(planned - n)[finals > effect + 1e-12].sum())
    if rest is None or look.estimate is None or not look.se:
        return None
    return for_normal_likelihood(view.belief).estimate_above(
        effect + (effect - look.estimate) * (rest / look.se) ** 2, rest
    )


def _span(chances: list[tuple[float, str]]) -> str:
    (least, low), (most, high) = min(chances), max(chances)
    if fmt.percent(least) == fmt.percent(most):
        return f"is {fmt.percent(least)} under " + (f"the prior “{low}”" if len(chances) == 1 else "every prior")
    return f"runs from {fmt.percent(least)} under the prior “{low}” to {fmt.percent(most)} under “{high}”"


def success_sentence(analysis: Analysis, beliefs: Beliefs) -> str | None:
    found = [(success(analysis, view), view.opinion.label) for view in beliefs.after(analysis.now)]
    full = [(chances.full, name) for chances, name in found if chances.full is not None]
    if not full or analysis.plan.size is None:
        return None
    if (analysis.now.size or 0) >= analysis.plan.size:
        return (
            f"Nobody is left to observe, so the final test is {'passed' if full[0][0] > 0.5 else 'failed'} for certain."
        )
    text = (
        f"If the trial runs to {analysis.words.size(analysis.plan.size)}, the chance that it passes its final "
        f"test {_span(full)}."
    )
    enrolled, pending = (
        [(chances.enrolled, name) for chances, name in found if chances.enrolled is not None],
        pending_patients(analysis),
    )
    if pending and enrolled:
        text += (
            f" If accrual stopped now and the {fmt.counted(pending, 'pending outcomes')} came in, that chance "
            f"{_span(enrolled)}."
        )
    return text


def _across_looks(analysis: Analysis, beliefs: Beliefs) -> Table | None:
    """The Bayesian columns of Saville and others' table 1."""
    looks = analysis.looks[-8:]
    if len(looks) < 2:
        return None
    found = {
        (view.opinion.name, look.number): (view.p_benefit, success(analysis.at(look), view).full)
        for look in looks
        for view in beliefs.after(look)
    }
    rows = []
    for which, heading in enumerate(
        (f"Posterior probability that {analysis.words.success}", "Predictive probability of passing the final test")
    ):
        rows.append(Row([heading], "heading"))
        rows += [
            Row(
                [
                    opinion.label,
                    *(fmt.percent(found.get((opinion.name, look.number), (None, None))[which]) for look in looks),
                ],
                "indented",
            )
            for opinion in beliefs.opinions
        ]
    note = (
        "The posterior probability says what is likely to be true. The predictive probability says whether this "
        "trial will manage to show it."
    )
    return Table(
        "The two probabilities at each look.",
        ["Prior", *(look.name for look in looks)],
        rows,
        [note],
        key="across-looks-table",
    )


def chance_of_success(analysis: Analysis, beliefs: Beliefs) -> Block:
    """The predictive probability of passing the final test: at the full size, and if accrual stopped now."""
    views, words, sentence = beliefs.after(analysis.now), analysis.words, success_sentence(analysis, beliefs)
    blank = Group(values=unknown(beliefs, "p_success", "p_success_enrolled"))
    if sentence is None:
        why = (
            "They need a planned size."
            if analysis.plan.size is None
            else "They need an estimate, and data still to come."
        )
        return Group(blank, omitted("Predictions", why))
    chances, lagged = {view.opinion.name: success(analysis, view) for view in views}, bool(pending_patients(analysis))
    beyond = {
        view.opinion.name: [_final_estimate_beyond(analysis, view, effect) for _, effect in beliefs.thresholds]
        for view in views
    }

    def values(view: View) -> dict[str, object]:
        found, thresholds = chances[view.opinion.name], beyond[view.opinion.name]
        return {
            "p_success": found.full,
            "p_success_enrolled": found.enrolled,
            "thresholds": [{"p_final_estimate_better": chance} for chance in thresholds],
        }

    def cells(view: View) -> list[str]:
        found, exact = chances[view.opinion.name], isinstance(view.belief, RateEffect)
        shown = [found.full, *[found.enrolled] * lagged, *beyond[view.opinion.name]]
        return [
            view.opinion.label,
            "Exact" if exact else "Normal",
            *(fmt.percent(chance, exact=exact and chance == 0 and words.one_arm) for chance in shown),
        ]

    notes = [
        (
            "The chance at the full size bears on futility: is it worth going on? The other bears on stopping "
            "accrual: are enough patients in already?"
        )
        * lagged,
        "Success is the design's own final rule. Stopping at a look in between is not counted.",
        "It assumes that the hazard ratio stays the same over time." * (words.scale.measure.is_timed),
    ]
    columns = [
        "Prior",
        "Method",
        "Success at the full size",
        *["Success if accrual stopped now"] * lagged,
        *(f"Final estimate {words.better} {words.given(value)}" for value, _ in beliefs.thresholds),
    ]
    caption = "The predictive probability of success: conditional power, averaged over what each prior now believes."
    table = Table(caption, columns, [cells(view) for view in views], notes, (0, 1), key="success-table")
    return Group(blank, Finding(sentence), table, _across_looks(analysis, beliefs), values=by_prior(views, values))


def _position_by_counts(
    predicting: RateEffect, analysing: RateEffect, to_come: int, beliefs: Beliefs
) -> dict[str, float]:
    found, limits, tail = dict.fromkeys(POSITIONS, 0.0), beliefs.equivalence, (1 - beliefs.prediction_level) / 2
    for events, chance in enumerate(predicting.treatment.predict(to_come).tolist()):
        if chance > 1e-12:
            final = analysing.treatment.update(events, to_come)
            found[limits.position_of(replace(analysing, treatment=final), tail)] += chance
    return found


def final_position(analysis: Analysis, beliefs: Beliefs) -> Block:
    """Where the final interval will lie, in the Bayesian, mixed and likelihood modes (appendix B)."""
    zones, level, views = Zones(analysis.words, beliefs), beliefs.prediction_level, beliefs.after(analysis.now)
    blank, rest, data_alone = (
        Group(values=unknown(beliefs, "prediction")),
        _rest_of_trial(analysis),
        likelihood_of(analysis),
    )
    to_come = int((analysis.plan.size or 0) - (analysis.now.size or 0))
    if data_alone is None or to_come <= 0 or (rest is None and not analysis.words.one_arm):
        return blank

    def positions(predicting: Distribution, analysing: Distribution) -> dict[str, float]:
        if isinstance(predicting, RateEffect) and isinstance(analysing, RateEffect) and analysis.words.one_arm:
            return _position_by_counts(predicting, analysing, to_come, beliefs)
        return beliefs.equivalence.final_position(
            for_normal_likelihood(predicting), for_normal_likelihood(analysing), rest or 0, level
        )

    likelihood = positions(data_alone, data_alone)
    found = {
        view.opinion.name: {
            "bayesian": positions(view.belief, view.belief),
            "mixed": positions(view.belief, data_alone),
        }
        for view in views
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
