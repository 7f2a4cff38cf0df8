"""Each comparison of a trial with its own beliefs, and the alpha that its chance of success is reckoned at."""

from typing import TypeVar

from reportgen.analysis._planned import PlannedTrial
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs
from reportgen.trial._procedure import graph_of

Compared = TypeVar("Compared", bound=PlannedTrial)


def with_beliefs(trial: Compared, beliefs: Beliefs) -> list[tuple[Compared, Beliefs]]:
    return [(each, beliefs.of(each.question)) for each in trial.comparisons]


def awaits_alpha(trial: PlannedTrial) -> bool:
    """Whether it cannot be tested until another hypothesis is rejected."""
    if isinstance(trial, TrialAtLook):
        return trial.verdict is not None and not trial.verdict.alpha
    graph, name = graph_of(trial.whole), str(trial.question)
    return graph is not None and name in graph.hypotheses and not graph.weights.get(name)


def has_ended(trial: TrialAtLook) -> bool:
    """An endpoint may finish, or an arm be dropped, while the trial goes on."""
    return trial.now.spec.final or bool(trial.now.spec.dropped)
