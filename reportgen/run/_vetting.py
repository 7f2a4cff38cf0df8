"""Whatever a trial's notebooks would meet in its input, found before any of them runs."""

from collections.abc import Iterator, Mapping
from functools import cache

from reportgen._kinds import INTERIM
from reportgen._query import Query
from reportgen.analysis import Analysis, Design
from reportgen.analysis.beliefs import read_beliefs
from reportgen.analysis.queries import code_page_remarks
from reportgen.data import REASONS, RECURRENCES, FileRows, Patients, file_words, read_transfer
from reportgen.errors import Problem, gathered
from reportgen.trial import Location, Trial, first_plans


def vet(trial: Trial) -> Analysis:
    """Raise, in one go, each `InputError` that this trial's notebooks would meet."""
    study = trial.study()
    solved = cache(lambda: first_plans(study))

    def design() -> None:
        plans = solved()
        plans[0].candidates()
        read_beliefs(trial, plans)

    return gathered(design, lambda: Analysis.of(study, INTERIM, solved))[1]


def queries_and_remarks(trial: Trial) -> tuple[list[Problem], list[str]]:
    """The open queries of every look or, before the first, of the data files; and the remarks. Raises as `vet` does."""

    def unused_data() -> Patients | None:
        if trial.data_needed is None or trial.looks:
            return None
        return read_transfer(trial.data_needed, trial.folder, dated=False)

    analysis, unused = gathered(lambda: vet(trial), unused_data)
    found: list[tuple[Location, Query]] = []
    if trial.design.accrual and not trial.looks:
        found += [(("design", "accrual"), query) for query in Design.before_any_look(trial.study()).queries]
    if unused:
        found += [(("data",), query) for query in unused.queries]
    for index, look in enumerate(trial.looks):
        raised = analysis.queries_at(index + 1)
        found += [(("looks", index), query) for query in raised if not query.is_settled_by(look.answered)]
    queries = [trial.problem_at(at, f"query [{query.key}]: {query.text} {query.remedy}".strip()) for at, query in found]
    record = _record_of_rows(unused.rows if unused else analysis.rows)
    return queries, [*record, *code_page_remarks(trial, [unused, *analysis.everyone])]


def _record_of_rows(record: Mapping[str, FileRows]) -> Iterator[str]:
    """At the latest look. The count of recurrent events is an outcome, and is not for a terminal."""
    for file, rows in record.items():
        if file.partition("/")[0] != RECURRENCES:
            left_out = "".join(f"; {count:,} {REASONS[reason]}" for reason, count in rows.left_out.items())
            yield f"rows of {file_words(file)}: {rows.read:,} read, {rows.used:,} used{left_out}"
