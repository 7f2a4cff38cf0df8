"""The record of the rows, carried through the cut at a look; and the dates that no cut-off could explain."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from reportgen._query import Query, listed_rows
from reportgen.data._cohort import Cohort, Patients
from reportgen.data._rows import (
    DEVIATIONS,
    EVENTS,
    OUTCOME,
    RECURRENCES,
    SUBJECTS,
    file_words,
    measurements_file,
    mostly_lost,
    outcome_file,
    withholding,
)
from reportgen.data._transfer import of_endpoint
from reportgen.outcomes import DAYS_IN, Observations
from reportgen.stats import Dates, Integers
from reportgen.trial import OutcomeSpec

_YEAR = np.timedelta64(365, "D")
# Years beyond the trial's last known day. Without dates of leaving, follow-up may run on long past it.
_FAR, _FAR_IF_OPEN_ENDED = 2, 5
_MANY = 0.1


def _outcome_rows(observed: Observations, spec: OutcomeSpec) -> int:
    if spec.visit and observed.series is not None:
        return int((~np.isnan(observed.series)).sum())
    return 0 if observed.row is None else int((observed.row > 0).sum())


def _held(cohort: Cohort, outcomes: Mapping[str, OutcomeSpec]) -> dict[str, int]:
    """How many rows of each file are in the cohort."""
    held = {measurements_file(name): len(rows.patient) for name, rows in (cohort.measurements or {}).items()}
    held[SUBJECTS] = cohort.count
    if cohort.adverse_events:
        held[EVENTS] = len(cohort.adverse_events.patient)
    if cohort.deviations:
        held[DEVIATIONS] = len(cohort.deviations.patient)
    for key, spec in outcomes.items():
        if observed := cohort.outcomes_of(key):
            held[outcome_file(OUTCOME, key)] = _outcome_rows(observed, spec)
            if spec.recurrences and observed.series is not None:
                held[outcome_file(RECURRENCES, key)] = int((~np.isnan(observed.series)).sum())
    return held


def with_rows_at_look(
    transfer: Patients, cut: Patients, cutoff: datetime.date | None, outcomes: Mapping[str, OutcomeSpec]
) -> Patients:
    before, after = _held(transfer.cohort, outcomes), _held(cut.cohort, outcomes)
    rows, queries = dict(transfer.rows), list(_far_dates(transfer.cohort, cutoff, outcomes))
    for file in rows.keys() & after.keys():
        rows[file] = rows[file].narrowed(after[file], after_cutoff=before[file] - after[file])
    for key, spec in outcomes.items():
        file, observed = outcome_file(OUTCOME, key), cut.cohort.outcomes_of(key)
        if file not in rows or observed is None:
            continue
        if not spec.visit and observed.row is not None:
            known, unknown = (observed.row > 0) & observed.known, (observed.row > 0) & ~observed.known
            pending, blank = (unknown & observed.pending).sum(), (unknown & ~observed.pending).sum()
            rows[file] = rows[file].narrowed(known.sum(), pending=pending, blank=blank)
        # Blanks are counted before the cut for visits, and a file may list visits that are yet to come.
        sound = rows[file].used + sum(rows[file].left_out.get(reason, 0) for reason in ("after_cutoff", "pending"))
        queries += (of_endpoint(query, key) for query in mostly_lost(OUTCOME, sound, rows[file].left_out))
    return replace(cut, rows=rows, queries=(*cut.queries, *queries))


def _last_known_day(cohort: Cohort, cutoff: datetime.date | None, outcomes: Mapping[str, OutcomeSpec]) -> np.datetime64:
    days = [cohort.randomised, cohort.first_dose, cohort.last_dose, cohort.disposition_date, cohort.death_date]
    for key, spec in outcomes.items():
        if (observed := cohort.outcomes_of(key)) and observed.time is not None and cohort.randomised is not None:
            followed = np.clip(np.nan_to_num(observed.time) * DAYS_IN[spec.unit], 0, 40_000)
            days.append(cohort.randomised + followed.astype("timedelta64[D]"))
    known = [np.array([cutoff or "NaT"], "datetime64[D]"), *(dates for dates in days if dates is not None)]
    return np.datetime64(np.fmax.reduce(np.concatenate(known)), "D")


def _far_dates(cohort: Cohort, cutoff: datetime.date | None, outcomes: Mapping[str, OutcomeSpec]) -> Iterator[Query]:
    start = cohort.first_dose if cohort.randomised is None else cohort.randomised
    if start is None or not cohort.count:
        return
    years = _FAR_IF_OPEN_ENDED if cohort.disposition_date is None else _FAR
    earliest, latest = start - _FAR * _YEAR, _last_known_day(cohort, cutoff, outcomes) + years * _YEAR

    def doubt(file: str, first: Dates, dates: Dates, rows: Integers | None) -> Iterator[Query]:
        late = dates > latest
        far = late | (dates < first)
        are_many = far.sum() > _MANY * len(dates)
        # A few early dates are a patient's history. A late one is lost at any cut-off.
        if are_many or late.any():
            share = "Many" if are_many else "Some"
            text = f"{share} rows of {file_words(file)} are dated years outside their patients' time in the trial."
            remedy = "Correct the dates, or set date_format. SAS counts days from 1960, and R from 1970."
            place = (
                "" if rows is None else f"the file of {file_words(file)}, {listed_rows(np.sort(rows[far]).tolist())}"
            )
            query = Query(f"dates-outside-trial:{file}", text, remedy, place)
            yield withholding(query, file) if are_many or file == OUTCOME else query

    if (events := cohort.adverse_events) and events.onset is not None:
        yield from doubt(EVENTS, earliest[events.patient], events.onset, events.row)
    if (deviations := cohort.deviations) and deviations.date is not None:
        yield from doubt(DEVIATIONS, earliest[deviations.patient], deviations.date, None)
    for name, results in (cohort.measurements or {}).items():
        yield from doubt(measurements_file(name), earliest[results.patient], results.date, results.row)
    for key, spec in outcomes.items():
        if spec.date and (observed := cohort.outcomes_of(key)):
            dates, rows, first = observed.due, observed.row, earliest
            if observed.series_due is not None:
                dates, rows = observed.series_due, observed.series_row
                first = np.broadcast_to(earliest[:, None], dates.shape)
            if dates is not None and rows is not None:
                held = rows > 0
                yield from (of_endpoint(query, key) for query in doubt(OUTCOME, first[held], dates[held], rows[held]))
