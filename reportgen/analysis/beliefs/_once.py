"""The pages and results.json ask for the same numbers, which are worked out once."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar, TypeVarTuple

Owner = TypeVar("Owner")
Given = TypeVarTuple("Given")
Found = TypeVar("Found")


def once(compute: Callable[[Owner, *Given], Found]) -> Callable[[Owner, *Given], Found]:
    """Keep each answer on the first argument, as `cached_property` does. The other arguments count by identity."""

    @wraps(compute)
    def remembered(owner: Owner, /, *given: *Given) -> Found:
        answers: dict[object, tuple[object, Found]] = vars(owner).setdefault("_answers", {})
        key = (compute, *map(id, given))
        if key not in answers:
            # Keeping the arguments stops others from taking their ids.
            answers[key] = given, compute(owner, *given)
        return answers[key][1]

    return remembered
