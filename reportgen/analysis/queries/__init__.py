"""What a statistician would ask about a look. A sound trial raises nothing."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from reportgen._query import Query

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


def _without_arms(trial: "TrialAtLook | PooledTrial") -> Iterator[Query]:
    yield from ()


def closed_queries(trial: "TrialAtLook") -> tuple[Query, ...]:
    loading = trial.now.patients.queries if trial.now.patients else ()
    return _in_order([*loading, *_without_arms(trial)])


def pooled_queries(trial: "PooledTrial") -> tuple[Query, ...]:
    """Only what can be asked of the pooled view, so that shuffling the arms changes none of it."""
    return _in_order(_without_arms(trial))
