"""The words for counts of events."""

from reportgen.outcomes.counts import Counts
from reportgen.sections._words import Words


class CountWords(Words):
    outcome = Counts
    quantity = "the rate is"
