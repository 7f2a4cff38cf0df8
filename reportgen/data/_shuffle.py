"""For a rehearsal: each patient is dealt another's course in the trial, so that nothing about them predicts it.

A course is all that happened from randomisation on, that date included. It moves whole, so its dates still agree.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace

import numpy as np
from numpy.typing import NDArray

from reportgen.data._cohort import Cohort, Patients
from reportgen.outcomes import Rows
from reportgen.stats import Integers

# What a patient keeps, besides the id.
_BASELINE = ("site", "variables", "populations")
_ODD = np.uint64(0x9E3779B97F4A7C15)


def with_courses_shuffled(cuts: Sequence[Patients | None]) -> list[Patients | None]:
    """Among patients who are in the same looks, so that each look keeps its totals and agrees with the one before.

    Courses are dealt in an order of their own, so the result is the same whoever really had which.
    """
    held = [cut for cut in cuts if cut]
    if not held:
        return list(cuts)
    ids = [[patient.casefold() for patient in cut.ids] for cut in held]
    numbers = {patient: number for number, patient in enumerate(sorted(set().union(*ids), key=_draw))}
    members = [np.array([numbers[patient] for patient in look], np.int64) for look in ids]
    places = np.full((len(held), len(numbers)), -1)
    courses = np.zeros(places.shape, np.uint64)
    for look, (cut, rows) in enumerate(zip(held, members, strict=True)):
        places[look, rows], courses[look, rows] = np.arange(len(rows)), _course_checksums(cut.cohort)
    donors = np.zeros(len(numbers), np.int64)
    donors[np.lexsort(places >= 0)] = np.lexsort([*courses[::-1], *(places >= 0)])
    dealt = (
        replace(cut, cohort=_dealt(cut.cohort, place[donors[rows]]))
        for cut, place, rows in zip(held, places, members, strict=True)
    )
    return [cut and next(dealt) for cut in cuts]


def _draw(patient: str) -> bytes:
    return hashlib.sha256(f"course {patient}".encode()).digest()


def _columns(part: Rows) -> Iterator[np.ndarray]:
    for item in fields(part):
        values = getattr(part, item.name)
        if item.compare and item.name not in (*_BASELINE, "patient") and isinstance(values, np.ndarray):
            yield from np.atleast_2d(values.T)


def _checksums(parts: Sequence[Rows], count: int) -> NDArray[np.uint64]:
    """Of each row of these parts, side by side."""
    found = np.ones(count, np.uint64)
    for column in (column for part in parts for column in _columns(part)):
        found = (found + np.unique(column, return_inverse=True)[1].astype(np.uint64)) * _ODD
        found ^= found >> np.uint64(29)
    return found


def _course_checksums(cohort: Cohort) -> NDArray[np.uint64]:
    outcomes = filter(None, (cohort.outcomes, *(cohort.further or {}).values()))
    found = _checksums([cohort, *outcomes], cohort.count)
    for rows in (cohort.adverse_events, cohort.deviations, *(cohort.measurements or {}).values()):
        if rows is not None:
            np.add.at(found, rows.patient, _checksums([rows], len(rows.patient)))
    return found


def _dealt(cohort: Cohort, donors: Integers) -> Cohort:
    """Each patient gets the course of the one at their place in `donors`."""
    takers, events, measured = np.argsort(donors), cohort.adverse_events, {}
    for name, rows in (cohort.measurements or {}).items():
        patient = takers[rows.patient].astype(rows.patient.dtype)
        measured[name] = replace(rows, patient=patient).take(np.argsort(patient, kind="stable"))
    deviations = cohort.deviations
    return replace(
        cohort.take(donors),
        deviations=deviations and replace(deviations, patient=takers[deviations.patient]).in_order(),
        site=cohort.site,
        variables={name: replace(variable, row=cohort.row) for name, variable in cohort.variables.items()},
        outcomes=cohort.outcomes and cohort.outcomes.take(donors),
        further=cohort.further and {key: observed.take(donors) for key, observed in cohort.further.items()},
        adverse_events=events and replace(events, patient=takers[events.patient]).in_order(),
        measurements=measured or None,
    )
