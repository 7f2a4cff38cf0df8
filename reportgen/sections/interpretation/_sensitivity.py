"""How much the prior matters: opposing, surprised and contaminated priors, and the tipping point."""

from reportgen.analysis import Comparison, TrialAtLook
from reportgen.analysis.beliefs import (
    CONFLICT,
    SURPRISE,
    Beliefs,
    Opinion,
    Opposition,
    TippingPoint,
    conflicts,
    contaminated,
    in_conflict,
    opposition,
    tipping_point,
)
from reportgen.blocks import Block, Finding, Group, Note, Table, needs, omitted
from reportgen.blocks import format as fmt
from reportgen.sections._views import words_of
from reportgen.sections._withheld import unless_withheld
from reportgen.sections._words import Words, a_chance, level_name
from reportgen.sections.interpretation._convinced import MOST_NAMED, needed, span
from reportgen.sections.interpretation._opinions import left_out, names_its_comparison, of_each, quoted_labels
from reportgen.sections.interpretation._zones import Zones


@needs("a result, and a prior that opposes it")
@unless_withheld
def opposing_prior(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Is the sceptic convinced, if the data favour an arm; or the enthusiast, if they show little (section 5.2)?"""
    look, words = analysis.first.now, words_of(analysis.first)
    if not beliefs.after(look):
        return Group()
    if (found := opposition(beliefs, look)) is None:
        return omitted("The doubter", "No prior opposes the trend; a sceptical and an enthusiastic one would test it.")
    if found.is_convinced:
        would = "would now"
    elif analysis.kind.has_ended:
        would = "would not"
    else:
        would = "would not yet"
    return Finding(
        f"{_holder(found.view.opinion)} {would} {_change_of_mind(Zones(words, beliefs), found)}. "
        f"Their {level_name(beliefs.level)} interval runs from {words.interval(found.view.interval)}."
    )


def _holder(opinion: Opinion) -> str:
    if opinion.name == "reference" and opinion.spec.family == "reference":
        return "Someone with no prior opinion"
    if opinion.name in ("sceptical", "enthusiastic"):
        return f"Someone who was {opinion.name} before the trial"
    return f"Someone who held the prior “{opinion.label}”"


def _change_of_mind(zones: Zones, found: Opposition) -> str:
    words = zones.words
    if found.trend is None:
        hope = f"{words.an_effect(found.hope)} or better" if found.hope else words.success_noun
        return f"give up hope of {hope}, giving it {a_chance(found.chance)}"
    claim = words.success if found.trend == "success" else words.failure
    return (
        f"be convinced that {claim}, giving it a chance of {zones.percent(found.chance)} where "
        f"{needed(zones.beliefs)} is needed"
    )


def conflict_sentence(comparison: Comparison, beliefs: Beliefs) -> str | None:
    if not (surprised := in_conflict(beliefs, comparison.now)):
        return None
    if len(surprised) == 1:
        who = f"the prior {quoted_labels(surprised)}"
    elif len(surprised) <= MOST_NAMED:
        who = f"the priors {quoted_labels(surprised)}"
    else:
        who = f"{len(surprised)} of the priors"
    return f"The data conflict with {who}, which gave a result this far out less than a {level_name(CONFLICT)} chance."


@needs("a prior that conflicts with the data")
@unless_withheld
def surprise(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Box's check in a sentence. Empty unless it finds a conflict."""
    if (sentence := conflict_sentence(analysis.first, beliefs)) is None:
        return Group()
    return Finding(f"{sentence} That is a reason to ask why, and not to change a prior.")


@needs("a prior that is not flat, and a result to check it against")
@unless_withheld
@names_its_comparison
def conflict(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Box's check of each prior against the data (section 6.3)."""
    look, words = analysis.first.now, words_of(analysis.first)
    found, observed = conflicts(beliefs, look), words.effect(look.estimate)
    rows = [
        [view.opinion.label, words.effect(view.median), observed, fmt.p_value(p), _reading(p)]
        for view in beliefs.before
        if (p := found.get(view.opinion)) is not None
    ]
    unchecked = None
    if len(rows) < len(beliefs.before):
        unchecked = left_out("Box's check of a prior on the effect against the data", analysis.first, beliefs)
    if not rows:
        return Group(unchecked)
    checked = "the beta priors; the others cannot be checked" if unchecked else "any of the priors"
    return Group(
        unchecked,
        None if in_conflict(beliefs, look) else Note(f"The data do not conflict with {checked}."),
        Table(
            "Box's check: how often each prior would expect a result at least this far from its own view.",
            ["Prior", "Prior median", "Observed", "p, two-sided", "Reading"],
            rows,
            [f"Below {CONFLICT} is read as conflict, and below {SURPRISE} as some surprise."],
            text_columns=(0, 4),
            key="conflict-table",
        ),
    )


def _reading(p: float) -> str:
    if p < CONFLICT:
        return "In conflict"
    return "Some surprise" if p < SURPRISE else "Compatible"


@needs("a result with a likelihood")
@unless_withheld
@names_its_comparison
def sensitivity(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """The tipping point: how sceptical one must be to remain unconvinced."""
    look = analysis.first.now
    if (tipping := tipping_point(beliefs, look)) is None:
        return Group()
    lead = "On this trial's data alone." if beliefs.external(look.number) else ""
    return Finding(_tipping_sentence(words_of(analysis.first), tipping), lead)


def _tipping_sentence(words: Words, tipping: TippingPoint) -> str:
    size, sd, for_benefit = tipping
    claim = words.success if for_benefit else words.failure
    centre = "the standard" if words.one_arm else words.null_name
    if size == 0:
        return f"It takes no scepticism to stay unconvinced that {claim}: this trial's data alone fall short."
    if size is not None and size < 1:
        return (
            f"It takes almost no scepticism to stay unconvinced that {claim}: a prior centred on {centre} "
            f"is enough, even with less weight than {words.size(1)}."
        )
    weight = ", and held firmly enough"
    if size is not None:
        weight = f", held as firmly as if they had seen a trial of {words.size(size)} that showed just that"
    spread = ""
    if sd is not None:
        spread = (
            f" That is, they must have been 95% sure that the {words.measure} lay in the range "
            f"{words.interval((-1.96 * sd, 1.96 * sd))}."
        )
    return f"To stay unconvinced that {claim}, a sceptic needs a prior centred on {centre}{weight}.{spread}"


@needs("a result, and interpretation.contamination")
@unless_withheld
def contamination(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Bounds on the posterior probabilities over an epsilon-contaminated class."""
    return of_each(analysis.comparisons, beliefs, _contamination)


def _contamination(comparison: Comparison, beliefs: Beliefs) -> Block:
    if (found := contaminated(beliefs, comparison.now)) is None:
        return Group()
    words = words_of(comparison)
    columns = Zones(words, beliefs).names
    if beliefs.has_range:
        columns["benefit"] = fmt.capitalised(words.success_noun)
    return Table(
        f"The least and the greatest posterior chances, when a share of the prior “{found.opinion.label}” is "
        "replaced by any opinion at all.",
        ["Share replaced", *columns.values()],
        [[level_name(weight), *(span(bounds[name]) for name in columns)] for weight, bounds in found.by_weight],
        key="contamination-table",
    )
