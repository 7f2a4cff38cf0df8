"""Each comparison of a trial with its own beliefs."""

from collections.abc import Iterable
from typing import TypeVar

from reportgen.analysis._planned import PlannedComparison
from reportgen.analysis.beliefs._community import Beliefs

Compared = TypeVar("Compared", bound=PlannedComparison)


def with_beliefs(comparisons: Iterable[Compared], beliefs: Beliefs) -> list[tuple[Compared, Beliefs]]:
    return [(each, beliefs.of(each.question)) for each in comparisons]
