"""The first cell of each notebook. The interpretation block is parted from the rest here, and only here."""

import os
from functools import cache

from reportgen._kinds import INTERIM
from reportgen._query import Query
from reportgen.analysis import Analysis, CodedTrial, PlannedTrial, PooledTrial, analysis_at, arms_to_code, as_asked_for
from reportgen.analysis.beliefs import Beliefs, read_beliefs
from reportgen.data import Patients, read_transfer
from reportgen.errors import InputError, Problem, gathered
from reportgen.analysis.queries import code_page_remarks
from reportgen.trial import Location, Trial, first_plans, load_trial

CODING_VARIABLE = "REPORTGEN_ARM_A"

TrialFile = str | os.PathLike[str]


def _loaded(trial: TrialFile) -> Trial:
    return as_asked_for(load_trial(trial))


def load_design(trial: TrialFile) -> tuple[PlannedTrial, Beliefs]:
    """The plan, and the beliefs held before the trial. No look and no data file is read."""
    loaded = load_trial(trial).model_copy(update={"looks": ()})
    planned = PlannedTrial.before_any_look(loaded.study())
    return planned, read_beliefs(loaded, [each.plan for each in planned.comparisons])


def load_interim(trial: TrialFile, look: int | None = None) -> tuple[Analysis, Beliefs]:
    """The trial as it stood at a look; by default, the latest that is not final."""
    loaded = _loaded(trial)
    return _with_beliefs(loaded, loaded.interim_number(look))


def load_open(trial: TrialFile, look: int | None = None) -> PooledTrial:
    """All the arms together. What this returns has no arm column and no by-arm number."""
    loaded = _loaded(trial)
    return PooledTrial.of(loaded.as_of(loaded.interim_number(look)).study())


def load_coded(trial: TrialFile, look: int | None = None) -> CodedTrial:
    """The arms as A, B and so on. The key comes from the environment, so that no notebook records it."""
    arms = arms_to_code(load_trial(trial))
    order = [key.strip() for key in os.environ.get(CODING_VARIABLE, "").split(",")]
    order += [key for key in arms if key not in order] if len(order) == len(arms) - 1 else []
    if sorted(order) != sorted(arms):
        wanted = "control or treatment" if len(arms) == 2 else "the arms' keys in the order of the letters, with commas"
        raise InputError(Problem(str(trial), f"set {CODING_VARIABLE} to {wanted}, or use 'reportgen interim --coded'"))
    return CodedTrial.coding(load_interim(trial, look)[0], order)


def load_final(trial: TrialFile) -> tuple[Analysis, Beliefs]:
    loaded = _loaded(trial)
    require_ended(loaded)
    return _with_beliefs(loaded, len(loaded.looks), final=True)


def require_ended(trial: Trial) -> None:
    if not trial.has_ended:
        raise InputError(
            trial.problem_at(("looks",), "a final report needs a look with 'decision: stop' or 'final: true'")
        )


def _with_beliefs(trial: Trial, look: int, *, final: bool = False) -> tuple[Analysis, Beliefs]:
    analysis = analysis_at(trial, look, final=final)
    return analysis, read_beliefs(trial, [each.plan for each in analysis.comparisons])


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
        found += [(("looks", index), query) for query in raised if query.key not in look.answered]
    queries = [trial.problem_at(at, f"query [{query.key}]: {query.text} {query.remedy}".strip()) for at, query in found]
    return queries, code_page_remarks(trial, [unused, *analysis.everyone])
