"""Reading an outcome that has a row for each patient and visit."""

import re

import numpy as np

from reportgen._query import Query
from reportgen.data._columns import Columns
from reportgen.data._records import Records, doubt_rows
from reportgen.data._roster import Roster
from reportgen.outcomes._observations import Observations
from reportgen.stats._numerics import Array, Dates, Integers, Mask
from reportgen.trial._data_spec import OutcomeSpec

_BEFORE_TREATMENT = re.compile(
    r"(base ?line|screening)([ _]arm.*| \(arm.*| visit)?|bl|((visit|week|month|day) ?)?(0|-\d+)(\.0*)?"
)
_MOST_NAMED = 10


def read_visits(
    columns: Columns, spec: OutcomeSpec, id_column: str, roster: Roster, randomised: Dates | None, *, dated: bool
) -> Observations:
    assert spec.value and spec.visit
    patient = roster.join(Records(columns), id_column)
    values = columns.numbers(spec.value)
    baselines = columns.numbers(spec.baseline) if spec.baseline else None
    visit = columns.codes(spec.visit, {index: (name,) for index, name in enumerate(spec.visits)}, otherwise=-1)
    dates = columns.dates(spec.date) if spec.date else None
    held = (visit >= 0) & ~np.isnan(values)
    _check_undeclared(columns, spec.visit, values, baselines, (visit < 0) & ~np.isnan(values))
    if not roster.count:  # with no subjects to join, every row would seem to be one patient's
        held, baselines = np.zeros(len(held), bool), None
    cells, shape = (patient[held], visit[held]), (roster.count, len(spec.visits))
    places = np.ravel_multi_index(cells, shape)
    twice = np.flatnonzero(held)[np.bincount(places)[places] > 1]
    columns.complain(
        spec.visit, twice.tolist(), "one patient has this visit twice; data.outcome.where can pick one row"
    )
    series, rows = np.full(shape, np.nan), np.zeros(shape, np.int64)
    series[cells], rows[cells] = values[held], columns.rows[held]
    due = None
    if spec.visit_days and randomised is not None:
        due = randomised[:, None] + np.array(spec.visit_days, "timedelta64[D]")
    if spec.date and dates is not None:
        due = np.full(shape, np.datetime64("NaT", "D")) if due is None else due
        due[cells] = dates[held]
        text = "Some visits have no date. They cannot be placed before a cut-off, and are left out where there is one."
        query = Query("undated-visits", text, "Fill in the column of data.outcome.date.", gravity=3)
        doubt_rows(columns, query, spec.date, held & np.isnat(dates) & dated)
    baseline = None
    if spec.baseline and baselines is not None:
        baseline = _one_each(columns, spec.baseline, baselines, patient, roster.count)
    return Observations(
        series[:, -1],
        np.zeros(roster.count, bool),
        due=None if due is None else due[:, -1],
        series=series,
        series_due=due,
        baseline=baseline,
        row=rows[:, -1],
        series_row=rows,
    )


def _check_undeclared(columns: Columns, name: str, values: Array, baselines: Array | None, others: Mask) -> None:
    """A baseline visit is known by its name, or by having the baseline as its value throughout."""
    if not others.any():
        return
    visits, named = columns.categories(name), 0
    for visit in dict.fromkeys(visits[others]):
        rows = others & (visits == visit)
        repeats_baseline = baselines is not None and rows.sum() > 3 and (values[rows] == baselines[rows]).all()
        if repeats_baseline or _BEFORE_TREATMENT.fullmatch(visit.casefold()):
            continue
        shown = repr(visit[:40]) if visit else "an empty cell"
        cause = f"{shown} is not one of data.outcome.visits; add it, or leave its rows out with data.outcome.where"
        columns.complain(name, np.flatnonzero(rows).tolist(), cause)
        if (named := named + 1) == _MOST_NAMED:
            return


def _one_each(columns: Columns, name: str, baselines: Array, patient: Integers, count: int) -> Array:
    """A patient's baseline may be on any of their rows."""
    given, found = ~np.isnan(baselines), np.full(count, np.nan)
    found[patient[given]] = baselines[given]
    varies = np.isin(patient, patient[given & (baselines != found[patient])]) & given
    columns.complain(name, np.flatnonzero(varies).tolist(), "one patient has different baseline values")
    if len(given) and not given.any():
        columns.complain(name, range(len(given)), "no patient has a baseline value; check data.outcome.baseline")
    return found
