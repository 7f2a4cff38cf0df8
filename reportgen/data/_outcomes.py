"""Reading one outcome for each patient."""

from dataclasses import replace

import numpy as np

from reportgen.data._adam_checks import doubt_censoring
from reportgen.data._columns import Columns
from reportgen.data._records import Records
from reportgen.data._roster import Roster
from reportgen.data._times import read_times
from reportgen.data._visits import read_visits
from reportgen.outcomes._observations import Observations
from reportgen.stats._numerics import Dates, Integers
from reportgen.trial._data_spec import OutcomeSpec

_NEVER = np.datetime64("NaT", "D")
_BLANKS = {"f": np.nan, "b": False, "M": _NEVER, "O": "", "i": 0}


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
