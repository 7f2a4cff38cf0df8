"""Reading adverse events."""

import re
from dataclasses import replace

import numpy as np

from reportgen.data._cohort import AdverseEvents
from reportgen.data._columns import Columns
from reportgen.data._roster import Roster
from reportgen.stats._numerics import Integers, Labels
from reportgen.trial._data_spec import AdverseEventsSpec

UNCODED = "(not coded)"
_SEVERITIES = {
    "none": 0,
    "mild": 1,
    "moderate": 2,
    "severe": 3,
    "life-threatening": 4,
    "life threatening": 4,
    "fatal": 5,
    "death": 5,
}


def read_adverse_events(columns: Columns, spec: AdverseEventsSpec, id_column: str, roster: Roster) -> AdverseEvents:
    patient = roster.join(columns, id_column)

    def coded(name: str) -> Labels:
        labels = columns.categories(name)
        return np.where(labels == "", UNCODED, labels)

    severity, severities = _severity(columns, spec, spec.severity) if spec.severity else (None, ())
    events = AdverseEvents(
        patient,
        coded(spec.term),
        coded(spec.body_system) if spec.body_system else None,
        severity,
        columns.flags(spec.serious) if spec.serious else None,
        columns.codes(spec.fatal, {1: ("y", "yes", "true", "1", "fatal")}, otherwise=0) == 1 if spec.fatal else None,
        columns.dates(spec.onset) if spec.onset else None,
        severities,
    )
    # One order whatever the file's, since a file sorted by arm would carry the arms in it.
    keys = [
        np.unique(value.astype(str), return_inverse=True)[1] if value.dtype == object else value
        for value in vars(events).values()
        if isinstance(value, np.ndarray)
    ]
    return replace(events, row=columns.rows).take(np.lexsort(keys[::-1]))


def _severity(columns: Columns, spec: AdverseEventsSpec, name: str) -> tuple[Integers, tuple[str, ...]]:
    order = spec.severity_order
    if not order:
        ranks = {level: _rank(level) for level in set(columns.categories(name))}
        order = tuple(
            sorted((level for level, rank in ranks.items() if rank >= 0), key=lambda level: (ranks[level], level))
        )
    meanings = {index: (level,) for index, level in enumerate(order)}
    declared_in = "with a known order; list them, mildest first, in data.adverse_events.severity_order"
    return columns.codes(name, meanings, missing=-1, declared_in=declared_in), order


def _rank(level: str) -> int:
    grade = re.fullmatch(r"(?:grade ?)?(\d)", level.casefold())
    return int(grade[1]) if grade else _SEVERITIES.get(level.casefold(), -1)
