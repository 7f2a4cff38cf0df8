"""One look's exposure and safety data, counted once for all the sections that show them."""

import datetime
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reportgen.analysis._groups import Groups, categories_of
from reportgen.analysis.safety._adverse_events import (
    Gravity,
    Kind,
    Signals,
    Tally,
    affected,
    overview_events,
    overview_patients,
    screen,
    tally_events,
    tally_patients,
)
from reportgen.analysis.safety._measurements import Liver, Measured, measured_files
from reportgen.data import AdverseEvents, Cohort, is_severe
from reportgen.outcomes import DAYS_IN
from reportgen.stats import Array, Dates, Mask
from reportgen.stats.estimation import SurvivalCurve, kaplan_meier

_DAY = np.timedelta64(1, "D")
_BRIEF_DAYS = 14
_GRAVITY = {
    "deaths": Gravity.DEATH,
    "fatal": Gravity.DEATH,
    "serious": Gravity.SERIOUS,
    "left_for_event": Gravity.STOPPING,
    "ended_treatment": Gravity.STOPPING,
}


@dataclass(frozen=True, repr=False)
class Exposure:
    """Each patient's days, the first and the last included, or NaN. They are `on_treatment`, or else in follow-up."""

    days: Array
    on_treatment: bool

    @property
    def known(self) -> Mask:
        return np.asarray(~np.isnan(self.days))

    def years(self, groups: Groups) -> list[float]:
        return [float(np.nansum(self.days[members])) / DAYS_IN["years"] for members in groups.masks]

    def rates(self, affected: Mask, first: Array | None, groups: Groups) -> list[float | None]:
        """Patients affected per 100 years at risk, which end on the `first` day of an event where that is known.

        An event after a patient's time has ended is outside the window, and does not count.
        """
        at_risk = self.days
        if first is not None:
            at_risk, affected = np.where(first <= self.days, first, self.days), affected & ~(first > self.days)
        years = Exposure(at_risk, self.on_treatment).years(groups)
        counts = groups.counts(affected & self.known)
        return [100 * count / time if time else None for count, time in zip(counts, years, strict=True)]


def quartiles(values: Array) -> list[float] | None:
    known = values[~np.isnan(values)]
    return np.quantile(known, [0.25, 0.5, 0.75], method="averaged_inverted_cdf").tolist() if len(known) else None


def _start(cohort: Cohort) -> Dates | None:
    """The first dose, or else randomisation."""
    if cohort.first_dose is None or cohort.randomised is None:
        return cohort.randomised if cohort.first_dose is None else cohort.first_dose
    return np.where(np.isnat(cohort.first_dose), cohort.randomised, cohort.first_dose)


def _last_in_trial(cohort: Cohort, cutoff: datetime.date | None) -> Dates:
    end = np.full(cohort.count, np.datetime64(cutoff or "NaT", "D"))
    for dates in (cohort.disposition_date, cohort.death_date):
        end = end if dates is None else np.fmin(end, dates)
    return end


def _days(start: Dates, end: Dates) -> Array:
    days = (end - start) / _DAY + 1
    return np.where(days >= 1, days, np.nan)


def time_on_treatment(cohort: Cohort, cutoff: datetime.date | None) -> Exposure | None:
    """With no last dose, a patient is on treatment until leaving, death or the cut-off."""
    if cohort.first_dose is None or cohort.last_dose is None:
        return None
    end = np.where(np.isnat(cohort.last_dose), _last_in_trial(cohort, cutoff), cohort.last_dose)
    return Exposure(_days(cohort.first_dose, end), on_treatment=True)


def time_followed(cohort: Cohort, cutoff: datetime.date | None) -> Exposure | None:
    start = _start(cohort)
    if start is None or (cohort.disposition_date is None and not (cutoff and cohort.first_dose is not None)):
        return None
    return Exposure(_days(start, _last_in_trial(cohort, cutoff)), on_treatment=False)


def time_for_rates(cohort: Cohort, cutoff: datetime.date | None, counted: Mask) -> Exposure | None:
    """Follow-up where its end is known. Otherwise time on treatment, unless many have none or it is brief."""
    treated, followed = time_on_treatment(cohort, cutoff), time_followed(cohort, cutoff)
    followed = followed if followed and _mostly_known(followed, counted) else None
    if treated is None or not _mostly_known(treated, counted) or np.nanmedian(treated.days[counted]) < _BRIEF_DAYS:
        return followed
    return followed if followed and cohort.disposition_date is not None else treated


def _mostly_known(exposure: Exposure, counted: Mask) -> bool:
    return bool(counted.any() and exposure.known[counted].mean() >= 0.9)


def first_days(cohort: Cohort, chosen: Mask) -> Array | None:
    """For each patient, the day on which the first of these events began, or NaN. Treatment begins on day 1."""
    events, start = cohort.adverse_events, _start(cohort)
    if events is None or events.onset is None or start is None:
        return None
    patient, first = events.patient[chosen], np.full(cohort.count, np.nan)
    np.fmin.at(first, patient, np.maximum((events.onset[chosen] - start[patient]) / _DAY + 1, 1))
    return first


@dataclass(frozen=True, repr=False)
class SafetyReview:
    """`groups` are the safety population's arms. A tally of terms has no row for an event outside them."""

    cohort: Cohort
    groups: Groups
    cutoff: datetime.date | None
    number: int

    @cached_property
    def counted(self) -> Mask:
        return np.asarray(np.any(self.groups.masks, axis=0))

    @cached_property
    def events(self) -> AdverseEvents | None:
        events = self.cohort.adverse_events
        return events.take(self.counted[events.patient]) if events else None

    @cached_property
    def lines(self) -> dict[str | int, Mask]:
        """The patients behind each row of the overview, in the safety population or not."""
        return overview_patients(self.cohort)

    @cached_property
    def overview(self) -> Tally:
        return tally_patients(self.lines, self.groups)

    def _by_term(self, chosen: Mask | None) -> Tally | None:
        if self.events is None or chosen is None:
            return None
        return tally_events(self.events.take(chosen), self.events.term[chosen].tolist(), self.groups)

    @cached_property
    def terms(self) -> Tally | None:
        return self._by_term(np.ones(len(self.events.patient), bool) if self.events else None)

    @cached_property
    def fatal_terms(self) -> Tally | None:
        return self._by_term(self.events.fatal if self.events else None)

    @cached_property
    def serious_terms(self) -> Tally | None:
        """A fatal event is serious, whatever its record says."""
        marked = [rows for key, rows in overview_events(self.events).items() if key in ("serious", "fatal")]
        return self._by_term(np.any(marked, axis=0) if marked else None)

    @property
    def _special(self) -> dict[str, Mask]:
        events = self.cohort.adverse_events
        return events.groups if events and events.groups else {}

    @cached_property
    def special(self) -> Tally:
        """The groups of special interest."""
        return tally_patients({name: affected(self.cohort, rows) for name, rows in self._special.items()}, self.groups)

    @cached_property
    def exposure(self) -> Exposure | None:
        """The time behind the rates."""
        return time_for_rates(self.cohort, self.cutoff, self.counted)

    def rates(self, key: str | int) -> list[float | None] | None:
        """Of a row of the overview."""
        chosen = overview_events(self.cohort.adverse_events).get(key)
        first = None if chosen is None else first_days(self.cohort, chosen)
        if key == "deaths" and self.cohort.death_date is not None and (start := _start(self.cohort)) is not None:
            first = _days(start, self.cohort.death_date)
        return self.exposure.rates(self.lines[key], first, self.groups) if self.exposure else None

    def special_rates(self, name: str) -> list[float | None] | None:
        members = affected(self.cohort, self._special[name])
        return self.exposure.rates(members, self.first_days(name), self.groups) if self.exposure else None

    def first_days(self, name: str) -> Array | None:
        return first_days(self.cohort, self._special[name])

    def undated(self, name: str) -> Mask:
        first = self.first_days(name)
        return affected(self.cohort, self._special[name]) & (True if first is None else np.isnan(first))

    def curves(self, name: str) -> list[SurvivalCurve] | None:
        """Freedom from a group's events, by arm. Those whose events have no date are left out."""
        followed = None if self.cohort.disposition_date is None else time_followed(self.cohort, self.cutoff)
        if (first := self.first_days(name)) is None or (exposure := followed or self.exposure) is None:
            return None
        event = ~np.isnan(first)
        days = np.where(event, first, exposure.days)
        usable = self.groups.among(~np.isnan(days) & ~self.undated(name))
        return [kaplan_meier(days[members], event[members]) for members in usable.masks]

    @cached_property
    def causes(self) -> Tally | None:
        """Of death. An empty name is for those with none recorded."""
        died, causes = self.lines.get("deaths"), self.cohort.death_cause
        if died is None or causes is None:
            return None
        died = died & self.counted
        lines = dict(categories_of(np.where(died, causes, ""))) | {"": died & (causes == "")}
        return tally_patients({cause: members for cause, members in lines.items() if members.any()}, self.groups)

    @property
    def unmatched_deaths(self) -> tuple[Mask, Mask] | None:
        """Those who died with no fatal event, and those with a fatal event and no record of death."""
        if "deaths" not in self.lines or "fatal" not in self.lines:
            return None
        died, fatal = self.lines["deaths"] & self.counted, self.lines["fatal"] & self.counted
        return died & ~fatal, fatal & ~died

    @cached_property
    def measured(self) -> tuple[Measured, ...]:
        """Each file of laboratory values or vital signs."""
        return measured_files(self.cohort, self.groups)

    @property
    def liver(self) -> Liver | None:
        return next((file.liver for file in self.measured if file.liver), None)

    @cached_property
    def signals(self) -> Signals:
        overview = {row: self._gravity(key) for row, key in enumerate(self.overview.names)}
        families: list[tuple[Kind, Tally, dict[int, Gravity]]] = [
            ("overview", self.overview, overview),
            ("group", self.special, dict.fromkeys(range(len(self.special.names)), Gravity.SPECIAL_INTEREST)),
        ]
        serious, fatal = _counts_by_name(self.serious_terms), _counts_by_name(self.fatal_terms)
        if self.serious_terms:
            gravities = [Gravity.DEATH if fatal.get(name) == serious[name] else Gravity.SERIOUS for name in serious]
            families.append(("serious_term", self.serious_terms, dict(enumerate(gravities))))
        if self.terms:
            # A term that was serious for all who had it is compared once.
            counts = _counts_by_name(self.terms)
            rows = [row for row, name in enumerate(counts) if counts[name] != serious.get(name)]
            families.append(("term", self.terms, dict.fromkeys(rows, Gravity.TERM)))
        if self.liver:
            families += [("liver", tally, {0: Gravity.LIVER}) for tally in self.liver.tallies.values()]
        families += [
            ("newly_above" if side == "above" else "newly_below", tally, {0: Gravity.MEASUREMENT})
            for file in self.measured
            for parameter in file.parameters
            for side, tally in parameter.newly.items()
        ]
        return screen(families)

    def _gravity(self, key: str | int) -> Gravity:
        if isinstance(key, str) or self.events is None:
            return _GRAVITY.get(str(key), Gravity.GENERAL)
        return Gravity.SEVERE if is_severe(self.events.severities, key) else Gravity.GENERAL


def _counts_by_name(tally: Tally | None) -> dict[str, list[int]]:
    return dict(zip(tally.names, tally.counts.tolist(), strict=True)) if tally else {}
