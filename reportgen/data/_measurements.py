"""Reading laboratory values and vital signs. Each distinct cell is read once, since a file may have millions."""

import copy
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reportgen._query import Query
from reportgen._text import suggestion
from reportgen.data._cohort import Measurements
from reportgen.data._columns import Columns
from reportgen.data._records import (
    DERIVED,
    Records,
    Roster,
    doubt_rows,
    may_be_derived,
    minutes_of_day,
    quietly,
    read_flag,
)
from reportgen.data.formats._cells import category_key, parse_number, says_missing, spreadsheet_fault
from reportgen.data.formats._table import fold
from reportgen.errors import Problem
from reportgen.stats import Array, Dates, Integers, Mask
from reportgen.trial import MeasurementsSpec, flag_columns

_NEVER = np.datetime64("NaT", "D")
_BOUND = re.compile(r"(<=|>=|[<>≤≥]) ?(.+)")
_SIGNS = {"<": -2, "<=": -1, "≤": -1, ">=": 1, "≥": 1, ">": 2}


def measurement_columns(spec: MeasurementsSpec) -> list[str | None]:
    optional = (spec.label, spec.unit, spec.visit, spec.low, spec.high, *flag_columns(spec.baseline))
    return [spec.parameter, spec.value, spec.date, *optional]


def text_result(spec: MeasurementsSpec) -> str | None:
    """The column in which CDISC keeps a result that is not a plain number."""
    name = fold(spec.value)
    return f"{name[:-1]}c" if name.endswith("stresn") else "avalc" if name == "aval" else None


def read_measurements(
    columns: Columns, name: str, spec: MeasurementsSpec, id_column: str, roster: Roster
) -> Measurements:
    patient = _each(columns, id_column, partial(_patients, roster))
    columns.leave_out(patient < 0, "patient_left_out")
    patient = patient[patient >= 0]
    flagged = read_flag(Records(columns), spec.baseline, "baseline", "a baseline") == 1 if spec.baseline else None
    observed = ~_derived(columns, name, flagged)
    columns.leave_out(~observed, "derived")

    parameter, parameters = _coded(columns, spec.parameter)
    value, sign = _each(columns, spec.value, _results).T
    if (beside := text_result(spec)) and columns.has(beside):
        _fill_from_text(columns, beside, parameter, value, sign)
    if "" in parameters:
        nameless = (parameter == parameters.index("")) & ~np.isnan(value)
        columns.complain(spec.parameter, np.flatnonzero(nameless).tolist(), "a value needs the name of its parameter")
    if (sign == Measurements.TEXT).any() and np.isnan(value).all():
        columns.complain(spec.value, [0], f"no value in this column is a number; check {columns.key}.value")
    date, latest = _each(columns, spec.date, _days).T
    low, high = (_each(columns, limit, _limits) if limit else None for limit in (spec.low, spec.high))
    if low is not None and high is not None:
        cause = f"the lower limit is above the upper; check {columns.key}.low and high"
        columns.complain(spec.low or "", np.flatnonzero(low > high).tolist(), cause)
    label, labels = _coded(columns, spec.label) if spec.label else (None, ())
    unit, units = _coded(columns, spec.unit) if spec.unit else (None, ())
    visit, visits = _coded(columns, spec.visit) if spec.visit else (None, ())
    read = Measurements(
        patient=patient[observed].astype(np.int32),
        parameter=parameter,
        value=value,
        sign=sign.astype(np.int8),
        date=date,
        latest=latest if (latest > date).any() else None,
        low=low,
        high=high,
        baseline=None if flagged is None else flagged[observed],
        label=label,
        unit=unit,
        visit=visit,
        parameters=parameters,
        labels=labels,
        units=units,
        visits=visits,
        liver=_liver(columns, spec, parameters),
        since_dose=_since_dose(columns, spec.date, roster, patient[observed], np.where(latest > date, _NEVER, date)),
    )
    order, read = _order(read), replace(read, row=columns.rows.astype(np.int32))
    if "" in parameters:
        order = order[parameter[order] != parameters.index("")]
        columns.leave_out(parameter == parameters.index(""), "blank")
    return read.take(order).compacted()


def _fill_from_text(columns: Columns, name: str, parameter: Integers, value: Array, sign: Array) -> None:
    """Where the number is blank. Words are no loss from a test whose results are all words."""
    blank, cells = np.isnan(value) & (sign == 0), copy.copy(columns)
    cells.kept = columns.kept[blank]
    if blank.any():
        value[blank], sign[blank] = _each(cells, name, _results).T
        sign[blank & ~np.isin(parameter, np.unique(parameter[~np.isnan(value)]))] = 0


def _since_dose(columns: Columns, name: str, roster: Roster, patient: Integers, date: Dates) -> Array | None:
    if roster.first_dose is None:
        return None
    days, minutes = roster.first_dose
    same_day, cells, since = date == days[patient], copy.copy(columns), np.full(len(date), np.nan)
    cells.kept = columns.kept[same_day]
    since[same_day] = minutes_of_day(cells, name) - minutes[patient[same_day]]
    return None if np.isnan(since).all() else since


def _order(read: Measurements) -> Integers:
    """One order whatever the file's, since a file sorted by arm would carry the arms in it."""
    days, day = np.unique(read.date, return_inverse=True)
    key = (read.patient.astype(np.int64) * len(read.parameters) + read.parameter) * len(days) + day
    order = np.argsort(key, kind="stable")
    # Sorting by every column is slow, and only the results that share a day need it.
    repeats = np.flatnonzero(np.diff(key[order]) == 0)
    tied = np.union1d(repeats, repeats + 1)
    columns = [column[order[tied]] for column in vars(read).values() if isinstance(column, np.ndarray)]
    order[tied] = order[tied][np.lexsort(columns[::-1])]
    return order


def _distinct(columns: Columns, name: str) -> tuple[Columns, NDArray[Any]]:
    """One row for each distinct cell, and every row's place among those."""
    texts = columns.texts(name)
    places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
    codes = np.fromiter(map(places.__getitem__, texts), np.int32, len(texts))
    view = quietly(columns)
    view.kept = np.zeros(len(places), np.int64)
    view.kept[codes] = columns.kept
    return view, codes


def _each(columns: Columns, name: str, read: Callable[[Columns, str], NDArray[Any]]) -> NDArray[Any]:
    """If anything is amiss every row is read, so that the message names them all."""
    view, codes = _distinct(columns, name)
    values = read(view, name)
    return read(columns, name) if view.problems or view.queries else values[codes]


def _coded(columns: Columns, name: str) -> tuple[NDArray[Any], tuple[str, ...]]:
    view, codes = _distinct(columns, name)
    names, places = np.unique(view.categories(name), return_inverse=True)
    if view.problems:
        columns.categories(name)
    return places.astype(np.int32)[codes], tuple(names.tolist())


def _patients(roster: Roster, columns: Columns, name: str) -> Integers:
    """-1 for a patient whom the trial file leaves out."""
    joined, patient = copy.copy(columns), np.full(len(columns.kept), -1)
    found = roster.join(Records(joined), name)
    patient[np.isin(columns.kept, joined.kept)] = found
    return patient


def _days(columns: Columns, name: str) -> Dates:
    return np.column_stack(columns.date_ranges(name))


def _is_number(text: str) -> bool:
    return any(parse_number(text, mark) is not None for mark in ".,")


def _results(columns: Columns, name: str) -> Array:
    """Each cell's number and its sign, as `Measurements` has them."""
    texts, labels = columns.texts(name), columns.value_labels(name)
    results = np.tile([np.nan, 0.0], (len(texts), 1))
    bounds = {}
    is_plain = np.ones(len(texts), bool)
    for place, text in enumerate(texts):
        if _is_number(text) or text in labels or columns.is_missing(name, text) or spreadsheet_fault(text):
            continue
        if (bound := _BOUND.fullmatch(text)) and _is_number(bound[2]):
            results[place, 1], bounds[place] = _SIGNS[bound[1]], bound[2]
        elif not says_missing(text):
            results[place, 1] = Measurements.TEXT
        is_plain[place] = False
    plain = copy.copy(columns)
    plain.kept = columns.kept[is_plain]
    results[is_plain, 0] = plain.numbers(name)
    if bounds:
        results[list(bounds), 0] = _bound_values(columns, name, bounds)
    return results


def _bound_values(columns: Columns, name: str, bounds: dict[int, str]) -> list[float]:
    """The 5 of each result such as <5. `bounds` has its text, by the place of its row."""
    written = {text for text in columns.texts(name) if type(text) is str}
    mark, _ = columns.evident_mark(written | set(bounds.values()))
    values = []
    for place, text in bounds.items():
        value = parse_number(text, mark or ".")
        if value is None or (mark is None and "," in text):
            columns.complain(name, [place], f"the decimal mark is in doubt; set {columns.key}.decimal")
            value = np.nan
        values.append(value)
    return values


def _limits(columns: Columns, name: str) -> Array:
    """Laboratories write an upper limit as 40 or as <40."""
    value, sign = _results(columns, name).T
    cause = f"a limit of the range must be a number; if this marks a missing one, list it in {columns.key}.missing"
    columns.complain(name, np.flatnonzero(sign == Measurements.TEXT).tolist(), cause)
    return np.asarray(value)


def _derived(columns: Columns, name: str, baseline: Mask | None) -> Mask:
    """ADaM's copies and imputations, unless the filter chose them. A baseline may be an average."""
    if not may_be_derived(columns):
        return np.zeros(len(columns.kept), bool)
    derived = ~_each(columns, DERIVED, lambda cells, column: cells.matching({column: ("",)}))
    if baseline is not None:
        derived &= ~baseline
    text = "Some rows of measurements were derived from others, such as a value carried forward, and are not counted."
    remedy = f"Choose the rows in {columns.key}.where, as in {{{DERIVED}: ''}}."
    doubt_rows(columns, Query(f"derived-measurements:{name}", text, remedy, gravity=1), DERIVED, derived)
    return derived


def _liver(columns: Columns, spec: MeasurementsSpec, parameters: tuple[str, ...]) -> dict[str, str] | None:
    if spec.liver is None:
        return None
    known, found = {category_key(name): name for name in parameters if name}, {}
    codes = {category_key(code): category_key(label) for code, label in columns.value_labels(spec.parameter).items()}
    for test, given in spec.liver.model_dump(exclude_none=True).items():
        key = category_key(given)
        found[test] = known.get(key) or known.get(codes.get(key, ""), "")
        if known and not found[test]:
            cause = f"no row has the parameter {given!r}; {suggestion(given, known.values())}"
            columns.problems.append(Problem(columns.table.file, cause, place=f"{columns.key}.liver.{test}"))
    return found
