"""The patients of one look, and who of them died. A `Cohort` has no arm; only `Patients` knows who had which.

A word that is not understood is never taken for a survivor's.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from reportgen._query import Query
from reportgen._terms import column_title
from reportgen.data._rows import FileRows
from reportgen.outcomes import Observations, Rows
from reportgen.stats import Array, Dates, Integers, Labels, Mask
from reportgen.trial import PRIMARY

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


def _ranks(labels: Labels) -> Integers:
    texts = labels.tolist()
    ranks = {text: rank for rank, text in enumerate(sorted(set(texts)))}
    return np.fromiter(map(ranks.__getitem__, texts), np.int64, len(texts))


@dataclass(frozen=True)
class Variable(Rows):
    """A baseline column: `numbers` for a measurement, with NaN for missing; else `levels`, with empty text."""

    label: str
    numbers: Array | None = None
    levels: Labels | None = None
    row: Integers | None = field(default=None, compare=False)  # where a rehearsal has parted it from the cohort's

    @property
    def title(self) -> str:
        """The label as it is printed."""
        return column_title(self.label)

    @property
    def values(self) -> Array | Labels:
        return np.asarray(self.levels) if self.numbers is None else self.numbers

    @property
    def missing(self) -> Mask:
        return np.isnan(self.numbers) if self.numbers is not None else np.asarray(self.levels == "", dtype=bool)


@dataclass(frozen=True)
class AdverseEvents(Rows):
    """One entry an event. `patient` indexes the cohort; `severity` indexes `severities`, or is -1.

    Where some dates are partial, an event began between `onset` and `onset_latest`; otherwise that is None.
    """

    patient: Integers
    term: Labels
    system: Labels | None = None
    severity: Integers | None = None
    serious: Integers | None = None
    fatal: Mask | None = None
    onset: Dates | None = None
    severities: tuple[str, ...] = ()
    onset_latest: Dates | None = None
    related: Mask | None = None
    ended_treatment: Mask | None = None
    groups: dict[str, Mask] | None = None
    unassessed: Mask | None = None  # for causality; None if every event was assessed
    row: Integers | None = field(default=None, compare=False)

    def take(self, rows: Mask | Integers) -> Self:
        groups = self.groups and {name: members[rows] for name, members in self.groups.items()}
        return replace(super().take(rows), groups=groups)

    def in_order(self) -> Self:
        """One order whatever the file's, since a file sorted by arm would carry the arms in it."""
        columns = [value for name, value in vars(self).items() if isinstance(value, np.ndarray) and name != "row"]
        keys = [_ranks(value) if value.dtype == object else value for value in columns]
        return self.take(np.lexsort([*keys, *(self.groups or {}).values()][::-1]))

    @property
    def partly_dated(self) -> Mask | None:
        return None if self.onset is None or self.onset_latest is None else self.onset_latest > self.onset


@dataclass(frozen=True)
class Deviations(Rows):
    """One entry a protocol deviation. `patient` indexes the cohort; `major` is 1, 0, or -1 if not stated."""

    patient: Integers
    category: Labels
    date: Dates | None = None
    major: Integers | None = None

    def in_order(self) -> Self:
        """One order whatever the file's, since a file sorted by arm would carry the arms in it."""
        columns = (self.major, self.date, _ranks(self.category), self.patient)
        return self.take(np.lexsort([column for column in columns if column is not None]))

    def among(self, keep: Mask) -> Self:
        kept = self.take(keep[self.patient])
        return replace(kept, patient=(np.cumsum(keep) - 1)[kept.patient])

    def cut(self, day: np.datetime64) -> Self:
        """One that may have happened by the day counts."""
        return self if self.date is None else self.take(~(self.date > day))


@dataclass(frozen=True)
class Measurements(Rows):
    """One entry a result, by patient, parameter and date. `parameter` indexes `parameters`, and so on.

    `sign` is -2 for <, -1 for ≤, 1 for ≥ and 2 for >, with the limit as `value`; or `TEXT`, with no value.
    Where some dates are partial, a result is from between `date` and `latest`. `baseline` is the file's flag.
    `since_dose` is the minutes after the first dose, for a result of that day where both have a time.
    `liver` gives the parameter of each liver test.
    """

    TEXT: ClassVar[int] = 9

    patient: Integers
    parameter: Integers
    date: Dates
    value: Array
    sign: Integers
    latest: Dates | None = None
    low: Array | None = None
    high: Array | None = None
    baseline: Mask | None = None
    label: Integers | None = None
    unit: Integers | None = None
    visit: Integers | None = None
    parameters: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    visits: tuple[str, ...] = ()
    liver: dict[str, str] | None = None
    since_dose: Array | None = None
    row: Integers | None = field(default=None, compare=False)

    def compacted(self) -> "Measurements":
        """Without the names that no row has, which would tell of rows after the cut-off."""
        changes: dict[str, Any] = {}
        for name in ("parameter", "label", "unit", "visit"):
            codes, names = getattr(self, name), getattr(self, f"{name}s")
            if codes is not None and not (used := np.bincount(codes, minlength=len(names)) > 0).all():
                changes[name] = (np.cumsum(used, dtype=np.int32) - 1)[codes]
                changes[f"{name}s"] = tuple(compress(names, used))
        return replace(self, **changes)

    def among(self, keep: Mask) -> "Measurements":
        if keep.all():
            return self
        kept = self.take(keep[self.patient])
        places = (np.cumsum(keep) - 1).astype(kept.patient.dtype)
        return replace(kept, patient=places[kept.patient]).compacted()

    def cut(self, day: np.datetime64) -> "Measurements":
        """A partial date that may fall on either side of the day is as good as none."""
        late = self.date > day
        kept = self.take(~late) if late.any() else self
        if kept.latest is not None:
            date, latest = (np.where(kept.latest > day, np.datetime64("NaT"), end) for end in (kept.date, kept.latest))
            kept = replace(kept, date=date, latest=latest if (latest > date).any() else None)
        return kept.compacted()


@dataclass(frozen=True)
class Cohort(Rows):
    """Both arms pooled, in order of patient id. `other_arms`, `filtered` and `only_screened` count the rest.

    `others_treated` counts the treated among those.

    `outcomes` are the primary endpoint's; `further` and `populations` are by the other endpoints' keys.
    `died` is the flag of that name alone; `death_date` and `disposition` may record other deaths.
    `dosed` marks those who had any treatment. `last_dose` is blank for those who were still on it at the cut-off.
    `intercurrent` and its dates have a column for each `intercurrent_sources`, until a look puts them in the outcomes.
    `row`, here and in the parts, is the row of the file, for queries. It is no part of the fingerprint.
    """

    count: int
    randomised: Dates | None = None
    site: Labels | None = None
    disposition: Labels | None = None
    disposition_date: Dates | None = None
    death_date: Dates | None = None
    variables: dict[str, Variable] = field(default_factory=dict)
    outcomes: Observations | None = None
    adverse_events: AdverseEvents | None = None
    other_arms: int = 0
    filtered: int = 0
    only_screened: int | None = None
    died: Mask | None = None
    further: dict[str, Observations] | None = None
    populations: dict[str, Mask] | None = None
    measurements: dict[str, Measurements] | None = None
    dosed: Mask | None = None
    others_treated: int | None = None
    first_dose: Dates | None = None
    last_dose: Dates | None = None
    death_cause: Labels | None = None
    left_for_event: Mask | None = None
    intercurrent: Mask | None = None
    intercurrent_date: Dates | None = None
    deviations: Deviations | None = None
    row: Integers | None = field(default=None, compare=False)

    @property
    def all_randomised(self) -> int:
        """With those in other arms, or outside the population."""
        return self.count + self.other_arms + self.filtered

    @property
    def time_zero(self) -> Dates | None:
        """The dates from which the outcome's times run."""
        return self.outcomes.start if self.outcomes and self.outcomes.start is not None else self.randomised

    def outcomes_of(self, endpoint: str) -> Observations | None:
        return self.outcomes if endpoint == PRIMARY else (self.further or {}).get(endpoint)

    def in_populations(self, endpoints: Iterable[str]) -> Mask:
        members = np.ones(self.count, bool)
        for key in endpoints:
            members &= (self.populations or {}).get(key, True)
        return members

    def among(self, keep: Mask) -> "Cohort":
        events = self.adverse_events
        if events is not None:
            events = events.take(keep[events.patient])
            events = replace(events, patient=(np.cumsum(keep) - 1)[events.patient])
        return replace(
            self.take(keep),
            count=int(keep.sum()),
            variables={name: variable.take(keep) for name, variable in self.variables.items()},
            outcomes=self.outcomes and self.outcomes.take(keep),
            adverse_events=events,
            deviations=self.deviations and self.deviations.among(keep),
            measurements=self.measurements and {name: rows.among(keep) for name, rows in self.measurements.items()},
            further=self.further and {key: observed.take(keep) for key, observed in self.further.items()},
            populations=self.populations and {key: members[keep] for key, members in self.populations.items()},
        )


@dataclass(frozen=True, repr=False)
class Patients:
    """`ids` are spelt as in the subjects' `file`. With `trial.treatments`, `arm` is 0 for control or counts them.

    `treated` marks those randomised to a treatment. `received` is coded as `codes`, or is `UNSTATED` or `EXCLUDED`.
    """

    cohort: Cohort
    treated: Mask
    ids: Labels
    file: Path
    other_arms_randomised: Dates | None = None
    filtered_randomised: Dates | None = None
    queries: tuple[Query, ...] = ()
    arm: Integers | None = None
    received: Integers | None = None
    others_treated_from: Dates | None = None
    code_page_remarks: tuple[str, ...] = ()  # only for `check` and the closed notes.txt
    rows: dict[str, FileRows] = field(default_factory=dict, compare=False)  # by the file's key

    @property
    def codes(self) -> Integers:
        """`arm`, in a trial of two arms too."""
        return self.treated.astype(np.int64) if self.arm is None else self.arm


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
