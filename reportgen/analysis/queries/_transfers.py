"""One look's data transfer against the one before."""

from collections.abc import Iterator

import numpy as np

from reportgen._query import Query
from reportgen.analysis.queries._places import counted, place
from reportgen.data._cohort import Cohort, Patients
from reportgen.data._transfer import of_endpoint
from reportgen.outcomes import Measure
from reportgen.outcomes._observations import Observations
from reportgen.stats._numerics import Integers, Mask
from reportgen.trial._model import PRIMARY, Study
from reportgen.trial._narrowing import scale_of

_REMEDY = "Ask whoever sent the data, and check each look's folder."


Change = tuple[str, str, Mask, int]  # a query's key, what has changed, for whom, and the gravity


def changes_between_transfers(study: Study, number: int, before: Patients, now: Patients) -> Iterator[Query]:
    """`number` is the earlier look's."""
    data = study.data
    assert data is not None
    places = {patient.casefold(): index for index, patient in enumerate(now.ids)}
    found = np.array([places.get(patient.casefold(), -1) for patient in before.ids], np.int64)
    if (gone := found < 0).any():
        rows = f"the transfer of look {number}: {place(data, data.subjects, before.cohort.row, gone)}"
        text = f"The data no longer hold {counted(gone)} reported at look {number}."
        yield Query("patients-gone", text, _REMEDY, rows, 3)
    old, new = np.flatnonzero(~gone), found[~gone]
    changes = {PRIMARY: [("arms-changed", "the arm has changed", before.codes[old] != now.codes[new], 3)]}
    changes[PRIMARY] += _changes(before.cohort, now.cohort, old, new)
    for endpoint in (PRIMARY, *study.endpoints):
        was, stands = before.cohort.outcomes_of(endpoint), now.cohort.outcomes_of(endpoint)
        if was and stands:
            measure = scale_of(study, endpoint).measure
            changes.setdefault(endpoint, []).extend(_of_outcomes(was.take(old), stands.take(new), measure))
    for endpoint, listed in changes.items():
        for key, what, changed, gravity in listed:
            if changed.any():
                rows = place(data, data.subjects, None if now.cohort.row is None else now.cohort.row[new], changed)
                text = f"Since look {number}, {what} for {counted(changed)}."
                yield of_endpoint(Query(key, text, _REMEDY, rows, gravity), endpoint)


def _changes(before: Cohort, now: Cohort, old: Integers, new: Integers) -> Iterator[Change]:
    for key, what, first, second in (
        ("randomisation-changed", "the date of randomisation has changed", before.randomised, now.randomised),
        ("deaths-changed", "the date of death has changed or gone", before.death_date, now.death_date),
    ):
        if first is not None and second is not None:
            yield key, what, ~np.isnat(first[old]) & (first[old] != second[new]), 2
    if before.adverse_events and now.adverse_events:
        had = np.bincount(before.adverse_events.patient, minlength=before.count)[old]
        has = np.bincount(now.adverse_events.patient, minlength=now.count)[new]
        yield "adverse-events-gone", "the number of adverse events has fallen", has < had, 2
    for name, rows in (before.measurements or {}).items():
        had = np.bincount(rows.patient, minlength=before.count)[old]
        has = np.bincount((now.measurements or {})[name].patient, minlength=now.count)[new]
        yield f"measurements-gone:{name}", "the number of measurements has fallen", has < had, 2


def _of_outcomes(was: Observations, stands: Observations, measure: Measure) -> Iterator[Change]:
    lost = np.zeros(len(was.value), bool)
    if measure.is_timed or not (measure.has_units or measure.levels):
        lost = (was.value > 0) & ~(stands.value >= was.value)
        yield "events-gone", "an event of the outcome has gone", lost, 3
    changed = was.known & ~stands.known
    if not (measure.size_counts_events or measure.is_timed):
        changed |= was.known & ~np.isclose(was.value, stands.value)
    elif measure.is_timed and was.time is not None and stands.time is not None:
        changed |= was.known & ~was.event_free & ~np.isclose(was.time, stands.time)
        if was.competing is not None and stands.competing is not None:
            changed |= was.known & was.competing & ~stands.competing
    if measure.has_units and was.series is not None and stands.series is not None:
        changed |= (~np.isnan(was.series) & ~np.isclose(was.series, stands.series)).any(axis=1)
    yield "outcomes-changed", "an outcome already reported, or its date, has changed", changed & ~lost, 2
