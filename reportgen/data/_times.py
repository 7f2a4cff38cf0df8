"""Follow-up and exposure, from a column of times or from dates."""

from dataclasses import replace

import numpy as np

from reportgen._query import Query
from reportgen.data._adam_checks import days_in_unit, doubt_start
from reportgen.data._files import fold
from reportgen.data._records import Records, quietly
from reportgen.outcomes._observations import DAYS_IN, Observations
from reportgen.stats._numerics import Array, Dates
from reportgen.trial._data_spec import OutcomeSpec

# Programs differ on the length of a month or a year by up to this share.
_CALENDAR_SLACK = 0.015


def read_times(
    records: Records, spec: OutcomeSpec, observed: Observations, randomised: Dates | None, dated: bool
) -> Observations:
    """Everything is in the order of the records."""
    if name := spec.time or spec.exposure:
        observed = _stated(records, spec, name, observed)
    start = randomised
    if spec.start:
        start = records.field(spec.start).dates(spec.start)
        observed = replace(observed, start=start)
    if start is not None and (spec.end or spec.event_date):
        observed = _from_dates(records, spec, observed, start)
    elif spec.time and fold(spec.time) == "aval":
        _against_adam(records, spec, observed, start, dated)
    if spec.start and start is not None and observed.time is not None:
        # Time from an unknown day cannot be cut; it is counted as missing, and shown.
        observed = replace(observed, time=np.where(np.isnat(start), np.nan, observed.time))
    return observed


def _stated(records: Records, spec: OutcomeSpec, name: str, observed: Observations) -> Observations:
    columns = records.field(name)
    time = columns.numbers(name, non_negative=True)
    if spec.exposure:
        idle = np.flatnonzero((time == 0) & (observed.value > 0))
        columns.complain(name, idle, "there are events but no exposure")
    factor = days_in_unit(columns, spec, name) / DAYS_IN[spec.unit]
    return replace(observed, time=time * factor, rounding=_step(time) * float(factor.max(initial=0)))


def _step(times: Array) -> float:
    """What the times were rounded to, or 0."""
    known = times[~np.isnan(times)]
    return next((10.0**-places for places in range(4) if np.allclose(known, known.round(places), 0, 1e-6)), 0.0)


def _days(start: Dates, end: Dates) -> Array:
    return np.asarray((end - start) / np.timedelta64(1, "D"), dtype=float)


def _from_dates(records: Records, spec: OutcomeSpec, observed: Observations, start: Dates) -> Observations:
    def until(name: str) -> Array:
        columns = records.field(name)
        days = _days(start, columns.dates(name))
        origin = f"the date in {spec.start}" if spec.start else "randomisation"
        columns.complain(name, np.flatnonzero(days < 0), f"this date is before {origin}")
        return (days + spec.day_one) / DAYS_IN[spec.unit]

    stated = observed
    if spec.end:
        time = until(spec.end)
    else:
        event, seen = np.fmin.reduce([until(name) for name in spec.event_date]), until(spec.last_seen or "")
        time = np.where(np.isnan(event), seen, event)
        observed = replace(observed, value=np.where(np.isnan(time), np.nan, ~np.isnan(event)), last_seen=seen)
    if spec.time and stated.time is not None:
        _doubt_time(records, spec, stated, time, "The dates are used.")
        if spec.end:
            time = np.where(np.isnan(time), stated.time, time)
    return replace(observed, time=time, rounding=0.0)


def _against_adam(
    records: Records, spec: OutcomeSpec, observed: Observations, start: Dates | None, dated: bool
) -> None:
    columns = records.columns
    if columns.has("STARTDT") and not spec.start:
        own = quietly(columns).dates("STARTDT")
        if dated and start is not None:
            doubt_start(columns, own, start)
        start = own
    if columns.has("ADT") and start is not None:
        time = (_days(start, quietly(columns).dates("ADT")) + spec.day_one) / DAYS_IN[spec.unit]
        # With no cut-off, it does not matter whether the first day is counted.
        _doubt_time(records, spec, observed, time, "The times are used, not the dates in ADT.", 0 if dated else 1)


def _doubt_time(
    records: Records, spec: OutcomeSpec, stated: Observations, by_dates: Array, used: str, spare_days: int = 0
) -> None:
    assert spec.time and stated.time is not None
    day = 1 / DAYS_IN[spec.unit]
    if stated.rounding == day:
        slack = np.full(len(by_dates), day / 2)
    else:
        slack = max(stated.rounding, day) + _CALENDAR_SLACK * by_dates
    if len(rows := np.flatnonzero(np.abs(stated.time - by_dates) > slack + spare_days * day)):
        text = f"Some times in the column {spec.time} disagree with their dates. {used}"
        remedy = "Check data.outcome.unit, day_one, start and end."
        records.field(spec.time).doubt(Query("time-against-dates", text, remedy, gravity=3), spec.time, rows.tolist())
