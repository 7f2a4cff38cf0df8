"""What ADaM's standard variables say, where the trial file does not name them."""

import numpy as np

from reportgen._query import EVERY_VERDICT, OWN_VERDICT, Query
from reportgen.data._columns import Columns
from reportgen.data._records import Records, doubt_rows, is_no, is_yes, quietly
from reportgen.data._treatment import arm_codes
from reportgen.data.formats._table import fold
from reportgen.outcomes import DAYS_IN
from reportgen.stats import Array, Dates, Integers, Mask
from reportgen.trial import OutcomeSpec, SubjectsSpec

OF_ARMS = ("TRT01A", "TRT01AN", "ACTARM", "ACTARMCD")
OF_SUBJECTS = ("ITTFL", "FASFL", "RANDFL", "SAFFL", "DTHFL")
OF_OUTCOMES = ("AVALU", "STARTDT", "ADT")
_UNITS = {"day": "days", "week": "weeks", "month": "months", "year": "years"}
_UNITS |= {"d": "days", "wk": "weeks", "mo": "months", "yr": "years"}


def unit_named(text: str) -> str | None:
    return _UNITS.get(fold(text).removesuffix("(s)").removesuffix("s"))


def _outside(columns: Columns, flag: str) -> Mask:
    """A blank is a no, unless the flag is not yet filled in for anyone."""
    inside = is_yes(quietly(columns), flag)
    return ~inside if inside.any() else is_no(quietly(columns), flag)


def doubt_population(columns: Columns) -> None:
    # The full analysis set may be narrower than the intention to treat, so it counts only in place of that.
    for flag in ("ITTFL" if columns.has("ITTFL") else "FASFL", "RANDFL"):
        if columns.has(flag) and fold(flag) not in map(fold, columns.spec.where):
            text = f"The analysis includes patients whom the flag {flag} puts outside its population."
            remedy = f"To leave them out, add {flag}: Y to data.subjects.where."
            doubt_rows(
                columns,
                Query("population-flag", text, remedy, gravity=3, withholds=EVERY_VERDICT),
                flag,
                _outside(columns, flag),
            )


def with_adam_treatment(records: Records, spec: SubjectsSpec, arms: Integers) -> SubjectsSpec:
    """Safety is by the arm received, among the treated, wherever ADaM's variables give both."""
    columns = quietly(records.columns)
    if spec.received or not (spec.arms and columns.has("SAFFL")):
        return spec
    dosed = columns.flags("SAFFL") == 1
    if columns.problems or not dosed.any():
        return spec
    for name in filter(columns.has, OF_ARMS):
        agrees = arm_codes(columns, name, spec.arms, otherwise=-1)[dosed] == arms[dosed]
        # Otherwise it is in other words than the arms' or, beside a randomisation list, may hold dummy arms.
        if agrees.mean() > (0.5 if spec.arm else 0.75):
            treated = spec.treated or (None if spec.first_dose else "SAFFL")
            return spec.model_copy(update={"received": name, "treated": treated})
    return spec


def doubt_treatment(columns: Columns, spec: SubjectsSpec, arms: Integers) -> None:
    for name in filter(columns.has, OF_ARMS):
        if spec.arms and not spec.received:
            received = arm_codes(quietly(columns), name, spec.arms, otherwise=-1)
            text = (
                f"The column {name} says that some patients had a treatment other than the one allocated, "
                "but their adverse events are counted as randomised."
            )
            query = Query("arm-received", text, f"Set data.subjects.received to {name}.")
            doubt_rows(columns, query, name, (received >= 0) & (received != arms))
    if columns.has("SAFFL") and not (spec.treated or spec.first_dose or spec.received):
        text = "The flag SAFFL says that some patients had no treatment, but the tables of safety include them."
        doubt_rows(
            columns,
            Query("never-treated", text, "Set data.subjects.treated to SAFFL."),
            "SAFFL",
            _outside(columns, "SAFFL"),
        )


def doubt_deaths(columns: Columns, counted: Mask | None) -> None:
    if columns.has("DTHFL"):
        flagged = is_yes(quietly(columns), "DTHFL")
        text = "The flag DTHFL records deaths that are not counted."
        query = Query("death-flag", text, "Set data.subjects.died to DTHFL.")
        doubt_rows(columns, query, "DTHFL", flagged if counted is None else flagged & ~counted)


def doubt_censoring(columns: Columns, spec: OutcomeSpec) -> None:
    if spec.status and fold(spec.status) == "cnsr" and "0" in spec.censored:
        text = "CNSR = 0 is taken as censored, but in ADaM it marks the event."
        remedy = "Check data.outcome.event and censored."
        columns.doubt(Query("censoring-reversed", text, remedy, gravity=3, withholds=OWN_VERDICT), spec.status)


def doubt_start(columns: Columns, start: Dates, randomised: Dates) -> None:
    text = "Times are cut as if they ran from randomisation, but the column STARTDT gives other starting dates."
    query = Query("start-date", text, "Set data.outcome.start to STARTDT.", gravity=3, withholds=OWN_VERDICT)
    doubt_rows(columns, query, "STARTDT", np.abs(start - randomised) > np.timedelta64(0, "D"))


def days_in_unit(columns: Columns, spec: OutcomeSpec, name: str) -> Array:
    """For each row. AVALU outranks the default unit, but may not contradict a declared one."""
    if columns.is_duration(name):
        return np.ones(len(columns.kept))
    declared = np.full(len(columns.kept), DAYS_IN[spec.unit])
    if fold(name) != "aval" or not columns.has("AVALU"):
        return declared
    texts = quietly(columns).categories("AVALU")
    units = [unit_named(text) for text in texts]
    remedy = "Set data.outcome.unit."
    if "unit" not in spec.given_keys():
        unknown = np.array([bool(text) and not unit for text, unit in zip(texts, units, strict=True)], dtype=bool)
        text = "The unit of time in the column AVALU is not understood, and days are assumed."
        doubt_rows(columns, Query("time-unit", text, remedy, gravity=3, withholds=OWN_VERDICT), "AVALU", unknown)
    stated = np.array([DAYS_IN[unit or spec.unit] for unit in units])
    if "unit" in spec.given_keys() and not (spec.end or spec.event_date):
        cause = f"this is not in {spec.unit}, as data.outcome.unit says; correct one of them"
        columns.complain("AVALU", np.flatnonzero(stated != declared).tolist(), cause)
    else:
        text = f"The column AVALU says that times are not in {spec.unit}; they have been converted."
        doubt_rows(columns, Query("time-unit", text, remedy, gravity=1), "AVALU", stated != declared)
    return stated
