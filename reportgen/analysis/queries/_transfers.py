"""One look's data transfer against the one before."""

from collections.abc import Iterator

import numpy as np

from reportgen._query import Query
from reportgen.analysis._look import Look
from reportgen.analysis.queries._places import counted, place
from reportgen.data._cohort import Cohort
from reportgen.outcomes import Measure
from reportgen.stats._numerics import Integers, Mask
from reportgen.trial._model import Study

_REMEDY = "Ask whoever sent the data, and check each look's folder."


def changes_between_transfers(study: Study, earlier: Look, look: Look) -> Iterator[Query]:
    data, before, now = study.data, earlier.patients, look.patients
    if data is None or before is None or now is None or earlier.spec.folder == look.spec.folder:
        return
    places = {patient.casefold(): index for index, patient in enumerate(now.ids)}
    found = np.array([places.get(patient.casefold(), -1) for patient in before.ids], np.int64)
    if (gone := found < 0).any():
        rows = f"the transfer of look {earlier.number}: {place(data, data.subjects, before.cohort.row, gone)}"
        text = f"The data no longer hold {counted(gone)} reported at look {earlier.number}."
        yield Query("patients-gone", text, _REMEDY, rows, 3)
    old, new = np.flatnonzero(~gone), found[~gone]
    changes = [("arms-changed", "the arm has changed", before.treated[old] != now.treated[new], 3)]
    changes += _changes(before.cohort, now.cohort, old, new, look.scale.measure)
    for key, what, changed, gravity in changes:
        if changed.any():
            rows = place(data, data.subjects, None if now.cohort.row is None else now.cohort.row[new], changed)
            yield Query(key, f"Since look {earlier.number}, {what} for {counted(changed)}.", _REMEDY, rows, gravity)


def _changes(
    before: Cohort, now: Cohort, old: Integers, new: Integers, measure: Measure
) -> Iterator[tuple[str, str, Mask, int]]:
    for key, what, first, second in (
        ("randomisation-changed", "the date of randomisation has changed", before.randomised, now.randomised),
        ("deaths-changed", "the date of death has changed or gone", before.death_date, now.death_date),
    ):
        if first is not None and second is not None:
            yield key, what, ~np.isnat(first[old]) & (first[old] != second[new]), 2
    if before.outcomes and now.outcomes:
        was, stands = before.outcomes.take(old), now.outcomes.take(new)
        lost = np.zeros(len(old), bool)
        if not measure.has_units:
            lost = (was.value > 0) & ~(stands.value >= was.value)
            yield "events-gone", "an event of the main outcome has gone", lost, 3
        changed = was.known & ~stands.known
        if not measure.size_counts_events:
            changed |= was.known & ~np.isclose(was.value, stands.value)
        elif measure.is_timed and was.time is not None and stands.time is not None:
            changed |= was.known & (was.value == 1) & ~np.isclose(was.time, stands.time)
        yield "outcomes-changed", "an outcome already reported, or its date, has changed", changed & ~lost, 2
    if before.adverse_events and now.adverse_events:
        had = np.bincount(before.adverse_events.patient, minlength=before.count)[old]
        has = np.bincount(now.adverse_events.patient, minlength=now.count)[new]
        yield "adverse-events-gone", "the number of adverse events has fallen", has < had, 2
