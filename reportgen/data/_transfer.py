"""One data transfer, read and joined by patient."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from reportgen._query import Query
from reportgen.data._adam_checks import OF_ARMS, OF_OUTCOMES, OF_SUBJECTS
from reportgen.data._adverse import VERBATIM, event_columns, read_adverse_events
from reportgen.data._arms import RandomisationList
from reportgen.data._cohort import AdverseEvents, Patients
from reportgen.data._columns import Columns
from reportgen.data._outcomes import outcome_columns, read_outcomes
from reportgen.data._records import REDCAP
from reportgen.data._roster import Roster
from reportgen.data._subjects import read_subjects, subject_columns
from reportgen.errors import InputError, Problem, _raise_any
from reportgen.outcomes._observations import Observations
from reportgen.stats._numerics import Dates
from reportgen.trial._data_spec import AdverseEventsSpec, DataSpec, FileSpec, OutcomeSpec

Part = TypeVar("Part")


def data_files(spec: DataSpec, folder: Path) -> list[Path]:
    parts = (spec.subjects, spec.randomisation, spec.outcome, spec.adverse_events)
    return list(dict.fromkeys(folder / part.file for part in parts if part and part.file))


def read_transfer(spec: DataSpec, folder: Path, *, dated: bool, blind: bool = False) -> Patients:
    """Raises `InputError` with the problems of all the files.

    `dated` says that a cut-off will be applied, and `blind` that the arms have been taken out for a rehearsal.
    """
    reader = _Reader(spec, folder, dated)
    patients, roster = reader.subjects(blind) or (None, Roster.unknown())
    randomised = patients.cohort.randomised if patients else None
    outcomes = reader.outcomes(spec.outcome, roster, randomised) if spec.outcome else None
    events = reader.adverse_events(spec.adverse_events, roster) if spec.adverse_events else None
    _raise_any(problem for problems in reader.problems for problem in problems)
    assert patients is not None
    cohort = replace(patients.cohort, outcomes=outcomes, adverse_events=events)
    return replace(patients, cohort=cohort, queries=tuple(query for queries in reader.queries for query in queries))


class _Reader:
    """Keeps each file's own lists of problems and queries, since a later join may add to them."""

    def __init__(self, data: DataSpec, folder: Path, dated: bool) -> None:
        self.data, self.folder, self.dated = data, folder, dated
        self.problems: list[Sequence[Problem]] = []
        self.queries: list[Sequence[Query]] = []

    def _attempt(
        self,
        spec: FileSpec,
        key: str,
        wanted: Sequence[str | None],
        optional: Sequence[str],
        read: Callable[[Columns, str], Part],
    ) -> Part | None:
        id_column = spec.id or self.data.subjects.id
        try:
            columns = Columns(self.folder / (spec.file or ""), spec, key, [id_column, *wanted], optional)
            result = read(columns, id_column)
        except InputError as error:
            self.problems.append(error.problems)
            return None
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
        )

    def subjects(self, blind: bool) -> tuple[Patients, Roster] | None:
        data, listed = self.data, self._randomisation()
        # Screen failures cannot be told without the list, so if that is unreadable no date is demanded.
        dated = self.dated and bool(listed or not data.randomisation)
        return self._attempt(
            data.subjects,
            "data.subjects",
            subject_columns(data),
            (*REDCAP, *OF_SUBJECTS, *(() if blind else OF_ARMS)),
            lambda columns, _: read_subjects(columns, data, listed, dated=dated, blind=blind),
        )

    def outcomes(self, declared: OutcomeSpec, roster: Roster, randomised: Dates | None) -> Observations | None:
        spec, own_rows = declared, bool(declared.file or declared.where)
        if declared.file is None:
            inherited = FileSpec.model_fields.keys() - declared._given()
            spec = declared.model_copy(update={name: getattr(self.data.subjects, name) for name in inherited})
        return self._attempt(
            spec,
            "data.outcome" if declared.file else "data.subjects",
            outcome_columns(spec),
            (*REDCAP, *OF_OUTCOMES),
            lambda columns, id_column: read_outcomes(
                columns, spec, id_column, roster, randomised, dated=self.dated, own_rows=own_rows
            ),
        )

    def adverse_events(self, spec: AdverseEventsSpec, roster: Roster) -> AdverseEvents | None:
        subjects = self.data.subjects
        shared = (Path(spec.file), spec.sheet) == (Path(subjects.file), subjects.sheet)
        return self._attempt(
            spec,
            "data.adverse_events",
            event_columns(spec),
            (*REDCAP, VERBATIM),
            lambda columns, id_column: read_adverse_events(columns, spec, id_column, roster, shared=shared),
        )
