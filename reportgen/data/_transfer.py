"""One data transfer, read and joined by patient."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from reportgen._query import Query
from reportgen.data._adverse import read_adverse_events
from reportgen.data._cohort import Cohort, Patients, Variable
from reportgen.data._columns import Columns
from reportgen.data._files import fold
from reportgen.data._roster import Roster
from reportgen.errors import InputError, Problem, _raise_any
from reportgen.outcomes._observations import Observations
from reportgen.stats._numerics import Array, Dates, Labels
from reportgen.trial._data_spec import DataSpec, FileSpec, OutcomeSpec, SubjectsSpec

Part = TypeVar("Part")

_EXCLUDED = 2


def data_files(spec: DataSpec, folder: Path) -> list[Path]:
    parts = (spec.subjects, spec.outcome, spec.adverse_events)
    return list(dict.fromkeys(folder / part.file for part in parts if part and part.file))


def read_transfer(spec: DataSpec, folder: Path, *, dated: bool) -> Patients:
    """Raises `InputError` with the problems of all the files. `dated` says that a cut-off will be applied."""
    problems, queries = list[Problem](), list[Query]()

    def attempt(part: FileSpec, key: str, wanted: list[str | None], read: Callable[[Columns], Part]) -> Part | None:
        try:
            columns = Columns(folder / (part.file or ""), part, key, [part.id or spec.subjects.id, *wanted])
            result = read(columns)
        except InputError as error:
            problems.extend(error.problems)
            return None
        problems.extend(columns.problems)
        queries.extend(columns.queries)
        return result

    subjects, outcome, adverse = spec.subjects, spec.outcome, spec.adverse_events
    variables = [*subjects.baseline, *subjects.subgroups, *((*outcome.strata, *outcome.adjust_for) if outcome else ())]
    named = [subjects.arm, subjects.randomised, subjects.site, subjects.disposition, subjects.disposition_date]
    read = attempt(
        subjects,
        "data.subjects",
        [*named, subjects.death_date, *variables],
        lambda columns: _read_subjects(columns, subjects, variables, dated),
    )
    patients, roster = read or (None, Roster.unknown())
    outcomes = events = None
    if outcome:
        if outcome.file is None:
            inherited = {
                name: getattr(subjects, name) for name in FileSpec.model_fields if name not in outcome._given()
            }
            outcome = outcome.model_copy(update=inherited)
        randomised = patients.cohort.randomised if patients else None
        named = [outcome.time, outcome.status, outcome.value, outcome.count, outcome.exposure, outcome.date]
        outcomes = attempt(
            outcome,
            "data.outcome" if spec.outcome and spec.outcome.file else "data.subjects",
            [*named, outcome.auxiliary],
            lambda columns: _read_outcomes(columns, outcome, outcome.id or subjects.id, roster, randomised),
        )
    if adverse:
        events = attempt(
            adverse,
            "data.adverse_events",
            [adverse.term, adverse.body_system, adverse.severity, adverse.serious, adverse.fatal, adverse.onset],
            lambda columns: read_adverse_events(columns, adverse, adverse.id or subjects.id, roster),
        )
    _raise_any(problems)
    assert patients is not None
    return replace(
        patients, cohort=replace(patients.cohort, outcomes=outcomes, adverse_events=events), queries=tuple(queries)
    )


def _read_subjects(columns: Columns, spec: SubjectsSpec, variables: list[str], dated: bool) -> tuple[Patients, Roster]:
    everyone = {text.casefold() for text in columns.table.columns[fold(spec.id)]}
    ids = np.array(columns.identifiers(spec.id, unique="one patient has more than one row"), dtype=object)
    if not len(ids):
        raise InputError(*columns.problems, Problem(columns.table.file, "the table has no patients"))
    arms = np.ones(len(ids), np.int64)
    if spec.arm and spec.arms:
        meanings = {0: spec.arms.control, 1: spec.arms.treatment, _EXCLUDED: spec.arms.exclude}
        arms = columns.codes(spec.arm, meanings, declared_in="declared in data.subjects.arms", discreet=True)
    other_dates = columns.dates(spec.randomised)[arms == _EXCLUDED] if spec.randomised and _EXCLUDED in arms else None
    columns.keep(arms != _EXCLUDED)
    ids, treated = ids[arms != _EXCLUDED], arms[arms != _EXCLUDED] == 1
    # A file sorted by arm would carry the arms in its row order, so that order goes no further.
    order = np.argsort(ids, kind="stable")

    def dates(name: str | None, required: bool = False) -> Dates | None:
        return columns.dates(name, required=required)[order] if name else None

    cohort = Cohort(
        len(ids),
        randomised=dates(spec.randomised, dated),
        site=columns.categories(spec.site)[order] if spec.site else None,
        disposition=columns.categories(spec.disposition)[order] if spec.disposition else None,
        disposition_date=dates(spec.disposition_date),
        death_date=dates(spec.death_date),
        variables={name: _variable(columns, spec, name).take(order) for name in dict.fromkeys(variables)},
        other_arms=int((arms == _EXCLUDED).sum()),
        filtered=len(everyone - {""}) - len(arms),
        row=columns.rows[order],
    )
    roster = Roster({patient: index for index, patient in enumerate(ids[order])}, everyone)
    spelt = np.array(columns.texts(spec.id), dtype=object)[order]
    return Patients(cohort, treated[order], spelt, Path(columns.table.file).absolute(), other_dates), roster


def _variable(columns: Columns, spec: SubjectsSpec, name: str) -> Variable:
    labels = {fold(column): label for column, label in spec.labels.items()}
    label = labels.get(fold(name), name[:1].upper() + name[1:])
    if fold(name) in map(fold, spec.categorical) or not columns.is_numeric(name):
        return Variable(label, levels=columns.categories(name))
    return Variable(label, numbers=columns.numbers(name))


def _read_outcomes(
    columns: Columns, spec: OutcomeSpec, id_column: str, roster: Roster, randomised: Dates | None
) -> Observations:
    cause = "one patient has more than one outcome row; data.outcome.where can pick one"
    patient = roster.join(columns, id_column, unique=cause if columns.key == "data.outcome" else None)

    def spread(values: np.ndarray, blank: object) -> np.ndarray:
        placed = np.full(roster.count, blank, dtype=values.dtype)
        if roster.count:
            placed[patient] = values
        return placed

    def after(days: int | None) -> Dates | None:
        return None if days is None or randomised is None else randomised + np.timedelta64(days, "D")

    pending = np.zeros(len(patient), bool)
    if spec.status:
        meanings = {1: spec.event, 0: (*spec.censored, *spec.no_event), 2: spec.pending}
        status = columns.codes(spec.status, meanings, missing=-1, declared_in="declared in data.outcome")
        value: Array = np.where((status == 0) | (status == 1), status, np.nan)
        pending = status == 2
    elif spec.count:
        value = columns.numbers(spec.count, non_negative=True, whole=True)
    else:
        value = columns.numbers(spec.value or "")
    time_column = spec.time or spec.exposure
    time = columns.numbers(time_column, non_negative=True) if time_column else None
    if spec.exposure and time is not None:
        columns.complain(spec.exposure, np.flatnonzero((time == 0) & (value > 0)), "there are events but no exposure")
    due: Dates | None
    if spec.date:
        known_on = columns.dates(spec.date)
        # An outcome with no date cannot be placed before a cut-off; it is counted as missing, and shown.
        value, due = np.where(np.isnat(known_on), np.nan, value), spread(known_on, np.datetime64("NaT", "D"))
    else:
        due = after(spec.assessed_after)
    return Observations(
        spread(value, np.nan),
        spread(pending, False),
        None if time is None else spread(time, np.nan),
        due=due,
        auxiliary=spread(columns.categories(spec.auxiliary), "") if spec.auxiliary else None,
        auxiliary_due=after(spec.auxiliary_after),
        row=spread(columns.rows, 0),
    )


def every_column(file: Path, spec: SubjectsSpec, ids: Labels) -> dict[str, Array | Dates | Labels]:
    """The subjects' file for these patients. A column is numbers or dates only if all of it reads as such."""
    header = [name for name in Columns(file, spec, "data.subjects", [spec.id]).table.header if name]
    columns = Columns(file, spec, "data.subjects", header)
    _raise_any(columns.problems)
    places = {patient: place for place, patient in enumerate(columns.texts(spec.id))}
    if not places.keys() >= set(ids):
        raise InputError(Problem(str(file), "the file has changed since it was analysed"))
    columns.kept = columns.kept[[places[patient] for patient in ids]]

    def typed(name: str) -> Array | Dates | Labels:
        texts = columns.texts(name)
        is_code = fold(name) in map(fold, spec.categorical) or any(re.fullmatch(r"0\d+", text) for text in texts)
        if not is_code and fold(name) not in columns.table.value_labels:
            for convert in (columns.numbers, columns.dates):
                columns.problems.clear()
                values = convert(name)
                if not columns.problems:
                    return values
        return columns.categories(name)

    return {name: typed(name) for name in header}
