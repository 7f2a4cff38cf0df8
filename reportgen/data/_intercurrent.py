"""Intercurrent events: reading them, and the outcome that each strategy leaves. None of it looks at the arm."""

import datetime
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reportgen.data._cohort import Cohort
from reportgen.data._records import Records, read_flag
from reportgen.outcomes import DAYS_IN, Observations
from reportgen.stats import Array, Dates, Mask
from reportgen.trial import PRIMARY, DataSpec, OutcomeSpec, Study, flag_columns, scale_of

_NEVER = np.datetime64("NaT", "D")
_SAME_DAY = 1e-9


def intercurrent_columns(data: DataSpec) -> Iterator[str | None]:
    for date, flag in data.intercurrent_sources:
        yield from (date, *flag_columns(flag))


def with_intercurrent(cohort: Cohort, records: Records, data: DataSpec) -> Cohort:
    """The cohort is in the order of the records."""
    if not (sources := data.intercurrent_sources):
        return cohort
    had, days = np.zeros((cohort.count, len(sources)), bool), np.full((cohort.count, len(sources)), _NEVER)
    for place, (date, flag) in enumerate(sources):
        if date:
            columns = records.field(date)
            days[:, place] = columns.dates(date)
            had[:, place] = ~np.isnat(days[:, place])
            if cohort.randomised is not None:
                early = np.flatnonzero(days[:, place] < cohort.randomised)
                columns.complain(date, early, "this intercurrent event is before randomisation")
        elif flag:
            had[:, place] = read_flag(records, flag, "intercurrent", "an intercurrent event") == 1
    return replace(cohort, intercurrent=had, intercurrent_date=days)


def under_strategies(
    cohort: Cohort, study: Study, outcomes: dict[str, OutcomeSpec], cutoff: datetime.date | None
) -> Cohort:
    """From a cohort that has not been cut. An event after the cut-off has not happened."""
    if cohort.intercurrent is None or cohort.intercurrent_date is None or (data := study.data_needed) is None:
        return cohort
    had = cohort.intercurrent & ~(cohort.intercurrent_date > np.datetime64(cutoff or "NaT", "D"))
    changed = {}
    for key, spec in outcomes.items():
        if spec.intercurrent and (observed := cohort.outcomes_of(key)):
            places = [data.intercurrent_sources.index(event.source) for event in spec.intercurrent.values()]
            scale = scale_of(study, key)
            events = had[:, places], cohort.intercurrent_date[:, places]
            if scale.measure.can_end_early:
                changed[key] = _followed(observed, spec, *events, cohort.randomised)
            else:
                changed[key] = _assessed(observed, spec, *events, scale.measure.worst_and_best(scale.sign)[0])
    primary, further = changed.pop(PRIMARY, cohort.outcomes), cohort.further and cohort.further | changed
    return replace(cohort, outcomes=primary, further=further, intercurrent=None, intercurrent_date=None)


def _with_strategy(spec: OutcomeSpec, *strategies: str) -> Mask:
    return np.array([event.strategy in strategies for event in spec.intercurrent.values()])


def _followed(
    observed: Observations, spec: OutcomeSpec, had: Mask, days: Dates, randomised: Dates | None
) -> Observations:
    """Only an event during follow-up counts. An outcome event on the same day comes first."""
    start = randomised if observed.start is None else observed.start
    if start is None or observed.time is None:
        return replace(observed, intercurrent=had)
    day = 1 / DAYS_IN[spec.unit]
    times = np.maximum((days - start[:, None]) / np.timedelta64(1, "D") + spec.day_one, 0) * day
    ended_by_event = ~observed.to_follow & observed.known
    last = observed.time + np.where(ended_by_event, -day / 2, _SAME_DAY)
    had = had & ~(times > np.fmin(last, (spec.censor_at or np.inf) + _SAME_DAY)[:, None])

    def first(*strategies: str) -> Array:
        during = had & _with_strategy(spec, *strategies) & observed.known[:, None]
        return np.asarray(np.where(during, times, np.inf).min(axis=1))

    failed_at = first("composite")
    end = np.minimum(failed_at, first("hypothetical", "while_on_treatment"))
    ends = np.isfinite(end)
    observed = replace(observed, time=np.where(ends, end, observed.time), intercurrent=had & ~(times > end[:, None]))
    if observed.series is not None:
        kept = observed.series <= end[:, None] + _SAME_DAY
        return replace(observed, value=kept.sum(axis=1).astype(float), series=np.where(kept, observed.series, np.nan))
    return replace(
        observed,
        value=np.where(ends, failed_at == end, observed.value),
        competing=None if observed.competing is None else observed.competing & ~ends,
        last_seen=None if observed.last_seen is None else np.minimum(observed.last_seen, end),
    )


def _assessed(observed: Observations, spec: OutcomeSpec, had: Mask, days: Dates, failure: float) -> Observations:
    """An event counts unless it is known to be on or after the day of the outcome. What is pending stays so."""
    if observed.due is not None:
        had = had & ~(days >= observed.due[:, None])
    hypothetical, value = had & _with_strategy(spec, "hypothetical"), observed.value
    if observed.series is not None:
        due = np.full(observed.series.shape, _NEVER) if observed.series_due is None else observed.series_due
        later = (hypothetical[:, :, None] & ~(days[:, :, None] >= due[:, None, :])).any(axis=1)
        series = np.where(later, np.nan, observed.series)
        return replace(observed, value=series[:, -1], series=series, intercurrent=had)
    failed = (had & _with_strategy(spec, "composite")).any(axis=1) & ~observed.pending
    value = np.where(failed, failure, np.where(hypothetical.any(axis=1), np.nan, value))
    return replace(observed, value=value, intercurrent=had)
