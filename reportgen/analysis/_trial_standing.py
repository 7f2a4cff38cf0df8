"""Where the whole trial stands: what a reader must hear first, and whether the charter's guideline is met."""

from collections.abc import Sequence
from dataclasses import dataclass

from reportgen.analysis._comparison import Comparison
from reportgen.trial import hypothesis


@dataclass(frozen=True)
class TrialStanding:
    """The comparisons by what must be said of them, the most pressing first. One may be in several of these."""

    harmful: tuple[Comparison, ...]  # a boundary for harm is crossed, or a rule for harm ever was
    worse: tuple[Comparison, ...]  # nominally, with no such boundary crossed
    shown: tuple[Comparison, ...]
    futile: tuple[Comparison, ...]
    not_shown: tuple[Comparison, ...]
    withheld: tuple[Comparison, ...]
    # Each that the charter needs for stopping, and whether it crosses now or passed its last analysis.
    needed_to_stop: tuple[tuple[Comparison, bool], ...]

    @property
    def guideline_met(self) -> bool | None:
        """None if the charter names no hypotheses that are needed for stopping, or one of them is withheld."""
        if not self.needed_to_stop or any(each.is_withheld for each, _ in self.needed_to_stop):
            return None
        return all(passes for _, passes in self.needed_to_stop)


def trial_standing(comparisons: Sequence[Comparison]) -> TrialStanding:
    return TrialStanding(
        harmful=tuple(each for each in comparisons if each.standing.is_harmful),
        worse=tuple(each for each in comparisons if each.standing.worse and not each.standing.is_harmful),
        shown=tuple(each for each in comparisons if each.standing.claim == "shown"),
        futile=tuple(each for each in comparisons if each.standing.crossed == "futility"),
        not_shown=tuple(each for each in comparisons if each.standing.claim == "not_shown"),
        withheld=tuple(each for each in comparisons if each.is_withheld),
        needed_to_stop=_needed_to_stop(comparisons),
    )


def _needed_to_stop(comparisons: Sequence[Comparison]) -> tuple[tuple[Comparison, bool], ...]:
    whole = comparisons[0].whole
    if whole.looks and whole.looks[-1].review:
        return ()
    needed = [hypothesis(whole, name) for name in whole.design.stop_needs]
    latest = max((look.number for each in comparisons for look in each.tested_looks), default=0)
    return tuple((each, _crosses(each, latest)) for each in comparisons if each.question in needed)


def _crosses(comparison: Comparison, latest: int) -> bool:
    if (monitor := comparison.monitoring) is None:
        return False
    is_up_to_date = monitor.last.number == latest or monitor.last.spec.final
    return is_up_to_date and monitor.crossed(monitor.last) == "efficacy"
