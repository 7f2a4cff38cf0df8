"""How long patients were treated and followed, and when their events began."""

import datetime
from dataclasses import dataclass

import numpy as np

from reportgen.analysis._groups import Groups
from reportgen.data._cohort import Cohort
from reportgen.outcomes._observations import DAYS_IN
from reportgen.stats._numerics import Array, Dates, Mask

_DAY = np.timedelta64(1, "D")
_BRIEF_DAYS = 14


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
        """Patients affected per 100 years at risk, which end on the `first` day of an event where that is known."""
        at_risk = self.days if first is None else np.where(self.known & ~np.isnan(first), first, self.days)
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
    """Time on treatment, unless many have none or it is brief, as with a vaccine. Then it is follow-up."""
    treated, followed = time_on_treatment(cohort, cutoff), time_followed(cohort, cutoff)
    followed = followed if followed and _mostly_known(followed, counted) else None
    if treated is None or not _mostly_known(treated, counted) or np.nanmedian(treated.days[counted]) < _BRIEF_DAYS:
        return followed
    if followed and cohort.disposition_date is not None:
        return treated if 2 * np.nansum(treated.days[counted]) >= np.nansum(followed.days[counted]) else followed
    return treated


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
