"""Values set apart from all the rest, as missing codes are."""

from collections.abc import Iterator

import numpy as np

from reportgen._query import Query
from reportgen.analysis.queries._places import counted, place
from reportgen.data._cohort import Cohort
from reportgen.stats._numerics import Array, Mask
from reportgen.stats._screening import looks_like_code, set_apart
from reportgen.trial._data_spec import DataSpec, OutcomeSpec


def outcomes_apart(data: DataSpec, spec: OutcomeSpec, cohort: Cohort) -> Iterator[Query]:
    if observed := cohort.outcomes:
        key = "data.outcome" if spec.file else "data.subjects"
        values, numbers = observed.value, observed.row
        if spec.visit and observed.series is not None:
            values, numbers = observed.series, observed.series_row
        if (column := spec.value or spec.count) and (apart := _apart_at_each_visit(values)).any():
            rows = place(data, spec, numbers, apart, column)
            yield _query("outcome-apart", "The outcome", values, apart, key, rows, 3)
        if observed.baseline is not None and (apart := set_apart(observed.baseline)).any():
            rows = place(data, spec, observed.series_row, apart[:, None], spec.baseline)
            yield _query("baseline-apart", "The outcome's baseline value", observed.baseline, apart, key, rows, 3)
        times = observed.time if observed.uncut_time is None else observed.uncut_time
        if times is not None and (apart := set_apart(times)).any():
            # Anyone may leave early, however long the others stay.
            apart &= times > np.nanmedian(times[~apart])
            if apart.any():
                rows = place(data, spec, observed.row, apart, spec.time or spec.exposure)
                yield _query("time-apart", "The time of follow-up", times, apart, key, rows, 3)


def _apart_at_each_visit(values: Array) -> Mask:
    return set_apart(values) if values.ndim == 1 else np.column_stack([set_apart(column) for column in values.T])


def values_apart(data: DataSpec, cohort: Cohort) -> Iterator[Query]:
    for name, variable in cohort.variables.items():
        if variable.numbers is not None and (apart := set_apart(variable.numbers)).any():
            rows = place(data, data.subjects, cohort.row if variable.row is None else variable.row, apart, name)
            gravity = 3 if any(name in spec.adjust_for for spec in data._outcomes) else 1
            yield _query(
                f"values-apart-{name}", variable.title, variable.numbers, apart, "data.subjects", rows, gravity
            )


def _query(key: str, label: str, values: Array, apart: Mask, file_key: str, rows: str, gravity: int) -> Query:
    distinct = np.unique(values[apart]).tolist()
    apart = np.asarray(apart.reshape(len(apart), -1).any(axis=1))
    # Any other value may be a patient's own, and so is not quoted.
    if all(map(looks_like_code, distinct)):
        seen = f"is {' or '.join(f'{value:.12g}' for value in distinct)} for {counted(apart)}, far from all the rest"
    else:
        seen = f"is far from all the rest for {counted(apart)}"
    text = f"{label} {seen}. This may be a code for a missing value, or a slip, but it was analysed as real."
    return Query(key, text, f"List a code under {file_key}.missing, or correct the file.", rows, gravity)
