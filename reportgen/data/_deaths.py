"""Who died, and which words say so. A word that is not understood is never taken for a survivor's."""

import re

import numpy as np

from reportgen.data._cohort import Cohort
from reportgen.stats._numerics import Labels, Mask

_DEATH = frozenset(
    "death died dead deceased fatal décès décédé décédée tod verstorben tödlich muerte fallecido fallecida "
    "fallecimiento morte óbito decesso deceduto overleden zgon смерть умер умерла 死亡 사망".split()
)
_HINT = re.compile(
    r"death|\bdied|\bdead\b|deceas|fatal|lethal|mort[aeo]|expired|exitus|passed away|suicide|killed|grade ?5"
    r"|d[ée]c[èée][sd]|\btod|storben|tödlich|muert|fallec|[óo]bito|overl[ei]|zgon|смерт|умер|летал|死|사망"
)
_DENIAL = re.compile(r"\b(no|not|non)[- ]?(fatal|lethal|dead|death)")
# How a patient's time in a trial, or an adverse event, ends other than in death.
_OTHERWISE = re.compile(
    r"\b(complet(e|ed|er|ion)\b|finish|ongoing|continuing|discontinu|withdr|lost|ltfu|drop|adverse|toxicity|protocol"
    r"|physician|investigator|sponsor|subject|patient|participant|consent|efficacy|progress|relapse|pregnan|moved"
    r"|relocat|transfer|non-?complian|ineligible|eligib|screen|randomi[sz]ed|enrolled|active|alive|follow|study"
    r"|treat|terminat|refus|declin|discharg|other|unknown|missing|recover|resolv|unresolv|sequelae|improv|persist"
    r"|unchanged|worse|stable|hospitali[sz]|disab|life.threat|congenital|medically|mild|moderate|severe"
    r"|not? |(none|unk|u|na|n/a|ae|sae)$)"
)


def is_death(word: str) -> bool:
    return word.casefold() in _DEATH


def hints_at_death(word: str) -> bool:
    return is_death(word) or bool(_HINT.search(_DENIAL.sub("", word.casefold())))


def is_otherwise(word: str) -> bool:
    """Whether a word is understood, and does not mean death."""
    return not hints_at_death(word) and bool(
        not word or _OTHERWISE.search(word.casefold()) or _DENIAL.search(word.casefold())
    )


def _among(labels: Labels, words: set[str]) -> Mask:
    return np.array([label in words for label in labels], dtype=bool)


def says_death(labels: Labels) -> Mask:
    return _among(labels, set(filter(is_death, set(labels))))


def may_say_death(labels: Labels) -> Mask:
    """The doubtful words. Once one word plainly means death, another is doubted only if it hints at it."""
    words = set(labels)
    if any(map(is_death, words)):
        return _among(labels, {word for word in words if hints_at_death(word) and not is_death(word)})
    return _among(labels, {word for word in words if not is_otherwise(word)})


def deaths(cohort: Cohort) -> Mask | None:
    """By the flag and the date of death; failing both, by the disposition. None if nothing tells."""
    if cohort.death_date is not None:
        dated = ~np.isnat(cohort.death_date)
        return dated if cohort.died is None else dated | cohort.died
    if cohort.died is not None or cohort.disposition is None:
        return cohort.died
    died = says_death(cohort.disposition)
    return died if died.any() else None


def died_after(cohort: Cohort, day: np.datetime64) -> Mask:
    """A death with no date of its own takes that of the disposition."""
    dates = np.full(cohort.count, np.datetime64("NaT", "D")) if cohort.death_date is None else cohort.death_date
    if cohort.disposition_date is not None:
        dead = np.zeros(cohort.count, bool) if cohort.died is None else cohort.died
        if cohort.disposition is not None:
            dead = dead | says_death(cohort.disposition)
        dates = np.where(np.isnat(dates) & dead, cohort.disposition_date, dates)
    return dates > day
