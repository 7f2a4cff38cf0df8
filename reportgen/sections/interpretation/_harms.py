"""The chance of harm on each safety endpoint, under that endpoint's own priors."""

from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.analysis.beliefs._each import with_beliefs
from reportgen.analysis.beliefs._harms import harms_of_interest, stated_harms
from reportgen.blocks import Block, Finding, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row, for_notes
from reportgen.sections._comparisons import comparison_name, filed_under
from reportgen.sections._views import Analysis
from reportgen.sections.interpretation._naming import as_at
from reportgen.sections.interpretation._posterior import why_no_posterior


def _views(each: Analysis, beliefs: Beliefs) -> list[View]:
    return beliefs.after(each.now) if each.now.analysed else []


def _span(views: list[View], effect: float) -> str:
    chances = [view.belief.below(effect) for view in views]
    return " to ".join(dict.fromkeys(map(fmt.percent, (min(chances), max(chances)))))


def _amount(each: Analysis, effect: float) -> str:
    words = each.words
    return f"{words.measure} {words.worse} {words.given(words.scale.natural(effect))}"


def _finding(each: Analysis, beliefs: Beliefs) -> Block:
    words, views, lead = each.words, _views(each, beliefs), f"{comparison_name(each)}."
    if not views:
        why = why_no_posterior(each, beliefs) if each.now.analysed else "It has not been analysed."
        return Note(f"No chance of harm can be given, which is no reassurance. {why}", lead)
    under = f"the {len(views)} priors" if views[1:] else f"the prior “{views[0].opinion.label}”"
    against = f"the standard of {words.null}" if words.one_arm else f"with {words.control}"
    text = (
        f"Under {under}, the chance that this outcome is worse with {words.treatment} than {against} is "
        f"{_span(views, words.scale.no_effect)}."
    )
    for effect in harms_of_interest(beliefs)[:1]:
        text += f" The chance that it is worse by enough to put the {_amount(each, effect)} is {_span(views, effect)}."
        text += "" if stated_harms(beliefs) else " That amount is a default, as none was stated."
    return Finding(" ".join(filter(None, (text, as_at(each)))), lead)


def _rows(each: Analysis, beliefs: Beliefs) -> list[Row]:
    default = "" if stated_harms(beliefs) else ", by default"
    rows = [Row([comparison_name(each)], "heading")]
    for view in _views(each, beliefs):
        first = [view.opinion.label, fmt.percent(view.belief.below(each.words.scale.no_effect))]
        amounts = [
            [fmt.capitalised(_amount(each, effect)) + default, fmt.percent(view.belief.below(effect))]
            for effect in harms_of_interest(beliefs)
        ]
        for place, cells in enumerate(amounts or [["None was stated", fmt.ABSENT]]):
            rows.append(Row([*(["", ""] if place else first), *cells]))
    return rows if rows[1:] else []


def _values(each: Analysis, beliefs: Beliefs) -> Block:
    scale = each.words.scale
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


def chances_of_harm(analysis: Analysis, beliefs: Beliefs) -> Block:
    """For each safety endpoint, the chance of any harm and of more than a stated amount. Empty if there is none."""
    pairs = [(each, own) for each, own in with_beliefs(analysis, beliefs) if each.role == "safety"]
    table = Table(
        "The safety endpoints: each prior's chance that the treatment does harm.",
        ["Prior", "Chance of any harm", "A larger harm", "Chance of that"],
        [row for pair in pairs for row in _rows(*pair)],
        ["The priors are described with the further comparisons. No chance is adjusted for the number of endpoints."],
        text_columns=(0, 2),
        key="harms-table",
    )
    # With one prior and one amount, the findings have said it all.
    adds = any(len(_rows(*pair)) > 2 for pair in pairs)
    unstated = dict.fromkeys(each.question.endpoint for each, own in pairs if not stated_harms(own))
    return Group(
        *(_finding(*pair) for pair in pairs),
        table if adds else None,
        *(_values(*pair) for pair in pairs),
        *(
            for_notes("Chances of harm", f"State the harm that matters in interpretation.endpoints.{key}.thresholds.")
            for key in unstated
        ),
    )
