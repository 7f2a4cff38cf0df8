"""What each row of a file of measurements counts as: when it was taken, and where it lies against its range."""

from dataclasses import dataclass

import numpy as np

from reportgen.data._cohort import Cohort, Measurements
from reportgen.stats._numerics import Array, Dates, Integers, Mask

# Ranges differ between laboratories, sexes and ages, but seldom by as much as two units do.
_RANGES_APART = 5


@dataclass(frozen=True, repr=False)
class Timing:
    """Each mask has only rows with a number. `unplaced` ones may be from before or after the start.

    `start` is each patient's first dose, or else their randomisation.
    """

    baseline: Mask
    after: Mask
    unplaced: Mask
    start: Dates


def series_of(rows: Measurements) -> Integers:
    """Numbers each patient's run of rows for one parameter, from 0."""
    begins = (np.diff(rows.patient, prepend=-1) != 0) | (np.diff(rows.parameter, prepend=-1) != 0)
    return np.cumsum(begins, dtype=rows.patient.dtype) - 1


def _last_date(rows: Measurements, series: Integers, chosen: Mask) -> Dates:
    """For each row, the last date among the chosen ones of its series."""
    last = np.full(series.max(initial=-1) + 1, np.datetime64("NaT", "D"))
    np.maximum.at(last.view(np.int64), series[chosen], rows.date[chosen].view(np.int64))  # no date is the least
    return last[series]


def timing(rows: Measurements, cohort: Cohort) -> Timing:
    start = np.full(cohort.count, np.datetime64("NaT", "D"))
    for dates in (cohort.randomised, cohort.first_dose):
        if dates is not None:
            start = np.where(np.isnat(dates), start, dates)
    series, known, own = series_of(rows), ~np.isnan(rows.value), start[rows.patient]
    flagged = np.zeros(len(known), bool) if rows.baseline is None else rows.baseline & known
    if (unknown := np.isnat(own)).any():
        own = np.where(unknown, _last_date(rows, series, flagged), own)
    after = known & ((rows.date > own) | (np.isnat(own) & ~np.isnat(rows.date) & ~flagged))
    before = known & ((rows.date if rows.latest is None else rows.latest) <= own)
    possible = before if rows.baseline is None else flagged & ~after
    baseline = possible & (rows.date.view(np.int64) == _last_date(rows, series, possible).view(np.int64))
    return Timing(baseline, after, known & ~(after | before | flagged), start)


def outside(rows: Measurements, side: str) -> tuple[Mask, Mask]:
    """The rows that have a limit on this side, `above` or `below`, and those that are surely beyond it."""
    limit, way = (rows.high, 1) if side == "above" else (rows.low, -1)
    if limit is None:
        return np.zeros(len(rows.value), bool), np.zeros(len(rows.value), bool)
    beyond = rows.value > limit if way > 0 else rows.value < limit
    return ~np.isnan(limit), (beyond & (way * rows.sign >= 0)) | ((rows.value == limit) & (rows.sign == 2 * way))


def undecided(rows: Measurements) -> Mask:
    """Results such as <5 that may or may not be outside their range."""
    (has_high, above), (has_low, below) = outside(rows, "above"), outside(rows, "below")
    may_be_above = has_high & (rows.sign > 0)
    if rows.high is not None:
        may_be_above |= rows.value > rows.high
    may_be_below = np.zeros(len(above), bool)
    if rows.low is not None:
        may_be_below = has_low & (((rows.sign < 0) & (rows.low > 0)) | (rows.value < rows.low))
    return np.asarray(~np.isnan(rows.value) & (may_be_above | may_be_below) & ~above & ~below)


def _spread(rows: Measurements, values: Array | Integers, chosen: Mask) -> tuple[Array, Array]:
    least, most = np.full(len(rows.parameters), np.inf), np.full(len(rows.parameters), -np.inf)
    parameter, kept = rows.parameter[chosen], values[chosen].astype(float)
    np.minimum.at(least, parameter, kept)
    np.maximum.at(most, parameter, kept)
    return least, most


def _several(rows: Measurements, codes: Integers | None, names: tuple[str, ...]) -> Mask:
    if codes is None:
        return np.zeros(len(rows.parameters), bool)
    least, most = _spread(rows, codes, ~np.isnan(rows.value) & np.array([name != "" for name in names], bool)[codes])
    return most > least


def mixed_units(rows: Measurements) -> Mask:
    """By parameter. With no column of units, two labels or upper limits far apart suggest it."""
    if rows.unit is not None:
        return _several(rows, rows.unit, rows.units)
    mixed = _several(rows, rows.label, rows.labels)
    if rows.high is not None:
        least, most = _spread(rows, rows.high, ~np.isnan(rows.value) & (rows.high > 0))
        mixed |= most > _RANGES_APART * least
    return mixed


def _commonest(rows: Measurements, codes: Integers | None, names: tuple[str, ...]) -> list[str]:
    found = [""] * len(rows.parameters)
    if codes is not None:
        pairs, counts = np.unique(rows.parameter.astype(np.int64) * len(names) + codes, return_counts=True)
        for pair in pairs[np.argsort(counts, kind="stable")].tolist():
            found[pair // len(names)] = names[pair % len(names)] or found[pair // len(names)]
    return found


def parameter_labels(rows: Measurements) -> list[str]:
    """Each with its unit, if it has only one. Parameters that share a label are told apart by their own names."""
    labels = [
        label or name for label, name in zip(_commonest(rows, rows.label, rows.labels), rows.parameters, strict=True)
    ]
    units = np.where(_several(rows, rows.unit, rows.units), "", _commonest(rows, rows.unit, rows.units)).tolist()
    labels = [
        f"{label} ({unit})" if unit and f"({unit})".casefold() not in label.casefold() else label
        for label, unit in zip(labels, units, strict=True)
    ]
    return [
        f"{label}, {name}" if labels.count(label) > 1 else label
        for label, name in zip(labels, rows.parameters, strict=True)
    ]
