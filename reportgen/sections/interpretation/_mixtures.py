"""How the data moved the weights of each mixture."""

import math

from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.blocks import Block, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row
from reportgen.sections._views import Analysis
from reportgen.sections.interpretation._community import described
from reportgen.sections.interpretation._opinions import by_prior
from reportgen.stats.bayes import Distribution, Mixture, RateEffect
from reportgen.trial._scale import article


def _weights(belief: Distribution) -> list[float]:
    assert isinstance(belief, RateEffect | Mixture)
    return (belief.treatment if isinstance(belief, RateEffect) else belief).weights.tolist()


def _log_bayes_factors(analysis: Analysis, view: View) -> dict[float, float]:
    prior, look = view.opinion.prior, analysis.now
    if not isinstance(prior, Mixture) or look.estimate is None or not look.se:
        return {}
    return {
        effect: prior.log_bayes_factor(effect, look.estimate, look.se)
        for effect, mass in prior.lumps.items()
        if 0 < mass < 1 - 1e-12
    }


def _odds(log_factor: float) -> str:
    size = "more than a million" if abs(log_factor) > math.log(1e6) else fmt.significant(math.exp(abs(log_factor)), 2)
    return f"{size} to 1 {'for' if log_factor > 0 else 'against'}"


def mixture_weights(analysis: Analysis, beliefs: Beliefs) -> Block:
    """Each component's weight before and now, and the Bayes factor for each lump."""
    words, scale = analysis.words, analysis.plan.scale
    views = [view for view in beliefs.after(analysis.now) if view.opinion.spec.components or view.opinion.spec.robust]
    rows, notes = [], []
    for view in views:
        parts = view.opinion.spec.components
        names = [described(words, part) for part in parts] if parts else ["The earlier trials", "The vague component"]
        on_treatment = isinstance(view.belief, RateEffect) and not words.one_arm
        rows.append(Row([view.opinion.label + f", for the rate with {words.treatment}" * on_treatment], "heading"))
        rows += [
            Row([name, *(fmt.percent(weight, exact=pair[0] in (0, 1)) for weight in pair)], "indented")
            for name, *pair in zip(names, _weights(view.opinion.prior), _weights(view.belief), strict=True)
        ]
        notes += [
            Note(
                f"Under “{view.opinion.label}”, the Bayes factor is {_odds(factor)} {article(words.measure)} "
                f"of exactly {words.given(scale.natural(effect))}, compared with the rest of that prior."
            )
            for effect, factor in _log_bayes_factors(analysis, view).items()
        ]

    def values(view: View) -> dict[str, object]:
        factors = [
            {"value": scale.natural(effect), "bayes_factor": math.exp(min(factor, 700))}
            for effect, factor in _log_bayes_factors(analysis, view).items()
        ]
        return {"weights": _weights(view.belief), "before": {"weights": _weights(view.opinion.prior)}, "lumps": factors}

    table = Table(
        "How the data have moved the weights within each mixture.",
        ["Component", "Before", "Now"],
        rows,
        key="weights-table",
    )
    return Group(table, *notes, values=by_prior(views, values)) if views else Group()
