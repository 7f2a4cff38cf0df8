"""Reading a file with a row for each of the patients' events."""

from dataclasses import replace

import numpy as np

from reportgen._query import Query
from reportgen.data._columns import Columns
from reportgen.data._records import Records, doubt_rows
from reportgen.data._roster import Roster
from reportgen.outcomes._observations import DAYS_IN, Observations
from reportgen.trial._data_spec import OutcomeSpec

_MOST_CELLS = 30_000_000


def read_recurrences(
    columns: Columns, spec: OutcomeSpec, id_column: str, roster: Roster, followed: Observations | None
) -> Observations | None:
    """`followed` has each patient's follow-up, and is None if that could not be read."""
    assert spec.recurrences is not None
    name, patient = spec.recurrences.time, roster.join(Records(columns), id_column)
    faults = len(columns.problems)
    time = columns.numbers(name)
    if len(columns.problems) == faults:
        cause = "this event has no time; give one, or leave out rows that are not events with"
        columns.complain(name, np.flatnonzero(np.isnan(time)), f"{cause} data.outcome.recurrences.where")
    early = time <= 0 if spec.day_one and DAYS_IN[spec.unit] == 1 else time < 0
    columns.complain(name, np.flatnonzero(early), "this event is before randomisation")
    if followed is None or followed.time is None or not roster.count:
        return followed
    last = followed.time[patient]
    cause = f"this event is after the end of the patient's follow-up in {spec.exposure}; both must be in {spec.unit}"
    columns.complain(name, np.flatnonzero(time > last * (1 + 1e-12)), cause)
    text = "Some patients have events but no length of follow-up. Those events are not counted."
    query = Query("events-without-follow-up", text, "Fill in the column of data.outcome.exposure.", gravity=3)
    doubt_rows(columns, query, name, np.isnan(last))

    order = np.lexsort([time, patient])
    repeats = np.zeros(len(time), bool)
    repeats[order[1:]] = (np.diff(patient[order]) == 0) & (np.diff(time[order]) == 0)
    text = "Some patients have two events at the same time. Both are counted, but one may have been entered twice."
    doubt_rows(columns, Query("events-repeated", text, "Remove any row that is a copy.", gravity=3), name, repeats)

    counts = np.bincount(patient, minlength=roster.count)
    if roster.count * counts.max() > _MOST_CELLS:
        cause = f"in a trial of this size a patient may have at most {_MOST_CELLS // roster.count:,} events"
        columns.complain(id_column, np.flatnonzero(patient == counts.argmax())[:1], cause)
        return None
    series = np.full((roster.count, counts.max()), np.nan)
    place = np.arange(len(time)) - (np.cumsum(counts) - counts)[patient[order]]
    series[patient[order], place] = np.fmin(time, last)[order]
    return replace(followed, value=counts.astype(float), series=series, recurs=True)
