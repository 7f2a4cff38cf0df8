"""Reading each patient's outcome: one value, a time, a row for each visit, or a row for each event."""

import re
from dataclasses import replace

import numpy as np

from reportgen._query import OWN_VERDICT, Query
from reportgen.data._columns import Columns
from reportgen.data._records import DERIVED, Records, Roster, doubt_rows, may_be_derived, quietly
from reportgen.data.adam._checks import days_in_unit, doubt_censoring, doubt_start
from reportgen.data.formats._table import fold
from reportgen.outcomes import DAYS_IN, Observations
from reportgen.stats import Array, Dates, Integers, Mask
from reportgen.trial import OutcomeSpec

# Programs differ on the length of a month or a year by up to this share.
_CALENDAR_SLACK = 0.015
_BEFORE_TREATMENT = re.compile(
    r"(base ?line|screening)([ _]arm.*| \(arm.*| visit)?|bl|((visit|week|month|day) ?)?(0|-\d+)(\.0*)?"
)
_MOST_NAMED = 10
_MOST_CELLS = 30_000_000
_NEVER = np.datetime64("NaT", "D")
_BLANKS = {"f": np.nan, "b": False, "M": _NEVER, "O": "", "i": 0}


def read_times(
    records: Records, spec: OutcomeSpec, observed: Observations, randomised: Dates | None, dated: bool
) -> Observations:
    """Everything is in the order of the records."""
    if name := spec.time or spec.exposure:
        observed = _stated(records, spec, name, observed)
    start = randomised
    if spec.start:
        start = records.field(spec.start).dates(spec.start)
        observed = replace(observed, start=start)
    if start is not None and (spec.end or spec.event_date):
        observed = _from_dates(records, spec, observed, start)
    elif spec.time and fold(spec.time) == "aval":
        _against_adam(records, spec, observed, start, dated)
    if spec.start and start is not None and observed.time is not None:
        # Time from an unknown day cannot be cut; it is counted as missing, and shown.
        observed = replace(observed, time=np.where(np.isnat(start), np.nan, observed.time))
    return observed


def _stated(records: Records, spec: OutcomeSpec, name: str, observed: Observations) -> Observations:
    columns = records.field(name)
    time = columns.numbers(name, non_negative=True)
    if spec.exposure:
        idle = np.flatnonzero((time == 0) & (observed.value > 0))
        columns.complain(name, idle, "there are events but no exposure")
    factor = days_in_unit(columns, spec, name) / DAYS_IN[spec.unit]
    return replace(observed, time=time * factor, rounding=_step(time) * float(factor.max(initial=0)))


def _step(times: Array) -> float:
    """What the times were rounded to, or 0."""
    known = times[~np.isnan(times)]
    return next((10.0**-places for places in range(4) if np.allclose(known, known.round(places), 0, 1e-6)), 0.0)


def _days(start: Dates, end: Dates) -> Array:
    return np.asarray((end - start) / np.timedelta64(1, "D"), dtype=float)


def _from_dates(records: Records, spec: OutcomeSpec, observed: Observations, start: Dates) -> Observations:
    def until(name: str) -> Array:
        columns = records.field(name)
        days = _days(start, columns.dates(name))
        origin = f"the date in {spec.start}" if spec.start else "randomisation"
        columns.complain(name, np.flatnonzero(days < 0), f"this date is before {origin}")
        return (days + spec.day_one) / DAYS_IN[spec.unit]

    stated = observed
    if spec.end:
        time = until(spec.end)
    else:
        event, seen = np.fmin.reduce([until(name) for name in spec.event_date]), until(spec.last_seen or "")
        time = np.where(np.isnan(event), seen, event)
        observed = replace(observed, value=np.where(np.isnan(time), np.nan, ~np.isnan(event)), last_seen=seen)
    if spec.time and stated.time is not None:
        _doubt_time(records, spec, stated, time, "The dates are used.")
        if spec.end:
            time = np.where(np.isnan(time), stated.time, time)
    return replace(observed, time=time, rounding=0.0)


def _against_adam(
    records: Records, spec: OutcomeSpec, observed: Observations, start: Dates | None, dated: bool
) -> None:
    columns = records.columns
    if columns.has("STARTDT") and not spec.start:
        own = quietly(columns).dates("STARTDT")
        if dated and start is not None:
            doubt_start(columns, own, start)
        start = own
    if columns.has("ADT") and start is not None:
        time = (_days(start, quietly(columns).dates("ADT")) + spec.day_one) / DAYS_IN[spec.unit]
        # With no cut-off, it does not matter whether the first day is counted.
        _doubt_time(records, spec, observed, time, "The times are used, not the dates in ADT.", 0 if dated else 1)


def _doubt_time(
    records: Records, spec: OutcomeSpec, stated: Observations, by_dates: Array, used: str, spare_days: int = 0
) -> None:
    assert spec.time and stated.time is not None
    day = 1 / DAYS_IN[spec.unit]
    if stated.rounding == day:
        slack = np.full(len(by_dates), day / 2)
    else:
        slack = max(stated.rounding, day) + _CALENDAR_SLACK * by_dates
    if len(rows := np.flatnonzero(np.abs(stated.time - by_dates) > slack + spare_days * day)):
        text = f"Some times in the column {spec.time} disagree with their dates. {used}"
        remedy = "Check data.outcome.unit, day_one, start and end."
        records.field(spec.time).doubt(
            Query("time-against-dates", text, remedy, gravity=3, withholds=OWN_VERDICT), spec.time, rows.tolist()
        )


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
        query = Query(
            "undated-visits", text, "Fill in the column of data.outcome.date.", gravity=3, withholds=OWN_VERDICT
        )
        doubt_rows(columns, query, spec.date, held & np.isnat(dates) & dated)
    baseline = None
    if spec.baseline and baselines is not None:
        baseline = _one_each(columns, spec.baseline, baselines, patient, roster.count)
    columns.leave_out(visit < 0, "other_visit")
    columns.leave_out(np.isnan(values[visit >= 0]), "blank")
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


def read_recurrences(
    columns: Columns, spec: OutcomeSpec, id_column: str, roster: Roster, followed: Observations | None
) -> Observations | None:
    """`followed` has each patient's follow-up, and is None if that could not be read."""
    assert spec.recurrences is not None
    name, patient = spec.recurrences.time, roster.join(Records(columns), id_column)
    faults = len(columns.problems)
    time = columns.numbers(name)
    if columns.is_duration(name):
        time = time / DAYS_IN[spec.unit]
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
    query = Query(
        "events-without-follow-up",
        text,
        "Fill in the column of data.outcome.exposure.",
        gravity=3,
        withholds=OWN_VERDICT,
    )
    doubt_rows(columns, query, name, np.isnan(last))

    order = np.lexsort([time, patient])
    repeats = np.zeros(len(time), bool)
    repeats[order[1:]] = (np.diff(patient[order]) == 0) & (np.diff(time[order]) == 0)
    text = "Some patients have two events at the same time. Both are counted, but one may have been entered twice."
    doubt_rows(
        columns,
        Query("events-repeated", text, "Remove any row that is a copy.", gravity=3, withholds=OWN_VERDICT),
        name,
        repeats,
    )

    counts = np.bincount(patient, minlength=roster.count)
    if roster.count * counts.max() > _MOST_CELLS:
        cause = f"in a trial of this size a patient may have at most {_MOST_CELLS // roster.count:,} events"
        columns.complain(id_column, np.flatnonzero(patient == counts.argmax())[:1], cause)
        return None
    series = np.full((roster.count, counts.max()), np.nan)
    place = np.arange(len(time)) - (np.cumsum(counts) - counts)[patient[order]]
    series[patient[order], place] = np.fmin(time, last)[order]
    return replace(followed, value=counts.astype(float), series=series, recurs=True)


def outcome_columns(spec: OutcomeSpec) -> list[str | None]:
    dates = [spec.start, spec.end, *spec.event_date, spec.last_seen, spec.date]
    measured = [spec.value, spec.visit, spec.baseline]
    return [spec.time, spec.status, *measured, spec.count, spec.exposure, *dates, spec.auxiliary]


def read_outcomes(
    columns: Columns,
    spec: OutcomeSpec,
    id_column: str,
    roster: Roster,
    randomised: Dates | None,
    *,
    dated: bool,
    own_rows: bool,
    levels: tuple[str, ...] = (),
) -> Observations:
    """`own_rows` is false where the rows are the subjects', whose repeats have been complained of already."""
    if own_rows and may_be_derived(columns):
        _leave_out_derived(columns)
    if spec.visit:
        return read_visits(columns, spec, id_column, roster, randomised, dated=dated)
    records = Records.by_patient(columns, id_column, outcome_columns(spec))
    cause = "one patient has more than one outcome row; data.outcome.where can pick one"
    patient = roster.join(records, id_column, unique=cause if own_rows else None)
    observed = replace(_values(records, spec, levels), row=columns.rows)
    if spec.time or spec.exposure or spec.end or spec.event_date:
        observed = read_times(records, spec, observed, None if randomised is None else randomised[patient], dated)
    if spec.date:
        due = records.field(spec.date).dates(spec.date)
        # An outcome with no date cannot be placed before a cut-off; it is counted as missing, and shown.
        observed = replace(observed, value=np.where(np.isnat(due), np.nan, observed.value), due=due)
    if spec.auxiliary:
        observed = replace(observed, auxiliary=records.field(spec.auxiliary).categories(spec.auxiliary))
    observed = _spread(observed, patient, roster.count)

    def after(days: int | None) -> Dates | None:
        return None if days is None or randomised is None else randomised + np.timedelta64(days, "D")

    return replace(
        observed,
        due=observed.due if spec.date else after(spec.assessed_after),
        auxiliary_due=after(spec.auxiliary_after),
    )


def _leave_out_derived(columns: Columns) -> None:
    derived = ~columns.matching({DERIVED: ("",)})
    text = "Some rows of outcomes were derived from others, such as a value carried forward, and are not counted."
    remedy = f"Choose the rows in data.outcome.where, as in {{{DERIVED}: ''}}."
    doubt_rows(columns, Query("derived-outcomes", text, remedy, gravity=1), DERIVED, derived)
    columns.leave_out(derived, "derived")


def _values(records: Records, spec: OutcomeSpec, levels: tuple[str, ...]) -> Observations:
    """An outcome given by its dates gets its values from them later."""
    none = np.zeros(len(records), bool)
    if spec.status:
        columns, meanings = (
            records.field(spec.status),
            {1: spec.event, 0: (*spec.censored, *spec.no_event), 2: spec.pending, 3: spec.competing},
        )
        status = columns.codes(spec.status, meanings, missing=-1, declared_in="declared in data.outcome")
        doubt_censoring(columns, spec)
        value = np.where(np.isin(status, (0, 1, 3)), status == 1, np.nan)
        return Observations(value, status == 2, competing=status == 3 if spec.competing else None)
    if spec.count:
        return Observations(records.field(spec.count).numbers(spec.count, non_negative=True, whole=True), none)
    if spec.value and levels:
        places = {place: (level,) for place, level in enumerate(levels)}
        found = records.field(spec.value).codes(spec.value, places, missing=-1, declared_in="in the endpoint's levels")
        return Observations(np.where(found < 0, np.nan, found), none)
    if spec.value:
        return Observations(records.field(spec.value).numbers(spec.value), none)
    return Observations(np.full(len(records), np.nan), none)


def _spread(observed: Observations, patient: Integers, count: int) -> Observations:
    """From the file's order to the cohort's, with a blank for each patient who has no row."""

    def placed(values: np.ndarray) -> np.ndarray:
        whole = np.full(count, _BLANKS[values.dtype.kind], dtype=values.dtype)
        if count:
            whole[patient] = values
        return whole

    arrays = {name: placed(values) for name, values in vars(observed).items() if isinstance(values, np.ndarray)}
    return replace(observed, **arrays)  # type: ignore[arg-type]
