"""What a notebook holds and hands to each section: the trial as its report sees it, with the trial's vocabulary."""

from dataclasses import replace
from functools import cached_property

from reportgen.analysis._coded import CodedTrial
from reportgen.analysis._planned import PlannedTrial
from reportgen.analysis._pooled import PooledTrial
from reportgen.analysis._trial import TrialAtLook
from reportgen.blocks import Block, Group
from reportgen.blocks._preview import preview
from reportgen.sections._words import Words
from reportgen.sections.outcomes import words_for
from reportgen.trial._narrowing import lender_of
from reportgen.trial._procedure import first_plans, graph_of


class Reported(PlannedTrial):
    @cached_property
    def words(self) -> Words:
        return words_for(self.study, self.precision)

    @cached_property
    def as_planned(self) -> "tuple[Reported, ...]":
        """Every comparison, at the alpha and the size that it had before any look."""
        # A look changes a plan only by passing it alpha, or by lending it a size.
        lent = any(lender_of(self.whole, key) for key in self.whole.endpoints)
        if self.kind in ("design", "open") or not (lent or graph_of(self.whole)):
            return self.comparisons
        return tuple(Reported(self.kind, plan) for plan in first_plans(self.whole))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.study.trial.id}, with {self.look_number} looks held>"


class Analysis(Reported, TrialAtLook):
    """A trial at one look, by arm. In Jupyter it shows its summary and the looks held."""

    @cached_property
    def words(self) -> Words:
        return replace(words_for(self.study, self.precision), abreast=self.abreast)

    def _repr_html_(self) -> str:
        from reportgen.sections import front, results

        return _shown(front.cover(self), results.summary(self), results.monitoring_history(self))


class Coded(Analysis, CodedTrial):
    """A trial at one look, with its arms called A, B and so on."""


class Pooled(Reported, PooledTrial):
    """A trial at one look, with no arm."""

    def _repr_html_(self) -> str:
        from reportgen.sections import front, results

        return _shown(front.cover(self), results.open_summary(self))


AnyView = Analysis | Pooled


def _shown(*blocks: Block) -> str:
    return preview(Group(*blocks)._items())
