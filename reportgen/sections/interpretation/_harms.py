"""The chance of harm on each safety endpoint, under that endpoint's own priors."""

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.analysis.beliefs._each import with_beliefs
from reportgen.analysis.beliefs._harms import harms_of_interest, stated_harms
from reportgen.blocks import Block, Finding, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row, for_notes
from reportgen.sections._comparisons import comparison_name, filed_under
from reportgen.sections._views import words_of
from reportgen.sections.interpretation._naming import as_at
from reportgen.sections.interpretation._posterior import why_no_posterior
from reportgen.sections.interpretation._standing import is_flat, span

_MOST_IN_WORDS = 2


def _views(each: Comparison, beliefs: Beliefs) -> list[View]:
    return beliefs.after(each.now) if each.now.analysed else []


def _span(views: list[View], effect: float) -> str:
    return span([view.belief.below(effect) for view in views])


def _amount(each: Comparison, effect: float) -> str:
    words = words_of(each)
    return f"{words.measure} {words.worse} {words.given(words.scale.natural(effect))}"


def _finding(each: Comparison, beliefs: Beliefs) -> Block:
    words, views, lead = words_of(each), _views(each, beliefs), f"{comparison_name(each)}."
    if not views:
        why = why_no_posterior(each, beliefs) if each.now.analysed else "It has not been analysed."
        return Note(f"No chance of harm can be given, which is no reassurance. {why}", lead)
    under = f"the {len(views)} priors" if views[1:] else f"the prior “{views[0].opinion.label}”"
    under = "a flat prior" if len(views) == 1 and is_flat(views[0].opinion) else under
    against = f"the standard of {words.null}" if words.one_arm else f"with {words.control}"
    text = (
        f"Under {under}, the chance that this outcome is worse with {words.treatment} than {against} is "
        f"{_span(views, words.scale.no_effect)}."
    )
    for effect in harms_of_interest(beliefs)[:1]:
        text += f" The chance that it is worse by enough to put the {_amount(each, effect)} is {_span(views, effect)}."
        text += "" if stated_harms(beliefs) else " That amount is a default, as none was stated."
    return Finding(" ".join(filter(None, (text, as_at(each)))), lead)


def _rows(each: Comparison, beliefs: Beliefs) -> list[Row]:
    default = "" if stated_harms(beliefs) else ", by default"
    rows = [Row([comparison_name(each)], "heading")]
    for view in _views(each, beliefs):
        first = [view.opinion.label, fmt.percent(view.belief.below(words_of(each).scale.no_effect))]
        amounts = [
            [fmt.capitalised(_amount(each, effect)) + default, fmt.percent(view.belief.below(effect))]
            for effect in harms_of_interest(beliefs)
        ]
        for place, cells in enumerate(amounts or [["None was stated", fmt.ABSENT]]):
            rows.append(Row([*(["", ""] if place else first), *cells]))
    return rows if rows[1:] else []


def _values(each: Comparison, beliefs: Beliefs) -> Block:
    scale = words_of(each).scale
    harm = {
        view.opinion.name: {
            "p_worse": view.belief.below(scale.no_effect),
            "beyond": [
                {"value": scale.natural(effect), "p_worse": view.belief.below(effect)}
                for effect in harms_of_interest(beliefs)
            ],
        }
        for view in _views(each, beliefs)
    }
    return filed_under(each, Group(values={"interpretation": {"harm": harm}}))


def _safety_pairs(analysis: TrialAtLook, beliefs: Beliefs) -> list[tuple[TrialAtLook, Beliefs]]:
    return [(each, own) for each, own in with_beliefs(analysis.comparisons, beliefs) if each.role == "safety"]


def _in_brief(pairs: list[tuple[TrialAtLook, Beliefs]]) -> Table:
    rows = []
    for each, own in pairs:
        views, larger = _views(each, own), ["None was stated", fmt.ABSENT]
        for effect in harms_of_interest(own)[:1]:
            default = "" if stated_harms(own) else ", by default"
            larger = [fmt.capitalised(_amount(each, effect)) + default, _span(views, effect)]
        name = comparison_name(each) + (f" (at look {each.now.number})" if views and not each.is_current else "")
        rows.append([name, _span(views, words_of(each).scale.no_effect), *larger])
    lacking = not all(_views(*pair) for pair in pairs)
    return Table(
        "The safety endpoints: the chance that the treatment does harm, from the least under any prior to the most.",
        ["Endpoint", "Chance of any harm", "A larger harm", "Chance of that"],
        rows,
        ["A dash means that the data give no figure, which is no reassurance." * lacking],
        text_columns=(0, 2),
    )


def chances_of_harm(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """For each safety endpoint, the chance of any harm and of more than a stated amount. Empty if there is none."""
    pairs = _safety_pairs(analysis, beliefs)
    unstated = dict.fromkeys(each.question.endpoint for each, own in pairs if not stated_harms(own))
    return Group(
        *([_in_brief(pairs)] if len(pairs) > _MOST_IN_WORDS else [_finding(*pair) for pair in pairs]),
        *(_values(*pair) for pair in pairs),
        *(
            for_notes("Chances of harm", f"State the harm that matters in interpretation.endpoints.{key}.thresholds.")
            for key in unstated
        ),
    )


def all_chances_of_harm(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """For the appendix: the same by prior and by amount. Empty where each endpoint has one of each."""
    found = [_rows(*pair) for pair in _safety_pairs(analysis, beliefs)]
    if all(len(rows) <= 2 for rows in found):
        return Group()
    return Table(
        "The safety endpoints: each prior's chance that the treatment does harm.",
        ["Prior", "Chance of any harm", "A larger harm", "Chance of that"],
        [row for rows in found for row in rows],
        ["The priors are described with the further comparisons. No chance is adjusted for the number of endpoints."],
        text_columns=(0, 2),
        key="harms-table",
    )
