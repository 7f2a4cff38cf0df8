"""The words for a measurement."""

from reportgen.outcomes.continuous import Continuous
from reportgen.sections._words import Words


class ContinuousWords(Words):
    outcome = Continuous
    quantity = "the mean is"
    tally_heading = "Patients"
