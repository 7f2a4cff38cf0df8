"""Whatever a trial's notebooks would meet in its input, found before any of them runs."""

from functools import cache

from reportgen._kinds import INTERIM
from reportgen._query import Query
from reportgen.analysis import Analysis
from reportgen.analysis.beliefs import read_beliefs
from reportgen.analysis.queries import code_page_remarks
from reportgen.data import Patients, read_transfer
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
    if unused:
        found += [(("data",), query) for query in unused.queries]
    for index, look in enumerate(trial.looks):
        raised = analysis.queries_at(index + 1)
        found += [(("looks", index), query) for query in raised if not query.is_settled_by(look.answered)]
    queries = [trial.problem_at(at, f"query [{query.key}]: {query.text} {query.remedy}".strip()) for at, query in found]
    return queries, code_page_remarks(trial, [unused, *analysis.everyone])
