"""One data transfer, read and joined by patient.

A run parses each transfer once, and hands it to its kernels in memory, since closed data may not touch the disk.
"""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from reportgen._query import Query
from reportgen.data._adverse_events import OF_EVENTS, event_columns, read_adverse_events
from reportgen.data._cohort import AdverseEvents, Deviations, Measurements, Patients
from reportgen.data._columns import Columns
from reportgen.data._deviations import deviation_columns, read_deviations
from reportgen.data._filters import doubt_file, population_doubts
from reportgen.data._measurements import measurement_columns, read_measurements, text_result
from reportgen.data._outcomes import outcome_columns, read_outcomes, read_recurrences
from reportgen.data._records import DERIVED, REDCAP, Roster
from reportgen.data._rows import (
    DEVIATIONS,
    EVENTS,
    OUTCOME,
    RANDOMISATION,
    RECURRENCES,
    SUBJECTS,
    FileRows,
    measurements_file,
    mostly_lost,
    outcome_file,
)
from reportgen.data._subjects import read_subjects, subject_columns
from reportgen.data._treatment import RandomisationList
from reportgen.data.adam._checks import OF_ARMS, OF_OUTCOMES, OF_SUBJECTS
from reportgen.data.formats._files import read_table
from reportgen.data.formats._table import RawTable, fold
from reportgen.errors import InputError, Problem, raise_any
from reportgen.outcomes import Observations
from reportgen.stats import Dates
from reportgen.trial import PRIMARY, AdverseEventsSpec, DataSpec, DeviationsSpec, FileSpec, OutcomeSpec

_VARIABLE = "REPORTGEN_TRANSFERS"
_OF_RUN: ContextVar[dict[str, Patients] | None] = ContextVar("transfers", default=None)
Part = TypeVar("Part")


@contextmanager
def reading_once() -> Iterator[None]:
    token = _OF_RUN.set({})
    try:
        yield
    finally:
        _OF_RUN.reset(token)


@contextmanager
def handed_over() -> Iterator[dict[str, str]]:
    """For a kernel's environment. Only Linux has files in memory; elsewhere a kernel reads the data itself."""
    if sys.platform != "linux" or not hasattr(os, "memfd_create") or not (transfers := _OF_RUN.get()):
        yield {}
        return
    with open(os.memfd_create("transfers"), "wb") as memory:
        pickle.dump(transfers, memory)
        memory.flush()
        yield {_VARIABLE: f"{os.getpid()}/fd/{memory.fileno()}"}


def _received() -> dict[str, Patients] | None:
    if re.fullmatch(r"\d+/fd/\d+", place := os.environ.get(_VARIABLE, "")):
        with suppress(OSError), open(f"/proc/{place}", "rb") as memory:
            transfers: dict[str, Patients] = pickle.load(memory)
            return transfers
    return None


def once(how: object, files: Iterable[Path], read: Callable[[], Patients]) -> Patients:
    """What `read` gives, unless this run has already read the same bytes in the same way."""
    transfers = _OF_RUN.get()
    if transfers is None and (transfers := _received()) is None:
        return read()
    checksums = []
    for path in files:
        if not (path.is_file() and os.access(path, os.R_OK)):
            return read()  # which says what is wrong
        with path.open("rb") as file:
            checksums.append((str(path.resolve()), hashlib.file_digest(file, "sha256").hexdigest()))
    if (key := repr((how, checksums))) not in transfers:
        transfers[key] = read()
    return transfers[key]


def own_block(endpoint: str, text: str) -> str:
    return text.replace("data.outcome", f"endpoints.{endpoint}.outcome")


def of_endpoint(query: Query, key: str) -> Query:
    if key == PRIMARY:
        return query
    reach = tuple(replace(each, endpoint=key) if each.endpoint else each for each in query.withholds)
    return replace(query, key=f"{query.key}/{key}", remedy=own_block(key, query.remedy), endpoint=key, withholds=reach)


def data_files(spec: DataSpec, folder: Path) -> list[Path]:
    outcomes = (*spec.all_outcomes, *spec.recurrence_files)
    parts = (spec.subjects, spec.randomisation, *outcomes, spec.adverse_events, *spec.measurements.values())
    return list(dict.fromkeys(folder / part.file for part in (*parts, spec.deviations) if part and part.file))


def read_transfer(spec: DataSpec, folder: Path, *, dated: bool, blind: bool = False) -> Patients:
    """Raises `InputError` with the problems of all the files.

    `dated` says that a cut-off will be applied, and `blind` that the arms have been taken out for a rehearsal.
    """
    further = {key: outcome.model_dump_json() for key, outcome in spec.further_outcomes.items()}
    how = spec.model_dump_json(exclude_unset=True), further, spec.population_filters, spec.outcome_levels, dated, blind
    return once(how, data_files(spec, folder), partial(_read, spec, folder, dated, blind))


def _read(spec: DataSpec, folder: Path, dated: bool, blind: bool) -> Patients:
    reader = _Reader(spec, folder, dated)
    patients, roster = reader.subjects(blind) or (None, Roster.unknown())
    randomised = patients.cohort.randomised if patients else None
    outcomes = reader.outcomes(spec.outcome, roster, randomised) if spec.outcome else None
    further = {key: reader.further(key, roster, randomised) for key in spec.further_outcomes}
    events = reader.adverse_events(spec.adverse_events, roster) if spec.adverse_events else None
    deviations = reader.deviations(spec.deviations, roster) if spec.deviations else None
    measured = {name: rows for name in spec.measurements if (rows := reader.measurements(name, roster))}
    raise_any(problem for problems in reader.problems for problem in problems)
    assert patients is not None
    cohort = replace(patients.cohort, outcomes=outcomes, adverse_events=events, measurements=measured or None)
    cohort = replace(cohort, further={key: observed for key, observed in further.items() if observed} or None)
    cohort = replace(cohort, deviations=deviations)
    queries = tuple(query for found in reader.queries for query in found)
    return replace(patients, cohort=cohort, queries=queries, code_page_remarks=tuple(reader.remarks), rows=reader.rows)


class _Reader:
    """Keeps each file's own lists of problems and queries, since a later join may add to them."""

    def __init__(self, data: DataSpec, folder: Path, dated: bool) -> None:
        self.data, self.folder, self.dated = data, folder, dated
        self.problems: list[Sequence[Problem]] = []
        self.queries: list[Sequence[Query]] = []
        self.remarks: list[str] = []
        self.rows: dict[str, FileRows] = {}
        self._tables: dict[object, RawTable] = {}

    def _table(self, path: Path, spec: FileSpec, wanted: Sequence[str], key: str, optional: Sequence[str]) -> RawTable:
        """A file is read once, with the columns of every part that is in it."""
        place = path, spec.sheet, spec.member, spec.header_row, spec.encoding, spec.separator
        table = self._tables.get(place)
        # A workbook with no sheet named may have these columns on another sheet.
        if table is None or not table.columns.keys() >= set(map(fold, wanted)):
            table = self._tables[place] = read_table(path, spec, wanted, key, [*optional, *self._columns_in(path)])
        return replace(table, problems=list(table.problems))

    def _columns_in(self, path: Path) -> Iterator[str]:
        data = self.data
        parts: list[tuple[FileSpec, Sequence[str | None]]] = [
            (spec, (*outcome_columns(spec), *OF_OUTCOMES, DERIVED)) for spec in data.all_outcomes
        ]
        parts += [(spec, (spec.time,)) for spec in data.recurrence_files]
        if data.adverse_events:
            parts.append((data.adverse_events, (*event_columns(data.adverse_events), *OF_EVENTS)))
        for spec, names in parts:
            if self.folder / (spec.file or data.subjects.file) == path:
                yield from filter(None, (spec.id, *spec.where, *names, *REDCAP))

    def _attempt(
        self,
        spec: FileSpec,
        key: str,
        wanted: Sequence[str | None],
        optional: Sequence[str],
        read: Callable[[Columns, str], Part],
        file: str | None,
        quotable: Sequence[str | None] = (),
        endpoint: str = PRIMARY,
    ) -> Part | None:
        """`file` is its key in the record of the rows, or None if its rows are the subjects'.

        Words of the `quotable` columns may reach the terminal, so none may be an arm, an outcome or free text.
        """
        id_column = spec.id or self.data.subjects.id
        try:
            columns = Columns(self.folder / (spec.file or ""), spec, key, [id_column, *wanted], optional, self._table)
            if file:
                doubt_file(columns, file)
            result = read(columns, id_column)
        except InputError as error:
            self.problems.append(error.problems)
            return None
        if file:
            rows = FileRows(len(columns.table.rows), 0).narrowed(len(columns.kept), **columns.left_out)
            self.rows[outcome_file(file, endpoint)] = rows
        # A part with no file of its own is in the subjects' file, which has had its remark.
        has_own_file = spec is self.data.subjects or key != "data.subjects"
        if has_own_file and (remark := columns.remark_on_code_page(id_column, filter(None, quotable))):
            self.remarks.append(remark)
        self.problems.append(columns.problems)
        self.queries.append(columns.queries)
        return result

    def _randomisation(self) -> RandomisationList | None:
        spec, values = self.data.randomisation, self.data.subjects.arms
        if spec is None or values is None:
            return None
        return self._attempt(
            spec,
            "data.randomisation",
            [spec.arm],
            (),
            lambda columns, id_column: RandomisationList.read(columns, id_column, spec.arm, values),
            RANDOMISATION,
        )

    def subjects(self, blind: bool) -> tuple[Patients, Roster] | None:
        data, listed = self.data, self._randomisation()
        # Screen failures cannot be told without the list, so if that is unreadable no date is demanded.
        dated = self.dated and bool(listed or not data.randomisation)

        def read(columns: Columns, _: str) -> tuple[Patients, Roster]:
            for key, chosen in data.population_filters.items():
                columns.queries += [of_endpoint(query, key) for query in population_doubts(columns, key, chosen)]
            return read_subjects(columns, data, listed, dated=dated, blind=blind)

        return self._attempt(
            data.subjects,
            "data.subjects",
            subject_columns(data),
            (*REDCAP, *OF_SUBJECTS, *(() if blind else OF_ARMS)),
            read,
            SUBJECTS,
            quotable=(data.subjects.site, *data.subjects.baseline, *data.subjects.subgroups),
        )

    def outcomes(
        self, declared: OutcomeSpec, roster: Roster, randomised: Dates | None, key: str = PRIMARY
    ) -> Observations | None:
        spec, own_rows = declared, bool(declared.file or declared.where)
        if declared.file is None:
            inherited = FileSpec.model_fields.keys() - declared.given_keys()
            spec = declared.model_copy(update={name: getattr(self.data.subjects, name) for name in inherited})
        observed = self._attempt(
            spec,
            "data.outcome" if declared.file else "data.subjects",
            outcome_columns(spec),
            (*REDCAP, *OF_OUTCOMES, DERIVED),
            lambda columns, id_column: read_outcomes(
                columns,
                spec,
                id_column,
                roster,
                randomised,
                dated=self.dated,
                own_rows=own_rows,
                levels=self.data.outcome_levels.get(key, ()),
            ),
            OUTCOME if own_rows else None,
            endpoint=key,
        )
        if (events := spec.recurrences) is None:
            return observed
        return self._attempt(
            events,
            "data.outcome.recurrences",
            [events.time],
            (),
            lambda columns, id_column: read_recurrences(columns, spec, id_column, roster, observed),
            RECURRENCES,
            endpoint=key,
        )

    def further(self, key: str, roster: Roster, randomised: Dates | None) -> Observations | None:
        """Read as the primary outcome is, but with every message pointing to its own block."""
        problems, queries, remarks = len(self.problems), len(self.queries), len(self.remarks)
        observed = self.outcomes(self.data.further_outcomes[key], roster, randomised, key)
        own = partial(own_block, key)
        self.problems[problems:] = [
            [replace(problem, cause=own(problem.cause), place=own(problem.place)) for problem in found]
            for found in self.problems[problems:]
        ]
        self.queries[queries:] = [[of_endpoint(query, key) for query in found] for found in self.queries[queries:]]
        self.remarks[remarks:] = map(own, self.remarks[remarks:])
        return observed

    def measurements(self, name: str, roster: Roster) -> Measurements | None:
        spec = self.data.measurements[name]
        self._tables.clear()  # these files are the largest, and are read last
        return self._attempt(
            spec,
            f"data.measurements.{name}",
            measurement_columns(spec),
            (DERIVED, *filter(None, [text_result(spec)])),
            lambda columns, id_column: read_measurements(columns, name, spec, id_column, roster),
            measurements_file(name),
            quotable=(spec.parameter, spec.label, spec.unit, spec.visit),
        )

    def _is_with_subjects(self, spec: AdverseEventsSpec | DeviationsSpec) -> bool:
        return (Path(spec.file), spec.sheet) == (Path(self.data.subjects.file), self.data.subjects.sheet)

    def deviations(self, spec: DeviationsSpec, roster: Roster) -> Deviations | None:
        shared = self._is_with_subjects(spec)
        return self._attempt(
            spec,
            "data.deviations",
            deviation_columns(spec),
            REDCAP,
            lambda columns, id_column: read_deviations(columns, spec, id_column, roster, shared=shared),
            DEVIATIONS,
        )

    def adverse_events(self, spec: AdverseEventsSpec, roster: Roster) -> AdverseEvents | None:
        shared = self._is_with_subjects(spec)
        events = self._attempt(
            spec,
            "data.adverse_events",
            event_columns(spec),
            (*REDCAP, *OF_EVENTS),
            lambda columns, id_column: read_adverse_events(columns, spec, id_column, roster, shared=shared),
            EVENTS,
            quotable=(spec.term, spec.body_system),
        )
        if rows := self.rows.get(EVENTS):
            self.queries.append(list(mostly_lost(EVENTS, rows.used, rows.left_out)))
        return events
