"""The Interpretation's box on the summary page."""

from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.blocks import Block, Note
from reportgen.blocks._blocks import Custom, panel
from reportgen.sections._views import Analysis, Reported
from reportgen.sections.interpretation._assurance import assurance_sentence, ethics_sentence
from reportgen.sections.interpretation._decision import starting_sentence
from reportgen.sections.interpretation._likelihood import flat_prior_sentence
from reportgen.sections.interpretation._posterior import (
    conflict_sentence,
    opposition,
    outside_sentence,
    why_no_posterior,
)
from reportgen.sections.interpretation._predictions import success_sentence
from reportgen.sections.interpretation._zones import Zones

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


def summary(subject: Reported, beliefs: Beliefs) -> Block:
    """What each prior believes, and the chance of success."""
    zones = Zones(subject.words, beliefs)
    if not isinstance(subject, Analysis):
        title, views = "Interpretation: what people believe before the trial", beliefs.before
        if not views:
            note = Note("Only the reference prior is given, and it holds no opinion before the trial.")
            return panel("interpretation", title, note)
        ethics = None if subject.words.one_arm else ethics_sentence(beliefs)
        notes = _notes(
            zones.definition, ethics, assurance_sentence(subject, beliefs), starting_sentence(subject, beliefs)
        )
        return panel("interpretation", title, _bars(zones, views), *notes)
    title = "Interpretation: what people with different prior beliefs should now think"
    views = beliefs.after(subject.now)
    if not views:
        return panel("interpretation", title, Note(why_no_posterior(subject, beliefs)))
    opposed = opposition(subject, beliefs)
    lead = opposed[2] if opposed else zones.sentence(min(views, key=lambda view: view.chances.superior))
    success = success_sentence(subject, beliefs) if subject.kind == "interim" else None
    return panel(
        "interpretation",
        title,
        *_notes(outside_sentence(subject, beliefs), lead),
        _bars(zones, views),
        *_notes(flat_prior_sentence(subject, beliefs), zones.definition, success, conflict_sentence(subject, beliefs)),
    )
