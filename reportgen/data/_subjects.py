"""Reading the subjects' file."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from reportgen._query import Query
from reportgen.data._cohort import Cohort, Patients, Variable, deaths, may_say_death
from reportgen.data._columns import Columns
from reportgen.data._filters import doubt_arms
from reportgen.data._intercurrent import intercurrent_columns, with_intercurrent
from reportgen.data._records import Records, Roster, doubt_rows, minutes_of_day, quietly, read_flag
from reportgen.data._treatment import (
    CONTROL,
    EXCLUDED,
    TREATMENT,
    RandomisationList,
    arm_codes,
    dosing_columns,
    read_received,
    treated_from,
    with_dosing,
)
from reportgen.data.adam._checks import doubt_deaths, doubt_population, doubt_treatment, with_adam_treatment
from reportgen.data.formats._table import fold
from reportgen.errors import InputError, Problem, raise_any
from reportgen.stats import Array, Dates, Integers, Labels, Mask
from reportgen.trial import DataSpec, Filter, SubjectsSpec, as_asked, flag_columns

_PLACE = re.compile(r"(site|cent(re|er)|hospital|clinic|country|region)[_. ]?(id|n|no|num|number|code)?")


def subject_columns(data: DataSpec) -> list[str | None]:
    spec = data.subjects
    disposition = [spec.disposition, spec.disposition_date, spec.death_date, *flag_columns(spec.died)]
    return [
        spec.arm,
        spec.randomised,
        spec.site,
        *disposition,
        spec.death_cause,
        *flag_columns(spec.left_for_event),
        *dosing_columns(spec),
        *intercurrent_columns(data),
        *data.variable_columns,
        *(name for kept in data.population_filters.values() for name in kept),
    ]


def read_subjects(
    columns: Columns, data: DataSpec, listed: RandomisationList | None, *, dated: bool, blind: bool
) -> tuple[Patients, Roster]:
    spec = data.subjects
    everyone = {text.casefold() for text in columns.table.columns[fold(spec.id)]}
    records = Records.by_patient(columns, spec.id, subject_columns(data))
    ids = np.array(columns.identifiers(spec.id, unique="one patient has more than one row"), dtype=object)
    if not len(ids):
        raise InputError(*columns.problems, Problem(columns.table.file, "the table has no patients"))
    entered = records.field(spec.randomised).dates(spec.randomised) if spec.randomised else None
    undated = np.zeros(len(ids), bool) if entered is None else np.isnat(entered)
    arms = _arms(records, spec, listed, everyone, undated, blind=blind)
    included = arms != EXCLUDED
    other = ~included & ~undated
    filtered, unentered = _filtered_out(columns, spec, everyone - {"", *ids}, listed)
    records.leave_out(~included & undated, "not_randomised")
    records.leave_out(other[included | ~undated], "other_arm")
    names_received = bool(spec.received)
    if data.adverse_events or data.measurements:
        spec = with_adam_treatment(records, spec, arms[included])
    others_treated = treated_from(columns, spec, _rows_of(columns, spec.id, everyone - {"", *ids[included]}))
    # A file sorted by arm would carry the arms in its row order, so that order goes no further.
    order = np.argsort(ids[included], kind="stable")

    def dates(name: str | None, required: bool = False) -> Dates | None:
        return records.field(name).dates(name, required=required) if name else None

    def categories(name: str | None) -> Labels | None:
        return _categories(records, spec, name) if name else None

    in_file_order = Cohort(
        len(records),
        randomised=dates(spec.randomised, dated),
        site=categories(spec.site),
        disposition=categories(spec.disposition),
        disposition_date=dates(spec.disposition_date),
        death_date=dates(spec.death_date),
        variables={name: _variable(records, data, name).take(order) for name in data.variable_columns},
        other_arms=int(other.sum()),
        filtered=len(filtered),
        only_screened=int((~included & undated).sum()) + unentered or None,
        died=read_flag(records, spec.died, "died", "a death") == 1 if spec.died else None,
        populations={key: _population(records, key, kept)[order] for key, kept in data.population_filters.items()}
        or None,
        others_treated=None if others_treated is None else len(others_treated),
        death_cause=categories(spec.death_cause),
        row=columns.rows,
    )
    if spec.left_for_event:
        left = read_flag(records, spec.left_for_event, "left_for_event", "leaving for an adverse event")
        in_file_order = replace(in_file_order, left_for_event=left == 1)
    in_file_order = with_intercurrent(with_dosing(in_file_order, records, spec), records, data)
    received = read_received(in_file_order, records, spec, named=names_received)
    _doubt(records, data.model_copy(update={"subjects": spec}), in_file_order, arms[included])
    patients = Patients(
        in_file_order.take(order),
        arms[included][order] != CONTROL,
        np.array(columns.texts(spec.id), dtype=object)[order],
        Path(columns.table.file).absolute(),
        other_arms_randomised=None if entered is None else entered[other],
        filtered_randomised=filtered,
        arm=arms[included][order] if spec.arms and spec.arms.treatments else None,
        others_treated_from=others_treated,
        received=None if received is None else received[order],
    )
    places = {patient: index for index, patient in enumerate(ids[included][order])}
    dose = None
    if spec.first_dose and patients.cohort.first_dose is not None:
        minutes = minutes_of_day(records.field(spec.first_dose), spec.first_dose)[order]
        dose = None if np.isnan(minutes).all() else (patients.cohort.first_dose, minutes)
    return patients, Roster(places, everyone, dose)


def _arms(
    records: Records,
    spec: SubjectsSpec,
    listed: RandomisationList | None,
    everyone: set[str],
    undated: Mask,
    *,
    blind: bool,
) -> Integers:
    if listed:
        return listed.join(records.columns, spec.id, everyone, undated)
    if spec.arm and spec.arms:
        doubt_arms(records.columns, spec.arm, spec.arms.by_arm)
        return arm_codes(records.field(spec.arm), spec.arm, spec.arms)
    # With no arm to go by, a rehearsal takes those with no date for screen failures.
    return np.where(undated & blind, EXCLUDED, TREATMENT)


def _rows_of(columns: Columns, id_column: str, patients: set[str]) -> Integers:
    """Their places in the whole file, whatever its `where`."""
    return np.flatnonzero([text.casefold() in patients for text in columns.table.columns[fold(id_column)]])


def _population(records: Records, key: str, kept: Filter) -> Mask:
    if not (members := records.matching(kept)).any():
        wanted = " and ".join(as_asked(name, values) for name, values in kept.items())
        records.columns.problems.append(
            Problem(records.columns.table.file, f"no patient has {wanted}", place=f"endpoints.{key}.population")
        )
    return members


def _filtered_out(
    columns: Columns, spec: SubjectsSpec, patients: set[str], listed: RandomisationList | None
) -> tuple[Dates, int]:
    """Of those whom `where` leaves out: when the randomised ones entered, and how many were only screened."""
    if not (patients and spec.randomised):
        return np.full(len(patients), np.datetime64("NaT", "D")), 0
    rest = quietly(columns)
    rest.kept = _rows_of(columns, spec.id, patients)
    owners = [text.casefold() for text in rest.texts(spec.id)]
    days = rest.dates(spec.randomised)
    entered = {patient: day for patient, day in zip(owners, days, strict=True) if not np.isnat(day)}
    allocated = patients & listed.arms.keys() if listed else set()
    if spec.arm and spec.arms:
        arms = arm_codes(rest, spec.arm, spec.arms, otherwise=EXCLUDED)
        allocated = {patient for patient, arm in zip(owners, arms, strict=True) if arm != EXCLUDED}
    dates = [entered.get(patient, np.datetime64("NaT", "D")) for patient in sorted(allocated | entered.keys())]
    return np.array(dates, dtype="datetime64[D]"), len(patients) - len(dates)


def _doubt(records: Records, data: DataSpec, cohort: Cohort, arms: Integers) -> None:
    spec, columns = data.subjects, records.columns
    if spec.disposition and cohort.disposition is not None and not (spec.died or spec.death_date):
        text = "Some dispositions are not understood and may be deaths, which are then not counted as such."
        remedy = f"Say who died with data.subjects.died, such as {{{spec.disposition}: VALUE}}, or death_date."
        query = Query("died-not-understood", text, remedy)
        doubt_rows(records.field(spec.disposition), query, spec.disposition, may_say_death(cohort.disposition))
    if not spec.died and (spec.disposition or spec.death_date):
        doubt_deaths(columns, deaths(cohort))
    doubt_population(columns)
    if data.adverse_events:
        doubt_treatment(columns, spec, arms)


def _is_among(name: str, names: Sequence[str | None]) -> bool:
    return fold(name) in map(fold, filter(None, names))


def _is_coded(spec: SubjectsSpec, name: str) -> bool:
    return _is_among(name, (*spec.categorical, *spec.values, spec.site, spec.disposition, spec.death_cause))


def _categories(records: Records, spec: SubjectsSpec, name: str) -> Labels:
    columns = records.field(name)
    labels = columns.categories(name)
    printed = {fold(column): words for column, words in spec.values.items()}
    for code, word in printed.get(fold(name), {}).items():
        labels[columns.matching({name: (code,)})] = word
    return labels


def _variable(records: Records, data: DataSpec, name: str) -> Variable:
    spec, columns = data.subjects, records.field(name)
    labels = {fold(column): label for column, label in spec.labels.items()}
    label = labels.get(fold(name)) or columns.label(name) or name[:1].upper() + name[1:]
    if _is_coded(spec, name) or not (spec.cuts_of(name) or columns.is_numeric(name)):
        return Variable(label, levels=_categories(records, spec, name))
    variable = Variable(label, numbers=columns.numbers(name))
    # A stratum is a category whatever its type.
    measured = _is_among(
        name, (*spec.baseline, *spec.subgroups, *(name for outcome in data.all_outcomes for name in outcome.adjust_for))
    )
    if measured and _PLACE.fullmatch(fold(name)) and len(np.unique(variable.values[~variable.missing])) > 2:
        text = f"The column {name} seems to number places, but is analysed as a measurement."
        columns.doubt(Query("code-as-measurement", text, "List it in data.subjects.categorical."), name)
    return variable


def every_column(file: Path, spec: SubjectsSpec, ids: Labels) -> dict[str, Array | Dates | Labels]:
    """The subjects' file for these patients. A column is numbers or dates only if all of it reads as such.

    Of a REDCap field that differs between a patient's rows, the first value is given.
    """
    header = [name for name in Columns(file, spec, "data.subjects", [spec.id]).table.header if name]
    columns = Columns(file, spec, "data.subjects", header)
    raise_any(columns.problems)
    records = Records.by_patient(columns, spec.id, header)
    places = {patient: place for place, patient in enumerate(columns.texts(spec.id))}
    if not places.keys() >= set(ids):
        raise InputError(Problem(str(file), "the file has changed since it was analysed"))
    records.pick(np.array([places[patient] for patient in ids], dtype=np.int64))

    def typed(name: str) -> Array | Dates | Labels:
        cells = quietly(records.field(name))
        is_code = _is_coded(spec, name) or any(re.fullmatch(r"0\d+", text) for text in cells.texts(name))
        if not is_code and (fold(name) not in cells.table.value_labels or cells.is_numeric(name)):
            for convert in (cells.numbers, cells.dates):
                cells.problems.clear()
                values = convert(name)
                if not cells.problems:
                    return values
        return _categories(records, spec, name)

    return {name: typed(name) for name in header}
