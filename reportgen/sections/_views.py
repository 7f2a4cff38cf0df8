"""The vocabulary of a comparison, and the trials that a section may be handed."""

from dataclasses import replace

from reportgen.analysis import Comparison, PlannedComparison, PooledTrial, TrialAtLook
from reportgen.sections._words import Words
from reportgen.sections.outcomes import words_for

AnyView = TrialAtLook | PooledTrial


def words_of(comparison: PlannedComparison) -> Words:
    words = words_for(comparison.study, comparison.precision)
    if isinstance(comparison, Comparison):
        return replace(words, latest_by_arm=comparison.latest_by_arm)
    return words
