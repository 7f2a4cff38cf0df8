"""The record of the rows as a report used them, and the safety tables that open queries withhold."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from reportgen._query import Query
from reportgen.analysis.safety._measurements import result_fates, timing
from reportgen.data import EVENTS, SUBJECTS, Cohort, FileRows, measurements_file
from reportgen.stats import Mask


def rows_as_used(record: Mapping[str, FileRows], cohort: Cohort, treated: Mask) -> dict[str, FileRows]:
    """The data's own record stops at the cut-off. Safety then counts only the treated, and only some results."""
    rows = dict(record)
    if EVENTS in rows and cohort.adverse_events:
        counted = treated[cohort.adverse_events.patient]
        rows[EVENTS] = rows[EVENTS].narrowed(counted.sum(), not_treated=(~counted).sum())
    for name, results in (cohort.measurements or {}).items():
        if (file := measurements_file(name)) in rows:
            used, left_out = result_fates(results, timing(results, cohort), treated[results.patient])
            rows[file] = rows[file].narrowed(used, **left_out)
    return rows


def safety_files(cohort: Cohort) -> list[str]:
    return [*([EVENTS] if cohort.adverse_events else []), *map(measurements_file, cohort.measurements or {})]


def withheld_files(cohort: Cohort | None, open_queries: Iterable[Query]) -> tuple[str, ...]:
    """A doubt about who is in the trial reaches every file."""
    doubted = {file for query in open_queries for file in query.tables}
    files = safety_files(cohort) if cohort else []
    return tuple(file for file in files if file in doubted or SUBJECTS in doubted)


def without_files(cohort: Cohort, files: Collection[str]) -> Cohort:
    if not files:
        return cohort
    kept = {name: rows for name, rows in (cohort.measurements or {}).items() if measurements_file(name) not in files}
    return replace(cohort, adverse_events=None if EVENTS in files else cohort.adverse_events, measurements=kept or None)
