"""Dates out of order."""

from collections.abc import Iterator

import numpy as np

from reportgen._query import Query
from reportgen.analysis.queries._places import counted, place
from reportgen.data._cohort import Cohort
from reportgen.outcomes._observations import DAYS_IN
from reportgen.stats._numerics import Array, Dates
from reportgen.stats._screening import set_apart
from reportgen.trial._data_spec import DataSpec, OutcomeSpec
from reportgen.trial._model import Study

_DAY = np.timedelta64(1, "D")
_CORRECT = "Correct the dates, or name their order with date_format."


def days_between(start: Dates, end: Dates) -> Array:
    """NaN where either is not known."""
    return np.asarray((end - start) / _DAY, float)


def slack_in_days(times: Array, unit: str) -> float:
    """What rounding, and counting the first day, can add to a time."""
    known = times[~np.isnan(times)]
    return 1 + DAYS_IN[unit] * (1.0 if 2 * (known % 1 == 0).sum() > len(known) else 0.1)


def dates_out_of_order(study: Study, cohort: Cohort) -> Iterator[Query]:
    if not cohort.count:
        text = "Nobody had been randomised by the cut-off date, so this report has no patients."
        yield Query("cutoff-before-first-patient", text, "Check this look's cutoff, and date_format.", gravity=3)
        return
    yield from _before_randomisation(study, cohort)
    yield from _after_death(study, cohort)


def _before_randomisation(study: Study, cohort: Cohort) -> Iterator[Query]:
    data, start, events = study.data, cohort.randomised, cohort.adverse_events
    if data is None or start is None:
        return
    subjects = data.subjects
    days = days_between(np.full(cohort.count, np.datetime64("0001-01-01")), start)
    if (apart := set_apart(days)).any() and (apart := apart & (abs(days - np.nanmedian(days)) > 730)).any():
        text = f"The date of randomisation is years from all the rest for {counted(apart)}."
        yield Query(
            "randomisation-apart", text, _CORRECT, place(data, subjects, cohort.row, apart, subjects.randomised)
        )
    for key, what, dates, column in (
        ("death", "death", cohort.death_date, subjects.death_date),
        ("disposition", "leaving or completing the trial", cohort.disposition_date, subjects.disposition_date),
    ):
        if dates is not None and (early := dates < start).any():
            text = f"The date of {what} comes before randomisation for {counted(early)}."
            yield Query(f"{key}-before-randomisation", text, _CORRECT, place(data, subjects, cohort.row, early, column))
    if events is None or events.onset is None:
        return
    latest = events.onset if events.onset_latest is None else events.onset_latest
    if (early := latest < start[events.patient]).any():
        yield Query(
            "ae-before-randomisation",
            f"The safety tables count {counted(early, 'adverse event')} that began before the patient was randomised.",
            "Correct the dates, or keep only events that emerged on treatment with data.adverse_events.where.",
            place(data, data.adverse_events, events.row, early),
        )


def _after_death(study: Study, cohort: Cohort) -> Iterator[Query]:
    data, death, events = study.data, cohort.death_date, cohort.adverse_events
    if data is None or death is None:
        return
    if events and events.onset is not None and (late := events.onset > death[events.patient]).any():
        text = f"The safety tables count {counted(late, 'adverse event')} that began after the patient's date of death."
        yield Query("ae-after-death", text, _CORRECT, place(data, data.adverse_events, events.row, late))


def outcome_out_of_order(data: DataSpec, spec: OutcomeSpec, cohort: Cohort) -> Iterator[Query]:
    start, death, observed = cohort.randomised, cohort.death_date, cohort.outcomes
    if observed is None:
        return
    if start is not None and observed.due is not None and (early := observed.due < start).any():
        text = f"The outcome is dated before randomisation for {counted(early)}."
        yield Query("outcome-before-randomisation", text, _CORRECT, place(data, spec, observed.row, early), 3)
    if death is not None and observed.time is not None and cohort.time_zero is not None:
        unit = spec.unit
        lived = days_between(cohort.time_zero, death)
        if (late := observed.time * DAYS_IN[unit] > lived + slack_in_days(observed.time, unit)).any():
            yield Query(
                "follow-up-after-death",
                f"Follow-up for the outcome runs past the date of death for {counted(late)}.",
                "Correct the times or the dates, or check data.outcome.unit.",
                place(data, spec, observed.row, late),
                3,
            )
