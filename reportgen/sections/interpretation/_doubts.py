"""The prior that opposes the trend, and the priors that the data surprise."""

from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.analysis.beliefs._robustness import conflict_p, opposing_view
from reportgen.blocks import Block, Finding, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import omitted
from reportgen.sections._views import words_of
from reportgen.sections._words import a_chance, level_name
from reportgen.sections.interpretation._likelihood import (
    left_out,
)
from reportgen.sections.interpretation._naming import names_its_comparison
from reportgen.sections.interpretation._opinions import as_values
from reportgen.sections.interpretation._standing import needed
from reportgen.sections.interpretation._zones import Zones, holder


def _opposition(analysis: TrialAtLook, beliefs: Beliefs) -> tuple[View, bool, str] | None:
    """The opinion that opposes the trend, whether it is convinced, and the sentence that says so."""
    words, zones = words_of(analysis), Zones(words_of(analysis), beliefs)
    if (found := opposing_view(beliefs, analysis.now)) is None:
        return None
    view, trend = found
    low, high = view.interval
    yet = "" if analysis.kind.has_ended else " yet"
    if not trend:
        hope = beliefs.equivalence.upper if beliefs.equivalence.upper > 0 else analysis.plan.alternative or 0.0
        target = f"{words.an_effect(hope)} or better" if hope else words.success_noun
        if words.non_inferiority:
            hope, target = 0.0, words.success_noun
        stance = "would now give up" if high < hope else f"would not{yet} give up"
        text = f"{holder(view.opinion)} {stance} hope of {target}, giving it {a_chance(view.belief.above(hope))}."
        return view, high < hope, text
    convinced, claim, chance = (
        (low > 0, words.success, view.p_benefit) if trend > 0 else (high < 0, words.failure, view.belief.below(0.0))
    )
    text = (
        f"{holder(view.opinion)} would {'now be' if convinced else f'not{yet} be'} convinced that {claim}, giving "
        f"it a chance of {zones.percent(chance)} where {needed(beliefs)} is needed."
    )
    return view, convinced, text


def opposing_prior(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Is the sceptic convinced, if the data favour an arm; or the enthusiast, if they show little (section 5.2)?"""
    if not beliefs.after(analysis.now):
        return Group()
    if (found := _opposition(analysis, beliefs)) is None:
        return omitted("The doubter", "No prior opposes the trend; a sceptical and an enthusiastic one would test it.")
    view, convinced, text = found
    text += f" Their {level_name(beliefs.level)} interval runs from {words_of(analysis).interval(view.interval)}."
    values = as_values(opposing={"prior": view.opinion.name, "convinced": convinced})
    return Group(Finding(text), values=values)


def conflict_sentence(analysis: TrialAtLook, beliefs: Beliefs) -> str | None:
    surprised = [
        f"“{opinion.label}”"
        for opinion in beliefs.opinions
        if (p := conflict_p(beliefs, opinion, analysis.now)) is not None and p < 0.05
    ]
    if not surprised:
        return None
    who = f"the prior{'s' * (len(surprised) > 1)} {fmt.listed(surprised)}"
    if len(surprised) > 3:
        who = f"{len(surprised)} of the priors"
    return f"The data conflict with {who}, which gave a result this far out less than a 5% chance."


def surprise(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Box's check in a sentence. Empty unless it finds a conflict."""
    if (sentence := conflict_sentence(analysis, beliefs)) is None:
        return Group()
    return Finding(f"{sentence} That is a reason to ask why, and not to change a prior.")


@names_its_comparison
def conflict(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Box's check of each prior against the data (section 6.3)."""
    look, words = analysis.now, words_of(analysis)
    found = {opinion.name: conflict_p(beliefs, opinion, look) for opinion in beliefs.opinions}
    values = as_values(priors={name: {"conflict_p": p} for name, p in found.items()})
    rows = [
        [
            view.opinion.label,
            words.effect(view.median),
            words.effect(look.estimate),
            fmt.p_value(p),
            "In conflict" if p < 0.05 else "Some surprise" if p < 0.2 else "Compatible",
        ]
        for view in beliefs.before
        if (p := found[view.opinion.name]) is not None
    ]
    unchecked = None
    if len(rows) < len(beliefs.before):
        unchecked = left_out("Box's check of a prior on the effect against the data", analysis, beliefs)
    if not rows:
        return Group(unchecked, values=values)
    checked = "the beta priors; the others cannot be checked" if unchecked else "any of the priors"
    return Group(
        unchecked,
        None if conflict_sentence(analysis, beliefs) else Note(f"The data do not conflict with {checked}."),
        Table(
            "Box's check: how often each prior would expect a result at least this far from its own view.",
            ["Prior", "Prior median", "Observed", "p, two-sided", "Reading"],
            rows,
            ["Below 0.05 is read as conflict, and below 0.2 as some surprise."],
            text_columns=(0, 4),
            key="conflict-table",
        ),
        values=values,
    )
