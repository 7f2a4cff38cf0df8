"""How the data moved the weights of each mixture."""

import math

from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs
from reportgen.analysis.beliefs._robustness import log_bayes_factors
from reportgen.blocks import Block, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row
from reportgen.sections._views import words_of
from reportgen.sections.interpretation._community import described
from reportgen.sections.interpretation._naming import names_its_comparison
from reportgen.sections.interpretation._opinions import by_prior
from reportgen.stats.bayes import Distribution, Mixture, RateEffect
from reportgen.stats.bayes._exact import ExactPosterior
from reportgen.trial._scale import article


def _weights(belief: Distribution) -> list[float]:
    assert isinstance(belief, RateEffect | Mixture | ExactPosterior)
    return (belief.treatment if isinstance(belief, RateEffect) else belief).weights.tolist()


def _odds(log_factor: float) -> str:
    size = "more than a million" if abs(log_factor) > math.log(1e6) else fmt.significant(math.exp(abs(log_factor)), 2)
    return f"{size} to 1 {'for' if log_factor > 0 else 'against'}"


@names_its_comparison
def mixture_weights(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Each component's weight before and now, and the Bayes factor for each lump."""
    words, scale = words_of(analysis), analysis.plan.scale
    views = [view for view in beliefs.after(analysis.now) if view.opinion.spec.components or view.opinion.spec.robust]
    rows, notes, values = [], [], {}
    for view in views:
        parts = view.opinion.spec.components
        names = [described(words, part) for part in parts] if parts else ["The earlier trials", "The vague component"]
        before, now = _weights(view.opinion.prior), _weights(view.belief)
        factors = log_bayes_factors(beliefs, view.opinion, analysis.now)
        arm = f", for the rate with {words.treatment}" if isinstance(view.belief, RateEffect) else ""
        rows.append(Row([view.opinion.label + ("" if words.one_arm else arm)], "heading"))
        rows += [
            Row([name, *(fmt.percent(weight, exact=pair[0] in (0, 1)) for weight in pair)], "indented")
            for name, *pair in zip(names, before, now, strict=True)
        ]
        notes += [
            Note(
                f"Under “{view.opinion.label}”, the Bayes factor is {_odds(factor)} {article(words.measure)} "
                f"of exactly {words.given(scale.natural(effect))}, compared with the rest of that prior."
            )
            for effect, factor in factors.items()
        ]
        lumps = [{"value": scale.natural(at), "bayes_factor": math.exp(min(log, 700))} for at, log in factors.items()]
        values[view] = {"weights": now, "before": {"weights": before}, "lumps": lumps}
    caption = "How the data have moved the weights within each mixture."
    table = Table(caption, ["Component", "Before", "Now"], rows, key="weights-table")
    return Group(table, *notes, values=by_prior(values)) if views else Group()
