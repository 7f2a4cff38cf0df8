"""The Interpretation's box on the summary page."""

from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.analysis.beliefs._design import assurances
from reportgen.analysis.beliefs._each import awaits_alpha, with_beliefs
from reportgen.blocks import Block, Note
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Custom, panel
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import Analysis, Reported
from reportgen.sections.interpretation._assurance import assurance_sentence, ethics_sentence
from reportgen.sections.interpretation._convinced import who_is_convinced
from reportgen.sections.interpretation._decision import starting_sentence
from reportgen.sections.interpretation._likelihood import flat_prior_sentence
from reportgen.sections.interpretation._naming import as_at, no_alpha_sentence
from reportgen.sections.interpretation._posterior import (
    conflict_sentence,
    opposition,
    outside_sentence,
    why_no_posterior,
)
from reportgen.sections.interpretation._predictions import success_sentence
from reportgen.sections.interpretation._zones import Zones

_MOST_LISTED = 4
_ZONE_COLOURS = {"inferior": "#a33b0e", "equivalent": "#d3d7dd", "superior": "#62bfa2"}


def _bars(zones: Zones, views: list[View]) -> Block:
    """A bar for each opinion, split into its three chances, which are also printed."""
    return Custom(
        "bars",
        names=list(zones.names.values()),
        colours=[_ZONE_COLOURS[zone] for zone in zones.names],
        rows=[
            {
                "label": view.opinion.label,
                "shares": [round(100 * getattr(view.chances, zone), 2) for zone in zones.names],
                "cells": zones.cells(view),
            }
            for view in views
        ],
    )


def _notes(*sentences: str | None) -> list[Note]:
    return [Note(sentence) for sentence in sentences if sentence]


def _before(subject: Reported, beliefs: Beliefs) -> list[Block]:
    zones, views = Zones(subject.words, beliefs), beliefs.before
    if not views:
        return [Note("Only the reference prior is given, and it holds no opinion before the trial.")]
    ethics = None if subject.words.one_arm else ethics_sentence(beliefs)
    notes = _notes(zones.definition, ethics, assurance_sentence(subject, beliefs), starting_sentence(subject, beliefs))
    return [_bars(zones, views), *notes]


def _after(analysis: Analysis, beliefs: Beliefs) -> list[Block]:
    zones, views = Zones(analysis.words, beliefs), beliefs.after(analysis.now)
    if not views:
        return [Note(why_no_posterior(analysis, beliefs))]
    opposed = opposition(analysis, beliefs)
    lead = opposed[2] if opposed else zones.sentence(min(views, key=lambda view: view.chances.superior))
    success = success_sentence(analysis, beliefs) if analysis.kind == "interim" else None
    flat, conflict = flat_prior_sentence(analysis, beliefs), conflict_sentence(analysis, beliefs)
    return [
        *_notes(as_at(analysis), outside_sentence(analysis, beliefs), lead),
        _bars(zones, views),
        *_notes(flat, zones.definition, success or no_alpha_sentence(analysis), conflict),
    ]


def _assurance_in_brief(subject: Reported, beliefs: Beliefs) -> str:
    chances = sorted(values["assurance"] or 0 for values in assurances(beliefs).values())
    span = " to ".join(dict.fromkeys(map(fmt.percent, chances[:1] + chances[-1:])))
    if not span:
        span = "none without a planned size" if beliefs.before else "none from a flat prior"
    elif awaits_alpha(subject):
        span += " once it is passed alpha"
    return f"for “{comparison_name(subject)}”, {span}"


def _other_primaries(subject: Reported, beliefs: Beliefs) -> Note | None:
    if isinstance(subject, Analysis):
        analysed = [pair for pair in with_beliefs(subject, beliefs)[1:] if pair[0].role == "primary"]
        text = f"{who_is_convinced(analysed, 'primary')} " if analysed else ""
        text += "Nothing in this box is adjusted for the number of comparisons."
        return Note(text, "Other primary comparisons." if analysed else "")
    pairs = [pair for pair in with_beliefs(subject, beliefs)[1:] if pair[0].role == "primary"]
    if not pairs:
        return None
    text = f"Each of the {len(pairs)} has its own priors and chance of success, which the Interpretation gives."
    if len(pairs) <= _MOST_LISTED:
        text = (
            f"The chance of success under their own priors: {'; '.join(_assurance_in_brief(*pair) for pair in pairs)}."
        )
    return Note(text, "Other primary comparisons.")


def summary(subject: Reported, beliefs: Beliefs) -> Block:
    """What each prior believes, and the chance of success."""
    if isinstance(subject, Analysis):
        title, blocks = "what people with different prior beliefs should now think", _after(subject, beliefs)
    else:
        title, blocks = "what people believe before the trial", _before(subject, beliefs)
    if not subject.others:
        return panel("interpretation", f"Interpretation: {title}", *blocks)
    title += f" about “{comparison_name(subject)}”"
    return panel("interpretation", f"Interpretation: {title}", *blocks, _other_primaries(subject, beliefs))
