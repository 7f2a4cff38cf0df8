"""The vocabulary of a comparison, and the trials that a section may be handed."""

from dataclasses import replace

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._planned import PlannedComparison
from reportgen.analysis._pooled import PooledTrial
from reportgen.analysis._trial import TrialAtLook
from reportgen.sections._words import Words
from reportgen.sections.outcomes import words_for

AnyView = TrialAtLook | PooledTrial


def words_of(comparison: PlannedComparison) -> Words:
    comparison = getattr(comparison, "first", comparison)  # TRANSITION
    words = words_for(comparison.study, comparison.precision)
    if isinstance(comparison, Comparison):
        return replace(words, abreast=comparison.latest_by_arm)
    return words
