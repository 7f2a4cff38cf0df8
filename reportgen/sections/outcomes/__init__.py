"""The wording of each type of outcome: a module for each one in `reportgen.outcomes`."""

from reportgen.sections._words import Words
from reportgen.sections.outcomes._binary import BinaryWords
from reportgen.sections.outcomes._competing import CauseSpecificWords, FineGrayWords
from reportgen.sections.outcomes._continuous import ContinuousWords
from reportgen.sections.outcomes._counts import CountWords
from reportgen.sections.outcomes._horizon import RestrictedMeanWords, SurvivalAtTimeWords
from reportgen.sections.outcomes._ordinal import OrdinalWords
from reportgen.sections.outcomes._overdispersed import OverdispersedWords
from reportgen.sections.outcomes._proportion import ProportionWords
from reportgen.sections.outcomes._recurrent import RecurrentWords
from reportgen.sections.outcomes._repeated import RepeatedWords
from reportgen.sections.outcomes._time_to_event import TimeToEventWords
from reportgen.trial import Scale, Study

_WORDS: dict[type, type[Words]] = {
    words.outcome: words
    for words in (
        BinaryWords,
        CauseSpecificWords,
        ContinuousWords,
        CountWords,
        FineGrayWords,
        OverdispersedWords,
        RecurrentWords,
        OrdinalWords,
        ProportionWords,
        RepeatedWords,
        RestrictedMeanWords,
        SurvivalAtTimeWords,
        TimeToEventWords,
    )
}


def words_for(study: Study, precision: float | None) -> Words:
    scale = Scale.of(study)
    return _WORDS[type(scale.measure)](study, scale, precision)
