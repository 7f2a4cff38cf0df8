"""What a statistician would ask about a look. A sound trial raises nothing."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from reportgen._query import Query
from reportgen.analysis.queries._arms import allocation_off_plan, arm_repeated, cohort_without, copies_of_arm
from reportgen.analysis.queries._dates import dates_out_of_order
from reportgen.analysis.queries._fates import deaths_disagree, long_unheard
from reportgen.analysis.queries._figures import figures_disagree
from reportgen.analysis.queries._history import against_the_look_before
from reportgen.analysis.queries._transfers import changes_between_transfers
from reportgen.analysis.queries._values import values_apart
from reportgen.data._cohort import Cohort
from reportgen.trial._model import Study

if TYPE_CHECKING:
    from reportgen.analysis._pooled import PooledTrial
    from reportgen.analysis._trial import TrialAtLook

__all__: list[str] = []


def _in_order(queries: Iterable[Query]) -> tuple[Query, ...]:
    """One for each key, the gravest first."""
    distinct: dict[str, Query] = {}
    for query in queries:
        distinct.setdefault(query.key, query)
    return tuple(sorted(distinct.values(), key=lambda query: (-query.gravity, query.key)))


def _without_arms(study: Study, cohort: Cohort | None) -> Iterator[Query]:
    if cohort is not None:
        yield from dates_out_of_order(study, cohort)
        yield from values_apart(study, cohort)


def _with_arms(trial: "TrialAtLook") -> Iterator[Query]:
    study, look = trial.study, trial.now
    yield from figures_disagree(trial.plan, look)
    yield from allocation_off_plan(trial.plan, look)
    if trial.previous:
        yield from against_the_look_before(trial.previous, look)
        yield from changes_between_transfers(study, trial.previous, look)
    if look.patients:
        cohort, copies = look.patients.cohort, copies_of_arm(study, (each.patients for each in trial.looks))
        yield from look.patients.queries
        yield from arm_repeated(study, copies)
        yield from _without_arms(study, cohort_without(study, cohort, copies))
        # The pooled view may lack the columns that would explain these.
        yield from deaths_disagree(study, look, cohort)
        if look.spec._from_data:
            yield from long_unheard(study, look, cohort)


def closed_queries(trial: "TrialAtLook") -> tuple[Query, ...]:
    return _in_order(_with_arms(trial))


def pooled_queries(trial: "PooledTrial") -> tuple[Query, ...]:
    """Only what can be asked of the pooled view, so that shuffling the arms changes none of it."""
    return _in_order(_without_arms(trial.study, trial.now.cohort))
