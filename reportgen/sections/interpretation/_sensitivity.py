"""How much does the prior matter? The tipping point, and bounds over a contaminated prior."""

import math

from reportgen.analysis.beliefs._community import Beliefs
from reportgen.blocks import Block, Finding, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.sections._views import Analysis
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._partition import partition_sentence
from reportgen.sections.interpretation._zones import Zones
from reportgen.stats._numerics import threshold
from reportgen.stats.bayes import Belief, Beta, contamination_bounds, tipping_sd


def _tipping_size(analysis: Analysis, beliefs: Beliefs) -> tuple[float | None, float | None] | None:
    """The weight and the standard deviation of the weakest sceptic who is not convinced. A weight of 0 is anyone."""
    look, plan = analysis.now, analysis.plan
    if look.estimate is None:
        return None
    if analysis.words.one_arm:
        null, tail = plan.scale.null_value, (1 - beliefs.level) / 2

        def doubt(log_size: float) -> float:
            posterior = Beta(null * math.exp(log_size), (1 - null) * math.exp(log_size)).update(*look.counts[0])
            return min(posterior.below(null), posterior.above(null)) - tail

        return (0.0 if doubt(-5) > 0 else math.exp(threshold(doubt, -5.0, 0.01))), None
    assert look.se is not None
    sd = tipping_sd(look.estimate, look.se, beliefs.level)
    variance = plan.scale.measure.prior_variance(plan.spec) or (look.se**2 * look.size if look.size else None)
    return (0.0, None) if math.isinf(sd) else (None if variance is None else variance / sd**2, sd)


def _tipping_sentence(analysis: Analysis, beliefs: Beliefs, size: float | None, sd: float | None) -> str:
    words, look = analysis.words, analysis.now
    claim = words.success if (look.estimate or 0) > 0 else words.failure
    if size == 0:
        return (
            f"It takes no scepticism to stay unconvinced that {claim}: with no prior at all, the "
            f"{level_name(beliefs.level)} interval includes {words.null_name}."
        )
    if size is not None and size < 1:
        return (
            f"It takes almost no scepticism to stay unconvinced that {claim}: a prior centred on {words.null_name} "
            f"is enough, even with less weight than {words.size(1)}."
        )
    weight = (
        ", and held firmly enough"
        if size is None
        else f", held as firmly as if they had seen a trial of {words.size(size)} that showed just that"
    )
    spread = ""
    if sd is not None:
        spread = (
            f" That is, they must have been 95% sure that the {words.measure} lay in the range "
            f"{words.interval((-1.96 * sd, 1.96 * sd))}."
        )
    return f"To stay unconvinced that {claim}, a sceptic needs a prior centred on {words.null_name}{weight}.{spread}"


def _contaminated(
    analysis: Analysis, beliefs: Beliefs
) -> tuple[str, list[tuple[float, dict[str, tuple[float, float]]]]] | None:
    spec, look, limits = beliefs.spec.contamination, analysis.now, beliefs.equivalence
    if spec is None or look.estimate is None or not look.se:
        return None
    opinion = beliefs.named(spec.prior)
    assert isinstance(opinion.prior, Belief)
    sets = {
        "inferior": (-math.inf, limits.lower),
        "equivalent": (limits.lower, limits.upper),
        "superior": (limits.upper, math.inf),
        "benefit": (0.0, math.inf),
    }
    return opinion.label, [
        (
            weight,
            {
                name: contamination_bounds(opinion.prior, look.estimate, look.se, weight, *ends)
                for name, ends in sets.items()
            },
        )
        for weight in spec.weights
    ]


def _between(bounds: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(map(fmt.percent, bounds)))


def sensitivity(analysis: Analysis, beliefs: Beliefs) -> Block:
    """The answers in brief: the tipping point, which priors could be convinced, and the contaminated prior."""
    if (tipping := _tipping_size(analysis, beliefs)) is None:
        return Group()
    notes = [Note(text, "Over priors of any shape.")] if (text := partition_sentence(analysis, beliefs)) else []
    if found := _contaminated(analysis, beliefs):
        weight, bounds = max(found[1], key=lambda entry: entry[0])
        superior = Zones(analysis.words, beliefs).superior
        notes.append(
            Note(
                f"If {level_name(weight)} of the prior “{found[0]}” were replaced by any opinion at all, the "
                f"chance that {superior} would be {_between(bounds['superior'])}.",
                "If a prior is partly wrong.",
            )
        )
    return Group(
        Finding(
            _tipping_sentence(analysis, beliefs, *tipping),
            "On this trial's data alone." * bool(beliefs.external(analysis.now.number)),
        ),
        *notes,
        values={"interpretation": {"tipping_point": {"size": tipping[0], "sd": tipping[1]}}},
    )


def contamination(analysis: Analysis, beliefs: Beliefs) -> Block:
    """Bounds on the posterior probabilities over an epsilon-contaminated class."""
    if (found := _contaminated(analysis, beliefs)) is None:
        return Group()
    columns = Zones(analysis.words, beliefs).names | (
        {"benefit": fmt.capitalised(analysis.words.success_noun)} if beliefs.has_range else {}
    )
    return Group(
        Table(
            f"The least and the greatest posterior chances, when a share of the prior “{found[0]}” is "
            "replaced by any opinion at all.",
            ["Share replaced", *columns.values()],
            [[level_name(weight), *(_between(bounds[name]) for name in columns)] for weight, bounds in found[1]],
            key="contamination-table",
        ),
        values={
            "interpretation": {
                "contamination": [
                    {"weight": weight, **{f"p_{name}": ends for name, ends in bounds.items()}}
                    for weight, bounds in found[1]
                ]
            }
        },
    )
