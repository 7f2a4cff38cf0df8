"""Laboratory values and vital signs that cannot be counted as they stand."""

from collections.abc import Iterator

import numpy as np

from reportgen._query import Query
from reportgen.analysis._measured_rows import mixed_units, parameter_labels, series_of, timing
from reportgen.analysis.queries._places import counted, place
from reportgen.data._cohort import Cohort, Measurements
from reportgen.stats._numerics import Mask
from reportgen.trial._data_spec import DataSpec

_NAMED = 3


def measurements_in_doubt(data: DataSpec, cohort: Cohort) -> Iterator[Query]:
    for name, rows in (cohort.measurements or {}).items():
        spec, labels = data.measurements[name], list[str]()
        for key, chosen, text, remedy, gravity in _doubts(rows, cohort, f"data.measurements.{name}"):
            if not chosen.any():
                continue
            labels = labels or parameter_labels(rows)
            named = [labels[code] for code in np.unique(rows.parameter[chosen])]
            more = f" and {len(named) - _NAMED} more" if len(named) > _NAMED else ""
            text = (
                f"{text.replace('COUNT', counted(chosen, 'result'))} This concerns {', '.join(named[:_NAMED])}{more}."
            )
            yield Query(f"{key}:{name}", text, remedy, place(data, spec, rows.row, chosen), gravity)


def _any_of_parameter(rows: Measurements, chosen: Mask) -> Mask:
    return np.asarray(np.bincount(rows.parameter[chosen], minlength=len(rows.parameters)) > 0)[rows.parameter]


def _doubts(rows: Measurements, cohort: Cohort, key: str) -> Iterator[tuple[str, Mask, str, str, int]]:
    timed, known = timing(rows, cohort), ~np.isnan(rows.value)
    yield (
        "mixed-units",
        known & mixed_units(rows)[rows.parameter],
        f"A measurement {'seems to be' if rows.unit is None else 'is'} in more than one unit. Each result is held "
        "against its own range, and no average is shown.",
        f"Convert the values and their ranges to one unit{f', or give {key}.unit' if rows.unit is None else ''}.",
        2,
    )
    yield (
        "text-results",
        rows.sign == rows.TEXT,
        "Words stand in place of a number in COUNT, which the tables leave out.",
        f"Correct them, list them in {key}.missing, or leave the parameter out with {key}.where.",
        2,
    )
    yield (
        "undated-results",
        timed.unplaced,
        "For want of a whole date, COUNT cannot be placed between the first dose and the cut-off, or counted.",
        "Complete the dates.",
        2,
    )
    unranged = np.zeros(len(known), bool)
    for limit in (rows.low, rows.high):
        if limit is not None:
            unranged |= np.isnan(limit) & _any_of_parameter(rows, ~np.isnan(limit))
    is_liver = np.array([name in (rows.liver or {}).values() for name in rows.parameters], bool)
    if rows.high is not None:
        unranged |= is_liver[rows.parameter] & ~(rows.high > 0)
    yield (
        "missing-range",
        timed.after & unranged,
        "A limit of the normal range is missing for COUNT, which cannot be counted as beyond it.",
        f"Fill in the columns of {key}.low and high.",
        2,
    )
    if rows.baseline is None:
        return
    flagged, series = rows.baseline & known, series_of(rows)
    yield (
        "several-baselines",
        flagged & (np.bincount(series[flagged], minlength=len(series)) > 1)[series],
        "Some patients have more than one baseline for a measurement. The last is used, or the mean of one day's.",
        f"Choose among them with {key}.baseline or where.",
        1,
    )
    yield (
        "late-baseline",
        flagged & timed.after,
        "A baseline is dated after the start of treatment in COUNT, and is counted as a later value.",
        f"Check the dates, and {key}.baseline.",
        1,
    )
